//! Finds the neighbours of a lattice's vertex from its number.

use std::hint::select_unpredictable;
use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{u32x8, u64x8};

use crate::graph::{Graph, Tiling, prefetch};
use crate::kernel::vertices::halves;
use crate::model::Slot;

/// The quick loop serves up to this many strides. With more, most vertices are at the edge anyway.
pub const MOST_STRIDES: usize = 4;
/// With more axes, a sum of cells could no longer be told from a flag.
const MOST_AXES: usize = 15;
/// Added to the place of a vertex at the edge, this takes it beyond every inner one.
const AT_EDGE: u32 = 1 << 31;

#[derive(Clone, Copy)]
struct Axis {
    stride: u32,
    side: u32,
    /// Whether its last vertex is joined to its first. Along a side of 2, that makes a second bond between the same two.
    wraps: bool,
}

/// A grid, a torus or a triangular lattice. A vertex is at the *edge* if it is first or last along any axis. Any other is
/// *inner*, and its neighbours are each stride above and below it.
#[derive(Clone)]
pub struct Stencil {
    /// The axes whose side is at least 2. The last changes fastest.
    axes: Vec<Axis>,
    /// In descending order. A triangular lattice has its diagonal first, and then the stride of each axis.
    strides: Vec<usize>,
    /// For each axis but the first, whose edges are the two ends of the cells.
    tests: Vec<EdgeTest>,
}

impl Stencil {
    /// The stencil of a generated lattice, unless it is of another kind. With `doubles`, a side of 2 has two bonds.
    pub fn of(graph: &Graph, doubles: bool) -> Option<Self> {
        let shape = graph.shape().filter(|shape| !shape.has_second_neighbors)?;
        let (wraps, has_diagonal) = match shape.tiling {
            Tiling::Grid => (false, false),
            Tiling::Torus => (true, false),
            Tiling::Triangular if shape.sides.iter().all(|&side| side > 2) => (true, true),
            Tiling::Triangular | Tiling::Honeycomb | Tiling::Kagome => return None,
        };
        let (mut axes, mut stride) = (Vec::new(), graph.vertex_count());
        for &side in shape.sides.iter().filter(|&&side| side > 1) {
            stride /= side;
            axes.push(Axis {
                stride: stride as u32,
                side: side as u32,
                wraps: wraps && (side > 2 || doubles),
            });
        }
        let strides = || axes.iter().map(|axis| axis.stride as usize);
        let strides = has_diagonal.then(|| strides().sum()).into_iter().chain(strides()).collect();
        let tests = axes.iter().skip(1).map(|&axis| EdgeTest::new(axis, graph.vertex_count())).collect();
        (1..=MOST_AXES).contains(&axes.len()).then_some(Self { axes, strides, tests })
    }

    pub(super) fn strides(&self) -> &[usize] {
        &self.strides
    }

    /// The bonds of an inner vertex.
    pub fn degree(&self) -> usize {
        2 * self.strides.len()
    }

    /// The number of bonds between two neighbours that are so far apart.
    pub(super) fn bonds(&self, distance: usize) -> usize {
        1 + usize::from(
            self.axes.iter().any(|axis| axis.side == 2 && axis.wraps && axis.stride as usize == distance),
        )
    }

    /// The share of the vertices that the quick loop serves.
    pub fn inner_share(&self) -> f64 {
        let shares = self.axes.iter().map(|axis| f64::from(axis.side - 2) / f64::from(axis.side));
        if self.strides.len() <= MOST_STRIDES { shares.product() } else { 0.0 }
    }

    /// Calls `each` with the other end that every bond of `vertex` has on a torus, and with whether an open boundary cuts it off.
    #[inline(always)]
    pub(super) fn for_each_bond(&self, vertex: usize, mut each: impl FnMut(usize, bool)) {
        let (mut rest, mut diagonal) = (vertex as u32, [0, 0]);
        for &Axis { stride, side, wraps } in &self.axes {
            let (place, around) = (rest / stride, (side - 1) * stride);
            rest %= stride;
            let (is_first, is_last) = (place == 0, place == side - 1);
            let steps = [
                select_unpredictable(is_first, around, stride.wrapping_neg()),
                select_unpredictable(is_last, around.wrapping_neg(), stride),
            ];
            for ((step, is_cut), diagonal) in steps.into_iter().zip([is_first, is_last]).zip(&mut diagonal) {
                each((vertex as u32).wrapping_add(step) as usize, !wraps & is_cut);
                *diagonal = step.wrapping_add(*diagonal);
            }
        }
        if self.strides.len() > self.axes.len() {
            diagonal.into_iter().for_each(|step| each((vertex as u32).wrapping_add(step) as usize, false));
        }
    }

