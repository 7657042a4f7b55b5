//! The geometry of a generated lattice, and the lattices that are made from a list of bonds.

use std::sync::Arc;

use super::{Graph, check_room_to_list, with_room};
use crate::error::{Result, require};

/// How the vertices of a lattice lie. They are numbered cell by cell, and the last axis changes fastest.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Shape {
    pub tiling: Tiling,
    /// The length of each side, in cells.
    pub sides: Vec<usize>,
    /// Whether the weights count bonds, of which a short side can have two between the same vertices.
    pub counts_bonds: bool,
    /// Whether second neighbours are joined too. The edges then no longer follow from the tiling alone.
    pub has_second_neighbors: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Tiling {
    Grid,
    Torus,
    Triangular,
    Honeycomb,
    Kagome,
}

/// A bond that each cell has: from one of its vertices, to one of the cell that lies this many `cells` on along each axis.
pub(super) struct Step {
    cells: Vec<isize>,
    from: usize,
    to: usize,
}

impl Step {
    pub fn new(cells: &[isize], from: usize, to: usize) -> Self {
        Self { cells: cells.into(), from, to }
    }
}

impl Shape {
    pub(super) fn new(tiling: Tiling, sides: &[usize]) -> Self {
        Self { tiling, sides: sides.into(), counts_bonds: false, has_second_neighbors: false }
    }

    /// The vertices in a cell.
    pub fn basis(&self) -> usize {
        self.offsets().len()
    }

    /// How far each vertex of a cell lies along the last axis, in cells.
    pub fn offsets(&self) -> &'static [f64] {
        match self.tiling {
            Tiling::Grid | Tiling::Torus | Tiling::Triangular => &[0.0],
            Tiling::Honeycomb => &[0.0, 1.0 / 3.0],
            Tiling::Kagome => &[0.0, 0.0, 0.5],
        }
    }

    /// The cells along the last axis.
    pub fn last_side(&self) -> usize {
        self.sides[self.sides.len() - 1]
    }
}

impl Graph {
    /// A periodic triangular lattice. Vertex `columns * a + b` is joined to those one step on in `a`, in `b`, and in both.
    pub fn triangular(rows: usize, columns: usize) -> Result<Self> {
        let steps = [Step::new(&[1, 0], 0, 0), Step::new(&[0, 1], 0, 0), Step::new(&[1, 1], 0, 0)];
        Self::tiled(Tiling::Triangular, &[rows, columns], &steps)
    }

    /// A periodic honeycomb of `rows * columns` cells, each of two vertices. The second of a cell is joined to the first of
    /// that cell, and of those one step on in either axis.
    pub fn honeycomb(rows: usize, columns: usize) -> Result<Self> {
        let steps = [Step::new(&[0, 0], 1, 0), Step::new(&[1, 0], 1, 0), Step::new(&[0, 1], 1, 0)];
        Self::tiled(Tiling::Honeycomb, &[rows, columns], &steps)
    }

    /// A periodic kagome lattice of `rows * columns` cells, each a triangle of three vertices. The second of a cell lies half
    /// a step on from the first along the first axis, and the third half a step on along the last.
    pub fn kagome(rows: usize, columns: usize) -> Result<Self> {
        let steps = [
            Step::new(&[0, 0], 0, 1),
            Step::new(&[0, 0], 0, 2),
            Step::new(&[0, 0], 1, 2),
            Step::new(&[1, 0], 1, 0),
            Step::new(&[0, 1], 2, 0),
            Step::new(&[1, -1], 1, 2),
        ];
        Self::tiled(Tiling::Kagome, &[rows, columns], &steps)
    }

    /// [`Graph::torus`] where a side is 2.
    pub(super) fn narrow_torus(sides: &[usize]) -> Result<Self> {
        let along =
            |axis| Step::new(&Vec::from_iter((0..sides.len()).map(|at| isize::from(at == axis))), 0, 0);
        Self::tiled(Tiling::Torus, sides, &Vec::from_iter((0..sides.len()).map(along)))
    }

    /// Each cell has a bond for each of `steps`, unless that would cross the open boundary of a grid.
    pub(super) fn tiled(tiling: Tiling, sides: &[usize], steps: &[Step]) -> Result<Self> {
        require!(!sides.contains(&0), "a lattice needs sides of at least 1, not {sides:?}");
        let mut shape = Shape::new(tiling, sides);
        let (cells, basis) =
            (sides.iter().fold(1u128, |n, &side| n.saturating_mul(side as u128)), shape.basis());
        check_room_to_list(cells.saturating_mul(basis as u128), cells.saturating_mul(steps.len() as u128))?;
        let mut bonds = with_room(cells as usize * steps.len())?;
        for cell in 0..cells as usize {
            for step in steps {
                let (mut other, mut stride, mut wraps) = (0, cells as usize, false);
                for (&side, &by) in sides.iter().zip(&step.cells) {
                    stride /= side;
                    let place = (cell / stride % side) as isize + by;
                    wraps |= !(0..side as isize).contains(&place);
                    other += place.rem_euclid(side as isize) as usize * stride;
                }
                let (u, v) = ((basis * cell + step.from) as u32, (basis * other + step.to) as u32);
                if !wraps || tiling != Tiling::Grid {
                    bonds.push((u.min(v), u.max(v)));
                }
            }
        }
        bonds.sort_unstable();
        let edges = bonds
            .chunk_by(|a, b| a == b)
            .map(|alike| (alike[0].0 as usize, alike[0].1 as usize, alike.len() as f64));
        let graph = Self::from_weighted_edges(cells as usize * basis, edges)?;
        shape.counts_bonds = graph.is_weighted();
        Ok(Self { shape: Some(Arc::new(shape)), ..graph })
    }

    /// The graph's geometry, if it was generated as a lattice.
    pub(crate) fn shape(&self) -> Option<&Shape> {
        self.shape.as_deref()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_bond_of_a_kagome_lattice_is_in_one_triangle() {
        let graph = Graph::kagome(4, 5).unwrap();
        assert_eq!((graph.vertex_count(), graph.edge_count(), graph.max_degree()), (60, 120, 4));
        for (u, v, _) in graph.edges() {
            assert_eq!(graph.row(u).iter().filter(|other| graph.row(v).contains(other)).count(), 1);
        }
    }
}
