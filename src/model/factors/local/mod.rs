//! A factor graph over blocks, as the engines see it.

mod build;
mod sums;

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicU16;

use sums::Sums;

use crate::error::Result;
use crate::graph::{Graph, prefetch};
use crate::model::exchanging::{Exchanging, before_and_after};
use crate::model::local::{gain, times_beta_if_finite};
use crate::model::tabled::CACHED_ENTRIES;
use crate::model::{
    Bounds, Cell, Cells, Distribution, Fingerprint, FixedPoint, Heat, Kind, Known, LocalModel,
    NeighborBounds, Observables, SoftEnergy, Tabled, Tally, Temperature, Value,
};
use crate::random::below;

/// A value's *score* is the sum of the logarithms of the vertex's factors.
#[derive(Clone, Debug)]
pub struct Factors {
    pub(crate) beta: f64,
    /// What a zero counts for in a score, beside its table's least other entry. It is minus infinity, except on the hot
    /// rungs of tempering.
    pub(crate) zero: f64,
    pub(crate) grid: FixedPoint,
    graph: Graph,
    tables: Arc<Tables>,
    pub(super) sums: Arc<Sums>,
}

#[derive(Debug, Default)]
struct Tables {
    entries: Vec<f64>,
    vertices: Vec<Vertex>,
    uses: Vec<Use>,
    others: Vec<Argument>,
    /// For each argument of each factor, what each of its values adds to the index of an entry. Equal runs are shared.
    offsets: Vec<u32>,
    has_zeros: bool,
    /// Empty in a part of the model.
    listing: Listing,
}

/// The factors in the order in which they were added.
#[derive(Debug, Default)]
struct Listing {
    /// The entries of each factor.
    tables: Vec<Range<u32>>,
    /// The offsets of each argument of each factor.
    arguments: Vec<Range<u32>>,
}

#[derive(Clone, Debug)]
struct Vertex {
    domain: Value,
    uses: Range<usize>,
    /// For each value, the largest `u` that proposes it or a lower one, and the logarithm of its share. Empty if
    /// the proposal is uniform.
    proposal: Box<[(u64, f64)]>,
}

/// A factor as one of its vertices sees it.
#[derive(Clone, Debug)]
struct Use {
    first_entry: u32,
    /// What the first entry would be if each factor had a table of its own.
    listed_entry: u32,
    /// Where the vertex's own offsets start.
    own: usize,
    others: Range<usize>,
    /// Whether this is the vertex that counts it in a tally.
    is_counted: bool,
    /// From its least entry that is not zero to its greatest, in logarithms.
    spread: f64,
    least: f64,
}

#[derive(Clone, Copy, Debug)]
struct Argument {
    vertex: u32,
    offsets: usize,
}

impl Factors {
    /// Whether every factor is a table, so that [`Tabled`] lists them all.
    pub(crate) fn is_tabled(&self) -> bool {
        self.sums.is_empty()
    }

    /// What the logarithm of a sum's factor counts for in a score.
    #[inline(always)]
    fn softened(&self, log: f64) -> f64 {
        if log == f64::NEG_INFINITY { self.zero } else { log }
    }

    /// The factors that `vertex` counts in a tally, each with the index of its entry.
    #[inline(always)]
    fn counted<C: Cells + ?Sized>(&self, vertex: usize, cells: &C) -> impl Iterator<Item = (&Use, usize)> {
        self.uses(vertex).iter().filter(|factor| factor.is_counted).map(move |factor| {
            let own = self.tables.offsets[factor.own + usize::from(cells.at(vertex).value())] as usize;
            (factor, self.index(factor, cells, &mut C::Cell::default()) + own)
        })
    }

    #[inline(always)]
    fn uses(&self, vertex: usize) -> &[Use] {
        &self.tables.uses[self.tables.vertices[vertex].uses.clone()]
    }

