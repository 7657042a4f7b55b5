//! The driver for one chain on several processes, its *ranks*.
//!
//! Each rank runs the shards of a range of vertices on a [`Pool`](super::threads::Pool) of its own. Channels
//! between two of its shards are rings, and the others are batched into messages. Rank 0 leads: to the code above it,
//! [`Ranks`] is one more runner. The other ranks serve its requests. Only [`Wire`] knows how a message travels.

mod exchange;
mod leader;
mod link;
#[cfg(feature = "mpi")]
mod mpi;
mod rank;

use std::sync::Arc;

pub(crate) use exchange::Exchange;
pub(crate) use leader::Ranks;
pub(crate) use link::Link;
#[cfg(feature = "mpi")]
pub use mpi::{Mpi, MpiWire};
pub(crate) use rank::{Rank, Settings};

use crate::error::Result;
use crate::graph::Graph;

/// Carries messages between ranks, reliably, and in order between any two. No method waits for a message to
/// be sent or taken, though `receive` may wait for the rest of one that has begun to arrive.
pub trait Wire: Send {
    /// This rank, from 0, and the number of ranks.
    fn place(&self) -> (usize, usize);

    /// Starts `message` on its way to another rank.
    fn send(&mut self, to: usize, message: Vec<u8>);

    /// A message that has arrived, and its sender.
    fn receive(&mut self) -> Option<(usize, Vec<u8>)>;

    /// Whether the wire could be dropped without losing anything that was sent.
    fn is_flushed(&mut self) -> bool;
}

/// One rank's membership in a run. It serves for one sampler.
#[derive(Clone)]
pub struct World(pub(crate) Arc<Exchange>);

impl World {
    /// Joins the ranks that `wire` reaches.
    pub fn new(wire: impl Wire + 'static) -> Self {
        Self(Arc::new(Exchange::new(Box::new(wire))))
    }

    /// Whether this is rank 0, which builds the sampler. The others serve it.
    pub fn leads(&self) -> bool {
        self.0.rank == 0
    }

    /// The number of ranks.
    pub fn ranks(&self) -> usize {
        self.0.ranks
    }

    /// Ends the run on every rank, and waits until all have left. Every rank must call it. A `failure` becomes the
    /// error of rank 0.
    pub fn leave(&self, failure: Option<String>) {
        self.0.leave(failure);
    }
}

impl std::fmt::Debug for World {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "World(rank {} of {})", self.0.rank, self.0.ranks)
    }
}

/// [`Graph::torus`] or [`Graph::grid`] for a sampler across ranks, and for nothing else. Each rank builds only its rows.
pub fn lattice(sides: &[usize], is_periodic: bool) -> Result<Graph> {
    // Its double bonds are weights, which need the whole graph.
    if is_periodic && sides.contains(&2) {
        Graph::torus(sides)
    } else {
        Graph::unbuilt_lattice(sides, is_periodic)
    }
}