    /// Writes the *place* of each of `steps`, eight at a time. That of an inner vertex is its number less the longest stride,
    /// and any other is beyond all of those.
    #[inline(always)]
    pub(super) fn places<S: Simd>(&self, simd: S, steps: &[u64], places: &mut [u32]) {
        let (reach, tests) = (self.strides[0] as u32, &self.tests[..]);
        for (&steps, places) in steps.as_chunks().0.iter().zip(places.as_chunks_mut::<8>().0) {
            let vertices = halves(u64x8::simd_from(simd, steps)).1;
            let mut found = vertices - reach;
            for test in tests {
                let may_be_edge = ((vertices + test.stride) * test.multiplier).simd_le(test.limit);
                found |= may_be_edge.to_vector().bitcast::<u32x8<S>>() & AT_EDGE;
            }
            *places = found.into();
        }
    }

    /// The runs of inner vertices among `vertices`, ascending.
    pub(super) fn inner_runs(&self, vertices: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let (last, others) = self.axes.split_last().expect("there is an axis");
        let side = last.side as usize;
        let is_inner = |&start: &usize| {
            others.iter().all(|axis| (1..axis.side - 1).contains(&(start as u32 / axis.stride % axis.side)))
        };
        let lines = (vertices.start / side * side..vertices.end).step_by(side).filter(is_inner);
        lines
            .map(move |start| vertices.start.max(start + 1)..vertices.end.min(start + side - 1))
            .filter(|run| !run.is_empty())
    }
}

/// Tells without a division, and in 32 bits, that a vertex is not at the edge of one axis.
///
/// With the period `p = stride * side`, it is at the edge if `a mod p < 2 * stride`, where `a = vertex + stride`. For
/// `m = ceil(2^32 / p)`, the product `a * m` is `(a mod p) * m` plus less than `a`, modulo 2^32 (after Lemire, Kaser and Kurz,
/// 2019). So at the edge it is under a limit, as it is for a few inner vertices too.
#[derive(Clone, Copy)]
struct EdgeTest {
    stride: u32,
    multiplier: u32,
    limit: u32,
}

impl EdgeTest {
    /// For a lattice of `n` vertices.
    fn new(Axis { stride, side, .. }: Axis, n: usize) -> Self {
        let multiplier = (1u64 << u32::BITS).div_ceil((stride * side).into());
        let limit = 2 * u64::from(stride) * multiplier + n as u64 + u64::from(stride);
        Self { stride, multiplier: multiplier as u32, limit: limit.try_into().unwrap_or(u32::MAX) }
    }
}

/// The cells of a lattice with `N` strides, as the quick loop holds them. All the slices are equally long, and indexed by
/// [place](Stencil::places), so one comparison shows that a vertex is inner and that all its cells exist.
pub(super) struct Inner<'a, S, const N: usize> {
    own: &'a [S],
    /// The neighbours below and above, for each stride.
    around: [[&'a [S]; 2]; N],
}

impl<'a, S: Slot, const N: usize> Inner<'a, S, N> {
    /// There is none if the stencil has no inner vertex, or another number of strides.
    #[inline(always)]
    pub fn of(stencil: &Stencil, cells: &'a [S]) -> Option<Self> {
        let mut strides: [usize; N] = stencil.strides[..].try_into().ok()?;
        // It is 1 already, but as a constant it saves two registers.
        strides[N - 1] = 1;
        let (reach, len) = (strides[0], cells.len().checked_sub(2 * strides[0])?);
        let own = &cells[reach..][..len];
        let mut around = [[own; 2]; N];
        for (around, stride) in around.iter_mut().zip(strides) {
            *around = [&cells[reach - stride..][..len], &cells[reach + stride..][..len]];
        }
        Some(Self { own, around })
    }

    #[inline(always)]
    pub fn prefetch(&self, place: u32) {
        let place = (place & !AT_EDGE) as usize;
        prefetch(self.own.as_ptr().wrapping_add(place));
        for cells in self.around[..N - 1].as_flattened() {
            prefetch(cells.as_ptr().wrapping_add(place));
        }
    }

    /// The slot of an inner vertex, and the sum of its neighbours' cells with any flags. Without `FLAGS` the sum fits a byte,
    /// which saves widening each cell.
    #[inline(always)]
    pub fn read<const FLAGS: bool>(&self, place: usize) -> Option<(&'a S, usize)> {
        let (slot, mut sum) = (self.own.get(place)?, 0);
        for cells in self.around.as_flattened() {
            sum += Into::<usize>::into(cells[place].get());
        }
        sum &= if FLAGS { usize::MAX } else { u8::MAX.into() };
        Some((slot, sum))
    }
}
