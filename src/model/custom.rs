//! Models that users write.

use std::sync::Arc;
use std::sync::atomic::AtomicU16;

use super::{Bounds, Cell, Cells, Kind, Known, LocalModel, MAX_DOMAIN, Model, NeighborBounds, Tally, Value};
use crate::error::{Result, require};
use crate::graph::Graph;

/// Without bounds, an update is resolved in advance if its neighbours have at most this many possible states.
const MOST_TRIED: usize = 32;
/// The values of up to this many neighbours are gathered on the stack.
const FEW_NEIGHBORS: usize = 32;

/// A distribution that is given by how its weight changes with one variable. [`Model::custom`] makes it a model,
/// and [`check_model`](crate::check_model) tests it.
///
/// ```
/// use foresample::{CustomModel, Graph, Model, Sampler, Value};
///
/// /// Heights from 0 to 7 that like to be level with their neighbours.
/// struct Surface(Graph);
///
/// impl CustomModel for Surface {
///     fn graph(&self) -> &Graph {
///         &self.0
///     }
///
///     fn domain(&self, _variable: usize) -> usize {
///         8
///     }
///
///     fn log_ratio(&self, _variable: usize, from: Value, to: Value, neighbors: &[Value]) -> f64 {
///         neighbors.iter().map(|&other| f64::from(from.abs_diff(other)) - f64::from(to.abs_diff(other))).sum()
///     }
/// }
///
/// let model = Model::custom(Surface(Graph::torus(&[16, 16])?))?;
/// foresample::check_model(&model, 1)?;
/// Sampler::builder(&model).build()?.run(100)?;
/// # Ok::<(), foresample::Error>(())
/// ```
pub trait CustomModel: Send + Sync + 'static {
    /// Joins each variable to all that its weight depends on. The weights of the edges are the model's to use.
    fn graph(&self) -> &Graph;

    /// The number of values of `variable`, from 1 to 16384.
    fn domain(&self, variable: usize) -> usize;

    /// The logarithm of the state's weight with `variable` at `to`, over its weight with it at `from`. `neighbors`
    /// has their values in the order of [`Graph::neighbors`].
    ///
    /// It must depend on its arguments alone. It is minus infinity for a move into a state of weight zero, and
    /// infinity for a move out of one. NaN counts as minus infinity.
    fn log_ratio(&self, variable: usize, from: Value, to: Value, neighbors: &[Value]) -> f64;

    /// The least and the most that [`CustomModel::log_ratio`] can return, rounding included, while each neighbour
    /// has one of its possible values. Summing in the same order is enough to cover the rounding.
    ///
    /// Bounds save time where threads share a chain, and let [perfect draws](crate::SamplerBuilder::perfect) close.
    /// Without them the possible states are tried one by one if they are few, and otherwise the update waits.
    fn log_ratio_bounds(
        &self,
        variable: usize,
        from: Value,
        to: Value,
        neighbors: &[Possible],
    ) -> Option<(f64, f64)> {
        let _ = (variable, from, to, neighbors);
        None
    }
}

/// The values that a neighbour may have, while some of its earlier updates are unresolved.
#[derive(Clone, Debug)]
pub struct Possible {
    first: Value,
    rest: Vec<Value>,
}

impl Possible {
    pub(crate) fn new(mut values: impl Iterator<Item = Value>) -> Self {
        Self { first: values.next().expect("some value is possible"), rest: values.collect() }
    }

    /// The value, if only one is possible.
    pub fn known(&self) -> Option<Value> {
        self.rest.is_empty().then_some(self.first)
    }

    /// The possible values, ascending. There is at least one.
    pub fn values(&self) -> impl Iterator<Item = Value> + Clone + '_ {
        [self.first].into_iter().chain(self.rest.iter().copied())
    }

    fn len(&self) -> usize {
        1 + self.rest.len()
    }
}

/// A user's model, as the engines see it.
#[derive(Clone)]
pub struct Custom {
    pub(crate) model: Arc<dyn CustomModel>,
    pub(super) graph: Graph,
    domains: Arc<[Value]>,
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
        let domains = (0..graph.vertex_count()).map(domain).collect::<Result<_>>()?;
        Ok(Self { kind: Kind::Custom(Custom { model: Arc::new(model), graph, domains }), view: None })
    }
}

impl Custom {
    #[inline(always)]
    fn ratio(&self, vertex: usize, from: Value, to: Value, neighbors: &[Value]) -> f64 {
        self.model.log_ratio(vertex, from, to, neighbors).max(f64::NEG_INFINITY)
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
        let states = neighbors.iter().fold(1usize, |states, possible| states.saturating_mul(possible.len()));
        let given = if states > 1 { self.model.log_ratio_bounds(vertex, from, to, neighbors) } else { None };
        if let Some((low, high)) = given.filter(|(low, high)| low <= high) {
            return Bounds { low, high };
        }
        if states > MOST_TRIED {
            return Bounds { low: f64::NEG_INFINITY, high: f64::INFINITY };
        }
        let (mut values, mut bounds) =
            (vec![0; neighbors.len()], Bounds { low: f64::INFINITY, high: f64::NEG_INFINITY });
        for mut state in 0..states {
            for (value, possible) in values.iter_mut().zip(neighbors) {
                (*value, state) =
                    (possible.values().nth(state % possible.len()).unwrap_or(0), state / possible.len());
            }
            let ratio = self.ratio(vertex, from, to, &values);
            bounds = Bounds { low: bounds.low.min(ratio), high: bounds.high.max(ratio) };
        }
        bounds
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

    #[inline(always)]
    fn log_ratio<C: Cells + ?Sized>(&self, vertex: usize, from: Value, to: Value, cells: &C) -> Option<f64> {
        self.with_neighbors(vertex, cells, |neighbors| self.ratio(vertex, from, to, neighbors))
    }

    fn log_ratio_bounds(
        &self,
        vertex: usize,
        from: Value,
        to: Value,
        around: &impl NeighborBounds,
    ) -> Bounds {
        self.bounds(vertex, from, to, &self.possible(vertex, around))
    }

    fn scores<C: Cells + ?Sized>(&self, vertex: usize, cells: &C, scores: &mut [f64]) -> bool {
        let from = cells.at(vertex).value();
        let fill = |neighbors: &[Value]| {
            for (score, to) in scores.iter_mut().zip(0..) {
                *score = if to == from { 0.0 } else { self.ratio(vertex, from, to, neighbors) };
            }
        };
        self.with_neighbors(vertex, cells, fill).is_some()
    }

    fn score_bounds(&self, vertex: usize, from: Value, around: &impl NeighborBounds, scores: &mut [Bounds]) {
        let neighbors = self.possible(vertex, around);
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

impl std::fmt::Debug for Custom {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Custom({:?})", self.graph)
    }
}
