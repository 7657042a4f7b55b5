//! The kernel for any model, rule and schedule: one update at a time, with the rows prefetched.

use std::any::Any;
use std::hint::select_unpredictable;
use std::ops::Range;

use super::{Update, Window};
use crate::chain::{Resolver, Rule, Scratch, Uniform};
use crate::graph::prefetch;
use crate::model::{Cell, Flagged, Heat, LocalModel, Slot, Tally};

/// Three prefetches lead up to an update: of its row's place in the graph, of the row, and of the cells that
/// the row names. Each is this many updates ahead of the next.
const LOOKAHEAD: usize = 12;
/// The steps that follow the last in a queue, so that a loop can look ahead.
pub(super) const PADDING: usize = 3 * LOOKAHEAD;
/// The bytes of state that stay in the second-level cache while rows stream through it.
const CACHED_STATE: usize = 1 << 18;

/// Makes the first pass over a window of steps. Whatever meets a pending vertex is left to the [`Scalar`] inside it.
pub trait StepKernel: Send + Sync {
    /// The model that it updates.
    type Model: LocalModel;

    /// The scalar kernel that holds the queue.
    fn scalar(&self) -> &Scalar<Self::Model>;

    /// The scalar kernel that holds the queue, to resolve or defer an update.
    fn scalar_mut(&mut self) -> &mut Scalar<Self::Model>;

    /// Changes the temperature.
    fn set_heat(&mut self, heat: Heat);

    /// Takes another model with the same edges, if that is of its own type and needs no new tables.
    fn set_model(&mut self, model: &dyn Any) -> bool;

    /// Queues at least those of `steps` that may change their vertex. It takes the vector, and leaves a used one.
    fn queue<S: Slot>(&mut self, cells: &[S], window: &Window, steps: &mut Vec<u64>);

    /// Resolves some of the queued `updates`, up to one whose vertex has an unresolved update before it,
    /// or that has a pending neighbour. Gives its number, if there is one.
    fn run_settled<S: Slot>(&mut self, cells: &[S], window: &Window, updates: Range<usize>) -> Option<usize>;

    /// The share of `vertices` in the tally. No cell is pending.
    fn tally<S: Slot>(&mut self, cells: &[S], vertices: Range<usize>) -> Tally;
}

/// Resolves the updates of a window one by one.
pub struct Scalar<M> {
    pub(crate) resolver: Resolver<M>,
    pub(crate) rule: Rule,
    scratch: Scratch,
    /// Whether other workers read the cells. A pass then leaves them as they are, with every queued vertex pending.
    leaves_cells: bool,
    /// The window's updates that may change their vertex, then padding for the lookahead.
    pub(super) queue: Vec<u64>,
    queued: usize,
    /// The leading bytes of the window's proposals. Eight steps share a word of them, so a shard with many of the
    /// steps computes all at once.
    proposals: Vec<[u8; 8]>,
}

impl<M: LocalModel> Scalar<M> {
    /// A kernel that follows `rule`. With `leaves_cells`, other workers read the same cells.
    pub fn new(model: M, rule: Rule, leaves_cells: bool) -> Self {
        let (resolver, scratch) = (Resolver::new(model), Scratch::default());
        Self { resolver, rule, scratch, leaves_cells, queue: Vec::new(), queued: 0, proposals: Vec::new() }
    }

    /// The queued updates, as [`Update`]s in step order.
    #[inline(always)]
    pub fn queued(&self) -> &[u64] {
        &self.queue[..self.queued]
    }

    /// Marks a queued update as open, and its vertex as pending.
    pub fn defer<S: Slot>(&mut self, cells: &[S], at: usize) {
        let update = Update(self.queue[at]).open_if(true);
        self.queue[at] = update.0;
        if !self.leaves_cells {
            cells[update.vertex()].set(cells[update.vertex()].get() | S::Cell::PENDING);
        }
    }

