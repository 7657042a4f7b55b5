//! Builds the layouts, shards and ports that the scenarios run on, and passes bare words between ports.

use std::sync::Arc;

use foresample::internals::shard::{Channel, Layout, Listing, Post, Scalar, Shard, Topic};
use foresample::internals::{Level, LocalModel, Order, Partition};
use foresample::{Graph, Ising, Rule, Schedule};

use crate::port::{Poisoned, Port, connect};

/// The layout that gives each vertex to its entry in `owners`, with one chunk to a sweep.
pub fn layout(graph: &Graph, order: Order, owners: &[u16]) -> Arc<Layout> {
    let shards = owners.iter().max().map_or(0, |&last| usize::from(last) + 1);
    let partition = Partition { owners: owners.to_vec(), shards };
    Arc::new(Layout::new(graph, order, &partition, (owners.len(), Listing::All), Level::new()))
}

/// A Metropolis shard whose windows hold two updates.
pub fn shard<M: LocalModel>(
    layout: &Arc<Layout>,
    id: usize,
    model: &M,
    in_advance: bool,
) -> Shard<Scalar<M>> {
    Shard::new(layout.clone(), id, Scalar::new(model.clone(), Rule::Metropolis, in_advance, 2))
}

/// Spins on the complete graph, so that each shard is next to every other.
pub fn clique(vertices: usize) -> Ising {
    Ising::new(Graph::complete(vertices).unwrap(), 0.4).unwrap()
}

/// A layout with a channel of outcomes from each of `workers` to every other, and no more.
pub fn mesh(workers: u16) -> Arc<Layout> {
    let (graph, owners) = (Graph::complete(workers.into()).unwrap(), Vec::from_iter(0..workers));
    layout(&graph, Order::new(Schedule::Sweep, &graph), &owners)
}

/// Ports whose rings have one slot, so that every second word finds its ring full.
pub fn ports(layout: &Layout) -> Vec<Port> {
    connect(layout, 1, 0)
}

/// Queues `words` for `peer`.
pub fn send(port: &mut Port, peer: usize, words: &[u64]) {
    port.send(Channel { peer, topic: Topic::Outcomes }, words);
}

/// Waits for at least `count` words from `peer`.
pub fn receive(port: &mut Port, peer: usize, count: usize) -> Result<Vec<u64>, Poisoned> {
    let mut words = Vec::new();
    port.until(|port| {
        port.receive(Channel { peer, topic: Topic::Outcomes }, &mut words);
        (words.len() >= count).then_some(())
    })?;
    Ok(words)
}
