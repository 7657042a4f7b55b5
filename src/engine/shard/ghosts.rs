//! Keeps a shard's copies of its outside neighbours up to date.
//!
//! An update of a ghost is first *expected*, when Phase I tells of it. When a window reaches its step it is
//! *marked*, unless it cannot change the ghost: the ghost's cell is flagged, and the update is indexed by
//! vertex. It is *applied* once its outcome has arrived and every earlier update of the shard's own is
//! resolved. A cell without the flag thus holds the ghost's true value throughout the window.

use std::hint::select_unpredictable;
use std::ops::IndexMut;

use super::post::{Channel, Outcome, Post, Topic, Update};
use crate::graph::prefetch;
use crate::model::{Cell, Value};

/// The most entries in one source's index.
const MOST_HEADS: usize = 1 << 12;
/// How many updates ahead a ghost's cell is prefetched.
const LOOKAHEAD: usize = 24;

#[derive(Clone, Copy, Default)]
struct Marked {
    index: u32,
    vertex: u32,
    /// Its outcome's place among all that the peer sends. It wraps.
    ordinal: u32,
    /// The serial of the last marked update before this one whose vertex has the same hash.
    previous: u32,
    /// Whether a later update of the same vertex is marked, so that the flag must stay.
    superseded: bool,
    tag: u16,
}

/// The updates of the ghosts that one peer owns, in step order.
struct Source {
    channel: Channel,
    /// Those of the open chunk, of which a window has reached the first `reached`.
    expected: Vec<u64>,
    reached: usize,
    /// The ordinal of the first that is not reached.
    next_ordinal: u32,
    /// Those from `applied` on are live.
    marked: Vec<Marked>,
    applied: usize,
    /// The serial of `marked[0]`. Serials only grow, so an entry of `heads` dies without being cleared.
    first_serial: u32,
    /// By the hash of a vertex, the serial of the last marked update.
    heads: Vec<u32>,
    /// The outcomes that have arrived, from `first_ordinal` on. They may run ahead of what is expected.
    outcomes: Vec<u64>,
    first_ordinal: u32,
}

/// A shard's view of the updates of other shards.
pub struct Ghosts {
    sources: Vec<Source>,
}

/// The steps that a shard is about to resolve, as offsets in a chunk.
#[derive(Clone, Copy)]
pub struct Window {
    /// The index of the step at offset 0.
    pub base_index: u32,
    /// Every update of the shard's own before this one is resolved.
    pub first: u32,
    /// No update of the shard's own after this one is in the window.
    pub last: u32,
}

impl Ghosts {
    /// For `peers` that own about this many `vertices` together.
    pub(super) fn new(peers: &[usize], vertices: usize) -> Self {
        let source = |&peer| Source {
            channel: Channel { peer, topic: Topic::Outcomes },
            expected: Vec::new(),
            reached: 0,
            next_ordinal: 0,
            marked: Vec::new(),
            applied: 0,
            first_serial: 1,
            heads: vec![0; (vertices.min(MOST_HEADS * 4) / peers.len()).next_power_of_two().min(MOST_HEADS)],
            outcomes: Vec::new(),
            first_ordinal: 0,
        };
        Self { sources: peers.iter().map(source).collect() }
    }

    /// Keeps the serials of the coming span from overflowing. Nothing is marked between spans.
    pub(super) fn begin(&mut self) {
        for source in self.sources.iter_mut().filter(|source| source.first_serial > 1 << 30) {
            source.forget_applied();
            source.first_serial = 1;
            source.heads.fill(0);
        }
    }

    /// For each peer, the list to be replaced by its updates in the next chunk. Windows must have reached all
    /// of those in the last.
    pub(super) fn expect(&mut self) -> impl Iterator<Item = &mut Vec<u64>> {
        self.sources.iter_mut().map(|source| {
            debug_assert_eq!(source.reached, source.expected.len());
            source.forget_applied();
            source.reached = 0;
            &mut source.expected
        })
    }

    /// Readies `cells` for `window`. `keeps` tells whether an update is sure to leave a cell as it is, and
    /// must be false for a flagged cell. `changed` hears of each ghost that gets another value.
    #[inline]
    pub(super) fn open_window<C: Cell>(
        &mut self,
        window: Window,
        cells: &mut (impl IndexMut<usize, Output = C> + ?Sized),
        post: &mut impl Post,
        keeps: impl Fn(Update, C) -> bool,
        mut changed: impl FnMut(usize, Value),
    ) {
        for source in &mut self.sources {
            source.mark(window, cells, &keeps);
            source.receive(post);
            source.apply(window.base_index + window.first, cells, &mut changed);
        }
    }

    /// Takes in the outcomes that have arrived. Only peers that owe one are polled.
    pub(super) fn receive(&mut self, post: &mut impl Post) {
        self.sources.iter_mut().for_each(|source| source.receive(post));
    }

    /// A channel that owes the outcome of an update that a window has reached.
    pub(super) fn awaited(&self) -> Option<Channel> {
        self.sources.iter().find(|source| source.owes()).map(|source| source.channel)
    }

    /// Visits the marked updates before `now`: the ghost, the outcome if that has arrived, and whether no later
    /// update of the ghost is marked.
    #[inline(always)]
    pub(super) fn for_unapplied(&self, now: u32, mut visit: impl FnMut(usize, Option<Value>, bool)) {
        for source in &self.sources {
            for update in source.marked[source.applied..].iter().take_while(|update| update.index < now) {
                visit(update.vertex as usize, source.outcome(update), !update.superseded);
            }
        }
    }

