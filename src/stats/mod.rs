//! Draws, and summaries of them.

mod averages;
mod batches;
mod correlations;
mod diagnostics;
mod digest;
mod domains;
mod known;
mod marginals;
mod measured;
mod moments;
mod order;
mod summary;
mod trace;

pub use averages::Averages;
pub(crate) use averages::Counter;
pub(crate) use batches::Batches;
pub(crate) use correlations::Correlations;
pub(crate) use diagnostics::{LEAST_DRAWS, mean, variance};
pub(crate) use digest::digest;
pub(crate) use domains::{Domains, agreements};
pub(crate) use known::Known;
pub use marginals::Marginals;
pub(crate) use measured::{Measured, Quantity};
pub(crate) use moments::Along;
pub use moments::Moments;
pub(crate) use order::{Choice, Gauge, Order};
pub use summary::Summary;
pub(crate) use summary::{FROM_STATES, READINGS};
pub use trace::{Estimate, Trace};

use crate::model::{Observables, Value};

/// One chain at one moment.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Draw<'a> {
    /// The chain, counted from 0.
    pub chain: usize,
    /// How many draws this chain gave before this one.
    pub index: u64,
    /// What is measured of the state.
    pub observables: Observables,
    /// The value of each variable. It is empty in [`Sampler::observe`](crate::Sampler::observe).
    pub state: &'a [Value],
    /// The name and value of each observable that a [custom model](crate::CustomModel::observe) has of its own.
    pub own: &'a [(&'static str, f64)],
    /// What it adds to the marginals for each value of each variable, if not simply 1 for those of the state.
    pub(crate) shares: &'a [f64],
}

impl<'a> Draw<'a> {
    pub(crate) fn new(chain: usize, index: u64, observables: Observables, state: &'a [Value]) -> Self {
        Self { chain, index, observables, state, own: &[], shares: &[] }
    }

    pub(crate) fn as_chain(self, chain: usize) -> Self {
        Self { chain, ..self }
    }
}
