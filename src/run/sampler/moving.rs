//! A sampler that has moves: it stops after every sweep to make them.

use std::any::Any;
use std::sync::Arc;
use std::time::Instant;

use super::{Draws, Sampler};
use crate::engine::{Cadence, Record};
use crate::error::Result;
use crate::run::blocks::{BlockMove, Blocks};
use crate::run::driver::Goal;
use crate::run::ladder::{Ladder, Tempered};
use crate::run::moves::Between;
use crate::stats::{Draw, Marginals};

impl Sampler {
    /// Under tempering, what the ladder has measured.
    pub fn tempered(&self) -> Option<Tempered> {
        self.ladder().map(|ladder| ladder.report(self.model()))
    }

    /// Whether elimination draws every variable, so that the draws are independent and need no burn-in.
    pub fn is_exact(&self) -> bool {
        self.moves.len() == 1 && self.blocks().is_some_and(|blocks| blocks.is_exact())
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

    pub(crate) fn blocks(&self) -> Option<&Arc<Blocks>> {
        self.moves
            .iter()
            .find_map(|step| (&**step as &dyn Any).downcast_ref())
            .map(|step: &BlockMove| &step.blocks)
    }

    /// Adds a move, which follows those that it has.
    #[cfg(feature = "internals")]
    #[doc(hidden)]
    pub fn add_move(&mut self, added: impl crate::run::moves::Move) {
        self.moves.push(Box::new(added));
    }

    pub(super) fn ladder(&self) -> Option<&Ladder> {
        self.moves.iter().find_map(|step| (&**step as &dyn Any).downcast_ref())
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
        let cadences = vec![Cadence { first: sweep, every: 1, with_states: false }; steps.len()];
        let mut deliver = |records: &[Record]| {
            tallies.extend(records.iter().flat_map(|record| &record.tallies).copied().map(Some))
        };
        self.driver.rungs = self.moves.iter().find_map(|step| step.heats()).unwrap_or_default();
        self.advance(&mut Goal { steps: &steps, draws: &cadences, deliver: &mut deliver, goes_on })?;

        let is_due = |draws: &Draws| draws.with_states && self.counts.since_draw[0] + 1 == self.thin;
        let (start, gives_states) = (Instant::now(), draws.as_deref().is_some_and(is_due));
        let mut between = Between::new(&mut self.driver, (sweep, self.states.len()), tallies, gives_states);
        self.moves.iter_mut().try_for_each(|step| between.make(&mut **step))?;
        let replicas = if draws.is_some() { between.drawn_replicas().to_vec() } else { Vec::new() };
        let tallies = Vec::from_iter(replicas.into_iter().map(|replica| between.tally(replica)));
        self.driver.spend(start.elapsed());
        let Some(Draws { with_states, each }) = draws else { return Ok(()) };
        for (chain, tally) in tallies.into_iter().enumerate() {
            self.counts.since_draw[chain] = (self.counts.since_draw[chain] + 1) % self.thin;
            if self.counts.since_draw[chain] == 0 {
                let (index, observables) = (self.counts.draws[chain], self.model().observables(tally));
                let state = if *with_states { self.chain_state(chain) } else { &[] };
                let shares = self.moves.iter().find_map(|step| step.shares(chain)).unwrap_or_default();
                each(&Draw { shares, ..Draw::new(chain, index, observables, state) });
                self.counts.draws[chain] += 1;
            }
        }
        Ok(())
    }
}
