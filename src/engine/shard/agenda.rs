//! Phase I: finds out which steps of the next chunk concern this shard.
//!
//! Where shards take turns at generating chunks, one round of turns is an epoch. A shard generates an epoch
//! ahead, so nobody waits for Phase I unless it leads by that much.

use std::ops::Range;
use std::sync::Arc;

use super::Work;
use super::ghosts::Ghosts;
use super::layout::{Layout, Listing, Routing};
use super::post::{Channel, Post, Ring, Topic, Update};
use super::routes::{Routes, read_message};
use crate::chain::{ChainKey, SweepKey};
use crate::engine::Span;
use crate::kernel::pick_steps;

/// The steps of one chunk that lie in the span.
#[derive(Clone, Default)]
pub struct Chunk {
    /// The sweep that it is part of.
    pub sweep: u64,
    /// That sweep's key.
    pub key: SweepKey,
    /// The steps' positions in the sweep.
    pub positions: Range<u32>,
    /// The position that an [`Update`]'s offset counts from.
    pub base: u32,
    /// The index of the step at `base`. Indices count from the start of the span's first sweep.
    pub base_index: u32,
}

pub struct Agenda {
    shard: usize,
    key: ChainKey,
    steps: Range<u64>,
    /// The span's chunks, numbered from the start of the chain.
    chunks: Range<u64>,
    next_to_run: u64,
    next_to_generate: u64,
    /// The shard's own updates in the open chunk.
    pub own: Vec<u64>,
    /// Between halves, those of them that the other shard ghosts.
    boundary: Vec<u64>,
    generated: Vec<u64>,
    buckets: Vec<Vec<u64>>,
    /// What has come from each generator and is not yet used.
    inboxes: Vec<Vec<u64>>,
    /// On the paper's network, the rings of the shard and of each peer, and how many of each are handed out.
    told: Vec<(Arc<[Ring]>, usize)>,
    pub work: Work,
}

impl Agenda {
    pub fn new(layout: &Layout, shard: usize) -> Self {
        Self {
            shard,
            key: ChainKey::default(),
            steps: 0..0,
            chunks: 0..0,
            next_to_run: 0,
            next_to_generate: 0,
            own: Vec::new(),
            boundary: Vec::new(),
            generated: Vec::new(),
            buckets: Vec::new(),
            inboxes: vec![Vec::new(); layout.generators()],
            told: Vec::new(),
            work: Work::default(),
        }
    }

    pub fn begin(&mut self, layout: &Layout, span: &Span) {
        let chunk_of = |step| chunk_of(layout, step);
        (self.key, self.steps) = (span.key, span.steps.clone());
        self.chunks = if span.steps.is_empty() {
            0..0
        } else {
            chunk_of(span.steps.start)..chunk_of(span.steps.end - 1) + 1
        };
        self.next_to_run = self.chunks.start;
        self.next_to_generate = self.chunks.start + self.shard as u64;
    }

    pub fn tell(&mut self, layout: &Layout, rings: Vec<Arc<[Ring]>>) {
        self.told = rings.into_iter().map(|rings| (rings, 0)).collect();
        self.skip_to_told(layout);
    }

    /// Passes over the chunks in which no clock that the shard knows of rings.
    fn skip_to_told(&mut self, layout: &Layout) {
        let first = self.told.iter().filter_map(|(rings, given)| Some(rings.get(*given)?.index)).min();
        self.next_to_run = first.map_or(self.chunks.end, |index| chunk_of(layout, index.into()));
    }

    pub fn is_done(&self) -> bool {
        self.next_to_run == self.chunks.end
    }

    /// Own updates that include all whose outcome a peer needs.
    pub fn to_announce(&self, layout: &Layout) -> &[u64] {
        if matches!(layout.routing, Routing::Halves(_) | Routing::Alone(_)) {
            &self.boundary
        } else {
            &self.own
        }
    }

