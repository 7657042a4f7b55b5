//! The paper's network: a node for each vertex, and a reliable first-in, first-out channel for each direction of
//! each edge. Nodes resolve updates from the same set of possible states as the engine's shards.
//!
//! The ticks of all Poisson clocks, in their order, are the steps of the random schedule. An update's time is
//! therefore sent as its step's index, which keeps that order in fewer bits than the paper allows.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::delay::{Delay, Scheduler};
use super::node::{Inlet, Knowledge, Node, Tick};
use crate::chain::{PossibleStates, Resolver, Rule, Scratch};
use crate::engine::{Process, Span};
use crate::graph::Graph;
use crate::model::{LocalModel, Value};

/// What a run on the simulated network came to. Times are in units of the longest delay.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Simulated {
    /// The seed, whether it was given or drawn.
    pub seed: u64,
    /// The state at the end.
    pub state: Vec<Value>,
    /// The hash of the last state, as [`Sampler::digest`](crate::Sampler::digest) gives it.
    pub digest: u64,
    /// The updates of all nodes.
    pub updates: u64,
    /// When the last node had heard all of its neighbours' values, update times and proposals.
    pub phase1_time: f64,
    /// From then until the last update was resolved.
    pub phase2_time: f64,
    /// The messages of both phases.
    pub messages: u64,
    /// The bits of all messages. A message of Phase II has one.
    pub bits: u64,
    /// The most updates in a row of which each had to follow the one before: as the next at its node, or as one
    /// that its outcome set off. Where several outcomes arrive together, that with the longest chain counts.
    pub longest_chain: u64,
    /// The paper's bound on Phase I.
    pub phase1_bound: f64,
    /// The paper's bound on Phase II, for this model, rule and engine.
    pub bound: f64,
    /// The updates that met an unresolved one of a neighbour, and were resolved all the same.
    pub resolved_in_advance: u64,
    /// The updates that met an unresolved one of a neighbour, and had to wait.
    pub waits: u64,
}

/// A message of Phase II, or with no channel the end of a node's Phase I. They sort by time, and then by node.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Event {
    time: u64,
    node: u32,
    /// Keeps the order within a channel.
    serial: u32,
    channel: Option<u32>,
    bit: bool,
    /// For the record, not for the node: the longest chain that ends in this outcome.
    chain: u32,
}

struct Network<'a, M> {
    graph: &'a Graph,
    span: &'a Span,
    resolver: Resolver<M>,
    scratch: Scratch,
    rule: Rule,
    in_advance: bool,
    nodes: Vec<Node>,
    /// Each has the number of the sender's entry in the receiver's row.
    inlets: Vec<Inlet>,
    /// For each channel, the one that runs the other way.
    reverse: Vec<u32>,
    scheduler: Scheduler,
    events: BinaryHeap<Reverse<Event>>,
    result: Simulated,
    last_resolved: f64,
}

/// Takes the chain through `span` from `state`. The bounds, seed and digest are left to the caller.
pub fn simulate<M: LocalModel>(
    process: &Process<M>,
    (span, state): (&Span, &[Value]),
    in_advance: bool,
    (delay, seed): (Delay, u64),
) -> Simulated {
    let (graph, n, resolver) = (process.model.graph(), state.len(), Resolver::new(process.model.clone()));
    let mut nodes: Vec<Node> = state.iter().map(|&value| Node { value, ..Node::default() }).collect();
    for index in span.steps.clone() {
        let step = span.step(index, n);
        nodes[step.vertex(n)]
            .ticks
            .push(Tick { index: index as u32, proposal: resolver.proposal(step.vertex(n), step) });
    }
    let reversed = |vertex| graph.neighbors(vertex).map(move |(other, _)| graph.entry(other, vertex) as u32);
    let mut network = Network {
        graph,
        span,
        resolver,
        scratch: Scratch::default(),
        rule: process.rule,
        in_advance,
        nodes,
        inlets: (0..2 * graph.edge_count()).map(|_| Inlet::default()).collect(),
        reverse: (0..n).flat_map(reversed).collect(),
        scheduler: Scheduler::new(delay, seed),
        events: BinaryHeap::new(),
        result: Simulated { updates: span.steps.end, ..Simulated::default() },
        last_resolved: 0.0,
    };
    let bits_below = |count: u64| u64::from(count.next_power_of_two().ilog2());
    let value_bits = bits_below((0..n).map(|vertex| process.model.domain(vertex)).max().unwrap_or(1).into());
    network.first_phase(bits_below(span.steps.end + 1) + value_bits);
    network.second_phase();

    let (unit, mut result) =
        (if network.scheduler.longest > 0.0 { network.scheduler.longest } else { 1.0 }, network.result);
    result.state = network.nodes.iter().map(|node| node.value).collect();
    (result.phase1_time, result.phase2_time) =
        (result.phase1_time / unit, (network.last_resolved - result.phase1_time).max(0.0) / unit);
    result
}

