//! Counts the cache lines of shared cells that would move between cores, by replaying the shards' reads and writes.
//!
//! A core takes a line when it reads one that another has written since it last did, and when it writes one that
//! another holds. The caches never overflow here: the real time of the shards already includes such misses.

use crate::chain::{Order, Resolver, Rule, run_reference};
use crate::engine::shard::{Layout, Memory};
use crate::engine::{KernelKind, Process, Sharded, Span};
use crate::graph::{Graph, SweepOrder};
use crate::model::{LocalModel, Model, Value, with_local};

const LINE_BYTES: usize = 64;

struct Caches<'a> {
    graph: &'a Graph,
    line_of: &'a dyn Fn(usize) -> usize,
    /// For each line, a bit for each core that holds it, in this many `words`.
    holders: Vec<u64>,
    words: usize,
    /// For each core, the lines that it takes after each barrier.
    moved: Vec<Vec<u32>>,
}

impl Caches<'_> {
    fn pass_barrier(&mut self) {
        self.moved.iter_mut().for_each(|moved| moved.push(0));
    }

    fn touch(&mut self, core: usize, vertex: usize, writes: bool) {
        let holders = &mut self.holders[(self.line_of)(vertex) * self.words..][..self.words];
        let (word, bit) = (core / 64, 1 << (core % 64));
        let mut moves = holders[word] & bit == 0;
        if writes {
            moves |= holders.iter().map(|holders| holders.count_ones()).sum::<u32>() > 1;
            holders.fill(0);
        }
        holders[word] |= bit;
        *self.moved[core].last_mut().expect("a barrier has been passed") += u32::from(moves);
    }

    fn read_neighbors(&mut self, core: usize, vertex: usize) {
        self.graph.row(vertex).iter().for_each(|&other| self.touch(core, other as usize, false));
    }

    /// In each window the shards flag their vertices, then all read, and then they write the outcomes.
    fn replay_windows<M: LocalModel>(
        &mut self,
        (model, rule): (&M, Rule),
        layout: &Layout,
        span: &Span,
        start: &[Value],
    ) {
        let (resolver, mut state, mut is_queued, mut queued) =
            (Resolver::new(model.clone()), start.to_vec(), vec![false; start.len()], Vec::new());
        for window in span.windows(start.len(), layout.window) {
            self.pass_barrier();
            for step in window.positions.clone().map(|position| window.key.step(position)) {
                let vertex = step.vertex(start.len());
                self.touch(layout.owner(vertex as u32), vertex, true);
                is_queued[vertex] |=
                    rule != Rule::Metropolis || resolver.proposal(vertex, step) != state[vertex];
                queued.extend(is_queued[vertex].then(|| (layout.owner(vertex as u32), vertex)));
            }
            queued.iter().for_each(|&(core, vertex)| self.read_neighbors(core, vertex));
            for (core, vertex) in queued.drain(..) {
                self.touch(core, vertex, true);
                is_queued[vertex] = false;
            }
            run_reference(model, rule, &Order::Random, window.key, window.positions, &mut state);
        }
    }

    /// The shards go through their slices of a stage side by side.
    fn replay_stages(&mut self, order: &SweepOrder, stages: &[Vec<u32>], span: &Span) {
        for (_, positions) in span.sweeps(order.vertices.len()) {
            for cuts in
                stages.iter().filter(|cuts| cuts[0] < positions.end && positions.start < cuts[cuts.len() - 1])
            {
                self.pass_barrier();
                for offset in 0..cuts.windows(2).map(|ends| ends[1] - ends[0]).max().unwrap_or(0) {
                    for (core, ends) in cuts
                        .windows(2)
                        .enumerate()
                        .filter(|(_, ends)| ends[0] + offset < ends[1].min(positions.end))
                    {
                        let vertex = order.vertices[(ends[0] + offset) as usize] as usize;
                        self.read_neighbors(core, vertex);
                        self.touch(core, vertex, true);
                    }
                }
            }
        }
    }
}

/// For each shard, the lines that it takes from other cores after each barrier of `span`, which begins in `start`.
pub fn lines_moved(
    process: &Process<Model>,
    sharded: &Sharded,
    span: &Span,
    start: &[Value],
) -> Vec<Vec<u32>> {
    fn cell_bytes<M: LocalModel>(_: &M) -> usize {
        size_of::<M::Slot>()
    }
    let (layout, moved) = (&*sharded.layout, vec![Vec::new(); sharded.layout.shards()]);
    if layout.memory == Memory::Private {
        return moved;
    }
    let bytes = with_local!(process.model, local => cell_bytes(local));
    let line_of = &|vertex: usize| match &process.order {
        Order::Sweep(order) if sharded.kernel == KernelKind::Sparse => {
            order.positions[vertex] as usize / (8 * LINE_BYTES)
        }
        _ => vertex * bytes / LINE_BYTES,
    };
    let words = layout.shards().div_ceil(64);
    let holders = vec![u64::MAX; (start.len() * bytes).div_ceil(LINE_BYTES) * words];
    let mut caches = Caches { graph: process.model.graph(), line_of, holders, words, moved };
    match &process.order {
        Order::Random => {
            with_local!(process.model, local => caches.replay_windows((local, process.rule), layout, span, start))
        }
        Order::Sweep(order) => {
            caches.replay_stages(order, layout.stages.as_deref().unwrap_or_default(), span)
        }
    }
    caches.moved
}