    /// Moves on to the next chunk, and tells `ghosts` of their updates in it. If its message has not come,
    /// names the channel.
    pub fn next(
        &mut self,
        layout: &Layout,
        post: &mut impl Post,
        ghosts: &mut Ghosts,
    ) -> Result<Chunk, Channel> {
        let chunk = self.chunk(layout, self.next_to_run);
        match &layout.routing {
            Routing::Alone(_) if layout.listing == Listing::Boundary => {}
            Routing::Alone(_) => {
                layout.steps_at(chunk.key, chunk.positions.clone(), &mut self.own);
                self.work.generated += self.own.len() as u64;
                self.work.scanned += self.own.len() as u64;
            }
            Routing::Told => {
                let (vertices, lists) = (
                    [&self.shard].into_iter().chain(&layout.peers[self.shard]),
                    [&mut self.own].into_iter().chain(ghosts.expect()),
                );
                for (((rings, given), &vertex), list) in self.told.iter_mut().zip(vertices).zip(lists) {
                    let due = rings[*given..]
                        .iter()
                        .take_while(|ring| ring.index < chunk.base_index + chunk.positions.end - chunk.base);
                    list.clear();
                    list.extend(
                        due.map(|ring| Update::new(vertex, ring.proposal, ring.index - chunk.base_index).0),
                    );
                    *given += list.len();
                }
                self.skip_to_told(layout);
                return Ok(chunk);
            }
            Routing::Halves(halves) => {
                let (mine, theirs) = (&halves[self.shard], &halves[1 - self.shard]);
                layout.steps_at(chunk.key, chunk.positions.clone(), &mut self.generated);
                self.work.generated += self.generated.len() as u64;
                self.work.scanned += self.generated.len() as u64;
                pick_steps(layout.level, &self.generated, &mine.own, &(0..0), &mut self.own);
                pick_steps(layout.level, &self.own, &mine.own, &mine.interior, &mut self.boundary);
                for expected in ghosts.expect() {
                    pick_steps(layout.level, &self.generated, &theirs.own, &theirs.interior, expected);
                }
            }
            Routing::Fixed(_, messages) => {
                self.work.scanned += deliver(
                    &messages[self.shard][chunk.base as usize / layout.chunk],
                    &chunk,
                    &mut self.own,
                    ghosts,
                );
            }
            Routing::Exchange(routes) => {
                self.take_turns(layout, routes, post);
                let peer = ((self.next_to_run - self.chunks.start) % layout.generators() as u64) as usize;
                let (from, inbox) = (Channel { peer, topic: Topic::Steps }, &mut self.inboxes[peer]);
                let whole =
                    |inbox: &[u64]| Some(1 + *inbox.first()? as usize).filter(|&len| len <= inbox.len());
                if whole(inbox).is_none() {
                    post.receive(from, inbox);
                }
                let len = whole(inbox).ok_or(from)?;
                self.work.scanned += deliver(&inbox[..len], &chunk, &mut self.own, ghosts);
                inbox.drain(..len);
            }
        }
        self.work.resolved += self.own.len() as u64;
        self.next_to_run += 1;
        Ok(chunk)
    }

    /// Generates this shard's chunks of the present epoch and the next.
    fn take_turns(&mut self, layout: &Layout, routes: &Routes, post: &mut impl Post) {
        let turns = layout.generators() as u64;
        let epoch = (self.next_to_run - self.chunks.start) / turns;
        let horizon = self.chunks.end.min(self.chunks.start + (epoch + 2) * turns);
        while (self.shard as u64) < turns && self.next_to_generate < horizon {
            let chunk = self.chunk(layout, self.next_to_generate);
            layout.steps_at(chunk.key, chunk.positions, &mut self.generated);
            self.work.generated += self.generated.len() as u64;
            routes.sort_steps(&self.generated, &mut self.buckets);
            for peer in 0..layout.shards() {
                routes.write_message(peer, &self.buckets, |words| {
                    if peer == self.shard {
                        self.inboxes[peer].extend_from_slice(words);
                    } else {
                        post.send(Channel { peer, topic: Topic::Steps }, words);
                    }
                });
            }
            post.publish();
            self.next_to_generate += turns;
        }
    }

    fn chunk(&self, layout: &Layout, number: u64) -> Chunk {
        let (n, len) = (layout.n as u64, layout.chunk as u64);
        let (sweep, base) = (number / n.div_ceil(len), number % n.div_ceil(len) * len);
        let start = base.max(self.steps.start.saturating_sub(sweep * n));
        let end = (base + len).min(n).min(self.steps.end - sweep * n);
        Chunk {
            sweep,
            key: self.key.sweep(sweep),
            positions: start as u32..end as u32,
            base: base as u32,
            base_index: ((sweep - self.steps.start / n) * n + base) as u32,
        }
    }
}

/// The number of the chunk that holds `step`, from the start of the chain.
fn chunk_of(layout: &Layout, step: u64) -> u64 {
    let (n, chunk) = (layout.n as u64, layout.chunk as u64);
    step / n * n.div_ceil(chunk) + step % n / chunk
}

/// Hands out the updates in `message` that lie within `chunk`, and gives the length of the message.
fn deliver(message: &[u64], chunk: &Chunk, own: &mut Vec<u64>, ghosts: &mut Ghosts) -> u64 {
    for (bucket, list) in read_message(message).zip([own].into_iter().chain(ghosts.expect())) {
        let before =
            |position: u32| bucket.partition_point(|&word| chunk.base + Update(word).offset() < position);
        list.clear();
        list.extend_from_slice(&bucket[before(chunk.positions.start)..before(chunk.positions.end)]);
    }
    message.len() as u64
}
