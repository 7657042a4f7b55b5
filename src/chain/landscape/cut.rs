//! A minimum cut, by Goldberg and Tarjan's pushing and relabelling.
//!
//! Each vertex has a gain for joining a set, and each arc a cost for leaving it. A positive gain is an *excess* that is pushed
//! along arcs towards the vertices with negative ones. In the end, the vertices that can reach no negative excess
//! form the best set.

use std::collections::VecDeque;

use crate::watch::Watch;

/// The height of a vertex that can reach no negative excess.
const CUT_OFF: u32 = u32::MAX;
/// The heights are measured afresh after one relabelling for this many vertices. Excess that is trapped would otherwise
/// climb one step at a time.
const VERTICES_PER_RELABELLING: usize = 4;

/// Arcs in pairs of opposite direction, listed by the vertex that they leave.
pub struct Network {
    starts: Vec<u32>,
    arcs: Vec<Arc>,
}

#[derive(Clone, Copy, Default)]
struct Arc {
    to: u32,
    opposite: u32,
}

impl Network {
    /// `starts` has the first arc of each vertex, and then their number. Each of `edges` is two ends, and the arc from each.
    pub fn new(starts: &[u32], edges: impl Iterator<Item = ([u32; 2], [u32; 2])>) -> Self {
        let mut arcs = vec![Arc::default(); starts[starts.len() - 1] as usize];
        for ([u, v], [forth, back]) in edges {
            (arcs[forth as usize], arcs[back as usize]) =
                (Arc { to: v, opposite: back }, Arc { to: u, opposite: forth });
        }
        Self { starts: starts.into(), arcs }
    }

    fn arcs_of(&self, vertex: usize) -> impl Iterator<Item = (usize, Arc)> {
        let numbers = self.starts[vertex] as usize..self.starts[vertex + 1] as usize;
        numbers.clone().zip(self.arcs[numbers].iter().copied())
    }
}

pub struct Flow {
    /// Each vertex's excess, which starts as its gain.
    pub excess: Vec<f64>,
    /// What each arc can still carry. It starts as the cost, which must not be negative.
    pub room: Vec<f64>,
    /// For each vertex, a lower bound on the number of arcs with room that lead to a negative excess.
    heights: Vec<u32>,
    active: VecDeque<u32>,
    reached: Vec<u32>,
}

impl Flow {
    pub fn new(network: &Network) -> Self {
        let (n, arcs) = (network.starts.len() - 1, network.arcs.len());
        Self {
            excess: vec![0.0; n],
            room: vec![0.0; arcs],
            heights: vec![0; n],
            active: VecDeque::new(),
            reached: Vec::new(),
        }
    }

    /// Pushes excess until none can reach a negative one. Gives false if `watch` stopped it first.
    pub fn saturate(&mut self, network: &Network, watch: &Watch) -> bool {
        self.heights
            .iter_mut()
            .zip(&self.excess)
            .for_each(|(height, &excess)| *height = u32::from(excess >= 0.0));
        self.find_active();
        while watch.goes_on() {
            let mut relabellings = self.heights.len() / VERTICES_PER_RELABELLING + 1;
            while relabellings > 0
                && let Some(vertex) = self.active.pop_front()
            {
                relabellings -= usize::from(self.discharge(network, vertex as usize));
            }
            self.measure_heights(network);
            if !self.find_active() {
                return true;
            }
        }
        false
    }

    /// Whether `vertex` is in the best set, once the flow is saturated.
    pub fn is_cut_off(&self, vertex: usize) -> bool {
        self.heights[vertex] == CUT_OFF
    }

    /// Lists the vertices whose excess may still move, and tells whether there are any.
    fn find_active(&mut self) -> bool {
        let is_active =
            |&vertex: &u32| self.excess[vertex as usize] > 0.0 && self.heights[vertex as usize] != CUT_OFF;
        self.active.clear();
        self.active.extend((0..self.heights.len() as u32).filter(is_active));
        !self.active.is_empty()
    }

