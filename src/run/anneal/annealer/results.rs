//! Turns what an annealer holds into what it has found.

use super::{Annealer, Progress, top};
use crate::error::Result;
use crate::model::Value;
use crate::run::anneal::found::is_lower;
use crate::run::anneal::polishing::{Moment, Standing};
use crate::run::anneal::top::{Point, Top};
use crate::run::{Annealed, Checked, Discovery, Ranked, Stop};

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
        let (states, counts): (Vec<_>, Vec<_>) =
            top.entries.iter().map(|(point, chains)| (decoded(point), chains.len())).unzip();
        let ranked = self.measured.observe_results(&states)?.into_iter().zip(states).zip(counts);
        let check =
            |&(sweep, beta, mean_energy, best_energy)| Checked { sweep, beta, mean_energy, best_energy };
        let sweeps = if is_cut { first } else { self.driver.sweeps() };
        let (measured, sign) = (self.measured.observe_results(&lowest)?, self.annealing.sign());
        let lower = |best: usize, next: usize| {
            if is_lower(sign, &measured[next], &measured[best]) { next } else { best }
        };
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
            top: ranked.map(|((observables, state), count)| Ranked { state, observables, count }).collect(),
            stats: self.driver.stats(),
            leader: (0..lowest.len()).reduce(lower).unwrap_or(0),
            lowest: measured.into_iter().zip(lowest).collect(),
        })
    }

    /// Each chain's unpolished result, and the lowest distinct states among them.
    fn ranked(&self, lowest: Vec<Vec<Value>>) -> (Vec<Vec<Value>>, Top) {
        let mut top = top(&self.model, &self.annealing);
        let mut states = if self.annealing.top > 0 { lowest.clone() } else { Vec::new() };
        for state in &mut states {
            self.model.encode(state);
        }
        Point::all(&self.driver.process.model, states)
            .enumerate()
            .for_each(|(chain, point)| top.offer(&point, chain));
        (lowest, top)
    }
}
