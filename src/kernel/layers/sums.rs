//! The product of a matrix of weights with the spins of many chains.
//!
//! Four spins have 16 states, so the sums of four rows of weights are tabulated for all of them, and each chain then adds one
//! row in place of four. A table is made where it is used, for a *tile* of 32 columns and a word of 32 spins. It stays in the
//! first-level cache while all chains read it.

use bytemuck::cast;

use crate::kernel::{LANES, Row, Weight};

const SPINS_IN_GROUP: usize = 4;
const STATES: usize = 1 << SPINS_IN_GROUP;
const GROUPS: usize = LANES / SPINS_IN_GROUP;

/// What is summed: `i16` for updates, and `i64` for exact energies. The sums within a word wrap.
pub trait Number: Weight {
    /// What holds a lane's sum over all words.
    type Total: Copy + Default;

    fn add_to(total: &mut Row<Self::Total>, sum: &Row<Self>);
}

impl Number for i64 {
    type Total = i64;

    #[inline(always)]
    fn add_to(total: &mut Row<i64>, sum: &Row<i64>) {
        *total = added(total, sum);
    }
}

/// A word's sums are read as unsigned, and two at a time: each pair of lanes is one number of 32 bits. The first half of the
/// total adds those numbers, and the second half only their high parts. Taking one from the other leaves the low parts.
impl Number for i16 {
    type Total = u32;

    #[inline(always)]
    fn add_to(total: &mut Row<u32>, sum: &Row<i16>) {
        let pairs: [u32; LANES / 2] = cast(sum.0);
        for (at, pair) in pairs.into_iter().enumerate() {
            total.0[at] = total.0[at].wrapping_add(pair);
            total.0[LANES / 2 + at] += pair >> 16;
        }
    }
}

/// The weights from one word of *inputs* to a tile of *outputs*. Both are padded with zeros.
#[derive(Clone, Default)]
pub struct Block<T> {
    /// The sums where all inputs are down.
    pub start: Row<T>,
    /// What each input adds where it is up.
    pub rows: [Row<T>; LANES],
}

/// Working space for the sums of one word.
pub struct Table<T>(Box<Entries<T>>);

#[repr(align(64))]
struct Entries<T>([[Row<T>; STATES]; GROUPS]);

impl<T: Number> Default for Table<T> {
    fn default() -> Self {
        Self(Box::new(Entries([[Row::default(); STATES]; GROUPS])))
    }
}

impl<T: Number> Table<T> {
    /// Writes each chain's sums for the tile that has these `blocks`. `inputs` has a word of every chain, and then the next.
    #[inline(always)]
    pub fn sum(&mut self, blocks: &[Block<T>], inputs: &[u32], totals: &mut [Row<T::Total>]) {
        let Entries(table) = &mut *self.0;
        totals.fill(Row::default());
        for (block, words) in blocks.iter().zip(inputs.chunks(totals.len())) {
            let mut start = block.start;
            for (entries, rows) in table.iter_mut().zip(block.rows.as_chunks().0) {
                tabulate(std::mem::take(&mut start), rows, entries);
            }
            for (total, &word) in totals.iter_mut().zip(words) {
                let mut sum = table[0][word as usize % STATES];
                for (group, entries) in table.iter().enumerate().skip(1) {
                    sum = added(&sum, &entries[(word >> (SPINS_IN_GROUP * group)) as usize % STATES]);
                }
                T::add_to(total, &sum);
            }
        }
    }
}

#[inline(always)]
fn added<T: Number>(sum: &Row<T>, term: &Row<T>) -> Row<T> {
    let mut sum = *sum;
    for lane in 0..LANES {
        sum.0[lane] = sum.0[lane].plus(term.0[lane], T::wrap(1));
    }
    sum
}

/// Writes `start` plus each subset of four rows. The lowest bit of a state is the first row's spin.
#[inline(always)]
fn tabulate<T: Number>(
    start: Row<T>,
    [a, b, c, d]: &[Row<T>; SPINS_IN_GROUP],
    entries: &mut [Row<T>; STATES],
) {
    let (with_a, both) = (added(&start, a), added(c, d));
    for (state, low) in [start, with_a, added(&start, b), added(&with_a, b)].into_iter().enumerate() {
        entries[state] = low;
        entries[state + 4] = added(&low, c);
        entries[state + 8] = added(&low, d);
        entries[state + 12] = added(&low, &both);
    }
}
