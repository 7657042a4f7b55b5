//! Ising and max-cut in lanes.

use std::sync::Arc;

use fearless_simd::prelude::*;
use fearless_simd::{Level, u8x32};

use super::tally::{Edges, Pair, count_ones, weigh_ones};
use super::{LaneModel, Sites, View, block_len};
use crate::chain::{Rule, Uniform};
use crate::graph::SweepOrder;
use crate::kernel::judge::{Judge, Noise, Verdict};
use crate::kernel::{Field, LANES, Quantum, Row};
use crate::model::{Fields, Ising, Tally};

#[derive(Clone)]
pub struct IsingLanes<W> {
    model: Ising,
    rule: Rule,
    quantum: Quantum,
    judge: Judge,
    sites: Arc<Sites<W>>,
    edges: Edges,
}

impl<W: Field> IsingLanes<W> {
    pub fn new(model: &Ising, rule: Rule, order: &SweepOrder, quantum: Quantum) -> Self {
        let round = |term: f64| quantum.round(model.beta_sign() * term);
        let sites = Sites::new(
            (&model.graph, order, block_len(2)),
            |weight| 2 * round(model.sign * weight),
            |vertex, doubled| round(model.field(vertex)) - doubled / 2,
        );
        let (judge, edges) =
            (W::judge(rule, 2.0 * model.beta.abs(), quantum), Edges::new(&model.graph, Some(model.grid)));
        Self { model: model.clone(), rule, quantum, judge, sites: Arc::new(sites), edges }
    }
}

impl<W: Field> LaneModel for IsingLanes<W> {
    type Weight = W;

    #[inline(always)]
    fn sites(&self) -> &Sites<W> {
        &self.sites
    }

    fn uniforms(&self) -> Vec<Uniform> {
        [Uniform::ACCEPT]
            .into_iter()
            .chain((self.rule == Rule::Metropolis).then_some(Uniform::PROPOSAL))
            .collect()
    }

    fn set_beta(&mut self, beta: f64) {
        self.judge = W::judge(self.rule, 2.0 * beta, self.quantum);
    }

    #[inline(always)]
    fn update<S: Simd>(&self, rule: Rule, view: View<S, W>) -> Verdict<S> {
        let simd = view.values.simd;
        let mut fields = view.base.splat(simd);
        if let Some(weight) = self.sites.common {
            let mut counts = u8x32::splat(simd, 0);
            for &neighbor in view.neighbors {
                counts += view.at(neighbor);
            }
            fields = W::add_times(fields, weight.splat(simd), counts);
        } else {
            for (&neighbor, weight) in view.neighbors.iter().zip(view.weights) {
                fields = W::add_where(fields, weight.splat(simd), view.at(neighbor));
            }
        }
        let noise = Noise { accept: view.tops(0), proposal: view.tops((rule == Rule::Metropolis).into()) };
        W::decide(&self.judge, rule, fields, view.values, noise)
    }

    fn tally(&self, level: Level, cells: &[Row<u8>]) -> [Tally; LANES] {
        let Ising { grid, sign, fields, .. } = &self.model;
        let (agreeing, total) = self.edges.weigh(level, Pair::Equal, cells);
        let ones = count_ones(level, cells);
        let (up, all) = match fields {
            Fields::Uniform(field) => {
                (ones.map(|ones| ones * grid.fix(*field)), cells.len() as i64 * grid.fix(*field))
            }
            Fields::Each(fields) => weigh_ones(level, cells, fields.iter().map(|&field| grid.fix(field))),
        };
        std::array::from_fn(|lane| Tally {
            energy: -2 * (*sign as i64 * (2 * agreeing[lane] - total) + 2 * up[lane] - all),
            ones: ones[lane],
            violations: 0,
        })
    }
}
