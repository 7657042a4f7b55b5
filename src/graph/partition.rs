//! Splits the vertices among shards, so that neighbours stay together and the work is even.
//!
//! The vertices are laid in a line and the line is cut into pieces of equal work. The line is the graph's
//! own numbering where that already keeps neighbours close, and otherwise a series of compact regions. A few
//! passes then move single vertices to the shard that holds most of their neighbours.

use std::collections::VecDeque;
use std::ops::Range;

use super::Graph;

/// The fixed cost of an update, in units of one neighbour read.
const UPDATE_COST: u64 = 8;
/// A cut below this share of the edges is not worth the time to improve.
const GOOD_CUT: f64 = 0.04;
/// Among few shards of a large graph without much structure, nearly every vertex is a ghost whatever the
/// cut, and consecutive vertices are kinder to the caches. Another order must cut below this share of theirs.
const WORTH_SCATTERING: f64 = 0.5;
const SMALL_GRAPH: usize = 1 << 14;
const FEW_SHARDS: usize = 4;
const REFINING_PASSES: usize = 3;
/// Refining may load a shard beyond the mean by one part in this many.
const SLACK: u64 = 200;
/// How far ahead of the breadth-first search rows are prefetched.
const LOOKAHEAD: usize = 16;

/// The shard that owns each vertex.
#[derive(Clone, Debug)]
pub struct Partition {
    /// Each entry is below `shards`.
    pub owners: Vec<u16>,
    /// The number of shards.
    pub shards: usize,
}

impl Partition {
    /// Splits `graph` into `shards` parts, none of them empty. There must be that many vertices.
    pub fn new(graph: &Graph, shards: usize) -> Self {
        let (n, edges) = (graph.vertex_count(), graph.edge_count());
        let natural = Self::in_ranges(graph, shards);
        let cut = if shards == 1 { 0.0 } else { natural.cut(graph) as f64 };
        if cut <= GOOD_CUT * edges as f64 || edges > n * n / 8 {
            return natural;
        }
        let mut searched = Self::along(graph, shards, grow_regions(graph, n.div_ceil(shards)).into_iter());
        if n > SMALL_GRAPH && shards <= FEW_SHARDS && searched.cut(graph) as f64 > WORTH_SCATTERING * cut {
            return natural;
        }
        searched.refine(graph);
        if (searched.cut(graph) as f64) < cut { searched } else { natural }
    }

    /// Likewise, but each part is a range of vertices.
    pub fn in_ranges(graph: &Graph, shards: usize) -> Self {
        Self::along(graph, shards, 0..graph.vertex_count() as u32)
    }

    /// The number of edges whose ends have different owners.
    pub fn cut(&self, graph: &Graph) -> usize {
        let foreign = |(vertex, owner): (usize, &u16)| {
            graph.row(vertex).iter().filter(|&&other| self.owners[other as usize] != *owner).count()
        };
        self.owners.iter().enumerate().map(foreign).sum::<usize>() / 2
    }

    /// The work of one sweep on each shard.
    pub fn loads(&self, graph: &Graph) -> Vec<u64> {
        let mut loads = vec![0; self.shards];
        for (vertex, &owner) in self.owners.iter().enumerate() {
            loads[owner as usize] += work(graph, vertex);
        }
        loads
    }

    /// The vertices of each part of [`Partition::in_ranges`]. The graph may be an unbuilt lattice.
    pub(crate) fn ranges(graph: &Graph, shards: usize) -> Vec<Range<u32>> {
        let (mut ranges, mut rows, mut shard_of) =
            (vec![0..0; shards], graph.rows_from(0), cutter(graph, shards));
        for vertex in 0..graph.vertex_count() as u32 {
            let range =
                &mut ranges[shard_of(if graph.regular { graph.max_degree } else { rows.next_row().len() })];
            *range = if range.end == 0 { vertex } else { range.start }..vertex + 1;
        }
        ranges
    }

