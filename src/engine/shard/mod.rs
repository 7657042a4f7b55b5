//! A shard: a state machine that resolves the updates of some vertices and never blocks.
//!
//! It knows nothing of threads. A driver gives it a [`Post`], and polls it until it is done. The earliest
//! unresolved step of a chain depends on nothing pending, so some shard can always move, provided that each
//! publishes what it has resolved before it reports that it is waiting.

mod agenda;
mod announce;
mod classes;
mod dense;
mod ghosts;
mod kernel;
mod layout;
mod outlook;
mod post;
mod route_index;
mod routes;
mod scalar;

use std::any::Any;
use std::sync::Arc;

use agenda::{Agenda, Chunk};
use announce::Announcer;
pub use classes::Classes;
pub use dense::Dense;
use ghosts::{Ghosts, Window};
use kernel::Scene;
pub use kernel::{Kernel, KernelMaker};
pub use layout::{Layout, Listing};
use post::Update;
pub use post::{Channel, Outcome, Post, Ring, Topic};
pub use scalar::Scalar;

use super::{Contention, Record, Span};
use crate::model::{Tally, Value};

/// How far a shard has come.
#[derive(Debug)]
pub enum Poll {
    /// The span is finished. The record covers the shard's own vertices, in ascending order.
    Done(Record),
    /// It cannot go on until more arrives. It is sure to be owed something on this channel, though words on
    /// another may free it too.
    Waiting(#[allow(dead_code, reason = "a thread wakes for any channel")] Channel),
    /// It could go on, but its [`Post`] has ended its turn.
    Paused,
}

/// The steps that a shard has dealt with, in all.
#[derive(Clone, Copy, Debug, Default)]
pub struct Work {
    /// Those whose vertex it drew.
    pub generated: u64,
    /// Those that it went through to find, or to take in, its own and its ghosts'.
    pub scanned: u64,
    /// Its own.
    pub resolved: u64,
}

#[derive(Clone, Copy)]
enum Stage {
    BetweenChunks,
    BetweenWindows,
    /// Within a window, with the offset of the last update that was counted as a wait.
    Resolving(Option<u32>),
    /// At a draw or at the end of the span, where every ghost must be up to date.
    Settling,
}

/// Resolves the updates of one part of a [`Layout`].
pub struct Shard<K> {
    id: usize,
    layout: Arc<Layout>,
    kernel: K,
    agenda: Agenda,
    ghosts: Ghosts,
    stage: Stage,
    span: Span,
    record: Record,
    chunk: Chunk,
    announcer: Announcer,
}

impl<K: Kernel> Shard<K> {
    /// Shard number `id` of `layout`.
    pub fn new(layout: Arc<Layout>, id: usize, kernel: K) -> Self {
        let peers = &layout.peers[id];
        Self {
            id,
            kernel,
            agenda: Agenda::new(&layout, id),
            ghosts: Ghosts::new(peers, layout.n.div_ceil(layout.shards()) * peers.len()),
            stage: Stage::BetweenChunks,
            span: Span::default(),
            record: Record::default(),
            chunk: Chunk::default(),
            announcer: Announcer::new(peers.len()),
            layout,
        }
    }

    /// This shard's copy of a whole state.
    pub fn load(&self, values: &[Value]) -> K::State {
        self.kernel.load(values)
    }

    /// Appends the values of the shard's own vertices, in ascending order.
    pub fn own_values(&self, state: &K::State, values: &mut Vec<Value>) {
        values.extend(self.layout.owned(self.id).map(|vertex| self.kernel.value(state, vertex)));
    }

    /// The shard's part of the tally, between spans.
    pub fn tally(&self, state: &mut K::State) -> Tally {
        self.kernel.tally(state, self.layout.owned(self.id))
    }

    /// Passes [`Kernel::set_model`] on.
    pub fn set_model(&mut self, model: &dyn Any) -> bool {
        self.kernel.set_model(model)
    }

    /// Starts on a span. Every shard of the layout must be given the same spans in the same order.
    pub fn begin(&mut self, span: &Span) {
        self.span = span.clone();
        self.agenda.begin(&self.layout, span);
        self.ghosts.begin();
    }

    /// Starts on a span of the paper's network, in which the shard knows only of these `rings`: its own, and then
    /// those of each peer.
    pub fn tell(&mut self, span: &Span, rings: Vec<Arc<[Ring]>>) {
        self.begin(span);
        self.agenda.tell(&self.layout, rings);
    }

    /// Its work so far.
    pub fn work(&self) -> Work {
        self.agenda.work
    }

    /// Its contested updates in the present span.
    pub fn contention(&self) -> Contention {
        self.record.contention
    }

