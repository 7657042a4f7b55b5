//! Potts and hardcore models on the stencil of a lattice, for graphs without weights.

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, i8x32, mask8x32, u8x32};

use super::batch::{Batch, Share, lanes_within, positions_of};
use super::lattice::{LatticeRule, Placed};
use super::stencil::{Stencil, place};
use crate::chain::{ByteStream, LOG, LOGIT, Resolver, Rule, SweepKey, Uniform};
use crate::kernel::noise::{fill_along, pick};
use crate::kernel::{BATCH_ROWS, LANES, Row, open_bytes};
use crate::model::{Hardcore, Heat, LocalModel, Potts, Tally};

/// A vector looks up a threshold for each count of neighbours up to this.
pub const MOST_DEGREE: usize = 15;

/// The share of a model of spins on the same graph, and its stencil.
pub struct ColorTables {
    share: Share,
    stencil: Stencil<i8>,
}

/// Each of two halves holds the first byte that leaves a comparison open, by some count. Then the same for the last.
type Thresholds = [[u8; LANES]; 2];

/// What is special to each model.
pub trait Colored: LocalModel {
    fn thresholds(&self, rule: Rule) -> Thresholds;

    /// Writes each lane's new value, and all ones where that is unsure.
    fn decide<S: Simd>(&self, simd: S, rule: Rule, thresholds: &Thresholds, rows: &mut BatchRows);

    /// What a neighbour adds to the count of a tally.
    fn pair<S: Simd>(own: u8x32<S>, other: u8x32<S>) -> i8x32<S>;

    fn tally_of(&self, pairs: i64, cells: &[u8]) -> Tally;
}

/// One batch of one sweep.
pub struct BatchRows<'a> {
    stencil: &'a Stencil<i8>,
    batch: (usize, &'a Batch),
    key: SweepKey,
    cells: &'a [u8],
    room: &'a mut Room,
}

struct Room {
    noise: [[Row<u8>; BATCH_ROWS]; 2],
    sums: [Row<i8>; BATCH_ROWS],
    values: [Row<u8>; BATCH_ROWS],
    unsure: [Row<u8>; BATCH_ROWS],
}

pub struct Colors<M> {
    tables: Arc<ColorTables>,
    resolver: Resolver<M>,
    rule: Rule,
    thresholds: Thresholds,
    room: Box<Room>,
}

impl ColorTables {
    pub fn new(share: Share) -> Self {
        Self { stencil: Stencil::new(&share, false, |term| term as i64), share }
    }
}

impl<'a> BatchRows<'a> {
    #[inline(always)]
    fn own(&self) -> &'a [[u8; LANES]] {
        &self.cells[place(self.batch.1.start())..].as_chunks().0[..self.batch.1.rows()]
    }

    #[inline(always)]
    fn draw<S: Simd>(&mut self, simd: S, at: usize, stream: ByteStream) {
        let rows = &mut self.room.noise[at][..self.batch.1.rows().next_multiple_of(2)];
        fill_along(simd, self.key, stream, self.batch.1.start(), rows);
    }
}

fn thresholds(open: impl Fn(usize) -> (u8, u8)) -> Thresholds {
    let open: [_; MOST_DEGREE + 1] = std::array::from_fn(open);
    [std::array::from_fn(|at| open[at % open.len()].0), std::array::from_fn(|at| open[at % open.len()].1)]
}

/// Where a byte lies below the thresholds at `entry`, and where it lies among them.
#[inline(always)]
fn compare<S: Simd>(
    simd: S,
    thresholds: &Thresholds,
    entry: u8x32<S>,
    bytes: Row<u8>,
) -> (mask8x32<S>, mask8x32<S>) {
    let bytes = u8x32::simd_from(simd, bytes.0);
    let is_below = bytes.simd_lt(u8x32::simd_from(simd, thresholds[0]).swizzle_dyn_within_blocks(entry));
    let is_above = bytes.simd_gt(u8x32::simd_from(simd, thresholds[1]).swizzle_dyn_within_blocks(entry));
    (is_below, !(is_below | is_above))
}

