//! Clusters on a lattice. Each strip labels its own, their borders are joined, and each strip paints its cells.

use std::sync::Arc;

use fearless_simd::{Level, dispatch};

use super::bonds::{Rules, counts};
use super::diagonals::{Diagonals, WORD};
use super::strip::{Leader, Strip};
use super::{ClusterKernel, each};
use crate::chain::{Bonding, SweepKey};
use crate::graph::Sets;
use crate::model::{Tally, Value};

pub struct ByRuns {
    diagonals: Arc<Diagonals>,
    strips: Vec<Strip>,
    /// A byte for each vertex, and then room for whole words.
    chains: Vec<Vec<u8>>,
    level: Level,
}

impl ByRuns {
    pub fn new(diagonals: Arc<Diagonals>, level: Level, states: &[Vec<Value>]) -> Self {
        let cells =
            |state: &Vec<Value>| state.iter().map(|&value| value as u8).chain([0; 2 * WORD]).collect();
        Self {
            strips: diagonals.strips.iter().map(Strip::new).collect(),
            diagonals,
            chains: states.iter().map(cells).collect(),
            level,
        }
    }

    fn tally_of(&self, counts: impl Iterator<Item = (u32, u32)>) -> Tally {
        let Diagonals { strips, energies, counts_ones, .. } = &*self.diagonals;
        let of_strip = |(edges, (satisfied, ones)): (&super::diagonals::Edges, (u32, u32))| Tally {
            energy: energies.0 * i64::from(satisfied) + energies.1 * i64::from(edges.count - satisfied),
            ones: if *counts_ones { ones.into() } else { 0 },
            violations: 0,
        };
        strips.iter().zip(counts).map(of_strip).sum()
    }

    /// The outcome for each vertex of the borders: that of the first run of its whole cluster.
    fn join_borders(&self) -> Vec<u8> {
        // Runs are in the order of their first vertices, within a strip and from one strip to the next.
        let (mut leaders, mut parents) = (Vec::new(), Vec::new());
        for (strip, number) in self.strips.iter().zip(0u64..) {
            let first_slot = parents.len();
            parents.extend(strip.border.iter().map(|leader| first_slot + leader.first as usize));
            let keyed =
                |leader: &Leader| (number << 32 | u64::from(leader.run)) << 8 | u64::from(leader.outcome);
            leaders.extend(strip.border.iter().map(keyed));
        }
        let mut sets = Sets::with_parents(parents);
        for &[a, b] in self.strips.iter().flat_map(|strip| &strip.bridges) {
            sets.join(a as usize, b as usize);
        }
        let roots = Vec::from_iter((0..leaders.len()).map(|slot| sets.root(slot)));
        roots.iter().enumerate().for_each(|(slot, &root)| leaders[root] = leaders[root].min(leaders[slot]));
        roots.into_iter().map(|root| leaders[root] as u8).collect()
    }

    fn vertices(&self) -> usize {
        self.diagonals.strips.last().map_or(0, |edges| edges.vertices.end)
    }
}

impl ClusterKernel for ByRuns {
    fn update(
        &mut self,
        chain: usize,
        bonding: &Bonding,
        key: SweepKey,
        tallies_first: bool,
    ) -> Option<Tally> {
        let (dice, level, n, diagonals) = (bonding.dice(key), self.level, self.vertices(), &*self.diagonals);
        // The sign of the gain is in the edges already.
        let strength = bonding.strength(diagonals.weight) * bonding.gain.signum();
        let (rules, cells) = (Rules::new(&dice, strength, bonding.colors as u8), &self.chains[chain]);
        each(
            self.strips.iter_mut().zip(&diagonals.strips).collect(),
            |(strip, edges)| dispatch!(level, simd => strip.label(simd, edges, &rules, cells)),
        );
        let (border, len) = (self.join_borders(), diagonals.strips[0].vertices.len().next_multiple_of(WORD));
        let parts = self.chains[chain][..n.next_multiple_of(WORD)].chunks_mut(len);
        each(
            self.strips.iter_mut().zip(&diagonals.strips).zip(parts).collect(),
            |((strip, edges), cells)| dispatch!(level, simd => strip.paint(simd, &border[edges.first_slot..], !bonding.recolors, cells)),
        );
        tallies_first.then(|| self.tally_of(self.strips.iter().map(|strip| strip.counts)))
    }

    fn tally(&self, chain: usize) -> Tally {
        let (cells, level) = (&self.chains[chain], self.level);
        let of_strip = |edges| dispatch!(level, simd => counts(simd, edges, cells));
        self.tally_of(each(self.diagonals.strips.iter().collect(), of_strip).into_iter())
    }

    fn values(&self, chain: usize, values: &mut Vec<Value>) {
        values.extend(self.chains[chain][..self.vertices()].iter().map(|&cell| Value::from(cell)));
    }

    fn load(&mut self, chain: usize, state: &[Value]) {
        self.chains[chain].iter_mut().zip(state).for_each(|(cell, &value)| *cell = value as u8);
    }
}
