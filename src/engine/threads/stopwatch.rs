//! Times a worker while it computes, and not while it waits.

use std::time::{Duration, Instant};

#[derive(Default)]
pub struct Stopwatch {
    /// When the present stretch of computing began.
    since: Option<Instant>,
    /// The length of the earlier stretches.
    pub busy: Duration,
    /// Whether every stretch is drawn out to twice its length, so that a benchmark has a slow core on any machine.
    pub is_slowed: bool,
}

impl Stopwatch {
    pub fn start(&mut self) {
        self.since = Some(Instant::now());
    }

    pub fn stop(&mut self) {
        let Some(since) = self.since.take() else { return };
        let length = since.elapsed() * (1 + u32::from(self.is_slowed));
        while self.is_slowed && since.elapsed() < length {
            std::hint::spin_loop();
        }
        self.busy += length;
    }

    /// Comes before the worker does anything that another can see.
    #[inline]
    pub fn lap(&mut self) {
        if self.is_slowed && self.since.is_some() {
            self.stop();
            self.start();
        }
    }
}
