//! Finds the neighbours of a lattice's vertex from its number.

use std::ops::Range;

use crate::graph::{Graph, Tiling};
use crate::model::Slot;

/// The quick loop serves up to this many strides. With more, most vertices are at the edge anyway.
pub const MOST_STRIDES: usize = 4;
/// With more axes, a sum of cells could no longer be told from a flag.
const MOST_AXES: usize = 15;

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
    /// Those with a side of at least 2. The last changes fastest.
    axes: Vec<Axis>,
    /// In descending order. A triangular lattice has its diagonal first, and then the stride of each axis.
    strides: Vec<usize>,
}

impl Stencil {
    /// The stencil of a generated lattice, unless it is of another kind. With `doubles`, a side of 2 has two bonds.
    pub fn of(graph: &Graph, doubles: bool) -> Option<Self> {
        let shape = graph.shape()?;
        let (wraps, has_diagonal) = match shape.tiling {
            Tiling::Grid => (false, false),
            Tiling::Torus => (true, false),
            Tiling::Triangular if shape.sides.iter().all(|&side| side > 2) => (true, true),
            Tiling::Triangular | Tiling::Honeycomb => return None,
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
        (1..=MOST_AXES).contains(&axes.len()).then_some(Self { axes, strides })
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

    /// Calls `each` with the other end of every bond of `vertex`, and with `None` for each that an open boundary cuts off.
    #[inline(always)]
    pub(super) fn for_each_bond(&self, vertex: usize, mut each: impl FnMut(Option<usize>)) {
        let (mut rest, mut diagonal) = (vertex as u32, [0, 0]);
        for &Axis { stride, side, wraps } in &self.axes {
            let (place, around) = (rest / stride, (side - 1) * stride);
            rest %= stride;
            let (is_first, is_last) = (place == 0, place == side - 1);
            let steps = [
                if is_first { around } else { stride.wrapping_neg() },
                if is_last { around.wrapping_neg() } else { stride },
            ];
            for ((step, is_cut), diagonal) in steps.into_iter().zip([is_first, is_last]).zip(&mut diagonal) {
                each((wraps || !is_cut).then_some((vertex as u32).wrapping_add(step) as usize));
                *diagonal = step.wrapping_add(*diagonal);
            }
        }
        if self.strides.len() > self.axes.len() {
            diagonal.into_iter().for_each(|step| each(Some((vertex as u32).wrapping_add(step) as usize)));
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

/// Tells without a division whether a vertex is at the edge of one axis.
///
/// With the period `p = stride * side`, it is if `(vertex + stride) mod p < 2 * stride`. For `m = ceil(2^64 / p)`, the product
/// `a * m` modulo 2^64 is `(a mod p) * m` plus less than `m`, as long as `a + p < 2^32` (Lemire, Kaser and Kurz, 2019).
#[derive(Clone, Copy, Default)]
struct EdgeTest {
    multiplier: u64,
    /// The stride times the multiplier, and twice that.
    offset: u64,
    limit: u64,
}

/// A stencil of `N` strides, as the quick loop holds it.
pub(super) struct Inner<const N: usize> {
    pub strides: [usize; N],
    /// For each axis but the first, whose edges are the two ends of the cells.
    tests: [EdgeTest; N],
}

impl<const N: usize> Inner<N> {
    /// If the stencil has no inner vertex, or another number of strides, every vertex counts as being at the edge.
    #[inline(always)]
    pub fn of(stencil: &Stencil) -> Self {
        let mut inner = Self { strides: [u32::MAX as usize / 4; N], tests: [EdgeTest::default(); N] };
        if stencil.strides.len() == N && stencil.axes.iter().all(|axis| axis.side > 2) {
            inner.strides.copy_from_slice(&stencil.strides);
            for (test, &Axis { stride, side, .. }) in inner.tests.iter_mut().zip(&stencil.axes[1..]) {
                let multiplier = u64::MAX / u64::from(stride * side) + 1;
                let offset = multiplier * u64::from(stride);
                *test = EdgeTest { multiplier, offset, limit: 2 * offset };
            }
        }
        inner
    }

    /// The cell of an inner vertex and the sum of its neighbours' cells, both with their flags.
    #[inline(always)]
    pub fn read<S: Slot>(&self, cells: &[S], vertex: usize) -> Option<(usize, usize)> {
        for test in &self.tests[..N - 1] {
            if (vertex as u64).wrapping_mul(test.multiplier).wrapping_add(test.offset) < test.limit {
                return None;
            }
        }
        let reach = self.strides[0];
        let near = cells.get(vertex.checked_sub(reach)?..)?.get(..=2 * reach)?;
        let cell = |at: usize| -> usize { near[at].get().into() };
        // The last stride is 1.
        let far: usize =
            self.strides[..N - 1].iter().map(|stride| cell(reach - stride) + cell(reach + stride)).sum();
        Some((cell(reach), far + cell(reach - 1) + cell(reach + 1)))
    }
}
