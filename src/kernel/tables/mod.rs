//! Variable elimination, a tile of entries at a time. Large tables are split among threads.
//!
//! Every entry is formed from the same numbers in the same order as in the reference form, so it has the same bits.

mod down;
mod draw;
mod tiles;
mod up;

pub use down::Pending;
pub use draw::{add_logs, draw};
pub use tiles::Tiling;

use crate::chain::blocks::Tree;
use crate::error::Result;
use crate::model::{Reduced, Value};
use crate::watch::Watch;

/// A step with less work than this is not worth starting threads for.
const LEAST_FOR_THREADS: usize = 1 << 17;

/// Asks the watch once for every so much work of small steps, of which a block's tree seldom has enough.
fn check_after(work: usize, unchecked: &mut usize, watch: &Watch) -> Result<()> {
    *unchecked += work;
    if *unchecked >= LEAST_FOR_THREADS {
        *unchecked = 0;
        watch.check()?;
    }
    Ok(())
}

/// A tree, ready to run.
#[derive(Clone, Copy)]
pub struct Elimination<'a> {
    pub model: &'a Reduced,
    pub tree: &'a Tree,
    pub tiling: &'a Tiling,
    /// It gives the variables that are not eliminated.
    pub state: &'a [Value],
    pub threads: usize,
}

/// The room that one thread needs for one tile.
#[derive(Debug, Default)]
pub struct Scratch {
    /// Where each input's entries for the tile start, at the first value of the step's variable.
    bases: Vec<usize>,
    tile: Vec<f64>,
}
