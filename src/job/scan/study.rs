//! The models of a scan, one for each size, sample of disorder, and field or fugacity.

use std::time::Instant;

use super::axis::Axis;
use super::pass::{Pass, Record};
use super::series::{self, Series};
use super::shares::{self, Demand};
use crate::chain::mix;
use crate::engine::{Engine, available_cores};
use crate::error::Result;
use crate::graph::check_room;
use crate::job::checkpointer::{Checkpointer, Resumed};
use crate::job::length::{BURN_IN_OF_LADDER, BURN_IN_PART};
use crate::job::load::Loaded;
use crate::job::plan::{self, Origin};
use crate::job::{Field, Host, Job, Point, Varied, generators, order};
use crate::model::Kind;
use crate::run::{Moves, default_rungs};
use crate::stats::{Choice, Measured, Order};
use crate::warning::WarningKind;

/// Generous estimates of the bytes that a running model takes for each vertex or edge, for each value of a replica, and for each
/// draw of a beta. Beyond `MOST_DRAWS`, traces are averaged and grow no more.
const BYTES_PER_TERM: f64 = 128.0;
const BYTES_PER_VALUE: f64 = 32.0;
const BYTES_PER_DRAW: f64 = 128.0;
const MOST_DRAWS: f64 = (1 << 19) as f64;

pub struct Study {
    /// The job, with its defaults filled in by the first model.
    pub job: Job,
    /// The first model.
    pub loaded: Loaded,
    pub axis: Axis,
    /// In ascending order, or else a single one that is not given.
    pub sizes: Vec<Option<usize>>,
    pub samples: usize,
    /// The first model's order parameter, which the others are to have too.
    pub choice: Choice,
    /// Whether the points have the signed magnetisation, and the quantities that are connected by it.
    is_signed: bool,
    pub checkpointer: Option<Checkpointer>,
    /// Whether any chains have been set up, in this run or before it was resumed.
    pub has_started: bool,
    /// For each size, how many times as many variables it has as the first.
    growths: Vec<f64>,
}

impl Study {
    pub fn new(
        mut job: Job,
        mut checkpointer: Option<Checkpointer>,
        resumed: Option<&Resumed>,
        host: &mut Host,
    ) -> Result<Self> {
        let axis = Axis::new(&mut job, host.terms)?;
        let mut sizes = job.sizes.clone().map_or(vec![None], |sizes| sizes.into_iter().map(Some).collect());
        sizes.sort_unstable();
        sizes.dedup();
        let (samples, mut first) = (job.disorder.unwrap_or(1), generators::variant(&job, sizes[0], 0, host)?);
        if samples > 1 && !generators::is_random(&job, host) {
            let [disorder, weights] = ["disorder", "weights"].map(|option| host.terms.name(option));
            host.warn(WarningKind::UnusedOption.saying(format!(
                "{disorder} repeats one model: it needs a random graph, {weights} or a random field"
            )));
        }
        // A file is read once, and standard input can only be.
        if (samples > 1 || axis.varied.is_some()) && generators::of(&job, host).is_none() {
            job.open_once(host)?;
            first.source = job.source.clone();
        }
        let loaded = axis.load_first(&mut first, host)?;
        if axis.varied.is_none() {
            axis.values.iter().try_for_each(|&beta| loaded.model.with_beta(beta).map(drop))?;
        }
        let mut choice = order::resolve(&first, &loaded, host)?;
        drop(plan::builder(&mut first, &loaded, host)?);
        let job = Job { source: job.source, ..first };
        checkpointer
            .iter_mut()
            .try_for_each(|checkpointer| checkpointer.describe(&job, &loaded.labels, resumed))?;
        let growth = |size: &Option<usize>| generators::growth(&job, host, sizes[0].zip(*size));
        let growths = sizes.iter().map(growth).collect();
        let model = &loaded.model;
        if matches!(model.whole().kind, Kind::Hardcore(_)) {
            choice.order = Some(Order::Staggered);
        }
        choice.order = series::gauge(&choice, model, job.chains.unwrap_or(1), false).order;
        let has_field =
            has_uniform_field(&job) || matches!(model.kind, Kind::Ising(_)) && !model.is_symmetric();
        let is_signed = model.has_spins() && (has_field || choice.order == Some(Order::Signed));
        Ok(Self {
            job,
            loaded,
            axis,
            sizes,
            samples,
            choice,
            is_signed,
            checkpointer,
            has_started: resumed.is_some(),
            growths,
        })
    }