    fn along(graph: &Graph, shards: usize, line: impl Iterator<Item = u32>) -> Self {
        let (mut owners, mut shard_of) = (vec![0; graph.vertex_count()], cutter(graph, shards));
        line.for_each(|vertex| owners[vertex as usize] = shard_of(graph.span(vertex as usize).len()) as u16);
        Self { owners, shards }
    }

    fn refine(&mut self, graph: &Graph) {
        let mut loads = self.loads(graph);
        let mean = loads.iter().sum::<u64>() / self.shards as u64;
        let (least, most) = (mean - mean / SLACK, mean + mean / SLACK);
        let mut votes = vec![0u32; self.shards];
        for vertex in (0..REFINING_PASSES).flat_map(|_| 0..graph.vertex_count()) {
            let (row, from) = (graph.row(vertex), self.owners[vertex] as usize);
            let owner = |other: &u32| self.owners[*other as usize] as usize;
            let at_home = row.iter().filter(|other| owner(other) == from).count();
            if 2 * at_home > row.len() || row.is_empty() {
                continue;
            }
            row.iter().for_each(|other| votes[owner(other)] += 1);
            // A tie goes to the lighter shard, which makes room for later moves.
            let rank = |shard: &usize| (votes[*shard], u64::MAX - loads[*shard]);
            let to = row.iter().map(owner).max_by_key(rank).filter(|to| rank(to) > rank(&from));
            row.iter().for_each(|other| votes[owner(other)] = 0);
            let work = work(graph, vertex);
            if let Some(to) = to.filter(|&to| loads[to] + work <= most && loads[from] >= least + work) {
                loads[from] -= work;
                loads[to] += work;
                self.owners[vertex] = to as u16;
            }
        }
    }
}

/// Cuts a line of all vertices into pieces: given the degree of each in turn, it gives its piece. Each piece aims at
/// an equal share of what is left, so a hub that overfills one does not starve the last.
fn cutter(graph: &Graph, shards: usize) -> impl FnMut(usize) -> usize {
    let (mut unplaced, mut left) =
        (graph.vertex_count(), graph.vertex_count() as u64 * UPDATE_COST + 2 * graph.edge_count() as u64);
    let (mut shard, mut load, mut share) = (0, 0, left / shards as u64);
    move |degree| {
        let (work, later_shards) = (UPDATE_COST + degree as u64, shards - 1 - shard);
        let is_full = load + work / 2 > share;
        if load > 0 && later_shards > 0 && (is_full || unplaced == later_shards) {
            left -= load;
            (shard, load, share) = (shard + 1, 0, left / later_shards as u64);
        }
        (load, unplaced) = (load + work, unplaced - 1);
        shard
    }
}

fn work(graph: &Graph, vertex: usize) -> u64 {
    UPDATE_COST + graph.span(vertex).len() as u64
}

/// Every vertex, in regions of `size` that each grow breadth first from the rim of an earlier one.
fn grow_regions(graph: &Graph, size: usize) -> Vec<u32> {
    let n = graph.vertex_count();
    let mut seen = vec![false; n];
    // One spare slot lets a vertex be written before it is known to be new, which saves a branch.
    let mut queue = vec![0; n + 1];
    let (mut queued, mut rim, mut anywhere) = (0, VecDeque::new(), 0..n as u32);
    for next in 0..n {
        if next.is_multiple_of(size) {
            queue[next..queued].iter().for_each(|&vertex| seen[vertex as usize] = false);
            rim.extend(queue[next..queued].iter().take(size));
            // Vertices that the scan has passed may be unseen again.
            (queued, anywhere) = (next, 0..n as u32);
        }
        if next == queued {
            let mut roots = std::iter::from_fn(|| rim.pop_front()).chain(&mut anywhere);
            let root = roots.find(|&vertex| !seen[vertex as usize]).expect("a vertex is left");
            (queue[queued], seen[root as usize]) = (root, true);
            queued += 1;
        }
        graph.prefetch_row(queue[(next + LOOKAHEAD).min(n)] as usize);
        for &other in graph.row(queue[next] as usize) {
            queue[queued] = other;
            queued += usize::from(!std::mem::replace(&mut seen[other as usize], true));
        }
    }
    queue.truncate(n);
    queue
}
