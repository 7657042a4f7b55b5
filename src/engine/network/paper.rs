//! The paper's network: a shard for each vertex, and a reliable first-in, first-out channel for each direction of
//! each edge.
//!
//! The rings of all Poisson clocks, in their order, are the steps of the random schedule. An update's time is
//! therefore sent as its step's index, which keeps that order in fewer bits than the paper allows.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use super::delay::{Delay, Scheduler};
use crate::chain::{Resolver, Rule};
use crate::engine::shard::{Channel, Layout, Outcome, Poll, Post, Ring, Scalar, Shard};
use crate::engine::{Contention, Process, Span};
use crate::graph::Graph;
use crate::model::{Cell, LocalModel, Value};

/// What a run on the simulated network came to. Times are in units of the longest delay.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Simulated {
    /// The seed, whether it was given or drawn.
    pub seed: u64,
    /// The state at the end.
    pub state: Vec<Value>,
    /// Its hash, as [`Sampler::digest`](crate::Sampler::digest) gives it.
    pub digest: u64,
    /// The updates of all nodes.
    pub updates: u64,
    /// When the last node had heard all of its neighbours' values, update times and proposals.
    pub phase1_time: f64,
    /// From then until the last update was resolved.
    pub phase2_time: f64,
    /// The messages of both phases.
    pub messages: u64,
    /// Their bits. Each of Phase II has one.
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
    /// Those that had to wait.
    pub waits: u64,
}

/// A channel, as its receiver has it. It has the number of the sender's entry in the receiver's row.
#[derive(Default)]
struct Inlet {
    /// What Phase I brought.
    rings: Arc<[Ring]>,
    /// The sender's value, as far as its bits have been heard.
    value: Value,
    heard: usize,
    /// The outcomes that the shard has yet to take.
    outcomes: Vec<u64>,
    /// When the last message that was sent arrives.
    busy_until: f64,
}

struct Node<M: LocalModel> {
    shard: Shard<Scalar<M>>,
    rings: Arc<[Ring]>,
    /// How many of those it has resolved, and the longest chain that ends in the last.
    resolved: usize,
    chain: u32,
    /// Its cells for its neighbours, and then for itself.
    cells: Vec<M::Cell>,
    enters: f64,
    is_done: bool,
    /// Where it waits for all neighbours, a channel that is sure to hold up its next update.
    blocker: Option<usize>,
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

/// One node's channels during one turn.
struct Ends<'a> {
    neighbors: &'a [u32],
    inlets: &'a mut [Inlet],
    /// Its outcomes. They go to all neighbours alike.
    sent: &'a mut Vec<u64>,
}

impl Post for Ends<'_> {
    fn send(&mut self, to: Channel, words: &[u64]) {
        if to.peer == self.neighbors[0] as usize {
            self.sent.extend_from_slice(words);
        }
    }

    fn publish(&mut self) {}

    fn receive(&mut self, from: Channel, words: &mut Vec<u64>) {
        words.append(
            &mut self.inlets[self.neighbors.partition_point(|&other| (other as usize) < from.peer)].outcomes,
        );
    }
}

