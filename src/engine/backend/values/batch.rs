//! Runs many chains so that all take a vertex before any takes the next. Its tables are then read from memory once.

use std::sync::Arc;
use std::sync::atomic::AtomicU16;

use fearless_simd::Level;

use crate::chain::{Order, Resolver, Rule, Scratch};
use crate::engine::backend::reference::run_apart;
use crate::engine::{Process, Record, Runner, Span};
use crate::error::Result;
use crate::graph::SweepOrder;
use crate::kernel::values::{LazyCosts, Picker};
use crate::model::{LocalModel, Slot, Tally, Value};

pub struct Batch<M> {
    resolver: Resolver<M>,
    scratch: Scratch,
    order: Arc<SweepOrder>,
    costs: LazyCosts,
    level: Level,
    /// Absent until the first update.
    picker: Option<Picker>,
    chains: Vec<Box<[AtomicU16]>>,
}

impl<M: LocalModel> Batch<M> {
    /// For chains under Gibbs' rule that are now in `states`. `costs` must be those of `model`.
    pub fn new(
        (model, order): (&M, &Arc<SweepOrder>),
        costs: LazyCosts,
        level: Level,
        states: &[Vec<Value>],
    ) -> Self {
        let (resolver, chains) =
            (Resolver::new(model.clone()), states.iter().map(|state| Slot::array(state)).collect());
        Self {
            resolver,
            scratch: Scratch::default(),
            order: order.clone(),
            costs,
            level,
            picker: None,
            chains,
        }
    }

    /// Takes every chain through `positions` of one `sweep`.
    fn update(&mut self, spans: &[Span], sweep: u64, positions: std::ops::Range<u32>) {
        let Self { resolver, scratch, order, costs, level, picker, chains } = self;
        let picker = picker.get_or_insert_with(|| Picker::new((**costs).clone(), *level));
        let heats = Vec::from_iter(spans.iter().map(|span| span.heat(sweep)));
        let keys = Vec::from_iter(spans.iter().zip(&heats).map(|(span, heat)| {
            heat.iter().for_each(|&heat| resolver.model.set_heat(heat));
            (span.key.sweep(sweep), resolver.model.scale(1.0))
        }));
        for position in positions {
            let vertex = order.vertices[position as usize] as usize;
            if spans[0].frozen.as_ref().is_some_and(|frozen| frozen.has(vertex)) {
                continue;
            }
            picker.expect(position as usize + 1, chains.len());
            for first in (0..chains.len()).step_by(picker.capacity()) {
                let group = first..chains.len().min(first + picker.capacity());
                picker.across(&keys[group.clone()], position as usize, &chains[group.clone()]);
                for chain in group {
                    let exactly = || {
                        heats[chain].iter().for_each(|&heat| resolver.model.set_heat(heat));
                        resolver.exactly(
                            Rule::Gibbs,
                            vertex,
                            keys[chain].0.step(position),
                            &chains[chain][..],
                            scratch,
                        )
                    };
                    chains[chain][vertex].set(picker.outcome(chain - first).unwrap_or_else(exactly));
                }
            }
        }
    }

    fn tallies(&self) -> Vec<Tally> {
        let mut tallies = vec![Tally::default(); self.chains.len()];
        for vertex in 0..self.order.vertices.len() {
            for (tally, cells) in tallies.iter_mut().zip(&self.chains) {
                *tally += self.resolver.model.tally(vertex, &cells[..]);
            }
        }
        tallies
    }
}

impl<M: LocalModel> Runner for Batch<M> {
    fn run(&mut self, spans: &[Span]) -> Result<Vec<Record>> {
        if !Span::are_alike(spans) {
            let (model, order) = (self.resolver.model.clone(), Order::Sweep(self.order.clone()));
            return run_apart(
                self,
                Process { model, rule: Rule::Gibbs, order, exchange: None, is_tempered: false },
                0,
                spans,
            );
        }
        let (n, mut records) = (self.order.vertices.len(), vec![Record::default(); spans.len()]);
        for (sweep, positions) in spans[0].sweeps(n) {
            let draw = spans[0].draw_after(sweep).filter(|_| positions.end as usize == n);
            self.update(spans, sweep, positions);
            let Some(draw) = draw else { continue };
            for ((record, tally), cells) in records.iter_mut().zip(self.tallies()).zip(&self.chains) {
                record.add(draw, tally, cells.iter().map(Slot::get));
            }
        }
        Ok(records)
    }

    fn state(&self, chain: usize) -> Vec<Value> {
        self.chains[chain].iter().map(Slot::get).collect()
    }

    fn set_state(&mut self, chain: usize, state: &[Value]) -> Result<()> {
        Slot::load(&self.chains[chain], state);
        Ok(())
    }
}
