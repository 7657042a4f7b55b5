//! Runs chains by cluster updates, each at the step that ends a sweep.

use std::sync::Arc;

use rayon::prelude::*;

use super::{
    Engine, MOST_WORKERS, Plan, Record, Runner, Span, Threads, Tuning, available_cores, thread_pool,
};
use crate::chain::Bonding;
use crate::error::{Error, Result};
use crate::kernel::clusters::{ByRuns, ClusterKernel, Diagonals, General};
use crate::model::{Model, Value};

/// With fewer vertices than this, a worker's part of an update takes less time than waking it.
const LEAST_PER_WORKER: usize = 1 << 13;
/// With fewer steps than this in one call, a team's chains take less time than waking its thread.
const LEAST_STEPS_PER_TEAM: u64 = 1 << 14;

pub struct Clusters {
    pub plan: Plan,
    /// What it was made with.
    pub settings: (Engine, usize, Tuning),
    pub kernel: &'static str,
    bonding: Bonding,
    /// Each has `share` consecutive chains, except that the last may have fewer.
    teams: Vec<Box<dyn ClusterKernel>>,
    share: usize,
    threads: Option<Threads>,
}

impl Clusters {
    /// For chains of the inner `model` that are now in `states`.
    pub fn new(model: &Model, states: &[Vec<Value>], settings: (Engine, usize, Tuning)) -> Result<Self> {
        let bonding = Bonding::new(model)
            .ok_or_else(|| Error::Invalid("cluster moves need an Ising or a Potts model".into()))?;
        let ((engine, threads, Tuning { simd, pin, .. }), n) = (settings.clone(), model.variables());
        let plan = match engine {
            Engine::Reference => Plan::new(engine, 1),
            Engine::Auto => {
                let cores = threads.min(available_cores());
                let teams = states.len().div_ceil(states.len().div_ceil(cores));
                Plan { teams, ..Plan::new(Engine::Advance, (cores / teams).min(n / LEAST_PER_WORKER).max(1)) }
            }
            _ => Plan::new(engine, threads.min(n).min(MOST_WORKERS)),
        };
        let parts = (engine != Engine::Reference).then_some(plan.workers);
        let (diagonals, level) =
            (parts.and_then(|parts| Diagonals::new(model, &bonding, parts)).map(Arc::new), simd.level()?);
        let team = |states: &[Vec<Value>]| -> Box<dyn ClusterKernel> {
            match &diagonals {
                Some(diagonals) => Box::new(ByRuns::new(diagonals.clone(), level, states)),
                None => Box::new(General::new(model, parts, states)),
            }
        };
        let (share, count) = (states.len().div_ceil(plan.teams), plan.teams * plan.workers);
        Ok(Self {
            plan,
            settings,
            kernel: if diagonals.is_some() { "runs" } else { "forest" },
            teams: states.chunks(share).map(team).collect(),
            share,
            bonding,
            threads: thread_pool(count, (pin && plan.workers > 1).then_some(&[]))?,
        })
    }

    /// Goes on from `states` with another inner `model`. One that differs only in beta keeps the tables and the threads.
    pub fn set_model(&mut self, model: &Model, states: &[Vec<Value>]) -> Result<()> {
        match Bonding::new(model).filter(|bonding| bonding.has_terms_of(&self.bonding)) {
            Some(bonding) => self.bonding = bonding,
            None => *self = Self::new(model, states, self.settings.clone())?,
        }
        Ok(())
    }
}

fn run_span(kernel: &mut dyn ClusterKernel, bonding: &mut Bonding, chain: usize, span: &Span) -> Record {
    let (n, mut record, mut is_owed) = (bonding.graph.vertex_count(), Record::default(), false);
    for (sweep, _) in span.sweeps(n).filter(|(_, positions)| positions.end as usize == n) {
        bonding.beta = span.heat(sweep).map_or(bonding.beta, |heat| heat.beta);
        record.tallies.extend(kernel.update(chain, bonding, span.key.sweep(sweep), is_owed));
        let draw = span.draw_after(sweep);
        if draw.is_some_and(|draw| draw.with_states) {
            kernel.values(chain, &mut record.values);
        }
        is_owed = draw.is_some();
    }
    record.tallies.extend(is_owed.then(|| kernel.tally(chain)));
    record
}

impl Runner for Clusters {
    fn run(&mut self, spans: &[Span]) -> Result<Vec<Record>> {
        let Self { teams, share, bonding, threads, plan, .. } = self;
        let run = |(team, spans): (&mut Box<dyn ClusterKernel>, &[Span])| {
            let mut bonding = bonding.clone();
            Vec::from_iter(
                spans
                    .iter()
                    .enumerate()
                    .map(|(chain, span)| run_span(&mut **team, &mut bonding, chain, span)),
            )
        };
        let steps = (spans[0].steps.end - spans[0].steps.start) * *share as u64;
        Ok(match threads.as_ref().filter(|_| plan.workers > 1 || steps >= LEAST_STEPS_PER_TEAM) {
            Some(threads) => threads
                .install(|| teams.par_iter_mut().zip(spans.par_chunks(*share)).flat_map_iter(run).collect()),
            None => teams.iter_mut().zip(spans.chunks(*share)).flat_map(run).collect(),
        })
    }

    fn state(&self, chain: usize) -> Vec<Value> {
        let mut state = Vec::new();
        self.teams[chain / self.share].values(chain % self.share, &mut state);
        state
    }

    fn set_state(&mut self, chain: usize, state: &[Value]) -> Result<()> {
        self.teams[chain / self.share].load(chain % self.share, state);
        Ok(())
    }
}
