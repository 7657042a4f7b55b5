//! Simulated cores. The shards take turns on one real thread, and each has a clock.
//!
//! A clock advances by the time that its shard's code really takes, by the measured cost of what would move between
//! cores, and to the moment at which a word or a barrier that the shard has used would be ready.
//!
//! The turns do not depend on the clocks, so every run does the same work between the same two calls. Each such stretch
//! counts with its median time over several runs. Otherwise every interrupt of the real core would hold up all
//! simulated ones, though each of those would see only its share of them.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::task::Poll;
use std::time::Instant;

use super::costs::Costs;
use crate::engine::Span;
use crate::engine::shard::{Channels, Shard, Transport};

const RUNS: usize = 3;

/// How one core ended.
#[derive(Clone, Copy, Default)]
pub struct Finish {
    /// The core's simulated clock when it finished.
    pub nanos: f64,
    /// The part of `nanos` in which the core did not wait.
    pub busy: f64,
    /// How often it looked at a ring.
    pub polls: u64,
    /// The lines of shared cells that it was charged for.
    pub lines: u64,
}

/// The words on their way from one shard to another.
#[derive(Default)]
struct Channel {
    words: Vec<u64>,
    /// For each published batch of them: when it arrives, its length, and the round in which it was sent.
    batches: VecDeque<(f64, usize, usize)>,
    unpublished: usize,
}

#[derive(Default)]
struct Core {
    finish: Finish,
    /// By sender.
    incoming: Vec<Channel>,
    /// The shards for which it has unpublished words.
    unsent: Vec<usize>,
    /// The barriers that it has come to.
    barriers: usize,
    /// The chunks that it has claimed in this stage, from the core before it and from the next.
    claimed: [usize; 2],
    is_slowed: bool,
}

impl Core {
    fn spend(&mut self, nanos: f64) {
        (self.finish.nanos, self.finish.busy) = (self.finish.nanos + nanos, self.finish.busy + nanos);
    }

    fn wait_until(&mut self, nanos: f64) {
        self.finish.nanos = self.finish.nanos.max(nanos);
    }
}

struct Machine<'a> {
    costs: Costs,
    cores: Vec<Core>,
    /// For each core, the lines that it takes from others after each barrier.
    lines: &'a [Vec<u32>],
    /// For each barrier, how many have come, and when the last of them did.
    barriers: Vec<(usize, f64)>,
    /// The real time of each stretch in each run, and how far the present run has come.
    stretches: &'a mut Vec<[f32; RUNS]>,
    run: usize,
    stretch: usize,
    /// The rounds of turns so far. Words are seen only in a later round, or each core would seem to wait for the one
    /// whose turn came before.
    round: usize,
    /// When the present stretch began.
    began: Instant,
}

impl Machine<'_> {
    /// Ends a stretch of core `id`, and gives its clock. Only that of the last run is of use.
    fn now(&mut self, id: usize) -> f64 {
        let real = self.began.elapsed().as_nanos() as f32;
        self.stretches.resize(self.stretches.len().max(self.stretch + 1), [0.0; _]);
        let times = &mut self.stretches[self.stretch];
        times[self.run] = real;
        if self.run + 1 == RUNS {
            times.sort_by(f32::total_cmp);
        }
        let slowness = if self.cores[id].is_slowed { 2.0 } else { 1.0 };
        self.cores[id].spend(slowness * f64::from(times[RUNS / 2]));
        (self.stretch, self.began) = (self.stretch + 1, Instant::now());
        self.cores[id].finish.nanos
    }
}

/// One shard's view of the machine.
struct Socket<'a, 'b>(usize, &'a RefCell<Machine<'b>>);

impl Channels for Socket<'_, '_> {
    fn send(&mut self, to: usize, words: &[u64]) {
        let cores = &mut self.1.borrow_mut().cores;
        let channel = &mut cores[to].incoming[self.0];
        channel.words.extend_from_slice(words);
        channel.unpublished += words.len();
        if channel.unpublished == words.len() && !words.is_empty() {
            cores[self.0].unsent.push(to);
        }
    }

    fn publish(&mut self) {
        let (id, machine) = (self.0, &mut *self.1.borrow_mut());
        machine.now(id);
        while let Some(to) = machine.cores[id].unsent.pop() {
            // The sender takes back the lines of the ring's index and of its next slot.
            machine.cores[id].spend(2.0 * machine.costs.per_line);
            let arrives = machine.cores[id].finish.nanos + machine.costs.latency / 2.0;
            let channel = &mut machine.cores[to].incoming[id];
            channel.batches.push_back((arrives, std::mem::take(&mut channel.unpublished), machine.round));
        }
    }

