//! Draws from the tables that never change. Each depends on its own bits alone, so many draws are made side by side.

use fearless_simd::dispatch;

use super::Blocks;
use crate::chain::blocks::Sums;
use crate::chain::{ChainKey, SweepKey};
use crate::error::Result;
use crate::kernel::tables::add_logs;
use crate::model::{Observables, Value};
use crate::run::{Drawn, Exact};
use crate::spread::spread;
use crate::watch::Watch;

const LANES: usize = 32;
/// A draw weighs about this many values of a variable in the time of one scalar update.
const VALUES_PER_UPDATE: usize = 8;
/// Each thread must have at least this many values to draw, or it would not repay its start.
const VALUES_PER_THREAD: usize = 1 << 15;

impl Blocks {
    /// Draws the components that fit, and then the descendants, in each lane of `states`.
    pub(super) fn draw_settled<const L: usize>(&self, keys: &[SweepKey; L], states: &mut [[Value; L]]) {
        let none = Sums::default();
        for tree in self.plan.exact.iter().zip(&self.sums).chain([(&self.plan.forward, &none)]) {
            self.runner(1).draw(tree, keys, states);
        }
    }

    /// The draw of each of `keys`, in pieces. The plan must be exact.
    fn draw_all(&self, keys: &[SweepKey], with_states: bool) -> Vec<Drawn> {
        let threads = self.budget.threads.min(keys.len() * self.model.variables() / VALUES_PER_THREAD);
        // A few draws of a large model would waste most lanes, and their memory.
        if keys.len() < LANES {
            spread(threads, keys.chunks(1), |keys| self.draw_lanes::<1>(keys, with_states))
        } else {
            spread(threads, keys.chunks(LANES), |keys| self.draw_lanes::<LANES>(keys, with_states))
        }
    }

    /// An exact start for each chain, which has the bits of a sweep that no run reaches.
    pub fn starts(&self, keys: &[ChainKey]) -> Vec<Vec<Value>> {
        let drawn = self.draw_all(&Vec::from_iter(keys.iter().map(|key| key.sweep(u64::MAX))), true);
        drawn.iter().flat_map(|drawn| drawn.states.chunks(self.model.variables())).map(Vec::from).collect()
    }

    fn draw_lanes<const L: usize>(&self, keys: &[SweepKey], with_states: bool) -> Drawn {
        let (n, mut logs) = (self.model.variables(), [self.model.constant; L]);
        let mut lanes = vec![[0; L]; n];
        self.draw_settled(&std::array::from_fn(|lane| keys[lane % keys.len()]), &mut lanes);
        dispatch!(self.budget.level, _ => add_logs(&self.model, &lanes, &mut logs));
        let mut states = vec![0; if with_states { keys.len() * n } else { 0 }];
        for (lane, state) in states.chunks_mut(n).enumerate() {
            state.iter_mut().zip(&lanes).for_each(|(value, values)| *value = values[lane]);
            self.model.own_values(state);
        }
        let observe = |log: &f64| Observables { energy: Some(0.0 - log), ..Observables::default() };
        Drawn { observables: logs[..keys.len()].iter().map(observe).collect(), states }
    }
}

impl Exact for Blocks {
    fn draw(&self, keys: &[SweepKey], with_states: bool, _: &Watch) -> Result<Vec<Drawn>> {
        Ok(self.draw_all(keys, with_states))
    }

    fn cost(&self) -> u64 {
        (self.known.values() / self.model.variables() / VALUES_PER_UPDATE).max(1) as u64
    }

    fn kernel(&self) -> &'static str {
        "tables"
    }
}