    /// Queues all of `steps`. It takes the vector, and leaves a used one.
    pub(super) fn queue_all(&mut self, steps: &mut Vec<u64>) {
        std::mem::swap(&mut self.queue, steps);
        let padding = Update::new(self.resolver.model.graph().held().start as u32, 0);
        self.queued = self.queue.len();
        self.queue.resize(self.queued + PADDING, padding.0);
    }

    /// Resolves an update that [`StepKernel::run_settled`] stopped at, if its outcome is the same whatever values the
    /// pending neighbours have. Says whether it is.
    #[inline]
    pub fn run_in_advance<S: Slot>(&mut self, cells: &[S], window: &Window, at: usize) -> bool {
        let (update, writes) = (Update(self.queue[at]), !self.leaves_cells);
        let (vertex, step) = (update.vertex(), window.step(update.offset()));
        let cell = cells[vertex].get();
        if if writes { cell.is_pending() } else { update.is_open() } {
            return false;
        }
        let (values, around) = ((cell.value(), update.value()), Flagged(cells));
        let outcome = self.resolver.in_advance(self.rule, vertex, values, step, &around, &mut self.scratch);
        let Some(outcome) = outcome else { return false };
        self.queue[at] = update.with_value(outcome).0;
        if writes {
            cells[vertex].set(S::Cell::new(outcome));
        }
        true
    }
}

impl<M: LocalModel> StepKernel for Scalar<M> {
    type Model = M;

    fn scalar(&self) -> &Self {
        self
    }

    fn scalar_mut(&mut self) -> &mut Self {
        self
    }

    fn set_heat(&mut self, heat: Heat) {
        self.resolver.model.set_heat(heat);
    }

    fn set_model(&mut self, model: &dyn Any) -> bool {
        model.downcast_ref().map(|model| self.resolver.model.clone_from(model)).is_some()
    }

    /// A step that proposes its vertex's present value is dropped, and its row is never fetched. For spins that is half of them.
    fn queue<S: Slot>(&mut self, cells: &[S], window: &Window, steps: &mut Vec<u64>) {
        self.queue_all(steps);
        let len = self.queued;
        if self.rule == Rule::Metropolis {
            self.proposals.clear();
            if 8 * len > window.positions.len() {
                window.leading_bytes(Uniform::PROPOSAL, &mut self.proposals);
            }
            let bytes = self.proposals.as_flattened().get(window.positions.start as usize % 8..);
            let keep =
                if self.leaves_cells { keep_changes::<M, S, true> } else { keep_changes::<M, S, false> };
            self.queued = keep(&self.resolver, bytes.unwrap_or_default(), cells, window, &mut self.queue);
        } else if self.leaves_cells {
            for step in &mut self.queue[..len] {
                let slot = &cells[Update(*step).vertex()];
                *step = Update(*step).open_if(slot.get().is_pending()).0;
                slot.set(slot.get() | S::Cell::PENDING);
            }
        }
        if let Some(rows) = self.resolver.model.graph().prefetcher() {
            let first =
                self.queue[..self.queued.min(2 * LOOKAHEAD)].iter().map(|&update| Update(update).vertex());
            first.for_each(|vertex| rows.prefetch(vertex, vertex));
        }
    }

    #[inline]
    fn run_settled<S: Slot>(&mut self, cells: &[S], window: &Window, updates: Range<usize>) -> Option<usize> {
        let queue = &mut self.queue[updates.start..updates.end + PADDING];
        let run = if self.leaves_cells { loop_for::<M, S, true> } else { loop_for::<M, S, false> }(self.rule);
        run(&self.resolver, &mut self.scratch, cells, window, queue).map(|at| updates.start + at)
    }

    fn tally<S: Slot>(&mut self, cells: &[S], vertices: Range<usize>) -> Tally {
        let (model, end) = (&self.resolver.model, vertices.end);
        let share = |vertex: usize| {
            if vertex + LOOKAHEAD < end {
                model.prefetch_tally(vertex + LOOKAHEAD, cells);
            }
            model.tally(vertex, cells)
        };
        vertices.map(share).sum()
    }
}

