//! Labels the clusters of one strip of a lattice. What is labelled is not sites but *runs*:
//! vertices that follow each other and are bonded.

use std::hint::select_unpredictable;

use fearless_simd::prelude::*;
use fearless_simd::u8x16;

use super::bonds::{Rules, satisfied, sum_of};
use super::diagonals::{Edges, WORD, Word};
use crate::chain::SweepKey;

/// For the starts of runs among 8 vertices, how many each vertex has at or before it.
const RANKS: [u64; 256] = {
    let (mut table, mut at) = ([0; 256], 0);
    while at < 8 * 256 {
        table[at / 8] |= (((at / 8) & ((2 << (at % 8)) - 1)).count_ones() as u64) << (8 * (at % 8));
        at += 1;
    }
    table
};

/// For the same, the places of those starts.
const PICKS: [u64; 256] = {
    let (mut table, mut starts) = ([0; 256], 1usize);
    while starts < 256 {
        table[starts] = table[starts & (starts - 1)] << 8 | starts.trailing_zeros() as u64;
        starts += 1;
    }
    table
};
/// A one in each byte.
const BYTES: u64 = u64::MAX / 255;

/// Each is written by another thread, so they share no cache line.
#[derive(Default)]
#[repr(align(128))]
pub struct Strip {
    /// A bit for each vertex that starts a run, and for each word the number of runs before it.
    starts: Vec<u64>,
    before: Vec<u32>,
    /// By run. A parent is never later than its child.
    parents: Vec<u32>,
    outcomes: Vec<u8>,
    runs: usize,
    /// The edges that were satisfied, and the vertices that were 1.
    pub counts: (u32, u32),
    pub border: Vec<Leader>,
    /// For a run that leads a vertex of the border, the first such vertex. For others, anything.
    first_led: Vec<u32>,
    /// The slots of the ends of each bond to another strip.
    pub bridges: Vec<[u32; 2]>,
}

/// For a vertex of the border, the run that leads its cluster within the strip.
#[derive(Clone, Copy)]
pub struct Leader {
    pub run: u32,
    pub outcome: u8,
    /// The first vertex that it leads, by its place in the strip's border.
    pub first: u32,
}

/// The 64 bits from bit `first` on.
#[inline(always)]
fn bits_from(words: &[u64], first: usize) -> u64 {
    ((u128::from(words[first / WORD + 1]) << WORD | u128::from(words[first / WORD])) >> (first % WORD)) as u64
}

/// `bits`, and then what is left each time its lowest is cleared.
#[inline(always)]
fn tails(mut bits: u64) -> impl Iterator<Item = u64> {
    std::iter::from_fn(move || {
        let rest = bits & bits.checked_sub(1)?;
        Some(std::mem::replace(&mut bits, rest))
    })
}

#[inline(always)]
fn root(parents: &[u32], run: u32) -> u32 {
    // Few runs lie deeper than this, so the loop below is seldom entered, and its branch seldom missed.
    let mut root = parents[parents[parents[run as usize] as usize] as usize];
    while parents[root as usize] != root {
        root = parents[root as usize];
    }
    root
}

impl Strip {
    pub fn new(edges: &Edges) -> Self {
        let (len, words) = (edges.vertices.len(), edges.vertices.len().div_ceil(WORD));
        Self {
            starts: vec![0; words + 2],
            before: vec![0; words + 1],
            parents: vec![0; len + WORD],
            outcomes: vec![0; len + 2 * WORD],
            first_led: vec![0; if edges.border.is_empty() { 0 } else { len }],
            ..Self::default()
        }
    }

    /// The run of a vertex, which is counted from the strip's first.
    #[inline(always)]
    fn run_of(&self, at: usize) -> u32 {
        self.before[at / WORD] + (self.starts[at / WORD] << (WORD - 1 - at % WORD)).count_ones() - 1
    }

    /// Draws the strip's bonds, and finds its clusters as far as they lie within it.
    #[inline(always)]
    pub fn label<S: Simd>(&mut self, simd: S, edges: &Edges, rules: &Rules, cells: &[u8]) {
        self.counts = (0, sum_of(&cells[edges.vertices.clone()]));
        self.starts.fill(u64::MAX);
        let along = edges.within.first().filter(|(offset, _)| *offset == 1);
        let key = rules.dice.bonds(1);
        for word in along.map_or(&[][..], |(_, words)| words) {
            let (number, bonds) =
                (word.number as usize, self.bonds(simd, (edges, rules, cells), (key, 1), word));
            self.starts[number] &= !(bonds << 1);
            self.starts[number + 1] &= !(bonds >> (WORD - 1));
        }
        self.number_runs(simd, edges, rules);
        for (turn, (offset, words)) in edges.within[usize::from(along.is_some())..].iter().enumerate() {
            let key = rules.dice.bonds(*offset);
            for word in words {
                let (first, bonds) = (
                    WORD * word.number as usize,
                    self.bonds(simd, (edges, rules, cells), (key, *offset), word),
                );
                self.join((first, *offset as usize), bonds, turn == 0);
            }
        }
        self.describe_border(edges, rules, cells);
    }

    #[inline(always)]
    fn bonds<S: Simd>(
        &mut self,
        simd: S,
        (edges, rules, cells): (&Edges, &Rules, &[u8]),
        (key, offset): (SweepKey, u32),
        word: &Word,
    ) -> u64 {
        let first = edges.vertices.start + WORD * word.number as usize;
        let satisfied = satisfied(simd, cells, (first, offset), word);
        self.counts.0 += satisfied.count_ones();
        rules.bonds(simd, key, first, (word, satisfied ^ (rules.reversal & word.all)))
    }

