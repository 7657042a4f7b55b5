//! Lets a worker park without missing a change to one of its rings.
//!
//! The sleeper stores its flag and then reads the rings. The waker stores to a ring and then reads the flag.
//! Each has a sequentially consistent fence in between. Whichever fence comes second sees the store before
//! the other, so the sleeper finds the change or the waker finds the flag. An unpark that comes before the
//! park is kept.

use crossbeam::utils::CachePadded;

use super::sync::{AtomicBool, Ordering, Parker, Unparker, fence};

/// Wakes one worker.
pub struct Doorbell {
    armed: CachePadded<AtomicBool>,
    unparker: Unparker,
}

impl Doorbell {
    /// A bell for whoever parks on `parker`.
    pub fn new(parker: &Parker) -> Self {
        Self { armed: CachePadded::new(AtomicBool::new(false)), unparker: parker.unparker().clone() }
    }

    /// Says that the owner is about to park. It must look at its rings once more before it does.
    pub fn arm(&self) {
        self.armed.store(true, Ordering::Relaxed);
        // Pairs with the fence in `ring_all`.
        fence(Ordering::SeqCst);
    }

    /// Says that the owner is awake, which spares others the cost of unparking it.
    pub fn disarm(&self) {
        self.armed.store(false, Ordering::Relaxed);
    }

    /// Wakes the owner if it is seen to be parking. Without a fence this can miss one that is just arming, so
    /// the caller owes a `ring_all` before it stops or waits.
    #[inline]
    pub fn tap(&self) {
        if self.armed.load(Ordering::Relaxed) {
            self.unparker.unpark();
        }
    }

    /// Makes sure that the owners of `bells` see what the caller has stored so far, parked or not.
    pub fn ring_all<'a>(bells: impl Iterator<Item = &'a Self>) {
        // Pairs with the fence in `arm`.
        fence(Ordering::SeqCst);
        bells.for_each(Self::tap);
    }

    /// Wakes the owner, now or at its next park. That wake-up sees what the caller has stored so far.
    pub fn wake(&self) {
        self.unparker.unpark();
    }
}
