//! A rough weight of the mode that a state lies in.

use super::{Kind, LocalModel, Model, Value, with_local};
use crate::error::Result;

impl Model {
    /// The logarithm of the weight of `state`, over the product of each variable's chance of its value given the rest.
    /// Where the variables of a mode are independent, that is the mode's whole weight. Otherwise it tends to be less.
    pub(crate) fn log_weight_around(&self, state: &[Value]) -> Result<f64> {
        let (observed, mut state) = (self.observe(state)?, state.to_vec());
        self.encode(&mut state);
        let own = match (&self.kind, self.beta().zip(observed.energy)) {
            _ if observed.violations > 0 => f64::NEG_INFINITY,
            (_, Some((beta, energy))) => -beta * energy,
            (Kind::Hardcore(hardcore), _) => {
                state.iter().filter(|&&value| value == 1).map(|_| hardcore.log_fugacity).sum()
            }
            (Kind::Custom(custom), _) => log_ratio_to_zeros(custom, &state),
            (Kind::Coloring(_), _) => 0.0,
            (Kind::Ising(_) | Kind::Potts(_) | Kind::Factors(_) | Kind::Pairwise(_), None) => {
                unreachable!("these models always have a beta and an energy")
            }
        };
        Ok(own + with_local!(self, local => surprise(local, &state)))
    }
}

/// Minus the logarithm of the product of each variable's chance of its value in `state`, given the rest.
fn surprise(model: &impl LocalModel, state: &[Value]) -> f64 {
    let mut scores = Vec::new();
    let mut of_vertex = |vertex: usize| {
        scores.resize(model.domain(vertex).into(), 0.0);
        model.scores(vertex, state, &mut scores);
        let own = scores[usize::from(state[vertex])];
        libm::log(scores.iter().map(|score| libm::exp(model.scale(score - own))).sum())
    };
    (0..state.len()).map(&mut of_vertex).sum()
}

/// The logarithm of the weight of `state` over that of the state of zeros, along a path of single changes.
fn log_ratio_to_zeros(model: &impl LocalModel, state: &[Value]) -> f64 {
    let mut path = vec![0; state.len()];
    let mut step = |(vertex, &value): (usize, &Value)| {
        let ratio = model.log_ratio(vertex, 0, value, &path[..]).unwrap_or(f64::NAN);
        path[vertex] = value;
        ratio + model.log_prior_ratio(vertex, 0, value)
    };
    state.iter().enumerate().filter(|(_, value)| **value != 0).map(&mut step).sum()
}
