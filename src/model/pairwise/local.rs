//! A pairwise model as the engines see it.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicU16;

use super::{Arrays, Edge, End, Extremes, Pairwise, places};
use crate::error::Result;
use crate::graph::{Graph, prefetch};
use crate::model::exchanging::{Exchanging, before_and_after};
use crate::model::local::{gain, times_beta_if_finite};
use crate::model::tabled::CACHED_ENTRIES;
use crate::model::{
    Bounds, Cell, Cells, Distribution, Fingerprint, Heat, Kind, Known, LocalModel, NeighborBounds,
    Observables, Pick, SoftEnergy, Tabled, Tally, Temperature, Value,
};

/// A value's *score* is minus its unary energy, less its energy on each edge in the order in which those were listed.
#[derive(Clone, Debug)]
pub struct Energies {
    pub(super) arrays: Arc<Arrays>,
    graph: Graph,
    pub(super) beta: f64,
    /// What a forbidden unary energy, and a forbidden entry of a table, count for. Both are infinite, except on the hot
    /// rungs of tempering and while polishing. No allowed entry is greater.
    unary_cap: f64,
    table_cap: f64,
}

/// The lesser of two numbers, neither of which is NaN. Unlike `f64::min` it is one instruction.
#[inline(always)]
fn capped(energy: f64, cap: f64) -> f64 {
    if energy < cap { energy } else { cap }
}

impl Energies {
    pub(super) fn new(arrays: Arc<Arrays>, beta: f64) -> Self {
        Self {
            graph: arrays.graph.clone(),
            arrays,
            beta: beta + 0.0,
            unary_cap: f64::INFINITY,
            table_cap: f64::INFINITY,
        }
    }

    /// The arrays that it was built from.
    pub(crate) fn arrays(&self) -> Pairwise {
        Pairwise(self.arrays.clone())
    }

    /// The edges in the order in which they were listed.
    pub(crate) fn edges(&self) -> &[Edge] {
        &self.arrays.edges
    }

    /// Where the ends of each vertex start among all, and the places there of the two ends of each edge.
    pub(crate) fn places(&self) -> (&[u32], impl Iterator<Item = [u32; 2]>) {
        (&self.arrays.starts, places(&self.arrays.edges, &self.arrays.starts))
    }

    /// The energy of `vertex` at `value`.
    #[inline(always)]
    pub(crate) fn of_vertex(&self, vertex: usize, value: Value) -> f64 {
        capped(self.arrays.unary[vertex * self.arrays.values + usize::from(value)], self.unary_cap)
    }

    /// The energy of `edge` with its ends at `first` and `second`.
    #[inline(always)]
    pub(crate) fn of_edge(&self, edge: Edge, first: Value, second: Value) -> f64 {
        self.of_end(End { other: edge.second, side: 2 * edge.table }, first, second)
    }

    #[inline(always)]
    fn of_end(&self, end: End, own: Value, other: Value) -> f64 {
        capped(self.arrays.entry(end, own, other), self.table_cap)
    }

    /// Calls `each` with an item of `items` for every value of the vertex at `end`, and with the edge's entry for that value.
    #[inline(always)]
    fn along<T>(&self, end: End, other: Value, items: &mut [T], each: impl Fn(&mut T, f64)) {
        let (table, q, other) = (self.arrays.table(end.side / 2), self.arrays.values, usize::from(other));
        if end.is_second() {
            items.iter_mut().zip(&table[other * q..]).for_each(|(item, &entry)| each(item, entry));
        } else {
            items.iter_mut().enumerate().for_each(|(own, item)| each(item, table[own * q + other]));
        }
    }

    /// Calls `each` with the unary energy of `vertex` and that of each edge whose first end it is, and with whether that is
    /// forbidden. A forbidden entry counts as the greatest finite one of its array.
    #[inline(always)]
    fn for_each_term<C: Cells + ?Sized>(&self, vertex: usize, cells: &C, mut each: impl FnMut(f64, bool)) {
        let (arrays, own) = (&*self.arrays, cells.at(vertex).value());
        let mut add = |energy: f64, ceiling: f64| each(capped(energy, ceiling), energy > ceiling);
        add(arrays.unary[vertex * arrays.values + usize::from(own)], arrays.unary_range.most);
        for &end in arrays.ends(vertex).iter().filter(|end| !end.is_second()) {
            add(arrays.entry(end, own, cells.at(end.other as usize).value()), arrays.table_ceiling);
        }
    }

