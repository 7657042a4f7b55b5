//! Lattices, whose rows can be worked out without being stored.

use std::ops::Range;
use std::sync::Arc;

use super::weights::Drawing;
use super::{Graph, Shape, Tiling, check_size, filled, with_room};
use crate::error::{Result, require};

/// What a lattice is made from.
#[derive(Clone)]
pub(super) struct Lattice {
    sides: Vec<usize>,
    is_periodic: bool,
    pub weights: Option<Drawing>,
}

/// Works out the rows of one vertex after another.
pub(super) struct Walk<'a> {
    lattice: &'a Lattice,
    vertex: usize,
    /// For each axis, its stride and the vertex's coordinate.
    axes: Vec<(usize, usize)>,
    row: Vec<u32>,
}

impl Graph {
    /// A lattice with periodic boundaries. The last axis changes fastest in the numbering.
    ///
    /// Along a side of 2 the two vertices have two bonds, which make one edge of weight 2. Along a side of 1 there is none.
    pub fn torus(sides: &[usize]) -> Result<Self> {
        if sides.contains(&2) {
            Self::narrow_torus(sides)
        } else {
            Self::unbuilt_lattice(sides, true)?.whole()
        }
    }

    /// A lattice with open boundaries. The last axis changes fastest in the numbering.
    pub fn grid(sides: &[usize]) -> Result<Self> {
        Self::unbuilt_lattice(sides, false)?.whole()
    }

    /// A lattice that holds no rows yet.
    pub(crate) fn unbuilt_lattice(sides: &[usize], is_periodic: bool) -> Result<Self> {
        require!(
            !sides.is_empty() && !sides.contains(&0),
            "a lattice needs sides of at least 1, not {sides:?}"
        );
        let n = sides.iter().fold(1u128, |n, &side| n.saturating_mul(side as u128));
        check_size(n, 0)?;
        let (n, lattice) = (n as usize, Lattice { sides: sides.to_vec(), is_periodic, weights: None });
        let edges = sides.iter().map(|&side| if lattice.wraps(side) { n } else { n - n / side }).sum();
        check_size(n as u128, edges as u128)?;
        let max_degree = sides.iter().map(|side| (side - 1).min(2)).sum();
        Ok(Self {
            vertices: n,
            edges,
            max_degree,
            held: 0..0,
            offsets: Arc::default(),
            targets: Arc::default(),
            weights: None,
            regular: max_degree * n == 2 * edges,
            lattice: Some(Arc::new(lattice)),
            shape: Some(Arc::new(Shape::new(if is_periodic { Tiling::Torus } else { Tiling::Grid }, sides))),
            dilution: None,
        })
    }
}

impl Lattice {
    fn wraps(&self, side: usize) -> bool {
        self.is_periodic && side > 2
    }

    pub fn walk(&self, vertex: usize) -> Walk<'_> {
        let axes = self.sides.iter().scan(self.sides.iter().product(), |stride: &mut usize, side| {
            *stride /= side;
            Some((*stride, vertex / *stride % side))
        });
        Walk { lattice: self, vertex, axes: axes.collect(), row: Vec::new() }
    }

    /// As [`Graph::edges`] gives them.
    pub fn edges(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        let (mut walk, mut at, n) = (self.walk(0), 0, self.sides.iter().product::<usize>());
        let mut weights = self.weights.map(Drawing::weights);
        std::iter::from_fn(move || {
            while at == walk.row.len() {
                let vertex = Some(walk.vertex).filter(|&vertex| vertex < n)?;
                at = walk.next_row().partition_point(|&other| (other as usize) < vertex);
            }
            at += 1;
            Some((walk.vertex - 1, walk.row[at - 1] as usize, weights.as_mut().map_or(1.0, |draw| draw())))
        })
    }

    /// The `unbuilt` graph of this lattice, with the rows of `held`.
    pub fn build(&self, unbuilt: &Graph, held: Range<usize>) -> Result<Graph> {
        let mut targets = with_room((held.len() * unbuilt.max_degree).min(2 * unbuilt.edges))?;
        let (mut offsets, mut walk) =
            (with_room(if unbuilt.regular { 0 } else { held.len() + 1 })?, self.walk(held.start));
        offsets.push(0);
        for _ in held.clone() {
            targets.extend_from_slice(walk.next_row());
            offsets.extend((!unbuilt.regular).then_some(targets.len() as u32));
        }
        let mut graph = unbuilt.with_rows(held.clone(), offsets, targets, None);
        if self.weights.is_some() {
            let mut weights = filled(0.0, graph.targets.len())?;
            for (u, v, weight) in self.edges().take_while(|&(u, ..)| u < held.end) {
                for (from, to) in [(u, v), (v, u)].into_iter().filter(|(from, _)| held.contains(from)) {
                    weights[graph.entry(from, to)] = weight;
                }
            }
            graph.weights = Some(super::RowWeights::shared(weights));
        }
        Ok(graph)
    }
}

impl Walk<'_> {
    pub fn next_row(&mut self) -> &[u32] {
        self.row.clear();
        for (&(stride, x), &side) in self.axes.iter().zip(&self.lattice.sides) {
            let down = if x > 0 { Some(x - 1) } else { self.lattice.wraps(side).then_some(side - 1) };
            let up = if x + 1 < side { Some(x + 1) } else { self.lattice.wraps(side).then_some(0) };
            for y in [down, up].into_iter().flatten() {
                self.row.push((self.vertex - x * stride + y * stride) as u32);
            }
        }
        self.row.sort_unstable();
        self.vertex += 1;
        for ((_, x), &side) in self.axes.iter_mut().zip(&self.lattice.sides).rev() {
            *x = if *x + 1 < side { *x + 1 } else { 0 };
            if *x > 0 {
                break;
            }
        }
        &self.row
    }
}
