//! The kernel `layers` runs many chains of a restricted Boltzmann machine, under Gibbs' rule and the sweep schedule. It is never
//! sharded.

use std::ops::Range;
use std::sync::Arc;

use super::reference::run_in_groups;
use super::{KernelKind, Offer};
use crate::chain::{Order, Rule};
use crate::engine::{Process, Record, Runner, Span};
use crate::error::Result;
use crate::graph::check_room;
use crate::kernel::layers::{Layers, MOST_UNITS, Room, Spins};
use crate::model::{Ising, Kind, Model, Value};

/// Making the kernel's tables costs about as much as this many chains.
const TOGETHER: usize = 8;
/// The sums of this many chains stay in the first-level cache beside a table.
const CHAINS_IN_GROUP: usize = 128;
/// With at least this many chains, and this many units in each layer, no other kernel comes close.
const LEAST_TO_WIN: (usize, usize) = (2 * TOGETHER, 32);

/// The offer, and whether it is sure to be the best for this many `chains`.
pub fn offer(process: &Process<Model>, chains: usize) -> Option<(Offer, bool)> {
    let (Kind::Ising(ising), Rule::Gibbs, Order::Sweep(_)) =
        (&process.model.kind, process.rule, &process.order)
    else {
        return None;
    };
    let sizes = ising.graph.layers()?.sizes;
    let ([first, second], n) = (sizes, ising.graph.vertex_count());
    if !ising.beta.is_finite() || first.max(second) > MOST_UNITS {
        return None;
    }
    let padded = |units: usize| units.next_multiple_of(32);
    let entries = 2 * padded(first) * padded(second);
    let nanos =
        TOGETHER as f64 * (1.5 * (padded(first) + padded(second)) as f64 + entries as f64 / 60.0) / n as f64;
    let process = process.on(ising.clone());
    let offer = Offer::of_teams(KernelKind::Layers, nanos, TOGETHER, move |setup, teams| {
        let level = setup.tuning.simd.level()?;
        check_room(entries * size_of::<i16>())?;
        let layers = setup.tables.get(|| Arc::new(Layers::new(&process.model, sizes, level)));
        let team = |states: &&[Vec<Value>]| -> Box<dyn Runner> {
            Box::new(Machine {
                process: process.clone(),
                layers: layers.clone(),
                room: Room::default(),
                groups: states.chunks(CHAINS_IN_GROUP).map(|states| Spins::new(first, states)).collect(),
            })
        };
        Ok(teams.iter().map(team).collect())
    });
    Some((offer, chains >= LEAST_TO_WIN.0 && first.min(second) >= LEAST_TO_WIN.1))
}

struct Machine {
    process: Process<Ising>,
    layers: Arc<Layers>,
    room: Room,
    groups: Vec<Spins>,
}

impl Machine {
    /// Runs a group whose spans differ only in their keys and rungs.
    fn run_together(&mut self, group: usize, spans: &[Span]) -> Vec<Record> {
        let Self { process, layers, room, groups } = self;
        let (spins, n, frozen) = (&mut groups[group], process.model.graph.vertex_count(), &spans[0].frozen);
        let mut records = vec![Record::default(); spans.len()];
        for (sweep, positions) in spans[0].sweeps(n) {
            let beta = |span: &Span| span.heat(sweep).map_or(process.model.beta, |heat| heat.beta);
            let keys = Vec::from_iter(spans.iter().map(|span| (span.key.sweep(sweep), beta(span))));
            // The layers are the colour classes, so a vertex is at the position of its own number.
            let is_due = |vertex: usize| {
                positions.contains(&(vertex as u32))
                    && !frozen.as_ref().is_some_and(|frozen| frozen.has(vertex))
            };
            let due = |vertices: Range<usize>| {
                vertices.rfold(0, |due, vertex| due << 1 | u32::from(is_due(vertex)))
            };
            layers.sweep((spins, room), &keys, due);
            let Some(draw) = spans[0].draw_after(sweep).filter(|_| positions.end as usize == n) else {
                continue;
            };
            for (chain, (record, tally)) in records.iter_mut().zip(layers.tallies(spins)).enumerate() {
                let state = if draw.with_states { spins.state(chain) } else { Vec::new() };
                record.add(draw, tally, state.into_iter());
            }
        }
        records
    }
}

impl Runner for Machine {
    fn run(&mut self, spans: &[Span]) -> Result<Vec<Record>> {
        let process = self.process.clone();
        run_in_groups(self, &process, (spans, CHAINS_IN_GROUP), Self::run_together)
    }

    fn state(&self, chain: usize) -> Vec<Value> {
        self.groups[chain / CHAINS_IN_GROUP].state(chain % CHAINS_IN_GROUP)
    }

    fn set_state(&mut self, chain: usize, state: &[Value]) -> Result<()> {
        self.groups[chain / CHAINS_IN_GROUP].set(chain % CHAINS_IN_GROUP, state);
        Ok(())
    }
}
