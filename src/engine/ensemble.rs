//! All the chains of a run, dealt out to runners that work side by side.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use rayon::prelude::*;

use super::reference::Reference;
use super::sequential::Sequential;
use super::shard::{KernelMaker, Layout, Scalar, Shard};
use super::threads::Pool;
use super::{Engine, Job, Plan, Process, Record, Runner, Tuning};
use crate::error::{Error, Result, panic_message};
use crate::graph::Partition;
use crate::model::{LocalModel, Value};

pub struct Ensemble {
    pub plan: Plan,
    /// Each has `share` consecutive chains, except that the last may have fewer.
    runners: Vec<Box<dyn Runner>>,
    share: usize,
    /// Present if there are several runners.
    threads: Option<rayon::ThreadPool>,
}

impl Ensemble {
    /// Sets up `plan` for chains that are now in `states`.
    pub fn new<M: LocalModel>(
        process: &Process<M>,
        mut plan: Plan,
        tuning: &Tuning,
        states: &[Vec<Value>],
    ) -> Result<Self> {
        let share = states.len().div_ceil(plan.teams);
        let teams = states.chunks(share);
        let runners: Vec<Box<dyn Runner>> = if plan.engine == Engine::Reference {
            teams
                .map(|states| Box::new(Reference { process: process.clone(), states: states.to_vec() }) as _)
                .collect()
        } else {
            let graph = process.model.graph();
            let partition = tuning.partition.clone().unwrap_or_else(|| Partition::new(graph, plan.workers));
            plan.workers = partition.shards;
            let chunk = tuning.chunk_steps(graph, plan.workers);
            let layout =
                Arc::new(Layout::new(graph, process.order.clone(), &partition, chunk, tuning.simd.level()?));
            let window = tuning.window_updates(graph, plan.workers);
            let Process { model, rule, .. } = process.clone();
            let kernel: KernelMaker<_> =
                Arc::new(move |_| Scalar::new(model.clone(), rule, plan.engine != Engine::Wait, window));
            let runner = |states| -> Result<Box<dyn Runner>> {
                Ok(match plan.workers {
                    1 => Box::new(Sequential::new(Shard::new(layout.clone(), 0, kernel(0)), states)),
                    _ => Box::new(Pool::new(layout.clone(), &kernel, states, tuning)?),
                })
            };
            teams.map(runner).collect::<Result<_>>()?
        };
        plan.teams = runners.len();
        let threads =
            (plan.teams > 1).then(|| rayon::ThreadPoolBuilder::new().num_threads(plan.teams).build());
        let threads =
            threads.transpose().map_err(|cause| Error::Worker(format!("a thread did not start: {cause}")))?;
        Ok(Self { plan, runners, share, threads })
    }
}

impl Runner for Ensemble {
    fn run(&mut self, job: Job) -> Result<Vec<Record>> {
        let run = |(runner, job): (&mut Box<dyn Runner>, Job)| {
            catch_unwind(AssertUnwindSafe(|| runner.run(job)))
                .map_err(|panic| Error::Worker(panic_message(&*panic)))?
        };
        let Some(threads) = &self.threads else { return run((&mut self.runners[0], job)) };
        let teams = self.runners.par_iter_mut().zip(job.par_chunks(self.share)).with_max_len(1);
        let records: Vec<Vec<Record>> = threads.install(|| teams.map(run).collect::<Result<_>>())?;
        Ok(records.into_iter().flatten().collect())
    }

    fn state(&self, chain: usize) -> Vec<Value> {
        self.runners[chain / self.share].state(chain % self.share)
    }
}
