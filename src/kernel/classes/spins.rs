//! The Ising model on the stencil of a lattice.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, mask8x32, u8x32};

use super::batch::{Batch, Share, positions_of};
use super::counted::{Counted, lines_of};
use super::lattice::{LatticeRule, Placed};
use super::stencil::{Lines, Stencil, place};
use super::updater::Updater;
use crate::chain::{Rule, SweepKey};
use crate::kernel::{BATCH_ROWS, Energy, Field, LANES, Row};
use crate::model::{Fields, Heat, Tally};

/// What the kernel reads of a share of the model.
pub struct SpinTables<W> {
    share: Share,
    stencil: Stencil<W>,
    /// By batch, or empty.
    lines: Vec<Option<Lines>>,
    tally: OnceLock<TallyStencil>,
    /// What the unit of the fields is on the grid of the energy, with the sign of beta, if they are exact bytes.
    unit: Option<i64>,
}

/// Has each edge at its later end alone.
enum TallyStencil {
    /// In an exact unit, which is this much on the grid of the energy.
    Bytes(Stencil<i8>, i64),
    OnGrid(Stencil<i64>),
}

pub struct Spins<W: Field> {
    tables: Arc<SpinTables<W>>,
    updater: Box<Updater<W>>,
    /// Present if there are lines.
    counted: Option<Box<Counted>>,
    fields: Box<[Row<W>; BATCH_ROWS]>,
    /// By batch, the tally that this sweep has taken while the cells were at hand.
    known: Vec<Option<Tally>>,
}

impl<W: Field> SpinTables<W> {
    pub fn new(share: Share) -> Self {
        let unit = share.rounding.narrowed().map(|rounding| share.model.grid.fix(rounding.size()));
        let unit = unit.filter(|&unit| unit > 0).map(|unit| unit * share.model.beta_sign() as i64);
        let stencil = Stencil::new(&share, false, |term| share.round(term));
        Self { lines: lines_of(&share, &stencil), stencil, share, tally: OnceLock::new(), unit }
    }
}

impl<W: Field> Spins<W> {
    pub fn new(tables: Arc<SpinTables<W>>, rule: Rule) -> Self {
        let (updater, has_lines) =
            (Updater::<W>::new(&tables.share, rule), tables.lines.iter().any(Option::is_some));
        Self {
            counted: updater
                .table()
                .filter(|_| has_lines)
                .map(|table| Counted::new(&tables.share, rule, table)),
            updater,
            fields: Box::new([Row::default(); _]),
            known: vec![None; tables.share.batches.len()],
            tables,
        }
    }
}

/// Where the cells of a batch's rows are.
#[inline(always)]
fn places(batch: &Batch) -> Range<usize> {
    place(batch.start())..place(batch.start()) + LANES * batch.rows()
}

impl<W: Field> LatticeRule for Spins<W> {
    fn share(&self) -> &Share {
        &self.tables.share
    }

    fn set_heat(&mut self, heat: Heat) {
        self.updater.set_heat(heat);
        self.counted
            .iter_mut()
            .zip(self.updater.table())
            .for_each(|(counted, table)| counted.set_table(table));
    }