    /// The index of the entry for the other vertices' values and an own offset of 0. Adds their flags to `flags`.
    #[inline(always)]
    fn index<C: Cells + ?Sized>(&self, factor: &Use, cells: &C, flags: &mut C::Cell) -> usize {
        self.tables.others[factor.others.clone()].iter().fold(factor.first_entry as usize, |index, other| {
            let cell = cells.at(other.vertex as usize);
            *flags = *flags | cell;
            index + self.tables.offsets[other.offsets + usize::from(cell.value())] as usize
        })
    }

    #[inline(always)]
    fn entry(&self, factor: &Use, index: usize, value: usize) -> f64 {
        let entry = self.tables.entries[index + self.tables.offsets[factor.own + value] as usize];
        if entry == f64::NEG_INFINITY { factor.least + self.zero } else { entry }
    }

    /// Adds to each of `scores` the bounds on the score of its value, factor by factor.
    fn bound_scores(
        &self,
        vertex: usize,
        around: &impl NeighborBounds,
        value_of: impl Fn(usize) -> usize,
        scores: &mut [Bounds],
    ) {
        let (mut indices, mut extended) = (Vec::new(), Vec::new());
        for factor in self.uses(vertex) {
            indices.clear();
            indices.push(factor.first_entry as usize);
            for &Argument { vertex, offsets } in &self.tables.others[factor.others.clone()] {
                let (other, offset) = (vertex as usize, |value: Value| {
                    self.tables.offsets[offsets + usize::from(value)] as usize
                });
                extended.clear();
                let values = around.settled(other).map_or(0..self.domain(other), |value| value..value + 1);
                for value in values.filter(|&value| around.has(other, value) != Known::No) {
                    extended.extend(indices.iter().map(|index| index + offset(value)));
                }
                std::mem::swap(&mut indices, &mut extended);
            }
            for (at, score) in scores.iter_mut().enumerate() {
                let entries = indices.iter().map(|&index| self.entry(factor, index, value_of(at)));
                score.low += entries.clone().fold(f64::INFINITY, f64::min);
                score.high += entries.fold(f64::NEG_INFINITY, f64::max);
            }
        }
        for sum in self.sums.of(vertex) {
            let rest = sum.rest_bounds(around);
            for (at, score) in scores.iter_mut().enumerate() {
                let logs = sum.log_bounds(rest, value_of(at)).map(|log| self.softened(log));
                score.low += logs.low;
                score.high += logs.high;
            }
        }
    }

    /// The log ratio of a move between values with these scores. Two zeros have the ratio 1.
    #[inline(always)]
    fn ratio(&self, vertex: usize, (from, from_score): (Value, f64), (to, to_score): (Value, f64)) -> f64 {
        self.scale(gain(from_score, to_score)) - self.log_prior_ratio(vertex, from, to)
    }
}

impl Distribution for Factors {
    fn name(&self) -> &'static str {
        "factor_graph"
    }

    fn temperature(&self) -> Temperature {
        Temperature::Beta(self.beta)
    }

    fn at_beta(&self, beta: f64) -> Result<Kind> {
        Ok(Self { beta, zero: f64::NEG_INFINITY, ..self.clone() }.into())
    }

    /// Each zero counts as the least other entry of its table.
    fn soft_energy(&self, tally: Tally) -> SoftEnergy {
        SoftEnergy::new(self.grid.energy(tally), tally)
    }

    fn observables(&self, tally: Tally) -> Observables {
        Observables::of_tables(self.grid.energy(tally), tally)
    }

    fn spreads(&self, vertex: usize) -> impl Iterator<Item = f64> {
        self.uses(vertex)
            .iter()
            .map(|factor| factor.spread)
            .chain(self.sums.of(vertex).map(|sum| sum.spread()))
    }

    /// Stored checkpoints know the model by its listing, in which no table is shared.
    fn fingerprint(&self, print: &mut Fingerprint) {
        let Tables { entries, vertices, uses, offsets, others, listing, .. } = &*self.tables;
        let span = |range: &Range<u32>| range.start as usize..range.end as usize;
        print.add(listing.tables.iter().flat_map(|table| &entries[span(table)]).copied());
        print.add(
            listing
                .arguments
                .iter()
                .flat_map(|argument| &offsets[span(argument)])
                .map(|&offset| offset.into()),
        );
        print.add(
            uses.iter()
                .map(|factor| factor.listed_entry.into())
                .chain(others.iter().map(|other| other.vertex.into())),
        );
        print.add(vertices.iter().flat_map(|vertex| &vertex.proposal).map(|&(_, share)| share));
        self.sums.fingerprint(print);
    }

    fn part(&self, held: Range<usize>) -> Result<Self> {
        Ok(Self {
            tables: Arc::new(self.tables_of(&held)),
            graph: self.graph.part(held)?,
            sums: self.sums.clone(),
            ..*self
        })
    }
}

