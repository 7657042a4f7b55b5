//! Measures what it costs to pass words through a ring to another thread.

use std::time::Instant;

use super::ring::{Consumer, Producer, ring};

const TRIPS: usize = 300;
const BATCH: usize = 256;
/// A thread that shares its core must let the other run.
const SPINS: u32 = 10_000;

/// In nanoseconds.
#[derive(Clone, Copy)]
pub struct RingCosts {
    /// From publishing one word to having read it.
    pub latency: f64,
    /// For each further word.
    pub per_word: f64,
}

impl RingCosts {
    /// Bounces batches of two sizes between two threads, and takes the median trip of each.
    pub fn measure() -> Self {
        let ((mut there, mut at_far_end), (mut back, mut at_home)) = (ring(16 * BATCH), ring(16 * BATCH));
        let sizes = || [1, BATCH].into_iter().flat_map(|size| [size; TRIPS]);
        let mut times: Vec<f64> = std::thread::scope(|scope| {
            scope.spawn(move || {
                for size in sizes() {
                    take(&mut at_far_end, size);
                    give(&mut back, size);
                }
            });
            let trip = |size| {
                let start = Instant::now();
                give(&mut there, size);
                take(&mut at_home, size);
                start.elapsed().as_nanos() as f64 / 2.0
            };
            sizes().map(trip).collect()
        });
        times.chunks_mut(TRIPS).for_each(|times| times.sort_by(f64::total_cmp));
        let (latency, batch) = (times[TRIPS / 2], times[TRIPS + TRIPS / 2]);
        Self { latency, per_word: (batch - latency).max(0.0) / (BATCH - 1) as f64 }
    }
}

fn give(ring: &mut Producer, size: usize) {
    assert_eq!(ring.write(&[0; BATCH][..size]), size, "the ring has room for many batches");
    ring.publish();
}

fn take(ring: &mut Consumer, size: usize) {
    let (mut words, mut spins) = (Vec::with_capacity(size), 0);
    while words.len() < size {
        ring.drain(&mut words);
        spins += 1;
        if spins > SPINS {
            std::thread::yield_now();
        }
    }
}
