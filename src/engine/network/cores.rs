//! The threaded engine on simulated cores.
//!
//! The shards take turns on one real thread, in the order of their simulated clocks. A clock advances by the time
//! that its shard's code really takes, and by the measured cost of moving words between cores.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Instant;

use crate::engine::shard::{Channel, Layout, Listing, Poll, Post, Scalar, Shard, Topic, Work};
use crate::engine::threads::RingCosts;
use crate::engine::{Process, Span, Tuning};
use crate::error::Result;
use crate::graph::Partition;
use crate::model::{LocalModel, Value};

/// A shard's turn ends once its clock is this many nanoseconds ahead of the next shard's.
const LEAD: f64 = 500.0;

/// What the threaded engine would do on one core for each shard. All times are simulated.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Prediction {
    /// The seed, whether it was given or drawn.
    pub seed: u64,
    /// The hash of the state at the end, as [`Sampler::digest`](crate::Sampler::digest) gives it.
    pub digest: u64,
    /// The shards.
    pub shards: usize,
    /// The updates of all of them.
    pub updates: u64,
    /// When the last would finish.
    pub seconds: f64,
    /// The measured time from publishing a word to reading it on another core, in nanoseconds.
    pub latency: f64,
    /// The measured time that each further word adds, in nanoseconds.
    pub word_cost: f64,
    /// The steps that the busiest shard generated, scanned, resolved and received the outcomes of. These counts
    /// do not depend on timing.
    pub busiest: [u64; 4],
    /// How often that shard looked at a ring.
    pub polls: u64,
}

/// The messages on their way to one shard.
#[derive(Clone)]
struct Mailbox {
    /// By [`slot`], each batch with the time at which it arrives.
    batches: Vec<VecDeque<(f64, Vec<u64>)>>,
    /// When the shard runs next. While it waits, that is when the next batch arrives.
    wakes: f64,
    is_waiting: bool,
    received: u64,
    polls: u64,
}

fn slot(channel: Channel) -> usize {
    2 * channel.peer + usize::from(channel.topic == Topic::Outcomes)
}

/// One shard's turn.
struct Turn<'a> {
    shard: usize,
    mailboxes: &'a mut [Mailbox],
    costs: RingCosts,
    /// The simulated time, as of the real time `read`.
    now: f64,
    read: Instant,
    ends: f64,
}

impl Turn<'_> {
    fn tick(&mut self) {
        let before = std::mem::replace(&mut self.read, Instant::now());
        self.now += (self.read - before).as_nanos() as f64;
    }
}

impl Post for Turn<'_> {
    fn send(&mut self, to: Channel, words: &[u64]) {
        let (mailbox, arrives) = (&mut self.mailboxes[to.peer], self.now + self.costs.latency);
        let batches = &mut mailbox.batches[slot(Channel { peer: self.shard, ..to })];
        match batches.back_mut() {
            Some((time, batch)) if *time == arrives => batch.extend_from_slice(words),
            _ => batches.push_back((arrives, words.to_vec())),
        }
        if mailbox.is_waiting {
            mailbox.wakes = mailbox.wakes.min(arrives);
            self.ends = self.ends.min(arrives + LEAD);
        }
    }

    fn publish(&mut self) {
        self.tick();
    }

    fn receive(&mut self, from: Channel, words: &mut Vec<u64>) {
        let (mailbox, before) = (&mut self.mailboxes[self.shard], words.len());
        let batches = &mut mailbox.batches[slot(from)];
        while batches.front().is_some_and(|&(time, _)| time <= self.now) {
            words.extend(batches.pop_front().into_iter().flat_map(|(_, batch)| batch));
        }
        let count = words.len() - before;
        self.now +=
            if count > 0 { self.costs.latency / 2.0 + self.costs.per_word * count as f64 } else { 0.0 };
        mailbox.received += if from.topic == Topic::Outcomes { count as u64 } else { 0 };
        mailbox.polls += 1;
    }

    fn is_turn_over(&mut self) -> bool {
        self.tick();
        self.now > self.ends
    }
}

/// Takes the chain through `span` on the scalar kernel, and leaves its end in `state`.
pub fn predict<M: LocalModel>(
    process: &Process<M>,
    (span, state): (&Span, &mut [Value]),
    shards: usize,
    in_advance: bool,
) -> Result<Prediction> {
    let (graph, tuning, costs) = (process.model.graph(), Tuning::default(), RingCosts::measure());
    let (partition, chunk) = (Partition::new(graph, shards), tuning.chunks(graph, shards, Listing::All));
    let layout = Arc::new(Layout::new(graph, process.order.clone(), &partition, chunk, tuning.simd.level()?));
    let seat = |id| {
        let kernel = Scalar::new(
            process.model.clone(),
            process.rule,
            in_advance,
            tuning.window_updates(graph, shards),
        );
        let mut shard = Shard::new(layout.clone(), id, kernel);
        shard.begin(span);
        (shard.load(state), shard)
    };
    let mut seats: Vec<_> = (0..shards).map(seat).collect();
    let empty = Mailbox {
        batches: vec![VecDeque::new(); 2 * shards],
        wakes: 0.0,
        is_waiting: false,
        received: 0,
        polls: 0,
    };
    let (mut mailboxes, mut clocks) = (vec![empty; shards], vec![0.0f64; shards]);
    let next = |mailboxes: &[Mailbox]| {
        (0..shards).min_by(|&a, &b| mailboxes[a].wakes.total_cmp(&mailboxes[b].wakes))
    };
    while let Some(shard) = next(&mailboxes).filter(|&shard| mailboxes[shard].wakes.is_finite()) {
        let start = clocks[shard].max(std::mem::replace(&mut mailboxes[shard].wakes, f64::INFINITY));
        mailboxes[shard].is_waiting = false;
        let ends = next(&mailboxes).map_or(start, |other| mailboxes[other].wakes) + LEAD;
        let mut turn =
            Turn { shard, mailboxes: &mut mailboxes, costs, now: start, read: Instant::now(), ends };
        let (cells, machine) = &mut seats[shard];
        let poll = machine.poll(cells, &mut turn);
        turn.tick();
        clocks[shard] = turn.now;
        let mailbox = &mut mailboxes[shard];
        let arrivals = mailbox
            .batches
            .iter()
            .filter_map(|batches| batches.iter().map(|&(time, _)| time).find(|&time| time > start));
        (mailbox.wakes, mailbox.is_waiting) = match poll {
            Poll::Done(_) => (f64::INFINITY, false),
            Poll::Paused => (clocks[shard], false),
            Poll::Waiting(_) => (arrivals.fold(f64::INFINITY, f64::min), true),
        };
    }
    assert!(!mailboxes.iter().any(|mailbox| mailbox.is_waiting), "some shard can always move");

    let mut prediction = Prediction {
        shards,
        updates: span.steps.end,
        latency: costs.latency,
        word_cost: costs.per_word,
        ..Prediction::default()
    };
    prediction.seconds = clocks.into_iter().fold(0.0, f64::max) / 1e9;
    for (id, ((cells, shard), mailbox)) in seats.iter().zip(&mailboxes).enumerate() {
        let (mut values, Work { generated, scanned, resolved }) = (Vec::new(), shard.work());
        shard.own_values(cells, &mut values);
        layout.owned(id).zip(values).for_each(|(vertex, value)| state[vertex] = value);
        let counts = [generated, scanned, resolved, mailbox.received];
        if counts.iter().sum::<u64>() > prediction.busiest.iter().sum() {
            (prediction.busiest, prediction.polls) = (counts, mailbox.polls);
        }
    }
    Ok(prediction)
}
