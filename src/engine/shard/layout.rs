//! What all shards of a run agree on: who owns what, and how Phase I reaches them.

use std::ops::Range;

use fearless_simd::Level;

use super::post::{Channel, Topic, Update};
use super::routes::Routes;
use crate::chain::{Order, SweepKey};
use crate::graph::{Graph, Partition, SweepOrder};
use crate::kernel::random_steps;

/// An offset in a chunk has 16 bits.
const LONGEST_CHUNK: usize = 1 << 16;
/// The outcomes that all nodes of a network together have room for.
const OUTCOMES_OF_NETWORK: usize = 1 << 26;
/// The most shards that generate steps. Each needs a channel to every shard.
const MOST_GENERATORS: usize = 256;

/// How a shard learns which steps concern it.
pub(super) enum Routing {
    /// It is the only one, so all do.
    Alone(Order),
    /// There are two, each with a range of vertices. Both generate every step and filter it by vector
    /// comparisons, which costs less than an exchange.
    Halves([Half; 2]),
    /// The shards take turns at generating a chunk, and send each other their parts.
    Exchange(Routes),
    /// Each vertex is a shard, which has been told of its own steps and its neighbours'.
    Told,
    /// The sweep schedule gives the same parts each time: a message for each shard and chunk.
    Fixed(Routes, Vec<Vec<Box<[u64]>>>),
}

/// Which of its own updates a shard is told of under the sweep schedule.
#[derive(Clone, Copy, PartialEq)]
pub enum Listing {
    /// Every one.
    All,
    /// Those that a peer must hear of. The kernel finds the others itself.
    Boundary,
}

pub(super) struct Half {
    pub own: Range<u32>,
    /// Its longest run of vertices without an outside neighbour. The other shard ghosts all the rest.
    pub interior: Range<u32>,
}

enum Owned {
    Range(Range<u32>),
    List(Vec<u32>),
}

/// The sharding of one graph under one schedule.
pub struct Layout {
    pub(super) n: usize,
    pub(super) level: Level,
    pub(super) routing: Routing,
    pub(super) listing: Listing,
    /// The steps in a chunk. A sweep's last chunk may have fewer.
    pub(super) chunk: usize,
    /// The shards next to each shard, ascending. It sends outcomes to them, and gets theirs.
    pub(super) peers: Vec<Vec<usize>>,
    /// The shards that run in this process.
    here: Range<usize>,
    owned: Vec<Owned>,
}

impl Layout {
    /// The layout for `partition`, with chunks of `chunk` steps.
    pub fn new(
        graph: &Graph,
        order: Order,
        partition: &Partition,
        chunks: (usize, Listing),
        level: Level,
    ) -> Self {
        let shards = (owned_vertices(partition), 0..partition.shards);
        Self::build((graph, order), shards, |vertex| partition.owners[vertex as usize], chunks, level)
    }

    /// The layout for a shard on each of `ranges`, as a process needs it that runs only the shards `here`.
    pub(crate) fn of_rank(
        graph: &Graph,
        order: Order,
        (ranges, here): (&[Range<u32>], Range<usize>),
        chunks: (usize, Listing),
        level: Level,
    ) -> Self {
        let owner_of = |vertex| ranges.partition_point(|range| range.end <= vertex) as u16;
        Self::build(
            (graph, order),
            (ranges.iter().cloned().map(Owned::Range).collect(), here),
            owner_of,
            chunks,
            level,
        )
    }

    fn build(
        (graph, order): (&Graph, Order),
        (owned, here): (Vec<Owned>, Range<usize>),
        owner_of: impl Fn(u32) -> u16,
        (chunk, listing): (usize, Listing),
        level: Level,
    ) -> Self {
        let (n, chunk) = (graph.vertex_count(), chunk.clamp(1, LONGEST_CHUNK));
        let (routing, peers) = match (&owned[..], &order) {
            ([_], _) => (Routing::Alone(order), vec![Vec::new()]),
            ([Owned::Range(a), Owned::Range(b)], Order::Random) => {
                (Routing::Halves([Half::new(graph, a), Half::new(graph, b)]), vec![vec![1], vec![0]])
            }
            (_, Order::Random) => {
                let (routes, peers) = Routes::new(graph, owned.len(), owner_of);
                (Routing::Exchange(routes), peers)
            }
            (_, Order::Sweep(order)) => {
                let (routes, peers) = Routes::new(graph, owned.len(), owner_of);
                let messages = fixed_messages((&routes, listing), here.clone(), order, chunk);
                (Routing::Fixed(routes, messages), peers)
            }
        };
        Self { n, level, routing, listing, chunk, peers, here, owned }
    }

    /// The layout of the paper's network: a shard for each vertex, under the random schedule.
    pub fn by_vertex(graph: &Graph) -> Self {
        let n = graph.vertex_count();
        Self {
            n,
            level: Level::new(),
            routing: Routing::Told,
            listing: Listing::All,
            // Each shard has room for the outcomes of a chunk.
            chunk: (OUTCOMES_OF_NETWORK / n).clamp(1, LONGEST_CHUNK),
            peers: (0..n).map(|vertex| graph.neighbors(vertex).map(|(other, _)| other).collect()).collect(),
            here: 0..n,
            owned: (0..n as u32).map(|vertex| Owned::Range(vertex..vertex + 1)).collect(),
        }
    }

