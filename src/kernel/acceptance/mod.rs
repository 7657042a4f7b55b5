//! Decides rows of two-valued updates from rounded local fields and the leading bits of their uniform numbers.
//!
//! A lane is decided only if every field within the rounding error, and every uniform number with those bits,
//! gives the same outcome. The others keep their values, are marked as unsure, and are left to the exact code.

mod logarithm;
mod logistic;
mod power;
mod rungs;
mod table;

use fearless_simd::prelude::*;
use fearless_simd::{i8x32, mask8x32, u8x32};
pub use logarithm::ByLogarithm;
pub use logistic::ByLogistic;
pub use power::ByPower;
pub use rungs::ByRung;
pub use table::ByTable;

use super::noise::fill_along;
use super::vector::rows_with_any;
use super::{BATCH_ROWS, Energy, LANES, Rounding, Row, Weight, ones_in};
use crate::chain::{ByteStream, Rule, Step, SweepKey, Uniform};

/// At most [`BATCH_ROWS`] rows of updates that do not depend on each other.
pub struct Rows<'a, W> {
    pub cells: &'a mut [[u8; LANES]],
    pub fields: &'a [Row<W>],
    /// Bounds on the error of each row's fields. Only [`ByPower`] and [`ByLogistic`] read them, and others take the rounding's for all.
    pub errors: &'a [i16],
    /// Gets the unsure lanes of each row.
    pub unsure: &'a mut [u32; BATCH_ROWS],
}

/// The rows of the first of [`streams`]. Those of each next one start [`BATCH_ROWS`] later.
pub type Noise<'a> = &'a [Row<u8>];

/// The thresholds of one rule at one temperature.
pub trait Acceptance: Clone + Send + Sync + 'static {
    type Field: Weight;
    /// The bytes of the number that decides acceptance, as far as they are drawn for every lane.
    const ACCEPT: &[ByteStream];

    /// For a move whose log ratio is `factor` times the local field.
    fn new(rule: Rule, factor: f64, rounding: Rounding) -> Self;

    /// The thresholds with a factor for each lane. They must be alike, except for [`ByRung`].
    fn for_lanes(rule: Rule, factors: &[f64; LANES], rounding: Rounding) -> Self {
        debug_assert!(factors.iter().all(|&factor| factor == factors[0]));
        Self::new(rule, factors[0], rounding)
    }

    /// The thresholds as a table by field, if they are one.
    fn as_table(&self) -> Option<&ByTable> {
        None
    }

    /// Updates the cells, and gives a bit for each row that has an unsure lane. `step` takes a row and a lane.
    fn decide<S: Simd>(
        &self,
        simd: S,
        rule: Rule,
        rows: Rows<Self::Field>,
        noise: Noise,
        step: impl Fn(usize, usize) -> Step,
    ) -> u64;

    /// Like [`Acceptance::decide`], but with a loop for each rule that has only the code that it needs.
    #[inline(always)]
    fn decide_by_rule<S: Simd>(
        &self,
        simd: S,
        rule: Rule,
        rows: Rows<Self::Field>,
        noise: Noise,
        step: impl Fn(usize, usize) -> Step,
    ) -> u64 {
        match rule {
            Rule::Metropolis => self.decide(simd, Rule::Metropolis, rows, noise, step),
            Rule::Gibbs => self.decide(simd, Rule::Gibbs, rows, noise, step),
            Rule::Flip => self.decide(simd, Rule::Flip, rows, noise, step),
        }
    }

    /// Decides one chain's positions from `start` on. It draws their noise, for which it may use `room`.
    #[inline(always)]
    fn decide_along<S: Simd>(
        &self,
        simd: S,
        rule: Rule,
        rows: Rows<Self::Field>,
        (key, start): (SweepKey, u32),
        room: &mut [[Row<u8>; BATCH_ROWS]; 3],
    ) -> u64 {
        for (stream, noise) in streams::<Self>(rule).zip(&mut *room) {
            fill_along(simd, key, stream, start, &mut noise[..rows.cells.len().next_multiple_of(2)]);
        }
        self.decide_by_rule(simd, rule, rows, room.as_flattened(), |row, lane| {
            key.step(start + (LANES * row + lane) as u32)
        })
    }
}

/// A weight from whose sums updates are decided.
pub trait Field: Energy {
    type Acceptance: Acceptance<Field = Self>;
}

impl Field for i8 {
    type Acceptance = ByTable;
}

impl Field for i16 {
    type Acceptance = ByLogarithm;
}

/// The random bytes that are drawn for every lane.
#[inline(always)]
pub fn streams<J: Acceptance>(rule: Rule) -> impl Iterator<Item = ByteStream> {
    J::ACCEPT.iter().copied().chain((rule == Rule::Metropolis).then_some(Uniform::PROPOSAL.byte(0)))
}