struct Network<'a, M: LocalModel> {
    graph: &'a Graph,
    rule: Rule,
    in_advance: bool,
    nodes: Vec<Node<M>>,
    inlets: Vec<Inlet>,
    /// For each channel, the one that runs the other way.
    reverse: Vec<u32>,
    scheduler: Scheduler,
    events: BinaryHeap<Reverse<Event>>,
    /// The model reads cells by vertex. A node's own are laid here for its turn.
    desk: Vec<M::Cell>,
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
    let mut rings = vec![Vec::new(); n];
    for index in span.steps.clone() {
        let step = span.key.sweep(index / n as u64).step((index % n as u64) as u32);
        rings[step.vertex(n)]
            .push(Ring { index: index as u32, proposal: resolver.proposal(step.vertex(n), step) });
    }
    let layout = Arc::new(Layout::by_vertex(graph));
    let node = |(vertex, rings): (usize, Vec<Ring>)| {
        let shard = Shard::new(
            layout.clone(),
            vertex,
            Scalar::new(process.model.clone(), process.rule, in_advance, 1).told(),
        );
        Node {
            shard,
            rings: rings.into(),
            resolved: 0,
            chain: 0,
            cells: Vec::new(),
            enters: 0.0,
            is_done: false,
            blocker: None,
        }
    };
    let mut network = Network {
        graph,
        rule: process.rule,
        in_advance,
        nodes: rings.into_iter().enumerate().map(node).collect(),
        inlets: (0..2 * graph.edge_count()).map(|_| Inlet::default()).collect(),
        reverse: (0..n)
            .flat_map(|vertex| {
                graph.neighbors(vertex).map(move |(other, _)| graph.entry(other, vertex) as u32)
            })
            .collect(),
        scheduler: Scheduler::new(delay, seed),
        events: BinaryHeap::new(),
        desk: vec![M::Cell::default(); n],
        result: Simulated { updates: span.steps.end, state: state.to_vec(), ..Simulated::default() },
        last_resolved: 0.0,
    };
    let bits_below = |count: u64| u64::from(count.next_power_of_two().ilog2());
    let value_bits = bits_below((0..n).map(|vertex| process.model.domain(vertex)).max().unwrap_or(1).into());
    network.first_phase(span, bits_below(span.steps.end + 1) + value_bits);
    network.second_phase();

    let (unit, mut result) =
        (if network.scheduler.longest > 0.0 { network.scheduler.longest } else { 1.0 }, network.result);
    (result.phase1_time, result.phase2_time) =
        (result.phase1_time / unit, (network.last_resolved - result.phase1_time).max(0.0) / unit);
    result
}

