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
    /// For each word of inputs and then each tile of outputs, a row for each input. Both are padded with zeros.
    blocks: Vec<[Row<T>; LANES]>,
    tiles: usize,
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
        let tiles = outputs.div_ceil(LANES);
        let mut blocks = Vec::with_capacity(tiles * weights.len().div_ceil(LANES * outputs));
        for of_word in weights.chunks(LANES * outputs) {
            for first in (0..outputs).step_by(LANES) {
                let mut block = [Row::default(); LANES];
                for (Row(row), of_input) in block.iter_mut().zip(of_word.chunks_exact(outputs)) {
                    if let Some(whole) = of_input[first..].first_chunk::<LANES>() {
                        for lane in 0..LANES {
                            row[lane] = convert(whole[lane]);
                        }
                    } else {
                        row.iter_mut().zip(&of_input[first..]).for_each(|(to, &from)| *to = convert(from));
                    }
                }
                blocks.push(block);
            }
        }
        Self { blocks, tiles }
    }

    /// The same weights, from the outputs to the inputs.
    #[inline(always)]
    pub fn transposed(&self) -> Self {
        let mut blocks = Vec::with_capacity(self.blocks.len());
        for block in (0..self.tiles).flat_map(|tile| self.tile(tile)) {
            let mut turned = [Row::default(); LANES];
            for (lane, Row(row)) in turned.iter_mut().enumerate() {
                for input in 0..LANES {
                    row[input] = block[input].0[lane];
                }
            }
            blocks.push(turned);
        }
        Self { blocks, tiles: self.blocks.len() / self.tiles }
    }

    /// The weights of each word of inputs to the outputs of one `tile`.
    #[inline(always)]
    pub fn tile(&self, tile: usize) -> impl ExactSizeIterator<Item = &[Row<T>; LANES]> {
        self.blocks[tile..].iter().step_by(self.tiles)
    }

    /// Writes each chain's weighted sums of spins for one `tile`. `inputs` has a word of every chain, and then the next.
    #[inline(always)]
    pub fn sum(&self, tile: usize, inputs: &[u32], Table(table): &mut Table<T>, totals: &mut [Row<T>]) {
        totals.fill(Row::default());
        for (weights, words) in self.tile(tile).zip(inputs.chunks(totals.len())) {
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