/// Only under Metropolis' rule.
impl Colored for Potts {
    fn thresholds(&self, _: Rule) -> Thresholds {
        thresholds(|loss| open_bytes(&LOG, if loss == 0 { 0.0 } else { -self.beta.abs() * loss as f64 }))
    }

    #[inline(always)]
    fn decide<S: Simd>(&self, simd: S, _: Rule, thresholds: &Thresholds, rows: &mut BatchRows) {
        let own = rows.own();
        rows.draw(simd, 0, Uniform::PROPOSAL.byte(0));
        rows.draw(simd, 1, Uniform::PROPOSAL.byte(1));
        let Room { noise: [high, low], values, unsure, .. } = &mut *rows.room;
        for row in 0..own.len() {
            let (picked, is_open) = pick(simd, [high[row], low[row]], self.colors);
            (values[row].0, unsure[row].0) = (picked.into(), is_open.to_vector().cast_unsigned().into());
        }
        rows.draw(simd, 0, Uniform::ACCEPT.byte(0));
        let Room { noise, sums, values, unsure } = &mut *rows.room;
        rows.stencil.sum_terms(
            simd,
            rows.batch,
            rows.cells,
            sums,
            #[inline(always)]
            |row, other| {
                let (from, to) = (u8x32::simd_from(simd, own[row]), u8x32::simd_from(simd, values[row].0));
                other.simd_eq(to).to_vector() - other.simd_eq(from).to_vector()
            },
        );
        let reversal = -i8::from(self.beta < 0.0);
        for (row, &from) in own.iter().enumerate() {
            let (from, to) = (u8x32::simd_from(simd, from), u8x32::simd_from(simd, values[row].0));
            let loss = ((i8x32::simd_from(simd, sums[row].0) ^ reversal) - reversal).max(0);
            let (is_taken, is_open) = compare(simd, thresholds, loss.bitcast(), noise[0][row]);
            let is_open: u8x32<S> = (is_open & !from.simd_eq(to)).to_vector().bitcast();
            (values[row].0, unsure[row].0) =
                (is_taken.select(to, from).into(), (is_open | u8x32::simd_from(simd, unsure[row].0)).into());
        }
    }

    #[inline(always)]
    fn pair<S: Simd>(own: u8x32<S>, other: u8x32<S>) -> i8x32<S> {
        -own.simd_eq(other).to_vector()
    }

    fn tally_of(&self, pairs: i64, _: &[u8]) -> Tally {
        Tally { energy: if pairs == 0 { 0 } else { -self.grid.fix(1.0) * pairs }, ..Tally::default() }
    }
}

impl Colored for Hardcore {
    /// By the vertex's own value.
    fn thresholds(&self, rule: Rule) -> Thresholds {
        thresholds(|from| match rule {
            Rule::Metropolis => [(self.last_empty >> 56) as u8; 2].into(),
            Rule::Gibbs => open_bytes(&LOGIT, self.log_fugacity),
            Rule::Flip => open_bytes(&LOG, if from == 0 { self.log_fugacity } else { -self.log_fugacity }),
        })
    }

    #[inline(always)]
    fn decide<S: Simd>(&self, simd: S, rule: Rule, thresholds: &Thresholds, rows: &mut BatchRows) {
        let own = rows.own();
        rows.draw(
            simd,
            0,
            if rule == Rule::Metropolis { Uniform::PROPOSAL } else { Uniform::ACCEPT }.byte(0),
        );
        let Room { noise, sums, values, unsure } = &mut *rows.room;
        rows.stencil.sum_terms(
            simd,
            rows.batch,
            rows.cells,
            sums,
            #[inline(always)]
            |_, other| other.cast_signed(),
        );
        for (row, &from) in own.iter().enumerate() {
            let (from, is_free) =
                (u8x32::simd_from(simd, from), i8x32::simd_from(simd, sums[row].0).simd_eq(0));
            let ((is_below, is_open), was_occupied) =
                (compare(simd, thresholds, from, noise[0][row]), from.simd_eq(1));
            let (is_occupied, may_be) = match rule {
                Rule::Metropolis => (!is_below, is_free | was_occupied),
                Rule::Gibbs => (is_below, is_free),
                Rule::Flip => (is_below ^ was_occupied, is_free),
            };
            values[row].0 = ((is_occupied & may_be).to_vector().cast_unsigned() & 1).into();
            unsure[row].0 = (is_open & may_be).to_vector().cast_unsigned().into();
        }
    }

