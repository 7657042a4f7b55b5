//! Updates a batch, given its local fields.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, mask8x32, u8x32};

use super::batch::{Batch, Share, lanes_within, positions_of};
use crate::chain::{Resolver, Rule, SweepKey};
use crate::kernel::acceptance::{Acceptance, Rows};
use crate::kernel::{BATCH_ROWS, ByTable, Field, LANES, Rounding, Row};
use crate::model::{Cells, Heat, Ising, LocalModel};

pub struct Updater<W: Field> {
    acceptance: W::Acceptance,
    resolver: Resolver<Ising>,
    rounding: Rounding,
    level: Level,
    rule: Rule,
    /// The position at which the last update's first row starts.
    start: u32,
    /// For each of its rows, the lanes that are still to be updated. They hold their old values.
    unsure: [u32; BATCH_ROWS],
    noise: [[Row<u8>; BATCH_ROWS]; 3],
}

impl<W: Field> Updater<W> {
    pub fn new(share: &Share, rule: Rule) -> Box<Self> {
        let (rounding, level, resolver) = (share.rounding, share.level, Resolver::new(share.model.clone()));
        let acceptance = W::Acceptance::new(rule, 2.0 * share.model.beta.abs(), rounding);
        Box::new(Self {
            acceptance,
            resolver,
            rounding,
            level,
            rule,
            start: 0,
            unsure: [0; _],
            noise: [[Row::default(); _]; _],
        })
    }

    pub fn table(&self) -> Option<&ByTable> {
        self.acceptance.as_table()
    }

    pub fn set_heat(&mut self, heat: Heat) {
        self.resolver.model.set_heat(heat);
        self.acceptance = Acceptance::new(self.rule, 2.0 * heat.beta, self.rounding);
    }

    /// Updates those of the batch's positions that lie `within`, in its `rows` of cells. Gives a bit for each row in
    /// which the rounding has left a lane unsure.
    #[inline(never)]
    pub fn update(
        &mut self,
        key: SweepKey,
        (batch, within): (&Batch, &Range<u32>),
        fields: &[Row<W>],
        rows: &mut [[u8; LANES]],
    ) -> u64 {
        let wanted = batch.positions.start.max(within.start)..batch.positions.end.min(within.end);
        let start = batch.start();
        let (first, last) =
            ((wanted.start - start) as usize / LANES, (wanted.end - 1 - start) as usize / LANES);
        let (start, rows, fields) =
            (start + (LANES * first) as u32, &mut rows[first..=last], &fields[first..]);
        self.start = start;
        let ends = [0, last - first].map(|row| (row, rows[row]));
        dispatch!(self.level, simd => {
            let work = Rows { cells: rows, fields, errors: &[], unsure: &mut self.unsure };
            let mut unsure_rows = self.acceptance.decide_along(simd, self.rule, work, (key, start), &mut self.noise);
            // Whole rows were decided. The lanes at either end that were not to be updated are put back.
            for (row, before) in ends {
                let lanes = lanes_within(start + (LANES * row) as u32, &wanted);
                let is_wanted = mask8x32::from_bitmask(simd, lanes.into());
                rows[row] = is_wanted.select(u8x32::simd_from(simd, rows[row]), before.simd_into(simd)).into();
                self.unsure[row] &= lanes;
                unsure_rows &= !(u64::from(self.unsure[row] == 0) << row);
            }
            unsure_rows
        })
    }

    /// The positions that the last update left unsure, given the rows that it named.
    #[inline]
    pub fn unsure(&self, rows: u64) -> impl Iterator<Item = u32> {
        positions_of(self.start, rows, &self.unsure)
    }

    /// The outcome at `position`, from the weights themselves.
    #[inline]
    pub fn exactly(&self, share: &Share, key: SweepKey, position: u32, cells: &impl Cells) -> u8 {
        share.exactly((&self.resolver, self.rule), key, position, cells)
    }
}
