//! A user's model, as the engines see it.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicU16;

use super::{CustomModel, Possible};
use crate::error::{Result, require};
use crate::graph::Graph;
use crate::model::exchanging::Exchanging;
use crate::model::local::times_beta_if_finite;
use crate::model::{
    Bounds, Cell, Cells, Distribution, Fingerprint, Heat, Kind, Known, LocalModel, MAX_DOMAIN, Model,
    NeighborBounds, Observables, SoftEnergy, Tally, Temperature, Value,
};

/// Without bounds, an update is resolved in advance if its neighbours have at most this many possible states.
const MOST_TRIED: usize = 32;
/// The values of up to this many neighbours are gathered on the stack.
const FEW_NEIGHBORS: usize = 32;
/// The library cannot see all of a custom model, so it looks at this many arbitrary states.
const SAMPLES: usize = 8;
/// A vertex's spread is taken as this many times the largest change of energy in those states.
const HEADROOM: f64 = 1024.0;
const UNBOUNDED: Bounds = Bounds { low: f64::NEG_INFINITY, high: f64::INFINITY };

#[derive(Clone)]
pub struct Custom {
    pub(crate) model: Arc<dyn CustomModel>,
    graph: Graph,
    domains: Arc<[Value]>,
    has_scores: bool,
    has_energy: bool,
    /// The names of the model's own observables.
    pub(crate) observed: Arc<[&'static str]>,
    beta: f64,
    /// Whether every state weighs the same, even one that the model rules out, as on the hottest rung of a ladder.
    is_uniform: bool,
}

impl Model {
    /// The model that a user's type describes.
    pub fn custom(model: impl CustomModel) -> Result<Self> {
        let graph = model.graph().clone();
        let domain = |variable| {
            let domain = model.domain(variable);
            require!(
                (1..=MAX_DOMAIN).contains(&domain),
                "variable {variable} has {domain} values: it must have 1 to {MAX_DOMAIN}"
            );
            Ok(domain as Value)
        };
        let domains: Arc<[Value]> = (0..graph.vertex_count()).map(domain).collect::<Result<_>>()?;
        let (zeros, mut own) = (vec![0; domains.len()], Vec::new());
        let neighbors = &zeros[..graph.neighbors(0).len()];
        let has_scores = model.scores(0, neighbors, &mut vec![0.0; domains[0].into()]);
        let has_energy = model.energy(&zeros).is_some();
        model.observe(&zeros, &mut own);
        let observed: Arc<[&str]> = own.into_iter().map(|(name, _)| name).collect();
        for (at, name) in observed.iter().enumerate() {
            require!(
                !observed[..at].contains(name) && !Observables::NAMES.contains(name),
                "there is already an observable `{name}`: give the model's own another name"
            );
        }
        let model = Arc::new(model);
        let custom =
            Custom { model, graph, domains, has_scores, has_energy, observed, beta: 1.0, is_uniform: false };
        Ok(Self { kind: custom.into(), view: None })
    }

    /// The user's model, if it has observables of its own.
    pub(crate) fn observer(&self) -> Option<Arc<dyn CustomModel>> {
        let Kind::Custom(custom) = &self.kind else { return None };
        (!custom.observed.is_empty()).then(|| custom.model.clone())
    }
}

impl Custom {
    #[inline(always)]
    fn ratio(&self, vertex: usize, from: Value, to: Value, neighbors: &[Value]) -> f64 {
        self.model.log_ratio(vertex, from, to, neighbors).max(f64::NEG_INFINITY)
    }

    /// Writes the score of each value, before beta multiplies it.
    fn fill_scores(&self, vertex: usize, from: Value, neighbors: &[Value], scores: &mut [f64]) {
        if self.is_uniform {
            scores.fill(0.0);
        } else if self.has_scores {
            self.model.scores(vertex, neighbors, scores);
            scores.iter_mut().for_each(|score| *score = score.max(f64::NEG_INFINITY));
        } else {
            for (score, to) in scores.iter_mut().zip(0..) {
                *score = if to == from { 0.0 } else { self.ratio(vertex, from, to, neighbors) };
            }
        }
    }

    /// A log ratio of the user's at the present temperature.
    #[inline(always)]
    fn heated(&self, ratio: f64) -> f64 {
        if self.is_uniform { 0.0 } else { self.scale(ratio) }
    }

    /// The value of `vertex` in arbitrary state number `sample`.
    fn arbitrary(&self, sample: usize, vertex: usize) -> Value {
        let scattered =
            ((vertex * SAMPLES + sample) as u64).wrapping_pow(2).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        self.propose(vertex, scattered)
    }