    #[inline(always)]
    fn pair<S: Simd>(own: u8x32<S>, other: u8x32<S>) -> i8x32<S> {
        (own & other).cast_signed()
    }

    #[inline(always)]
    fn tally_of(&self, pairs: i64, cells: &[u8]) -> Tally {
        Tally {
            energy: 0,
            ones: cells.iter().map(|&cell| u16::from(cell)).sum::<u16>().into(),
            violations: pairs,
        }
    }
}

impl<M: Colored> Colors<M> {
    pub fn new(tables: Arc<ColorTables>, model: M, rule: Rule) -> Self {
        let rows = [Row::default(); BATCH_ROWS];
        let room = Box::new(Room { noise: [rows; 2], sums: [Row::default(); _], values: rows, unsure: rows });
        Self { tables, thresholds: model.thresholds(rule), resolver: Resolver::new(model), rule, room }
    }
}

impl<M: Colored> LatticeRule for Colors<M> {
    fn share(&self) -> &Share {
        &self.tables.share
    }

    fn set_heat(&mut self, heat: Heat) {
        self.resolver.model.set_heat(heat);
        self.thresholds = self.resolver.model.thresholds(self.rule);
    }

    fn update(&mut self, key: SweepKey, _: bool, positions: Range<u32>, cells: &mut [u8]) {
        let (Self { tables, resolver, rule, thresholds, room }, mut unsure) = (self, [0; BATCH_ROWS]);
        let ColorTables { share, stencil } = &**tables;
        for (number, batch) in share.batches_in(&positions) {
            let wanted = batch.positions.start.max(positions.start)..batch.positions.end.min(positions.end);
            let unsure_rows = dispatch!(share.level, simd => {
                let mut rows = BatchRows { stencil, batch: (number, batch), key, cells, room };
                resolver.model.decide(simd, *rule, thresholds, &mut rows);
                let (rows, mut unsure_rows) = (&mut cells[place(batch.start())..].as_chunks_mut().0[..batch.rows()], 0u64);
                for (row, cells) in rows.iter_mut().enumerate() {
                    let start = batch.start() + (LANES * row) as u32;
                    let mut is_kept = i8x32::simd_from(simd, room.unsure[row].0.map(|flag| flag as i8)).simd_lt(0);
                    unsure[row] = is_kept.to_bitmask() as u32;
                    if start < wanted.start || start + LANES as u32 > wanted.end {
                        unsure[row] &= lanes_within(start, &wanted);
                        is_kept |= mask8x32::from_bitmask(simd, (!lanes_within(start, &wanted)).into());
                    }
                    *cells = is_kept.select(u8x32::simd_from(simd, *cells), room.values[row].0.simd_into(simd)).into();
                    unsure_rows |= u64::from(unsure[row] != 0) << row;
                }
                unsure_rows
            });
            for position in positions_of(batch.start(), unsure_rows, &unsure) {
                cells[place(position)] =
                    share.exactly((resolver, *rule), key, position, &Placed(cells, &share.order));
            }
        }
    }

    fn tally(&mut self, cells: &[u8]) -> Tally {
        let (ColorTables { share, stencil }, mut tally) = (&*self.tables, Tally::default());
        dispatch!(share.level, simd => {
            for (number, batch) in share.batches.iter().enumerate() {
                let own = cells[place(batch.start())..].as_chunks().0;
                stencil.sum_terms(simd, (number, batch), cells, &mut self.room.sums, #[inline(always)] |row, other| {
                    M::pair(u8x32::simd_from(simd, own[row]), other)
                });
                let mut pairs = [0u16; LANES];
                for sums in &self.room.sums[..batch.rows()] {
                    (0..LANES).for_each(|lane| pairs[lane] += u16::from(sums.0[lane] as u8));
                }
                let own = &cells[place(batch.positions.start)..place(batch.positions.end)];
                tally += self.resolver.model.tally_of(pairs.iter().map(|&pairs| i64::from(pairs)).sum(), own);
            }
        });
        tally
    }
}
