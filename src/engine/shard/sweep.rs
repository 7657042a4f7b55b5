//! The protocol for the sweep schedule. No two vertices of a colour class are neighbours, so nothing is ever contested.
//!
//! A sweep goes in *stages*, each a colour class or a part of one. A shard updates its slice of the stage and publishes
//! the slice whole: as one message to its peers, or by arriving at a barrier where the cells are shared. A slice that was cut by
//! work has [`Slack`] at its ends.

use std::any::Any;
use std::ops::Range;
use std::sync::Arc;

use super::link::{Inbox, Link};
use super::slack::Slack;
use super::{Layout, Memory, Run, Shard, Transport, Work};
use crate::engine::{Record, Span};
use crate::graph::SweepOrder;
use crate::kernel::classes::{ClassKernel, Sweep};
use crate::model::{Tally, Value};

struct Stage {
    /// The positions of the sweep that the stage covers, over all shards.
    positions: Range<u32>,
    /// The shard's own, in three runs. No peer reads the middle one, which may be done while the others travel.
    runs: [Range<u32>; 3],
    /// What may be added before the first run, and after it.
    slack: [Slack; 2],
}

impl Stage {
    fn rigid(positions: Range<u32>, runs: [Range<u32>; 3]) -> Self {
        Self { positions, runs, slack: Default::default() }
    }

    /// Claims chunks on both sides in turn, and has each updated, until shard `id` and its neighbours have all of them. Gives the
    /// first run with its chunks.
    fn take_up_slack(
        &self,
        id: usize,
        transport: &mut dyn Transport,
        mut update: impl FnMut(Range<u32>),
    ) -> Range<u32> {
        let (Range { mut start, mut end }, [before, after]) = (self.runs[0].clone(), self.slack);
        let mut is_open = self.slack.map(|slack| slack.on_side > 0);
        while is_open != [false; 2] {
            is_open[0] = is_open[0] && transport.claim(id - 1, 2 * before.on_side as usize);
            if is_open[0] {
                start -= before.len;
                update(start..start + before.len);
            }
            is_open[1] = is_open[1] && transport.claim(id + 1, 2 * after.on_side as usize);
            if is_open[1] {
                end += after.len;
                update(end - after.len..end);
            }
        }
        start..end
    }
}

/// Runs a [`ClassKernel`] on a shard's slices.
pub struct SweepShard {
    id: usize,
    layout: Arc<Layout>,
    kernel: Box<dyn ClassKernel>,
    stages: Vec<Stage>,
    inboxes: Vec<Inbox>,
    message: Vec<u64>,
    work: Work,
}

fn stages(layout: &Layout, order: &SweepOrder, id: usize) -> Vec<Stage> {
    let n = layout.vertex_count() as u32;
    if layout.shards() == 1 {
        return vec![Stage::rigid(0..n, [0..0, 0..n, 0..0])];
    }
    if let Some(stages) = &layout.stages {
        let stage = |cuts: &Vec<u32>| {
            let slack = [id, id + 1].map(|later| Slack::before(cuts, later, layout.least_chunk));
            let surely = cuts[id] + slack[0].reach()..cuts[id + 1] - slack[1].reach();
            Stage { positions: cuts[0]..cuts[layout.shards()], runs: [surely, 0..0, 0..0], slack }
        };
        return stages.iter().map(stage).collect();
    }
    // A class is in the order of its vertices, so a range of those is a run of its positions.
    let class = |ends: &[u32]| Stage::rigid(ends[0]..ends[1], [0..0, 0..0, 0..0]);
    let mut stages: Vec<Stage> = order.class_starts.windows(2).map(class).collect();
    let (own, interior) = (&layout.ranges[id], &layout.interiors[id]);
    for (at, vertices) in
        [own.start..interior.start, interior.clone(), interior.end..own.end].into_iter().enumerate()
    {
        for &position in &order.positions[vertices.start as usize..vertices.end as usize] {
            let run = &mut stages[order.class_of(position)].runs[at];
            *run = if run.end == 0 { position } else { run.start }..position + 1;
        }
    }
    stages
}

/// The runs of positions that shard `id` may update, ascending. Each comes with whether it is *spare*: a chunk in another's slice.
pub fn own_runs(
    layout: &Layout,
    order: &SweepOrder,
    id: usize,
) -> impl Iterator<Item = (Range<u32>, bool)> + use<> {
    stages(layout, order, id).into_iter().flat_map(|Stage { runs, slack: [before, after], .. }| {
        let earlier =
            before.chunks(runs[0].start - 2 * before.reach()).zip((0..).map(move |at| at < before.on_side));
        let later = after.chunks(runs[0].end).zip((0..).map(move |at| at >= after.on_side));
        earlier.chain(runs.map(|run| (run, false))).chain(later)
    })
}

