//! One worker's ends of its rings, and the loop that drives a shard over them.

use crossbeam::utils::CachePadded;

use super::doorbell::Doorbell;
use super::ring::{Consumer, Producer, ring};
use super::sync::{Arc, AtomicBool, Ordering, Parker, Patience};
use crate::engine::shard::{Channel, Kernel, Layout, Poll, Post, Shard, Topic};
use crate::engine::{Record, Span};

/// Another worker has failed, so the run cannot finish.
#[derive(Debug, PartialEq, Eq)]
pub struct Poisoned;

/// What all workers of a run share.
pub struct Board {
    bells: Vec<Doorbell>,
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
    /// Both by [`slot`].
    outgoing: Vec<Option<Box<Outgoing>>>,
    incoming: Vec<Option<Box<CachePadded<Consumer>>>>,
    /// The channels that have unpublished words or a backlog.
    unsent: Vec<Channel>,
    /// The peers whose rings have changed since the last fence, as a list and as flags.
    owed: Vec<usize>,
    is_owed: Vec<bool>,
    /// Carries the channels that have no ring, since their other end is in another process.
    pub beyond: Option<Box<dyn Post + Send>>,
}

fn slot(channel: Channel) -> usize {
    2 * channel.peer + usize::from(channel.topic == Topic::Outcomes)
}

/// A port for each shard of `layout` that runs here, with a ring of `capacity` slots for each channel among them.
pub fn connect(layout: &Layout, capacity: usize, patience: u32) -> Vec<Port> {
    let (shards, here) = (layout.shards(), layout.here());
    let parkers: Vec<Parker> = (0..shards).map(|_| Parker::new()).collect();
    let board = Arc::new(Board {
        bells: parkers.iter().map(Doorbell::new).collect(),
        poisoned: AtomicBool::new(false),
    });
    let port = |(id, parker)| Port {
        id,
        board: board.clone(),
        parker,
        patience,
        outgoing: (0..2 * shards).map(|_| None).collect(),
        incoming: (0..2 * shards).map(|_| None).collect(),
        unsent: Vec::new(),
        owed: Vec::new(),
        is_owed: Vec::new(),
        beyond: None,
    };
    let mut ports: Vec<Port> =
        parkers.into_iter().enumerate().filter(|(id, _)| here.contains(id)).map(port).collect();
    for id in here.clone() {
        for channel in layout.channels_from(id).filter(|channel| here.contains(&channel.peer)) {
            let (ring, consumer) = ring(capacity);
            let outgoing = Outgoing { ring, backlog: Vec::new(), written: 0, is_listed: false };
            ports[id - here.start].outgoing[slot(channel)] = Some(Box::new(outgoing));
            ports[channel.peer - here.start].incoming[slot(Channel { peer: id, ..channel })] =
                Some(Box::new(consumer.into()));
        }
    }
    ports
}

impl Port {
    /// What this worker shares with the others.
    pub fn board(&self) -> Arc<Board> {
        self.board.clone()
    }

    /// Takes `shard` through `span`, and returns once all that it has sent is in the rings.
    pub fn drive<K: Kernel>(
        &mut self,
        shard: &mut Shard<K>,
        state: &mut K::State,
        span: &Span,
    ) -> Result<Record, Poisoned> {
        shard.begin(span);
        let record = self.until(|port| match shard.poll(state, port) {
            Poll::Done(record) => Some(record),
            Poll::Waiting(_) => None,
            Poll::Paused => unreachable!("a worker's turn is never over"),
        })?;
        self.flush()?;
        Ok(record)
    }

    /// Waits until every backlog is in its ring. It reads no ring, so the caller must have received all that
    /// its peers are flushing, or two workers could wait for each other here.
    pub fn flush(&mut self) -> Result<(), Poisoned> {
        self.until(|port| port.unsent.is_empty().then_some(()))
    }

    /// Repeats `attempt` until it succeeds. Between attempts the worker spins, then yields, then parks. An
    /// attempt that fails must have published what it sent, and looked at every ring that could help it.
    pub fn until<T>(&mut self, mut attempt: impl FnMut(&mut Self) -> Option<T>) -> Result<T, Poisoned> {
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

    /// Tells `peer` of a change to a ring between the two, leaving the costly fence for later.
    #[inline]
    fn notify(&mut self, peer: usize) {
        self.board.bells[peer].tap();
        // Allocated by the worker, not by `connect`, which would put all ports' flags on one cache line.
        self.is_owed.resize(self.board.bells.len(), false);
        if !std::mem::replace(&mut self.is_owed[peer], true) {
            self.owed.push(peer);
        }
    }

    fn beyond(&mut self) -> &mut dyn Post {
        self.beyond.as_deref_mut().expect("the layout lists every channel")
    }
}

impl Post for Port {
    #[inline]
    fn send(&mut self, to: Channel, words: &[u64]) {
        let Some(out) = &mut self.outgoing[slot(to)] else { return self.beyond().send(to, words) };
        let written = if out.backlog.is_empty() { out.ring.write(words) } else { 0 };
        out.backlog.extend_from_slice(&words[written..]);
        if !std::mem::replace(&mut out.is_listed, true) {
            self.unsent.push(to);
        }
    }

    fn publish(&mut self) {
        let mut unsent = std::mem::take(&mut self.unsent);
        unsent.retain(|&to| {
            let out = self.outgoing[slot(to)].as_mut().expect("only a ring is listed");
            out.written += out.ring.write(&out.backlog[out.written..]);
            if 2 * out.written >= out.backlog.len() {
                out.backlog.drain(..std::mem::take(&mut out.written));
            }
            out.is_listed = !out.backlog.is_empty();
            let stays = out.is_listed;
            if out.ring.publish() {
                self.notify(to.peer);
            }
            stays
        });
        self.unsent = unsent;
        if let Some(beyond) = &mut self.beyond {
            beyond.publish();
        }
    }

    #[inline]
    fn receive(&mut self, from: Channel, words: &mut Vec<u64>) {
        let Some(ring) = &mut self.incoming[slot(from)] else { return self.beyond().receive(from, words) };
        // The sender may be parked with a backlog, waiting for these slots.
        if ring.drain(words) {
            self.notify(from.peer);
        }
    }
}
