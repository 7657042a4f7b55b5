//! A sampler's Markov chains: their draws, and what their moves report.

use std::time::Instant;

use super::{Drawing, Draws, Sampler};
use crate::engine::{Cadence, Record};
use crate::error::Result;
use crate::run::Tempered;
use crate::run::driver::Goal;
use crate::run::moves::{Report, Wanted};
use crate::stats::{Draw, Marginals};
use crate::watch::Watch;

impl Sampler {
    /// Under tempering, what the ladder has measured.
    pub fn tempered(&self) -> Option<Tempered> {
        self.plan.is_tempered().then_some(())?;
        let mut report = Report { log_states: self.log_states(), tempered: None };
        self.drawing.moves().iter().for_each(|step| step.report(self.model(), &mut report));
        report.tempered
    }

    /// Whether the draws are exact and independent, by elimination or from the past, and so need no burn-in.
    pub fn is_exact(&self) -> bool {
        matches!(self.drawing, Drawing::Exact(_))
    }

    /// The logarithm of the sum of `exp(-beta E)` over all states, and its standard error. That is 0 if elimination
    /// gives it. Otherwise only tempering does. Where the chains conserve their counts, the sum is over the states that have those.
    pub fn log_z(&self) -> Option<(f64, f64)> {
        let exact = self.plan.blocks().and_then(|blocks| blocks.log_z).map(|log_z| (log_z, 0.0));
        exact.or_else(|| self.tempered().map(|tempered| (tempered.log_z, tempered.log_z_error)))
    }

    /// Marginals to add this sampler's draws to. They start with those that elimination gives exactly, which hold until
    /// the model is changed.
    pub fn marginals(&self) -> Result<Marginals> {
        match self.plan.blocks() {
            Some(blocks) => Marginals::knowing(blocks.known.clone(), self.chains()),
            None => Marginals::new(self.model(), self.chains()),
        }
    }

    /// The version of the chain's definition that it follows.
    pub fn chain_version(&self) -> u32 {
        self.driver.version.0
    }

    /// The names of its moves, out of `blocks`, `cluster`, `houdayer`, `tempering` and `perfect`. Later releases may have
    /// others.
    pub fn moves(&self) -> Vec<&'static str> {
        self.plan.names()
    }

    /// Adds a move, which follows those that it has.
    #[cfg(feature = "internals")]
    #[doc(hidden)]
    pub fn add_move(&mut self, added: impl crate::run::Move + 'static) {
        if let Drawing::Markov(moves) = &mut self.drawing {
            moves.push(Box::new(added));
        }
    }

    pub(super) fn replica_of(&self, chain: usize) -> usize {
        self.drawing.moves().iter().find_map(|step| step.replica_of(chain)).unwrap_or(chain)
    }

    /// Runs the chains for `sweeps` sweeps, with or without `draws`.
    pub(super) fn run_markov(&mut self, sweeps: u64, draws: Option<Draws>, watch: &Watch) -> Result<()> {
        let chains = self.chains();
        self.forget_states();
        match draws {
            _ if sweeps == 0 => Ok(()),
            None => self
                .driver
                .sweep_and_move((sweeps, chains), self.drawing.moves_mut(), Wanted::Nothing, watch)
                .map(drop),
            Some(draws) if self.drawing.moves().is_empty() => self.draw_in_engines(sweeps, draws, watch),
            Some(mut draws) => (0..sweeps).try_for_each(|_| self.draw_after_moves(&mut draws, watch)),
        }
    }

    /// Makes one sweep and its moves, and then takes any draws that are due.
    fn draw_after_moves(&mut self, draws: &mut Draws, watch: &Watch) -> Result<()> {
        // All chains have made the same draws.
        let (chains, index, since) =
            (self.chains(), self.counts.draws[0], (self.counts.since_draw[0] + 1) % self.thin());
        let (moves, gives_states) = (self.drawing.moves_mut(), since == 0 && draws.has_state(index));
        moves.iter_mut().for_each(|step| step.end_tuning());
        let wanted = if gives_states { Wanted::States } else { Wanted::Tallies };
        let mut between = self.driver.sweep_and_move((1, chains), moves, wanted, watch)?;
        self.counts.since_draw.fill(since);
        if since > 0 {
            return Ok(());
        }
        let (start, Draws { each, rungs, .. }) = (Instant::now(), draws);
        let replicas = match *rungs {
            [] => between.drawn_replicas().to_vec(),
            rungs => {
                let ladders = between.ladders().chunks(between.rungs());
                rungs
                    .iter()
                    .flat_map(|&rung| ladders.clone().map(move |ladder| ladder[rung] as usize))
                    .collect()
            }
        };
        let tallies = Vec::from_iter(replicas.iter().map(|&replica| between.tally(replica)));
        self.driver.spend(start.elapsed());

        for (chain, (replica, tally)) in replicas.into_iter().zip(tallies).enumerate() {
            let needs_state = gives_states || self.model().measures_states();
            let state = if needs_state { self.driver.state(replica) } else { Vec::new() };
            let observables = self.model().observables_of(tally, &state);
            let shares =
                self.drawing.moves().iter().find_map(|step| step.shares(chain)).filter(|_| rungs.is_empty());
            each(&Draw {
                shares: shares.unwrap_or_default(),
                ..Draw::new(chain, index, observables, if gives_states { &state } else { &[] })
            });
        }
        self.counts.draws.fill(index + 1);
        Ok(())
    }

    /// Without moves, the engines take the draws themselves, many sweeps at a time.
    fn draw_in_engines(&mut self, sweeps: u64, draws: Draws, watch: &Watch) -> Result<()> {
        let (model, every, steps) = (self.model().clone(), self.thin(), self.driver.steps_after(sweeps)?);
        let (n, before) = (model.variables(), self.driver.steps.clone());
        let (states_every, measures_states) = (draws.states_every, model.measures_states());
        let cadence = |((steps, since_draw), &index): ((&u64, &u64), &u64)| Cadence {
            first: (steps / n as u64).saturating_add(every - 1 - since_draw),
            every,
            with_states: states_every > 0 || measures_states,
            stride: (index, if measures_states { 1 } else { states_every.max(1) }),
        };
        let cadences: Vec<Cadence> =
            before.iter().zip(&self.counts.since_draw).zip(&self.counts.draws).map(cadence).collect();
        let mut indices = self.counts.draws.clone();
        let mut deliver = |records: &[Record]| {
            let mut states = Vec::from_iter(records.iter().map(|record| record.values.chunks(n)));
            for at in 0..records.iter().map(|record| record.tallies.len()).max().unwrap_or(0) {
                for (chain, (record, index)) in records.iter().zip(&mut indices).enumerate() {
                    let Some(&tally) = record.tallies.get(at) else { continue };
                    let gives_state = draws.has_state(*index);
                    let state = (gives_state || measures_states)
                        .then(|| states[chain].next())
                        .flatten()
                        .unwrap_or_default();
                    let observables = model.observables_of(tally, state);
                    (draws.each)(&Draw::new(
                        chain,
                        *index,
                        observables,
                        if gives_state { state } else { &[] },
                    ));
                    *index += 1;
                }
            }
        };
        let result =
            self.driver.advance(&mut Goal { steps: &steps, draws: &cadences, deliver: &mut deliver, watch });
        self.counts.draws = indices;
        for ((since_draw, before), after) in
            self.counts.since_draw.iter_mut().zip(before).zip(&self.driver.steps)
        {
            *since_draw = (*since_draw + after / n as u64 - before / n as u64) % every;
        }
        result
    }
}
