//! A sampler whose draws are exact, by elimination or from the past. None depends on the one before, so its sweeps are
//! only counted.

use std::ops::Range;
use std::time::Instant;

use super::{Draws, Sampler};
use crate::chain::SweepKey;
use crate::error::{Error, Result};
use crate::model::{Observables, Value};
use crate::spread::spread;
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

impl Sampler {
    pub(super) fn run_exactly(
        &mut self,
        sweeps: u64,
        mut draws: Option<Draws>,
        goes_on: &mut dyn FnMut() -> bool,
    ) -> Result<()> {
        let (n, chains, first) = (self.model().variables(), self.chains(), self.sweeps());
        let mut ran = Ok(());
        while ran.is_ok() && self.sweeps() - first < sweeps {
            let values = n * self.perfect.as_ref().map_or(1, |perfect| perfect.cost() as usize);
            let in_slice = ((VALUES_IN_SLICE / values).max(1) * self.threads).min(MOST_DRAWS_IN_SLICE);
            let slice = if draws.is_some() {
                ((in_slice / chains).max(1) as u64).saturating_mul(self.thin)
            } else {
                sweeps
            };
            let (from, count) = (self.sweeps(), slice.min(sweeps - (self.sweeps() - first)));
            let steps = self.steps_after(count)?;
            ran = (goes_on() && !self.is_cancelled()).then_some(()).ok_or(Error::Cancelled);
            ran = ran.and_then(|()| {
                draws.iter_mut().try_for_each(|draws| self.deliver(from..from + count, draws, goes_on))
            });
            if ran.is_ok() {
                self.driver.skip_to(steps);
            }
        }
        if self.sweeps() > first {
            self.take_on(self.sweeps() - 1)?;
        }
        ran
    }

    /// Puts the chains in the states that they are drawn in after `sweep`.
    pub(crate) fn take_on(&mut self, sweep: u64) -> Result<()> {
        let (n, keys) =
            (self.model().variables(), Vec::from_iter(self.driver.keys.iter().map(|key| key.sweep(sweep))));
        let mut drawn = self.draw(&keys, true, &mut || true)?;
        for (chain, state) in drawn.iter_mut().flat_map(|drawn| drawn.states.chunks_mut(n)).enumerate() {
            self.driver.model.encode(state);
            self.driver.set_state(chain, state)?;
        }
        self.forget_states();
        Ok(())
    }

    fn draw(
        &mut self,
        keys: &[SweepKey],
        with_states: bool,
        goes_on: &mut dyn FnMut() -> bool,
    ) -> Result<Vec<Drawn>> {
        let (start, model) = (Instant::now(), self.model());
        let drawn = match (&self.perfect, self.blocks()) {
            (Some(perfect), _) => {
                let states = perfect.draw(keys, self.chains(), &mut || _ = goes_on())?;
                let observed = spread(self.threads, states.into_iter(), |mut states| {
                    model.decode(&mut states);
                    Ok(Drawn { observables: vec![model.observe(&states)?], states })
                });
                observed.into_iter().collect::<Result<_>>()?
            }
            (None, blocks) => blocks.map_or(Vec::new(), |blocks| blocks.draw(keys, with_states)),
        };
        self.driver.spend(start.elapsed());
        Ok(drawn)
    }

    /// Makes the draws that are due in `sweeps`.
    fn deliver(
        &mut self,
        sweeps: Range<u64>,
        draws: &mut Draws,
        goes_on: &mut dyn FnMut() -> bool,
    ) -> Result<()> {
        let (n, chains, since) = (self.model().variables(), self.chains(), self.counts.since_draw[0]);
        let due =
            (sweeps.start.saturating_add(self.thin - 1 - since)..sweeps.end).step_by(self.thin as usize);
        let keys =
            Vec::from_iter(due.flat_map(|sweep| self.driver.keys.iter().map(move |key| key.sweep(sweep))));
        let drawn = self.draw(&keys, draws.states_every > 0, goes_on)?;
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
        self.counts.since_draw.fill((since + (sweeps.end - sweeps.start)) % self.thin);
        Ok(())
    }
}
