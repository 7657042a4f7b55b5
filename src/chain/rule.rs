//! The update rules, written as plainly as they are defined.

use super::bits::{Step, Uniform};
use super::inversion::invert;
use super::threshold::{gumbel, log, logit};
use crate::model::{LocalModel, Pick, Value};
use crate::names::named;

/// How a vertex gets its next value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Rule {
    /// Propose a value from the vertex's own distribution, and accept it by the Metropolis filter.
    #[default]
    Metropolis,
    /// Draw from the distribution of the vertex given its neighbours (heat bath).
    Gibbs,
    /// Propose the other of two values, and accept it by the Metropolis filter.
    Flip,
}

named!(Rule, "rule", { Metropolis => "metropolis", Gibbs => "gibbs", Flip => "flip" });

impl Rule {
    /// The value of `vertex` after `step`. `scores` is scratch space.
    #[inline]
    pub(super) fn update(
        self,
        model: &impl LocalModel,
        vertex: usize,
        state: &[Value],
        step: Step,
        scores: &mut Vec<f64>,
    ) -> Value {
        let from = state[vertex];
        let ratio = |to| model.log_ratio(vertex, from, to, state).expect("a plain state has no flags");
        let flip_ratio = || ratio(1 - from) + model.log_prior_ratio(vertex, from, 1 - from);
        match (self, model.domain(vertex)) {
            (_, 1) => from,
            (Self::Metropolis, _) => {
                let to = model.propose(vertex, step.bits(Uniform::PROPOSAL));
                if to != from && ratio(to) > log(step.bits(Uniform::ACCEPT)) { to } else { from }
            }
            (Self::Flip, _) => from ^ Value::from(flip_ratio() > log(step.bits(Uniform::ACCEPT))),
            (Self::Gibbs, 2) => {
                let log_odds = if from == 0 { flip_ratio() } else { -flip_ratio() };
                Value::from(log_odds > logit(step.bits(Uniform::ACCEPT)))
            }
            (Self::Gibbs, domain) => {
                scores.resize(domain.into(), 0.0);
                model.scores(vertex, state, scores);
                pick(model, scores, step).unwrap_or(from)
            }
        }
    }
}

/// The value that Gibbs' rule picks given these `scores`, which it may overwrite, or `None` if every weight is zero.
pub(super) fn pick<M: LocalModel>(model: &M, scores: &mut [f64], step: Step) -> Option<Value> {
    match M::PICK {
        Pick::GumbelMax => gumbel_max(model, scores, step),
        Pick::Inversion => invert(model, scores, step),
    }
}

/// The value whose log weight plus Gumbel noise is largest, or `None` if every weight is zero.
///
/// Each value challenges the best so far by the difference of their scores. Adding the noise to each score
/// instead would lose it to rounding at large beta, and ties would not be broken fairly.
fn gumbel_max(model: &impl LocalModel, scores: &[f64], step: Step) -> Option<Value> {
    let allowed = (0..scores.len()).filter(|&value| scores[value] > f64::NEG_INFINITY);
    let with_noise = allowed.map(|value| (value, gumbel(step.bits(Uniform::gumbel(value)))));
    let best = with_noise.reduce(|best, next| {
        if model.scale(scores[next.0] - scores[best.0]) > best.1 - next.1 { next } else { best }
    });
    best.map(|(value, _)| value as Value)
}