impl SweepShard {
    /// Shard number `id` of `layout`. Its `kernel` must be able to update [`own_runs`].
    pub fn new(layout: Arc<Layout>, id: usize, order: &SweepOrder, kernel: Box<dyn ClassKernel>) -> Self {
        let (stages, inboxes) = (stages(&layout, order, id), vec![Inbox::default(); layout.shards()]);
        Self { id, layout, kernel, stages, inboxes, message: Vec::new(), work: Work::default() }
    }

    async fn run_span(&mut self, chain: usize, span: &Span, transport: &mut dyn Transport) -> Record {
        let Self { id, layout, kernel, stages, inboxes, message, work } = self;
        let (mut link, mut record, n) =
            (Link { transport, inboxes }, Record::default(), layout.vertex_count());
        let (peers, is_shared) = (&layout.peers[*id], layout.memory == Memory::Shared);
        for (number, positions) in span.sweeps(n) {
            let (key, draw) = (span.key.sweep(number), span.draw_after(number));
            let sweep = Sweep { chain, key, heat: span.heat(number), is_measured: draw.is_some() };
            let clip = |run: &Range<u32>| {
                Some(run.start.max(positions.start)..run.end.min(positions.end)).filter(|run| !run.is_empty())
            };
            kernel.begin(sweep);
            for stage in stages.iter().filter(|stage| clip(&stage.positions).is_some()) {
                let mut update =
                    |run: Range<u32>| clip(&run).into_iter().for_each(|run| kernel.update(sweep, run));
                [0, 2].into_iter().for_each(|at| update(stage.runs[at].clone()));
                let head = stage.take_up_slack(*id, link.transport, update);
                let (border, interior) = ([&head, &stage.runs[2]].map(clip), clip(&stage.runs[1]));
                let own = border.iter().chain([&interior]).flatten().map(|run| run.len() as u64).sum::<u64>();
                (work.scanned, work.resolved) = (work.scanned + own, work.resolved + own);
                if !is_shared && !peers.is_empty() {
                    pack(&**kernel, chain, border.into_iter().flatten(), message);
                    link.broadcast(peers, message);
                }
                interior.into_iter().for_each(|run| kernel.update(sweep, run));
                if is_shared {
                    link.barrier().await;
                    continue;
                }
                for &peer in peers {
                    work.received += unpack(&mut **kernel, chain, link.receive(peer).await);
                }
            }
            if let Some(draw) = draw.filter(|_| positions.end as usize == n) {
                record.tallies.push(kernel.tally(chain));
                if draw.with_states {
                    kernel.values(chain, layout.own(*id), &mut record.values);
                }
                if is_shared {
                    link.barrier().await;
                }
            }
        }
        record
    }
}

/// Makes a message of `runs`. Each has a word for its positions, one for its length in words, and then its values.
fn pack(
    kernel: &dyn ClassKernel,
    chain: usize,
    runs: impl Iterator<Item = Range<u32>>,
    message: &mut Vec<u64>,
) {
    message.clear();
    for run in runs {
        message.extend([u64::from(run.start) << 32 | u64::from(run.end), 0]);
        let start = message.len();
        kernel.pack(chain, run, message);
        message[start - 1] = (message.len() - start) as u64;
    }
}

/// Takes in such a message, and gives the number of its positions.
fn unpack(kernel: &mut dyn ClassKernel, chain: usize, mut message: &[u64]) -> u64 {
    let mut positions = 0;
    while let [ends, len, rest @ ..] = message {
        let (run, words) = ((ends >> 32) as u32..*ends as u32, &rest[..*len as usize]);
        (positions, message) = (positions + run.len() as u64, &rest[words.len()..]);
        kernel.unpack(chain, run, words);
    }
    positions
}

impl Shard for SweepShard {
    fn run<'a>(&'a mut self, chain: usize, span: &'a Span, transport: &'a mut dyn Transport) -> Run<'a> {
        Run::new(self.run_span(chain, span, transport))
    }

    fn values(&self, chain: usize, values: &mut Vec<Value>) {
        self.kernel.values(chain, self.layout.own(self.id), values);
    }

    fn load(&mut self, chain: usize, state: &[Value]) {
        self.kernel.load(chain, state);
    }

    fn tally(&mut self, chain: usize) -> Tally {
        self.kernel.tally(chain)
    }

    fn set_model(&mut self, model: &dyn Any) -> bool {
        self.kernel.set_model(model)
    }

    fn work(&self) -> Work {
        self.work
    }
}
