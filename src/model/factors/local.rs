//! A factor graph over blocks, as the engines see it.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicU16;

use foldhash::HashMap;

use super::{Blocks, FactorGraph, extremes, graph_of};
use crate::error::{Error, Result};
use crate::graph::Graph;
use crate::model::fingerprint::Fingerprint;
use crate::model::local::times_beta;
use crate::model::{Bounds, Cell, Cells, FixedPoint, Heat, Known, LocalModel, NeighborBounds, Tally, Value};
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
}

#[derive(Debug, Default)]
struct Tables {
    entries: Vec<f64>,
    vertices: Vec<Vertex>,
    uses: Vec<Use>,
    others: Vec<Argument>,
    /// For each argument of each factor, what each of its values adds to the index of an entry.
    offsets: Vec<u32>,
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
    /// The model, and the energy of the factors that the evidence fixes.
    pub(super) fn new(source: &FactorGraph, blocks: &Blocks, beta: f64) -> Result<(Self, f64)> {
        let (n, mut tables) =
            (source.variables(), Tables { entries: source.entries.to_vec(), ..Tables::default() });
        let (mut uses, mut scopes, mut constant, mut magnitudes) =
            (vec![Vec::new(); n], Vec::new(), 0.0, 0.0);
        for factor in &source.factors {
            let ((fixed, free), table) = (blocks.offsets(&factor.scope), source.table(factor));
            if free.is_empty() {
                constant -= table[fixed];
                if constant.is_infinite() {
                    return Err(Error::Infeasible(
                        "the evidence and the zeros of the tables allow no state".into(),
                    ));
                }
                continue;
            }
            let (least, most) = extremes(table);
            magnitudes += least.abs().max(most.abs());
            let mut arguments = Vec::new();
            for (vertex, offsets) in &free {
                arguments.push(Argument { vertex: *vertex as u32, offsets: tables.offsets.len() });
                tables.offsets.extend(offsets.iter().map(|&offset| offset as u32));
            }
            for (at, own) in arguments.iter().enumerate() {
                let (first_entry, start) = ((factor.table.start + fixed) as u32, tables.others.len());
                tables.others.extend(arguments[..at].iter().chain(&arguments[at + 1..]));
                let others = start..tables.others.len();
                uses[own.vertex as usize].push(Use {
                    first_entry,
                    own: own.offsets,
                    others,
                    is_counted: at == 0,
                    least,
                    spread: most - least,
                });
            }
            scopes.push(free.into_iter().map(|(vertex, _)| vertex).collect());
        }
        for (block, uses) in blocks.blocks.iter().zip(uses) {
            let start = tables.uses.len();
            tables.uses.extend(uses);
            let weight = |row: &[Value]| {
                let shares =
                    block.members.iter().zip(row).filter_map(|(member, &value)| {
                        Some(source.proposals.get(member)?[usize::from(value)])
                    });
                shares.map(libm::log).sum()
            };
            let is_uniform = block.members.iter().all(|member| !source.proposals.contains_key(member));
            let proposal =
                if is_uniform { Box::default() } else { proposal(block.rows().map(weight).collect()) };
            tables.vertices.push(Vertex {
                domain: block.len() as Value,
                uses: start..tables.uses.len(),
                proposal,
            });
        }
        let (graph, grid) = (graph_of(n, scopes.into_iter())?, FixedPoint::for_sum(magnitudes));
        Ok((Self { beta, zero: f64::NEG_INFINITY, grid, graph, tables: Arc::new(tables) }, constant))
    }

