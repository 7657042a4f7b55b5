//! How each step's table is cut into tiles, and where the entries of a tile are found in its inputs.

use std::ops::Range;

use super::Elimination;
use crate::chain::blocks::{Arithmetic, Input, Step, Tree};
use crate::model::Reduced;

/// A tile spans the last variables of a step, as many as have at most this many joint values, and at least one.
const MOST_IN_TILE: usize = 512;
/// Marginals of a large step are split into at least this many tasks, where its inputs allow.
const TASKS: usize = 64;

#[derive(Debug, Default)]
pub struct Tiling {
    pub(super) steps: Vec<Tiles>,
    /// By input.
    pub(super) reaches: Vec<Reach>,
    /// By input, where its strides for the variables outside a tile start among the numbers.
    strides: Vec<u32>,
    numbers: Vec<u32>,
    /// The room on each of the two stacks of marginals.
    pub(super) stacks: [usize; 2],
}

#[derive(Debug)]
pub(super) struct Tiles {
    pub len: usize,
    /// The domains of the variables outside a tile, among the numbers.
    outer: Range<u32>,
    /// The joint values of the first of those that every step among the inputs has.
    pub shared: usize,
    /// The stack and the place of its table's marginal, if any variable needs that.
    pub pending: Option<(usize, usize)>,
}

/// Where an input has the entries of a tile.
#[derive(Clone, Copy, Debug)]
pub(super) enum Reach {
    /// The entries follow each other.
    Run,
    /// One serves them all.
    One,
    /// At the offsets that start here among the numbers.
    Listed(u32),
}

impl Tiling {
    pub fn new(model: &Reduced, tree: &Tree) -> Self {
        Self::for_marginals_of(model, tree, |_| true)
    }

    /// Tiles whose pass for marginals goes only as far as the variables that are asked for. If there is one, there must be
    /// one below each root.
    pub fn for_marginals_of(model: &Reduced, tree: &Tree, is_asked: impl Fn(u32) -> bool) -> Self {
        let (places, stacks) = tree.pending(is_asked);
        let (mut this, mut offsets) = (Self { stacks, ..Self::default() }, Vec::new());
        for (step, &pending) in tree.steps.iter().zip(&places) {
            let (axes, mut len) = (tree.axes(step), 1);
            let fits = |&&variable: &&u32| {
                let longer = len * model.domain(variable);
                (len == 1 || longer <= MOST_IN_TILE).then(|| len = longer).is_some()
            };
            let (outer, inner) = axes.split_at(axes.len() - axes.iter().rev().take_while(fits).count());
            let (domains, mut common) =
                (this.add(outer.iter().map(|&v| model.domain(v) as u32)), outer.len());
            let stride_in = |input: &Input, variable: u32| {
                tree.terms(input).iter().find(|term| term.0 == variable).map_or(0, |term| term.1)
            };
            for input in tree.inputs(step) {
                let stride = |variable: u32| stride_in(input, variable);
                offsets.clear();
                offsets.push(0);
                for &variable in inner.iter().rev() {
                    let (block, stride) = (offsets.len(), stride(variable));
                    (block..block * model.domain(variable))
                        .for_each(|at| offsets.push(offsets[at - block] + stride));
                }
                let reach = match () {
                    () if offsets.iter().all(|&offset| offset == 0) => Reach::One,
                    () if offsets.iter().copied().eq(0..len as u32) => Reach::Run,
                    () => Reach::Listed(this.add(offsets.iter().copied()).start),
                };
                let strides = this.add(outer.iter().map(|&variable| stride(variable))).start;
                this.reaches.push(reach);
                this.strides.push(strides);
            }
            for &(place, _) in tree.steps_read(step).iter().filter(|link| places[link.1 as usize].is_some()) {
                let has = |variable: &&u32| stride_in(&tree.inputs(step)[place as usize], **variable) > 0;
                common = common.min(outer.iter().take_while(has).count());
            }
            let more = |shared: usize, &variable: &u32| {
                if shared * step.domain < TASKS { shared * model.domain(variable) } else { shared }
            };
            this.steps.push(Tiles {
                len,
                outer: domains,
                shared: outer[..common].iter().fold(1, more),
                pending,
            });
        }
        this
    }

    /// The entries that the pass for marginals needs beside the tables.
    pub fn pending(&self) -> usize {
        self.stacks.iter().sum()
    }

    fn add(&mut self, numbers: impl Iterator<Item = u32>) -> Range<u32> {
        let start = self.numbers.len() as u32;
        self.numbers.extend(numbers);
        start..self.numbers.len() as u32
    }

    #[inline(always)]
    pub(super) fn offsets(&self, start: u32, len: usize) -> &[u32] {
        &self.numbers[start as usize..][..len]
    }
}

impl Elimination<'_> {
    /// Finds where each input of `step` has tile number `tile`.
    #[inline(always)]
    pub(super) fn locate(&self, (step, tiles): (&Step, &Tiles), mut tile: usize, bases: &mut Vec<usize>) {
        let (Self { tree, tiling, state, .. }, inputs) = (self, self.tree.inputs(step));
        bases.clear();
        bases.extend(inputs.iter().map(|input| input.index(&tree.terms(input)[..input.given.into()], state)));
        let domains = &tiling.numbers[tiles.outer.start as usize..tiles.outer.end as usize];
        for (axis, &domain) in domains.iter().enumerate().rev() {
            let value = (tile as u32 % domain) as usize;
            tile = (tile as u32 / domain) as usize;
            for (base, &strides) in bases.iter_mut().zip(&tiling.strides[step.inputs.clone()]) {
                *base += value * tiling.numbers[strides as usize + axis] as usize;
            }
        }
    }

    /// Writes the product of the inputs of `step` into a `tile`, at one `value` of its variable.
    #[inline(always)]
    pub(super) fn multiply<A: Arithmetic>(
        &self,
        (step, value): (&Step, usize),
        (of_model, of_steps): (&[f64], &[f64]),
        bases: &[usize],
        tile: &mut [f64],
    ) {
        let reaches = &self.tiling.reaches[step.inputs.clone()];
        let mut inputs =
            self.tree.inputs(step).iter().zip(bases).zip(reaches).map(|((input, base), &reach)| {
                (&input.among(of_model, of_steps)[base + value * input.stride as usize..], reach)
            });
        match inputs.next() {
            Some(first) => self.each(first, tile, |_, entry| entry),
            None => tile.fill(A::ONE),
        }
        for input in inputs {
            self.each(input, tile, A::times);
        }
    }

    #[inline(always)]
    fn each(&self, (entries, reach): (&[f64], Reach), tile: &mut [f64], join: impl Fn(f64, f64) -> f64) {
        match reach {
            Reach::Run => tile.iter_mut().zip(entries).for_each(|(own, &entry)| *own = join(*own, entry)),
            Reach::One => {
                let entry = entries[0];
                tile.iter_mut().for_each(|own| *own = join(*own, entry));
            }
            Reach::Listed(start) => {
                let offsets = self.tiling.offsets(start, tile.len());
                tile.iter_mut().zip(offsets).for_each(|(own, &at)| *own = join(*own, entries[at as usize]));
            }
        }
    }
}