    /// Calls `read` with the neighbours' values, unless one is pending.
    #[inline(always)]
    fn with_neighbors<C: Cells + ?Sized, T>(
        &self,
        vertex: usize,
        cells: &C,
        read: impl FnOnce(&[Value]) -> T,
    ) -> Option<T> {
        let (row, mut few, mut many, mut flags) =
            (self.graph.row(vertex), [0; FEW_NEIGHBORS], Vec::new(), C::Cell::default());
        let values = few.get_mut(..row.len()).unwrap_or_else(|| {
            many.resize(row.len(), 0);
            &mut many
        });
        for (value, &other) in values.iter_mut().zip(row) {
            (*value, flags) = (cells.at(other as usize).value(), flags | cells.at(other as usize));
        }
        (!flags.is_pending()).then(|| read(values))
    }

    fn possible(&self, vertex: usize, around: &impl NeighborBounds) -> Vec<Possible> {
        let possible = |(other, _): (usize, f64)| {
            let values = around.settled(other).map_or(0..self.domains[other], |value| value..value + 1);
            Possible::new(values.filter(|&value| around.has(other, value) != Known::No))
        };
        self.graph.neighbors(vertex).map(possible).collect()
    }

    fn bounds(&self, vertex: usize, from: Value, to: Value, neighbors: &[Possible]) -> Bounds {
        let is_open = neighbors.iter().any(|possible| possible.len() > 1);
        let given = is_open.then(|| self.model.log_ratio_bounds(vertex, from, to, neighbors)).flatten();
        if let Some((low, high)) = given.filter(|(low, high)| low <= high) {
            return Bounds { low, high };
        }
        let mut bounds = [UNBOUNDED];
        try_states(neighbors, &mut bounds, |values, ratio| ratio[0] = self.ratio(vertex, from, to, values));
        bounds[0]
    }
}

/// Bounds the numbers that `compute` writes by trying every possible state of the `neighbors`, unless those are too many.
fn try_states(neighbors: &[Possible], bounds: &mut [Bounds], compute: impl Fn(&[Value], &mut [f64])) {
    let states = neighbors.iter().fold(1usize, |states, possible| states.saturating_mul(possible.len()));
    if states > MOST_TRIED {
        return bounds.fill(UNBOUNDED);
    }
    bounds.fill(Bounds { low: f64::INFINITY, high: f64::NEG_INFINITY });
    let (mut values, mut numbers) = (vec![0; neighbors.len()], vec![0.0; bounds.len()]);
    for mut state in 0..states {
        for (value, possible) in values.iter_mut().zip(neighbors) {
            (*value, state) =
                (possible.values().nth(state % possible.len()).unwrap_or(0), state / possible.len());
        }
        compute(&values, &mut numbers);
        for (bounds, &number) in bounds.iter_mut().zip(&numbers) {
            *bounds = Bounds { low: bounds.low.min(number), high: bounds.high.max(number) };
        }
    }
}

impl Distribution for Custom {
    fn name(&self) -> &'static str {
        "custom"
    }

    fn temperature(&self) -> Temperature {
        if self.has_energy { Temperature::Beta(self.beta) } else { Temperature::Absent }
    }

    fn at_beta(&self, beta: f64) -> Result<Kind> {
        Ok(Self { beta, ..self.clone() }.into())
    }

    /// The library cannot count the model's constraints, so they are hard on every rung but the hottest.
    fn soft_energy(&self, tally: Tally) -> SoftEnergy {
        match tally.broken() {
            0 => SoftEnergy { energy: tally.whole_energy(), broken: 0.0 },
            _ => SoftEnergy { energy: 0.0, broken: f64::INFINITY },
        }
    }

    fn observables(&self, tally: Tally) -> Observables {
        Observables {
            energy: self.has_energy.then(|| tally.whole_energy()),
            first_value: Some(tally.ones as f64 / self.domains.len() as f64),
            violations: tally.broken(),
            ..Observables::default()
        }
    }

    /// This is an estimate. It serves only to tell the cost of a change from rounding.
    fn spreads(&self, vertex: usize) -> impl Iterator<Item = f64> {
        let mut scores = vec![0.0; self.domains[vertex].into()];
        let largest = |sample: usize| {
            let neighbors =
                Vec::from_iter(self.graph.neighbors(vertex).map(|(other, _)| self.arbitrary(sample, other)));
            self.fill_scores(vertex, self.arbitrary(sample, vertex), &neighbors, &mut scores);
            scores.iter().map(|score| score.abs()).filter(|size| size.is_finite()).fold(0.0, f64::max)
        };
        std::iter::once(HEADROOM * (0..SAMPLES).map(largest).fold(0.0, f64::max))
    }

    fn fingerprint(&self, print: &mut Fingerprint) {
        let state =
            |sample| Vec::from_iter((0..self.domains.len()).map(|vertex| self.arbitrary(sample, vertex)));
        print.add(
            (0..SAMPLES).filter(|_| self.has_energy).filter_map(|sample| self.model.energy(&state(sample))),
        );
    }

    fn part(&self, held: Range<usize>) -> Result<Self> {
        Ok(Self { graph: self.graph.part(held)?, ..self.clone() })
    }
}

impl LocalModel for Custom {
    type Slot = AtomicU16;

