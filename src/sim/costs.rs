//! Measures what it costs to move words and cache lines between two threads.

use std::hint::black_box;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use crate::engine::cores::Pin;
use crate::engine::threads::ring::{Consumer, Producer, ring};

const TRIPS: usize = 300;
const BATCH: usize = 256;
/// This many lines are handed over at a time. They fit the second-level cache.
const LINES: usize = 2048;
/// An odd stride that no prefetcher follows, since it wraps at nearly every other step.
const STRIDE: usize = 787;
/// A thread that shares its core must let the other run.
const SPINS: u32 = 10_000;

/// What it costs two real threads to communicate, in nanoseconds.
#[derive(Clone, Copy)]
pub struct Costs {
    /// From publishing one word in a ring to having read it.
    pub latency: f64,
    /// For each further word.
    pub per_word: f64,
    /// For reading a line that the other has written, among many in a scattered order.
    pub per_line: f64,
}

#[derive(Default)]
#[repr(align(64))]
struct Line(AtomicU64);

impl Costs {
    /// Bounces batches of two sizes between two pinned threads, and then has one read the lines that the other writes.
    /// Each figure is a median.
    pub fn measure() -> Self {
        let ((mut there, mut at_far_end), (mut back, mut at_home)) = (ring(16 * BATCH), ring(16 * BATCH));
        let (lines, mut cores) =
            (&Vec::from_iter((0..LINES).map(|_| Line::default())), Pin::choose(2, &[]).into_iter());
        let (home, far, sizes) =
            (cores.next(), cores.next(), || [1, BATCH].into_iter().flat_map(|size| [size; TRIPS]));
        let echo = move || {
            far.into_iter().for_each(Pin::hold);
            for size in sizes() {
                take(&mut at_far_end, size);
                give(&mut back, size);
            }
            for trip in 0..TRIPS as u64 {
                take(&mut at_far_end, 1);
                lines.iter().for_each(|line| line.0.store(trip, Ordering::Relaxed));
                give(&mut back, 1);
            }
        };
        let time = move || {
            home.into_iter().for_each(Pin::hold);
            let mut trip = |size| {
                let start = Instant::now();
                give(&mut there, size);
                take(&mut at_home, size);
                start.elapsed().as_nanos() as f64 / 2.0
            };
            let mut times: Vec<f64> = sizes().map(&mut trip).collect();
            for _ in 0..TRIPS {
                trip(1);
                let start = Instant::now();
                black_box(
                    (0..LINES).map(|at| lines[at * STRIDE % LINES].0.load(Ordering::Relaxed)).sum::<u64>(),
                );
                times.push(start.elapsed().as_nanos() as f64 / LINES as f64);
            }
            times
        };
        let mut times = std::thread::scope(|scope| {
            scope.spawn(echo);
            scope.spawn(time).join().expect("timing does not panic")
        });
        times.chunks_mut(TRIPS).for_each(|times| times.sort_by(f64::total_cmp));
        let [latency, batch, per_line] = [0, 1, 2].map(|figure| times[figure * TRIPS + TRIPS / 2]);
        Self { latency, per_word: (batch - latency).max(0.0) / (BATCH - 1) as f64, per_line }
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
