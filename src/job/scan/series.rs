//! Measures one model: at a series of betas, one after another or all from one ladder, or at its own field or fugacity.

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::model::{Kind, Model};
use crate::run::{Draws, Sampler, Tempered};
use crate::stats::{Along, Choice, Correlations, Draw, Gauge, Measured, Moments, Order, Quantity, Summary};
use crate::trust::{Advice, Assessment};
use crate::warning::WarningKind;
use crate::watch::Watch;

/// The correlations are measured in one draw of this many.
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

impl Found {
    /// Adds log Z and the entropy of one `rung` of a `ladder`.
    fn add_level(&mut self, ladder: &Tempered, rung: usize) {
        if let Some(level) = ladder.levels.get(rung) {
            self.measured.add(Quantity::LogZ, level.log_z);
            self.measured.add(Quantity::Entropy, level.entropy);
        }
    }
}

/// The chains of one model, and how they are measured.
pub struct Series {
    pub sampler: Sampler,
    pub gauge: Gauge,
    pub along: Along,
    /// Whether to measure the signed magnetisation, and the quantities that are connected by it.
    pub is_signed: bool,
    /// Whether the verdict is the one that stops a run under `first_pass`.
    pub is_lenient: bool,
}

/// Takes the draws of one beta.
struct Meter {
    gauge: Gauge,
    moments: Moments,
    correlations: Option<Correlations>,
    summary: Summary,
    /// Whether the verdict takes the size of the magnetisation in its place.
    is_unsigned: bool,
}

/// The gauge of a scan of this many `chains`.
pub fn gauge(choice: &Choice, model: &Model, chains: usize, has_moves: bool) -> Gauge {
    Gauge::chosen(choice, model, chains, has_moves)
        .own_alone(model.graph().shape().map(|_| STRIDE_OF_CORRELATIONS))
}

fn is_gas(model: &Model) -> bool {
    matches!(model.whole().kind, Kind::Hardcore(_))
}

impl Meter {
    fn new(Series { sampler, gauge, along, is_signed, is_lenient }: &Series, beta: f64) -> Result<Self> {
        let (model, chains) = (sampler.model(), sampler.chains());
        let shape = model.graph().shape().filter(|_| gauge.order.is_some());
        let moments =
            Moments::new(model.variables(), beta, chains)?.by(gauge, chains)?.along(*along, is_gas(model));
        let is_connected = *is_signed && gauge.order.is_some_and(Order::is_uniform);
        let correlations = |shape| {
            let plain = Correlations::new(shape, gauge.colors, chains)?;
            if is_connected { plain.connected(chains) } else { Ok(plain) }
        };
        Ok(Self {
            gauge: gauge.clone(),
            moments: if *is_signed { moments.with_sign(chains)? } else { moments },
            correlations: shape.map(correlations).transpose()?,
            summary: Summary::new(chains),
            is_unsigned: !is_signed || *is_lenient,
        })
    }

    fn add(&mut self, draw: &Draw) {
        let (mut draw, field) = self.gauge.measure(draw);
        if let Some((correlations, field)) = self.correlations.as_mut().zip(field)
            && draw.index.is_multiple_of(STRIDE_OF_CORRELATIONS)
            && draw.observables.violations == 0
        {
            correlations.add((draw.chain, draw.index), field);
        }
        self.moments.add(&draw);
        // Without a field, nothing in the table depends on the sign of the magnetisation, on which cold chains never agree.
        if self.is_unsigned {
            draw.observables.magnetization = draw.observables.magnetization.map(f64::abs);
        }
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
        self.moments.report_signed(&mut measured);
        self.correlations.iter().for_each(|correlations| correlations.report_connected(&mut measured));
        let own = self.summary.own_traces().map(|(name, trace)| (name, trace.estimate()));
        measured.own.extend(own.map(|(name, estimate)| (name, estimate.mean, estimate.mcse)));
        // The checks of version 0.2 knew no order parameter of hardcore.
        let order = self.gauge.order.filter(|_| !(*is_lenient && is_gas(sampler.model()))).map(Order::name);
        let advice = Advice {
            is_unsigned: self.is_unsigned,
            order,
            skips_probes: !is_at_own_beta,
            is_lenient: *is_lenient,
            wants_length: !is_lenient,
            ..Advice::default()
        };
        // Probes take at most a tenth of the time of their point, so they need no deadline. If they are cancelled, the point is lost.
        let watch = &watch.without_deadline();
        let Assessment { fault, shortfall, .. } = sampler.judge(&self.summary, None, advice, watch);
        watch.check().map(|()| Found { measured, fault, is_exact: sampler.is_exact(), shortfall })
    }
}

impl Series {
    /// Measures one point. In a scan of beta, the chains go on to the beta `value` from where the last point left them.
    /// In any other, the model is at its value already.
    pub fn at(&mut self, value: f64, (burn_in, sweeps): (u64, u64), watch: &Watch) -> Result<Found> {
        if self.along == Along::Beta {
            self.sampler.set_model_under(self.sampler.model().with_beta(value)?, watch)?;
        }
        self.sampler.forget_draws();
        let mut meter = Meter::new(self, self.sampler.model().beta_for("a scan")?)?;
        let Self { sampler, gauge, .. } = self;
        sampler.run_under(burn_in, None, watch)?;
        sampler.run_under(sweeps, Some(Draws::new(gauge.stride, &mut |draw| meter.add(draw))), watch)?;
        let mut found = meter.finish(self, true, watch)?;
        if let Some(ladder) = self.sampler.tempered() {
            found.add_level(&ladder, ladder.betas.len() - 1);
        }
        Ok(found)
    }

    /// Measures all `betas` at once. They must be those that the sampler's ladder was laid through.
    pub fn on_ladder(
        &mut self,
        betas: &[f64],
        (burn_in, sweeps): (u64, u64),
        watch: &Watch,
    ) -> Result<Vec<Found>> {
        let mut meters = betas.iter().map(|&beta| Meter::new(self, beta)).collect::<Result<Vec<_>>>()?;
        let Self { sampler, gauge, .. } = self;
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
        let mut found = meters.into_iter().zip(betas).map(finish).collect::<Result<Vec<_>>>()?;
        if let Some(ladder) = self.sampler.tempered() {
            found.iter_mut().zip(rungs).for_each(|(found, &rung)| found.add_level(&ladder, rung));
        }
        Ok(found)
    }
}