    /// With only the rows and the factors of the vertices `held`.
    pub(crate) fn part(&self, held: Range<usize>) -> Result<Self> {
        let (whole, mut part) = (&*self.tables, Tables::default());
        let (mut moved_entries, mut moved_offsets) = (HashMap::default(), HashMap::default());
        for (vertex, listed) in whole.vertices.iter().enumerate() {
            let first_use = part.uses.len();
            for factor in self.uses(vertex).iter().filter(|_| held.contains(&vertex)) {
                let (first_other, mut last_entry) = (part.others.len(), factor.first_entry as usize);
                let mut keep = |vertex: usize, start: usize| {
                    let offsets = &whole.offsets[start..][..self.domain(vertex).into()];
                    last_entry += offsets.iter().max().map_or(0, |&most| most as usize);
                    *moved_offsets.entry(start).or_insert_with(|| append(&mut part.offsets, offsets))
                };
                let own = keep(vertex, factor.own);
                let moved = |&Argument { vertex, offsets }| Argument {
                    vertex,
                    offsets: keep(vertex as usize, offsets),
                };
                part.others.extend(whole.others[factor.others.clone()].iter().map(moved));
                let entries = &whole.entries[factor.first_entry as usize..=last_entry];
                let first_entry = *moved_entries
                    .entry(factor.first_entry)
                    .or_insert_with(|| append(&mut part.entries, entries) as u32);
                part.uses.push(Use { first_entry, own, others: first_other..part.others.len(), ..*factor });
            }
            part.vertices.push(Vertex { uses: first_use..part.uses.len(), ..listed.clone() });
        }
        Ok(Self { graph: self.graph.part(held)?, tables: Arc::new(part), ..*self })
    }

    pub(crate) fn fingerprint(&self, print: &mut Fingerprint) {
        let Tables { entries, vertices, uses, offsets, others } = &*self.tables;
        print.add(entries.iter().copied().chain(offsets.iter().map(|&offset| offset.into())));
        print.add(
            uses.iter()
                .map(|factor| factor.first_entry.into())
                .chain(others.iter().map(|other| other.vertex.into())),
        );
        print.add(vertices.iter().flat_map(|vertex| &vertex.proposal).map(|&(_, share)| share));
    }

    /// How far each factor of `vertex` can move the energy.
    pub(crate) fn spreads(&self, vertex: usize) -> impl Iterator<Item = f64> {
        self.uses(vertex).iter().map(|factor| factor.spread)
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
    }

    /// The log ratio of a move between values with these scores. Two zeros have the ratio 1.
    #[inline(always)]
    fn ratio(&self, vertex: usize, (from, from_score): (Value, f64), (to, to_score): (Value, f64)) -> f64 {
        let difference = if from_score == to_score { 0.0 } else { to_score - from_score };
        self.scale(difference) - self.log_prior_ratio(vertex, from, to)
    }
}

/// Gives where `more` now starts in `items`.
fn append<T: Clone>(items: &mut Vec<T>, more: &[T]) -> usize {
    items.extend_from_slice(more);
    items.len() - more.len()
}

/// The table of a proposal with these log weights. Every value keeps a share that 64 bits resolve well.
fn proposal(log_weights: Vec<f64>) -> Box<[(u64, f64)]> {
    let most = log_weights.iter().copied().fold(f64::MIN, f64::max);
    let weights = log_weights.iter().map(|weight| libm::exp(weight - most).max(1e-12));
    let (total, mut sum) = (weights.clone().sum::<f64>(), 0.0);
    let bound = |weight: f64| {
        sum += weight;
        (libm::ldexp(sum / total, 64) as u64, libm::log(weight / total))
    };
    weights.map(bound).collect()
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

    fn set_heat(&mut self, Heat { beta, penalty }: Heat) {
        (self.beta, self.zero) =
            (beta, if penalty == 0.0 || penalty.is_infinite() { -penalty } else { -penalty / beta });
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
        !flags.is_pending()
    }

    fn score_bounds(&self, vertex: usize, _from: Value, around: &impl NeighborBounds, scores: &mut [Bounds]) {
        scores.fill(Bounds::default());
        self.bound_scores(vertex, around, |value| value, scores);
    }

    /// A zero stays a zero at beta 0.
    #[inline(always)]
    fn scale(&self, difference: f64) -> f64 {
        if difference.is_finite() { times_beta(self.beta, difference) } else { difference }
    }

    #[inline]
    fn tally<C: Cells + ?Sized>(&self, vertex: usize, cells: &C) -> Tally {
        let mut tally = Tally::default();
        for factor in self.uses(vertex).iter().filter(|factor| factor.is_counted) {
            let own = self.tables.offsets[factor.own + usize::from(cells.at(vertex).value())] as usize;
            match self.tables.entries[self.index(factor, cells, &mut C::Cell::default()) + own] {
                f64::NEG_INFINITY => {
                    tally += Tally { energy: -2 * self.grid.fix(factor.least), ones: 0, violations: 2 }
                }
                entry => tally.energy -= 2 * self.grid.fix(entry),
            }
        }
        tally
    }
}
