//! Updates and measures the batches of a stencil.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, mask8x32, u8x32, u16x32};

use super::{BATCH_ROWS, Batch, Stencil};
use crate::chain::{Rule, SweepKey, Uniform};
use crate::kernel::judge::{Judge, Noise};
use crate::kernel::tops::Along;
use crate::kernel::{Energy, Field, LANES, Row};

/// Working space for one batch.
#[derive(Default)]
pub struct Workspace<W> {
    fields: [Row<W>; BATCH_ROWS],
    /// For each row, the lanes that are still to be updated. They hold their old values.
    pub unsure: [u32; BATCH_ROWS],
}

/// Updates those `positions` that `batch` has, in the sweep of `key`. Returns whether any lane is left unsure.
pub fn update<W: Field>(
    level: Level,
    (stencil, batch, positions): (&Stencil<W>, &Batch, &Range<u32>),
    (judge, rule, key): (&Judge, Rule, SweepKey),
    cells: &mut [u8],
    space: &mut Workspace<W>,
) -> bool {
    let is_within = positions.start <= batch.positions.start && batch.positions.end <= positions.end;
    let is_whole = is_within && batch.lanes.is_empty() && !batch.has_ghosts;
    dispatch!(level, simd => {
        stencil.fields(simd, batch, cells, &mut space.fields);
        if !is_whole {
            return update_some_lanes(simd, (stencil, batch, positions), (judge, rule, key), cells, space);
        }
        decide(simd, (judge, rule, key), batch, cells, space)
    })
}

/// Decides whole rows, and puts back the lanes that are not to be updated or have a pending neighbour.
#[inline(never)]
fn update_some_lanes<S: Simd, W: Field>(
    simd: S,
    (stencil, batch, positions): (&Stencil<W>, &Batch, &Range<u32>),
    settings: (&Judge, Rule, SweepKey),
    cells: &mut [u8],
    space: &mut Workspace<W>,
) -> bool {
    simd.vectorize(
        #[inline(always)]
        || {
            let (mut flagged, mut before) = ([0; BATCH_ROWS], [[0; LANES]; BATCH_ROWS]);
            if batch.has_ghosts {
                stencil.flagged(simd, batch, cells, &mut flagged);
            }
            before[..batch.rows()].as_flattened_mut().copy_from_slice(&cells[batch.places()]);
            decide(simd, settings, batch, cells, space);
            let mut any_unsure = 0;
            for (row, cells) in cells[batch.places()].as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
                let start = batch.start() + (LANES * row) as u32;
                let from = |position: u32| u32::MAX.unbounded_shl(position.saturating_sub(start));
                let wanted = stencil.lanes(batch, row) & from(positions.start) & !from(positions.end);
                let is_new = mask8x32::from_bitmask(simd, (wanted & !flagged[row]).into());
                *cells = is_new.select(u8x32::simd_from(simd, *cells), before[row].simd_into(simd)).into();
                space.unsure[row] = (space.unsure[row] | flagged[row]) & wanted;
                any_unsure |= space.unsure[row];
            }
            any_unsure != 0
        },
    )
}

#[inline(never)]
fn decide<S: Simd, W: Field>(
    simd: S,
    (judge, rule, key): (&Judge, Rule, SweepKey),
    batch: &Batch,
    cells: &mut [u8],
    space: &mut Workspace<W>,
) -> bool {
    let (start, cells) = (batch.start(), cells[batch.places()].as_chunks_mut().0);
    simd.vectorize(
        // A constant rule gives each loop only the code that it needs.
        #[inline(always)]
        || match rule {
            Rule::Metropolis => decide_rows(simd, (judge, Rule::Metropolis, key), start, cells, space),
            Rule::Gibbs => decide_rows(simd, (judge, Rule::Gibbs, key), start, cells, space),
            Rule::Flip => decide_rows(simd, (judge, Rule::Flip, key), start, cells, space),
        },
    )
}

#[inline(always)]
fn decide_rows<S: Simd, W: Field>(
    simd: S,
    (judge, rule, key): (&Judge, Rule, SweepKey),
    start: u32,
    cells: &mut [[u8; LANES]],
    space: &mut Workspace<W>,
) -> bool {
    let mut tops = [[Row([0; LANES]); 2]; BATCH_ROWS];
    let uniforms = [Uniform::ACCEPT, Uniform::PROPOSAL];
    for (at, &uniform) in uniforms[..1 + usize::from(rule == Rule::Metropolis)].iter().enumerate() {
        let mut along = Along::new(simd, key, uniform, start);
        for tops in tops.iter_mut().take(cells.len()) {
            tops[at].0 = along.next_row().into();
        }
    }
    let mut is_unsure = false;
    for (((cells, &fields), unsure), tops) in
        cells.iter_mut().zip(&space.fields).zip(&mut space.unsure).zip(&tops)
    {
        let noise = Noise { accept: u16x32::simd_from(simd, tops[0].0), proposal: tops[1].0.simd_into(simd) };
        let values = u8x32::simd_from(simd, *cells);
        let verdict = W::decide(judge, rule, W::load(simd, fields), values, noise);
        *cells = verdict.values.into();
        if verdict.unsure.any_true() {
            *cells = verdict.unsure.select(values, verdict.values).into();
            (*unsure, is_unsure) = (verdict.unsure.to_bitmask() as u32, true);
        }
    }
    is_unsure
}

/// Over the vertices of `stencil`: the sum of spin times field, and the number of ones.
pub fn tally<W: Energy>(level: Level, stencil: &Stencil<W>, cells: &[u8]) -> (i64, i64) {
    let (mut fields, mut dot, mut ones) = ([Row::default(); BATCH_ROWS], 0, 0);
    dispatch!(level, simd => {
        for batch in &stencil.batches {
            stencil.fields(simd, batch, cells, &mut fields);
            let rows = cells[batch.places()].as_chunks().0;
            dot += W::dot(simd, &fields, rows);
            let mut counts = u8x32::splat(simd, 0);
            for (row, &cells) in rows.iter().enumerate() {
                let mut cells = u8x32::simd_from(simd, cells);
                if !batch.lanes.is_empty() {
                    let is_own = mask8x32::from_bitmask(simd, stencil.lanes(batch, row).into());
                    cells &= is_own.to_vector().cast_unsigned();
                }
                counts += cells;
            }
            ones += i64::from(counts.pairwise_widening_add().reduce_sum());
        }
    });
    (dot, ones)
}
