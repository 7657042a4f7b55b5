//! The kernels of one chain under the sweep schedule. No two vertices of a colour class are neighbours, so its updates
//! may come in any order, or at once.

mod batch;
mod by_vertex;
mod colors;
mod counted;
mod lattice;
mod sparse;
mod spins;
mod stencil;
mod updater;
mod values;

use std::any::Any;
use std::ops::Range;

pub use batch::Share;
pub use by_vertex::ByVertex;
pub use colors::{ColorTables, Colored, Colors, MOST_DEGREE};
pub use lattice::Lattice;
pub use sparse::{Places, Sparse, SparseTables};
pub use spins::{SpinTables, Spins};
pub use stencil::estimate_nanos;
pub use values::Values;

use crate::chain::SweepKey;
use crate::model::{Heat, Tally, Value};

/// One sweep of one of a kernel's chains.
#[derive(Clone, Copy)]
pub struct Sweep {
    pub chain: usize,
    pub key: SweepKey,
    /// Its temperature, if that is not the model's own. It is not negative.
    pub heat: Option<Heat>,
    /// Whether a tally follows it.
    pub is_measured: bool,
}

/// Holds a shard's copies of some chains, and updates runs of positions in them. This lets one shard, which knows
/// only of positions and words, serve every model and layout.
pub trait ClassKernel: Send + Sync {
    /// Comes before the updates of a sweep, or of a part of one.
    fn begin(&mut self, sweep: Sweep);

    /// Updates own `positions`. All earlier classes must be up to date.
    fn update(&mut self, sweep: Sweep, positions: Range<u32>);

    /// Appends the values at `positions`, which are not empty.
    fn pack(&self, chain: usize, positions: Range<u32>, words: &mut Vec<u64>);

    /// Takes what another shard's [`ClassKernel::pack`] gave.
    fn unpack(&mut self, chain: usize, positions: Range<u32>, words: &[u64]);

    /// Appends the values of `vertices`.
    fn values(&self, chain: usize, vertices: Range<usize>, values: &mut Vec<Value>);

    /// Puts `chain` in `state`, and forgets what it has cached of the old one.
    fn load(&mut self, chain: usize, state: &[Value]);

    /// A part of the tally. All shards must take theirs at the same step, and the parts then add up to the whole.
    fn tally(&mut self, chain: usize) -> Tally;

    /// Takes another model with the same edges, if that is of its own type and needs no new tables.
    fn set_model(&mut self, _model: &dyn Any) -> bool {
        false
    }
}
