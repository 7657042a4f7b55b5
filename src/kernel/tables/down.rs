//! The pass that turns the tables of an elimination into every variable's marginal.
//!
//! Each step is given the distribution of its table's variables. It extends that to its own variable, and sums it onto
//! the variables of each step that it reads. All of these are probabilities, whatever the arithmetic of the tables.

use std::ops::Range;

use super::tiles::{Reach, Tiles};
use super::{Elimination, LEAST_FOR_THREADS, Scratch, check_after};
use crate::chain::blocks::{Arithmetic, Step, Sums, Way};
use crate::error::Result;
use crate::graph::zeros;
use crate::spread::spread;
use crate::watch::Watch;

/// The entries that a thread divides at a time.
const PIECE: usize = 1 << 15;

/// The distributions that steps are still to be given.
#[derive(Debug, Default)]
pub struct Pending {
    stacks: [Vec<f64>; 2],
    shares: Vec<f64>,
    targets: Vec<Target>,
}

/// A step that is read, and whose distribution is wanted.
#[derive(Debug)]
struct Target {
    /// The place of the step among the inputs.
    input: usize,
    /// Where its table starts, and where its distribution lies on the stack.
    start: usize,
    place: Range<usize>,
}

impl Elimination<'_> {
    /// Calls `each` with every eliminated variable and its distribution. The sums must be possible.
    pub fn marginals<A: Arithmetic>(
        &self,
        sums: &Sums,
        (Pending { stacks, shares, targets }, scratch): (&mut Pending, &mut Scratch),
        watch: &Watch,
        each: &mut dyn FnMut(u32, &[f64]),
    ) -> Result<()> {
        for (stack, &room) in
            stacks.iter_mut().zip(&self.tiling.stacks).filter(|(stack, room)| stack.len() < **room)
        {
            *stack = Vec::new();
            *stack = zeros(room, watch)?;
        }
        let (tables, mut roots) =
            ((A::entries(self.model), &sums.entries[..]), self.tree.roots.iter().rev().peekable());
        let mut unchecked = 0;
        for (number, (step, tiles)) in self.tree.steps.iter().zip(&self.tiling.steps).enumerate().rev() {
            let Some((side, at)) = tiles.pending else { continue };
            let [even, odd] = &mut *stacks;
            let (own, below) = if side == 0 { (even, odd) } else { (odd, even) };
            let (own, table) = (&mut own[at..][..step.entries.len()], &sums.entries[step.entries.clone()]);
            if roots.next_if(|&&root| root as usize == number).is_some() {
                own[0] = 1.0;
            }
            self.find_targets(step, targets);
            shares.clear();
            shares.resize(step.domain, 0.0);
            let factor = sums.scales.get(number).map_or(1.0, |&(exponent, _)| Sums::factor(exponent));
            let prepare = |(own, table): (&mut [f64], &[f64])| {
                if step.is_sum {
                    own.iter_mut()
                        .zip(table)
                        .for_each(|(share, &entry)| *share = over::<A>(*share, entry, factor));
                }
            };

            check_after(step.domain * step.len, &mut unchecked, watch)?;
            if step.domain * step.len < LEAST_FOR_THREADS {
                prepare((own, table));
                targets.iter().for_each(|target| below[target.place.clone()].fill(0.0));
                let count = if step.len == tiles.len { 1 } else { step.len / tiles.len };
                let part = (0..step.domain, 0..count);
                self.extend::<A>(
                    (step, tiles),
                    (tables, own),
                    part,
                    (scratch, shares),
                    |value, bases, joint| {
                        for target in &*targets {
                            let first = self.first_of(step, target, value, bases);
                            self.add_onto(step, target, &mut below[target.place.start + first..], joint);
                        }
                    },
                );
            } else {
                spread(self.threads, own.chunks_mut(PIECE).zip(table.chunks(PIECE)), prepare);
                self.extend_in_tasks::<A>((step, tiles), (tables, own), (targets, below), shares, watch)?;
            }
            if step.is_sum {
                let total: f64 = shares.iter().sum();
                shares.iter_mut().for_each(|share| *share /= total);
                each(step.variable, shares);
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn find_targets(&self, step: &Step, targets: &mut Vec<Target>) {
        targets.clear();
        for &(input, other) in self.tree.steps_read(step) {
            if let Some((_, place)) = self.tiling.steps[other as usize].pending {
                let entries = &self.tree.steps[other as usize].entries;
                targets.push(Target {
                    input: input as usize,
                    start: entries.start,
                    place: place..place + entries.len(),
                });
            }
        }
    }

    /// A task has fixed values of the first variables, which all targets have. So no two write to one entry, and how
    /// they are split does not depend on the threads.
    fn extend_in_tasks<A: Arithmetic>(
        &self,
        (step, tiles): (&Step, &Tiles),
        known: ((&[f64], &[f64]), &[f64]),
        (targets, mut below): (&[Target], &mut [f64]),
        shares: &mut [f64],
        watch: &Watch,
    ) -> Result<()> {
        let (count, each) = (step.domain * tiles.shared, step.len / tiles.len / tiles.shared);
        let (mut tasks, mut passed) = (Vec::from_iter((0..count).map(|_| Vec::new())), 0);
        for Target { place, .. } in targets {
            let (own, later) = below[place.start - passed..].split_at_mut(place.len());
            tasks
                .iter_mut()
                .zip(own.chunks_mut(place.len() / count))
                .for_each(|(task, part)| task.push(part));
            (below, passed) = (later, place.end);
        }
        let totals = watch.spread(self.threads, tasks.into_iter().enumerate(), |(task, mut parts), watch| {
            watch.check()?;
            parts.iter_mut().for_each(|part| part.fill(0.0));
            let (value, first, mut total) = (task / tiles.shared, task % tiles.shared * each, [0.0]);
            let (part, room) =
                ((value..value + 1, first..first + each), (&mut Scratch::default(), &mut total[..]));
            self.extend::<A>((step, tiles), known, part, room, |value, bases, joint| {
                for (target, part) in targets.iter().zip(&mut parts) {
                    let first = self.first_of(step, target, value, bases) - task * part.len();
                    self.add_onto(step, target, &mut part[first..], joint);
                }
            });
            Ok(total[0])
        });
        let totals = totals.into_iter().collect::<Result<Vec<f64>>>()?;
        shares
            .iter_mut()
            .zip(totals.chunks(tiles.shared))
            .for_each(|(share, totals)| *share = totals.iter().sum());
        Ok(())
    }

    /// Calls `each` with some tiles of the joint distribution of a step's variables, and adds those up by value.
    #[inline(always)]
    fn extend<A: Arithmetic>(
        &self,
        (step, tiles): (&Step, &Tiles),
        (tables, given): ((&[f64], &[f64]), &[f64]),
        (values, numbers): (Range<usize>, Range<usize>),
        (Scratch { bases, tile }, totals): (&mut Scratch, &mut [f64]),
        mut each: impl FnMut(usize, &[usize], &[f64]),
    ) {
        if tile.len() < tiles.len {
            tile.resize(tiles.len, 0.0);
        }
        for number in numbers {
            self.locate((step, tiles), number, bases);
            for (value, total) in values.clone().zip(&mut *totals) {
                if !step.is_sum {
                    each(value, bases, &given[value * step.len + number * tiles.len..][..tiles.len]);
                    continue;
                }
                let tile = &mut tile[..tiles.len];
                self.multiply::<A>((step, value), tables, bases, tile);
                for (entry, &ratio) in tile.iter_mut().zip(&given[number * tiles.len..]) {
                    *entry = if A::WAY == Way::Linear { *entry * ratio } else { libm::exp(*entry + ratio) };
                }
                *total += sum_of(tile);
                each(value, bases, tile);
            }
        }
    }

    /// Where a tile starts in the table of a target.
    #[inline(always)]
    fn first_of(&self, step: &Step, target: &Target, value: usize, bases: &[usize]) -> usize {
        bases[target.input] - target.start + value * self.tree.inputs(step)[target.input].stride as usize
    }

    #[inline(always)]
    fn add_onto(&self, step: &Step, target: &Target, sums: &mut [f64], joint: &[f64]) {
        match self.tiling.reaches[step.inputs.start + target.input] {
            Reach::Run => sums.iter_mut().zip(joint).for_each(|(sum, share)| *sum += share),
            Reach::One => sums[0] += sum_of(joint),
            Reach::Listed(start) => {
                let offsets = self.tiling.offsets(start, joint.len());
                offsets.iter().zip(joint).for_each(|(&at, share)| sums[at as usize] += share);
            }
        }
    }
}

/// A probability over the entry of a table that was multiplied by `factor`, where 0 over 0 is 0.
#[inline(always)]
fn over<A: Arithmetic>(share: f64, entry: f64, factor: f64) -> f64 {
    match A::WAY {
        Way::Linear => share / entry.max(f64::MIN_POSITIVE) * factor,
        _ if share > 0.0 => libm::log(share) - entry,
        _ => f64::NEG_INFINITY,
    }
}

#[inline(always)]
fn sum_of(entries: &[f64]) -> f64 {
    let ((rows, rest), mut sums) = (entries.as_chunks::<8>(), [0.0; 8]);
    rows.iter().for_each(|row| (0..8).for_each(|lane| sums[lane] += row[lane]));
    rest.iter().sum::<f64>() + if rows.is_empty() { 0.0 } else { sums.iter().sum() }
}
