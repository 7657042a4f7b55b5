//! A quick look at how wide the elimination of a graph would be.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Graph;

/// The first patch that is tried has this many vertices, and each later one `GROWTH` times as many.
const FIRST_PATCH: usize = 1 << 10;
const GROWTH: usize = 8;
const OUTSIDE: u32 = u32::MAX;

impl Graph {
    /// Whether eliminating a vertex of least degree, again and again, never takes one with more than `most` neighbours.
    /// A patch of a graph is no wider than the whole, so growing patches come first, and settle a large lattice at once.
    pub(crate) fn is_greedily_within(&self, most: usize) -> bool {
        let n = self.vertex_count();
        let sizes =
            std::iter::successors(Some(FIRST_PATCH.min(n)), |&size| (size < n).then(|| n.min(GROWTH * size)));
        self.edge_count() <= most * n && sizes.into_iter().all(|size| is_within(self.patch(size), most))
    }

    /// The sorted rows of the graph on the `size` vertices that are nearest to the middle one, numbered afresh.
    fn patch(&self, size: usize) -> Vec<Vec<u32>> {
        let n = self.vertex_count();
        let (mut numbers, mut members, mut seeds) =
            (vec![OUTSIDE; n], Vec::new(), (n as u32 / 2..n as u32).chain(0..));
        let mut done = 0;
        while members.len() < size {
            let seed = (done == members.len()).then(|| seeds.next()).flatten();
            let reached = members.get(done).map_or(seed.as_slice(), |&vertex| self.row(vertex as usize));
            done += usize::from(seed.is_none());
            for &vertex in reached {
                if numbers[vertex as usize] == OUTSIDE && members.len() < size {
                    numbers[vertex as usize] = members.len() as u32;
                    members.push(vertex);
                }
            }
        }
        let row = |&vertex: &u32| {
            let inside = self.row(vertex as usize).iter().map(|&other| numbers[other as usize]);
            let mut row = Vec::from_iter(inside.filter(|&number| number != OUTSIDE));
            row.sort_unstable();
            row
        };
        members.iter().map(row).collect()
    }
}

fn is_within(mut rows: Vec<Vec<u32>>, most: usize) -> bool {
    let mut queue =
        BinaryHeap::from_iter(rows.iter().zip(0u32..).map(|(row, vertex)| Reverse((row.len(), vertex))));
    while let Some(Reverse((degree, vertex))) = queue.pop() {
        if degree != rows[vertex as usize].len() {
            continue;
        } else if degree > most {
            return false;
        }
        let around = std::mem::take(&mut rows[vertex as usize]);
        for &neighbor in &around {
            let row = &mut rows[neighbor as usize];
            row.remove(row.partition_point(|&other| other < vertex));
            for &other in around.iter().filter(|&&other| other != neighbor) {
                row.binary_search(&other).err().into_iter().for_each(|place| row.insert(place, other));
            }
            queue.push(Reverse((row.len(), neighbor)));
        }
    }
    true
}
