//! Independent runs of a model's dynamics in continuous time, and the means of what is measured on the way.
//!
//! Each worker takes one run after another from start to end, and measures it on its own thread. With fewer runs than
//! threads, a worker's chain is sharded. Results are added in the order of the runs, so no thread count changes a bit.

mod course;
mod curves;
mod meter;
mod worker;

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

pub use course::{Change, Course};
use curves::Sums;
pub use curves::{Curve, Evolved};
pub use meter::Meter;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use worker::{Run, Worker};

use super::{Plan, Purpose, SamplerBuilder, Stats, warnings};
use crate::chain::Init;
use crate::engine::Engine;
use crate::error::{Error, Result, require};
use crate::model::Value;
use crate::saving::{Resumable, decode, encode, encode_part};
use crate::stats::digest;
use crate::warning::{Terms, Warning};
use crate::watch::Watch;

/// Is shown the first run's state at each time, and gives the bytes to keep of it.
pub type Camera = Box<dyn Fn(&[Value]) -> Vec<u8> + Send + Sync>;

/// The runs of one course.
pub struct Evolution {
    task: Task,
    workers: Vec<Worker>,
    ledger: Ledger,
}

/// What every worker reads.
struct Task {
    plan: Plan,
    init: Init,
    runs: usize,
    course: Course,
    camera: Option<Camera>,
}

/// How far the runs have come. Its bytes are part of the checkpoint format.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Ledger {
    /// The runs that have begun, and those of them that were stopped midway.
    begun: usize,
    paused: BTreeMap<usize, Run>,
    /// The runs that have ended, but wait to be added after an earlier one.
    ended: BTreeMap<usize, Run>,
    totals: Totals,
    busy: Duration,
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct Totals {
    runs: usize,
    sums: Sums,
    updates: u64,
    infeasible: u64,
    digest: u64,
    /// The last state of the first run, and what the camera kept of it.
    first: (Vec<Value>, Vec<Vec<u8>>),
}

/// What the runs have given so far.
pub struct Results {
    pub evolved: Evolved,
    pub stats: Stats,
    pub digest: u64,
    /// The measured states that broke a hard constraint.
    pub infeasible: u64,
    /// The last state of the first run, if that has begun, and what the camera kept of it at each time.
    pub first: (Vec<Value>, Vec<Vec<u8>>),
}

impl Totals {
    fn add(&mut self, run: Run) {
        self.sums.add(run.index, &run.rows);
        (self.runs, self.updates, self.infeasible) =
            (self.runs + 1, self.updates + run.steps, self.infeasible + run.infeasible);
        let words = |number: u64| Vec::from_iter((0..4).map(|at| (number >> (16 * at)) as Value));
        self.digest = digest([self.digest, run.digest].into_iter().map(words));
        if run.index == 0 {
            self.first = (run.state, run.frames);
        }
    }
}

impl Ledger {
    /// The earliest of this many `runs` that is left to do.
    fn take(&mut self, runs: usize) -> Option<Run> {
        let paused = self.paused.pop_first().map(|(_, run)| run);
        paused.or_else(|| {
            let run = (self.begun < runs).then(|| Run::new(self.begun))?;
            self.begun += 1;
            Some(run)
        })
    }

    fn end(&mut self, run: Run) {
        self.ended.insert(run.index, run);
        while let Some(run) = self.ended.remove(&self.totals.runs) {
            self.totals.add(run);
        }
    }
}

impl Evolution {
    /// Sets up a run for each of the builder's chains.
    pub fn new(
        builder: SamplerBuilder,
        course: Course,
        meter: Meter,
        camera: Option<Camera>,
    ) -> Result<Self> {
        let mut plan = builder.plan(Purpose::Sampling)?;
        let (runs, init) = (plan.settings.chains, plan.settings.init.clone());
        course.check_length(plan.settings.model.variables(), runs)?;
        let sums = Sums::new(course.times.len(), meter.names().len())?;
        let count = if plan.settings.engine == Engine::Auto { plan.threads.min(runs) } else { 1 };
        plan.settings.chains = 1;
        if count > 1 {
            (plan.settings.threads, plan.settings.tuning.pin) = (Some(plan.threads / count), false);
        }
        let mut workers = Vec::<Worker>::new();
        for _ in 0..count {
            let mut own = plan.clone();
            own.settings.groundwork = workers.first().and_then(|first| first.driver.groundwork());
            workers.push(Worker { driver: own.start(1)?, meter: meter.clone() });
        }
        let ledger = Ledger { totals: Totals { sums, ..Totals::default() }, ..Ledger::default() };
        Ok(Self { task: Task { plan, init, runs, course, camera }, workers, ledger })
    }

