//! Undirected weighted graphs: storage, generators, the sweep order and partitions.

mod dilution;
mod edges;
mod free;
mod lattice;
mod layers;
mod memory;
mod order;
mod part;
mod partition;
mod prefetch;
mod random;
mod regular;
mod second;
mod sets;
mod shape;
mod sides;
mod weights;
mod width;

use std::ops::Range;
use std::sync::Arc;

pub use dilution::kept_sites;
pub(crate) use edges::EdgeList;
pub(crate) use layers::Layered;
use layers::RowWeights;
pub(crate) use memory::{check_room, filled, with_room, written_blocks, zeros};
pub use order::SweepOrder;
pub(crate) use partition::{cuts_by_work, vertex_ranges};
pub(crate) use prefetch::prefetch;
pub(crate) use sets::Sets;
pub(crate) use shape::{Shape, Tiling};
pub(crate) use weights::gaussians;

use crate::error::{Result, require};

/// The most vertices that a graph may have.
pub(crate) const MAX_VERTICES: usize = 1 << 30;
/// The most edges that a graph may have. Both directions of every edge must fit a 32-bit index.
pub(crate) const MAX_EDGES: usize = (1 << 31) - 1;
/// The largest magnitude of a weight or a field. No sum over a graph can then overflow.
pub(crate) const MAX_WEIGHT: f64 = 1e290;

/// An undirected graph on the vertices `0..n`, with a weight on each edge and no loops.
///
/// A clone shares the storage, so it costs nothing.
///
/// ```
/// use foresample::Graph;
///
/// let path = Graph::from_edges(3, [(0, 1), (1, 2)])?;
/// assert_eq!(path.neighbors(1).collect::<Vec<_>>(), [(0, 1.0), (2, 1.0)]);
/// assert_eq!(Graph::torus(&[8, 8])?.edge_count(), 128);
/// # Ok::<(), foresample::Error>(())
/// ```
#[derive(Clone)]
pub struct Graph {
    vertices: usize,
    edges: usize,
    /// The vertices whose rows are stored: all of them, except in a [`Graph::part`] or an unbuilt lattice.
    held: Range<usize>,
    /// Where each of those rows starts, and then their end. Empty if the graph is regular.
    offsets: Arc<Vec<u32>>,
    /// Each vertex's neighbours in ascending order. The chain sums over them in this order.
    targets: Arc<Vec<u32>>,
    /// A weight for each entry of `targets`, or `None` where every weight is 1.
    weights: Option<Arc<RowWeights>>,
    max_degree: usize,
    /// Whether all degrees are equal, so that a row is found without reading `offsets`.
    regular: bool,
    /// Present in a lattice that is not built.
    lattice: Option<Arc<lattice::Lattice>>,
    shape: Option<Arc<Shape>>,
    dilution: Option<Arc<dilution::Dilution>>,
}

impl Graph {
    /// A graph of `n` vertices whose edges all have weight 1.
    ///
    /// An edge may be listed more than once and in either direction. Loops are dropped.
    pub fn from_edges(n: usize, edges: impl IntoIterator<Item = (usize, usize)>) -> Result<Self> {
        Self::from_weighted_edges(n, edges.into_iter().map(|(u, v)| (u, v, 1.0)))
    }

