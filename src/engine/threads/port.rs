//! One worker's ends of its rings, and the loop that drives a shard over them.

use std::task::Poll;

use crossbeam::utils::CachePadded;

use super::claims::Claims;
use super::doorbell::Doorbell;
use super::progress::Progress;
use super::ring::{Consumer, Producer, ring};
use super::stopwatch::Stopwatch;
use super::sync::{Arc, AtomicBool, Ordering, Parker, Patience};
use crate::engine::shard::{Channels, Layout, Shard, Transport};
use crate::engine::{Record, Span};

/// Another worker has failed, so the run cannot finish.
#[derive(Debug, PartialEq, Eq)]
pub struct Poisoned;

/// What all workers of a run share.
pub struct Board {
    bells: Vec<Doorbell>,
    progress: Progress,
    claims: Claims,
    poisoned: AtomicBool,
}

impl Board {
    /// Makes every worker leave as soon as it would wait.
    pub fn poison(&self) {
        // The flag guards no data, and the wake-up carries it to anyone who parks.
        self.poisoned.store(true, Ordering::Relaxed);
        self.bells.iter().for_each(Doorbell::wake);
    }
}

/// Aligned like [`CachePadded`](crossbeam::utils::CachePadded), since one thread allocates them for all.
#[repr(align(128))]
struct Outgoing {
    ring: Producer,
    /// Words that found the ring full. A sender therefore never blocks, and goes on draining its own rings.
    backlog: Vec<u64>,
    /// How much of the backlog has since been written.
    written: usize,
    is_listed: bool,
}

/// A worker's connections.
pub struct Port {
    id: usize,
    board: Arc<Board>,
    parker: Parker,
    /// How often to yield before parking.
    patience: u32,
    /// Both by the shard at the other end.
    outgoing: Vec<Option<Box<Outgoing>>>,
    incoming: Vec<Option<Box<CachePadded<Consumer>>>>,
    /// The shards for which it has unpublished words or a backlog.
    unsent: Vec<usize>,
    /// The barriers that it has come to, and how many workers it has seen at the last.
    barriers: usize,
    seen: usize,
    /// Where its counters of claims stood when the stage began: that with the worker before it, and that with the next.
    claimed: [usize; 2],
    pub stopwatch: Stopwatch,
    /// The peers whose rings have changed since the last fence, as a list and as flags.
    owed: Vec<usize>,
    is_owed: Vec<bool>,
    /// Carries the channels that have no ring, since their other end is in another process.
    pub beyond: Option<Box<dyn Channels + Send>>,
}

/// A port for each shard of `layout` that runs here, with a ring of `capacity` slots for each channel among them.
pub fn connect(layout: &Layout, capacity: usize, patience: u32) -> Vec<Port> {
    let (shards, here) = (layout.shards(), layout.here.clone());
    let parkers: Vec<Parker> = (0..shards).map(|_| Parker::new()).collect();
    let board = Arc::new(Board {
        bells: parkers.iter().map(Doorbell::new).collect(),
        progress: Progress::new(shards),
        claims: Claims::new(shards),
        poisoned: AtomicBool::new(false),
    });
    let port = |(id, parker)| Port {
        id,
        board: board.clone(),
        parker,
        patience,
        outgoing: (0..shards).map(|_| None).collect(),
        incoming: (0..shards).map(|_| None).collect(),
        unsent: Vec::new(),
        barriers: 0,
        seen: 0,
        claimed: [0; 2],
        stopwatch: Stopwatch::default(),
        owed: Vec::new(),
        is_owed: Vec::new(),
        beyond: None,
    };
    let mut ports: Vec<Port> =
        parkers.into_iter().enumerate().filter(|(id, _)| here.contains(id)).map(port).collect();
    for id in here.clone() {
        for peer in layout.receivers(id).into_iter().filter(|peer| here.contains(peer)) {
            let (ring, consumer) = ring(capacity);
            let outgoing = Outgoing { ring, backlog: Vec::new(), written: 0, is_listed: false };
            ports[id - here.start].outgoing[peer] = Some(Box::new(outgoing));
            ports[peer - here.start].incoming[id] = Some(Box::new(consumer.into()));
        }
    }
    ports
}

impl Port {
    /// What this worker shares with the others.
    pub fn board(&self) -> Arc<Board> {
        self.board.clone()
    }

    /// Takes a chain of `shard` through `span`, and returns once all that it has sent is in the rings.
    pub fn drive(&mut self, shard: &mut dyn Shard, chain: usize, span: &Span) -> Result<Record, Poisoned> {
        self.stopwatch.start();
        let record = shard.run(chain, span, self).resume().ok_or(Poisoned)?;
        self.stopwatch.stop();
        self.flush()?;
        Ok(record)
    }

    /// Waits until every backlog is in its ring. It reads no ring, so the caller must have received all that
    /// its peers are flushing, or two workers could wait for each other here.
    pub fn flush(&mut self) -> Result<(), Poisoned> {
        self.wait_for(|port| port.unsent.is_empty().then_some(()))
    }

