//! A sampler whose chains are ladders: it stops after every sweep for the swaps.

use super::Sampler;
use crate::engine::{Cadence, Record};
use crate::error::Result;
use crate::model::Tally;
use crate::run::driver::Goal;
use crate::run::ladder::{Ladder, Tempered};
use crate::stats::Draw;

impl Sampler {
    /// Under tempering, what the ladder has measured.
    pub fn tempered(&self) -> Option<Tempered> {
        self.ladder.as_ref().map(|ladder| ladder.report(self.model()))
    }

    /// One sweep of every replica, and the swaps after it. Gives each chain's tally.
    pub(super) fn climb(&mut self) -> Result<Vec<Tally>> {
        let (sweep, steps, mut tallies) = (self.sweeps(), self.steps_after(1)?, Vec::new());
        let draws = vec![Cadence { first: sweep, every: 1, with_states: false }; steps.len()];
        let mut deliver =
            |records: &[Record]| tallies.extend(records.iter().flat_map(|record| &record.tallies));
        self.driver.rungs = self.ladder.as_ref().map(Ladder::heats).unwrap_or_default();
        self.advance(&mut Goal { steps: &steps, draws: &draws, deliver: &mut deliver })?;
        let Some(ladder) = &mut self.ladder else { return Ok(tallies) };
        ladder.exchange(&self.driver.model, &self.driver.keys, sweep, &tallies);
        Ok((0..self.states.len()).map(|chain| tallies[ladder.coldest(chain)]).collect())
    }

    pub(super) fn draw_tempered(
        &mut self,
        sweeps: u64,
        with_states: bool,
        each: &mut dyn FnMut(&Draw),
    ) -> Result<()> {
        for _ in 0..sweeps {
            self.ladder.iter_mut().for_each(Ladder::fix);
            for (chain, tally) in self.climb()?.into_iter().enumerate() {
                self.counts.since_draw[chain] = (self.counts.since_draw[chain] + 1) % self.thin;
                if self.counts.since_draw[chain] == 0 {
                    let state = if with_states { self.chain_state(chain) } else { &[] };
                    each(&Draw {
                        chain,
                        index: self.counts.draws[chain],
                        observables: self.model().observables(tally),
                        state,
                    });
                    self.counts.draws[chain] += 1;
                }
            }
        }
        Ok(())
    }
}