    #[inline(always)]
    fn graph(&self) -> &Graph {
        &self.graph
    }

    #[inline(always)]
    fn domain(&self, vertex: usize) -> Value {
        self.domains[vertex]
    }

    fn set_heat(&mut self, heat: Heat) {
        (self.beta, self.is_uniform) = (heat.beta, heat.penalty == 0.0);
    }

    #[inline(always)]
    fn scale(&self, difference: f64) -> f64 {
        times_beta_if_finite(self.beta, difference)
    }

    fn tallies_whole_states(&self) -> bool {
        self.has_energy
    }

    fn complete(&self, tally: Tally, state: &[Value]) -> Tally {
        let Some(energy) = self.has_energy.then(|| self.model.energy(state)).flatten() else { return tally };
        let energy = energy.min(f64::INFINITY);
        let violations = tally.violations.max(2 * i64::from(energy == f64::INFINITY));
        Tally { violations, ..tally }.with_whole_energy(energy)
    }

    #[inline(always)]
    fn log_ratio<C: Cells + ?Sized>(&self, vertex: usize, from: Value, to: Value, cells: &C) -> Option<f64> {
        self.with_neighbors(vertex, cells, |neighbors| self.heated(self.ratio(vertex, from, to, neighbors)))
    }

    fn log_ratio_bounds(
        &self,
        vertex: usize,
        from: Value,
        to: Value,
        around: &impl NeighborBounds,
    ) -> Bounds {
        self.bounds(vertex, from, to, &self.possible(vertex, around)).map(|ratio| self.heated(ratio))
    }

    fn scores<C: Cells + ?Sized>(&self, vertex: usize, cells: &C, scores: &mut [f64]) -> bool {
        let from = cells.at(vertex).value();
        self.with_neighbors(vertex, cells, |neighbors| self.fill_scores(vertex, from, neighbors, scores))
            .is_some()
    }

    fn score_bounds(&self, vertex: usize, from: Value, around: &impl NeighborBounds, scores: &mut [Bounds]) {
        let neighbors = self.possible(vertex, around);
        if self.has_scores || self.is_uniform {
            return try_states(&neighbors, scores, |values, scores| {
                self.fill_scores(vertex, from, values, scores)
            });
        }
        for (score, to) in scores.iter_mut().zip(0..) {
            *score = if to == from { Bounds::default() } else { self.bounds(vertex, from, to, &neighbors) };
        }
    }

    /// A state has weight zero if a move out of it has an infinite ratio.
    fn tally<C: Cells + ?Sized>(&self, vertex: usize, cells: &C) -> Tally {
        let from = cells.at(vertex).value();
        let is_ruled_out = |neighbors: &[Value]| {
            (0..self.domains[vertex])
                .any(|to| to != from && self.ratio(vertex, from, to, neighbors) == f64::INFINITY)
        };
        Tally {
            violations: 2 * i64::from(self.with_neighbors(vertex, cells, is_ruled_out) == Some(true)),
            ones: (from == 0).into(),
            energy: 0,
        }
    }
}

impl Custom {
    /// The sum of the user's log ratios along `changes`, each a vertex and its new value, or `None` if a state on the way to the
    /// last has weight zero. It leaves `state` as it was.
    fn ratio_along(&self, changes: &[(usize, Value)], state: &mut [Value]) -> Option<f64> {
        let [(vertex, to), ref rest @ ..] = *changes else { return Some(0.0) };
        let from = state[vertex];
        let first =
            self.with_neighbors(vertex, state, |neighbors| self.ratio(vertex, from, to, neighbors))?;
        if first == f64::NEG_INFINITY && !rest.is_empty() {
            return None;
        }
        state[vertex] = to;
        let later = self.ratio_along(rest, state);
        state[vertex] = from;
        Some((first + later?).max(f64::NEG_INFINITY))
    }
}

impl Exchanging for Custom {
    /// The user gives ratios only for single changes, so this takes the first way round that passes through no state of weight
    /// zero. The reverse of each way is tried by the reverse exchange, so one that finds none keeps detailed balance too.
    fn log_ratio_of_exchange(&self, u: usize, v: usize, state: &mut [Value]) -> f64 {
        let (a, b) = (state[u], state[v]);
        let mut ratio = self.ratio_along(&[(u, b), (v, a)], state);
        if ratio.is_none() && self.graph.row(u).binary_search(&(v as u32)).is_ok() {
            let mut others = (0..self.domains[u]).filter(|&value| value != a && value != b);
            ratio = self.ratio_along(&[(v, a), (u, b)], state).or_else(|| {
                others.find_map(|via| {
                    self.ratio_along(&[(u, via), (v, a), (u, b)], state)
                        .or_else(|| self.ratio_along(&[(v, via), (u, b), (v, a)], state))
                })
            });
        }
        self.heated(ratio.unwrap_or(f64::NEG_INFINITY))
    }
}

impl std::fmt::Debug for Custom {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Custom({:?})", self.graph)
    }
}
