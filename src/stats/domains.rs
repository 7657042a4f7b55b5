//! The size of the ordered domains in one state of a lattice.

use super::order::counts;
use crate::graph::{Shape, Tiling};
use crate::model::Value;

/// The places at which `a` and `b` have the same value.
pub fn agreements(a: &[Value], b: &[Value]) -> usize {
    // Short counters fill the lanes of a vector.
    const PART: usize = 1 << 15;
    let of_part = |(a, b): (&[Value], &[Value])| {
        a.iter().zip(b).fold(0u16, |sum, (a, b)| sum.wrapping_add(u16::from(a == b)))
    };
    a.chunks(PART).zip(b.chunks(PART)).map(of_part).map(usize::from).sum()
}

/// The share of the pairs in `rows` of a lattice that lie `distance` cells apart and have the same value.
pub(super) fn share_alike<'a>(
    shape: &Shape,
    rows: impl Iterator<Item = &'a [Value]>,
    distance: usize,
) -> f64 {
    let (shift, mut same, mut pairs) = (distance * shape.basis(), 0, 0);
    let wrapped = if shape.tiling == Tiling::Grid { 0 } else { shift };
    for row in rows {
        same += agreements(row, &row[shift..]) + agreements(&row[..wrapped], &row[row.len() - shift..]);
        pairs += row.len() - shift + wrapped;
    }
    same as f64 / pairs as f64
}

/// Finds the distance along the last axis at which the correlation has fallen to a half. Unlike a count of broken bonds, that
/// is hardly moved by the thermal noise within domains.
#[derive(Clone, Debug)]
pub struct Domains {
    shape: Shape,
    colors: usize,
    /// Whether each value keeps its count, so that far vertices are alike as often as those counts imply.
    keeps_counts: bool,
}

impl Domains {
    pub fn new(shape: &Shape, colors: usize, keeps_counts: bool) -> Self {
        Self { shape: shape.clone(), colors, keeps_counts }
    }

    /// The length in cells, for a `field` whose values are alike where it has order. It is at most half of the side.
    pub fn length(&self, field: &[Value]) -> f64 {
        let (side, n) = (self.shape.last_side(), field.len() as f64);
        let by_chance = match self.keeps_counts {
            true => counts(field, self.colors).into_iter().map(|count| (f64::from(count) / n).powi(2)).sum(),
            false => 1.0 / self.colors as f64,
        };
        let halfway = (1.0 + by_chance) / 2.0;
        let at = |distance| {
            (distance, share_alike(&self.shape, field.chunks(side * self.shape.basis()), distance))
        };
        // The distance is doubled until the correlation is low, and the last gap is then halved.
        let (mut near, mut far) = ((0, 1.0), (0, 1.0));
        while far.1 >= halfway {
            if far.0 == side / 2 {
                return far.0 as f64;
            }
            (near, far) = (far, at((2 * far.0).clamp(1, side / 2)));
        }
        while far.0 - near.0 > 1 {
            let middle = at(near.0.midpoint(far.0));
            *(if middle.1 >= halfway { &mut near } else { &mut far }) = middle;
        }
        near.0 as f64 + (near.1 - halfway) / (near.1 - far.1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::graph::Graph;

    #[test]
    fn the_length_of_stripes_is_a_quarter_of_their_width() {
        let graph = Graph::torus(&[3, 120]).unwrap();
        let length = |keeps_counts, value: &dyn Fn(usize) -> bool| {
            let field = Vec::from_iter((0..360).map(|at| Value::from(value(at % 120))));
            Domains::new(graph.shape().unwrap(), 2, keeps_counts).length(&field)
        };
        for width in [1, 6, 20, 60] {
            assert!((length(false, &|at| at / width % 2 == 0) - width as f64 / 4.0).abs() < 1e-12);
        }
        // One narrow stripe leaves the lattice ordered, unless its share is known to be kept.
        assert_eq!((length(false, &|at| at < 12), length(true, &|_| true)), (60.0, 60.0));
        assert!((length(true, &|at| at < 12) - 5.4).abs() < 1e-12);
    }
}
