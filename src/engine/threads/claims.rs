//! Counters from which two neighbouring workers claim the chunks of work that lie between them.
//!
//! In a stage both claim until they are refused, so a counter rises by the chunks and two more, and never needs resetting. Neither
//! goes on to the next stage before it has heard that the other has ended this one, which the other says after its last claim.

use crossbeam::utils::CachePadded;

use super::sync::{AtomicUsize, Ordering};

/// A counter between each worker and the next. They wrap.
pub struct Claims(Box<[CachePadded<AtomicUsize>]>);

impl Claims {
    /// For workers that have claimed nothing yet.
    pub fn new(workers: usize) -> Self {
        Self((1..workers).map(|_| CachePadded::new(AtomicUsize::new(0))).collect())
    }

    /// Claims one of the `chunks` between the worker `lower` and the next, if any is left. The caller keeps `start`, the counter's
    /// value when the stage began.
    #[inline]
    pub fn claim(&self, lower: usize, start: &mut usize, chunks: usize) -> bool {
        // The counter guards no data. That each addition sees the one before is enough to give every chunk to one worker.
        let is_granted = self.0[lower].fetch_add(1, Ordering::Relaxed).wrapping_sub(*start) < chunks;
        if !is_granted {
            *start = start.wrapping_add(chunks + 2);
        }
        is_granted
    }
}