    fn update(&mut self, key: SweepKey, is_measured: bool, positions: Range<u32>, cells: &mut [u8]) {
        let SpinTables { share, stencil, lines, unit, .. } = &*self.tables;
        // The last class is the later end of all its edges, so its fields are those of the tally. The first is that of none.
        let classes = &share.order.class_starts;
        let has_no_field = matches!(share.model.fields, Fields::Uniform(0.0));
        for (number, batch) in share.batches_in(&positions) {
            let Range { start, end } = batch.positions;
            let is_whole = start >= positions.start && end <= positions.end;
            let unit = unit.filter(|_| is_measured && is_whole && start >= classes[classes.len() - 2]);
            let settle = |position: u32, updater: &Updater<W>, cells: &mut [u8]| {
                cells[place(position)] = updater.exactly(share, key, position, &Placed(cells, &share.order));
            };
            self.known[number] = if let (Some(counted), Some(table), Some(Some(lines)), true) =
                (&mut self.counted, self.updater.table(), lines.get(number), is_whole)
            {
                let rows = counted.update((share, table), key, (batch, lines), cells);
                positions_of(start, rows, &counted.unsure).for_each(|at| settle(at, &self.updater, cells));
                unit.map(|unit| dispatch!(share.level, simd => of_batch(simd, batch, Some((&counted.fields, unit)), cells)))
            } else {
                dispatch!(share.level, simd => stencil.fields(simd, (number, batch), cells, &mut self.fields[..]));
                let rows = cells[places(batch)].as_chunks_mut().0;
                let rows = self.updater.update(key, (batch, &positions), &self.fields[..], rows);
                self.updater.unsure(rows).for_each(|at| settle(at, &self.updater, cells));
                unit.map(|unit| dispatch!(share.level, simd => of_batch(simd, batch, Some((&self.fields[..], unit)), cells)))
            };
            if is_measured && is_whole && has_no_field && end <= classes[1] {
                self.known[number] =
                    Some(dispatch!(share.level, simd => of_batch::<_, i8>(simd, batch, None, cells)));
            }
        }
    }

    fn tally(&mut self, cells: &[u8]) -> Tally {
        let (share, grid) = (&self.tables.share, self.tables.share.model.grid);
        let build = || match share.rounding.narrowed().map(|rounding| (rounding, grid.fix(rounding.size()))) {
            Some((rounding, unit)) if unit > 0 => {
                TallyStencil::Bytes(Stencil::new(share, true, |term| rounding.round(term)), unit)
            }
            _ => TallyStencil::OnGrid(Stencil::new(share, true, |term| grid.fix(term))),
        };
        match self.tables.tally.get_or_init(build) {
            TallyStencil::Bytes(stencil, unit) => tally(share, (stencil, *unit), cells, &self.known),
            TallyStencil::OnGrid(stencil) => tally(share, (stencil, 1), cells, &self.known),
        }
    }

    fn forget(&mut self) {
        self.known.fill(None);
    }
}

fn tally<W: Energy>(
    share: &Share,
    (stencil, unit): (&Stencil<W>, i64),
    cells: &[u8],
    known: &[Option<Tally>],
) -> Tally {
    let (mut fields, mut sum) = ([Row::default(); BATCH_ROWS], Tally::default());
    dispatch!(share.level, simd => {
        for (number, batch) in share.batches.iter().enumerate() {
            let part = if let Some(known) = known[number] {
                known
            } else if stencil.is_zero(number) {
                of_batch::<_, W>(simd, batch, None, cells)
            } else {
                stencil.fields(simd, (number, batch), cells, &mut fields);
                of_batch(simd, batch, Some((&fields, unit)), cells)
            };
            sum += part;
        }
    });
    sum
}

/// A batch's part of the tally, from any `fields` that it has and their unit.
#[inline(always)]
fn of_batch<S: Simd, W: Energy>(
    simd: S,
    batch: &Batch,
    fields: Option<(&[Row<W>], i64)>,
    cells: &[u8],
) -> Tally {
    let (rows, mut counts) = (cells[places(batch)].as_chunks().0, u8x32::splat(simd, 0));
    for &cells in rows {
        counts += u8x32::simd_from(simd, cells);
    }
    // Only the first row and the last can have lanes of other batches.
    for row in (0..rows.len()).step_by((rows.len() - 1).max(1)) {
        let is_other = mask8x32::from_bitmask(simd, (!batch.lanes(row)).into());
        counts -= u8x32::simd_from(simd, rows[row]) & is_other.to_vector().cast_unsigned();
    }
    let energy = match fields {
        Some((fields, unit)) => W::dot(simd, fields, rows).wrapping_mul(unit).wrapping_mul(-2),
        None => 0,
    };
    Tally { energy, ones: counts.pairwise_widening_add().reduce_sum().into(), violations: 0 }
}
