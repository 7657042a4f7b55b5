//! Coupling from the past (Propp and Wilson), on bounds (Huber).
//!
//! A perfect draw is the state at time 0 of a chain that has swept by Gibbs' rule for ever. Some sweeps before, each
//! variable is given every value. Each update keeps the values that some state within those bounds could lead to. If one is
//! left to every variable at time 0, the earlier past cannot matter.

use super::inversion::possible_outcomes;
use super::resolve::{Resolver, Scratch};
use super::{ChainKey, Rule, Step, Uniform, gumbel};
use crate::graph::SweepOrder;
use crate::model::{Bounds, Cell, Kind, Known, LocalModel, Model, NeighborBounds, Pick, Value};
use crate::watch::Watch;

/// The number of the sweep that would start at time 0.
pub const PRESENT: u64 = 1 << 24;
/// The watch is asked once in this many updates.
const UPDATES_PER_CHECK: u32 = 1 << 10;

/// The values that each variable may have.
struct Possible {
    /// Each variable's only possible value, or else `PENDING`.
    cells: Vec<Value>,
    /// For a variable that is pending, a bit for each possible value.
    bits: Vec<u64>,
    words: usize,
}

impl NeighborBounds for Possible {
    #[inline(always)]
    fn has(&self, vertex: usize, value: Value) -> Known {
        match self.settled(vertex) {
            Some(own) => (own == value).into(),
            None if self.bits[vertex * self.words + usize::from(value) / 64] >> (value % 64) & 1 == 1 => {
                Known::Maybe
            }
            None => Known::No,
        }
    }

    #[inline(always)]
    fn settled(&self, vertex: usize) -> Option<Value> {
        Some(self.cells[vertex]).filter(|cell| !cell.is_pending())
    }

    fn may_draw(&self, vertex: usize, value: Value, _: usize) -> bool {
        self.has(vertex, value) != Known::No
    }
}

impl Possible {
    fn set(&mut self, vertex: usize, values: &[Value]) {
        self.cells[vertex] = match values {
            [first, rest @ ..] if rest.iter().all(|value| value == first) => *first,
            _ => {
                let bits = &mut self.bits[vertex * self.words..][..self.words];
                bits.fill(0);
                values.iter().for_each(|&value| bits[usize::from(value) / 64] |= 1 << (value % 64));
                Value::PENDING
            }
        }
    }
}

struct Bounding<'a, M> {
    kind: &'a Kind,
    resolver: Resolver<M>,
    possible: Possible,
    scores: Vec<Bounds>,
    noise: Vec<f64>,
}

/// The draw of `key` if the bounds close within this many `sweeps`, and otherwise the number of variables that are open.
/// `model` is the inner one, and `local` what is inside it. It stops early once `watch` says to stop.
pub fn couple<M: LocalModel>(
    (model, local): (&Model, &M),
    order: &SweepOrder,
    (key, sweeps): (ChainKey, u64),
    watch: &Watch,
) -> Result<Vec<Value>, usize> {
    let n = order.vertices.len();
    let words = (0..n).map(|vertex| usize::from(local.domain(vertex))).max().unwrap_or(1).div_ceil(64);
    let cells = (0..n).map(|vertex| if local.domain(vertex) > 1 { Value::PENDING } else { 0 }).collect();
    let possible = Possible { cells, bits: vec![u64::MAX; n * words], words };
    let mut bounding = Bounding {
        kind: &model.kind,
        resolver: Resolver::new(local.clone()),
        possible,
        scores: Vec::new(),
        noise: Vec::new(),
    };
    let (mut scratch, mut values) = (Scratch::default(), Vec::new());
    for key in (PRESENT - sweeps..PRESENT).map(|sweep| key.sweep(sweep)) {
        for (&vertex, position) in order.vertices.iter().zip(0..) {
            if position % UPDATES_PER_CHECK == 0 && !watch.goes_on() {
                return Err(n);
            }
            bounding.update(vertex as usize, key.step(position), &mut scratch, &mut values);
        }
    }
    match bounding.possible.cells.iter().filter(|cell| cell.is_pending()).count() {
        0 => Ok(bounding.possible.cells),
        open => Err(open),
    }
}

