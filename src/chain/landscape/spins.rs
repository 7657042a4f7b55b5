//! The landscape of spins, on the grid of their energy. Its sums are exact, so a descent cannot go in circles.

use std::collections::VecDeque;

use super::regions::Regions;
use super::{Depth, Height, Landscape, is_minor, is_taken, must_stop};
use crate::chain::SweepKey;
use crate::error::Result;
use crate::graph::Graph;
use crate::model::{Ising, Value};
use crate::watch::Watch;

/// On a dense graph all vertices would be one region. Regions are then connected by the `k n` strongest edges alone, where
/// `n` is the number of vertices, for each of these `k` in turn.
const STRONGEST: [usize; 3] = [1, 2, 3];
/// The most flips in a chain. Four let two items of an assignment trade places.
const CHAIN: usize = 4;
/// Chains of flips are tried only if two flips' costs differ by less than `1 / HIDDEN` of the cheaper. Such costs are a
/// large penalty plus a small objective.
const HIDDEN: i64 = 16;

pub struct Spins {
    model: Ising,
    /// The weights on the energy's grid, with the model's sign. All rows of an unweighted graph share one row of ones.
    weights: Vec<i64>,
    /// The graphs in which regions are connected.
    ties: Vec<Graph>,
}

#[inline(always)]
fn signed(number: i64, value: Value) -> i64 {
    let is_down = i64::from(value) - 1;
    (number ^ is_down) - is_down
}

impl Spins {
    pub fn new(model: &Ising, recombines: bool) -> Result<Self> {
        let (graph, fix) = (&model.graph, |weight: f64| model.grid.fix(model.sign * weight));
        let weights = match graph.weights() {
            Some(weights) => weights.iter().copied().map(fix).collect(),
            None => vec![fix(1.0); graph.max_degree()],
        };
        let ties = if recombines { strongest(graph)? } else { None };
        Ok(Self { model: model.clone(), weights, ties: ties.unwrap_or_else(|| vec![graph.clone()]) })
    }

    #[inline(always)]
    fn weights(&self, vertex: usize) -> &[i64] {
        &self.weights[if self.model.graph.is_weighted() { self.model.graph.span(vertex).start } else { 0 }..]
    }

    #[inline(always)]
    fn terms(&self, vertex: usize) -> impl Iterator<Item = (usize, i64)> {
        self.model
            .graph
            .row(vertex)
            .iter()
            .zip(self.weights(vertex))
            .map(|(&other, &weight)| (other as usize, weight))
    }

    #[inline(always)]
    fn field(&self, vertex: usize) -> i64 {
        self.model.grid.fix(self.model.field(vertex))
    }

    /// The *hold* of `vertex`, which is half of what its flip costs. Only the neighbours that `stay` as they are count.
    #[inline(always)]
    fn hold(&self, vertex: usize, state: &[Value], stay: impl Fn(usize) -> bool) -> i64 {
        let terms =
            self.terms(vertex).map(|(other, weight)| signed(weight, state[other]) & -i64::from(stay(other)));
        signed(self.field(vertex) + terms.sum::<i64>(), state[vertex])
    }

    /// Flips a region if `is_wanted` accepts its gain, which is half of the energy that the flip saves.
    fn try_region(
        &self,
        (members, leaders): (&[u32], &[u32]),
        state: &mut [Value],
        is_wanted: impl Fn(i64) -> bool,
    ) -> bool {
        let hold = |&vertex: &u32| self.hold(vertex as usize, state, |other| leaders[other] != members[0]);
        let is_flipped = is_wanted(-members.iter().map(hold).sum::<i64>());
        if is_flipped {
            members.iter().for_each(|&vertex| state[vertex as usize] ^= 1);
        }
        is_flipped
    }

    fn holds(&self, state: &[Value]) -> Vec<i64> {
        (0..state.len()).map(|vertex| self.hold(vertex, state, |_| true)).collect()
    }

    /// Flips `vertex`, and tells of each neighbour's new hold.
    #[inline(always)]
    fn flip(&self, vertex: usize, state: &mut [Value], holds: &mut [i64], mut tell: impl FnMut(usize, i64)) {
        (state[vertex], holds[vertex]) = (state[vertex] ^ 1, -holds[vertex]);
        for (other, weight) in self.terms(vertex) {
            holds[other] += 2 * signed(weight, Value::from(state[vertex] == state[other]));
            tell(other, holds[other]);
        }
    }

    /// Flips single spins, and perhaps pairs of neighbours, until no flip lowers the energy.
    fn flip_spins(&self, state: &mut [Value], with_pairs: bool, watch: &Watch) -> Height {
        let n = state.len();
        let mut holds = self.holds(state);
        let mut is_queued = Vec::from_iter(holds.iter().map(|&hold| with_pairs || hold < 0));
        let mut queue = VecDeque::from_iter((0..n as u32).filter(|&vertex| is_queued[vertex as usize]));
        for _ in (0..).take_while(|&visit| !must_stop(visit, watch)) {
            let Some(vertex) = queue.pop_front().map(|vertex| vertex as usize) else { break };
            is_queued[vertex] = false;
            let helps = |&(other, weight): &(usize, i64)| {
                holds[vertex] + holds[other] < 2 * signed(weight, Value::from(state[vertex] == state[other]))
            };
            let partner =
                if with_pairs && holds[vertex] >= 0 { self.terms(vertex).find(helps) } else { None };
            if holds[vertex] >= 0 && partner.is_none() {
                continue;
            }
            for flipped in std::iter::once(vertex).chain(partner.map(|(other, _)| other)) {
                let mut enqueue = |other: usize, hold: i64| {
                    if !is_queued[other] && (with_pairs || hold < 0) {
                        is_queued[other] = true;
                        queue.push_back(other as u32);
                    }
                };
                self.flip(flipped, state, &mut holds, &mut enqueue);
                enqueue(flipped, holds[flipped]);
            }
        }
        let share = |vertex: usize| holds[vertex] + signed(self.field(vertex), state[vertex]);
        Height { violations: 0, energy: -(0..n).map(share).sum::<i64>() }
    }