    /// The burn-in and the sweeps at each beta, in a pass of this many `sweeps`.
    pub fn counts(&self, sweeps: u64) -> (u64, u64) {
        let least = if self.job.temper { sweeps.min(BURN_IN_OF_LADDER) } else { 0 };
        (self.job.burn_in.unwrap_or(least.max(sweeps / u64::from(BURN_IN_PART))), sweeps)
    }

    pub fn models(&self) -> usize {
        self.sizes.len().saturating_mul(self.models_of_size())
    }

    /// The number of models that each size has. They are numbered by sample, and within that by field or fugacity.
    pub fn models_of_size(&self) -> usize {
        self.samples.saturating_mul(self.axis.models())
    }

    /// Whether a uniform field gives the order parameter a mean at every temperature.
    pub fn is_biased(&self) -> bool {
        has_uniform_field(&self.job)
            && self.choice.order.is_some_and(|order| order.is_uniform() || order == Order::Overlap)
    }

    /// Whether the order parameter follows from counts that the chains conserve.
    pub fn is_order_fixed(&self) -> bool {
        self.job.conserve
            && self.choice.order.is_some_and(|order| order.is_uniform() || order == Order::Potts)
    }

    /// The variables of all models together.
    pub fn variables(&self) -> f64 {
        self.loaded.model.variables() as f64 * self.models_of_size() as f64 * self.growths.iter().sum::<f64>()
    }

    /// The threads that the models share.
    pub fn threads(&self) -> usize {
        self.job.threads.unwrap_or(usize::MAX).clamp(1, available_cores())
    }

    /// The threads of each of the first few `waiting` models, which are to run side by side. A model is given by its
    /// number and the count of betas that it lacks.
    pub fn deal(&self, waiting: impl Iterator<Item = (usize, usize)>, sweeps: u64) -> Vec<usize> {
        // An engine that is named takes the threads as given. The tables of blocks may take the whole budget of memory,
        // and a budget that had to be shared would change the samples.
        if self.job.engine != Engine::Auto || matches!(self.job.moves, Some(Moves::Auto | Moves::Blocks)) {
            return vec![self.threads()];
        }
        let demands = waiting.take(self.threads()).map(|(number, betas)| self.demand(number, betas, sweeps));
        shares::deal(self.threads(), &Vec::from_iter(demands), |bytes| check_room(bytes).is_ok())
    }

    /// What model `number` will take at this many `betas`, judged by the first model.
    fn demand(&self, number: usize, betas: usize, sweeps: u64) -> Demand {
        let (model, growth) = (&self.loaded.model, self.growths[number / self.models_of_size()]);
        let (n, edges) = (model.variables() as f64, model.graph().edge_count() as f64);
        let is_complete = model.graph().shape().is_none() && 2.0 * edges >= n * (n - 1.0);
        let terms = growth * (n + if is_complete { growth * edges } else { edges });
        let (rungs, meters) = match self.job.temper {
            true => (
                betas as f64 + self.job.rungs.unwrap_or_else(|| default_rungs(model)) as f64 * growth.sqrt(),
                betas,
            ),
            false => (1.0, 1),
        };
        let chains = self.job.chains.unwrap_or(1) as f64;
        let (values, draws) =
            (n * growth * chains * rungs, MOST_DRAWS.min(sweeps as f64 * chains) * meters as f64);
        Demand {
            work: terms * rungs * (betas / meters.max(1)) as f64,
            bytes: BYTES_PER_TERM * terms + BYTES_PER_VALUE * values + BYTES_PER_DRAW * draws,
        }
    }

    /// The points of all models that `pass` has, and that it is to have.
    pub fn progress(&self, pass: &Pass) -> (usize, usize) {
        (pass.found().count(), self.models().saturating_mul(self.axis.points_each()))
    }

