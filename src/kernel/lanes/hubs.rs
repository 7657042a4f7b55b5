//! The few vertices whose fields may not fit a byte, where those of all others do. Theirs are summed in 16 bits, and clamped.

use fearless_simd::prelude::*;

use crate::graph::SweepOrder;
use crate::kernel::{LANES, Rounding, Row, Weight};
use crate::model::Ising;

/// Hubs may have at most one in this many of the ends of the edges.
const SHARE: usize = 8;

/// In the order of their positions.
#[derive(Default)]
pub struct Hubs(Vec<Hub>);

pub struct Hub {
    position: usize,
    base: i16,
    /// The position of each neighbour, and twice its weight.
    terms: Vec<(u32, i16)>,
}

fn is_hub(model: &Ising, rounding: Rounding, vertex: usize) -> bool {
    model.terms(vertex).map(|term| rounding.round(term).abs()).sum::<i64>() > i8::MAX.into()
}

impl Hubs {
    /// The exact unit in which the fields of all but a few hubs fit a byte, if there is one.
    pub fn rounding(model: &Ising, wide: Rounding) -> Option<Rounding> {
        let graph = &model.graph;
        wide.narrowed().or_else(|| {
            let rounding = wide.clamped()?;
            let hubs = graph.held().filter(|&vertex| is_hub(model, rounding, vertex));
            let ends: usize = hubs.map(|vertex| graph.span(vertex).len() + LANES).sum();
            (SHARE * ends <= 2 * graph.edge_count()).then_some(rounding)
        })
    }

    pub fn new(model: &Ising, order: &SweepOrder, rounding: Rounding) -> Self {
        let round = |term: f64| rounding.round(model.beta_sign() * term);
        let hub = |(position, vertex): (usize, usize)| {
            let terms =
                || model.graph.neighbors(vertex).map(|(other, weight)| (other, round(model.sign * weight)));
            Hub {
                position,
                base: (round(model.field(vertex)) - terms().map(|term| term.1).sum::<i64>()) as i16,
                terms: terms().map(|(other, weight)| (order.positions[other], (2 * weight) as i16)).collect(),
            }
        };
        let all = order.vertices.iter().map(|&vertex| vertex as usize).enumerate();
        let may_have = rounding.reach == i32::from(i8::MAX);
        Self(
            all.take_while(|_| may_have)
                .filter(|&(_, vertex)| is_hub(model, rounding, vertex))
                .map(hub)
                .collect(),
        )
    }

    /// The hubs among `rows` rows from `start` on.
    #[inline(always)]
    pub fn among(&self, start: usize, rows: usize) -> &[Hub] {
        let later = &self.0[self.0.partition_point(|hub| hub.position < start)..];
        &later[..later.partition_point(|hub| hub.position < start + rows)]
    }
}

impl Hub {
    /// Writes its row among the `fields` from `start` on.
    #[inline(always)]
    pub fn sum<S: Simd, W: Weight>(
        &self,
        simd: S,
        cells: &[[u8; LANES]],
        (start, fields): (usize, &mut [Row<W>]),
    ) {
        let mut sum = self.base.splat(simd);
        for &(other, weight) in &self.terms {
            sum = i16::add_where(sum, weight.splat(simd), cells[other as usize].simd_into(simd));
        }
        let sums = i16::store(sum.max(-i16::from(i8::MAX)).min(i16::from(i8::MAX)));
        fields[self.position - start] = W::row(|lane| sums.0[i16::slot(lane)].into());
    }
}
