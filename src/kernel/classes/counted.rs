//! Spins on a lattice where all weights, fields and degrees are alike. An outcome then depends only on a spin and the count
//! of its neighbours that are up, so one loop hashes, counts and decides.

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, i8x32, u8x32, u16x16};

use super::batch::{Batch, Share};
use super::stencil::{Lines, Stencil, place};
use crate::chain::{Rule, SweepKey, Uniform};
use crate::kernel::acceptance::{Comparison, Rows, beside_open, decided};
use crate::kernel::noise::back_along;
use crate::kernel::vector::rows_with_any;
use crate::kernel::{BATCH_ROWS, ByTable, LANES, Row, Weight};
use crate::model::Fields;

/// The entries of a table for a spin that is up follow this many for one that is down.
const COUNTS: usize = 8;

pub struct Counted {
    rule: Rule,
    /// The local field by count, in each half of each half.
    fields_by_count: [i8; LANES],
    /// As in [`ByTable`], but by spin and count.
    open: [[i8; LANES]; 2],
    /// What the lines of the present batch count wrongly. It is 0 between batches.
    mends: [Row<u8>; BATCH_ROWS],
    /// The local fields of the last batch.
    pub fields: [Row<i8>; BATCH_ROWS],
    /// The lanes of the last batch that are left to the exact code.
    pub unsure: [u32; BATCH_ROWS],
}

/// The lines of each batch that has any. It is empty unless the model is of this kind.
pub fn lines_of<W: Weight>(share: &Share, stencil: &Stencil<W>) -> Vec<Option<Lines>> {
    let (graph, rounding) = (&share.model.graph, share.rounding);
    let is_even = !graph.is_weighted()
        && matches!((&share.model.fields, graph.max_degree()), (Fields::Uniform(_), 4 | 6))
        && rounding.error == 0
        && rounding.reach <= i8::MAX.into();
    share
        .batches
        .iter()
        .enumerate()
        .filter(|_| is_even)
        .map(|batch| stencil.lines(batch, graph.max_degree()))
        .collect()
}

impl Counted {
    pub fn new(share: &Share, rule: Rule, table: &ByTable) -> Box<Self> {
        let (model, degree) = (&share.model, share.model.graph.max_degree());
        let spins = |at: usize| 2 * (at % COUNTS).min(degree) as i64 - degree as i64;
        let field = |at| (share.round(model.field(0)) + share.round(model.sign) * spins(at)) as i8;
        let fields_by_count = std::array::from_fn(field);
        let (open, mends, fields) =
            (open(table, rule, &fields_by_count), [Row::default(); _], [Row::default(); _]);
        Box::new(Self { rule, fields_by_count, open, mends, fields, unsure: [0; _] })
    }

    pub fn set_table(&mut self, table: &ByTable) {
        self.open = open(table, self.rule, &self.fields_by_count);
    }

    /// Updates a whole batch, and gives a bit for each row that has an unsure lane.
    #[inline(never)]
    pub fn update(
        &mut self,
        (share, table): (&Share, &ByTable),
        key: SweepKey,
        (batch, lines): (&Batch, &Lines),
        cells: &mut [u8],
    ) -> u64 {
        let start = batch.start();
        for mend in &lines.mends {
            let (lane, wrong) =
                (mend.lane as usize, cells[mend.wanted as usize].wrapping_sub(cells[mend.read as usize]));
            let count = &mut self.mends[lane / LANES].0[lane % LANES];
            *count = count.wrapping_add(wrong);
        }
        let (before, rest) = cells.split_at_mut(place(start));
        let (own, after) = rest.split_at_mut(LANES * batch.rows());
        let (own, work) = (own.as_chunks_mut().0, ((key, start), lines, [&*before, &*after]));
        macro_rules! each_loop {
            ($($degree:literal $rule:ident),*) => {
                match (share.model.graph.max_degree(), self.rule) {
                    $(($degree, Rule::$rule) => dispatch!(share.level, simd => self.along::<_, $degree>(simd, Rule::$rule, work, own)),)*
                    _ => unreachable!("no other degree has lines"),
                }
            };
        }
        let tied_rows = each_loop!(4 Flip, 4 Gibbs, 4 Metropolis, 6 Flip, 6 Gibbs, 6 Metropolis);
        lines.mends.iter().for_each(|mend| self.mends[mend.lane as usize / LANES] = Row::default());
        let rows = Rows { cells: own, fields: &self.fields, errors: &[], unsure: &mut self.unsure };
        dispatch!(share.level, _simd => table.break_ties_along(self.rule, (rows, tied_rows), (key, start)))
    }

    /// Decides the lanes of `own` whose leading byte is no tie. The other cells lie `around` those.
    #[inline(always)]
    fn along<S: Simd, const DEGREE: usize>(
        &mut self,
        simd: S,
        rule: Rule,
        ((key, start), lines, around): ((SweepKey, u32), &Lines, [&[u8]; 2]),
        own: &mut [[u8; LANES]],
    ) -> u64 {
        let mut accept = back_along(simd, (key, Uniform::ACCEPT.byte(0)), (start, own.len()));
        let mut propose = back_along(simd, (key, Uniform::PROPOSAL.byte(0)), (start, own.len()));
        let (first, last) = (i8x32::simd_from(simd, self.open[0]), i8x32::simd_from(simd, self.open[1]));
        let (by_count, end) =
            (i8x32::simd_from(simd, self.fields_by_count), around[0].len() + LANES * own.len());
        for line in lines.lines.iter().rev() {
            let (rows, len) = (line.rows.start, line.rows.len());
            let mut runs: [&[[u8; LANES]]; DEGREE] = [&[]; DEGREE];
            for (run, start) in runs.iter_mut().zip(line.starts.map(|start| start as usize)) {
                let cells = if start < end { &around[0][start..] } else { &around[1][start - end..] };
                *run = &cells.as_chunks().0[..len];
            }
            let (own, mends) = (&mut own[rows..][..len], &self.mends[rows..][..len]);
            let (fields, unsure) = (&mut self.fields[rows..][..len], &mut self.unsure[rows..][..len]);
            for row in (0..len).rev() {
                let (values, mut count) =
                    (u8x32::simd_from(simd, own[row]), u8x32::simd_from(simd, mends[row].0));
                for run in runs {
                    count += u8x32::simd_from(simd, run[row]);
                }
                fields[row].0 = by_count.swizzle_dyn_within_blocks(count).into();
                let ups: u8x32<S> = (values.bitcast::<u16x16<S>>() << COUNTS.ilog2()).bitcast();
                let (entry, byte) = (if rule == Rule::Gibbs { count } else { count + ups }, accept());
                let (is_below, is_above) = beside_open([first, last], entry, byte.cast_signed() ^ i8::MIN);
                let proposals = if rule == Rule::Metropolis { propose() } else { byte };
                let comparison = Comparison { is_below, unsure: !(is_below | is_above) };
                (own[row], unsure[row]) = decided(rule, values, proposals, comparison);
            }
        }
        rows_with_any(simd, &self.unsure, own.len())
    }
}

fn open(table: &ByTable, rule: Rule, fields: &[i8; LANES]) -> [[i8; LANES]; 2] {
    let both: [_; LANES] = std::array::from_fn(|at| table.open_at(rule, fields[at], (at / COUNTS % 2) as u8));
    [both.map(|open| open[0]), both.map(|open| open[1])]
}