    /// Starts a chain of flips at each vertex, and extends it by the cheapest flip of a neighbour. A chain is taken back
    /// unless it lowers the energy. Tells whether any was kept.
    fn flip_chains(&self, state: &mut [Value], watch: &Watch) -> bool {
        let (mut holds, mut chain, mut has_changed) = (self.holds(state), Vec::new(), false);
        let least = holds.iter().copied().min().unwrap_or(0);
        if holds.iter().filter(|&&hold| hold > least).all(|hold| hold - least > least / HIDDEN) {
            return false;
        }
        for first in (0..state.len()).take_while(|&first| !must_stop(first, watch)) {
            let (mut next, mut cost) = (Some(first), 0);
            while let Some(vertex) = next {
                cost += holds[vertex];
                self.flip(vertex, state, &mut holds, |_, _| {});
                chain.push(vertex);
                let open = chain.iter().filter(|_| cost >= 0 && chain.len() < CHAIN);
                let beside =
                    open.flat_map(|&vertex| self.model.graph.row(vertex)).map(|&other| other as usize);
                next = beside.filter(|other| !chain.contains(other)).min_by_key(|&other| holds[other]);
            }
            has_changed |= cost < 0;
            chain
                .drain(..)
                .filter(|_| cost >= 0)
                .for_each(|vertex| self.flip(vertex, state, &mut holds, |_, _| {}));
        }
        has_changed
    }

    /// Flips each connected domain of satisfied edges whose flip lowers the energy.
    fn flip_domains(&self, state: &mut [Value]) -> bool {
        let (mut regions, mut has_changed) = (Regions::new(state.len()), false);
        for least in 0..state.len() {
            let is_satisfied = |u: usize, at: usize, v: usize| {
                signed(self.weights(u)[at], Value::from(state[u] == state[v])) > 0
            };
            if let Some(region) = regions.from(least, &self.model.graph, is_satisfied) {
                has_changed |= self.try_region(region, state, |gain| gain > 0);
            }
        }
        has_changed
    }
}

/// The graphs of the strongest edges, one for each of `STRONGEST`. There are none if the graph is sparse, or if
/// those edges are equally strong.
fn strongest(graph: &Graph) -> Result<Option<Vec<Graph>>> {
    let (n, most) = (graph.vertex_count(), STRONGEST[STRONGEST.len() - 1] * graph.vertex_count());
    if graph.edge_count() <= most || !graph.is_weighted() {
        return Ok(None);
    }
    // The bits of a magnitude are in its order.
    let mut edges =
        Vec::from_iter(graph.edges().map(|(u, v, weight)| (!weight.abs().to_bits(), u as u32, v as u32)));
    edges.select_nth_unstable(most).0.sort_unstable();
    let of = |count: usize| {
        Graph::from_edges(n, edges[..count * n].iter().map(|&(_, u, v)| (u as usize, v as usize)))
    };
    (edges[0].0 != edges[most].0).then(|| STRONGEST.into_iter().map(of).collect()).transpose()
}

impl Landscape for Spins {
    fn descend(&self, state: &mut [Value], depth: Depth, watch: &Watch) -> Height {
        loop {
            let height = self.flip_spins(state, depth >= Depth::Pairs, watch);
            let has_changed = match depth {
                Depth::Domains => watch.goes_on() && self.flip_domains(state),
                Depth::Chains => watch.goes_on() && self.flip_chains(state, watch),
                _ => false,
            };
            if !has_changed {
                return height;
            }
        }
    }

    /// Regions in which the states agree are tried too, since the mirror image of a domain differs from it by its walls alone.
    fn recombine(&self, state: &mut [Value], other: &[Value], key: SweepKey) -> bool {
        let mut has_changed = false;
        for ties in &self.ties {
            let differs = Vec::from_iter(state.iter().zip(other).map(|(own, other)| own != other));
            if differs.iter().all(|&one| one == differs[0]) && self.model.has_no_field() {
                break;
            }
            let (mut regions, differing) =
                (Regions::new(state.len()), differs.iter().filter(|&&one| one).count());
            for least in 0..state.len() {
                let alike = if differs[least] { differing } else { state.len() - differing };
                if let Some(region) = regions.from(least, ties, |u, _, v| differs[u] == differs[v])
                    && is_minor(region.0, alike)
                {
                    has_changed |=
                        self.try_region(region, state, |gain| is_taken(gain.partial_cmp(&0), key, least));
                }
            }
        }
        has_changed
    }
}
