//! The protocol for the random schedule: defer rather than wait.
//!
//! The shards go through the steps a window at a time. Each flags the vertices that may change in it, and then resolves
//! its own updates in a first pass that never waits, taking every flagged neighbour as unknown. The few that stay open
//! are settled afterwards, in step order, from the outcomes of the others. The earliest open update of all depends on
//! nothing open, so some shard can always move.

mod deferred;
mod ghosts;
mod history;
mod steps;

use std::any::Any;
use std::ops::Range;
use std::sync::Arc;

use deferred::Deferred;
use fearless_simd::Level;
use ghosts::Ghosts;
use history::History;
use steps::Steps;

use super::link::{Inbox, Link};
use super::{Layout, Memory, Run, Shard, Transport, Work};
use crate::engine::{Contention, Record, Span};
use crate::kernel::{StepKernel, Update, Window};
use crate::model::{Cell, LocalModel, Slot, Tally, Value};

/// Among ghosts, a first pass goes in this many parts, each of at least this many updates for each peer.
const PARTS: usize = 8;
const LEAST_PART: usize = 8;

/// The most steps that a window may have. Among ghosts, an update is announced by its offset in 16 bits.
pub fn longest_window(memory: Memory) -> usize {
    if memory == Memory::Shared { Window::LONGEST } else { 1 << u16::BITS }
}

/// Resolves the updates of a range of vertices.
pub struct RandomShard<K, S> {
    id: usize,
    layout: Arc<Layout>,
    kernel: K,
    /// Without it, an update waits for all earlier updates of its neighbours.
    in_advance: bool,
    chains: Vec<Arc<Box<[S]>>>,
    inboxes: Vec<Inbox>,
    steps: Steps,
    deferred: Deferred,
    history: History,
    ghosts: Ghosts,
    /// Each peer that owes outcomes of open updates, once for each.
    owing: Vec<usize>,
    /// Where cells are shared: each own vertex whose history a peer has asked for, with that peer, ascending.
    asked: Vec<(u64, usize)>,
    /// Working space.
    message: Vec<u64>,
    outcomes: Vec<u64>,
    work: Work,
}

impl<K: StepKernel, S: Slot> RandomShard<K, S> {
    /// Shard number `id` of `layout`, which works in `chains`. The `kernel` must suit the layout's memory.
    pub fn new(
        (layout, id): (Arc<Layout>, usize),
        (kernel, in_advance): (K, bool),
        level: Level,
        chains: Vec<Arc<Box<[S]>>>,
    ) -> Self {
        Self {
            id,
            kernel,
            in_advance,
            chains,
            inboxes: vec![Inbox::default(); layout.shards()],
            steps: Steps::new(&layout, id, level),
            deferred: Deferred::default(),
            history: History::default(),
            ghosts: Ghosts::new(level, layout.peers[id].len()),
            owing: Vec::new(),
            asked: Vec::new(),
            message: Vec::new(),
            outcomes: Vec::new(),
            work: Work::default(),
            layout,
        }
    }

    async fn run_span(&mut self, chain: usize, span: &Span, transport: &mut dyn Transport) -> Record {
        let (layout, cells, mut inboxes) =
            (self.layout.clone(), self.chains[chain].clone(), std::mem::take(&mut self.inboxes));
        let (link, mut record) = (&mut Link { transport, inboxes: &mut inboxes }, Record::default());
        let (mut windows, is_shared) =
            (span.windows(cells.len(), layout.window).peekable(), layout.memory == Memory::Shared);
        if let Some(first) = windows.peek() {
            self.steps.generate(&layout, first, &mut self.work);
            self.steps.deal(link);
            link.publish();
            self.steps.collect(&layout, link).await;
        }
        while let Some(window) = windows.next() {
            span.heat(window.sweep).into_iter().for_each(|heat| self.kernel.set_heat(heat));
            self.deferred.clear();
            self.work.scanned += self.steps.own.len() as u64;
            self.work.resolved += self.steps.own.len() as u64;
            self.kernel.queue(&cells, &window, &mut self.steps.own);
            let (both, count) = ((&window, windows.peek()), &mut record.contention);
            if is_shared {
                self.pass_in_shared_cells(&cells, both, link, count).await;
            } else {
                self.pass_among_ghosts(&cells, both, link, count).await;
            }
            if !self.deferred.is_empty() || !self.owing.is_empty() {
                self.settle(&window, link, count).await;
            }
            let own = layout.own(self.id);
            self.history.finish(&cells, |vertex| !is_shared || own.contains(&vertex));
            if let Some(draw) =
                span.draw_after(window.sweep).filter(|_| window.positions.end as usize == cells.len())
            {
                if is_shared {
                    link.barrier().await;
                }
                record.tallies.push(self.tally(chain));
                if draw.with_states {
                    self.values(chain, &mut record.values);
                }
                if is_shared {
                    link.barrier().await;
                }
            }
        }
        self.inboxes = inboxes;
        record
    }