impl<M: LocalModel> Bounding<'_, M> {
    #[inline]
    fn update(&mut self, vertex: usize, step: Step, scratch: &mut Scratch, values: &mut Vec<Value>) {
        let (domain, own) = (self.resolver.model.domain(vertex), self.possible.settled(vertex));
        // Gibbs' rule forgets the vertex's own value, except where that is all that its ratios are given from.
        let is_relative = match self.kind {
            Kind::Custom(_) => true,
            Kind::Coloring(_) | Kind::Factors(_) => domain == 2,
            Kind::Ising(_) | Kind::Potts(_) | Kind::Hardcore(_) | Kind::Pairwise(_) => false,
        };
        let from = own.or((!is_relative).then_some(0));
        let cells = &self.possible.cells[..];
        if let Some(value) =
            from.and_then(|from| self.resolver.settled(Rule::Gibbs, vertex, (from, 0), step, cells, scratch))
        {
            self.possible.cells[vertex] = value;
            return;
        }
        values.clear();
        for from in from.map_or(0..domain, |from| from..from + 1) {
            if is_relative && self.possible.has(vertex, from) == Known::No {
                continue;
            } else if domain == 2 {
                let Bounds { low, high } =
                    self.resolver.model.log_ratio_bounds(vertex, from, 1 - from, &self.possible);
                values.extend(
                    [low, high]
                        .map(|ratio| self.resolver.decide(Rule::Gibbs, vertex, from, 1 - from, ratio, step)),
                );
            } else {
                self.add_outcomes(vertex, from, step, values);
            }
        }
        self.possible.set(vertex, values);
    }

    /// Adds each value that no other surely beats.
    fn add_outcomes(&mut self, vertex: usize, from: Value, step: Step, values: &mut Vec<Value>) {
        let Self { kind, resolver: Resolver { model, .. }, possible, scores, noise } = self;
        let (all, graph) = (0..model.domain(vertex), model.graph());
        scores.clear();
        scores.resize(all.len(), Bounds::default());
        let each = scores.iter_mut().zip(all.clone());
        // The sets of possible colours are tighter than the bounds that threads use, which allow an open vertex any colour.
        match kind {
            Kind::Coloring(_) => each
                .for_each(|(score, value)| *score = model.log_ratio_bounds(vertex, from, value, &*possible)),
            Kind::Potts(potts) => each.for_each(|(score, value)| {
                graph.neighbors(vertex).for_each(|(other, weight)| {
                    score.add_either(possible.has(other, value), potts.beta.signum() * weight, 0.0)
                })
            }),
            Kind::Ising(_) | Kind::Hardcore(_) | Kind::Factors(_) | Kind::Pairwise(_) | Kind::Custom(_) => {
                model.score_bounds(vertex, from, &*possible, scores)
            }
        }
        if M::PICK == Pick::Inversion {
            let is_allowed = |&value: &Value| scores[usize::from(value)].high > f64::NEG_INFINITY;
            return values.extend(possible_outcomes(model, scores, step).filter(is_allowed));
        }
        // No state of the model has a value that another is infinitely better than.
        if scores.iter().any(|score| score.low == f64::INFINITY) {
            return;
        }
        noise.clear();
        noise.extend(all.clone().map(|value| gumbel(step.bits(Uniform::gumbel(value.into())))));
        let top = scores.iter().map(|score| score.low).fold(f64::NEG_INFINITY, f64::max);
        let surest = |&value: &usize| model.scale(scores[value].low - top) + noise[value];
        let best = (0..all.len()).max_by(|a, b| surest(a).total_cmp(&surest(b))).unwrap_or(0);
        let is_beaten = |value: usize| {
            value != best && model.scale(scores[best].low - scores[value].high) > noise[value] - noise[best]
        };
        let first = values.len();
        values.extend(all.filter(|&value| {
            scores[usize::from(value)].high > f64::NEG_INFINITY && !is_beaten(value.into())
        }));
        if matches!(kind, Kind::Coloring(_)) {
            // Each open neighbour bars one colour at most, so one of the first few by noise is free.
            values[first..].sort_by(|&a, &b| noise[usize::from(b)].total_cmp(&noise[usize::from(a)]));
            values.truncate(
                first
                    + 1
                    + graph.neighbors(vertex).filter(|&(other, _)| possible.settled(other).is_none()).count(),
            );
        }
    }
}
