//! Clusters on any graph, by a forest that all threads join trees in.

use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::{ClusterKernel, each};
use crate::chain::{Bonding, Dice, LOG, SweepKey, exceeds, log, update_clusters};
use crate::model::{LocalModel, Model, Tally, Value, with_local};

pub struct General {
    model: Model,
    chains: Vec<Vec<Value>>,
    /// Absent where the reference form is to run.
    forest: Option<Forest>,
    /// The vertices in a part.
    part: usize,
}

/// Entry 0 stands for the fields, and entry `v + 1` for vertex `v`. A parent is always lower than its child.
///
/// No access orders any other. A root gets a parent only by an exchange that finds it still a root, and any other entry is
/// only ever given one of its ancestors, so whichever value a thread reads leads to the root or a former one. The pool's joins keep
/// the phases apart.
struct Forest(Vec<AtomicU32>);

impl Forest {
    #[inline(always)]
    fn root(&self, mut entry: u32) -> u32 {
        loop {
            let parent = self.0[entry as usize].load(Relaxed);
            let above = self.0[parent as usize].load(Relaxed);
            if parent == above {
                return parent;
            }
            self.0[entry as usize].store(above, Relaxed);
            entry = above;
        }
    }

    #[inline(always)]
    fn join(&self, mut a: u32, mut b: u32) {
        loop {
            (a, b) = (self.root(a), self.root(b));
            if a == b
                || self.0[a.max(b) as usize].compare_exchange(a.max(b), a.min(b), Relaxed, Relaxed).is_ok()
            {
                return;
            }
        }
    }

    fn bond(&self, (bonding, dice): (&Bonding, &Dice), state: &[Value], vertices: Range<usize>) {
        let table = &*LOG;
        let is_bond = |u: usize, offset: usize, hold: f64| {
            hold > 0.0 && !exceeds(-hold, dice.bonds(offset as u32).step(u as u32), table, log)
        };
        for u in vertices {
            for (v, weight) in bonding.graph.neighbors(u).filter(|&(v, _)| u < v) {
                if is_bond(u, v - u, dice.hold(bonding.strength(weight), (state[u], state[v]))) {
                    self.join(u as u32 + 1, v as u32 + 1);
                }
            }
            if is_bond(u, 0, bonding.hold_of_field(u, state[u])) {
                self.join(0, u as u32 + 1);
            }
        }
    }
}

impl General {
    /// For the inner `model`, in this many `parts`, or without those by the reference form.
    pub fn new(model: &Model, parts: Option<usize>, states: &[Vec<Value>]) -> Self {
        let n = model.variables();
        Self {
            model: model.clone(),
            chains: states.to_vec(),
            forest: parts.map(|_| Forest((0..=n as u32).map(AtomicU32::new).collect())),
            // Lower vertices have more edges to higher ones, so threads take many small parts in turn.
            part: n.div_ceil(parts.filter(|&parts| parts > 1).map_or(1, |parts| 16 * parts)),
        }
    }

    fn parts(&self) -> Vec<Range<usize>> {
        let n = self.model.variables();
        (0..n).step_by(self.part).map(|start| start..n.min(start + self.part)).collect()
    }
}

impl ClusterKernel for General {
    fn update(
        &mut self,
        chain: usize,
        bonding: &Bonding,
        key: SweepKey,
        tallies_first: bool,
    ) -> Option<Tally> {
        let (tally, parts) = (tallies_first.then(|| self.tally(chain)), self.parts());
        let (state, Some(forest)) = (&mut self.chains[chain], &self.forest) else {
            update_clusters(bonding, key, &mut self.chains[chain]);
            return tally;
        };
        let dice = bonding.dice(key);
        each(parts.clone(), |part| part.for_each(|at| forest.0[at + 1].store(at as u32 + 1, Relaxed)));
        each(parts.clone(), |part| forest.bond((bonding, &dice), state, part));
        each(parts.into_iter().zip(state.chunks_mut(self.part)).collect(), |(part, values)| {
            for (vertex, value) in part.zip(values) {
                let least = (forest.root(vertex as u32 + 1) as usize).checked_sub(1);
                *value = least.map_or(*value, |least| dice.outcome(bonding.colors, least, *value));
            }
        });
        tally
    }

    fn tally(&self, chain: usize) -> Tally {
        let state = &self.chains[chain][..];
        let of_part = |part: Range<usize>| with_local!(self.model, local => part.map(|v| local.tally(v, state)).sum::<Tally>());
        each(self.parts(), of_part).into_iter().sum()
    }

    fn values(&self, chain: usize, values: &mut Vec<Value>) {
        values.extend_from_slice(&self.chains[chain]);
    }

    fn load(&mut self, chain: usize, state: &[Value]) {
        self.chains[chain].copy_from_slice(state);
    }
}