    /// A window's first pass with private cells. The shards announce the updates that may change their borders, and
    /// then send the outcomes. It also finds the steps of the `next` window.
    async fn pass_among_ghosts(
        &mut self,
        cells: &[S],
        (window, next): (&Window, Option<&Window>),
        link: &mut Link<'_>,
        count: &mut Contention,
    ) {
        let layout = self.layout.clone();
        let peers = &layout.peers[self.id];
        self.ghosts.announce((&layout, self.id), self.kernel.scalar().queued(), link);
        next.into_iter().for_each(|next| self.steps.generate(&layout, next, &mut self.work));
        for (at, &peer) in peers.iter().enumerate() {
            self.ghosts.hear(at, link.receive(peer).await, window, cells.len());
        }
        // A ghost is flagged only shortly before its update, which nearly halves the updates that meet a flag.
        let queued = self.kernel.scalar().queued().len();
        let part = if peers.is_empty() { queued + 1 } else { (queued / PARTS).max(LEAST_PART * peers.len()) };
        for start in (0..queued).step_by(part) {
            let end = queued.min(start + part);
            self.ghosts.flag_before(Update(self.kernel.scalar().queued()[end - 1]).offset(), cells);
            self.first_pass(cells, window, start..end, count);
        }
        next.into_iter().for_each(|_| self.steps.deal(link));
        self.ghosts.tell_outcomes((&layout, self.id), self.kernel.scalar().queued(), link);
        if next.is_some() {
            self.steps.collect(&layout, link).await;
        }
        mark(cells, self.deferred.needed.iter().copied());
        for (at, &peer) in peers.iter().enumerate() {
            let updates = self.ghosts.with_outcomes(at, link.receive(peer).await);
            self.owing.extend(std::iter::repeat_n(peer, self.history.apply(cells, updates)));
            self.work.received += updates.len() as u64;
        }
    }

    /// The first pass over shared cells, in which the queue has flagged the vertices. Between two barriers all shards only read. The
    /// second is the messages in which they ask each other for the histories that their open updates need.
    async fn pass_in_shared_cells(
        &mut self,
        cells: &[S],
        (window, next): (&Window, Option<&Window>),
        link: &mut Link<'_>,
        count: &mut Contention,
    ) {
        let layout = self.layout.clone();
        let peers = &layout.peers[self.id];
        link.arrive();
        next.into_iter().for_each(|next| self.steps.generate(&layout, next, &mut self.work));
        link.all_arrived().await;
        self.first_pass(cells, window, 0..self.kernel.scalar().queued().len(), count);

        let needed = &mut self.deferred.needed;
        needed.sort_unstable();
        needed.dedup();
        let needed_of = |shard: usize| {
            let [start, end] = [layout.ranges[shard].start, layout.ranges[shard].end]
                .map(|vertex| needed.partition_point(|&needed| needed < vertex.into()));
            &needed[start..end]
        };
        next.into_iter().for_each(|_| self.steps.deal(link));
        peers.iter().for_each(|&peer| link.send(peer, needed_of(peer)));
        link.publish();
        if next.is_some() {
            self.steps.collect(&layout, link).await;
        }
        self.asked.clear();
        for &peer in peers {
            self.asked.extend(link.receive(peer).await.iter().map(|&vertex| (vertex, peer)));
        }

        mark(cells, self.asked.iter().map(|&(vertex, _)| vertex).chain(needed_of(self.id).iter().copied()));
        self.history.apply(cells, self.kernel.scalar().queued());
        for asked in self.asked.chunk_by(|a, b| a.1 == b.1) {
            self.message.clear();
            self.message.extend(
                asked.iter().flat_map(|&(vertex, _)| self.history.of(vertex as usize)).map(|update| update.0),
            );
            link.send(asked[0].1, &self.message);
        }
        link.publish();
        self.asked.sort_unstable();
        for &peer in peers.iter().filter(|&&peer| !needed_of(peer).is_empty()) {
            for update in link.receive(peer).await.iter().rev().copied().map(Update) {
                self.history.record(update);
                self.owing.extend(update.is_open().then_some(peer));
                self.work.received += 1;
            }
        }
    }

