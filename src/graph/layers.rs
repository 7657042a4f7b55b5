//! The weights of a graph in two layers, where every vertex of one layer has an edge to every vertex of the other.
//!
//! A restricted Boltzmann machine gets new weights at every step of its training, and its kernel reads them as a matrix. So a
//! graph can keep just that matrix, and write out its rows only if something asks for them.

use std::sync::{Arc, OnceLock};

use super::{Graph, check_room};
use crate::error::Result;

/// A weight for each entry of a graph's rows.
pub(super) struct RowWeights {
    rows: OnceLock<Vec<f64>>,
    /// What the rows are to be written from, if they were not given.
    matrix: Option<Layered<Arc<Vec<f64>>>>,
}

impl RowWeights {
    pub fn shared(rows: Vec<f64>) -> Arc<Self> {
        Arc::new(Self { rows: rows.into(), matrix: None })
    }

    #[inline]
    pub fn rows(&self) -> &[f64] {
        self.rows
            .get_or_init(|| self.matrix.as_ref().map_or_else(Vec::new, |matrix| matrix.borrowed().rows()))
    }
}

/// The weights from a graph's first layer to its second.
#[derive(Clone, Copy)]
pub(crate) struct Layered<N> {
    /// The vertices in each layer.
    pub sizes: [usize; 2],
    /// A row for each vertex of the first layer. A weight is `scale` times its number.
    pub numbers: N,
    pub scale: f64,
}

impl Layered<Arc<Vec<f64>>> {
    fn borrowed(&self) -> Layered<&[f64]> {
        Layered { sizes: self.sizes, numbers: &self.numbers, scale: self.scale }
    }
}

impl Layered<&[f64]> {
    /// The weights of `vertex`, in the order of its neighbours.
    #[inline(always)]
    pub fn weights_of(&self, vertex: usize) -> impl Iterator<Item = f64> {
        let [first, second] = self.sizes;
        let (start, stride, len) =
            if vertex < first { (vertex * second, 1, second) } else { (vertex - first, second, first) };
        (0..len).map(move |at| self.scale * self.numbers[start + at * stride])
    }

    fn rows(&self) -> Vec<f64> {
        let mut rows = Vec::with_capacity(2 * self.numbers.len());
        (0..self.sizes[0] + self.sizes[1]).for_each(|vertex| rows.extend(self.weights_of(vertex)));
        rows
    }
}

impl Graph {
    /// A copy of this graph, which must be two fully joined layers, with the weights of `matrix`.
    pub(crate) fn with_layers(&self, matrix: Layered<Arc<Vec<f64>>>) -> Result<Self> {
        check_room(self.targets.len() * size_of::<f64>())?;
        let weights = RowWeights { rows: OnceLock::new(), matrix: Some(matrix) };
        Ok(Self { weights: Some(weights.into()), ..self.clone() })
    }

    /// The weights as a matrix, if the graph has weights, two layers and no other edges.
    pub(crate) fn layers(&self) -> Option<Layered<&[f64]>> {
        let weights = self.weights.as_ref().filter(|_| self.is_whole())?;
        if let Some(matrix) = &weights.matrix {
            return Some(matrix.borrowed());
        }
        let second = self.span(0).len();
        let first = self.vertex_count() - second;
        let is_complete = |vertex| self.span(vertex).len() == second && self.row(vertex)[0] as usize == first;
        (second > 0 && self.edge_count() == first * second && (0..first).all(is_complete)).then(|| Layered {
            sizes: [first, second],
            numbers: &weights.rows()[..first * second],
            scale: 1.0,
        })
    }
}
