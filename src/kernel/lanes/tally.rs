//! Exact sums over the edges and vertices of every lane.

use std::sync::{Arc, OnceLock};

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, mask8x32, u8x32};

use crate::graph::{Graph, SweepOrder};
use crate::kernel::LANES;
use crate::model::FixedPoint;

/// Which edges count.
#[derive(Clone, Copy)]
pub enum Pair {
    /// The edges whose ends have the same value.
    Equal,
    /// The edges whose ends are both 1.
    Ones,
}

/// Each edge once. They are listed when the first tally needs them.
#[derive(Clone)]
pub struct Edges {
    graph: Graph,
    pub order: Arc<SweepOrder>,
    /// Without a grid, every edge weighs 1.
    grid: Option<FixedPoint>,
    list: Arc<OnceLock<List>>,
}

struct List {
    ends: Vec<[u32; 2]>,
    /// One for each edge, or one for all.
    weights: Vec<i64>,
    total: i64,
}

impl Edges {
    pub fn new(graph: &Graph, order: &Arc<SweepOrder>, grid: Option<FixedPoint>) -> Self {
        Self { graph: graph.clone(), order: order.clone(), grid, list: Arc::default() }
    }

    fn list(&self) -> List {
        let fixed = || self.graph.edges().map(|(_, _, weight)| self.grid.map_or(1, |grid| grid.fix(weight)));
        let first = fixed().next().unwrap_or(0);
        List {
            ends: self.graph.edges().map(|(u, v, _)| [u, v].map(|end| self.order.positions[end])).collect(),
            weights: if fixed().all(|weight| weight == first) { vec![first] } else { fixed().collect() },
            total: fixed().sum(),
        }
    }

    /// The weight of the edges that count in each lane, and that of all edges.
    pub fn weigh(&self, level: Level, pair: Pair, cells: &[[u8; LANES]]) -> ([i64; LANES], i64) {
        let List { ends, weights, total } = self.list.get_or_init(|| self.list());
        let sums = dispatch!(level, simd => {
            if let [weight] = weights[..] {
                let mut counter = Counter::default();
                for ends in ends.chunks(u8::MAX.into()) {
                    let mut counts = u8x32::splat(simd, 0);
                    for &ends in ends {
                        counts -= counts_in(simd, pair, cells, ends).to_vector().cast_unsigned();
                    }
                    counter.add(counts);
                }
                counter.0.map(|count| i64::from(count) * weight)
            } else {
                let mut bins = Bins::new();
                for (&ends, &weight) in ends.iter().zip(weights) {
                    bins.add(counts_in(simd, pair, cells, ends), weight);
                }
                bins.sums()
            }
        });
        (sums, *total)
    }
}

#[inline(always)]
fn counts_in<S: Simd>(simd: S, pair: Pair, cells: &[[u8; LANES]], [u, v]: [u32; 2]) -> mask8x32<S> {
    let (u, v) = (u8x32::simd_from(simd, cells[u as usize]), u8x32::simd_from(simd, cells[v as usize]));
    match pair {
        Pair::Equal => u.simd_eq(v),
        Pair::Ones => (u & v).simd_eq(1),
    }
}

/// The vertices that have `value`, in each lane.
pub fn count(level: Level, cells: &[[u8; LANES]], value: u8) -> [i64; LANES] {
    let mut counter = Counter::default();
    dispatch!(level, simd => {
        for cells in cells.chunks(u8::MAX.into()) {
            let mut counts = u8x32::splat(simd, 0);
            for cells in cells {
                counts -= u8x32::simd_from(simd, *cells).simd_eq(value).to_vector().cast_unsigned();
            }
            counter.add(counts);
        }
    });
    counter.0.map(i64::from)
}

/// The `weights` of the vertices whose value is 1 in each lane, and those of all vertices.
pub fn weigh_ones(
    level: Level,
    cells: &[[u8; LANES]],
    weights: impl Iterator<Item = i64>,
) -> ([i64; LANES], i64) {
    let (mut bins, mut total) = (Bins::new(), 0);
    dispatch!(level, simd => {
        for (cells, weight) in cells.iter().zip(weights) {
            bins.add(u8x32::simd_from(simd, *cells).simd_eq(1), weight);
            total += weight;
        }
    });
    (bins.sums(), total)
}

#[derive(Default)]
struct Counter([u32; LANES]);

impl Counter {
    #[inline(always)]
    fn add<S: Simd>(&mut self, counts: u8x32<S>) {
        self.0
            .iter_mut()
            .zip(<[u8; LANES]>::from(counts))
            .for_each(|(total, count)| *total += u32::from(count));
    }
}

/// Sums a 64-bit weight into any set of lanes with four additions: each eight lanes have a bin for each subset.
struct Bins([[i64; 256]; LANES / 8]);

impl Bins {
    fn new() -> Self {
        Self([[0; _]; _])
    }

    #[inline(always)]
    fn add<S: Simd>(&mut self, lanes: mask8x32<S>, weight: i64) {
        for (bins, subset) in self.0.iter_mut().zip(lanes.to_bitmask().to_le_bytes()) {
            bins[usize::from(subset)] += weight;
        }
    }

    /// The upper half of the bins has the last lane. Folding it onto the lower half leaves the others.
    #[inline(always)]
    fn sums(mut self) -> [i64; LANES] {
        let mut sums = [0; LANES];
        for (bins, sums) in self.0.iter_mut().zip(sums.chunks_mut(8)) {
            for (lane, sum) in sums.iter_mut().enumerate().rev() {
                let (without, with) = bins[..2 << lane].split_at_mut(1 << lane);
                *sum = with.iter().sum();
                without.iter_mut().zip(with).for_each(|(without, with)| *without += *with);
            }
        }
        sums
    }
}
