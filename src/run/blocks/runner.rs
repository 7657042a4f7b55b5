//! Runs a tree's passes in the arithmetic that it needs, by the kernels or by the reference form.

use fearless_simd::{Level, dispatch};

use crate::chain::SweepKey;
use crate::chain::blocks::{Sums, Tree, Way, reference, with_arithmetic};
use crate::error::Result;
use crate::graph::{check_room, zeros};
use crate::kernel::tables::{self, Elimination, Pending, Scratch, Tiling};
use crate::model::{Reduced, Value};
use crate::watch::Watch;

#[derive(Clone, Copy)]
pub struct Runner<'a> {
    pub model: &'a Reduced,
    pub threads: usize,
    pub is_reference: bool,
    pub level: Level,
}

/// A tree with its tiles, and the state that gives the variables outside it.
pub type Ready<'a> = (&'a Tree, &'a Tiling, &'a [Value]);

/// The memory of an elimination, which the next one reuses.
#[derive(Debug, Default)]
pub struct Workspace {
    pub sums: Sums,
    pending: Pending,
    scratch: Scratch,
}

impl<'a> Runner<'a> {
    fn kernel(self, (tree, tiling, state): Ready<'a>) -> Elimination<'a> {
        Elimination { model: self.model, tree, tiling, state, threads: self.threads }
    }

    /// Fills in the tables in the arithmetic of `way`, or as logarithms if weights could underflow.
    pub fn sum(self, ready: Ready, way: Way, room: &mut Workspace, watch: &Watch) -> Result<()> {
        let (Workspace { sums, scratch, .. }, (tree, tiling, state)) = (&mut *room, ready);
        if sums.entries.len() < tree.entries() {
            sums.entries = Vec::new();
            check_room((tree.entries() + tiling.pending()) * size_of::<f64>())?;
            sums.entries = zeros(tree.entries(), watch)?;
        }
        let is_whole = with_arithmetic!(way, A => match self.is_reference {
            true => reference::sum::<A>(self.model, tree, state, sums),
            false => self.kernel(ready).sum::<A>(sums, scratch, watch)?,
        });
        if is_whole { Ok(()) } else { self.sum(ready, Way::Logs, room, watch) }
    }

    /// Calls `each` with every variable of the tree, and its distribution over the values that are left to it.
    pub fn marginals(
        self,
        ready: Ready,
        Workspace { sums, pending, scratch }: &mut Workspace,
        watch: &Watch,
        each: &mut dyn FnMut(u32, &[f64]),
    ) -> Result<()> {
        with_arithmetic!(sums.way, A => self.kernel(ready).marginals::<A>(sums, (pending, scratch), watch, each))
    }

    /// Draws the variables of `tree` in each lane of `states`.
    pub fn draw<const L: usize>(
        self,
        (tree, sums): (&Tree, &Sums),
        keys: &[SweepKey; L],
        states: &mut [[Value; L]],
    ) {
        if !self.is_reference {
            return with_arithmetic!(sums.way, A => {
                dispatch!(self.level, _ => tables::draw::<A, L>((self.model, tree, sums), keys, states))
            });
        }
        for (lane, &key) in keys.iter().enumerate() {
            let mut state = Vec::from_iter(states.iter().map(|values| values[lane]));
            with_arithmetic!(sums.way, A => reference::draw::<A>(self.model, tree, sums, key, &mut state));
            states.iter_mut().zip(state).for_each(|(values, value)| values[lane] = value);
        }
    }
}