    /// It takes one batch, since a shard that asks for no more must not wait for more.
    fn receive(&mut self, from: usize, words: &mut Vec<u64>) {
        let (id, machine) = (self.0, &mut *self.1.borrow_mut());
        machine.cores[id].finish.polls += 1;
        let batches = &mut machine.cores[id].incoming[from].batches;
        let Some(&(arrives, len, _)) = batches.front().filter(|&&(.., round)| round < machine.round) else {
            return;
        };
        batches.pop_front();
        machine.now(id);
        let (core, Costs { latency, per_word, .. }) = (&mut machine.cores[id], machine.costs);
        core.wait_until(arrives);
        core.spend(latency / 2.0 + per_word * len as f64);
        words.extend(core.incoming[from].words.drain(..len));
        // The cost of a word includes its copying.
        machine.began = Instant::now();
    }
}

impl Transport for Socket<'_, '_> {
    /// The turns must not depend on the clocks, so each core gets half of the chunks.
    fn claim(&mut self, neighbor: usize, chunks: usize) -> bool {
        let machine = &mut *self.1.borrow_mut();
        let core = &mut machine.cores[self.0];
        core.spend(machine.costs.per_line);
        let claimed = &mut core.claimed[usize::from(neighbor > self.0)];
        *claimed = (*claimed + 1) % (chunks / 2 + 1);
        *claimed > 0
    }

    fn arrive(&mut self) {
        let machine = &mut *self.1.borrow_mut();
        let (now, number) = (machine.now(self.0), machine.cores[self.0].barriers);
        machine.cores[self.0].barriers += 1;
        machine.barriers.resize(machine.barriers.len().max(number + 1), (0, 0.0));
        let (count, last) = &mut machine.barriers[number];
        (*count, *last) = (*count + 1, last.max(now));
    }

    fn have_all_arrived(&mut self) -> bool {
        let (id, machine) = (self.0, &mut *self.1.borrow_mut());
        let (number, Costs { latency, per_line, .. }) = (machine.cores[id].barriers - 1, machine.costs);
        let (count, last) = machine.barriers[number];
        if count == machine.cores.len() {
            // It reads a line for each other core's index, and then those of the cells.
            let (lines, core) = (machine.lines[id].get(number).copied().unwrap_or(0), &mut machine.cores[id]);
            core.finish.lines += u64::from(lines);
            core.wait_until(last + latency);
            core.spend(per_line * (f64::from(lines) + (count - 1) as f64));
        }
        count == machine.cores.len()
    }

    fn until(&mut self, attempt: &mut dyn FnMut(&mut dyn Transport) -> bool) -> Poll<()> {
        self.publish();
        if attempt(self) { Poll::Ready(()) } else { Poll::Pending }
    }
}

/// Takes the first chain of the shards that `make` gives through `span`, and hands them back. `lines` has, for each,
/// what it is charged after each barrier. The last `slowed` cores compute at half speed.
pub fn run(
    make: impl Fn() -> Vec<Box<dyn Shard>>,
    span: &Span,
    (costs, slowed): (Costs, usize),
    lines: &[Vec<u32>],
) -> Vec<(Box<dyn Shard>, Finish)> {
    let (count, mut stretches, mut ended) = (lines.len(), Vec::new(), Vec::new());
    for run in 0..RUNS {
        ended.clear();
        let core = |id| Core {
            is_slowed: id + slowed >= count,
            incoming: (0..count).map(|_| Channel::default()).collect(),
            ..Core::default()
        };
        let (mut shards, cores, stretches) = (make(), (0..count).map(core).collect(), &mut stretches);
        let machine = Machine {
            costs,
            cores,
            lines,
            barriers: Vec::new(),
            stretches,
            run,
            stretch: 0,
            round: 0,
            began: Instant::now(),
        };
        let machine = &RefCell::new(machine);
        let mut sockets: Vec<_> = (0..count).map(|id| Socket(id, machine)).collect();
        let mut runs: Vec<_> = shards
            .iter_mut()
            .zip(&mut sockets)
            .map(|(shard, socket)| shard.run(0, span, socket))
            .enumerate()
            .collect();
        while !runs.is_empty() {
            runs.retain_mut(|(id, run)| {
                let is_done = run.resume().is_some();
                Socket(*id, machine).publish();
                !is_done
            });
            machine.borrow_mut().round += 1;
        }
        drop(runs);
        ended.extend(shards.into_iter().zip(machine.borrow().cores.iter().map(|core| core.finish)));
    }
    ended
}
