//! The seam between a shard, which deals with its peers, and the code that resolves its own updates.

use std::any::Any;
use std::sync::Arc;

use super::agenda::Chunk;
use super::ghosts::{Ghosts, Window};
use super::layout::Layout;
use super::post::{Post, Update};
use crate::chain::{ChainKey, Step};
use crate::engine::Contention;
use crate::model::{Heat, Tally, Value};

/// What a kernel may see of its shard.
pub struct Scene<'a> {
    pub(super) layout: &'a Layout,
    pub(super) chain: ChainKey,
    pub(super) chunk: &'a Chunk,
    pub(super) ghosts: &'a Ghosts,
}

impl Scene<'_> {
    /// The random bits of the step with `index`, which is in this sweep or an earlier one.
    #[inline]
    pub(super) fn step(&self, index: u32) -> Step {
        let (n, sweep_start) = (self.layout.n as u32, self.chunk.base_index - self.chunk.base);
        match index.checked_sub(sweep_start) {
            Some(position) => self.chunk.key.step(position),
            None => {
                self.chain.sweep(self.chunk.sweep - u64::from(sweep_start / n - index / n)).step(index % n)
            }
        }
    }
}

/// Makes the kernel of a shard, given its number.
pub type KernelMaker<K> = Arc<dyn Fn(usize) -> K + Send + Sync>;

/// Resolves a shard's own updates in step order, a window at a time.
pub trait Kernel: Send + Sync + 'static {
    /// One chain's values, as this shard holds them.
    type State: Send + Sync + 'static;

    /// Stores a whole state.
    fn load(&self, values: &[Value]) -> Self::State;

    /// The value of an own vertex.
    fn value(&self, state: &Self::State, vertex: usize) -> Value;

    /// The share of `vertices`, which are the shard's own, in the tally. No ghost is pending.
    fn tally(&self, state: &mut Self::State, vertices: impl Iterator<Item = usize>) -> Tally;

    /// Changes the temperature, which is not negative.
    fn set_heat(&mut self, heat: Heat);

    /// Takes another model with the same edges, if that is of its own type and needs no new tables.
    fn set_model(&mut self, _model: &dyn Any) -> bool {
        false
    }

    /// Starts on a chunk, in which the shard has the updates `own`.
    fn open(&mut self, state: &mut Self::State, chunk: &Chunk, own: &[u64]);

    /// Starts on the chunk's next window, and gives the offsets of its first and last update.
    fn next_window(&mut self) -> Option<(u32, u32)>;

    /// Passes the state's cells on to [`Ghosts::open_window`].
    fn catch_up(
        &mut self,
        state: &mut Self::State,
        ghosts: &mut Ghosts,
        chunk: &Chunk,
        window: Window,
        post: &mut impl Post,
    );

    /// Resolves the rest of the window. Returns false if an update cannot be resolved yet. `has_waited` says
    /// that the first update was counted as a wait.
    fn resolve(
        &mut self,
        state: &mut Self::State,
        scene: &Scene,
        has_waited: bool,
        count: &mut Contention,
    ) -> bool;

    /// The offset of the first update that is not resolved, or `u32::MAX`.
    fn resolved_before(&self) -> u32;

    /// The outcome of a resolved update of the open chunk.
    fn outcome(&self, state: &Self::State, update: Update) -> Value;
}
