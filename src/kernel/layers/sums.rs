//! The product of a matrix of weights with the spins of many chains.
//!
//! Four spins have 16 states, so the sums of four rows of weights are tabulated for all of them, and each chain then adds one
//! row in place of four. A table is made where it is used, for a *tile* of 32 columns and a word of 32 spins. It stays in the
//! first-level cache while all chains read it.

use std::ops::{Add, Neg, Sub};

use crate::kernel::{LANES, Row};

const SPINS_IN_GROUP: usize = 4;
const STATES: usize = 1 << SPINS_IN_GROUP;
const GROUPS: usize = LANES / SPINS_IN_GROUP;
/// The most additions that a weight goes through before its word's sum is added to the total.
pub const ADDITIONS_IN_WORD: usize = 2 + GROUPS - 1;

/// What is summed: `f32` for updates, and `i64` for exact energies.
pub trait Number: Copy + Default + Add<Output = Self> + Sub<Output = Self> + Neg<Output = Self> {}

impl Number for f32 {}
impl Number for i64 {}

/// The weights from every unit of one layer, the *inputs*, to every unit of the other.
pub struct Tiles<T> {
    /// For each tile of outputs, a row for each input. Both are padded with zeros to a multiple of 32.
    rows: Vec<Row<T>>,
    words: usize,
}

/// Working space for the sums of one word.
pub struct Table<T>(Box<[[Row<T>; STATES]; GROUPS]>);

impl<T: Number> Default for Table<T> {
    fn default() -> Self {
        Self(Box::new([[Row::default(); STATES]; GROUPS]))
    }
}

impl<T: Number> Tiles<T> {
    /// From `weights` that have a row of so many `outputs` for each input.
    #[inline(always)]
    pub fn new(weights: &[f64], outputs: usize, convert: impl Fn(f64) -> T) -> Self {
        let words = (weights.len() / outputs).div_ceil(LANES);
        let mut rows = Vec::with_capacity(outputs.div_ceil(LANES) * words * LANES);
        for first in (0..outputs).step_by(LANES) {
            for of_input in weights.chunks_exact(outputs) {
                let mut row = Row::default();
                match of_input[first..].first_chunk::<LANES>() {
                    Some(whole) => (0..LANES).for_each(|lane| row.0[lane] = convert(whole[lane])),
                    None => {
                        row.0.iter_mut().zip(&of_input[first..]).for_each(|(to, &from)| *to = convert(from))
                    }
                }
                rows.push(row);
            }
            rows.resize(rows.len().next_multiple_of(LANES), Row::default());
        }
        Self { rows, words }
    }

    /// The weights of each input to the outputs of one `tile`.
    #[inline(always)]
    pub fn tile(&self, tile: usize) -> &[Row<T>] {
        &self.rows[tile * self.words * LANES..][..self.words * LANES]
    }

    /// Writes each chain's weighted sums of spins for one `tile`. `inputs` has a word of every chain, and then the next.
    #[inline(always)]
    pub fn sum(&self, tile: usize, inputs: &[u32], Table(table): &mut Table<T>, totals: &mut [Row<T>]) {
        totals.fill(Row::default());
        for (weights, words) in self.tile(tile).as_chunks::<LANES>().0.iter().zip(inputs.chunks(totals.len()))
        {
            for (entries, [a, b, c, d]) in table.iter_mut().zip(weights.as_chunks().0) {
                tabulate([a, b, c, d], entries);
            }
            for (total, &word) in totals.iter_mut().zip(words) {
                let mut sum = table[0][word as usize % STATES];
                for (group, entries) in table.iter().enumerate().skip(1) {
                    add(&mut sum, &entries[(word >> (SPINS_IN_GROUP * group)) as usize % STATES]);
                }
                add(total, &sum);
            }
        }
    }
}

#[inline(always)]
fn add<T: Number>(sum: &mut Row<T>, term: &Row<T>) {
    for lane in 0..LANES {
        sum.0[lane] = sum.0[lane] + term.0[lane];
    }
}

/// Writes the sum of four rows for each state of their spins. The lowest bit of a state is the first row's spin.
#[inline(always)]
fn tabulate<T: Number>([a, b, c, d]: [&Row<T>; SPINS_IN_GROUP], entries: &mut [Row<T>; STATES]) {
    let signed = |x: T, y: T| [-(x + y), x - y, y - x, x + y];
    for lane in 0..LANES {
        let (low, high) = (signed(a.0[lane], b.0[lane]), signed(c.0[lane], d.0[lane]));
        for (state, entry) in entries.iter_mut().enumerate() {
            entry.0[lane] = low[state % 4] + high[state / 4];
        }
    }
}
