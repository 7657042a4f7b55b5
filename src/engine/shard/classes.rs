//! The kernel for one Ising chain under the sweep schedule. No two vertices of a colour class are neighbours, so
//! a row of them is updated at once. Lanes that rounding or a pending ghost leaves open are resolved one by one.

use std::ops::{Index, IndexMut, Range};
use std::sync::{Arc, OnceLock};

use fearless_simd::Level;

use super::agenda::Chunk;
use super::ghosts::{Ghosts, Window};
use super::kernel::{Kernel, Scene};
use super::layout::Layout;
use super::outlook::Possible;
use super::post::{Post, Update};
use crate::chain::{Resolver, Rule, Scratch};
use crate::engine::Contention;
use crate::graph::SweepOrder;
use crate::kernel::stencil::{self, BATCH_ROWS, Stencil, Terms, Workspace, cell_count, place};
use crate::kernel::{Field, Judge, LANES, Quantum, Weight};
use crate::model::{Ising, LocalModel, Tally, Value};

/// One shard's stencils. Every kernel for that shard shares them.
pub struct Stencils<W> {
    model: Ising,
    order: Arc<SweepOrder>,
    quantum: Quantum,
    layout: Arc<Layout>,
    shard: usize,
    update: Stencil<W>,
    tally: OnceLock<TallyStencil>,
}

enum TallyStencil {
    /// In an exact quantum, which is this much on the grid of the energy.
    Bytes(Stencil<i8>, i64),
    OnGrid(Stencil<i64>),
}

impl<W: Field> Stencils<W> {
    /// The stencils of `shard`, with weights rounded to `quantum`.
    pub fn new(
        model: &Ising,
        order: &Arc<SweepOrder>,
        quantum: Quantum,
        layout: &Arc<Layout>,
        shard: usize,
    ) -> Self {
        let (model, order, layout) = (model.clone(), order.clone(), layout.clone());
        let mut this =
            Self { model, order, quantum, layout, shard, update: Stencil::default(), tally: OnceLock::new() };
        this.update = this.build(false, |term| quantum.round(this.model.beta_sign() * term));
        this
    }

    fn build<T: Weight>(&self, once: bool, round: impl Fn(f64) -> i64 + Copy) -> Stencil<T> {
        let (model, order, is_alone) = (&self.model, &*self.order, self.layout.shards() == 1);
        Stencil::new(
            &Terms { model, order, owns: &|vertex| self.layout.owner(vertex) == self.shard, is_alone, once },
            round,
        )
    }

    fn for_tally(&self) -> &TallyStencil {
        let grid = self.model.grid;
        self.tally.get_or_init(|| {
            match self.quantum.narrowed().map(|quantum| (quantum, grid.fix(quantum.size()))) {
                Some((quantum, unit)) if unit > 0 => {
                    TallyStencil::Bytes(self.build(true, |term| quantum.round(term)), unit)
                }
                _ => TallyStencil::OnGrid(self.build(true, |term| grid.fix(term))),
            }
        })
    }
}

/// A state in the order of the sweep, indexed by vertex.
pub struct Placed {
    cells: Vec<u8>,
    /// Skips to the first cell that starts a cache line, so that rows are aligned.
    first: usize,
    order: Arc<SweepOrder>,
}

impl Placed {
    fn places(&self) -> Range<usize> {
        self.first..self.first + self.cells.len() - CACHE_LINE
    }
}

const CACHE_LINE: usize = 64;

impl Index<usize> for Placed {
    type Output = u8;

    #[inline(always)]
    fn index(&self, vertex: usize) -> &u8 {
        &self.cells[self.first + place(self.order.positions[vertex])]
    }
}

impl IndexMut<usize> for Placed {
    #[inline(always)]
    fn index_mut(&mut self, vertex: usize) -> &mut u8 {
        &mut self.cells[self.first + place(self.order.positions[vertex])]
    }
}

/// Resolves a batch of rows at a time. Its layout need list only the updates that a peer must hear of.
pub struct Classes<W> {
    stencils: Arc<Stencils<W>>,
    resolver: Resolver<Ising>,
    rule: Rule,
    level: Level,
    judge: Judge,
    space: Box<Workspace<W>>,
    /// The open chunk's positions, and the position of its offset 0.
    positions: Range<u32>,
    base: u32,
    /// The first batch that is not finished.
    next: usize,
    /// Whether that batch has been through the vector code, so that only its unsure lanes are left.
    is_started: bool,
}

impl<W: Field> Classes<W> {
    /// The kernel of the shard that `stencils` were built for.
    pub fn new(stencils: Arc<Stencils<W>>, rule: Rule) -> Self {
        Self {
            resolver: Resolver::new(stencils.model.clone()),
            judge: W::judge(rule, 2.0 * stencils.model.beta.abs(), stencils.quantum),
            level: stencils.layout.level,
            space: Box::default(),
            stencils,
            rule,
            positions: 0..0,
            base: 0,
            next: 0,
            is_started: false,
        }
    }