    pub fn is_whole(&self, pass: &Pass) -> bool {
        matches!(self.progress(pass), (done, wanted) if done == wanted)
    }

    /// The chains of model number `number`, at their start and at any field or fugacity of `value`.
    /// Every model but the first has a seed of its own, and so does
    /// each `turn`. Chains that get only some of the `threads` are not pinned, since they do not know the others' cores.
    pub fn start(
        &mut self,
        (number, turn): (usize, u64),
        value: f64,
        threads: usize,
        deadline: Option<Instant>,
        host: &mut Host,
    ) -> Result<Series> {
        let (size, sample) =
            (self.sizes[number / self.models_of_size()], number / self.axis.models() % self.samples);
        let mut job = generators::variant(&self.job, size, sample, host)?;
        job.seed = job.seed.map(|seed| seed ^ mix(number as u64 | turn << 48));
        if threads < self.threads() {
            (job.threads, job.no_pin) = (Some(threads), true);
        }
        let is_of_beta = self.axis.varied.is_none();
        let mut loaded = if number == 0 && is_of_beta {
            self.loaded.clone()
        } else {
            self.axis.load_at(value, &mut job, host)?
        };
        let betas = if is_of_beta { &self.axis.values[..] } else { &[] };
        if job.temper && is_of_beta {
            loaded.model = loaded.model.with_beta(betas.iter().copied().fold(0.0, f64::max))?;
        }
        let origin =
            if std::mem::replace(&mut self.has_started, true) { Origin::Later } else { Origin::Kept };
        let mut plan = plan::resolve(&mut job, &loaded, origin, deadline, host)?;
        plan.through(betas);
        let sampler = plan.build()?;
        (self.job.moves, self.job.memory) = (job.moves, job.memory);
        sampler.doubts(host.terms).into_iter().for_each(|doubt| host.warn(doubt));
        let has_moves = job.moves == Some(Moves::Cluster);
        let gauge = series::gauge(&self.choice, &loaded.model, sampler.chains(), has_moves);
        if let Some(order) = self.choice.order.filter(|&order| gauge.order != Some(order)) {
            host.warn(WarningKind::Input.saying(format!(
                "not all of the models have the first one's order parameter, {}, so their susceptibilities and Binder \
                 cumulants cannot be compared",
                order.name()
            )));
        }
        Ok(Series {
            sampler,
            gauge,
            along: self.axis.along(),
            is_signed: self.is_signed,
            is_lenient: job.first_pass,
        })
    }

    /// For each size, each point's mean over the samples that have reached it, and whether all of those converged.
    pub fn averages(&self, pass: &Pass) -> Vec<Vec<(Measured, bool)>> {
        let of_size = |records: &[Record]| {
            let at_point = |at: usize| {
                let (each, samples) = (self.axis.points_each(), records.chunks(self.axis.models()));
                let found =
                    || samples.clone().filter_map(|sample| sample.get(at / each)?.found.get(at % each));
                let measured = Vec::from_iter(found().map(|found| &found.measured));
                (!measured.is_empty())
                    .then(|| (Measured::average(&measured), found().all(|found| found.fault.is_none())))
            };
            (0..self.axis.values.len()).map_while(at_point).collect()
        };
        pass.records.chunks(self.models_of_size()).map(of_size).collect()
    }

    pub fn points(&self, pass: &Pass) -> Vec<Point> {
        let of_size = |(averages, &size): (Vec<(Measured, bool)>, &Option<usize>)| {
            averages.into_iter().zip(&self.axis.values).map(move |((measured, converged), &value)| Point {
                beta: self.axis.beta(value, &self.job),
                varied: self.axis.varied.map(|varied| (varied, value)),
                size,
                converged,
                quantities: measured.named(),
                correlation: measured.correlation,
                overlap_distribution: measured.distribution,
            })
        };
        self.averages(pass).into_iter().zip(&self.sizes).flat_map(of_size).collect()
    }
}

fn has_uniform_field(job: &Job) -> bool {
    job.vary == Some(Varied::Field) || matches!(job.field, Some(Field::Uniform(field)) if field != 0.0)
}
