//! Turns what an annealer holds into what it has found.

use super::{Annealer, Progress, point, top};
use crate::error::Result;
use crate::model::Value;
use crate::run::anneal::polishing::{Moment, Standing};
use crate::run::anneal::top::{Point, Top};
use crate::run::{Annealed, Checked, Discovery, Ranked, Stop};
use crate::spread::spread;

/// With fewer edges than this, measuring the states takes less time than starting threads.
const EDGES_FOR_THREADS: usize = 1 << 16;

impl Annealer {
    /// What the run has found, now that it has come to `stop`.
    pub(crate) fn found(&self, stop: Stop) -> Result<Annealed> {
        let Progress { first, rounds_done, .. } = self.progress;
        // Where the clock stopped a round, what that had found could not be repeated.
        let is_cut = stop == Stop::TimeLimit && rounds_done > 0 && self.polishing.is_some();
        let unfinished = if is_cut { None } else { self.unfinished().map(Standing::counted) };
        let standing = unfinished.as_ref().or(self.polishing.as_ref().map(|(_, polished)| &polished.settled));
        let decoded = |point: &Point| {
            let mut state = point.state.clone();
            self.model.decode(&mut state);
            state
        };
        let (lowest, top): (Vec<_>, _) = match standing {
            Some(standing) => (standing.lowest.iter().map(decoded).collect(), standing.top.clone()),
            None => self.ranked(self.lowest()?),
        };
        let measured =
            |state: Vec<Value>| self.measured.observe(&state).map(|observables| (observables, state));
        let ranked = top.entries.iter().map(|(point, chains)| {
            measured(decoded(point)).map(|(observables, state)| Ranked {
                state,
                observables,
                count: chains.len(),
            })
        });
        let threads = if self.model.graph().edge_count() < EDGES_FOR_THREADS { 1 } else { self.threads };
        let check =
            |&(sweep, beta, mean_energy, best_energy)| Checked { sweep, beta, mean_energy, best_energy };
        let sweeps = if is_cut { first } else { self.driver.sweeps() };
        Ok(Annealed {
            stop,
            seed: self.seed,
            beta_range: self.beta_range,
            rounds: rounds_done,
            sweeps,
            curve: self.progress.curve.iter().map(check).filter(|check| check.sweep <= sweeps).collect(),
            exact: self.is_exact,
            discovery: standing.and_then(|standing| standing.record).map(
                |(_, Moment { round, sweep, elapsed }, times)| Discovery {
                    round,
                    sweep,
                    seconds: elapsed.as_secs_f64(),
                    times,
                },
            ),
            top: ranked.collect::<Result<_>>()?,
            stats: self.driver.stats(),
            sign: self.annealing.sign(),
            lowest: spread(threads, lowest.into_iter(), measured).into_iter().collect::<Result<_>>()?,
        })
    }

    /// Each chain's unpolished result, and the lowest distinct states among them.
    fn ranked(&self, lowest: Vec<Vec<Value>>) -> (Vec<Vec<Value>>, Top) {
        let mut top = top(&self.model, &self.annealing);
        for (chain, state) in lowest.iter().enumerate().filter(|_| self.annealing.top > 0) {
            let mut state = state.clone();
            self.model.encode(&mut state);
            top.offer(&point(&self.driver.process.model, state), chain);
        }
        (lowest, top)
    }
}
