//! Watching and stopping a run from another thread.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

/// A handle that cancels a run and reads its progress. Clones share one state, and work from any thread, a
/// signal handler's or a callback's included.
///
/// ```
/// use foresample::{Control, Error, Graph, Ising, Sampler};
///
/// let control = Control::new();
/// let model = Ising::new(Graph::torus(&[16, 16])?, 0.3)?;
/// let mut sampler = Sampler::builder(&model).control(&control).build()?;
/// let stopped = sampler.sample(1_000_000_000, |_| control.cancel());
/// assert!(matches!(stopped, Err(Error::Cancelled)));
///
/// control.reset();
/// sampler.run(10)?;
/// # Ok::<(), foresample::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Control(Arc<Shared>);

#[derive(Debug, Default)]
struct Shared {
    cancelled: AtomicBool,
    updates: AtomicU64,
}

impl Control {
    /// A handle that is not cancelled.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes the run return [`Error::Cancelled`](crate::Error::Cancelled) within about a tenth of a second.
    /// Draws that were already taken are delivered first.
    pub fn cancel(&self) {
        self.0.cancelled.store(true, Ordering::Relaxed);
    }

    /// Takes back a cancellation, so that the run can go on.
    pub fn reset(&self) {
        self.0.cancelled.store(false, Ordering::Relaxed);
    }

    /// Whether [`Control::cancel`] is in force.
    pub fn is_cancelled(&self) -> bool {
        self.0.cancelled.load(Ordering::Relaxed)
    }

    /// The updates done so far, over all chains.
    pub fn updates(&self) -> u64 {
        self.0.updates.load(Ordering::Relaxed)
    }

    pub(crate) fn add_updates(&self, updates: u64) {
        self.0.updates.fetch_add(updates, Ordering::Relaxed);
    }
}
