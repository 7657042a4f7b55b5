//! The models of a scan, one for each size and sample of disorder, and a pass through all of them.

use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::series::{self, Found, Series};
use crate::chain::mix;
use crate::error::{Error, Result, require};
use crate::job::checkpointer::{Checkpointer, Resumed};
use crate::job::length::{self, BURN_IN_OF_LADDER, BURN_IN_PART};
use crate::job::load::{Loaded, load};
use crate::job::plan::{self, Origin};
use crate::job::{Host, Job, Point, generators};
use crate::run::{Moves, Sampler, Stats};
use crate::saving::{Resumable, decode, encode};
use crate::stats::{Measured, Order};
use crate::warning::WarningKind;

const DEFAULT_POINTS: u32 = 11;

pub struct Study {
    /// The job, with its defaults filled in by the first model.
    pub job: Job,
    /// The first model.
    pub loaded: Loaded,
    pub betas: Vec<f64>,
    /// In ascending order, or else a single one that is not given.
    pub sizes: Vec<Option<usize>>,
    pub samples: usize,
    pub order: Option<Order>,
    checkpointer: Option<Checkpointer>,
    /// Whether any chains have been set up, in this run or before it was resumed.
    has_started: bool,
    /// The variables of all models together.
    variables: f64,
}

/// What has been measured with one number of sweeps.
#[derive(Serialize, Deserialize)]
pub struct Pass {
    pub sweeps: u64,
    /// By model, the samples of each size in turn, and then by beta. All but the last have every beta.
    found: Vec<Vec<Found>>,
    /// The chains of the last, as its latest beta left them. Only a scan that has a checkpoint keeps them.
    chains: Vec<u8>,
    /// The updates and seconds of the models before the last, and then with it.
    costs: [(u64, f64); 2],
    /// The digest of the models before the last, and then with it.
    digests: [u64; 2],
    /// The greatest shortfall of any point, and whether the pass has the length that an earlier one chose.
    #[serde(skip)]
    pub shortfall: f64,
    #[serde(skip)]
    pub is_confirming: bool,
    /// The cost, the moves and the chain version of the last chains.
    #[serde(skip)]
    latest: Option<(Stats, Vec<&'static str>, u32)>,
}

impl Pass {
    pub fn new(sweeps: u64, is_confirming: bool) -> Self {
        Self {
            sweeps,
            found: Vec::new(),
            chains: Vec::new(),
            costs: [(0, 0.0); 2],
            digests: [0; 2],
            shortfall: 0.0,
            is_confirming,
            latest: None,
        }
    }

    pub fn read(resumed @ Resumed { checkpoint, .. }: &Resumed) -> Result<Self> {
        let pass = decode(checkpoint.get("scan")?).map_err(|error| checkpoint.error(error.to_string()))?;
        let (shortfall, is_confirming) =
            if checkpoint.has("shortfall") { resumed.json("shortfall")? } else { (0.0, false) };
        Ok(Self { shortfall, is_confirming, ..pass })
    }

    pub fn faults(&self) -> impl Iterator<Item = WarningKind> {
        self.found.iter().flatten().filter_map(|found| found.fault)
    }

    pub fn is_exact(&self) -> bool {
        self.found.iter().flatten().all(|found| found.is_exact)
    }

    /// The names of the moves, and the chain version.
    pub fn method(&self) -> (Vec<&'static str>, u32) {
        let (_, moves, version) = self.latest.clone().expect("a pass sets up chains");
        (moves, version)
    }

    /// What it cost, and the digest after its last whole point.
    pub fn end(&self) -> (Stats, u64) {
        let ((updates, seconds), (latest, ..)) =
            (self.costs[1], self.latest.as_ref().expect("a pass sets up chains"));
        (Stats { updates, seconds, ..*latest }, self.digests[1])
    }

    /// Notes where the chains of the last model stand.
    fn note(&mut self, sampler: &Sampler, is_saved: bool) {
        self.note_cost(sampler);
        self.digests[1] = mix(self.digests[0]) ^ sampler.digest();
        self.chains = if is_saved { sampler.save() } else { Vec::new() };
    }

