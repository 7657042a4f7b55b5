//! Ising and max-cut in lanes.

use std::sync::Arc;

use fearless_simd::Level;
use fearless_simd::prelude::*;

use super::tally::{Edges, Pair, count, weigh_ones};
use super::vertices::GROUP;
use super::{Batch, Hubs, LaneModel, LaneWeight, Vertices};
use crate::chain::{ByteStream, Rule};
use crate::graph::SweepOrder;
use crate::kernel::acceptance::{Rows, streams};
use crate::kernel::{Acceptance, LANES, Rounding};
use crate::model::{Fields, Ising, Tally};

#[derive(Clone)]
pub struct IsingLanes<J: Acceptance> {
    model: Ising,
    rule: Rule,
    rounding: Rounding,
    acceptance: J,
    vertices: Arc<Vertices<J::Field>>,
    hubs: Arc<Hubs>,
    /// By position, how far the rounding can move its field.
    errors: Arc<[i16]>,
    edges: Edges,
}

impl<W: LaneWeight, J: Acceptance<Field = W>> IsingLanes<J> {
    pub fn new(model: &Ising, rule: Rule, order: &Arc<SweepOrder>, rounding: Rounding) -> Self {
        let round = |term: f64| rounding.round(model.beta_sign() * term);
        let vertices = Vertices::new(
            (&model.graph, order, GROUP),
            |weight| 2 * round(model.sign * weight),
            |vertex, doubled| round(model.field(vertex)) - doubled / 2,
        );
        let (acceptance, edges) = (
            J::new(rule, 2.0 * model.beta.abs(), rounding),
            Edges::new(&model.graph, order, Some(model.grid)),
        );
        let hubs =
            Arc::new(if size_of::<W>() == 1 { Hubs::new(model, order, rounding) } else { Hubs::default() });
        let error = |&vertex: &u32| match rounding.error {
            0 => 0,
            _ => rounding.error_of(model.terms(vertex as usize)) as i16,
        };
        let errors = order.vertices.iter().map(error).collect();
        Self {
            hubs,
            errors,
            model: model.clone(),
            rule,
            rounding,
            acceptance,
            vertices: Arc::new(vertices),
            edges,
        }
    }
}

impl<W: LaneWeight, J: Acceptance<Field = W>> LaneModel for IsingLanes<J> {
    type Weight = W;
    const READS_CACHE: bool = true;

    #[inline(always)]
    fn vertices(&self) -> &Vertices<W> {
        &self.vertices
    }

    fn streams(&self) -> Vec<ByteStream> {
        streams::<J>(self.rule).collect()
    }

    fn set_betas(&mut self, betas: &[f64; LANES]) {
        self.acceptance = J::for_lanes(self.rule, &betas.map(|beta| 2.0 * beta), self.rounding);
    }

    #[inline(always)]
    fn update<S: Simd>(&self, simd: S, batch: Batch<W>) -> u64 {
        let Batch { start, vertices, keys, cells, noise, cached, fields, unsure } = batch;
        let hubs = self.hubs.among(start, vertices.len());
        match cached {
            None => self.vertices.sum_fields(simd, vertices, cells, fields),
            Some(cached) if !hubs.is_empty() => {
                fields[..vertices.len()].copy_from_slice(&cached[..vertices.len()])
            }
            Some(_) => {}
        }
        for hub in hubs {
            hub.sum(simd, cells, (start, fields));
        }
        let fields = cached.filter(|_| hubs.is_empty()).unwrap_or(fields);
        let rows = Rows {
            cells: &mut cells[start..][..vertices.len()],
            fields,
            errors: &self.errors[start..],
            unsure,
        };
        self.acceptance
            .decide_by_rule(simd, self.rule, rows, noise, |row, lane| keys[lane].step((start + row) as u32))
    }

    fn tally(&self, level: Level, cells: &[[u8; LANES]]) -> [Tally; LANES] {
        let Ising { grid, sign, fields, .. } = &self.model;
        let (agreeing, total) = self.edges.weigh(level, Pair::Equal, cells);
        let ones = count(level, cells, 1);
        let (up, all) = match fields {
            Fields::Uniform(field) => {
                (ones.map(|ones| ones * grid.fix(*field)), cells.len() as i64 * grid.fix(*field))
            }
            Fields::Each(fields) => weigh_ones(
                level,
                cells,
                self.edges.order.vertices.iter().map(|&vertex| grid.fix(fields[vertex as usize])),
            ),
        };
        std::array::from_fn(|lane| Tally {
            energy: -2 * (*sign as i64 * (2 * agreeing[lane] - total) + 2 * up[lane] - all),
            ones: ones[lane],
            violations: 0,
        })
    }
}
