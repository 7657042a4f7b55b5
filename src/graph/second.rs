//! The bonds between the second neighbours of a lattice.

use std::sync::Arc;

use super::shape::Step;
use super::{Graph, Shape, Tiling, check_room_to_list};
use crate::error::Result;

impl Shape {
    /// The graph that joins each vertex to those at the second shortest distance, and to no others.
    pub fn second_neighbors(&self) -> Result<Graph> {
        let in_plane = |steps: &[([isize; 2], usize, usize)]| {
            Vec::from_iter(steps.iter().map(|(cells, from, to)| Step::new(cells, *from, *to)))
        };
        let steps = match self.tiling {
            Tiling::Grid | Tiling::Torus => self.diagonals(),
            Tiling::Triangular => in_plane(&[([2, 1], 0, 0), ([1, 2], 0, 0), ([1, -1], 0, 0)]),
            Tiling::Honeycomb => {
                in_plane(&[[1, 0], [0, 1], [1, -1]].map(|cells| [(cells, 0, 0), (cells, 1, 1)]).concat())
            }
            Tiling::Kagome => in_plane(&[
                ([0, -1], 0, 1),
                ([-1, 1], 0, 1),
                ([-1, 0], 0, 2),
                ([1, -1], 0, 2),
                ([1, 0], 1, 2),
                ([0, -1], 1, 2),
            ]),
        };
        Graph::tiled(self.tiling, &self.sides, &steps)
    }

    /// Both diagonals of the square of each two axes, or two steps along a chain. A side of 1 is no axis.
    fn diagonals(&self) -> Vec<Step> {
        let axes = Vec::from_iter((0..self.sides.len()).filter(|&axis| self.sides[axis] > 1));
        let step = |moves: &[(usize, isize)]| {
            let mut cells = vec![0; self.sides.len()];
            moves.iter().for_each(|&(axis, by)| cells[axis] = by);
            Step::new(&cells, 0, 0)
        };
        if let [axis] = axes[..] {
            return vec![step(&[(axis, 2)])];
        }
        let pairs = axes.iter().enumerate().flat_map(|(at, &a)| axes[..at].iter().map(move |&b| (a, b)));
        pairs.flat_map(|(a, b)| [1, -1].map(|by| step(&[(a, 1), (b, by)]))).collect()
    }
}

impl Graph {
    /// This lattice with the edges of `second` too, which come from [`Shape::second_neighbors`]. Where a side is so short
    /// that both have an edge, the weights add.
    pub(crate) fn with_second_neighbors(&self, second: &Self) -> Result<Self> {
        check_room_to_list(self.vertices as u128, self.edges as u128 + second.edges as u128)?;
        let (mut first, mut second) = (self.edges().peekable(), second.edges().peekable());
        let merged = std::iter::from_fn(|| {
            let (u, v) =
                [first.peek(), second.peek()].into_iter().flatten().map(|&(u, v, _)| (u, v)).min()?;
            let is_next = |edge: &(usize, usize, f64)| (edge.0, edge.1) == (u, v);
            let both = [first.next_if(is_next), second.next_if(is_next)];
            Some((u, v, both.into_iter().flatten().map(|(_, _, weight)| weight).sum()))
        });
        let shape = self.shape().map(|shape| {
            Arc::new(Shape { counts_bonds: false, has_second_neighbors: true, ..shape.clone() })
        });
        Ok(Self { shape, ..Self::from_weighted_edges(self.vertices, merged)? })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Checks the first and second neighbours of a 6 x 7 lattice against the distances between points in the plane. The
    /// angle between its axes has this `cosine`, and the vertices of a cell lie at `basis`.
    fn assert_are_the_nearest(graph: Graph, cosine: f64, basis: &[[f64; 2]], degrees: [usize; 2]) {
        let shape = graph.shape().unwrap();
        let place = |vertex: usize| {
            let (cell, [a, b]) = (vertex / basis.len(), basis[vertex % basis.len()]);
            [(cell / 7) as f64 + a, (cell % 7) as f64 + b]
        };
        let images: &[f64] = if shape.tiling == Tiling::Grid { &[0.0] } else { &[-1.0, 0.0, 1.0] };
        let distance = |u: usize, v: usize| {
            let shifts = images.iter().flat_map(|i| images.iter().map(move |j| (6.0 * i, 7.0 * j)));
            let gaps = shifts.map(|(a, b)| (a + place(u)[0] - place(v)[0], b + place(u)[1] - place(v)[1]));
            gaps.map(|(a, b)| (1e6 * (a * a + b * b + 2.0 * cosine * a * b)).round() as u64).min().unwrap()
        };
        let n = graph.vertex_count();
        let mut shells = Vec::from_iter((1..n).map(|v| distance(0, v)));
        shells.sort_unstable();
        shells.dedup();
        for (at, graph) in [&graph, &shape.second_neighbors().unwrap()].into_iter().enumerate() {
            let pairs = (0..n).flat_map(|u| (u + 1..n).map(move |v| (u, v, 1.0)));
            assert!(graph.edges().eq(pairs.filter(|&(u, v, _)| distance(u, v) == shells[at])), "{shape:?}");
            assert_eq!(graph.max_degree(), degrees[at]);
        }
        assert!(shape.offsets().iter().eq(basis.iter().map(|place| &place[1])));
    }

    #[test]
    fn neighbours_are_those_at_the_two_shortest_distances() {
        let (one, third) = (&[[0.0; 2]], 1.0 / 3.0);
        assert_are_the_nearest(Graph::torus(&[6, 7]).unwrap(), 0.0, one, [4, 4]);
        assert_are_the_nearest(Graph::grid(&[6, 7]).unwrap(), 0.0, one, [4, 4]);
        assert_are_the_nearest(Graph::triangular(6, 7).unwrap(), -0.5, one, [6, 6]);
        assert_are_the_nearest(Graph::honeycomb(6, 7).unwrap(), 0.5, &[[0.0; 2], [third; 2]], [3, 6]);
        assert_are_the_nearest(
            Graph::kagome(6, 7).unwrap(),
            0.5,
            &[[0.0; 2], [0.5, 0.0], [0.0, 0.5]],
            [4, 4],
        );
    }

    #[test]
    fn chains_cubes_and_short_sides_have_all_their_bonds() {
        let joined = |graph: Result<Graph>| {
            let graph = graph.unwrap();
            let both =
                graph.with_second_neighbors(&graph.shape().unwrap().second_neighbors().unwrap()).unwrap();
            (both.edge_count(), both.edges().map(|edge| edge.2).sum::<f64>())
        };
        assert_eq!(joined(Graph::grid(&[9])), (8 + 7, 15.0));
        assert_eq!(joined(Graph::torus(&[1, 9, 1])), (18, 18.0));
        assert_eq!(joined(Graph::torus(&[3, 4, 5])), (60 * 9, 540.0));
        assert_eq!(joined(Graph::torus(&[3])), (3, 6.0));
        assert_eq!(joined(Graph::torus(&[2, 2])), (6, 16.0));
        assert_eq!(joined(Graph::torus(&[1])), (0, 0.0));
    }
}