    /// Goes on until all runs have ended or `watch` stops them, and tells whether they have ended.
    pub fn run_under(&mut self, watch: &Watch) -> Result<bool> {
        let Self { task, workers, ledger } = self;
        let (start, starts) = (Instant::now(), task.plan.starts(&task.init)?);
        // A run whose search for a start fails falls back on the first run's, whichever worker comes first.
        match starts.state(0, task.key(0)) {
            Err(Error::Cancelled) => return Ok(false),
            first => drop(first?),
        }
        let shared = Mutex::new(&mut *ledger);
        let take = || shared.lock().take(task.runs);
        let results = watch.spread(workers.len(), workers.iter_mut(), |worker, watch| {
            while let Some(mut run) = take() {
                let result = worker.finish(&mut run, (task, &starts), watch);
                if result.is_err() {
                    shared.lock().paused.insert(run.index, run);
                    return result;
                }
                shared.lock().end(run);
            }
            Ok(())
        });
        ledger.busy += start.elapsed();
        results
            .into_iter()
            .filter(|result| !matches!(result, Err(Error::Cancelled)))
            .collect::<Result<()>>()?;
        Ok(ledger.totals.runs == task.runs)
    }

    /// The updates that the runs have made.
    pub fn updates(&self) -> u64 {
        let Ledger { paused, ended, totals, .. } = &self.ledger;
        totals.updates + paused.values().chain(ended.values()).map(|run| run.steps).sum::<u64>()
    }

    /// The mean number of updates in all runs together.
    pub fn expected_updates(&self) -> f64 {
        self.task.course.end() * self.task.plan.settings.model.variables() as f64 * self.task.runs as f64
    }

    pub fn chain_version(&self) -> u32 {
        self.workers[0].driver.version.0
    }

    /// Reasons why the chain may not reach every state.
    pub fn doubts(&self, terms: Terms) -> Vec<Warning> {
        warnings::about_chain(&self.task.plan, terms)
    }

    /// A run that was stopped midway counts at the times that it has reached.
    pub fn results(self) -> Results {
        let Self { task, workers, ledger: Ledger { mut paused, mut ended, mut totals, busy, .. } } = self;
        paused.append(&mut ended);
        paused.into_values().for_each(|run| totals.add(run));
        totals.first.0.chunks_mut(task.plan.settings.model.variables()).for_each(|state| {
            task.plan.settings.model.decode(state);
        });
        let all = || workers.iter().map(|worker| worker.driver.stats());
        let stats = Stats {
            threads: all().map(|stats| stats.threads).sum(),
            updates: totals.updates,
            seconds: busy.as_secs_f64(),
            resolved_in_advance: all().map(|stats| stats.resolved_in_advance).sum(),
            waits: all().map(|stats| stats.waits).sum(),
            ..workers[0].driver.stats()
        };
        let evolved = totals.sums.curves(&task.course, workers[0].meter.names());
        Results { evolved, stats, digest: totals.digest, infeasible: totals.infeasible, first: totals.first }
    }

    /// What must be the same for saved runs to go on: the model, and then the course and the observables.
    fn identity(&self) -> (u32, u32) {
        let Task { plan, runs, course, .. } = &self.task;
        let rest = encode_part(&(runs, course, self.workers[0].meter.names(), self.chain_version()));
        (plan.settings.model.fingerprint(), crc32fast::hash(&rest))
    }
}

impl Resumable for Evolution {
    fn save(&self) -> Vec<u8> {
        encode(&(self.identity(), &self.ledger))
    }

    fn restore(&mut self, saved: &[u8]) -> Result<()> {
        let ((model, rest), ledger): ((u32, u32), Ledger) = decode(saved)?;
        let identity = self.identity();
        require!(model == identity.0, "the model has changed since the run was saved");
        require!(rest == identity.1, "the protocol has changed since the run was saved");
        self.ledger = ledger;
        Ok(())
    }
}
