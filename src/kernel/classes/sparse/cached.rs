//! Keeps a shard's local fields up to date, so that an update reads no neighbour and only a flip writes to them.

use super::places::{BITS, Places};
use super::sliced::Sliced;
use crate::graph::prefetch;
use crate::kernel::{LANES, Row, Weight};

/// How many flips ahead a vertex's terms are prefetched.
const LOOKAHEAD: usize = 6;
/// This many flips are written for each row whether it has them or not, which saves most mispredictions.
const EAGER: usize = 4;

/// For each place, the shard's own fields that it is a term of.
pub struct Dependents<W> {
    /// Where the terms of each place start, and then their number.
    starts: Vec<u32>,
    terms: Vec<Term<W>>,
}

#[derive(Clone, Copy, Default)]
struct Term<W> {
    /// Where the field is.
    slot: u32,
    /// Twice the edge's weight.
    weight: W,
}

/// The places whose spins have flipped, each doubled, plus its new value.
#[derive(Default)]
pub struct Flips {
    slots: Vec<u32>,
    len: usize,
}

impl Flips {
    /// Adds the `flipped` bits of word number `word`, which now holds `values`.
    #[inline(always)]
    pub fn add(&mut self, word: usize, mut flipped: u32, values: u32) {
        if self.slots.len() < self.len + LANES {
            self.slots.resize(2 * (self.len + LANES), 0);
        }
        let (mut at, count) = (self.len, flipped.count_ones() as usize);
        while {
            for slot in &mut self.slots[at..at + EAGER] {
                let lane = flipped.trailing_zeros();
                *slot = (word as u32 * BITS + lane) << 1 | values.wrapping_shr(lane) & 1;
                flipped &= flipped.wrapping_sub(1);
            }
            flipped != 0
        } {
            at += EAGER;
        }
        self.len += count;
    }

    /// Each as its place and its new spin.
    #[inline(always)]
    pub fn iter(&self) -> impl Iterator<Item = (u32, i64)> {
        self.slots[..self.len].iter().map(|&flip| (flip >> 1, 2 * i64::from(flip & 1) - 1))
    }

    /// The place of flip number `at`, if there are that many.
    #[inline(always)]
    pub fn place(&self, at: usize) -> Option<u32> {
        self.slots[..self.len].get(at).map(|&flip| flip >> 1)
    }

    pub fn clear(&mut self) {
        self.len = 0;
    }
}

impl<W: Weight> Dependents<W> {
    pub fn new(sliced: &Sliced<W>, places: &Places) -> Self {
        let mut starts = vec![0u32; places.words() * LANES + 2];
        sliced.for_each_term(|place, _, _| starts[place as usize + 2] += 1);
        (1..starts.len()).for_each(|place| starts[place] += starts[place - 1]);
        let mut terms = vec![Term::default(); starts[starts.len() - 1] as usize];
        sliced.for_each_term(|place, slot, weight| {
            terms[starts[place as usize + 1] as usize] = Term { slot, weight };
            starts[place as usize + 1] += 1;
        });
        Self { starts, terms }
    }

    /// Adds `flips` to `fields`.
    #[inline(never)]
    pub fn apply(&self, flips: &Flips, fields: &mut [Row<W>]) {
        let terms =
            |place: u32| self.starts[place as usize] as usize..self.starts[place as usize + 1] as usize;
        for (at, (place, spin)) in flips.iter().enumerate() {
            if let Some(ahead) = flips.place(at + LOOKAHEAD).map(terms) {
                prefetch(self.terms.as_ptr().wrapping_add(ahead.start));
                prefetch(self.terms.as_ptr().wrapping_add(ahead.end));
            }
            for &Term { slot, weight } in &self.terms[terms(place)] {
                let field = &mut fields[slot as usize / LANES].0[slot as usize % LANES];
                *field = field.plus(weight, W::wrap(spin));
            }
        }
    }
}