    /// A graph of `n` vertices with the edges `(u, v, weight)`.
    ///
    /// An edge that is listed several times with one weight is one edge of that weight. Where the weights
    /// differ, they add. Loops are dropped.
    pub fn from_weighted_edges(
        n: usize,
        edges: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<Self> {
        check_size(n as u128, 0)?;
        let mut list = EdgeList::default();
        for (u, v, weight) in edges {
            require!(u < n && v < n, "edge ({u}, {v}) needs vertices below {n}");
            require!(weight.abs() <= MAX_WEIGHT, "edge ({u}, {v}) has weight {weight:e}: {WEIGHT_RULE}");
            list.push(u as u32, v as u32, weight);
        }
        Ok(list.build(n)?.0)
    }

    /// Wraps rows that are already symmetric, sorted and free of loops and repeats.
    fn from_rows(offsets: Vec<u32>, targets: Vec<u32>, weights: Option<Vec<f64>>) -> Self {
        let max_degree = offsets.windows(2).map(|row| (row[1] - row[0]) as usize).max().unwrap_or(0);
        let vertices = offsets.len() - 1;
        let regular = max_degree * vertices == targets.len();
        Self {
            vertices,
            edges: targets.len() / 2,
            held: 0..vertices,
            regular,
            max_degree,
            offsets: Arc::new(if regular { Vec::new() } else { offsets }),
            targets: Arc::new(targets),
            weights: weights
                .filter(|weights| weights.iter().any(|&weight| weight != 1.0))
                .map(RowWeights::shared),
            lattice: None,
            shape: None,
            dilution: None,
        }
    }

    /// The number of vertices.
    #[inline]
    pub fn vertex_count(&self) -> usize {
        self.vertices
    }

    /// The number of edges, each counted once.
    pub fn edge_count(&self) -> usize {
        self.edges
    }

    /// The largest number of neighbours that any vertex has.
    pub fn max_degree(&self) -> usize {
        self.max_degree
    }

    pub(crate) fn mean_degree(&self) -> f64 {
        2.0 * self.edges as f64 / self.vertices as f64
    }

    /// Whether any edge has a weight other than 1.
    pub fn is_weighted(&self) -> bool {
        self.weights.is_some()
    }

    /// The neighbours of `vertex` in ascending order, each with the edge's weight.
    ///
    /// # Panics
    /// If `vertex` is not a vertex of the graph.
    #[inline]
    pub fn neighbors(&self, vertex: usize) -> impl ExactSizeIterator<Item = (usize, f64)> + '_ {
        assert!(vertex < self.vertex_count(), "vertex {vertex} is not in the graph");
        let (targets, weights) = (self.targets.as_slice(), self.weights());
        self.span(vertex).map(move |at| (targets[at] as usize, weights.map_or(1.0, |weights| weights[at])))
    }

    /// Every edge once, as `(u, v, weight)` with `u < v`, in ascending order.
    pub fn edges(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        let stored = self.held().flat_map(move |u| {
            self.neighbors(u).filter(move |&(v, _)| u < v).map(move |(v, weight)| (u, v, weight))
        });
        stored.chain(self.lattice.iter().flat_map(|lattice| lattice.edges()))
    }

    /// Whether the two have the same edges, whatever their weights.
    pub(crate) fn has_edges_of(&self, other: &Self) -> bool {
        self.vertices == other.vertices && self.offsets == other.offsets && self.targets == other.targets
    }

    /// Where the row of `vertex` lies in the targets and the weights.
    #[inline]
    pub(crate) fn span(&self, vertex: usize) -> Range<usize> {
        let row = vertex - self.held.start;
        if self.regular {
            row * self.max_degree..(row + 1) * self.max_degree
        } else {
            self.offsets[row] as usize..self.offsets[row + 1] as usize
        }
    }

    /// Where the edge from `vertex` to its neighbour `other` lies in the targets and the weights.
    pub(crate) fn entry(&self, vertex: usize, other: usize) -> usize {
        self.span(vertex).start + self.row(vertex).partition_point(|&listed| (listed as usize) < other)
    }

    /// The neighbours of `vertex`.
    #[inline]
    pub(crate) fn row(&self, vertex: usize) -> &[u32] {
        &self.targets[self.span(vertex)]
    }

    /// The neighbours of all rows.
    pub(crate) fn targets(&self) -> &[u32] {
        &self.targets
    }

    /// The weights of all rows, or `None` where every weight is 1.
    #[inline]
    pub(crate) fn weights(&self) -> Option<&[f64]> {
        self.weights.as_deref().map(RowWeights::rows)
    }
}

impl std::fmt::Debug for Graph {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Graph({} vertices, {} edges)", self.vertex_count(), self.edge_count())
    }
}

/// The end of a message about a weight or a field that is out of range.
pub(crate) const WEIGHT_RULE: &str = "it must be a number between -1e290 and 1e290";

/// Refuses a graph that is empty or beyond the limits, before any memory is taken for it.
pub(crate) fn check_size(vertices: u128, edges: u128) -> Result<()> {
    require!(vertices > 0, "a graph needs at least one vertex");
    require!(
        vertices <= MAX_VERTICES as u128,
        "{vertices} vertices are more than the limit of {MAX_VERTICES}"
    );
    require!(edges <= MAX_EDGES as u128, "{edges} edges are more than the limit of {MAX_EDGES}");
    Ok(())
}

/// Refuses a graph as [`check_size`] does, and also if there is no memory to make it from a list of its edges.
fn check_room_to_list(vertices: u128, edges: u128) -> Result<()> {
    // A vertex has an offset and a mark. An edge is in the generator's list, in the builder's, and in two rows.
    const BYTES_PER_VERTEX: usize = 8;
    const BYTES_PER_EDGE: usize = 24;
    check_size(vertices, edges)?;
    check_room(BYTES_PER_VERTEX * vertices as usize + BYTES_PER_EDGE * edges as usize)
}
