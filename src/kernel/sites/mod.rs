//! The kernel for lattices under the random schedule. It works a vertex's neighbours out from its number, and reads no rows.
//!
//! Where all weights and fields are alike, an update depends on the state only through its vertex's value and the count of
//! its neighbours that are 1. Everything else about a step is its *code*: the leading byte of its uniform number, and its
//! proposal. A first pass makes the places and the codes of a window in vectors. A second reads a few cells, and one byte of a table.

mod counts;
mod outcomes;
mod stencil;

use std::any::Any;
use std::ops::Range;

pub use counts::{Counted, Counting};
use fearless_simd::{Level, dispatch};
use outcomes::{CODES, Outcomes};
pub use stencil::Stencil;
use stencil::{Inner, MOST_STRIDES};

use super::scalar::PADDING;
use super::{Scalar, StepKernel, Update, Window};
use crate::chain::{Rule, Scratch, Step, Uniform};
use crate::model::{Cell, Heat, Slot, Tally, Value};

/// The cells of a step are prefetched this many steps ahead.
const AHEAD: usize = 16;
const _: () = assert!(AHEAD + 8 <= PADDING, "the padding of the queue gives the places beyond its end");
/// So many places are read at once, so that the addresses of their stores are known early.
const TOGETHER: usize = 2;
/// A shard that has fewer than one of this many steps makes their codes one by one.
const FEW_STEPS: usize = 12;

/// Resolves the updates of a lattice, with private cells.
pub struct Sites<M> {
    scalar: Scalar<M>,
    counting: Counting,
    outcomes: Outcomes,
    heat: Option<Heat>,
    level: Level,
    /// Whether the outcomes are written to the queue, from which peers are told of them.
    has_peers: bool,
    /// The place and the code of each queued step. Once a step is resolved, its outcome replaces its code.
    places: Vec<u32>,
    codes: Vec<u16>,
    /// Working space: the leading bytes of a window's uniform numbers, and a plain copy of the cells.
    bytes: [Vec<[u8; 8]>; 2],
    copy: Vec<u8>,
}

impl<M: Counted> Sites<M> {
    /// A kernel for `model`, whose `counting` that is.
    pub fn new((model, rule): (M, Rule), counting: Counting, level: Level, has_peers: bool) -> Self {
        let scalar = Scalar::new(model, rule, false);
        let outcomes = Outcomes::new(&scalar.resolver.model, rule, &counting);
        Self {
            scalar,
            counting,
            outcomes,
            heat: None,
            level,
            has_peers,
            places: Vec::new(),
            codes: Vec::new(),

            bytes: Default::default(),
            copy: Vec::new(),
        }
    }

    /// Makes the codes of the queued steps.
    fn make_codes(&mut self, window: &Window) {
        let Self { scalar, outcomes, codes, bytes: [accepts, proposals], level, .. } = self;
        let (offsets, len) =
            (scalar.queued().iter().map(|&step| Update(step).offset()), window.positions.len());
        codes.clear();
        if FEW_STEPS * offsets.len() < len {
            return codes.extend(offsets.map(|offset| outcomes.code_of(window.step(offset))));
        }
        dispatch!(*level, _ => {
            let (skipped, proposing) = (window.positions.start as usize % 8, outcomes.proposing);
            window.leading_bytes(Uniform::ACCEPT, accepts);
            let accepts = &accepts.as_flattened()[skipped..][..len];
            if outcomes.rule != Rule::Metropolis {
                return if offsets.len() == len {
                    codes.extend(accepts.iter().map(|&accept| u16::from(accept)));
                } else {
                    codes.extend(offsets.map(|offset| u16::from(accepts[offset as usize])));
                };
            }
            window.leading_bytes(Uniform::PROPOSAL, proposals);
            let proposals = &proposals.as_flattened()[skipped..][..len];
            if offsets.len() == len {
                codes.extend(accepts.iter().zip(proposals).map(|(&accept, &proposal)| u16::from_le_bytes([accept, proposal])));
            } else {
                codes.extend(offsets.map(|at| u16::from_le_bytes([accepts[at as usize], proposals[at as usize]])));
            }
            codes.iter_mut().for_each(|code| *code = proposing.code(*code as u8, (*code >> 8) as u8));
        });
    }

    /// The second pass, for a stencil of `N` strides. It stops at an update that meets a pending vertex, and gives its number.
    fn run<S: Slot, const N: usize>(
        &mut self,
        cells: &[S],
        window: &Window,
        updates: Range<usize>,
    ) -> Option<usize> {
        let mut at = updates.start;
        let run_quickly = if self.has_peers { run_quickly::<S, N, true> } else { run_quickly::<S, N, false> };
        loop {
            let known = (&self.counting.stencil, self.outcomes.table());
            at += run_quickly(known, cells, &self.places[at..], &mut self.codes[at..updates.end]);
            if at == updates.end {
                return None;
            }
            let update = Update(self.scalar.queue[at]);
            let (vertex, step) = (update.vertex(), window.step(update.offset()));
            let Some(value) = self.resolve(cells, (vertex, step), self.codes[at].into()) else {
                if self.outcomes.rule == Rule::Metropolis {
                    self.scalar.queue[at] = update.with_value(self.scalar.resolver.proposal(vertex, step)).0;
                }
                return Some(at);
            };
            cells[vertex].set(Cell::new(value));
            (self.codes[at], at) = (value, at + 1);
        }
    }