    fn note_cost(&mut self, sampler: &Sampler) {
        let (stats, (updates, seconds)) = (sampler.stats(), self.costs[0]);
        self.costs[1] = (updates + stats.updates, seconds + stats.seconds);
        self.latest = Some((stats, sampler.moves(), sampler.chain_version()));
    }
}

impl Study {
    pub fn new(
        mut job: Job,
        mut checkpointer: Option<Checkpointer>,
        resumed: Option<&Resumed>,
        host: &mut Host,
    ) -> Result<Self> {
        let betas = betas(&mut job);
        require!(
            betas.iter().all(|beta| beta.is_finite()),
            "a scan needs finite betas, and temperatures above 0"
        );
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
        if samples > 1 && generators::of(&job, host).is_none() {
            job.open_once(host)?;
            first.source = job.source.clone();
        }
        let loaded = load(&mut first, host)?;
        betas.iter().try_for_each(|&beta| loaded.model.with_beta(beta).map(drop))?;
        drop(plan::builder(&mut first, &loaded, host)?);
        let job = Job { source: job.source, ..first };
        checkpointer
            .iter_mut()
            .try_for_each(|checkpointer| checkpointer.describe(&job, &loaded.labels, resumed))?;
        let growth = |size: &Option<usize>| generators::growth(&job, host, sizes[0].zip(*size));
        let variables =
            loaded.model.variables() as f64 * samples as f64 * sizes.iter().map(growth).sum::<f64>();
        let order = series::gauge(None, &loaded.model, job.chains.unwrap_or(1), false).order;
        Ok(Self {
            job,
            loaded,
            betas,
            sizes,
            samples,
            order,
            checkpointer,
            has_started: resumed.is_some(),
            variables,
        })
    }

    /// The burn-in and the sweeps at each beta, in a pass of so many `sweeps`.
    pub fn counts(&self, sweeps: u64) -> (u64, u64) {
        let least = if self.job.temper { sweeps.min(BURN_IN_OF_LADDER) } else { 0 };
        (self.job.burn_in.unwrap_or(least.max(sweeps / u64::from(BURN_IN_PART))), sweeps)
    }

    /// The points of all models that `pass` has, and that it is to have.
    pub fn progress(&self, pass: &Pass) -> (usize, usize) {
        (
            pass.found.iter().map(Vec::len).sum(),
            self.sizes.len().saturating_mul(self.samples).saturating_mul(self.betas.len()),
        )
    }

    pub fn is_whole(&self, pass: &Pass) -> bool {
        matches!(self.progress(pass), (done, wanted) if done == wanted)
    }

    /// The chains of model number `number`, at their start. Those of any but the first have a seed of their own, and so do
    /// those of each `turn`.
    pub fn start(
        &mut self,
        (number, turn): (usize, u64),
        deadline: Option<Instant>,
        host: &mut Host,
    ) -> Result<Series> {
        let mut job =
            generators::variant(&self.job, self.sizes[number / self.samples], number % self.samples, host)?;
        job.seed = job.seed.map(|seed| seed ^ mix(number as u64 | turn << 48));
        let mut loaded = if number == 0 { self.loaded.clone() } else { load(&mut job, host)? };
        if job.temper {
            loaded.model = loaded.model.with_beta(self.betas.iter().copied().fold(0.0, f64::max))?;
        }
        let origin =
            if std::mem::replace(&mut self.has_started, true) { Origin::Later } else { Origin::Kept };
        let mut plan = plan::resolve(&mut job, &loaded, origin, deadline, host)?;
        plan.through(&self.betas);
        let sampler = plan.build()?;
        (self.job.moves, self.job.memory) = (job.moves, job.memory);
        sampler.doubts(host.terms).into_iter().for_each(|doubt| host.warn(doubt));
        let has_moves = job.moves == Some(Moves::Cluster);
        let gauge = series::gauge(self.order, &loaded.model, sampler.chains(), has_moves);
        if let Some(order) = self.order.filter(|&order| gauge.order != Some(order)) {
            host.warn(WarningKind::Input.saying(format!(
                "not all of the models have the first one's order parameter, {}, so their susceptibilities and Binder \
                 cumulants cannot be compared",
                order.name()
            )));
        }
        Ok(Series { sampler, gauge, is_lenient: job.first_pass })
    }

    /// Measures what `pass` lacks, until the `deadline` or until the host says to stop. Tells whether it is whole.
    pub fn finish(&mut self, pass: &mut Pass, deadline: Option<Instant>, host: &mut Host) -> Result<bool> {
        let measured = self.measure(pass, deadline, host);
        if pass.latest.is_some() {
            self.save(pass)?;
        }
        match measured {
            Err(Error::Cancelled) if pass.latest.is_some() => Ok(false),
            measured => measured.map(|()| true),
        }
    }