/// Where a uniform number is below its threshold, and where that is unsure. No lane is both.
pub struct Comparison<S: Simd> {
    pub is_below: mask8x32<S>,
    pub unsure: mask8x32<S>,
}

/// Runs over the rows, with `compare` taking each row's fields, values, bytes of [`Acceptance::ACCEPT`] and number.
#[inline(always)]
fn each_row<S: Simd, J: Acceptance>(
    simd: S,
    rule: Rule,
    (rows, noise): (&mut Rows<J::Field>, Noise),
    compare: impl Fn(<J::Field as Weight>::Vector<S>, u8x32<S>, [u8x32<S>; 2], usize) -> Comparison<S>,
) -> u64 {
    let (len, accept) = (rows.cells.len(), J::ACCEPT.len());
    let stream = |at: usize| &noise[at * BATCH_ROWS..][..len];
    let (high, low, proposals) =
        (stream(0), stream(accept - 1), stream(if rule == Rule::Metropolis { accept } else { 0 }));
    each_row_with(
        simd,
        rule,
        rows,
        #[inline(always)]
        |row| [high[row].0.simd_into(simd), low[row].0.simd_into(simd), proposals[row].0.simd_into(simd)],
        compare,
    )
}

/// Decides the rows from the last back, where `noise` gives the bytes of acceptance and the proposals' of each row.
#[inline(always)]
fn each_row_with<S: Simd, W: Weight>(
    simd: S,
    rule: Rule,
    rows: &mut Rows<W>,
    mut noise: impl FnMut(usize) -> [u8x32<S>; 3],
    compare: impl Fn(W::Vector<S>, u8x32<S>, [u8x32<S>; 2], usize) -> Comparison<S>,
) -> u64 {
    let len = rows.cells.len();
    let (fields, unsure) = (&rows.fields[..len], &mut rows.unsure[..len]);
    for row in (0..len).rev() {
        let (values, [high, low, proposals]) = (u8x32::simd_from(simd, rows.cells[row]), noise(row));
        let comparison = compare(Weight::load(simd, fields[row]), values, [high, low], row);
        (rows.cells[row], unsure[row]) = decided(rule, values, proposals, comparison);
    }
    rows_with_any(simd, rows.unsure, len)
}

/// Gives the lanes of `tied_rows` that are marked as unsure any `outcome` that they have, from their row's fields, their value,
/// and their row and lane. Returns the rows that are still unsure.
#[inline(always)]
fn settle_ties<W>(
    (rows, tied_rows): (Rows<W>, u64),
    outcome: impl Fn(&Row<W>, u8, (usize, usize)) -> Option<u8>,
) -> u64 {
    let mut unsure_rows = 0;
    for row in ones_in(tied_rows) {
        for lane in ones_in(std::mem::take(&mut rows.unsure[row])) {
            let cell = &mut rows.cells[row][lane];
            match outcome(&rows.fields[row], *cell, (row, lane)) {
                Some(value) => *cell = value,
                None => {
                    (rows.unsure[row], unsure_rows) = (rows.unsure[row] | 1 << lane, unsure_rows | 1 << row)
                }
            }
        }
    }
    unsure_rows
}

/// The top 16 bits of the number that decides a tied `step`, whose `leading` byte is already drawn.
#[inline(always)]
fn top_of(leading: u8, step: Step) -> u16 {
    u16::from_be_bytes([leading, step.byte(Uniform::ACCEPT.byte(1))])
}

/// The next values of a row, and its unsure lanes.
#[inline(always)]
pub fn decided<S: Simd>(
    rule: Rule,
    values: u8x32<S>,
    proposals: u8x32<S>,
    Comparison { mut is_below, mut unsure }: Comparison<S>,
) -> ([u8; LANES], u32) {
    if rule == Rule::Metropolis {
        let differs = proposals.cast_signed().simd_lt(0) ^ values.simd_eq(1);
        (is_below, unsure) = (is_below & differs, unsure & differs);
    }
    let one_if_below = is_below.to_vector().cast_unsigned() & 1;
    let kept = if rule == Rule::Gibbs { values & unsure.to_vector().cast_unsigned() } else { values };
    ((kept ^ one_if_below).into(), unsure.to_bitmask() as u32)
}

/// Looks up the first and last leading byte that leave each lane's outcome `open`, and tells whether its `byte` is below
/// them and whether it is above. All bytes are less 128.
#[inline(always)]
pub fn beside_open<S: Simd>(
    open: [i8x32<S>; 2],
    entry: u8x32<S>,
    byte: i8x32<S>,
) -> (mask8x32<S>, mask8x32<S>) {
    (
        byte.simd_lt(open[0].swizzle_dyn_within_blocks(entry)),
        byte.simd_gt(open[1].swizzle_dyn_within_blocks(entry)),
    )
}
