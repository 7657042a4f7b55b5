//! Runs chains in groups, each group in the lanes of a vector.

use std::sync::Arc;

use fearless_simd::Level;

use super::reference::Reference;
use super::{Job, Process, Record, Runner, Span};
use crate::chain::{Resolver, Scratch, SweepKey};
use crate::error::Result;
use crate::graph::SweepOrder;
use crate::kernel::lanes::{LaneModel, Sweeper};
use crate::kernel::{LANES, Row};
use crate::model::{Known, LocalModel, Outlook, Value};

pub struct Lanes<M, L> {
    process: Process<M>,
    order: Arc<SweepOrder>,
    resolver: Resolver<M>,
    scratch: Scratch,
    sweeper: Sweeper<L>,
    level: Level,
    /// For each group, a row for each vertex.
    groups: Vec<Vec<Row<u8>>>,
}

/// One chain of a group. Nothing is pending in it.
struct Lane<'a>(&'a [Row<u8>], usize);

impl Outlook for Lane<'_> {
    #[inline(always)]
    fn has(&self, vertex: usize, value: Value) -> Known {
        (Value::from(self.0[vertex].0[self.1]) == value).into()
    }

    fn may_draw(&self, vertex: usize, value: Value, _: usize) -> bool {
        self.has(vertex, value) == Known::Yes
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
            sweeper: Sweeper::new(lanes, process.rule, level),
            level,
            groups: states.chunks(LANES).map(into_rows).collect(),
        }
    }

    /// Runs a group whose spans differ only in their keys.
    fn run_together(&mut self, group: usize, spans: &[Span]) -> Vec<Record> {
        let (cells, span, rule) = (&mut self.groups[group], &spans[0], self.process.rule);
        let (mut records, mut keys) = (vec![Record::default(); spans.len()], [SweepKey::default(); LANES]);
        for (sweep, positions) in span.sweeps(cells.len()) {
            if let Some(beta) = span.beta(sweep) {
                self.resolver.model.set_beta(beta);
                self.sweeper.model.set_beta(beta);
            }
            keys.iter_mut().zip(spans).for_each(|(key, span)| *key = span.key.sweep(sweep));
            let mut exactly = |cells: &[Row<u8>], lane: usize, position: u32| {
                let (vertex, step) =
                    (self.order.vertices[position as usize] as usize, keys[lane].step(position));
                let from = cells[vertex].0[lane].into();
                let value =
                    self.resolver.by_outlook(rule, vertex, from, step, &Lane(cells, lane), &mut self.scratch);
                value.expect("bounds close where nothing is pending")
            };
            let ends_sweep = positions.end as usize == cells.len();
            self.sweeper.sweep(&keys[..spans.len()], positions, cells, &mut exactly);
            let Some(draws) = span.draw_after(sweep).filter(|_| ends_sweep) else { continue };
            for (lane, (record, tally)) in
                records.iter_mut().zip(self.sweeper.model.tally(self.level, cells)).enumerate()
            {
                record.tallies.push(tally);
                if draws.with_states {
                    record.values.extend(values(cells, lane));
                }
            }
        }
        records
    }

    /// Runs a group whose chains are at different steps, as they are after a run to a continuous time.
    fn run_apart(&mut self, group: usize, spans: &[Span]) -> Result<Vec<Record>> {
        let states = (0..spans.len()).map(|lane| values(&self.groups[group], lane).collect()).collect();
        let mut plain = Reference { process: self.process.clone(), states };
        let records = plain.run(spans)?;
        self.groups[group] = into_rows(&plain.states);
        Ok(records)
    }
}

fn into_rows(states: &[Vec<Value>]) -> Vec<Row<u8>> {
    let mut rows = vec![Row::default(); states[0].len()];
    for (lane, state) in states.iter().enumerate() {
        rows.iter_mut().zip(state).for_each(|(row, &value)| row.0[lane] = value as u8);
    }
    rows
}

fn values(cells: &[Row<u8>], lane: usize) -> impl Iterator<Item = Value> {
    cells.iter().map(move |row| row.0[lane].into())
}

impl<M: LocalModel, L: LaneModel> Runner for Lanes<M, L> {
    fn run(&mut self, job: Job) -> Result<Vec<Record>> {
        let mut records = Vec::with_capacity(job.len());
        for (group, spans) in job.chunks(LANES).enumerate() {
            let are_alike =
                spans.iter().all(|span| (&span.steps, span.draws) == (&spans[0].steps, spans[0].draws));
            records.extend(if are_alike {
                self.run_together(group, spans)
            } else {
                self.run_apart(group, spans)?
            });
        }
        Ok(records)
    }

    fn state(&self, chain: usize) -> Vec<Value> {
        values(&self.groups[chain / LANES], chain % LANES).collect()
    }
}