    /// The first position of the open chunk that is not resolved.
    fn first_open(&self) -> Option<u32> {
        let batch = self.stencils.update.batches.get(self.next)?;
        if self.is_started {
            let row = (0..BATCH_ROWS).find(|&row| self.space.unsure[row] != 0)?;
            return Some(batch.start() + (LANES * row) as u32 + self.space.unsure[row].trailing_zeros());
        }
        Some(batch.positions.start.max(self.positions.start))
            .filter(|&position| position < self.positions.end)
    }

    /// Resolves the unsure lanes in order. Returns false if one must wait.
    #[inline(never)]
    fn run_unsure(
        &mut self,
        state: &mut Placed,
        scene: &Scene,
        mut has_waited: bool,
        count: &mut Contention,
    ) -> bool {
        while let Some(position) = self.first_open() {
            let (resolver, rule) = (&self.resolver, self.rule);
            let (vertex, now) = (
                state.order.vertices[position as usize] as usize,
                scene.chunk.base_index + position - self.base,
            );
            let possible = Possible { scene, resolver, rule, cells: &*state, now, contested: false.into() };
            let (from, step) = (state[vertex].into(), scene.chunk.key.step(position));
            let Some(value) =
                resolver.by_outlook(rule, vertex, from, step, &possible, &mut Scratch::default())
            else {
                return false;
            };
            count.resolved_in_advance += u64::from(possible.contested.get() && !has_waited);
            (state[vertex], has_waited) = (value as u8, false);
            let row = (position - self.stencils.update.batches[self.next].start()) as usize / LANES;
            self.space.unsure[row] &= self.space.unsure[row] - 1;
        }
        true
    }
}

impl<W: Field> Kernel for Classes<W> {
    type State = Placed;

    fn load(&self, values: &[Value]) -> Placed {
        let (cells, order) = (vec![0; cell_count(values.len()) + CACHE_LINE], self.stencils.order.clone());
        let mut state =
            Placed { first: cells.as_ptr().align_offset(CACHE_LINE).min(CACHE_LINE), cells, order };
        values.iter().enumerate().for_each(|(vertex, &value)| state[vertex] = value as u8);
        state
    }

    #[inline(always)]
    fn value(&self, state: &Placed, vertex: usize) -> Value {
        state[vertex].into()
    }

    /// Each edge is counted twice at its later end. That adds up to the same whole as once at each.
    fn tally(&self, state: &Placed, _: impl Iterator<Item = usize>) -> Tally {
        let cells = &state.cells[state.places()];
        let ((dot, ones), unit) = match self.stencils.for_tally() {
            TallyStencil::Bytes(stencil, unit) => (stencil::tally(self.level, stencil, cells), *unit),
            TallyStencil::OnGrid(stencil) => (stencil::tally(self.level, stencil, cells), 1),
        };
        Tally { energy: -2 * dot * unit, ones, violations: 0 }
    }

    fn set_beta(&mut self, beta: f64) {
        self.resolver.model.set_beta(beta);
        self.judge = W::judge(self.rule, 2.0 * beta, self.stencils.quantum);
    }

    fn open(&mut self, _: &mut Placed, chunk: &Chunk, _: &[u64]) {
        (self.positions, self.base) = (chunk.positions.clone(), chunk.base);
        self.next = self
            .stencils
            .update
            .batches
            .partition_point(|batch| batch.positions.end <= chunk.positions.start);
    }

    /// A window is one batch with ghosts, or a run of batches without. No ghost that it reads is updated within it.
    fn next_window(&mut self) -> Option<(u32, u32)> {
        self.first_open().map(|position| (position - self.base, position - self.base))
    }

    fn catch_up(
        &mut self,
        state: &mut Placed,
        ghosts: &mut Ghosts,
        _: &Chunk,
        window: Window,
        post: &mut impl Post,
    ) {
        ghosts.open_window(window, state, post, |_, _| false, |_, _| {});
    }

    fn resolve(
        &mut self,
        state: &mut Placed,
        scene: &Scene,
        has_waited: bool,
        count: &mut Contention,
    ) -> bool {
        loop {
            let stencil = &self.stencils.update;
            let batch = &stencil.batches[self.next];
            let (has_ghosts, places) = (batch.has_ghosts, state.places());
            if !self.is_started {
                let (work, settings) =
                    ((stencil, batch, &self.positions), (&self.judge, self.rule, scene.chunk.key));
                self.is_started =
                    stencil::update(self.level, work, settings, &mut state.cells[places], &mut self.space);
            }
            if self.is_started && !self.run_unsure(state, scene, has_waited, count) {
                return false;
            }
            (self.next, self.is_started) = (self.next + 1, false);
            if has_ghosts || self.first_open().is_none() || self.stencils.update.batches[self.next].has_ghosts
            {
                return true;
            }
        }
    }

    fn resolved_before(&self) -> u32 {
        self.first_open().map_or(u32::MAX, |position| position - self.base)
    }

    #[inline(always)]
    fn outcome(&self, state: &Placed, update: Update) -> Value {
        state.cells[state.first + place(self.base + update.offset())].into()
    }
}
