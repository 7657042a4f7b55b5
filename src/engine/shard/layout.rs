//! What all shards of a run agree on: who owns what, and who talks to whom.

use std::ops::Range;

use crate::graph::{Graph, SweepOrder, cuts_by_work};

/// The most shards that generate random steps. Each needs a channel to every shard.
const MOST_GENERATORS: usize = 64;
/// The cut is small if at most one vertex in this many is on a border.
const SMALL_CUT: usize = 4;
/// A colour class with less work than this, in neighbour reads, takes less time than it does to publish it.
const LEAST_SPLIT_WORK: u64 = 1000;

/// Where shards keep a chain's cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Memory {
    /// Each has an array of its own, in which the others' vertices are ghosts.
    Private,
    /// All work in one array, and barriers keep writing apart from reading.
    Shared,
}

/// The sharding of one graph.
#[derive(Clone)]
pub struct Layout {
    /// The vertices of each shard. It reports their values, and it updates them unless there are `stages`.
    pub ranges: Vec<Range<u32>>,
    /// What each shard is meant to have of the work, in any unit.
    pub shares: Vec<f64>,
    /// Each shard's longest run of vertices without an outside neighbour, unless that is short. The rest of its range
    /// is its *border*.
    pub interiors: Vec<Range<u32>>,
    /// For each shard, those that read its border, ascending. It reads theirs.
    pub peers: Vec<Vec<usize>>,
    /// The shards that run in this process.
    pub here: Range<usize>,
    /// Where they keep the cells.
    pub memory: Memory,
    /// The steps in a window, where the shards work in windows.
    pub window: usize,
    /// This many of the first shards deal random steps to all. With none, each generates every step.
    pub generators: usize,
    /// Where a sweep is split by work: for each stage, the position at which each shard starts, and then the end.
    pub stages: Option<Vec<Vec<u32>>>,
    /// Where there is slack between the slices of those stages, the fewest positions that are worth a claim.
    pub least_chunk: Option<u32>,
}

impl Layout {
    /// The layout for a shard on each of `ranges`, with private cells. The graph may be an unbuilt lattice.
    pub fn new(graph: &Graph, ranges: Vec<Range<u32>>) -> Self {
        let shards = ranges.len();
        let mut layout = Self {
            interiors: ranges.clone(),
            peers: vec![Vec::new(); shards],
            here: 0..shards,
            memory: Memory::Private,
            window: 1,
            generators: 0,
            stages: None,
            least_chunk: None,
            shares: vec![1.0; shards],
            ranges,
        };
        for shard in (0..shards).filter(|_| shards > 1) {
            (layout.interiors[shard], layout.peers[shard]) = layout.survey(graph, shard);
        }
        layout
    }

    /// A shard's interior and peers.
    fn survey(&self, graph: &Graph, shard: usize) -> (Range<u32>, Vec<usize>) {
        let (own, mut is_peer, mut peers) =
            (self.ranges[shard].clone(), vec![false; self.shards()], Vec::new());
        let (mut rows, mut interior, mut run_start) =
            (graph.rows_from(own.start as usize), own.start..own.start, own.start);
        for vertex in own.clone() {
            let row = rows.next_row();
            if [row.first(), row.last()].into_iter().flatten().all(|other| own.contains(other)) {
                if (run_start..vertex + 1).len() > interior.len() {
                    interior = run_start..vertex + 1;
                }
                continue;
            }
            run_start = vertex + 1;
            if peers.len() + 1 < self.shards() {
                let owners = row.iter().filter(|other| !own.contains(other)).map(|&other| self.owner(other));
                peers.extend(owners.filter(|&owner| !std::mem::replace(&mut is_peer[owner], true)));
            }
        }
        peers.sort_unstable();
        // A short interior would save less than it costs to sort updates by it.
        (if interior.len() < own.len() / 8 { own.start..own.start } else { interior }, peers)
    }

    /// Lets the shards take turns at generating random steps, unless they are so few that each does better to
    /// generate all and pick out its own.
    pub fn deal_steps(&mut self) {
        self.generators = if self.shards() > 2 { self.shards().min(MOST_GENERATORS) } else { 0 };
    }

    /// Lets every shard hear from every other.
    pub fn connect_all(&mut self) {
        let shards = 0..self.shards();
        self.peers =
            shards.clone().map(|shard| shards.clone().filter(|&peer| peer != shard).collect()).collect();
    }

    /// Splits each colour class by work and by the shares, in stages of at most `longest` positions for each shard. `work` gives
    /// the cost of an update from its degree, in neighbour reads.
    ///
    /// Ranges of vertices would not do: greedy colouring puts the early vertices in the early classes, and hubs in the
    /// last. Classes that are too small to split go to the first shard, and those that follow each other make one stage.
    pub fn split_by_work(
        &mut self,
        (graph, order): (&Graph, &SweepOrder),
        work: impl Fn(usize) -> u64,
        longest: usize,
    ) {
        let (shards, mut stages, mut is_solo) = (self.shards(), Vec::<Vec<u32>>::new(), false);
        for positions in order.batches(longest.saturating_mul(shards)) {
            let works = order.vertices[positions.clone()]
                .iter()
                .map(|&vertex| work(graph.span(vertex as usize).len()));
            let (total, Range { start, end }) =
                (works.clone().sum(), positions.start as u32..positions.end as u32);
            let follows_solo = std::mem::replace(
                &mut is_solo,
                positions.len() == 1 || total < LEAST_SPLIT_WORK.min(longest as u64),
            );
            match stages.last_mut() {
                Some(last) if is_solo && follows_solo && ((end - last[0]) as usize) <= longest => {
                    last[1..].fill(end)
                }
                _ if is_solo => {
                    stages.push([start].into_iter().chain(std::iter::repeat_n(end, shards)).collect())
                }
                _ => stages.push(
                    cuts_by_work(works, total, &self.shares).into_iter().map(|cut| start + cut).collect(),
                ),
            }
        }
        self.stages = Some(stages);
        self.connect_all();
    }

    /// The number of shards.
    pub fn shards(&self) -> usize {
        self.ranges.len()
    }

    /// The number of vertices.
    pub fn vertex_count(&self) -> usize {
        self.ranges[self.shards() - 1].end as usize
    }

    /// The shard whose range has `vertex`.
    #[inline]
    pub fn owner(&self, vertex: u32) -> usize {
        self.ranges.partition_point(|range| range.end <= vertex)
    }

    /// The range of `shard`.
    pub fn own(&self, shard: usize) -> Range<usize> {
        self.ranges[shard].start as usize..self.ranges[shard].end as usize
    }

    /// The vertices of the shards that run here.
    pub fn vertices_here(&self) -> Range<usize> {
        self.own(self.here.start).start..self.own(self.here.end - 1).end
    }

    /// Whether few vertices are ghosts anywhere, as on a lattice.
    pub fn has_small_cut(&self) -> bool {
        let inside: usize = self.interiors.iter().map(Range::len).sum();
        SMALL_CUT * (self.vertex_count() - inside) <= self.vertex_count()
    }

    /// The shards that `shard` may send to.
    pub fn receivers(&self, shard: usize) -> Vec<usize> {
        if shard < self.generators {
            (0..self.shards()).filter(|&other| other != shard).collect()
        } else {
            self.peers[shard].clone()
        }
    }
}
