//! All the chains of a run, dealt out to runners that work side by side.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};

use rayon::prelude::*;

use super::backend::Runners;
use super::cores::Place;
use super::{
    KernelKind, Load, Offers, Plan, Process, Record, Runner, Setup, Span, Tables, Threads, Tuning,
    thread_pool,
};
use crate::error::{Error, Result, panic_message};
use crate::model::{Model, Tally, Value};

pub struct Ensemble {
    pub plan: Plan,
    pub kernel: KernelKind,
    /// Each has `share` consecutive chains, except that the last may have fewer.
    runners: Runners,
    share: usize,
    /// Present if there are several runners.
    threads: Option<Threads>,
}

/// What is to run, the kernels that can run it, and the tables that those have made.
type Work<'a> = (&'a Process<Model>, &'a Offers, &'a mut Tables);

/// The runners of the best kernel for `plan`, the number of chains that each has, and that kernel.
fn deal(
    (process, offers, tables): Work,
    plan: Plan,
    tuning: &Tuning,
    states: &[Vec<Value>],
) -> Result<(Runners, usize, KernelKind)> {
    let (offer, _) = offers.best(plan, states.len());
    let share = states.len().div_ceil(plan.teams).next_multiple_of(offer.together());
    let teams: Vec<_> = states.chunks(share).collect();
    Ok((Setup { offer, plan, tuning, tables, rank: None }.runners(process, &teams)?, share, offer.kind))
}

impl Ensemble {
    /// Sets up `plan` for chains that are now in `states`.
    pub fn new(work: Work, plan: Plan, tuning: &Tuning, states: &[Vec<Value>]) -> Result<Self> {
        let (runners, share, kernel) = deal(work, plan, tuning, states)?;
        Self::of_runners(runners, (share, tuning), plan, kernel)
    }

    /// Becomes what [`Ensemble::new`] gives, but keeps its threads if they suit `plan`. After an error it is as it was.
    pub fn rebuild(&mut self, work: Work, plan: Plan, tuning: &Tuning, states: &[Vec<Value>]) -> Result<()> {
        let tuning = &Tuning { vacated: self.places(), ..tuning.clone() };
        let (runners, share, kernel) = deal(work, plan, tuning, states)?;
        if (Plan { teams: runners.len(), ..plan }) == self.plan {
            (self.runners, self.share, self.kernel) = (runners, share, kernel);
        } else {
            *self = Self::of_runners(runners, (share, tuning), plan, kernel)?;
        }
        Ok(())
    }

    /// Where its workers run, or else the pinned threads of its teams.
    pub fn places(&self) -> Vec<Place> {
        let workers = self.runners.iter().flat_map(|runner| runner.loads()).map(|load| load.place);
        workers.chain(self.threads.iter().flat_map(Threads::places)).collect()
    }

    pub(super) fn of_runners(
        runners: Runners,
        (share, tuning): (usize, &Tuning),
        mut plan: Plan,
        kernel: KernelKind,
    ) -> Result<Self> {
        plan.teams = runners.len();
        Ok(Self {
            plan,
            kernel,
            runners,
            share,
            threads: thread_pool(plan.teams, (tuning.pin && plan.workers == 1).then_some(&tuning.vacated))?,
        })
    }
}

impl Runner for Ensemble {
    fn run(&mut self, spans: &[Span]) -> Result<Vec<Record>> {
        let run = |(runner, spans): (&mut Box<dyn Runner>, &[Span])| {
            catch_unwind(AssertUnwindSafe(|| runner.run(spans)))
                .map_err(|panic| Error::Worker(panic_message(&*panic)))?
        };
        let Some(threads) = &self.threads else { return run((&mut self.runners[0], spans)) };
        let teams = self.runners.par_iter_mut().zip(spans.par_chunks(self.share)).with_max_len(1);
        let records: Vec<Vec<Record>> = threads.install(|| teams.map(run).collect::<Result<_>>())?;
        Ok(records.into_iter().flatten().collect())
    }

    /// Teams share one layout but not their cores, so only a single team's loads say how to deal its work.
    fn loads(&self) -> &[Load] {
        if let [only] = &self.runners[..] { only.loads() } else { &[] }
    }

    fn set_model(&mut self, model: &dyn Any) -> bool {
        self.runners.iter_mut().all(|runner| runner.set_model(model))
    }

    fn tally(&self, chain: usize) -> Option<Tally> {
        self.runners[chain / self.share].tally(chain % self.share)
    }

    fn state(&self, chain: usize) -> Vec<Value> {
        self.runners[chain / self.share].state(chain % self.share)
    }

    fn set_state(&mut self, chain: usize, state: &[Value]) -> Result<()> {
        self.runners[chain / self.share].set_state(chain % self.share, state)
    }

    fn states(&self, chains: usize) -> Vec<Vec<Value>> {
        let teams = self.runners.iter().zip((0..chains).step_by(self.share));
        teams.flat_map(|(runner, first)| runner.states(self.share.min(chains - first))).collect()
    }

    fn set_states(&mut self, states: &[Vec<Value>]) -> Result<()> {
        self.runners
            .iter_mut()
            .zip(states.chunks(self.share))
            .try_for_each(|(runner, states)| runner.set_states(states))
    }
}
