//! A graph's rows in the order in which lanes visit them.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::u8x32;

use super::subsets::{LaneWeight, Plane, add_planes, subset};
use crate::graph::{Graph, SweepOrder};
use crate::kernel::{BATCH_ROWS, LANES, Row};

/// [`Vertices::sum_fields`] takes this many neighbours at a time.
pub const GROUP: usize = 4;
/// A signed byte can count the neighbours in this many groups.
const COUNTED_GROUPS: usize = i8::MAX as usize / GROUP;
/// With more edges, the sums of subsets would take longer to fetch than they save.
const MOST_EDGES_WITH_SUBSETS: usize = 1 << 20;

/// One vertex.
pub struct Vertex<W> {
    terms: Range<u32>,
    pub base: W,
    /// Its position, less that of its batch.
    pub row: u8,
}

impl<W> Vertex<W> {
    /// Its range among the neighbours and weights.
    #[inline(always)]
    pub fn terms(&self) -> Range<usize> {
        self.terms.start as usize..self.terms.end as usize
    }
}

/// Where a neighbour's row starts among the cells, in words of 8 bytes, which an address can scale. Only
/// [`Vertices::new`] makes one.
#[derive(Clone, Copy)]
pub struct Neighbor(u32);

/// The most vertices whose rows a [`Neighbor`] can name.
pub const MOST_VERTICES: usize = u32::MAX as usize / WORDS;
const WORDS: usize = LANES / 8;

/// Reads the neighbours of vertices from cells that are known to hold them all.
#[derive(Clone, Copy)]
pub struct Reader<'a> {
    neighbors: &'a [Neighbor],
    cells: &'a [[u8; LANES]],
}

impl Reader<'_> {
    /// The values of a vertex's neighbours, `N` at a time. `N` divides the group that the vertices were built with.
    #[inline(always)]
    pub fn rows<W, const N: usize>(self, vertex: &Vertex<W>) -> impl Iterator<Item = [[u8; LANES]; N]> {
        let words = self.cells.as_ptr().cast::<u64>();
        self.neighbors[vertex.terms()].as_chunks::<N>().0.iter().map(move |group| {
            // SAFETY: a neighbour names one of the vertices' rows or the row after them, and `Vertices::reader` has checked
            // that the cells have those. A row of bytes needs no alignment. This vector load is the hot loop of
            // lanes, and a bounds check would double its instructions.
            std::array::from_fn(|at| unsafe { words.add(group[at].0 as usize).cast::<[u8; LANES]>().read() })
        })
    }
}

/// Every vertex. Updates within a colour class commute, so a batch is sorted by degree, which makes the end of
/// the loop over neighbours predictable.
pub struct Vertices<W> {
    /// The colour classes, cut at each multiple of [`BATCH_ROWS`].
    pub batches: Vec<Range<usize>>,
    vertices: Vec<Vertex<W>>,
    neighbors: Vec<Neighbor>,
    /// Empty if `common` is given.
    pub weights: Vec<W>,
    /// The weight of every edge, if they are alike. Without groups, a byte can then count any vertex's neighbours.
    pub common: Option<W>,
    /// For each group, the sums of its subsets. It may be empty.
    planes: Vec<Plane>,
}

impl<W: LaneWeight> Vertices<W> {
    /// `round` gives an edge's integer weight, and `base` a vertex's base from the sum of those. Each vertex's
    /// neighbours are filled up to a multiple of `group` with the row of zeros.
    pub fn new(
        (graph, order, group): (&Graph, &SweepOrder, usize),
        round: impl Fn(f64) -> i64,
        base: impl Fn(usize, i64) -> i64,
    ) -> Self {
        let first = graph.edges().next().map_or(0, |(_, _, weight)| round(weight));
        let is_alike =
            graph.weights().is_none_or(|weights| weights.iter().all(|&weight| round(weight) == first));
        let common =
            (is_alike && (group == GROUP || graph.max_degree() <= i8::MAX as usize)).then(|| W::wrap(first));
        let has_subsets = common.is_none() && group == GROUP && graph.edge_count() <= MOST_EDGES_WITH_SUBSETS;
        let mut rounded = Vec::new();
        let (batches, vertex_at) =
            (order.batches(BATCH_ROWS).collect(), |position: usize| order.vertices[position] as usize);
        assert!(graph.vertex_count() <= MOST_VERTICES && order.vertices.len() == graph.vertex_count());
        let row_at = |position: usize| Neighbor((WORDS * position.min(graph.vertex_count())) as u32);
        let mut all = Self {
            batches,
            vertices: Vec::new(),
            neighbors: Vec::new(),
            weights: Vec::new(),
            common,
            planes: Vec::new(),
        };
        for batch in &all.batches {
            let mut positions: Vec<usize> = batch.clone().collect();
            positions.sort_by_key(|&position| graph.span(vertex_at(position)).len());
            for position in positions {
                let (vertex, start) = (vertex_at(position), all.neighbors.len());
                rounded.clear();
                rounded.extend(graph.neighbors(vertex).map(|(_, weight)| round(weight)));
                all.neighbors.extend(
                    graph.row(vertex).iter().map(|&other| row_at(order.positions[other as usize] as usize)),
                );
                let end = all.neighbors.len().next_multiple_of(group);
                all.neighbors.resize(end, row_at(graph.vertex_count()));
                rounded.resize(end - start, 0);
                if common.is_none() {
                    all.weights.extend(rounded.iter().copied().map(W::wrap));
                }
                if has_subsets {
                    rounded.as_chunks().0.iter().for_each(|&group| add_planes::<W>(&mut all.planes, group));
                }
                let (base, row) =
                    (W::wrap(base(vertex, rounded.iter().sum())), (position - batch.start) as u8);
                all.vertices.push(Vertex { terms: start as u32..end as u32, base, row });
            }
        }
        all
    }