    /// Repeats `attempt` until it succeeds. Between attempts the worker spins, then yields, then parks. An
    /// attempt that fails must have published what it sent, and looked at every ring and index that could help it.
    pub fn wait_for<T>(&mut self, mut attempt: impl FnMut(&mut Self) -> Option<T>) -> Result<T, Poisoned> {
        let (mut patience, mut armed) = (Patience::new(self.patience), false);
        loop {
            self.publish();
            let result = attempt(self);
            let has_moved = self.settle_debts();
            if result.is_some() || has_moved {
                patience = Patience::new(self.patience);
            } else if self.board.poisoned.load(Ordering::Relaxed) {
                return Err(Poisoned);
            } else if armed {
                self.parker.park();
            } else if !patience.pause() {
                self.board.bells[self.id].arm();
                armed = true;
                continue;
            }
            if std::mem::take(&mut armed) {
                self.board.bells[self.id].disarm();
            }
            if let Some(result) = result {
                return Ok(result);
            }
        }
    }

    /// Rings every peer that was only tapped. Returns whether there was one.
    fn settle_debts(&mut self) -> bool {
        let had_debts = !self.owed.is_empty();
        if had_debts {
            Doorbell::ring_all(self.owed.iter().map(|&peer| &self.board.bells[peer]));
            self.owed.drain(..).for_each(|peer| self.is_owed[peer] = false);
        }
        had_debts
    }

    /// Tells `peer` of a change to a ring between the two or to an index, leaving the costly fence for later.
    #[inline]
    fn notify(&mut self, peer: usize) {
        self.board.bells[peer].tap();
        // Allocated by the worker, not by `connect`, which would put all ports' flags on one cache line.
        self.is_owed.resize(self.board.bells.len(), false);
        if !std::mem::replace(&mut self.is_owed[peer], true) {
            self.owed.push(peer);
        }
    }

    fn beyond(&mut self) -> &mut dyn Channels {
        self.beyond.as_deref_mut().expect("the layout lists every channel")
    }
}

impl Channels for Port {
    #[inline]
    fn send(&mut self, to: usize, words: &[u64]) {
        let Some(out) = &mut self.outgoing[to] else { return self.beyond().send(to, words) };
        let written = if out.backlog.is_empty() { out.ring.write(words) } else { 0 };
        out.backlog.extend_from_slice(&words[written..]);
        if !std::mem::replace(&mut out.is_listed, true) {
            self.unsent.push(to);
        }
    }

    fn publish(&mut self) {
        self.stopwatch.lap();
        let mut unsent = std::mem::take(&mut self.unsent);
        unsent.retain(|&to| {
            let out = self.outgoing[to].as_mut().expect("only a ring is listed");
            out.written += out.ring.write(&out.backlog[out.written..]);
            if 2 * out.written >= out.backlog.len() {
                out.backlog.drain(..std::mem::take(&mut out.written));
            }
            out.is_listed = !out.backlog.is_empty();
            let stays = out.is_listed;
            if out.ring.publish() {
                self.notify(to);
            }
            stays
        });
        self.unsent = unsent;
        if let Some(beyond) = &mut self.beyond {
            beyond.publish();
        }
    }

    #[inline]
    fn receive(&mut self, from: usize, words: &mut Vec<u64>) {
        let Some(ring) = &mut self.incoming[from] else { return self.beyond().receive(from, words) };
        // The sender may be parked with a backlog, waiting for these slots.
        if ring.drain(words) {
            self.notify(from);
        }
    }
}

impl Transport for Port {
    fn claim(&mut self, neighbor: usize, chunks: usize) -> bool {
        self.stopwatch.lap();
        self.board.claims.claim(
            neighbor.min(self.id),
            &mut self.claimed[usize::from(neighbor > self.id)],
            chunks,
        )
    }

    fn arrive(&mut self) {
        self.stopwatch.lap();
        (self.barriers, self.seen) = (self.barriers.wrapping_add(1), 0);
        self.board.progress.publish(self.id, self.barriers);
        let id = self.id;
        (0..self.board.bells.len()).filter(|&peer| peer != id).for_each(|peer| self.notify(peer));
    }

    fn have_all_arrived(&mut self) -> bool {
        let workers = self.board.bells.len();
        while self.seen < workers
            && (self.seen == self.id || self.board.progress.has_reached(self.seen, self.barriers))
        {
            self.seen += 1;
        }
        self.seen == workers
    }

    /// It gives up only if the run is poisoned.
    fn until(&mut self, attempt: &mut dyn FnMut(&mut dyn Transport) -> bool) -> Poll<()> {
        self.stopwatch.stop();
        let waited = self.wait_for(|port| attempt(port).then_some(()));
        self.stopwatch.start();
        waited.map_or(Poll::Pending, Poll::Ready)
    }
}