    fn energy(&self, tally: Tally) -> f64 {
        self.arrays.grid.map_or_else(|| tally.whole_energy(), |grid| grid.energy(tally))
    }

    /// Writes the bounds on the score of `value_of(at)` at each place `at` of `scores`.
    fn bound_scores(
        &self,
        vertex: usize,
        around: &impl NeighborBounds,
        value_of: impl Fn(usize) -> Value,
        scores: &mut [Bounds],
    ) {
        scores
            .iter_mut()
            .enumerate()
            .for_each(|(at, score)| *score = Bounds::exactly(-self.of_vertex(vertex, value_of(at))));
        let mut possible = Vec::new();
        for &end in self.arrays.ends(vertex) {
            let other = end.other as usize;
            let values = around.settled(other).map_or(0..self.domain(other), |value| value..value + 1);
            possible.clear();
            possible.extend(values.filter(|&value| around.has(other, value) != Known::No));
            for (at, score) in scores.iter_mut().enumerate() {
                let energies = possible.iter().map(|&value| self.of_end(end, value_of(at), value));
                score.low -= energies.clone().fold(f64::NEG_INFINITY, f64::max);
                score.high -= energies.fold(f64::INFINITY, f64::min);
            }
        }
    }
}

impl LocalModel for Energies {
    type Slot = AtomicU16;

    const PICK: Pick = Pick::Inversion;

    #[inline(always)]
    fn graph(&self) -> &Graph {
        &self.graph
    }

    #[inline(always)]
    fn domain(&self, _vertex: usize) -> Value {
        self.arrays.values as Value
    }

    fn set_heat(&mut self, heat: Heat) {
        self.beta = heat.beta;
        self.unary_cap = self.arrays.unary_range.most + heat.energy_of_penalty();
        self.table_cap = self.arrays.table_ceiling + heat.energy_of_penalty();
    }

    #[inline(always)]
    fn log_ratio<C: Cells + ?Sized>(&self, vertex: usize, from: Value, to: Value, cells: &C) -> Option<f64> {
        let (mut before, mut after) = (-self.of_vertex(vertex, from), -self.of_vertex(vertex, to));
        let mut flags = C::Cell::default();
        for &end in self.arrays.ends(vertex) {
            let cell = cells.at(end.other as usize);
            before -= self.of_end(end, from, cell.value());
            after -= self.of_end(end, to, cell.value());
            flags = flags | cell;
        }
        (!flags.is_pending()).then(|| self.scale(gain(before, after)))
    }

    fn log_ratio_bounds(
        &self,
        vertex: usize,
        from: Value,
        to: Value,
        around: &impl NeighborBounds,
    ) -> Bounds {
        let mut scores = [Bounds::default(); 2];
        self.bound_scores(vertex, around, |at| [from, to][at], &mut scores);
        let [before, after] = scores;
        Bounds {
            low: self.scale(gain(before.high, after.low)),
            high: self.scale(gain(before.low, after.high)),
        }
    }

    #[inline]
    fn scores<C: Cells + ?Sized>(&self, vertex: usize, cells: &C, scores: &mut [f64]) -> bool {
        let (mut flags, cap) = (C::Cell::default(), self.table_cap);
        scores
            .iter_mut()
            .zip(self.arrays.unary(vertex))
            .for_each(|(score, &energy)| *score = -capped(energy, self.unary_cap));
        for &end in self.arrays.ends(vertex) {
            let cell = cells.at(end.other as usize);
            self.along(end, cell.value(), scores, |score, entry| *score -= capped(entry, cap));
            flags = flags | cell;
        }
        !flags.is_pending()
    }

    fn score_bounds(&self, vertex: usize, _from: Value, around: &impl NeighborBounds, scores: &mut [Bounds]) {
        self.bound_scores(vertex, around, |value| value as Value, scores);
    }

    #[inline(always)]
    fn scale(&self, difference: f64) -> f64 {
        times_beta_if_finite(self.beta, difference)
    }

    #[inline(always)]
    fn prefetch_tally<C: Cells + ?Sized>(&self, vertex: usize, cells: &C) {
        let (arrays, own) = (&*self.arrays, cells.at(vertex).value());
        prefetch(arrays.unary.as_ptr().wrapping_add(vertex * arrays.values + usize::from(own)));
        if arrays.tables.len() > CACHED_ENTRIES {
            for &end in arrays.ends(vertex).iter().filter(|end| !end.is_second()) {
                prefetch(arrays.tables.as_ptr().wrapping_add(arrays.index(
                    end,
                    own,
                    cells.at(end.other as usize).value(),
                )));
            }
        }
    }

