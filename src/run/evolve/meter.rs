//! What is measured of a run at each time.

use std::sync::Arc;

use crate::error::Result;
use crate::model::{CustomModel, Model, Observables, Value};
use crate::stats::{Domains, Draw, Gauge, Order, READINGS, agreements};

pub const DOMAIN_LENGTH: &str = "domain_length";
pub const AUTOCORRELATION: &str = "autocorrelation";

/// Reads the same observables from every state.
#[derive(Clone)]
pub struct Meter {
    names: Vec<&'static str>,
    gauge: Gauge,
    domains: Option<Domains>,
    observer: Option<Arc<dyn CustomModel>>,
    /// If there is an autocorrelation, the mean number of variables in which two uniformly random states agree.
    by_chance: Option<f64>,
    /// Working space.
    seen: Vec<(&'static str, f64)>,
}

impl Meter {
    /// `gauge` adds the order parameter. Where the counts of the values `are_kept`, domains are measured against those.
    pub fn new(model: &Model, gauge: Gauge, has_reference: bool, are_kept: bool) -> Result<Self> {
        let shape = model.graph().shape().filter(|_| gauge.order.is_some());
        // Exchanges keep the counts of the values, but not those of a staggered field.
        let are_kept = are_kept && gauge.order != Some(Order::Staggered);
        let chance = |variable| 1.0 / model.domain(variable) as f64;
        let mut meter = Self {
            names: Vec::new(),
            domains: shape.map(|shape| Domains::new(shape, gauge.colors, are_kept)),
            gauge,
            observer: model.observer(),
            by_chance: has_reference.then(|| (0..model.variables()).map(chance).sum()),
            seen: Vec::new(),
        };
        let state = model.nearest(vec![0; model.variables()]);
        meter.look((model.observe(&state)?, None), &state, &state);
        meter.names = meter.seen.iter().map(|&(name, _)| name).collect();
        Ok(meter)
    }

    pub(super) fn names(&self) -> &[&'static str] {
        &self.names
    }

    /// A number for each name, which is NaN where there is none. `observed` is what the model says of the `state`, and any field
    /// that a protocol adds to it. `reference` is empty before the reference time.
    pub(super) fn read(
        &mut self,
        observed: (Observables, Option<f64>),
        state: &[Value],
        reference: &[Value],
    ) -> Vec<f64> {
        self.look(observed, state, reference);
        let find = |name| self.seen.iter().find(|seen| seen.0 == name).map_or(f64::NAN, |seen| seen.1);
        self.names.iter().copied().map(find).collect()
    }

    fn look(
        &mut self,
        (mut observables, field): (Observables, Option<f64>),
        state: &[Value],
        reference: &[Value],
    ) {
        let Self { gauge, domains, observer, by_chance, seen, .. } = self;
        let n = state.len() as f64;
        if let (Some(energy), Some(mean_spin), Some(field)) =
            (&mut observables.energy, observables.magnetization, field)
        {
            *energy -= field * (mean_spin * n).round();
        }
        let (draw, order) = gauge.measure(&Draw::new(0, 0, observables, state));
        seen.clear();
        seen.extend(READINGS.iter().filter_map(|(name, read)| Some((*name, read(&draw.observables)?))));
        observer.iter().for_each(|model| model.observe(state, seen));
        seen.extend(
            domains.as_ref().zip(order).map(|(domains, order)| (DOMAIN_LENGTH, domains.length(order))),
        );
        if let Some(by_chance) = by_chance.filter(|_| !reference.is_empty()) {
            seen.push((AUTOCORRELATION, (agreements(state, reference) as f64 - by_chance) / (n - by_chance)));
        }
    }
}