impl<M: LocalModel> Network<'_, M> {
    /// Each node sends its value and its number of updates, and then a time and a proposal for each update. A
    /// channel carries these one at a time. `bits` is the size of each.
    fn first_phase(&mut self, bits: u64) {
        for vertex in 0..self.nodes.len() {
            let mut enters = 0.0f64;
            for (channel, (sender, _)) in self.graph.span(vertex).zip(self.graph.neighbors(vertex)) {
                let (inlet, Node { value, ticks, .. }) = (&mut self.inlets[channel], &self.nodes[sender]);
                inlet.values.reserve_exact(1 + ticks.len());
                inlet.values.push(*value);
                inlet.busy_until = (0..=ticks.len())
                    .fold(0.0, |now, _| self.scheduler.arrival((sender, channel), now, true));
                enters = enters.max(inlet.busy_until);
                self.result.messages += 1 + ticks.len() as u64;
            }
            (self.nodes[vertex].enters, self.result.phase1_time) =
                (enters, self.result.phase1_time.max(enters));
            self.events.push(Reverse(Event {
                time: enters.to_bits(),
                node: vertex as u32,
                serial: 0,
                channel: None,
                bit: false,
                chain: 0,
            }));
        }
        self.result.bits = self.result.messages * bits;
    }

    fn second_phase(&mut self) {
        while let Some(&Reverse(Event { time, node, .. })) = self.events.peek() {
            let (vertex, now, mut cause) = (node as usize, f64::from_bits(time), None);
            let (enters, next) = (self.nodes[vertex].enters, self.nodes[vertex].next());
            while self.events.peek().is_some_and(|Reverse(event)| (event.time, event.node) == (time, node)) {
                let Reverse(event) = self.events.pop().expect("it was just seen");
                let Some(channel) = event.channel else {
                    cause = Some(0);
                    continue;
                };
                let (inlet, sender) =
                    (&mut self.inlets[channel as usize], self.graph.targets()[channel as usize]);
                let tick = inlet.hear(event.bit, &self.nodes[sender as usize].ticks, self.rule);
                // A later update is of no use to the one that the node is at.
                cause = cause.max(next.is_some_and(|next| tick.index < next.index).then_some(event.chain));
            }
            if let Some(cause) = cause.filter(|_| now >= enters) {
                self.resolve_all(vertex, now, if now == enters { 0 } else { cause });
            }
        }
        assert!(
            self.nodes.iter().all(|node| node.next().is_none()),
            "the earliest unresolved update can always be resolved"
        );
    }

    /// Lets a node resolve all that it can. If it was waiting, an outcome with the chain `cause` has freed it.
    fn resolve_all(&mut self, vertex: usize, now: f64, cause: u32) {
        while let Some(tick) = self.nodes[vertex].next() {
            let Some((value, is_contested)) = self.try_update(vertex, tick) else {
                self.result.waits += u64::from(!std::mem::replace(&mut self.nodes[vertex].is_waiting, true));
                return;
            };
            let node = &mut self.nodes[vertex];
            let has_waited = std::mem::take(&mut node.is_waiting);
            node.chain = 1 + if has_waited && cause > 0 { cause } else { node.chain };
            (node.value, node.resolved, self.last_resolved) = (value, node.resolved + 1, now);
            self.result.resolved_in_advance += u64::from(is_contested && !has_waited);
            self.result.longest_chain = self.result.longest_chain.max(node.chain.into());
            self.tell_neighbors(vertex, tick, now);
        }
    }

    /// The outcome of a node's next update, and whether it was contested, unless it must wait.
    fn try_update(&mut self, vertex: usize, tick: Tick) -> Option<(Value, bool)> {
        let (row, inlets) = (self.graph.row(vertex), &self.inlets[self.graph.span(vertex)]);
        let known = Knowledge::new((vertex, tick), (row, inlets), &self.nodes, self.span);
        if !self.in_advance && known.is_held_up() {
            return None;
        }
        let (states, step) = (
            PossibleStates::new(&self.resolver, self.rule, known),
            self.span.step(tick.index.into(), self.nodes.len()),
        );
        Some((states.resolve((vertex, tick.proposal), step, true, &mut self.scratch)?, states.is_contested()))
    }

    /// Sends the bit of the update that a node has just resolved.
    fn tell_neighbors(&mut self, vertex: usize, tick: Tick, now: f64) {
        let (Node { value, chain, .. }, neighbors) = (&self.nodes[vertex], self.graph.row(vertex));
        let bit = *value == if self.rule == Rule::Metropolis { tick.proposal } else { 1 };
        for (&receiver, &channel) in neighbors.iter().zip(&self.reverse[self.graph.span(vertex)]) {
            let is_needed = self.nodes[receiver as usize].next().is_some_and(|next| tick.index < next.index);
            let inlet = &mut self.inlets[channel as usize];
            inlet.busy_until =
                inlet.busy_until.max(self.scheduler.arrival((vertex, channel as usize), now, is_needed));
            let (time, channel) = (inlet.busy_until.to_bits(), Some(channel));
            self.events.push(Reverse(Event {
                time,
                node: receiver,
                serial: tick.index,
                channel,
                bit,
                chain: *chain,
            }));
        }
        self.result.messages += neighbors.len() as u64;
        self.result.bits += neighbors.len() as u64;
    }
}