impl Tabled for Factors {
    /// A place among the uses.
    type Term = usize;
    /// The first entry, and where the offsets of each argument start.
    type Likeness = Vec<usize>;

    fn terms(&self, vertex: usize) -> impl Iterator<Item = usize> {
        self.tables.vertices[vertex].uses.clone()
    }

    fn others(&self, term: usize) -> impl Iterator<Item = u32> {
        self.tables.others[self.tables.uses[term].others.clone()].iter().map(|other| other.vertex)
    }

    fn likeness(&self, term: usize) -> Vec<usize> {
        let factor = &self.tables.uses[term];
        let others = self.tables.others[factor.others.clone()].iter().map(|other| other.offsets);
        [factor.first_entry as usize, factor.own].into_iter().chain(others).collect()
    }

    fn row(&self, term: usize, values: &[Value], energies: &mut [f64]) {
        let (Tables { entries, offsets, others, .. }, factor) = (&*self.tables, &self.tables.uses[term]);
        let parts = others[factor.others.clone()].iter().zip(values);
        let index: u32 = parts.map(|(other, &value)| offsets[other.offsets + usize::from(value)]).sum();
        for (energy, own) in energies.iter_mut().zip(&offsets[factor.own..]) {
            *energy = -entries[(factor.first_entry + index + own) as usize];
        }
    }

    fn stored_entries(&self) -> usize {
        self.tables.entries.len()
    }

    fn has_constraints(&self) -> bool {
        self.tables.has_zeros
    }
}

impl LocalModel for Factors {
    type Slot = AtomicU16;

    #[inline(always)]
    fn graph(&self) -> &Graph {
        &self.graph
    }

    #[inline(always)]
    fn domain(&self, vertex: usize) -> Value {
        self.tables.vertices[vertex].domain
    }

    fn set_heat(&mut self, heat: Heat) {
        (self.beta, self.zero) = (heat.beta, -heat.energy_of_penalty());
    }

    #[inline(always)]
    fn propose(&self, vertex: usize, u: u64) -> Value {
        let Vertex { domain, proposal, .. } = &self.tables.vertices[vertex];
        (if proposal.is_empty() {
            below(u, (*domain).into())
        } else {
            proposal.partition_point(|&(last, _)| last < u)
        }) as Value
    }

    #[inline(always)]
    fn log_prior_ratio(&self, vertex: usize, from: Value, to: Value) -> f64 {
        let proposal = &self.tables.vertices[vertex].proposal;
        if proposal.is_empty() { 0.0 } else { proposal[usize::from(to)].1 - proposal[usize::from(from)].1 }
    }

    #[inline(always)]
    fn log_ratio<C: Cells + ?Sized>(&self, vertex: usize, from: Value, to: Value, cells: &C) -> Option<f64> {
        let (mut from_score, mut to_score, mut flags) = (0.0, 0.0, C::Cell::default());
        for factor in self.uses(vertex) {
            let index = self.index(factor, cells, &mut flags);
            from_score += self.entry(factor, index, from.into());
            to_score += self.entry(factor, index, to.into());
        }
        for sum in self.sums.of(vertex) {
            let rest = sum.rest(cells, &mut flags);
            from_score += self.softened(sum.log(rest, from.into()));
            to_score += self.softened(sum.log(rest, to.into()));
        }
        (!flags.is_pending()).then(|| self.ratio(vertex, (from, from_score), (to, to_score)))
    }

