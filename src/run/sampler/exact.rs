//! A sampler whose draws are exact, by elimination or from the past. None depends on the one before, so its sweeps are
//! only counted.

use std::ops::Range;
use std::time::Instant;

use super::{Drawing, Draws, Sampler};
use crate::chain::SweepKey;
use crate::error::Result;
use crate::model::{Observables, Value};
use crate::watch::Watch;

use crate::stats::Draw;

/// Draws are made in slices of about this many values for each thread, which takes some hundredths of a second.
const VALUES_IN_SLICE: usize = 1 << 21;
const MOST_DRAWS_IN_SLICE: usize = 1 << 16;

/// Whole draws, one after another.
pub struct Drawn {
    pub observables: Vec<Observables>,
    /// In the model's own values. Empty unless they were asked for.
    pub states: Vec<Value>,
}

/// A method whose draws are exact.
pub trait Exact: Send + Sync {
    /// The draw of each of `keys`, in pieces.
    fn draw(&self, keys: &[SweepKey], with_states: bool, watch: &Watch) -> Result<Vec<Drawn>>;

    /// Roughly the scalar updates that each variable of a draw costs.
    fn cost(&self) -> u64;

    /// What [`Stats`](crate::Stats) calls the method.
    fn kernel(&self) -> &'static str;
}

impl Sampler {
    pub(super) fn run_exactly(
        &mut self,
        exact: &dyn Exact,
        sweeps: u64,
        mut draws: Option<Draws>,
        watch: &Watch,
    ) -> Result<()> {
        let (n, chains, first) = (self.model().variables(), self.chains(), self.sweeps());
        let mut ran = Ok(());
        while ran.is_ok() && self.sweeps() - first < sweeps {
            let values = n * exact.cost() as usize;
            let in_slice = ((VALUES_IN_SLICE / values).max(1) * self.plan.threads).min(MOST_DRAWS_IN_SLICE);
            let slice = if draws.is_some() {
                ((in_slice / chains).max(1) as u64).saturating_mul(self.thin())
            } else {
                sweeps
            };
            let (from, count) = (self.sweeps(), slice.min(sweeps - (self.sweeps() - first)));
            let steps = self.driver.steps_after(count)?;
            ran = watch.rest().and_then(|()| {
                draws.iter_mut().try_for_each(|draws| self.deliver(from..from + count, draws, watch))
            });
            if ran.is_ok() {
                self.driver.skip_to(steps);
            }
        }
        if self.sweeps() > first {
            self.take_on(self.sweeps() - 1, watch)?;
        }
        ran
    }

    /// Puts the chains in the states that they are drawn in after `sweep`.
    pub(crate) fn take_on(&mut self, sweep: u64, watch: &Watch) -> Result<()> {
        let (n, keys) =
            (self.model().variables(), Vec::from_iter(self.driver.keys.iter().map(|key| key.sweep(sweep))));
        let mut drawn = self.draw(&keys, true, watch)?;
        for (chain, state) in drawn.iter_mut().flat_map(|drawn| drawn.states.chunks_mut(n)).enumerate() {
            self.driver.model.encode(state);
            self.driver.set_state(chain, state)?;
        }
        self.forget_states();
        Ok(())
    }

    fn draw(&mut self, keys: &[SweepKey], with_states: bool, watch: &Watch) -> Result<Vec<Drawn>> {
        let (start, Drawing::Exact(exact)) = (Instant::now(), &self.drawing) else { return Ok(Vec::new()) };
        let drawn = exact.draw(keys, with_states, watch)?;
        self.driver.spend(start.elapsed());
        Ok(drawn)
    }

    /// Makes the draws that are due in `sweeps`.
    fn deliver(&mut self, sweeps: Range<u64>, draws: &mut Draws, watch: &Watch) -> Result<()> {
        let (n, chains, since) = (self.model().variables(), self.chains(), self.counts.since_draw[0]);
        let due =
            (sweeps.start.saturating_add(self.thin() - 1 - since)..sweeps.end).step_by(self.thin() as usize);
        let keys =
            Vec::from_iter(due.flat_map(|sweep| self.driver.keys.iter().map(move |key| key.sweep(sweep))));
        let drawn = self.draw(&keys, draws.states_every > 0, watch)?;
        let all = drawn.iter().flat_map(|drawn| {
            let state = |at: usize| {
                drawn.states.get(at * n..(at + 1) * n).filter(|_| draws.states_every > 0).unwrap_or_default()
            };
            drawn.observables.iter().enumerate().map(move |(at, &observables)| (observables, state(at)))
        });
        for ((observables, state), chain) in all.zip((0..chains).cycle()) {
            (draws.each)(&Draw::new(chain, self.counts.draws[chain], observables, state));
            self.counts.draws[chain] += 1;
        }
        let since = (since + (sweeps.end - sweeps.start)) % self.thin();
        self.counts.since_draw.fill(since);
        Ok(())
    }
}
