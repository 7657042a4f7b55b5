//! The pass that sums variables out.

use super::tiles::Tiles;
use super::{Elimination, LEAST_FOR_THREADS, Scratch, check_after};
use crate::chain::blocks::{Arithmetic, MOST_DEPTH, Step, Sums, Way};
use crate::error::Result;
use crate::spread::spread;
use crate::watch::Watch;

/// The products that a thread forms at a time.
const PIECE: usize = 1 << 15;

impl Elimination<'_> {
    /// Fills in the tables of all steps. Gives false if weights could underflow.
    pub fn sum<A: Arithmetic>(&self, sums: &mut Sums, scratch: &mut Scratch, watch: &Watch) -> Result<bool> {
        sums.reset(A::WAY);
        let (of_model, mut unchecked) = (A::entries(self.model), 0);
        for (step, tiles) in self.tree.steps.iter().zip(&self.tiling.steps) {
            if A::WAY == Way::Linear && sums.depth(self.tree, step) > MOST_DEPTH {
                return Ok(false);
            }
            let (done, own) = sums.entries[..step.entries.end].split_at_mut(step.entries.start);
            let (tables, is_large) = ((of_model, &*done), step.domain * step.len >= LEAST_FOR_THREADS);
            check_after(step.domain * step.len, &mut unchecked, watch)?;
            let (least, most) = if is_large {
                let count = (PIECE / step.domain / tiles.len).max(1);
                let pieces = own.chunks_mut(count * tiles.len).enumerate();
                let extremes = watch.spread(self.threads, pieces, |(number, own), watch| {
                    watch.check()?;
                    Ok(self.fill::<A>((step, tiles), tables, number * count, own, &mut Scratch::default()))
                });
                let widen = |all: (f64, f64), own: Result<(f64, f64)>| {
                    own.map(|own| (all.0.min(own.0), all.1.max(own.1)))
                };
                extremes.into_iter().try_fold((f64::MAX, 0.0), widen)?
            } else if step.len == 1 {
                self.fill_unary::<A>(step, tables, own, &mut scratch.tile)
            } else {
                self.fill::<A>((step, tiles), tables, 0, own, scratch)
            };
            if A::WAY == Way::Linear {
                let factor = sums.scale(least, most);
                let (own, scale) = (&mut sums.entries[step.entries.clone()], |entries: &mut [f64]| {
                    entries.iter_mut().for_each(|entry| *entry *= factor)
                });
                match (factor == 1.0, own.len() >= LEAST_FOR_THREADS) {
                    (true, _) => {}
                    (false, true) => drop(spread(self.threads, own.chunks_mut(PIECE), scale)),
                    (false, false) => scale(own),
                }
            }
        }
        Ok(true)
    }

    /// Computes a step that has no variable but its own. In a dense model most inputs are of such steps.
    #[inline]
    fn fill_unary<A: Arithmetic>(
        &self,
        step: &Step,
        (of_model, of_steps): (&[f64], &[f64]),
        own: &mut [f64],
        terms: &mut Vec<f64>,
    ) -> (f64, f64) {
        terms.resize(terms.len().max(step.domain), 0.0);
        let terms = &mut terms[..step.domain];
        terms.fill(A::ONE);
        for input in self.tree.inputs(step) {
            let (entries, mut at) =
                (input.among(of_model, of_steps), input.index(self.tree.terms(input), self.state));
            for term in &mut *terms {
                (*term, at) = (A::times(*term, entries[at]), at + input.stride as usize);
            }
        }
        match step.is_sum {
            true => own[0] = terms[1..].iter().copied().fold(terms[0], A::plus),
            false => own.copy_from_slice(terms),
        }
        extremes(own)
    }

    /// Computes the tiles of a step from number `first` on. For weights, gives their extremes other than zero.
    #[inline]
    fn fill<A: Arithmetic>(
        &self,
        (step, tiles): (&Step, &Tiles),
        tables: (&[f64], &[f64]),
        first: usize,
        own: &mut [f64],
        Scratch { bases, tile: term }: &mut Scratch,
    ) -> (f64, f64) {
        if term.len() < tiles.len {
            term.resize(tiles.len, 0.0);
        }
        let (term, each_value) =
            (&mut term[..tiles.len], if step.len == tiles.len { 1 } else { step.len / tiles.len });
        let (mut value, mut number) =
            if first == 0 { (0, 0) } else { (first / each_value, first % each_value) };
        let mut rest = &mut *own;
        while let Some((tile, later)) = rest.split_at_mut_checked(tiles.len) {
            self.locate((step, tiles), number, bases);
            self.multiply::<A>((step, value), tables, bases, tile);
            for value in 1..if step.is_sum { step.domain } else { 0 } {
                self.multiply::<A>((step, value), tables, bases, term);
                tile.iter_mut().zip(&*term).for_each(|(sum, &term)| *sum = A::plus(*sum, term));
            }
            (value, number) = if number + 1 == each_value { (value + 1, 0) } else { (value, number + 1) };
            rest = later;
        }
        if A::WAY == Way::Linear { extremes(own) } else { (0.0, 0.0) }
    }
}

/// The least entry other than zero, and the greatest.
#[inline(always)]
fn extremes(entries: &[f64]) -> (f64, f64) {
    let widen = |(least, most): (f64, f64), entry: f64| {
        let positive = if entry > 0.0 { entry } else { f64::MAX };
        (if positive < least { positive } else { least }, if entry > most { entry } else { most })
    };
    let (rows, rest) = entries.as_chunks::<8>();
    let mut all = rest.iter().copied().fold((f64::MAX, 0.0), widen);
    if !rows.is_empty() {
        let (mut least, mut most) = ([f64::MAX; 8], [0.0; 8]);
        for row in rows {
            (0..8).for_each(|lane| (least[lane], most[lane]) = widen((least[lane], most[lane]), row[lane]));
        }
        all = (least.into_iter().fold(all.0, f64::min), most.into_iter().fold(all.1, f64::max));
    }
    all
}
