//! Runs chains in groups, each group in the lanes of a vector.

use std::sync::Arc;

use fearless_simd::Level;

use super::group::Group;
use crate::chain::{Resolver, Scratch, SweepKey};
use crate::engine::backend::reference::run_in_groups;
use crate::engine::{Process, Record, Runner, Span};
use crate::error::Result;
use crate::graph::SweepOrder;
use crate::kernel::LANES;
use crate::kernel::lanes::{Cache, LaneModel, Sweeper};
use crate::model::{Cells, LocalModel, Value};

pub struct Lanes<M, L: LaneModel> {
    process: Process<M>,
    order: Arc<SweepOrder>,
    resolver: Resolver<M>,
    scratch: Scratch,
    sweeper: Sweeper<L>,
    level: Level,
    groups: Vec<Group<L::Weight>>,
}

/// One chain of a group. Nothing is pending in it.
struct Lane<'a> {
    rows: &'a [[u8; LANES]],
    order: &'a SweepOrder,
    lane: usize,
}

impl Cells for Lane<'_> {
    type Cell = Value;

    #[inline(always)]
    fn at(&self, vertex: usize) -> Value {
        self.rows[self.order.positions[vertex] as usize][self.lane].into()
    }
}

impl Lane<'_> {
    fn values(&self) -> impl Iterator<Item = Value> {
        (0..self.order.positions.len()).map(|vertex| self.at(vertex))
    }
}

impl<M: LocalModel, L: LaneModel> Lanes<M, L> {
    /// `lanes` is the model of `process`, whose schedule is the sweep in `order`.
    pub fn new(
        process: &Process<M>,
        order: &Arc<SweepOrder>,
        lanes: L,
        level: Level,
        states: &[Vec<Value>],
    ) -> Self {
        Self {
            process: process.clone(),
            order: order.clone(),
            resolver: Resolver::new(process.model.clone()),
            scratch: Scratch::default(),
            sweeper: Sweeper::new(lanes, level),
            level,
            groups: states.chunks(LANES).map(|states| Group::new(order, states)).collect(),
        }
    }

    /// Runs a group whose spans differ only in their keys.
    fn run_together(&mut self, group: usize, spans: &[Span]) -> Vec<Record> {
        let Group { cells, cache } = &mut self.groups[group];
        let (rows, order, n) = (cells.as_chunks_mut().0, &*self.order, self.order.vertices.len());
        let (span, rule) = (&spans[0], self.process.rule);
        let (mut records, mut keys) = (vec![Record::default(); spans.len()], [SweepKey::default(); LANES]);
        for (sweep, positions) in span.sweeps(n) {
            let shared = span.heat(sweep);
            let heat = |lane: usize| spans.get(lane).and_then(|span| span.rung).or(shared);
            if let Some(shared) = shared {
                self.sweeper.model.set_betas(&std::array::from_fn(|lane| heat(lane).unwrap_or(shared).beta));
            }
            keys.iter_mut().zip(spans).for_each(|(key, span)| *key = span.key.sweep(sweep));
            let exactly = |rows: &[[u8; LANES]], position: usize, lane: usize| {
                let (vertex, step) = (order.vertices[position] as usize, keys[lane].step(position as u32));
                if lane >= spans.len() {
                    return rows[position][lane].into();
                }
                heat(lane).into_iter().for_each(|heat| self.resolver.model.set_heat(heat));
                self.resolver.exactly(rule, vertex, step, &Lane { rows, order, lane }, &mut self.scratch)
            };
            self.sweeper.sweep(
                &keys,
                (
                    positions.start as usize..positions.end as usize,
                    span.frozen.as_deref().map(|frozen| (frozen, order)),
                ),
                (rows, cache),
                exactly,
            );
            let Some(draws) = span.draw_after(sweep).filter(|_| positions.end as usize == n) else {
                continue;
            };
            let tallies = self.sweeper.model.tally(self.level, &rows[..n]);
            for (lane, (record, tally)) in records.iter_mut().zip(tallies).enumerate() {
                record.add(draws, tally, Lane { rows, order, lane }.values());
            }
        }
        records
    }
}

impl<M: LocalModel, L: LaneModel> Runner for Lanes<M, L> {
    fn run(&mut self, spans: &[Span]) -> Result<Vec<Record>> {
        let process = self.process.clone();
        run_in_groups(self, &process, (spans, LANES), Self::run_together)
    }

    fn states(&self, chains: usize) -> Vec<Vec<Value>> {
        let groups = self.groups.iter().zip((0..chains).step_by(LANES));
        groups.flat_map(|(group, first)| group.states(&self.order, LANES.min(chains - first))).collect()
    }

    fn set_states(&mut self, states: &[Vec<Value>]) -> Result<()> {
        self.groups = states.chunks(LANES).map(|states| Group::new(&self.order, states)).collect();
        Ok(())
    }

    fn state(&self, chain: usize) -> Vec<Value> {
        Lane { rows: self.groups[chain / LANES].cells.as_chunks().0, order: &self.order, lane: chain % LANES }
            .values()
            .collect()
    }

    fn set_state(&mut self, chain: usize, state: &[Value]) -> Result<()> {
        let Group { cells, cache } = &mut self.groups[chain / LANES];
        for (row, &vertex) in cells.chunks_mut(LANES).zip(&self.order.vertices) {
            row[chain % LANES] = state[vertex as usize] as u8;
        }
        *cache = Cache::default();
        Ok(())
    }
}
