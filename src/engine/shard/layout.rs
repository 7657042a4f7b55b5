//! What all shards of a run agree on: who owns what, and how a sweep is cut into chunks.

use std::ops::Range;

use super::post::{Channel, Topic, Update, sift};
use super::routes::{Route, Routes};
use crate::chain::{Order, SweepKey};
use crate::graph::{Graph, Partition};

/// An offset in a chunk has 16 bits.
pub const LONGEST_CHUNK: usize = 1 << 16;
/// The most shards that generate steps. Each needs a channel to every shard.
const MOST_GENERATORS: usize = 256;

/// The sharding of one graph under one schedule.
pub struct Layout {
    pub(super) n: usize,
    pub(super) order: Order,
    pub(super) routes: Routes,
    /// The steps in a chunk. A sweep's last chunk may have fewer.
    pub(super) chunk: usize,
    /// Each shard's vertices, ascending. A lone shard needs no list.
    owned: Vec<Vec<u32>>,
    /// Under the sweep schedule Phase I gives the same result each time: a message for each shard and chunk.
    pub(super) fixed_messages: Vec<Vec<Box<[u64]>>>,
}

impl Layout {
    /// The layout for `partition`, with chunks of `chunk` steps.
    pub fn new(graph: &Graph, order: Order, partition: &Partition, chunk: usize) -> Self {
        let (n, shards) = (graph.vertex_count(), partition.shards);
        let mut owned = vec![Vec::new(); shards];
        if shards > 1 {
            partition
                .owners
                .iter()
                .zip(0..)
                .for_each(|(&owner, vertex)| owned[usize::from(owner)].push(vertex));
        }
        let (routes, chunk) = (Routes::new(graph, partition), chunk.clamp(1, LONGEST_CHUNK));
        let mut layout = Self { n, order, routes, chunk, owned, fixed_messages: Vec::new() };
        if shards > 1 && matches!(layout.order, Order::Sweep(_)) {
            let (mut messages, mut buckets) = (vec![Vec::new(); shards], layout.buckets());
            for start in (0..n).step_by(chunk) {
                layout.sort_steps(
                    SweepKey::default(),
                    start as u32..n.min(start + chunk) as u32,
                    &mut buckets,
                );
                for (shard, messages) in messages.iter_mut().enumerate() {
                    let mut message = Vec::new();
                    layout.write_message(shard, &buckets, |words| message.extend_from_slice(words));
                    messages.push(message.into());
                }
            }
            layout.fixed_messages = messages;
        }
        layout
    }

    /// The number of vertices.
    pub fn vertices(&self) -> usize {
        self.n
    }

    /// The number of shards.
    pub fn shards(&self) -> usize {
        self.owned.len()
    }

    /// The vertices of `shard`, ascending.
    #[inline]
    pub fn owned(&self, shard: usize) -> impl Iterator<Item = usize> + '_ {
        let all = if self.shards() == 1 { 0..self.n } else { 0..0 };
        all.chain(self.owned[shard].iter().map(|&vertex| vertex as usize))
    }

    /// The channels on which `shard` sends.
    pub fn channels_from(&self, shard: usize) -> impl Iterator<Item = Channel> + '_ {
        let listeners = if shard < self.generators() { 0..self.shards() } else { 0..0 };
        let steps =
            listeners.filter(move |&peer| peer != shard).map(|peer| Channel { peer, topic: Topic::Steps });
        steps.chain(self.routes.peers[shard].iter().map(|&peer| Channel { peer, topic: Topic::Outcomes }))
    }

    /// How many shards take turns at Phase I. They are the first ones.
    pub(super) fn generators(&self) -> usize {
        if matches!(self.order, Order::Random) { self.shards().min(MOST_GENERATORS) } else { 0 }
    }

    pub(super) fn buckets(&self) -> Vec<Vec<u64>> {
        vec![Vec::new(); self.routes.first_bucket[self.shards()] as usize + 2]
    }

    /// Phase I for the `positions` of one chunk: puts each step in the buckets of its vertex's route.
    pub(super) fn sort_steps(&self, key: SweepKey, positions: Range<u32>, buckets: &mut [Vec<u64>]) {
        let base = positions.start - positions.start % self.chunk as u32;
        let (buckets, [steps]) = buckets.split_last_chunk_mut().expect("there is a spare bucket");
        // Looking up all routes first lets their cache misses overlap.
        steps.clear();
        steps.extend(positions.map(|position| {
            let vertex = self.order.vertex(key, position, self.n);
            let route = self.routes.of(vertex);
            Update::new(vertex, route.tag | route.owner.min(1) << 14, position - base).0
        }));
        if let [own0, ghosts0, own1, ghosts1, _] = buckets
            && self.shards() == 2
        {
            let owner = |word: u64| Update(word).tag() >> 14;
            sift(own0, steps, |word| (word, owner(word) == 0));
            sift(own1, steps, |word| (word & !(1 << 30), owner(word) == 1));
            sift(ghosts1, own0, |word| (word, Update(word).tag() == 0));
            sift(ghosts0, own1, |word| (word, Update(word).tag() == 0));
            return;
        }
        buckets.iter_mut().for_each(Vec::clear);
        for &word in &*steps {
            let (word, route) = (word & !(1 << 30), self.routes.of(Update(word).vertex()));
            buckets[route.own_bucket as usize].push(word);
            buckets[route.ghost_bucket as usize].push(word);
            if route.tag & Route::HAS_OTHERS != 0 {
                self.routes.for_other_ghosts(route, |ghost| buckets[ghost.bucket as usize].push(word));
            }
        }
    }

    /// Writes the message for `shard`: the number of words to follow, then each bucket behind its length.
    pub(super) fn write_message(&self, shard: usize, buckets: &[Vec<u64>], mut write: impl FnMut(&[u64])) {
        let buckets =
            &buckets[self.routes.first_bucket[shard] as usize..self.routes.first_bucket[shard + 1] as usize];
        write(&[buckets.iter().map(|bucket| 1 + bucket.len() as u64).sum()]);
        for bucket in buckets {
            write(&[bucket.len() as u64]);
            write(bucket);
        }
    }
}

/// The buckets of a whole message.
pub(super) fn read_message(message: &[u64]) -> impl Iterator<Item = &[u64]> {
    let mut rest = &message[1..];
    std::iter::from_fn(move || {
        let (&len, after) = rest.split_first()?;
        let bucket;
        (bucket, rest) = after.split_at(len as usize);
        Some(bucket)
    })
}