    fn log_ratio_bounds(
        &self,
        vertex: usize,
        from: Value,
        to: Value,
        around: &impl NeighborBounds,
    ) -> Bounds {
        let mut scores = [Bounds::default(); 2];
        self.bound_scores(vertex, around, |at| [from, to][at].into(), &mut scores);
        let [before, after] = scores;
        Bounds {
            low: self.ratio(vertex, (from, before.high), (to, after.low)),
            high: self.ratio(vertex, (from, before.low), (to, after.high)),
        }
    }

    #[inline]
    fn scores<C: Cells + ?Sized>(&self, vertex: usize, cells: &C, scores: &mut [f64]) -> bool {
        scores.fill(0.0);
        let mut flags = C::Cell::default();
        for factor in self.uses(vertex) {
            let index = self.index(factor, cells, &mut flags);
            scores
                .iter_mut()
                .enumerate()
                .for_each(|(value, score)| *score += self.entry(factor, index, value));
        }
        for sum in self.sums.of(vertex) {
            let rest = sum.rest(cells, &mut flags);
            scores
                .iter_mut()
                .enumerate()
                .for_each(|(value, score)| *score += self.softened(sum.log(rest, value)));
        }
        !flags.is_pending()
    }

    fn score_bounds(&self, vertex: usize, _from: Value, around: &impl NeighborBounds, scores: &mut [Bounds]) {
        scores.fill(Bounds::default());
        self.bound_scores(vertex, around, |value| value, scores);
    }

    /// A zero stays a zero at beta 0.
    #[inline(always)]
    fn scale(&self, difference: f64) -> f64 {
        times_beta_if_finite(self.beta, difference)
    }

    #[inline(always)]
    fn prefetch_tally<C: Cells + ?Sized>(&self, vertex: usize, cells: &C) {
        if self.tables.entries.len() > CACHED_ENTRIES {
            self.counted(vertex, cells)
                .for_each(|(_, at)| prefetch(self.tables.entries.as_ptr().wrapping_add(at)));
        }
    }

    #[inline]
    fn tally<C: Cells + ?Sized>(&self, vertex: usize, cells: &C) -> Tally {
        let mut tally = Tally::default();
        for (factor, at) in self.counted(vertex, cells) {
            match self.tables.entries[at] {
                f64::NEG_INFINITY => {
                    tally += Tally { energy: -2 * self.grid.fix(factor.least), ones: 0, violations: 2 }
                }
                entry => tally.energy -= 2 * self.grid.fix(entry),
            }
        }
        for sum in self.sums.of(vertex).filter(|sum| sum.is_counted()) {
            match sum.log(sum.rest(cells, &mut C::Cell::default()), cells.at(vertex).value().into()) {
                f64::NEG_INFINITY => tally.violations += 2,
                log => tally.energy -= 2 * self.grid.fix(log),
            }
        }
        tally
    }
}

impl Exchanging for Factors {
    #[inline]
    fn log_ratio_of_exchange(&self, u: usize, v: usize, state: &mut [Value]) -> f64 {
        // A factor of both counts once, among those of `u`.
        let is_counted = |factor: &&Use| {
            self.tables.others[factor.others.clone()].iter().all(|other| other.vertex as usize != u)
        };
        let (before, after) = before_and_after((u, v), state, |state| {
            let score = |vertex: usize| {
                let of_tables = self.uses(vertex).iter().filter(is_counted).fold(0.0, |score, factor| {
                    score + self.entry(factor, self.index(factor, state, &mut 0), state[vertex].into())
                });
                self.sums.of(vertex).filter(|sum| !sum.has_other(u)).fold(of_tables, |score, sum| {
                    score + self.softened(sum.log(sum.rest(state, &mut 0), state[vertex].into()))
                })
            };
            score(u) + score(v)
        });
        self.scale(gain(before, after))
    }
}