    /// Pushes the excess of `vertex` downhill. If some is left, the vertex is raised, and this returns true.
    fn discharge(&mut self, network: &Network, vertex: usize) -> bool {
        let (height, mut excess, mut lowest) = (self.heights[vertex], self.excess[vertex], CUT_OFF);
        for (number, Arc { to, opposite }) in network.arcs_of(vertex) {
            let (room, other) = (self.room[number], to as usize);
            if room > 0.0 && self.heights[other] >= height {
                lowest = lowest.min(self.heights[other]);
            } else if room > 0.0 {
                let (pushed, before) = (excess.min(room), self.excess[other]);
                (self.room[number], self.excess[other], excess) =
                    (room - pushed, before + pushed, excess - pushed);
                self.room[opposite as usize] += pushed;
                self.active.extend((before <= 0.0 && before + pushed > 0.0).then_some(to));
                if excess == 0.0 {
                    break;
                }
            }
        }
        self.excess[vertex] = excess;
        if excess > 0.0 {
            self.heights[vertex] = lowest.saturating_add(1);
            self.active.extend((lowest != CUT_OFF).then_some(vertex as u32));
        }
        excess > 0.0
    }

    /// Gives each vertex its true distance from a negative excess.
    fn measure_heights(&mut self, network: &Network) {
        let Self { excess, room, heights, reached, .. } = self;
        heights
            .iter_mut()
            .zip(&*excess)
            .for_each(|(height, &excess)| *height = if excess < 0.0 { 0 } else { CUT_OFF });
        // Most vertices are at height 0, so those at height 1 are found from their own side.
        reached.clear();
        for vertex in (0..heights.len()).filter(|&vertex| excess[vertex] >= 0.0) {
            if network
                .arcs_of(vertex)
                .any(|(number, arc)| room[number] > 0.0 && excess[arc.to as usize] < 0.0)
            {
                heights[vertex] = 1;
                reached.push(vertex as u32);
            }
        }
        let mut next = 0;
        while let Some(&vertex) = reached.get(next) {
            for (_, Arc { to, opposite }) in network.arcs_of(vertex as usize) {
                if heights[to as usize] == CUT_OFF && room[opposite as usize] > 0.0 {
                    heights[to as usize] = heights[vertex as usize] + 1;
                    reached.push(to);
                }
            }
            next += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn the_cut_gains_as_much_as_the_best_of_all_sets() {
        let rng = &mut rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        for n in (1..10u32).cycle().take(300) {
            // Every two vertices are joined, and the arcs of each are in the order of their other ends.
            let arc = |from: u32, to: u32| from * (n - 1) + to - u32::from(to > from);
            let pairs = || (0..n).flat_map(|u| (0..u).map(move |v| (u, v)));
            let starts = Vec::from_iter((0..=n).map(|vertex| vertex * (n - 1)));
            let network = Network::new(&starts, pairs().map(|(u, v)| ([u, v], [arc(u, v), arc(v, u)])));
            let mut flow = Flow::new(&network);
            flow.excess.fill_with(|| rng.random_range(-6..=6).into());
            flow.room.fill_with(|| rng.random_range(-6..=3).max(0).into());
            let (gains, costs) = (flow.excess.clone(), flow.room.clone());
            let gain = |set: u32| {
                let members = (0..n).filter(|u| set >> u & 1 == 1);
                let leaving =
                    |u| (0..n).filter(|v| set >> v & 1 == 0).map(|v| costs[arc(u, v) as usize]).sum::<f64>();
                members.map(|u| gains[u as usize] - leaving(u)).sum::<f64>()
            };
            assert!(flow.saturate(&network, &Watch::default()));
            let found = (0..n).map(|vertex| u32::from(flow.is_cut_off(vertex as usize)) << vertex).sum();
            assert_eq!(gain(found), (0..1 << n).map(gain).fold(0.0, f64::max));
        }
    }
}
