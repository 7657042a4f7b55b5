//! Measures one model at a series of betas: one after another, or all from one ladder.

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::model::Model;
use crate::run::{Advice, Draws, Sampler};
use crate::stats::{Correlations, Draw, Gauge, Measured, Moments, Order, Summary};
use crate::warning::WarningKind;

/// The correlations are measured in one draw of so many.
const STRIDE_OF_CORRELATIONS: u64 = 8;

/// What one model gave at one beta.
#[derive(Clone, Serialize, Deserialize)]
pub struct Found {
    pub measured: Measured,
    pub fault: Option<WarningKind>,
    pub is_exact: bool,
}

/// Takes the draws of one beta.
struct Meter {
    gauge: Gauge,
    moments: Moments,
    correlations: Option<Correlations>,
    summary: Summary,
}

/// The gauge of a scan of so many `chains`.
pub fn gauge(wanted: Option<Order>, model: &Model, chains: usize, has_moves: bool) -> Gauge {
    Gauge::preferring(wanted, model, chains, has_moves)
        .own_alone(model.graph().shape().map(|_| STRIDE_OF_CORRELATIONS))
}

impl Meter {
    fn new(sampler: &Sampler, gauge: &Gauge, beta: f64) -> Result<Self> {
        let (model, chains) = (sampler.model(), sampler.chains());
        let shape = model.graph().shape().filter(|_| gauge.order.is_some());
        Ok(Self {
            gauge: gauge.clone(),
            moments: Moments::new(model.variables(), beta, chains)?.by(gauge, chains)?,
            correlations: shape.map(|shape| Correlations::new(shape, gauge.colors, chains)).transpose()?,
            summary: Summary::new(chains),
        })
    }

    fn add(&mut self, draw: &Draw) {
        let (mut draw, field) = self.gauge.measure(draw);
        if let Some((correlations, field)) = self.correlations.as_mut().zip(field)
            && draw.index.is_multiple_of(STRIDE_OF_CORRELATIONS)
        {
            correlations.add((draw.chain, draw.index), field);
        }
        self.moments.add(&draw);
        // Nothing in the table depends on the sign of the magnetisation, on which cold chains never agree.
        draw.observables.magnetization = draw.observables.magnetization.map(f64::abs);
        // A rung that is not the coldest may break constraints, and is a sample wherever it does not.
        if draw.observables.violations == 0 || draw.observables.energy.is_none() {
            self.summary.add(&draw);
        }
    }

    fn finish(self, sampler: &Sampler, is_at_own_beta: bool) -> Found {
        let mut measured = self.moments.measured();
        self.correlations.iter().for_each(|correlations| correlations.report(&mut measured));
        let own = self.summary.own_traces().map(|(name, trace)| (name, trace.estimate()));
        measured.own.extend(own.map(|(name, estimate)| (name, estimate.mean, estimate.mcse)));
        let order = self.gauge.order.map(|order| order.name());
        let advice = Advice { is_unsigned: true, order, skips_probes: !is_at_own_beta, ..Advice::default() };
        Found {
            measured,
            fault: sampler.judge(&self.summary, None, advice).fault,
            is_exact: sampler.is_exact(),
        }
    }
}

/// The chains go on from where the last beta left them.
pub fn at_beta(
    (sampler, gauge): (&mut Sampler, &Gauge),
    beta: f64,
    (burn_in, sweeps): (u64, u64),
    goes_on: &mut dyn FnMut() -> bool,
) -> Result<Found> {
    sampler.set_model_while(sampler.model().with_beta(beta)?, goes_on)?;
    sampler.forget_draws();
    let mut meter = Meter::new(sampler, gauge, beta)?;
    sampler.run_while(burn_in, None, goes_on)?;
    sampler.run_while(sweeps, Some(Draws::new(gauge.stride, &mut |draw| meter.add(draw))), goes_on)?;
    Ok(meter.finish(sampler, true))
}

/// `betas` must be those that the sampler's ladder was laid through.
pub fn on_ladder(
    (sampler, gauge): (&mut Sampler, &Gauge),
    betas: &[f64],
    (burn_in, sweeps): (u64, u64),
    goes_on: &mut dyn FnMut() -> bool,
) -> Result<Vec<Found>> {
    let mut meters =
        betas.iter().map(|&beta| Meter::new(sampler, gauge, beta)).collect::<Result<Vec<_>>>()?;
    let (chains, rungs) = (sampler.chains(), sampler.rungs_at(betas));
    let each = &mut |draw: &Draw| meters[draw.chain / chains].add(&draw.as_chain(draw.chain % chains));
    sampler.run_while(burn_in, None, goes_on)?;
    sampler.run_while(sweeps, Some(Draws { rungs: &rungs, ..Draws::new(gauge.stride, each) }), goes_on)?;
    let finish = |(meter, &beta): (Meter, &f64)| meter.finish(sampler, Some(beta) == sampler.model().beta());
    Ok(meters.into_iter().zip(betas).map(finish).collect())
}
