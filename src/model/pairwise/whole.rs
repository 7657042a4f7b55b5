//! A pairwise model as a factor graph, for elimination and for the search for a start.

use super::Energies;
use crate::error::Result;
use crate::graph::filled;
use crate::model::{Extent, FactorGraph, Value};

/// The bits of the largest table that elimination could hold in any likely budget of memory.
const BITS_OF_TABLE: f64 = 30.0;
/// A greedy order may be this many times as wide as the one that the search for an order finds, and `SPARE_WIDTH` more.
const GREEDY_EXCESS: f64 = 1.5;
const SPARE_WIDTH: usize = 2;

impl Energies {
    pub(in crate::model) fn extent(&self) -> Extent {
        let (arrays, n) = (&*self.arrays, self.arrays.graph.vertex_count());
        let of_edges: f64 =
            arrays.edges.iter().map(|edge| arrays.table_ranges[edge.table as usize].spread()).sum();
        Extent {
            terms: 2 * (n + arrays.edges.len()),
            entries: arrays
                .unary
                .len()
                .saturating_add(arrays.edges.len().saturating_mul(arrays.values * arrays.values)),
            spread: n as f64 * arrays.unary_range.spread() + of_edges,
        }
    }

    /// False if a quick look at the graph shows that elimination is far out of reach.
    pub(in crate::model) fn may_be_narrow(&self) -> bool {
        let widest = BITS_OF_TABLE / libm::log2(self.arrays.values.max(2) as f64);
        let most = (GREEDY_EXCESS * widest) as usize + SPARE_WIDTH;
        *self.arrays.may_be_narrow.get_or_init(|| self.arrays.graph.is_greedily_within(most))
    }

    /// Whether any table forbids a pair of values.
    pub(in crate::model) fn has_ties(&self) -> bool {
        self.arrays.table_ranges.iter().any(|range| range.forbids)
    }

    /// Each variable, and the ends of each edge, whose energy in `state` is infinite.
    pub(in crate::model) fn forbidden_at(&self, state: &[Value]) -> Vec<Vec<usize>> {
        let vertices = (0..state.len()).filter(|&vertex| self.of_vertex(vertex, state[vertex]).is_infinite());
        let edges = self.edges().iter().filter_map(|&edge| {
            let (u, v) = (edge.first as usize, edge.second as usize);
            self.of_edge(edge, state[u], state[v]).is_infinite().then(|| vec![u, v])
        });
        vertices.map(|vertex| vec![vertex]).chain(edges).collect()
    }

    /// The factors are the variables' own, and then those of the edges.
    pub(in crate::model) fn as_factor_graph(&self) -> Result<FactorGraph> {
        let (arrays, n) = (&*self.arrays, self.arrays.graph.vertex_count());
        let mut graph = FactorGraph::new(&filled(arrays.values, n)?)?;
        (0..n).try_for_each(|vertex| graph.add_energies(&[vertex], arrays.unary(vertex)).map(drop))?;
        let mut first_factor = vec![None; arrays.table_ranges.len()];
        for (edge, number) in arrays.edges.iter().zip(n..) {
            let scope = [edge.first as usize, edge.second as usize];
            match *first_factor[edge.table as usize].get_or_insert(number) {
                first if first < number => graph.repeat_factor(first, &scope),
                _ => graph.add_energies(&scope, arrays.table(edge.table)),
            }?;
        }
        Ok(graph)
    }
}
