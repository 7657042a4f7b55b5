//! Splits the vertices of a graph into two sides.

use super::Graph;
use super::shape::{Shape, Tiling};

/// A bit for each vertex.
#[derive(Clone, Debug)]
pub(crate) struct Sides(Vec<u64>);

impl Sides {
    pub(super) fn from_fn(n: usize, mut side: impl FnMut(usize) -> bool) -> Self {
        let word = |first: usize| {
            (first..n.min(first + 64)).fold(0, |word, at| word | u64::from(side(at)) << (at % 64))
        };
        Self((0..n).step_by(64).map(word).collect())
    }

    #[inline(always)]
    pub fn of(&self, vertex: usize) -> bool {
        self.0[vertex / 64] >> (vertex % 64) & 1 == 1
    }
}

impl Graph {
    /// The two sublattices, if it is bipartite. A diluted graph has those of the whole one.
    pub(crate) fn sublattices(&self) -> Option<Sides> {
        if let Some(dilution) = self.dilution() {
            return dilution.sublattices.clone();
        }
        let is_cubic = |shape: &&Shape| {
            matches!(shape.tiling, Tiling::Grid | Tiling::Torus) && !shape.has_second_neighbors
        };
        let Some(shape) = self.shape().filter(is_cubic) else {
            return self.split(|_| Some(true));
        };
        // A lattice that is spread over ranks has no rows to search.
        let (mut axes, mut is_odd) = (vec![0; shape.sides.len()], false);
        let next = |_| {
            let was_odd = is_odd;
            for (place, &side) in axes.iter_mut().zip(&shape.sides).rev() {
                let next = if *place + 1 < side { *place + 1 } else { 0 };
                is_odd ^= (std::mem::replace(place, next) ^ next) & 1 == 1;
                if next > 0 {
                    break;
                }
            }
            was_odd
        };
        let is_even =
            shape.tiling == Tiling::Grid || shape.sides.iter().all(|&side| side % 2 == 0 || side == 1);
        is_even.then(|| Sides::from_fn(self.vertex_count(), next))
    }

    /// Sides such that an edge joins the two if `parts` says so of its weight, and lies within one if it says not. There
    /// are none if the edges are frustrated.
    pub(crate) fn split(&self, parts: impl Fn(f64) -> Option<bool>) -> Option<Sides> {
        let (mut sides, mut waiting) = (vec![None; self.vertex_count()], Vec::new());
        for first in 0..sides.len() {
            waiting.extend(sides[first].is_none().then_some(first));
            sides[first].get_or_insert(false);
            while let Some(vertex) = waiting.pop() {
                for (other, is_across) in
                    self.neighbors(vertex).filter_map(|(other, weight)| Some((other, parts(weight)?)))
                {
                    let side = sides[vertex].map(|side| side ^ is_across);
                    match std::mem::replace(&mut sides[other], side) {
                        None => waiting.push(other),
                        before if before != side => return None,
                        _ => {}
                    }
                }
            }
        }
        Some(Sides::from_fn(sides.len(), |vertex| sides[vertex] == Some(true)))
    }
}