    /// The outcome of an update at the lattice's edge, or of one that its `code` leaves open, unless it meets a pending vertex.
    #[inline(always)]
    fn resolve<S: Slot>(&self, cells: &[S], (vertex, step): (usize, Step), code: usize) -> Option<Value> {
        let Self { scalar: Scalar { resolver, .. }, counting, outcomes, .. } = self;
        let (own, rule) = (cells[vertex].get(), outcomes.rule);
        let halves = counting.halves(cells, vertex).filter(|_| !own.is_pending())?;
        let (case, from) = (2 * halves + usize::from(own.value()), own.value());
        if let value @ (0 | 1) = outcomes.table()[case * CODES + code] {
            return Some(value.into());
        } else if rule == Rule::Metropolis && resolver.proposal(vertex, step) == from {
            return Some(from);
        }
        let decide = |ratio: f64| resolver.decide(rule, vertex, from, 1 - from, ratio, step);
        let ratio = outcomes.ratio(case);
        let outcome =
            Some(decide(ratio.low)).filter(|&low| ratio.low == ratio.high || low == decide(ratio.high));
        outcome.or_else(|| Some(resolver.exactly(rule, vertex, step, cells, &mut Scratch::default())))
    }
}

impl<M: Counted> StepKernel for Sites<M> {
    type Model = M;

    fn scalar(&self) -> &Scalar<M> {
        &self.scalar
    }

    fn scalar_mut(&mut self) -> &mut Scalar<M> {
        &mut self.scalar
    }

    fn set_heat(&mut self, heat: Heat) {
        if self.heat.replace(heat) != Some(heat) {
            self.scalar.set_heat(heat);
            self.outcomes.fill(&self.scalar.resolver.model, &self.counting);
        }
    }

    fn set_model(&mut self, _: &dyn Any) -> bool {
        false
    }

    fn queue<S: Slot>(&mut self, _: &[S], window: &Window, steps: &mut Vec<u64>) {
        self.scalar.queue_all(steps);
        self.make_codes(window);
        let Self { scalar, counting, places, level, .. } = self;
        places.resize(scalar.queue.len(), 0);
        dispatch!(*level, simd => counting.stencil.places(simd, &scalar.queue, places));
    }

    fn run_settled<S: Slot>(&mut self, cells: &[S], window: &Window, updates: Range<usize>) -> Option<usize> {
        let run = match self.counting.stencil.strides().len() {
            2 => Self::run::<S, 2>,
            3 => Self::run::<S, 3>,
            MOST_STRIDES => Self::run::<S, MOST_STRIDES>,
            _ => Self::run::<S, 1>,
        };
        let stop = run(self, cells, window, updates.clone());
        let Self { scalar, codes, .. } = self;
        if self.has_peers {
            let resolved = updates.start..stop.unwrap_or(updates.end);
            let pairs = scalar.queue[resolved.clone()].iter_mut().zip(&codes[resolved]);
            dispatch!(self.level, _ => pairs.for_each(|(step, &value)| *step = Update(*step).with_outcome(value).0));
        }
        stop
    }

    fn tally<S: Slot>(&mut self, cells: &[S], vertices: Range<usize>) -> Tally {
        self.counting.tally(&self.scalar.resolver.model, cells, vertices, &mut self.copy)
    }
}

/// Resolves steps of `places` and `codes` by the `table` for as long as it can, and gives their number. Each code is replaced
/// by its outcome. There are [`AHEAD`] more places than codes. Only with `FLAGS` may a cell be pending.
#[inline(never)]
fn run_quickly<S: Slot, const N: usize, const FLAGS: bool>(
    (stencil, table): (&Stencil, &[u8]),
    cells: &[S],
    places: &[u32],
    codes: &mut [u16],
) -> usize {
    let Some(inner) = Inner::<S, N>::of(stencil, cells) else { return 0 };
    let (now, later) = (places.as_chunks::<TOGETHER>().0, places[AHEAD..].as_chunks::<TOGETHER>().0);
    let len = codes.len() / TOGETHER * TOGETHER;
    for (at, ((&now, later), codes)) in
        now.iter().zip(later).zip(codes.as_chunks_mut::<TOGETHER>().0).enumerate()
    {
        later.iter().for_each(|&place| inner.prefetch(place));
        for lane in 0..TOGETHER {
            // A flag in any of the cells leads beyond the table.
            if let Some((slot, ones)) = inner.read::<FLAGS>(now[lane] as usize)
                && let case = 4 * ones + Into::<usize>::into(slot.get())
                && let Some(&value @ (0 | 1)) = table.get(case * CODES + usize::from(codes[lane]))
            {
                slot.set(Cell::new(value.into()));
                codes[lane] = value.into();
            } else {
                return TOGETHER * at + lane;
            }
        }
    }
    len
}
