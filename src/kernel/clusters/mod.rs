//! Finds clusters. Each kernel splits one chain into parts, which run on the threads of the pool that it is called in.

mod bonds;
mod diagonals;
mod exchange;
mod general;
mod runs;
mod strip;

pub use diagonals::Diagonals;
pub use exchange::Exchange;
pub use general::General;
use rayon::prelude::*;
pub use runs::ByRuns;

use crate::chain::{Bonding, SweepKey};
use crate::model::{Tally, Value};

/// Holds some chains, and takes them through Swendsen and Wang's update.
pub trait ClusterKernel: Send + Sync {
    /// Updates `chain`. With `tallies_first` it gives the tally of the state before, which may cost it next to nothing.
    fn update(
        &mut self,
        chain: usize,
        bonding: &Bonding,
        key: SweepKey,
        tallies_first: bool,
    ) -> Option<Tally>;

    fn tally(&self, chain: usize) -> Tally;

    /// Appends the state of `chain`.
    fn values(&self, chain: usize, values: &mut Vec<Value>);

    fn load(&mut self, chain: usize, state: &[Value]);
}

/// `work` on each of `parts`, side by side if there are several.
fn each<T: Send, R: Send>(parts: Vec<T>, work: impl Fn(T) -> R + Send + Sync) -> Vec<R> {
    match parts.len() {
        ..2 => parts.into_iter().map(work).collect(),
        _ => parts.into_par_iter().with_max_len(1).map(work).collect(),
    }
}