    /// Resolves or defers some of the queued updates.
    fn first_pass(
        &mut self,
        cells: &[S],
        window: &Window,
        mut updates: Range<usize>,
        count: &mut Contention,
    ) {
        while let Some(at) = self.kernel.run_settled(cells, window, updates.clone()) {
            updates.start = at + 1;
            if self.in_advance && self.kernel.scalar_mut().run_in_advance(cells, window, at) {
                count.resolved_in_advance += 1;
                continue;
            }
            let update = Update(self.kernel.scalar().queued()[at]).open_if(true);
            self.deferred.push(
                update,
                self.kernel.scalar().resolver.model.graph().row(update.vertex()),
                cells,
            );
            self.kernel.scalar_mut().defer(cells, at);
            if self.layout.memory == Memory::Private {
                self.history.record(update);
            }
        }
    }

    /// Resolves the open updates, and takes in the outcomes of all that the peers have told of.
    async fn settle(&mut self, window: &Window, link: &mut Link<'_>, count: &mut Contention) {
        let mut senders = Vec::new();
        loop {
            self.deferred.settle(
                (self.kernel.scalar(), self.in_advance),
                (window, &mut self.history),
                &mut self.outcomes,
                count,
            );
            self.tell_late_outcomes(link);
            if self.owing.is_empty() {
                return assert!(self.deferred.is_empty(), "only a missing outcome holds up an update");
            }
            senders.clear();
            senders.extend(self.owing.chunk_by(|a, b| a == b).map(|same| same[0]));
            link.await_any(&senders).await;
            for &peer in &senders {
                let (first, mut taken) = (self.owing.partition_point(|&owing| owing < peer), 0);
                // What follows a peer's last outcome is of the next window.
                while self.owing.get(first + taken) == Some(&peer)
                    && let Some(outcomes) = link.try_receive(peer)
                {
                    outcomes.iter().for_each(|&outcome| self.history.resolve(Update(outcome)));
                    taken += outcomes.len();
                }
                self.owing.drain(first..first + taken);
            }
        }
    }

    /// Sends each of the last outcomes to the peers that know of its open update. No message is empty.
    fn tell_late_outcomes(&mut self, link: &mut Link) {
        let (layout, id) = (&*self.layout, self.id);
        if layout.memory == Memory::Private {
            return self.ghosts.tell_late_outcomes((layout, id), &self.outcomes, link);
        }
        for &outcome in &self.outcomes {
            let vertex = Update(outcome).vertex() as u64;
            let asked = &self.asked[self.asked.partition_point(|&(asked, _)| asked < vertex)..];
            asked
                .iter()
                .take_while(|&&(asked, _)| asked == vertex)
                .for_each(|&(_, peer)| link.send(peer, &[outcome]));
        }
        link.publish();
    }
}

/// Has [`History::apply`] record the updates of `vertices`.
fn mark<S: Slot>(cells: &[S], vertices: impl Iterator<Item = u64>) {
    vertices.map(|vertex| &cells[vertex as usize]).for_each(|slot| slot.set(slot.get() | S::Cell::MARKED));
}

impl<K: StepKernel, S: Slot> Shard for RandomShard<K, S> {
    fn run<'a>(&'a mut self, chain: usize, span: &'a Span, transport: &'a mut dyn Transport) -> Run<'a> {
        Run::new(self.run_span(chain, span, transport))
    }

    fn values(&self, chain: usize, values: &mut Vec<Value>) {
        values.extend(self.chains[chain][self.layout.own(self.id)].iter().map(|slot| slot.get().value()));
    }

    fn load(&mut self, chain: usize, state: &[Value]) {
        S::load(&self.chains[chain], state);
    }

    fn tally(&mut self, chain: usize) -> Tally {
        self.kernel.tally(&self.chains[chain], self.layout.own(self.id))
    }

    fn set_model(&mut self, model: &dyn Any) -> bool {
        self.kernel.set_model(model)
    }

    fn work(&self) -> Work {
        self.work
    }
}
