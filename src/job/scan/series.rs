//! Measures one model at a series of betas: one after another, or all from one ladder.

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::model::Model;
use crate::run::{Draws, Sampler};
use crate::stats::{Correlations, Draw, Gauge, Measured, Moments, Order, Summary};
use crate::trust::{Advice, Judgement};
use crate::warning::WarningKind;
use crate::watch::Watch;

/// The correlations are measured in one draw of so many.
const STRIDE_OF_CORRELATIONS: u64 = 8;

/// What one model gave at one beta.
#[derive(Clone, Serialize, Deserialize)]
pub struct Found {
    pub measured: Measured,
    pub fault: Option<WarningKind>,
    pub is_exact: bool,
    /// How many times as long the run should be. A checkpoint holds only the greatest, in a part of its own.
    #[serde(skip)]
    pub shortfall: f64,
}

/// The chains of one model, and how they are measured.
pub struct Series {
    pub sampler: Sampler,
    pub gauge: Gauge,
    /// Whether the verdict is the one that stops a run under `first_pass`.
    pub is_lenient: bool,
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

    fn finish(
        self,
        Series { sampler, is_lenient, .. }: &Series,
        is_at_own_beta: bool,
        watch: &Watch,
    ) -> Result<Found> {
        let mut measured = self.moments.measured();
        self.correlations.iter().for_each(|correlations| correlations.report(&mut measured));
        let own = self.summary.own_traces().map(|(name, trace)| (name, trace.estimate()));
        measured.own.extend(own.map(|(name, estimate)| (name, estimate.mean, estimate.mcse)));
        let order = self.gauge.order.map(|order| order.name());
        let advice = Advice {
            is_unsigned: true,
            order,
            skips_probes: !is_at_own_beta,
            is_lenient: *is_lenient,
            wants_length: !is_lenient,
            ..Advice::default()
        };
        // Probes take at most a tenth of the time of their point, so they need no deadline. If they are cancelled, the point is lost.
        let watch = &watch.without_deadline();
        let Judgement { fault, shortfall, .. } = sampler.judge(&self.summary, None, advice, watch);
        watch.check().map(|()| Found { measured, fault, is_exact: sampler.is_exact(), shortfall })
    }
}

impl Series {
    /// Measures one beta. The chains go on from where the last left them.
    pub fn at_beta(&mut self, beta: f64, (burn_in, sweeps): (u64, u64), watch: &Watch) -> Result<Found> {
        let Self { sampler, gauge, .. } = self;
        sampler.set_model_under(sampler.model().with_beta(beta)?, watch)?;
        sampler.forget_draws();
        let mut meter = Meter::new(sampler, gauge, beta)?;
        sampler.run_under(burn_in, None, watch)?;
        sampler.run_under(sweeps, Some(Draws::new(gauge.stride, &mut |draw| meter.add(draw))), watch)?;
        meter.finish(self, true, watch)
    }

    /// Measures all `betas` at once. They must be those that the sampler's ladder was laid through.
    pub fn on_ladder(
        &mut self,
        betas: &[f64],
        (burn_in, sweeps): (u64, u64),
        watch: &Watch,
    ) -> Result<Vec<Found>> {
        let Self { sampler, gauge, .. } = self;
        let mut meters =
            betas.iter().map(|&beta| Meter::new(sampler, gauge, beta)).collect::<Result<Vec<_>>>()?;
        let (chains, ladder) =
            (sampler.chains(), sampler.tempered().map_or(Vec::new(), |ladder| ladder.betas));
        let nearest = |beta: &f64| {
            (0..ladder.len()).min_by(|&a, &b| (ladder[a] - beta).abs().total_cmp(&(ladder[b] - beta).abs()))
        };
        let rungs = &Vec::from_iter(betas.iter().filter_map(nearest));
        let each = &mut |draw: &Draw| meters[draw.chain / chains].add(&draw.as_chain(draw.chain % chains));
        sampler.run_under(burn_in, None, watch)?;
        sampler.run_under(sweeps, Some(Draws { rungs, ..Draws::new(gauge.stride, each) }), watch)?;
        let finish = |(meter, &beta): (Meter, &f64)| {
            meter.finish(self, Some(beta) == self.sampler.model().beta(), watch)
        };
        meters.into_iter().zip(betas).map(finish).collect()
    }
}
