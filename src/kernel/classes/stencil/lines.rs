//! A stencil as long runs of rows that each read the same diagonals, and the few lanes that differ from those.

use std::ops::Range;

use super::{Shape, Stencil, place};
use crate::kernel::classes::batch::Batch;
use crate::kernel::{LANES, Weight};

const MOST_DEGREE: usize = 6;
/// With more lanes to mend than this in a row, summing all diagonals is quicker.
const MOST_MENDS: usize = 2;

/// One batch whose rows are whole, and whose lanes all have the same number of neighbours.
#[derive(Default)]
pub struct Lines {
    pub lines: Vec<Line>,
    pub mends: Vec<Mend>,
}

pub struct Line {
    /// Counted from the batch's first.
    pub rows: Range<usize>,
    /// The places of the first lane's neighbours. No run of cells from there enters the batch.
    pub starts: [u32; MOST_DEGREE],
}

/// A lane, counted from the batch's first, whose line reads one cell in place of another.
pub struct Mend {
    pub lane: u32,
    pub read: u32,
    pub wanted: u32,
}

impl<W: Weight> Stencil<W> {
    /// The lines of a batch of an unweighted graph, if it has that form with this `degree`.
    pub fn lines(&self, (number, batch): (usize, &Batch), degree: usize) -> Option<Lines> {
        let own = place(batch.positions.start)..place(batch.positions.end);
        (own.start % LANES == 0 && own.end % LANES == 0).then_some(())?;
        let (mut all, mut row) = (Lines::default(), 0);
        for segment in &self.segments[self.batches[number].clone()] {
            let offsets =
                (segment.shape != Shape::Scattered).then(|| &self.offsets[segment.terms.clone()])?;
            let step = if segment.shape == Shape::Diagonals { 1 } else { segment.rows };
            for at in (0..segment.rows).step_by(step) {
                let has = |term: usize, lane: usize| {
                    let weights = || &self.weights[segment.weights + at * (offsets.len() + 1) + 1 + term];
                    segment.shape != Shape::Diagonals || weights().0[W::slot(lane)] != W::default()
                };
                all.add(offsets, has, (own.start, row..row + step), degree)?;
                row += step;
            }
        }
        let is_apart = |line: &Line| {
            let mut starts = line.starts[..degree].iter().map(|&start| start as usize);
            starts.all(|start| start + LANES * line.rows.len() <= own.start || start >= own.end)
        };
        (all.mends.len() <= MOST_MENDS * row && all.lines.iter().all(is_apart)).then_some(all)
    }
}

impl Lines {
    /// Adds `rows` that are alike, of the batch at place `first`. It tells which of the `offsets` a lane `has`.
    fn add(
        &mut self,
        offsets: &[isize],
        has: impl Fn(usize, usize) -> bool,
        (first, rows): (usize, Range<usize>),
        degree: usize,
    ) -> Option<()> {
        let cell = |term: usize, lane: usize| {
            (first + LANES * rows.start + lane).wrapping_add_signed(offsets[term]) as u32
        };
        let (usual, others): (Vec<usize>, Vec<usize>) =
            (0..offsets.len()).partition(|&term| has(term, LANES / 2));
        (usual.len() == degree).then_some(())?;
        for lane in 0..LANES {
            let mut wanted = others.iter().filter(|&&term| has(term, lane));
            for &read in usual.iter().filter(|&&term| !has(term, lane)) {
                let (read, wanted) = (cell(read, lane), cell(*wanted.next()?, lane));
                self.mends.push(Mend { lane: (LANES * rows.start + lane) as u32, read, wanted });
            }
            wanted.next().is_none().then_some(())?;
        }
        let mut starts = [0; MOST_DEGREE];
        starts.iter_mut().zip(usual).for_each(|(start, term)| *start = cell(term, 0));
        starts[..degree].sort_unstable();
        let goes_on = |last: &&mut Line| {
            (0..degree).all(|at| last.starts[at] as usize + LANES * last.rows.len() == starts[at] as usize)
        };
        match self.lines.last_mut().filter(goes_on) {
            Some(last) => last.rows.end = rows.end,
            None => self.lines.push(Line { rows, starts }),
        }
        Some(())
    }
}