    #[inline(always)]
    fn tally<C: Cells + ?Sized>(&self, vertex: usize, cells: &C) -> Tally {
        let (grid, mut tally) = (self.arrays.grid, Tally::default());
        self.for_each_term(vertex, cells, |energy, is_forbidden| {
            tally.energy += grid.map_or(0, |grid| 2 * grid.fix(energy));
            tally.violations += 2 * i64::from(is_forbidden);
        });
        tally
    }

    fn tallies_whole_states(&self) -> bool {
        self.arrays.grid.is_none()
    }

    fn complete(&self, tally: Tally, state: &[Value]) -> Tally {
        if !self.tallies_whole_states() {
            return tally;
        }
        let mut sum = 0.0;
        (0..state.len()).for_each(|vertex| self.for_each_term(vertex, state, |energy, _| sum += energy));
        tally.with_whole_energy(sum)
    }
}

impl Distribution for Energies {
    fn name(&self) -> &'static str {
        "pairwise"
    }

    fn temperature(&self) -> Temperature {
        Temperature::Beta(self.beta)
    }

    fn at_beta(&self, beta: f64) -> Result<Kind> {
        Ok(Self::new(self.arrays.clone(), beta).into())
    }

    fn soft_energy(&self, tally: Tally) -> SoftEnergy {
        SoftEnergy::new(self.energy(tally), tally)
    }

    fn observables(&self, tally: Tally) -> Observables {
        Observables::of_tables(self.energy(tally), tally)
    }

    fn spreads(&self, vertex: usize) -> impl Iterator<Item = f64> {
        let of_edges = self
            .arrays
            .ends(vertex)
            .iter()
            .map(|end| self.arrays.table_ranges[end.side as usize / 2].spread());
        of_edges.chain([Extremes::of(self.arrays.unary(vertex)).spread()])
    }

    fn fingerprint(&self, print: &mut Fingerprint) {
        let Arrays { unary, tables, edges, .. } = &*self.arrays;
        print.add(unary.iter().chain(tables).copied());
        print.add(edges.iter().flat_map(|edge| [edge.first, edge.second, edge.table]).map(f64::from));
    }

    /// The arrays stay whole.
    fn part(&self, held: Range<usize>) -> Result<Self> {
        Ok(Self { graph: self.graph.part(held)?, ..self.clone() })
    }
}

/// The unary energies of a vertex, or one of its edges.
#[derive(Clone, Copy)]
pub enum Term {
    Unary(usize),
    Edge(End),
}

impl Tabled for Energies {
    type Term = Term;
    type Likeness = Option<u32>;

    fn terms(&self, vertex: usize) -> impl Iterator<Item = Term> {
        self.arrays.ends(vertex).iter().copied().map(Term::Edge).chain([Term::Unary(vertex)])
    }

    fn others(&self, term: Term) -> impl Iterator<Item = u32> {
        if let Term::Edge(end) = term { Some(end.other) } else { None }.into_iter()
    }

    fn likeness(&self, term: Term) -> Option<u32> {
        if let Term::Edge(end) = term { Some(end.side) } else { None }
    }

    fn row(&self, term: Term, values: &[Value], energies: &mut [f64]) {
        match term {
            Term::Unary(vertex) => energies.copy_from_slice(self.arrays.unary(vertex)),
            Term::Edge(end) => self.along(end, values[0], energies, |energy, entry| *energy = entry),
        }
    }

    fn stored_entries(&self) -> usize {
        self.arrays.tables.len()
    }

    fn has_constraints(&self) -> bool {
        self.arrays.unary_range.forbids || self.has_ties()
    }
}

impl Exchanging for Energies {
    #[inline]
    fn log_ratio_of_exchange(&self, u: usize, v: usize, state: &mut [Value]) -> f64 {
        let (before, after) = before_and_after((u, v), state, |state| {
            // An edge between the two counts once, among those of `u`.
            let score = |vertex: usize| {
                let ends = self.arrays.ends(vertex).iter().filter(|end| end.other as usize != u);
                ends.fold(-self.of_vertex(vertex, state[vertex]), |score, &end| {
                    score - self.of_end(end, state[vertex], state[end.other as usize])
                })
            };
            score(u) + score(v)
        });
        self.scale(gain(before, after))
    }
}