    /// The marked updates of `vertex`, which `owner` owns, latest first: the index of each, its outcome
    /// if that has arrived, and its tag.
    #[inline]
    pub(super) fn history(
        &self,
        owner: usize,
        vertex: usize,
    ) -> impl Iterator<Item = (u32, Option<Value>, u16)> {
        let source = &self.sources[self.sources.partition_point(|source| source.channel.peer < owner)];
        let live = source.hashed_like(vertex as u32).map(|at| &source.marked[at]);
        live.filter(move |update| update.vertex as usize == vertex)
            .map(|update| (update.index, source.outcome(update), update.tag))
    }
}

impl Source {
    #[inline(always)]
    fn hash(&self, vertex: u32) -> usize {
        (vertex.wrapping_mul(0x9e37_79b9) >> 16) as usize & (self.heads.len() - 1)
    }

    /// Where the live marked updates are whose vertex has the hash of `vertex`, latest first.
    #[inline]
    fn hashed_like(&self, vertex: u32) -> impl Iterator<Item = usize> {
        let live = |serial: u32| {
            Some(serial.checked_sub(self.first_serial)? as usize).filter(|&at| at >= self.applied)
        };
        std::iter::successors(live(self.heads[self.hash(vertex)]), move |&at| live(self.marked[at].previous))
    }

    #[inline(always)]
    fn outcome(&self, update: &Marked) -> Option<Value> {
        let outcome = Outcome(*self.outcomes.get(update.ordinal.wrapping_sub(self.first_ordinal) as usize)?);
        debug_assert!([update.index, Outcome::NEXT].contains(&outcome.index()), "an outcome is out of step");
        Some(outcome.value())
    }

    #[inline]
    fn owes(&self) -> bool {
        self.outcomes.len() < self.next_ordinal.wrapping_sub(self.first_ordinal) as usize
    }

    #[inline]
    fn receive(&mut self, post: &mut impl Post) {
        if self.owes() {
            post.receive(self.channel, &mut self.outcomes);
        }
    }

    #[inline(never)]
    fn mark<C: Cell>(
        &mut self,
        window: Window,
        cells: &mut (impl IndexMut<usize, Output = C> + ?Sized),
        keeps: &impl Fn(Update, C) -> bool,
    ) {
        let coming = &self.expected[self.reached..];
        let count = coming.partition_point(|&word| Update(word).offset() < window.last);
        let start = self.marked.len();
        self.marked.resize(start + count, Marked::default());
        let (fresh, mut kept, first_ordinal) = (&mut self.marked[start..], 0, self.next_ordinal);
        for (at, &word) in coming[..count].iter().enumerate() {
            if let Some(&ahead) = coming.get(at + LOOKAHEAD) {
                prefetch(&cells[Update(ahead).vertex()]);
            }
            let (update, cell) = (Update(word), &mut cells[Update(word).vertex()]);
            let may_change = !keeps(update, *cell);
            // Written whether it is kept or not, to save a branch. Until it is indexed, `previous` says
            // whether the vertex has an earlier marked update.
            let slot = &mut fresh[kept];
            (slot.index, slot.vertex) = (window.base_index + update.offset(), update.vertex() as u32);
            (slot.ordinal, slot.previous) = (first_ordinal.wrapping_add(at as u32), cell.is_pending().into());
            slot.tag = update.tag();
            *cell = *cell | select_unpredictable(may_change, C::PENDING, C::default());
            kept += usize::from(may_change);
        }
        self.reached += count;
        self.next_ordinal = first_ordinal.wrapping_add(count as u32);
        self.marked.truncate(start + kept);
        for at in start..start + kept {
            let Marked { vertex, previous, .. } = self.marked[at];
            if previous != 0 {
                self.supersede(vertex);
            }
            let head = self.hash(vertex);
            self.marked[at].previous =
                std::mem::replace(&mut self.heads[head], self.first_serial + at as u32);
        }
    }

    #[cold]
    fn supersede(&mut self, vertex: u32) {
        let latest = self.hashed_like(vertex).find(|&at| self.marked[at].vertex == vertex);
        self.marked[latest.expect("a flagged ghost has a marked update")].superseded = true;
    }

    #[inline(never)]
    fn apply<C: Cell>(
        &mut self,
        before: u32,
        cells: &mut (impl IndexMut<usize, Output = C> + ?Sized),
        changed: &mut impl FnMut(usize, Value),
    ) {
        let mut applied = self.applied;
        for update in self.marked[applied..].iter().take_while(|update| update.index < before) {
            let Some(value) = self.outcome(update) else { break };
            if cells[update.vertex as usize].value() != value {
                changed(update.vertex as usize, value);
            }
            cells[update.vertex as usize] =
                C::new(value) | if update.superseded { C::PENDING } else { C::default() };
            applied += 1;
        }
        self.applied = applied;
    }

    /// Drops the applied updates and their outcomes, once they are at least half of the list.
    fn forget_applied(&mut self) {
        if 2 * self.applied >= self.marked.len() {
            self.marked.drain(..self.applied);
            self.first_serial += std::mem::take(&mut self.applied) as u32;
            let needed = self.marked.first().map_or(self.next_ordinal, |update| update.ordinal);
            let spent = self.outcomes.len().min(needed.wrapping_sub(self.first_ordinal) as usize);
            self.outcomes.drain(..spent);
            self.first_ordinal = self.first_ordinal.wrapping_add(spent as u32);
        }
    }
}
