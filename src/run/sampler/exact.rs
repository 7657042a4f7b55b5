//! A sampler whose blocks are exact. No draw depends on the one before, so its sweeps are only counted.

use std::time::Instant;

use super::{Draws, Sampler};
use crate::error::{Error, Result};
use crate::model::Observables;
use crate::run::blocks::Blocks;
use crate::stats::Draw;

/// Draws are made in slices of about this many values for each thread, which takes some hundredths of a second.
const VALUES_IN_SLICE: usize = 1 << 21;
const MOST_DRAWS_IN_SLICE: usize = 1 << 16;

impl Sampler {
    pub(super) fn run_exactly(
        &mut self,
        blocks: &Blocks,
        sweeps: u64,
        mut draws: Option<Draws>,
        goes_on: &mut dyn FnMut() -> bool,
    ) -> Result<()> {
        let (n, chains, first) = (self.model().variables(), self.chains(), self.sweeps());
        let in_slice = (VALUES_IN_SLICE * self.threads / n).min(MOST_DRAWS_IN_SLICE);
        let slice = if draws.is_some() {
            ((in_slice / chains).max(1) as u64).saturating_mul(self.thin)
        } else {
            sweeps
        };
        let mut left = sweeps;
        while left > 0 && goes_on() && !self.driver.control.is_cancelled() {
            let (from, count) = (self.sweeps(), slice.min(left));
            let steps = self.steps_after(count)?;
            draws.iter_mut().for_each(|draws| self.deliver(blocks, from..from + count, draws));
            self.driver.skip_to(steps);
            left -= count;
        }
        if self.sweeps() > first {
            let keys = Vec::from_iter(self.driver.keys.iter().map(|key| key.sweep(self.sweeps() - 1)));
            let mut drawn = blocks.draw(&keys, true);
            for (chain, state) in drawn.iter_mut().flat_map(|drawn| drawn.states.chunks_mut(n)).enumerate() {
                self.driver.model.encode(state);
                self.driver.set_state(chain, state)?;
            }
            self.forget_states();
        }
        if left == 0 { Ok(()) } else { Err(Error::Cancelled) }
    }

    /// Makes the draws that are due in `sweeps`.
    fn deliver(
        &mut self,
        blocks: &Blocks,
        sweeps: std::ops::Range<u64>,
        Draws { with_states, each }: &mut Draws,
    ) {
        let (n, chains, since, start) =
            (self.model().variables(), self.chains(), self.counts.since_draw[0], Instant::now());
        let due =
            (sweeps.start.saturating_add(self.thin - 1 - since)..sweeps.end).step_by(self.thin as usize);
        let keys =
            Vec::from_iter(due.flat_map(|sweep| self.driver.keys.iter().map(move |key| key.sweep(sweep))));
        let drawn = blocks.draw(&keys, *with_states);
        self.driver.spend(start.elapsed());
        let all = drawn.iter().flat_map(|drawn| {
            let state = |at: usize| drawn.states.get(at * n..(at + 1) * n).unwrap_or_default();
            drawn.energies.iter().enumerate().map(move |(at, &energy)| (energy, state(at)))
        });
        for ((energy, state), chain) in all.zip((0..chains).cycle()) {
            let observables = Observables { energy: Some(energy), ..Observables::default() };
            each(&Draw::new(chain, self.counts.draws[chain], observables, state));
            self.counts.draws[chain] += 1;
        }
        self.counts.since_draw.fill((since + (sweeps.end - sweeps.start)) % self.thin);
    }
}