    /// The vertices, batch by batch.
    pub fn all(&self) -> &[Vertex<W>] {
        &self.vertices
    }

    /// What all fields take, roughly, in half cycles.
    pub fn cost_of_summing(&self) -> usize {
        let each = if self.common.is_some() {
            3
        } else if self.planes.is_empty() {
            6
        } else {
            4
        };
        8 * self.vertices.len() + each * self.neighbors.len()
    }

    /// The position and weight of each neighbour of `vertex`.
    #[inline(always)]
    pub fn terms(&self, vertex: &Vertex<W>) -> impl Iterator<Item = (usize, W)> {
        let (weights, common) = (self.weights.get(vertex.terms()).unwrap_or_default(), self.common);
        (self.neighbors[vertex.terms()].iter().enumerate())
            .map(move |(at, neighbor)| (neighbor.0 as usize / WORDS, common.unwrap_or_else(|| weights[at])))
    }

    /// Gives each vertex of `batch` its base, plus the weights of its neighbours that are 1.
    #[inline(always)]
    pub fn sum_fields<S: Simd>(
        &self,
        simd: S,
        batch: &[Vertex<W>],
        cells: &[[u8; LANES]],
        fields: &mut [Row<W>],
    ) {
        let (reader, weights, common) = (self.reader(cells), &self.weights[..], self.common);
        if let Some(weight) = common {
            for vertex in batch {
                let (mut sum, mut groups) = (vertex.base.splat(simd), reader.rows(vertex));
                for _ in 0..vertex.terms().len() / (GROUP * COUNTED_GROUPS) {
                    sum = weight.add_times(sum, count(simd, groups.by_ref().take(COUNTED_GROUPS)));
                }
                fields[usize::from(vertex.row)] = W::store(weight.add_times(sum, count(simd, groups)));
            }
        } else if !self.planes.is_empty() {
            for vertex in batch {
                let (terms, each) = (vertex.terms(), size_of::<W>());
                let planes = self.planes[terms.start / GROUP * each..].chunks_exact(each);
                let groups = reader.rows(vertex).zip(planes).map(
                    #[inline(always)]
                    |(rows, planes)| (subset(simd, rows), planes),
                );
                fields[usize::from(vertex.row)] =
                    W::store(W::add_subsets(simd, vertex.base.splat(simd), groups));
            }
        } else {
            for vertex in batch {
                let mut sum = vertex.base.splat(simd);
                for (rows, weights) in
                    reader.rows::<W, GROUP>(vertex).zip(weights[vertex.terms()].as_chunks::<GROUP>().0)
                {
                    for (&row, weight) in rows.iter().zip(weights) {
                        sum = W::add_where(sum, weight.splat(simd), row.simd_into(simd));
                    }
                }
                fields[usize::from(vertex.row)] = W::store(sum);
            }
        }
    }

    #[inline(always)]
    pub fn reader<'a>(&'a self, cells: &'a [[u8; LANES]]) -> Reader<'a> {
        assert!(cells.len() > self.vertices.len());
        Reader { neighbors: &self.neighbors, cells }
    }
}

#[inline(always)]
fn count<S: Simd>(simd: S, groups: impl Iterator<Item = [[u8; LANES]; GROUP]>) -> u8x32<S> {
    let mut counts = u8x32::splat(simd, 0);
    for [a, b, c, d] in groups {
        counts += (u8x32::simd_from(simd, a) + u8x32::simd_from(simd, b))
            + (u8x32::simd_from(simd, c) + u8x32::simd_from(simd, d));
    }
    counts
}