    fn measure(&mut self, pass: &mut Pass, deadline: Option<Instant>, host: &mut Host) -> Result<()> {
        let (counts, first) = (self.counts(pass.sweeps), pass.found.len().saturating_sub(1));
        for number in first..self.sizes.len().saturating_mul(self.samples) {
            // A pass cannot be reported without chains, so the set-up of its first is never cancelled by the clock.
            let may_stop = pass.latest.is_some() || !self.has_started;
            let mut series = self.start((number, 0), deadline.filter(|_| may_stop), host)?;
            let sampler = &mut series.sampler;
            if number < pass.found.len() && !pass.chains.is_empty() {
                if let Some(last) = pass.found[number].len().checked_sub(1).filter(|_| !self.job.temper) {
                    sampler.set_model(sampler.model().with_beta(self.betas[last])?)?;
                }
                sampler.restore(&pass.chains)?;
            } else {
                (pass.costs[0], pass.digests[0]) = (pass.costs[1], pass.digests[1]);
                pass.found.push(Vec::new());
            }
            pass.note(sampler, self.checkpointer.is_some());
            if number == first {
                let passes = if self.job.temper { 1.0 } else { self.betas.len() as f64 };
                let replicas = sampler.updates_per_sweep() / sampler.model().variables() as u64;
                let all = (counts.0 as f64 + counts.1 as f64) * passes * self.variables;
                length::check(all, replicas)?;
                let left: Option<Duration> =
                    deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
                let done = pass.costs[1].0 as f64;
                host.watcher.expect((done, all * replicas as f64 - done), left);
            }
            while let Some(&beta) = self.betas.get(pass.found[number].len()) {
                if self.checkpointer.as_ref().is_some_and(|checkpointer| checkpointer.due <= Instant::now()) {
                    self.save(pass)?;
                }
                let watch = &host.watcher.watch().until(deadline);
                let found = match self.job.temper {
                    true => series.on_ladder(&self.betas, counts, watch),
                    false => series.at_beta(beta, counts, watch).map(|found| vec![found]),
                };
                pass.note_cost(&series.sampler);
                pass.found[number].extend(
                    found?.into_iter().inspect(|found| pass.shortfall = pass.shortfall.max(found.shortfall)),
                );
                pass.note(&series.sampler, self.checkpointer.is_some());
            }
        }
        Ok(())
    }

    fn save(&mut self, pass: &Pass) -> Result<()> {
        let Some(checkpointer) = &mut self.checkpointer else { return Ok(()) };
        checkpointer.put("scan", encode(pass));
        checkpointer.put_json("shortfall", &(pass.shortfall.min(f64::MAX), pass.is_confirming))?;
        checkpointer.write()
    }

    /// For each size, each beta's mean over the samples that are whole, and whether all of those converged.
    pub fn averages(&self, pass: &Pass) -> Vec<Vec<(Measured, bool)>> {
        let of_size = |samples: &[Vec<Found>]| {
            let whole = Vec::from_iter(samples.iter().filter(|found| found.len() == samples[0].len()));
            let at_beta = |at: usize| {
                let measured = Vec::from_iter(whole.iter().map(|found| &found[at].measured));
                (Measured::average(&measured), whole.iter().all(|found| found[at].fault.is_none()))
            };
            (0..samples[0].len()).map(at_beta).collect()
        };
        pass.found.chunks(self.samples).map(of_size).collect()
    }

    pub fn points(&self, pass: &Pass) -> Vec<Point> {
        let of_size = |(averages, &size): (Vec<(Measured, bool)>, &Option<usize>)| {
            averages.into_iter().zip(&self.betas).map(move |((measured, converged), &beta)| Point {
                beta,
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

fn betas(job: &mut Job) -> Vec<f64> {
    let Some((first, last)) = job.beta_range.or(job.temperature_range) else {
        return job.betas.clone().unwrap_or_default();
    };
    let points = *job.points.get_or_insert(DEFAULT_POINTS);
    let steps = (0..points).map(|at| first + (last - first) * f64::from(at) / f64::from(points - 1));
    steps.map(|step| if job.beta_range.is_some() { step } else { 1.0 / step }).collect()
}