    /// Makes each run a cluster of its own, with the outcome of its first vertex.
    #[inline(always)]
    fn number_runs<S: Simd>(&mut self, simd: S, edges: &Edges, rules: &Rules) {
        let mut run = 0;
        for (number, first) in edges.vertices.clone().step_by(WORD).enumerate() {
            self.before[number] = run as u32;
            for (at, parent) in self.parents[run..][..WORD].iter_mut().enumerate() {
                *parent = (run + at) as u32;
            }
            let mut starts =
                self.starts[number] & u64::MAX >> (first + WORD).saturating_sub(edges.vertices.end);
            for row in rules.outcomes(simd, first, starts) {
                for &all in row.0.as_chunks::<16>().0 {
                    let [low, high] = (starts as u16).to_le_bytes();
                    let picks = u128::from(PICKS[usize::from(high)] + 8 * BYTES) << 64
                        | u128::from(PICKS[usize::from(low)]);
                    let picks = u8x16::simd_from(simd, picks.to_le_bytes());
                    let picked: [u8; 16] =
                        u8x16::simd_from(simd, all).swizzle_dyn_within_blocks(picks).into();
                    for (half, starts) in picked.as_chunks::<8>().0.iter().zip([low, high]) {
                        self.outcomes[run..][..8].copy_from_slice(half);
                        run += starts.count_ones() as usize;
                    }
                    starts >>= 16;
                }
            }
        }
        self.runs = run;
    }

    /// Joins the runs at the ends of the `bonds` of one word. It `is_fresh` if no later word has been joined.
    #[inline(always)]
    fn join(&mut self, (first, offset): (usize, usize), bonds: u64, is_fresh: bool) {
        let (own, other) = (self.starts[first / WORD], bits_from(&self.starts, first + offset));
        // A bond joins nothing new if the one beside it joins the same two runs.
        let needed = bonds & !(bonds << 1 & !own & !other);
        // The first bond to a run that starts here finds it alone. A carry runs from each start to that bond.
        let passed = !bonds & !(other >> 1);
        let firsts = if is_fresh { passed.wrapping_add(other) & bonds } else { 0 };
        // With their first bits left out, these count the runs after those of the first vertices.
        let (own, other, bases) = (own & !1, other & !1, (self.run_of(first), self.run_of(first + offset)));
        let parents = &mut self.parents[..];
        let ends = |bonds: u64| {
            let so_far = bonds ^ (bonds - 1);
            (bases.0 + (own & so_far).count_ones(), bases.1 + (other & so_far).count_ones())
        };
        for (a, b) in tails(firsts).map(ends) {
            parents[b as usize] = parents[parents[a as usize] as usize];
        }
        for (a, b) in tails(needed & !firsts).map(ends) {
            let (first, second) = (root(parents, a), root(parents, b));
            let least = first.min(second);
            (parents[first.max(second) as usize], parents[a as usize], parents[b as usize]) =
                (least, least, least);
        }
    }

    /// Lists what the other strips must know, so that they need not read this one's forest.
    #[inline(always)]
    fn describe_border(&mut self, edges: &Edges, rules: &Rules, cells: &[u8]) {
        self.bridges.clear();
        for edge in &edges.leaving {
            let [u, v] = edge.ends;
            let is_satisfied = (cells[u as usize] == cells[v as usize]) != edge.is_opposed;
            self.counts.0 += u32::from(is_satisfied);
            self.bridges.push(edge.slots);
            let is_bond =
                (is_satisfied == (rules.reversal == 0)) & rules.is_bond(rules.dice.bonds(v - u), u as usize);
            self.bridges.truncate(self.bridges.len() - usize::from(!is_bond));
        }
        self.border.clear();
        for (place, &vertex) in (0..).zip(&edges.border) {
            let run = root(&self.parents, self.run_of(vertex as usize - edges.vertices.start));
            self.border.push(Leader { run, outcome: self.outcomes[run as usize], first: place });
            let first = &mut self.first_led[run as usize];
            let seen = place.min(*first);
            *first = select_unpredictable(self.border[seen as usize].run == run, seen, place);
            self.border[place as usize].first = *first;
        }
    }

    /// Gives every vertex its cluster's outcome, which for those on the `border` is told. It is added to a spin.
    #[inline(always)]
    pub fn paint<S: Simd>(&mut self, simd: S, border: &[u8], is_added: bool, cells: &mut [u8]) {
        self.border
            .iter()
            .zip(border)
            .for_each(|(leader, &outcome)| self.outcomes[leader.run as usize] = outcome);
        let outcomes = &mut self.outcomes[..];
        for (run, &parent) in self.parents[..self.runs].iter().enumerate() {
            outcomes[run] = outcomes[parent as usize];
        }
        let kept = u8x16::splat(simd, if is_added { u8::MAX } else { 0 });
        for (number, cells) in cells.as_chunks_mut::<WORD>().0.iter_mut().enumerate() {
            let (mut starts, mut before) = (self.starts[number], self.before[number]);
            for cells in cells.as_chunks_mut::<16>().0 {
                let (first, later) = (before + (starts & 1) as u32 - 1, starts as u16 & !1);
                let high = RANKS[usize::from(later >> 8)] + u64::from((later as u8).count_ones()) * BYTES;
                let ranks =
                    (u128::from(high) << 64 | u128::from(RANKS[usize::from(later as u8)])).to_le_bytes();
                let table = u8x16::from_slice(simd, &outcomes[first as usize..][..16]);
                let painted = table.swizzle_dyn_within_blocks(u8x16::simd_from(simd, ranks));
                *cells = (painted ^ (u8x16::simd_from(simd, *cells) & kept)).into();
                (before, starts) = (before + (starts as u16).count_ones(), starts >> 16);
            }
        }
    }
}