/// Moves the steps of `queue` whose proposal may change their vertex to its front, and gives their number. `leading` has
/// the first byte of each proposal by offset, or nothing.
#[inline(never)]
fn keep_changes<M: LocalModel, S: Slot, const LEAVES_CELLS: bool>(
    resolver: &Resolver<M>,
    leading: &[u8],
    cells: &[S],
    window: &Window,
    queue: &mut [u64],
) -> usize {
    let (flag, mut queued) = (if LEAVES_CELLS { S::Cell::PENDING } else { S::Cell::MARKED }, 0);
    for at in 0..queue.len() - PADDING {
        prefetch(cells.as_ptr().wrapping_add(Update(queue[at + PADDING]).vertex()));
        let update = Update(queue[at]);
        let (step, byte) = (window.step(update.offset()), leading.get(update.offset() as usize).copied());
        let byte = byte.unwrap_or_else(|| step.byte(Uniform::PROPOSAL.byte(0)));
        let (proposal, slot) = (resolver.proposal_from(update.vertex(), byte, step), &cells[update.vertex()]);
        let cell = slot.get();
        // A flagged cell equals no proposal, so every later update of a queued vertex is queued too.
        let may_change = cell != S::Cell::new(proposal);
        slot.set(cell | select_unpredictable(may_change, flag, S::Cell::default()));
        queue[queued] = update.with_value(proposal).open_if(LEAVES_CELLS && cell.is_pending()).0;
        queued += usize::from(may_change);
    }
    queued
}

type Loop<M, S> = fn(&Resolver<M>, &mut Scratch, &[S], &Window, &mut [u64]) -> Option<usize>;

/// A constant rule gives each loop only the code that it needs.
fn loop_for<M: LocalModel, S: Slot, const LEAVES_CELLS: bool>(rule: Rule) -> Loop<M, S> {
    match rule {
        Rule::Metropolis => run_settled::<M, S, { Rule::Metropolis as u8 }, LEAVES_CELLS>,
        Rule::Gibbs => run_settled::<M, S, { Rule::Gibbs as u8 }, LEAVES_CELLS>,
        Rule::Flip => run_settled::<M, S, { Rule::Flip as u8 }, LEAVES_CELLS>,
    }
}

/// The loop of [`StepKernel::run_settled`], over all of `queue` but the lookahead. The compiler reads everything again after
/// an atomic access, except what a function's own shared references point to. So `resolver` is one of those.
#[inline(never)]
fn run_settled<M: LocalModel, S: Slot, const RULE: u8, const LEAVES_CELLS: bool>(
    resolver: &Resolver<M>,
    scratch: &mut Scratch,
    cells: &[S],
    window: &Window,
    queue: &mut [u64],
) -> Option<usize> {
    let (rule, graph) =
        ([Rule::Metropolis, Rule::Gibbs, Rule::Flip][usize::from(RULE)], resolver.model.graph());
    let (is_large, rows) = (LEAVES_CELLS || size_of_val(cells) > CACHED_STATE, graph.prefetcher());
    for at in 0..queue.len() - PADDING {
        let view: &mut [u64; PADDING + 1] = queue[at..].first_chunk_mut().expect("the queue is padded");
        let ahead = |stage: usize| Update(view[stage * LOOKAHEAD]).vertex();
        if let Some(rows) = &rows {
            rows.prefetch(ahead(2), ahead(3));
        }
        if is_large {
            prefetch(cells.as_ptr().wrapping_add(ahead(1)));
            for &other in graph.row(ahead(1)) {
                prefetch(cells.as_ptr().wrapping_add(other as usize));
            }
        }
        let update = Update(view[0]);
        let cell = cells[update.vertex()].get();
        if if LEAVES_CELLS { update.is_open() } else { cell.is_pending() } {
            return Some(at);
        }
        let (values, step) = ((cell.value(), update.value()), window.step(update.offset()));
        let Some(outcome) = resolver.settled(rule, update.vertex(), values, step, cells, scratch) else {
            return Some(at);
        };
        view[0] = update.with_value(outcome).0;
        if !LEAVES_CELLS {
            cells[update.vertex()].set(S::Cell::new(outcome));
        }
    }
    None
}
