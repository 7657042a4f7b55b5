//! Keeps a shard's copies of its outside neighbours up to date.
//!
//! An update of a ghost is first *expected*, when Phase I tells of it. It is *marked* once a window reaches
//! its step: the ghost's cell is flagged, and the update is indexed by vertex. It is *applied* once its
//! outcome has arrived and every earlier update of the shard's own is resolved. A cell without the flag thus
//! holds the ghost's true value throughout the window.

use super::post::{Channel, Outcome, Post, Topic, Update};
use crate::model::{Cell, Value};

/// The most entries in one source's index.
const MOST_HEADS: usize = 1 << 12;

#[derive(Clone, Copy)]
struct Expected {
    index: u32,
    vertex: u32,
    /// The serial of the last marked update before this one whose vertex has the same hash.
    previous: u32,
    /// Whether a later update of the same vertex is marked, so that the flag must stay.
    superseded: bool,
}

/// The updates of the ghosts that one peer owns, in step order.
struct Source {
    channel: Channel,
    updates: Vec<Expected>,
    /// Entry `i` belongs to update `i`. There may be fewer than updates, or more.
    outcomes: Vec<u64>,
    applied: usize,
    marked: usize,
    /// The serial of `updates[0]`. Serials only grow, so an entry of `heads` dies without being cleared.
    first_serial: u32,
    /// By the hash of a vertex, the serial of the last marked update.
    heads: Vec<u32>,
}

/// A shard's view of the updates of other shards.
pub struct Ghosts {
    sources: Vec<Source>,
}

impl Ghosts {
    pub(super) fn new(peers: &[usize], n: usize) -> Self {
        let source = |&peer| Source {
            channel: Channel { peer, topic: Topic::Outcomes },
            updates: Vec::new(),
            outcomes: Vec::new(),
            applied: 0,
            marked: 0,
            first_serial: 1,
            heads: vec![0; (n.min(MOST_HEADS * 4) / peers.len()).next_power_of_two().min(MOST_HEADS)],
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

    pub(super) fn expect(&mut self, source: usize, base_index: u32, updates: impl Iterator<Item = Update>) {
        let source = &mut self.sources[source];
        source.forget_applied();
        source.updates.extend(updates.map(|update| Expected {
            index: base_index + update.offset(),
            vertex: update.vertex() as u32,
            previous: 0,
            superseded: false,
        }));
    }

    /// Readies `cells` for own updates with indices from `first` to `last`. `changed` hears of each ghost
    /// whose value changes, with the new value.
    pub(super) fn open_window<C: Cell>(
        &mut self,
        (first, last): (u32, u32),
        cells: &mut [C],
        post: &mut impl Post,
        mut changed: impl FnMut(usize, Value),
    ) {
        for source in &mut self.sources {
            source.mark(last, cells);
            source.receive(post);
            source.apply(first, cells, &mut changed);
        }
    }

    /// Takes in the outcomes that have arrived. Only peers that owe one are polled.
    pub(super) fn receive(&mut self, post: &mut impl Post) {
        self.sources.iter_mut().for_each(|source| source.receive(post));
    }

    /// The channel that owes the earliest outcome of a marked update.
    pub(super) fn awaited(&self) -> Option<Channel> {
        let owed = self.sources.iter().filter(|source| source.outcomes.len() < source.marked);
        owed.min_by_key(|source| source.updates[source.outcomes.len()].index).map(|source| source.channel)
    }

    /// The marked updates of `vertex`, which `owner` owns, latest first: the index of each, and its outcome
    /// if that has arrived.
    #[inline]
    pub(super) fn history(&self, owner: usize, vertex: usize) -> impl Iterator<Item = (u32, Option<Value>)> {
        let source = &self.sources[self.sources.partition_point(|source| source.channel.peer < owner)];
        source
            .marked_of(vertex as u32)
            .map(|at| (source.updates[at].index, source.outcomes.get(at).map(|&word| Outcome(word).value())))
    }
}

impl Source {
    #[inline(always)]
    fn hash(vertex: u32, heads: usize) -> usize {
        (vertex.wrapping_mul(0x9e37_79b9) >> 16) as usize & (heads - 1)
    }

    /// Where the marked updates of `vertex` are, latest first.
    #[inline]
    fn marked_of(&self, vertex: u32) -> impl Iterator<Item = usize> {
        let live = |serial: u32| {
            Some(serial.checked_sub(self.first_serial)? as usize).filter(|&at| at >= self.applied)
        };
        let head = live(self.heads[Self::hash(vertex, self.heads.len())]);
        std::iter::successors(head, move |&at| live(self.updates[at].previous))
            .filter(move |&at| self.updates[at].vertex == vertex)
    }

    #[inline]
    fn mark<C: Cell>(&mut self, before: u32, cells: &mut [C]) {
        let mut at = self.marked;
        while let Some(&Expected { vertex, .. }) = self.updates.get(at).filter(|update| update.index < before)
        {
            let cell = &mut cells[vertex as usize];
            if cell.is_pending() {
                self.supersede(vertex);
            }
            *cell = *cell | C::PENDING;
            let head = Self::hash(vertex, self.heads.len());
            self.updates[at].previous =
                std::mem::replace(&mut self.heads[head], self.first_serial + at as u32);
            at += 1;
        }
        self.marked = at;
    }

    #[cold]
    fn supersede(&mut self, vertex: u32) {
        let latest = self.marked_of(vertex).next().expect("a flagged ghost has a marked update");
        self.updates[latest].superseded = true;
    }

    #[inline]
    fn receive(&mut self, post: &mut impl Post) {
        if self.outcomes.len() < self.marked {
            post.receive(self.channel, &mut self.outcomes);
        }
    }

    #[inline]
    fn apply<C: Cell>(&mut self, before: u32, cells: &mut [C], changed: &mut impl FnMut(usize, Value)) {
        let ready = self.updates[self.applied..self.marked].iter().zip(&self.outcomes[self.applied..]);
        let mut applied = self.applied;
        for (update, &word) in ready.take_while(|(update, _)| update.index < before) {
            let (vertex, outcome) = (update.vertex as usize, Outcome(word));
            debug_assert_eq!(outcome.index(), update.index, "an outcome is out of step");
            if cells[vertex].value() != outcome.value() {
                changed(vertex, outcome.value());
            }
            cells[vertex] =
                C::new(outcome.value()) | if update.superseded { C::PENDING } else { C::default() };
            applied += 1;
        }
        self.applied = applied;
    }

    /// Drops the applied updates, once they are at least half of the list.
    fn forget_applied(&mut self) {
        if 2 * self.applied >= self.updates.len() {
            self.updates.drain(..self.applied);
            self.outcomes.drain(..self.applied);
            self.first_serial += self.applied as u32;
            self.marked -= self.applied;
            self.applied = 0;
        }
    }
}
