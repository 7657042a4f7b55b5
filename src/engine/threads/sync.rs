//! The primitives that loom-tests/ swaps for loom's.

pub use std::sync::Arc;
pub use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering, fence};
use std::time::{Duration, Instant};

pub use crossbeam::sync::{Parker, Unparker};
use crossbeam::utils::Backoff;

pub(crate) use crate::graph::prefetch;

/// A worker that has a core of its own spins for so long before it yields. Should another program be on that core, a yield would
/// give it a whole turn of some milliseconds, for which all other workers would then wait.
const SPIN: Duration = Duration::from_micros(400);

/// The part of a wait that comes before parking: spinning, then yielding.
pub struct Patience {
    backoff: Backoff,
    yields: u32,
    began: Option<Instant>,
}

impl Patience {
    /// Allows `yields` more turns than crossbeam's back-off would. With `u32::MAX` it is never time to park. Any other number
    /// but 0 is for a worker with a core of its own.
    pub fn new(yields: u32) -> Self {
        Self { backoff: Backoff::new(), yields, began: None }
    }

    /// Pauses briefly, or returns false if it is time to park.
    pub fn pause(&mut self) -> bool {
        if (1..u32::MAX).contains(&self.yields)
            && self.began.get_or_insert_with(Instant::now).elapsed() < SPIN
        {
            (0..4).for_each(|_| std::hint::spin_loop());
            return true;
        }
        if self.backoff.is_completed() && self.yields < u32::MAX {
            let Some(yields) = self.yields.checked_sub(1) else { return false };
            self.yields = yields;
        }
        self.backoff.snooze();
        true
    }
}
