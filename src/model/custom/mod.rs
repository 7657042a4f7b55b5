//! Models that users write.

mod local;

pub use local::Custom;

use super::Value;
use crate::graph::Graph;

/// A distribution that is given by how its weight changes with one variable. [`Model::custom`](crate::Model::custom)
/// makes it a model,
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

    /// Writes the logarithm of the weight of every value of `variable`, up to a constant, and returns true. Gibbs' rule
    /// then makes this one call in place of a [`CustomModel::log_ratio`] for each value, where there are more than two.
    ///
    /// A model gives scores for all of its variables, or for none. Minus infinity rules a value out, and NaN counts as that.
    /// The bounds on ratios do not cover the rounding of scores, so such updates try the neighbours' states, or wait.
    fn scores(&self, variable: usize, neighbors: &[Value], scores: &mut [f64]) -> bool {
        let _ = (variable, neighbors, scores);
        false
    }

    /// The energy of a whole state: minus the logarithm of its weight, so that each log ratio is the fall in energy. It is
    /// infinite for a state of weight zero. A model gives one for all of its states, or for none.
    ///
    /// With an energy the model has a beta, which is 1 until [`Model::with_beta`](crate::Model::with_beta) changes it and
    /// which multiplies every finite log ratio and score. It can then be annealed, tempered and scanned.
    fn energy(&self, state: &[Value]) -> Option<f64> {
        let _ = state;
        None
    }

    /// Observables of the model's own: appends the name and the value of each in `state`. The names must be the same for
    /// every state, and differ from the library's. They appear in [`Draw::own`](crate::Draw::own), and get estimates and a
    /// part in the verdict as the others do.
    fn observe(&self, state: &[Value], observables: &mut Vec<(&'static str, f64)>) {
        let _ = (state, observables);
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
