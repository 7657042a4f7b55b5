//! A sampler that has moves: it stops after every sweep to make them.

use std::any::Any;
use std::sync::Arc;
use std::time::Instant;

use super::{Draws, Sampler};
use crate::engine::{Cadence, Record};
use crate::error::Result;
use crate::run::blocks::{BlockMove, Blocks};
use crate::run::clusters::{Houdayer, SwendsenWang};
use crate::run::driver::Goal;
use crate::run::ladder::{Ladder, Tempered};
use crate::run::moves::{Between, Move};
use crate::stats::{Draw, Marginals};

impl Sampler {
    /// Under tempering, what the ladder has measured.
    pub fn tempered(&self) -> Option<Tempered> {
        self.ladder().map(|ladder| ladder.report(self.model()))
    }

    /// Whether the draws are exact and independent, by elimination or from the past, and so need no burn-in.
    pub fn is_exact(&self) -> bool {
        self.perfect.is_some()
            || self.moves.len() == 1 && self.blocks().is_some_and(|blocks| blocks.is_exact())
    }

    /// The logarithm of the sum of `exp(-beta E)` over all states, and its standard error. That is 0 if elimination
    /// gives it. Otherwise only tempering does.
    pub fn log_z(&self) -> Option<(f64, f64)> {
        let exact = self.blocks().and_then(|blocks| blocks.log_z).map(|log_z| (log_z, 0.0));
        exact.or_else(|| self.tempered().map(|tempered| (tempered.log_z, tempered.log_z_error)))
    }

    /// Marginals to add this sampler's draws to. They start with those that elimination gives exactly, which hold until
    /// the model is changed.
    pub fn marginals(&self) -> Result<Marginals> {
        match self.blocks() {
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
        let has_houdayer = self.find::<Houdayer>().is_some();
        let all = [
            (self.blocks().is_some(), "blocks"),
            (self.has_swendsen_wang() || has_houdayer, "cluster"),
            (has_houdayer, "houdayer"),
            (self.ladder().is_some(), "tempering"),
            (self.perfect.is_some(), "perfect"),
        ];
        all.into_iter().filter_map(|(has, name)| has.then_some(name)).collect()
    }

    fn find<M: Move>(&self) -> Option<&M> {
        self.moves.iter().find_map(|step| (&**step as &dyn Any).downcast_ref())
    }

    pub(crate) fn blocks(&self) -> Option<&Arc<Blocks>> {
        self.find().map(|step: &BlockMove| &step.blocks)
    }

    pub(super) fn has_swendsen_wang(&self) -> bool {
        self.driver.runs_clusters() || self.find::<SwendsenWang>().is_some()
    }

    /// The rung of its ladder at each of `betas`.
    pub(crate) fn rungs_at(&self, betas: &[f64]) -> Vec<usize> {
        self.ladder().map_or(Vec::new(), |ladder| betas.iter().map(|&beta| ladder.rung_at(beta)).collect())
    }

    /// Adds a move, which follows those that it has.
    #[cfg(feature = "internals")]
    #[doc(hidden)]
    pub fn add_move(&mut self, added: impl Move) {
        self.moves.push(Box::new(added));
    }

    pub(super) fn ladder(&self) -> Option<&Ladder> {
        self.find()
    }

    pub(super) fn ladder_mut(&mut self) -> Option<&mut Ladder> {
        self.moves.iter_mut().find_map(|step| (&mut **step as &mut dyn Any).downcast_mut())
    }

    pub(super) fn replica_of(&self, chain: usize) -> usize {
        self.moves.iter().find_map(|step| step.replica_of(chain)).unwrap_or(chain)
    }

    /// One sweep of every replica, the moves after it, and then any draws that are due.
    pub(super) fn sweep_and_move(
        &mut self,
        draws: Option<&mut Draws>,
        goes_on: &mut dyn FnMut() -> bool,
    ) -> Result<()> {
        if draws.is_some() {
            self.moves.iter_mut().for_each(|step| step.end_tuning());
        }
        let (sweep, steps, mut tallies) = (self.sweeps(), self.steps_after(1)?, Vec::new());
        let cadences = vec![Cadence::new(sweep, 1, false); steps.len()];
        let mut deliver = |records: &[Record]| {
            tallies.extend(records.iter().flat_map(|record| &record.tallies).copied().map(Some))
        };
        self.driver.rungs = self.moves.iter().find_map(|step| step.heats()).unwrap_or_default();
        self.advance(&mut Goal { steps: &steps, draws: &cadences, deliver: &mut deliver, goes_on })?;

        // All chains have made the same draws.
        let (chains, index, since) =
            (self.chains(), self.counts.draws[0], (self.counts.since_draw[0] + 1) % self.thin);
        if draws.is_some() {
            self.counts.since_draw.fill(since);
        }
        let draws = draws.filter(|_| since == 0);
        let (start, gives_states) =
            (Instant::now(), draws.as_ref().is_some_and(|draws| draws.has_state(index)));
        let mut between = Between::new(&mut self.driver, (sweep, chains), tallies, gives_states);
        self.moves.iter_mut().try_for_each(|step| between.make(&mut **step))?;
        let replicas = match draws.as_ref().map(|draws| draws.rungs) {
            None => Vec::new(),
            Some([]) => between.drawn_replicas().to_vec(),
            Some(rungs) => {
                let ladders = between.ladders().chunks(between.rungs());
                rungs
                    .iter()
                    .flat_map(|&rung| ladders.clone().map(move |ladder| ladder[rung] as usize))
                    .collect()
            }
        };
        let tallies = Vec::from_iter(replicas.iter().map(|&replica| between.tally(replica)));
        self.driver.spend(start.elapsed());
        let Some(Draws { each, rungs, .. }) = draws else { return Ok(()) };
        for (chain, (replica, tally)) in replicas.into_iter().zip(tallies).enumerate() {
            let state = if gives_states { self.driver.state(replica) } else { Vec::new() };
            let shares = self.moves.iter().find_map(|step| step.shares(chain)).filter(|_| rungs.is_empty());
            each(&Draw {
                shares: shares.unwrap_or_default(),
                ..Draw::new(chain, index, self.model().observables(tally), &state)
            });
        }
        self.counts.draws.fill(index + 1);
        Ok(())
    }
}