impl<M: LocalModel> Network<'_, M> {
    /// Each node sends its value and its number of updates, and then a time and a proposal for each update. A
    /// channel carries these one at a time. `bits` is the size of each.
    fn first_phase(&mut self, span: &Span, bits: u64) {
        for vertex in 0..self.nodes.len() {
            let channels = self.graph.span(vertex);
            for (channel, (sender, _)) in channels.clone().zip(self.graph.neighbors(vertex)) {
                let (inlet, rings) = (&mut self.inlets[channel], &self.nodes[sender].rings);
                (inlet.value, inlet.rings) = (self.result.state[sender], rings.clone());
                inlet.busy_until = (0..=rings.len())
                    .fold(0.0, |now, _| self.scheduler.arrival((sender, channel), now, true));
                self.result.messages += 1 + rings.len() as u64;
            }
            let (node, inlets) = (&mut self.nodes[vertex], &self.inlets[channels]);
            node.cells = inlets
                .iter()
                .map(|inlet| inlet.value)
                .chain([self.result.state[vertex]])
                .map(M::Cell::new)
                .collect();
            node.enters = inlets.iter().map(|inlet| inlet.busy_until).fold(0.0, f64::max);
            node.shard.tell(
                span,
                [node.rings.clone()]
                    .into_iter()
                    .chain(inlets.iter().map(|inlet| inlet.rings.clone()))
                    .collect(),
            );
            self.result.phase1_time = self.result.phase1_time.max(node.enters);
            self.events.push(Reverse(Event {
                time: node.enters.to_bits(),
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
            let receiver = &self.nodes[vertex];
            let next = receiver.rings.get(receiver.resolved).map_or(u32::MAX, |ring| ring.index);
            let (enters, is_done) = (receiver.enters, receiver.is_done);
            while self.events.peek().is_some_and(|Reverse(event)| (event.time, event.node) == (time, node)) {
                let Reverse(event) = self.events.pop().expect("it was just seen");
                let Some(channel) = event.channel else {
                    cause = Some(0);
                    continue;
                };
                let inlet = &mut self.inlets[channel as usize];
                let ring = inlet.rings[inlet.heard];
                let accepted = if event.bit { ring.proposal } else { inlet.value };
                (inlet.value, inlet.heard) = (
                    if self.rule == Rule::Metropolis { accepted } else { event.bit.into() },
                    inlet.heard + 1,
                );
                inlet.outcomes.push(Outcome::new(ring.index, inlet.value).0);
                // A later update is of no use to the one that the node is at.
                cause = cause.max((ring.index < next).then_some(event.chain));
            }
            if let Some(cause) =
                cause.filter(|_| now >= enters && !is_done && !self.is_sure_to_wait(vertex, next))
            {
                self.take_turn(vertex, now, if now == enters { 0 } else { cause });
            }
        }
        assert!(
            self.nodes.iter().all(|node| node.is_done),
            "the earliest unresolved update can always be resolved"
        );
    }

    /// Whether a node that waits for all neighbours, and was held up at its update `next`, still lacks an earlier
    /// outcome. Its shard would find the same, but takes far longer over the many times it is asked.
    fn is_sure_to_wait(&mut self, vertex: usize, next: u32) -> bool {
        let latest = |channel: usize| {
            let Inlet { rings, heard, .. } = &self.inlets[channel];
            rings[*heard..]
                .iter()
                .take_while(|ring| ring.index < next)
                .last()
                .map(|ring| (ring.index, channel))
        };
        let Some(blocker) = self.nodes[vertex].blocker else { return false };
        let blocker = latest(blocker).or_else(|| self.graph.span(vertex).filter_map(latest).max());
        self.nodes[vertex].blocker = blocker.map(|(_, channel)| channel);
        blocker.is_some()
    }

    /// Lets a node resolve all that it can. If it was waiting, an outcome with the chain `cause` has freed it.
    fn take_turn(&mut self, vertex: usize, now: f64, cause: u32) {
        let (node, neighbors, channels, mut sent) =
            (&mut self.nodes[vertex], self.graph.row(vertex), self.graph.span(vertex), Vec::new());
        let places = || neighbors.iter().map(|&other| other as usize).chain([vertex]);
        places().zip(&node.cells).for_each(|(place, &cell)| self.desk[place] = cell);
        let poll = node.shard.poll(
            &mut self.desk,
            &mut Ends { neighbors, inlets: &mut self.inlets[channels.clone()], sent: &mut sent },
        );
        places().zip(&mut node.cells).for_each(|(place, cell)| *cell = self.desk[place]);

        let (first, newly) =
            (node.resolved, if neighbors.is_empty() { node.rings.len() } else { sent.len() });
        let before = if cause > 0 { cause } else { node.chain };
        if newly > 0 {
            (node.resolved, node.chain, self.last_resolved) = (first + newly, before + newly as u32, now);
            self.result.longest_chain = self.result.longest_chain.max(node.chain.into());
        }
        // Its shard would go on to wait for the last outcomes of its neighbours, which the node has no use for.
        node.is_done = node.resolved == node.rings.len();
        node.blocker = (!self.in_advance && !node.is_done).then_some(channels.start);
        if node.is_done || matches!(poll, Poll::Done(_)) {
            let Contention { resolved_in_advance, waits } =
                if let Poll::Done(record) = poll { record.contention } else { node.shard.contention() };
            self.result.state[vertex] = self.desk[vertex].value();
            self.result.resolved_in_advance += resolved_in_advance;
            self.result.waits += waits;
        }
        for (at, outcome) in sent.into_iter().map(Outcome).enumerate() {
            let ring = self.nodes[vertex].rings[first + at];
            let bit = outcome.value() == if self.rule == Rule::Metropolis { ring.proposal } else { 1 };
            for (&receiver, &channel) in neighbors.iter().zip(&self.reverse[channels.clone()]) {
                let Node { rings, resolved, .. } = &self.nodes[receiver as usize];
                let is_needed = rings.get(*resolved).is_some_and(|next| ring.index < next.index);
                let (inlet, arrival) = (
                    &mut self.inlets[channel as usize],
                    self.scheduler.arrival((vertex, channel as usize), now, is_needed),
                );
                inlet.busy_until = inlet.busy_until.max(arrival);
                let (time, chain) = (inlet.busy_until.to_bits(), before + at as u32 + 1);
                self.events.push(Reverse(Event {
                    time,
                    node: receiver,
                    serial: ring.index,
                    channel: Some(channel),
                    bit,
                    chain,
                }));
            }
            self.result.messages += neighbors.len() as u64;
            self.result.bits += neighbors.len() as u64;
        }
    }
}
