//! Graphs that hold only some of their rows, for a chain that is spread over several processes.
//!
//! Such a graph keeps the numbering and the counts of the whole. Only the rows that it holds may be read.

use std::ops::Range;
use std::sync::Arc;

use super::Graph;
use super::lattice::Walk;
use crate::error::Result;

/// Gives one row after another of a whole graph, or of a lattice that is not built.
pub struct Rows<'a> {
    graph: &'a Graph,
    vertex: usize,
    walk: Option<Walk<'a>>,
}

impl Rows<'_> {
    #[inline]
    pub fn next_row(&mut self) -> &[u32] {
        self.vertex += 1;
        self.walk.as_mut().map_or_else(|| self.graph.row(self.vertex - 1), Walk::next_row)
    }
}

impl Graph {
    /// The vertices whose rows it holds.
    #[inline]
    pub(crate) fn held(&self) -> Range<usize> {
        self.held.clone()
    }

    /// Whether it is a lattice whose rows are made only as they are asked for.
    pub(crate) fn is_unbuilt(&self) -> bool {
        self.lattice.is_some()
    }

    /// Whether it holds every row.
    pub(crate) fn is_whole(&self) -> bool {
        self.held.len() == self.vertices
    }

    /// The degree of `vertex` if its row is held, and otherwise the largest.
    pub(crate) fn most_neighbors(&self, vertex: usize) -> usize {
        if self.held.contains(&vertex) { self.span(vertex).len() } else { self.max_degree }
    }

    pub(crate) fn rows_from(&self, vertex: usize) -> Rows<'_> {
        Rows { graph: self, vertex, walk: self.lattice.as_ref().map(|lattice| lattice.walk(vertex)) }
    }

    /// A copy of this graph that stores every row. A lattice is built if it was not.
    pub(crate) fn whole(&self) -> Result<Self> {
        self.part(0..self.vertices)
    }

    /// A copy of this graph that stores only the rows of the vertices in `held`.
    pub(crate) fn part(&self, held: Range<usize>) -> Result<Self> {
        if let Some(lattice) = &self.lattice {
            return lattice.build(self, held);
        } else if held == self.held {
            return Ok(self.clone());
        }
        let entries =
            if held.is_empty() { 0..0 } else { self.span(held.start).start..self.span(held.end - 1).end };
        let ends = held.clone().map(|vertex| (self.span(vertex).end - entries.start) as u32);
        let (offsets, targets) =
            ([0].into_iter().chain(ends).collect(), self.targets[entries.clone()].to_vec());
        Ok(self.with_rows(held, offsets, targets, self.weights().map(|weights| weights[entries].to_vec())))
    }

    pub(super) fn with_rows(
        &self,
        held: Range<usize>,
        offsets: Vec<u32>,
        targets: Vec<u32>,
        weights: Option<Vec<f64>>,
    ) -> Self {
        let offsets = Arc::new(if self.regular { Vec::new() } else { offsets });
        Self {
            held,
            offsets,
            targets: Arc::new(targets),
            weights: weights.map(super::RowWeights::shared),
            lattice: None,
            shape: self.shape.clone(),
            dilution: self.dilution.clone(),
            ..*self
        }
    }
}