    /// The shards that run in this process.
    pub fn here(&self) -> Range<usize> {
        self.here.clone()
    }

    /// The vertices of those shards together.
    pub fn vertices_here(&self) -> Range<usize> {
        match &self.owned[self.here()] {
            [Owned::Range(only)] => only.start as usize..only.end as usize,
            [Owned::Range(first), .., Owned::Range(last)] => first.start as usize..last.end as usize,
            _ => 0..self.n,
        }
    }

    /// The number of shards.
    pub fn shards(&self) -> usize {
        self.owned.len()
    }

    /// The vertices of `shard`, ascending.
    #[inline]
    pub fn owned(&self, shard: usize) -> impl Iterator<Item = usize> + '_ {
        let (range, list) = match &self.owned[shard] {
            Owned::Range(range) => (range.clone(), &[][..]),
            Owned::List(list) => (0..0, &list[..]),
        };
        range.chain(list.iter().copied()).map(|vertex| vertex as usize)
    }

    /// The channels on which `shard` sends.
    pub fn channels_from(&self, shard: usize) -> impl Iterator<Item = Channel> + '_ {
        let listeners = if shard < self.generators() { 0..self.shards() } else { 0..0 };
        let steps =
            listeners.filter(move |&peer| peer != shard).map(|peer| Channel { peer, topic: Topic::Steps });
        steps.chain(self.peers[shard].iter().map(|&peer| Channel { peer, topic: Topic::Outcomes }))
    }

    /// The shard that owns `vertex`.
    #[inline]
    pub fn owner(&self, vertex: usize) -> usize {
        match &self.routing {
            Routing::Alone(_) => 0,
            Routing::Told => vertex,
            Routing::Halves([_, second]) => second.own.contains(&(vertex as u32)).into(),
            Routing::Exchange(routes) | Routing::Fixed(routes, _) => routes.of(vertex).owner.into(),
        }
    }

    /// Whether `shard` owns `vertex`.
    #[inline]
    pub fn owns(&self, shard: usize, vertex: usize) -> bool {
        match &self.owned[shard] {
            Owned::Range(range) => range.contains(&(vertex as u32)),
            Owned::List(_) => self.owner(vertex) == shard,
        }
    }

    /// How many shards take turns at Phase I. They are the first ones.
    pub(super) fn generators(&self) -> usize {
        if matches!(self.routing, Routing::Exchange(_)) { self.shards().min(MOST_GENERATORS) } else { 0 }
    }

    /// Replaces `steps` by those at `positions`, which lie in one chunk of the sweep that has `key`.
    pub(super) fn steps_at(&self, key: SweepKey, positions: Range<u32>, steps: &mut Vec<u64>) {
        let offset = positions.start % self.chunk as u32;
        if let Routing::Alone(Order::Sweep(order)) = &self.routing {
            let vertices = &order.vertices[positions.start as usize..positions.end as usize];
            steps.clear();
            steps.extend(
                vertices.iter().zip(offset..).map(|(&vertex, at)| Update::new(vertex as usize, 0, at).0),
            );
        } else {
            steps.resize(positions.len(), 0);
            random_steps(self.level, key, positions.start, offset, self.n as u32, steps);
        }
    }
}

impl Half {
    fn new(graph: &Graph, own: &Range<u32>) -> Self {
        let (mut interior, mut start, mut rows) =
            (own.start..own.start, own.start, graph.rows_from(own.start as usize));
        for vertex in own.clone() {
            let row = rows.next_row();
            if [row.first(), row.last()].into_iter().flatten().any(|end| !own.contains(end)) {
                start = vertex + 1;
            } else if (start..vertex + 1).len() > interior.len() {
                interior = start..vertex + 1;
            }
        }
        Self { own: own.clone(), interior }
    }
}

fn owned_vertices(partition: &Partition) -> Vec<Owned> {
    let owners = &partition.owners;
    if owners.is_sorted() {
        let start = |shard: usize| owners.partition_point(|&owner| usize::from(owner) < shard) as u32;
        return (0..partition.shards).map(|shard| Owned::Range(start(shard)..start(shard + 1))).collect();
    }
    let mut lists = vec![Vec::new(); partition.shards];
    owners.iter().zip(0..).for_each(|(&owner, vertex)| lists[usize::from(owner)].push(vertex));
    lists.into_iter().map(Owned::List).collect()
}

fn fixed_messages(
    (routes, listing): (&Routes, Listing),
    here: Range<usize>,
    order: &SweepOrder,
    chunk: usize,
) -> Vec<Vec<Box<[u64]>>> {
    let (mut messages, mut buckets, mut steps) = (vec![Vec::new(); here.end], Vec::new(), Vec::new());
    for base in (0..order.vertices.len()).step_by(chunk) {
        let listed = (0..chunk).filter_map(|at| Some(Update::new(order.vertex_at(base + at)?, 0, at as u32)));
        steps.clear();
        steps.extend(
            listed
                .filter(|step| listing == Listing::All || routes.has_ghosts(step.vertex()))
                .map(|step| step.0),
        );
        routes.sort_steps(&steps, &mut buckets);
        for (shard, messages) in messages.iter_mut().enumerate().skip(here.start) {
            let mut message = Vec::new();
            routes.write_message(shard, &buckets, |words| message.extend_from_slice(words));
            messages.push(message.into());
        }
    }
    messages
}
