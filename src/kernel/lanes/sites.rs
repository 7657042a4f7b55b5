//! A graph's rows in the order in which lanes visit them.

use std::ops::Range;

use crate::graph::{Graph, SweepOrder};
use crate::kernel::Weight;

/// The most positions whose random bits are drawn together.
pub const BLOCK: usize = 256;

/// One vertex.
pub struct Site<W> {
    pub vertex: u32,
    pub position: u32,
    /// Its range among the neighbours and weights.
    pub terms: Range<u32>,
    pub base: W,
}

/// Every vertex. Updates within a colour class commute, so within a block a class is sorted by degree, which
/// makes the end of the loop over neighbours predictable.
pub struct Sites<W> {
    /// The positions in a block: a multiple of 4.
    pub block: usize,
    pub sites: Vec<Site<W>>,
    pub neighbors: Vec<u32>,
    /// Empty if `common` is given.
    pub weights: Vec<W>,
    /// The weight of every edge, if they are alike and a byte can count any vertex's neighbours.
    pub common: Option<W>,
}

impl<W: Weight> Sites<W> {
    /// `round` gives an edge's integer weight, and `base` a vertex's base from the sum of those.
    pub fn new(
        (graph, order, block): (&Graph, &SweepOrder, usize),
        round: impl Fn(f64) -> i64,
        base: impl Fn(usize, i64) -> i64,
    ) -> Self {
        let first = round(graph.weights().and_then(<[f64]>::first).map_or(1.0, |&weight| weight));
        let is_alike =
            graph.weights().is_none_or(|weights| weights.iter().all(|&weight| round(weight) == first));
        let common = (is_alike && graph.max_degree() <= i8::MAX as usize).then(|| W::wrap(first));
        let mut positions: Vec<u32> = (0..graph.vertex_count() as u32).collect();
        for class in order.class_starts.windows(2) {
            let class = &mut positions[class[0] as usize..class[1] as usize];
            for run in class.chunk_by_mut(|_, &next| !(next as usize).is_multiple_of(block)) {
                run.sort_by_key(|&position| graph.span(order.vertices[position as usize] as usize).len());
            }
        }
        let (mut neighbors, mut weights) = (Vec::with_capacity(2 * graph.edge_count()), Vec::new());
        let site = |position: u32| {
            let (vertex, start) = (order.vertices[position as usize], neighbors.len() as u32);
            let rounded = || graph.neighbors(vertex as usize).map(|(_, weight)| round(weight));
            neighbors.extend_from_slice(graph.row(vertex as usize));
            if common.is_none() {
                weights.extend(rounded().map(W::wrap));
            }
            let base = W::wrap(base(vertex as usize, rounded().sum()));
            Site { vertex, position, terms: start..neighbors.len() as u32, base }
        };
        Self { block, sites: positions.into_iter().map(site).collect(), neighbors, weights, common }
    }
}