    /// Does all that can be done without waiting.
    pub fn poll(&mut self, state: &mut K::State, post: &mut impl Post) -> Poll {
        loop {
            let next = match self.stage {
                Stage::BetweenChunks if self.agenda.is_done() => {
                    return Poll::Done(std::mem::take(&mut self.record));
                }
                Stage::BetweenChunks => self.open_chunk(state, post),
                Stage::BetweenWindows => {
                    self.stage = self.open_window(state, post);
                    if post.is_turn_over() {
                        return Poll::Paused;
                    }
                    continue;
                }
                Stage::Resolving(waited) => self.resolve(state, post, waited),
                Stage::Settling => self.settle(state, post),
            };
            match next {
                Ok(stage) => self.stage = stage,
                Err(channel) => return Poll::Waiting(channel),
            }
        }
    }

    fn open_chunk(&mut self, state: &mut K::State, post: &mut impl Post) -> Result<Stage, Channel> {
        self.chunk = self.agenda.next(&self.layout, post, &mut self.ghosts)?;
        self.announcer.announced = 0;
        if let Some(heat) = self.span.heat(self.chunk.sweep) {
            self.kernel.set_heat(heat);
        }
        self.kernel.open(state, &self.chunk, &self.agenda.own);
        Ok(Stage::BetweenWindows)
    }

    fn open_window(&mut self, state: &mut K::State, post: &mut impl Post) -> Stage {
        self.announce(state, post);
        let offsets = self.kernel.next_window();
        self.catch_up(state, post, offsets);
        match offsets {
            Some(_) => Stage::Resolving(None),
            None if self.agenda.is_done() || self.due_draw().is_some() => Stage::Settling,
            None => Stage::BetweenChunks,
        }
    }

    /// Brings the ghosts up to a window with these first and last offsets, or else to the end of the chunk.
    fn catch_up(&mut self, state: &mut K::State, post: &mut impl Post, offsets: Option<(u32, u32)>) {
        let end = self.chunk.positions.end - self.chunk.base;
        let (first, last) = offsets.unwrap_or((end, end));
        let window = Window { base_index: self.chunk.base_index, first, last };
        self.kernel.catch_up(state, &mut self.ghosts, &self.chunk, window, post);
    }

    /// An update counts as a wait only if it is still stuck after the channels have been read for it.
    fn resolve(
        &mut self,
        state: &mut K::State,
        post: &mut impl Post,
        waited: Option<u32>,
    ) -> Result<Stage, Channel> {
        let mut read_for = None;
        if waited.is_some() {
            self.ghosts.receive(post);
            read_for = waited;
        }
        loop {
            let scene = Scene {
                layout: &self.layout,
                chain: self.span.key,
                chunk: &self.chunk,
                ghosts: &self.ghosts,
            };
            let has_waited = waited == Some(self.kernel.resolved_before());
            if self.kernel.resolve(state, &scene, has_waited, &mut self.record.contention) {
                return Ok(Stage::BetweenWindows);
            }
            let stuck = Some(self.kernel.resolved_before());
            if stuck == read_for {
                self.record.contention.waits += u64::from(stuck != waited);
                self.stage = Stage::Resolving(stuck);
                return Err(self.ghosts.awaited().expect("only a missing outcome holds up an update"));
            }
            self.announce(state, post);
            self.ghosts.receive(post);
            read_for = stuck;
        }
    }

    fn settle(&mut self, state: &mut K::State, post: &mut impl Post) -> Result<Stage, Channel> {
        self.catch_up(state, post, None);
        if let Some(channel) = self.ghosts.awaited() {
            return Err(channel);
        }
        if let Some(with_states) = self.due_draw() {
            let mut record = std::mem::take(&mut self.record);
            record.tallies.push(self.tally(state));
            if with_states {
                self.own_values(state, &mut record.values);
            }
            self.record = record;
        }
        Ok(Stage::BetweenChunks)
    }

    /// If a draw follows the open chunk, whether it holds the state.
    fn due_draw(&self) -> Option<bool> {
        let ends_sweep = self.chunk.positions.end as usize == self.layout.n;
        Some(self.span.draw_after(self.chunk.sweep).filter(|_| ends_sweep)?.with_states)
    }

    fn announce(&mut self, state: &K::State, post: &mut impl Post) {
        let (kernel, base_index, updates) =
            (&self.kernel, self.chunk.base_index, self.agenda.to_announce(&self.layout));
        let outcome =
            |update: Update| Outcome::new(base_index + update.offset(), kernel.outcome(state, update)).0;
        self.announcer.announce((&self.layout, self.id), updates, kernel.resolved_before(), outcome, post);
    }
}
