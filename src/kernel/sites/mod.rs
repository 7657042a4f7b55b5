//! The kernel for lattices under the random schedule. It works a vertex's neighbours out from its number, and reads no rows.
//!
//! Where all weights and fields are alike, an update depends on the state only through its vertex's value and the count of
//! its neighbours that are 1. Everything else about a step is its *code*: the leading byte of its uniform number, and its
//! proposal. A first pass makes the codes of a window in vectors. A second reads a few cells, and one byte of a table.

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

use super::scalar::LOOKAHEAD;
use super::{Scalar, StepKernel, Update, Window};
use crate::chain::{Resolver, Rule, Scratch, Uniform};
use crate::graph::prefetch;
use crate::model::{Cell, Heat, Slot, Tally, Value};

/// The cells of a step are prefetched this many steps ahead.
const AHEAD: usize = 16;
const _: () = assert!(AHEAD <= 3 * LOOKAHEAD, "the queue has that much padding");
/// A shard that has fewer than one of so many steps makes their codes one by one.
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
    /// The code of each own step of the window, by its offset.
    codes: Vec<u16>,
    /// Working space: the leading bytes of a window's uniform numbers, and a plain copy of the cells.
    bytes: [Vec<[u8; 8]>; 2],
    copy: Vec<u8>,
}

/// What the second pass reads.
struct Pass<'a, M, S> {
    resolver: &'a Resolver<M>,
    counting: &'a Counting,
    outcomes: &'a Outcomes,
    window: &'a Window,
    codes: &'a [u16],
    cells: &'a [S],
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
            codes: Vec::new(),
            bytes: Default::default(),
            copy: Vec::new(),
        }
    }

    /// Makes the codes of all steps of `window`.
    fn make_codes(&mut self, window: &Window) {
        let Self { outcomes, codes, bytes: [accepts, proposals], level, .. } = self;
        let (skipped, has_proposals) =
            (window.positions.start as usize % 8, outcomes.rule == Rule::Metropolis);
        dispatch!(*level, _ => {
            window.leading_bytes(Uniform::ACCEPT, accepts);
            let accepts = &accepts.as_flattened()[skipped..];
            if has_proposals {
                window.leading_bytes(Uniform::PROPOSAL, proposals);
                let (proposals, proposing) = (&proposals.as_flattened()[skipped..], outcomes.proposing);
                for ((code, &accept), &proposal) in codes.iter_mut().zip(accepts).zip(proposals) {
                    *code = proposing.code(accept, proposal);
                }
            } else {
                codes.iter_mut().zip(accepts).for_each(|(code, &accept)| *code = accept.into());
            }
        });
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
        self.codes.resize(window.positions.len(), 0);
        if FEW_STEPS * self.scalar.queued().len() >= self.codes.len() {
            return self.make_codes(window);
        }
        for offset in self.scalar.queued().iter().map(|&step| Update(step).offset()) {
            self.codes[offset as usize] = self.outcomes.code_of(window.step(offset));
        }
    }

    fn run_settled<S: Slot>(&mut self, cells: &[S], window: &Window, updates: Range<usize>) -> Option<usize> {
        let Self { scalar: Scalar { resolver, queue, .. }, counting, outcomes, codes, has_peers, .. } = self;
        let pass = Pass { resolver, counting, outcomes, window, codes, cells };
        let run =
            if *has_peers { loop_for::<M, S, true> } else { loop_for::<M, S, false> }(&counting.stencil);
        run(&pass, &mut queue[updates.start..updates.end + AHEAD]).map(|at| updates.start + at)
    }

    fn tally<S: Slot>(&mut self, cells: &[S], vertices: Range<usize>) -> Tally {
        self.counting.tally(&self.scalar.resolver.model, cells, vertices, &mut self.copy)
    }
}

type Loop<M, S> = fn(&Pass<M, S>, &mut [u64]) -> Option<usize>;

fn loop_for<M: Counted, S: Slot, const HAS_PEERS: bool>(stencil: &Stencil) -> Loop<M, S> {
    match stencil.strides().len() {
        2 => run::<M, S, 2, HAS_PEERS>,
        3 => run::<M, S, 3, HAS_PEERS>,
        MOST_STRIDES => run::<M, S, MOST_STRIDES, HAS_PEERS>,
        _ => run::<M, S, 1, HAS_PEERS>,
    }
}

/// The second pass, over all of `queue` but the last [`AHEAD`] steps, for a stencil of `N` strides. It stops at an update
/// that meets a pending vertex, and gives its number.
#[inline(never)]
fn run<M: Counted, S: Slot, const N: usize, const HAS_PEERS: bool>(
    pass: &Pass<M, S>,
    queue: &mut [u64],
) -> Option<usize> {
    let (inner, cells, codes, table) =
        (Inner::<N>::of(&pass.counting.stencil), pass.cells, pass.codes, pass.outcomes.table());
    for at in 0..queue.len() - AHEAD {
        let (update, later) =
            (Update(queue[at]), cells.as_ptr().wrapping_add(Update(queue[at + AHEAD]).vertex()));
        prefetch(later);
        for &stride in &inner.strides[..N - 1] {
            prefetch(later.wrapping_add(stride));
            prefetch(later.wrapping_sub(stride));
        }
        // A flag in any of the cells leads beyond the table.
        let code = usize::from(codes[update.offset() as usize]);
        let known = inner
            .read(cells, update.vertex())
            .and_then(|(own, ones)| table.get((4 * ones + own) * CODES + code));
        let value = match known {
            Some(&value @ (0 | 1)) => Value::from(value),
            _ => match pass.resolve(update, code) {
                Ok(value) => value,
                Err(proposal) => {
                    queue[at] = update.with_value(proposal).0;
                    return Some(at);
                }
            },
        };
        cells[update.vertex()].set(Cell::new(value));
        if HAS_PEERS {
            queue[at] = update.with_outcome(value).0;
        }
    }
    None
}

impl<M: Counted, S: Slot> Pass<'_, M, S> {
    /// The outcome of an update at the lattice's edge, or of one that its `code` leaves open. If it meets a pending vertex,
    /// the error is its proposal.
    #[cold]
    #[inline(never)]
    fn resolve(&self, update: Update, code: usize) -> Result<Value, Value> {
        let Self { resolver, counting, outcomes, cells, .. } = *self;
        let (vertex, step, rule) = (update.vertex(), self.window.step(update.offset()), outcomes.rule);
        let proposal = || if rule == Rule::Metropolis { resolver.proposal(vertex, step) } else { 0 };
        let own = cells[vertex].get();
        let halves = counting.halves(cells, vertex).filter(|_| !own.is_pending()).ok_or_else(proposal)?;
        let (case, from) = (2 * halves + usize::from(own.value()), own.value());
        if let value @ (0 | 1) = outcomes.table()[case * CODES + code] {
            return Ok(value.into());
        } else if rule == Rule::Metropolis && proposal() == from {
            return Ok(from);
        }
        let ratio = outcomes.ratio(case);
        let [low, high] =
            [ratio.low, ratio.high].map(|ratio| resolver.decide(rule, vertex, from, 1 - from, ratio, step));
        Ok(if low == high {
            low
        } else {
            resolver.exactly(rule, vertex, step, cells, &mut Scratch::default())
        })
    }
}
