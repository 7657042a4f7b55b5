//! The shape of an annealing run's temperatures, and the default range of beta.

use crate::chain::Ramp;
use crate::error::{Result, require};
use crate::model::{Kind, Model};

/// The range for a model whose energy is constant.
const FLAT_RANGE: (f64, f64) = (0.1, 1.0);
/// The coldest beta ignores one term in this many, the smallest.
const IGNORED_PART: u64 = 20;

/// How beta moves from hot to cold.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Cooling {
    /// By equal ratios.
    #[default]
    Geometric,
    /// By equal steps.
    Linear,
    /// Through these betas, each for an equal share of the sweeps. They may be 0 or infinite.
    Listed(Vec<f64>),
}

impl Cooling {
    /// The ramp for `model`, and its first and last beta.
    pub(super) fn ramp(&self, model: &Model, range: Option<(f64, f64)>) -> Result<(Ramp, (f64, f64))> {
        if let Self::Listed(betas) = self {
            require!(range.is_none(), "listed betas and a range of beta exclude each other");
            require!(!betas.is_empty(), "the list of betas is empty");
            for beta in betas {
                require!(*beta >= 0.0, "a listed beta is {beta}: it must be a number, 0 or more");
            }
            return Ok((Ramp::Listed(betas[..].into()), (betas[0], betas[betas.len() - 1])));
        }
        let (hot, cold) = range.unwrap_or_else(|| Terms(model).default_range());
        require!(
            0.0 <= hot && hot <= cold && cold.is_finite(),
            "the range of beta is {hot} to {cold}: it must rise from 0 or more to a finite number"
        );
        if *self == Self::Linear {
            return Ok((Ramp::Linear(hot, cold), (hot, cold)));
        }
        require!(hot > 0.0, "geometric cooling cannot start from beta 0: start above it, or cool linearly");
        Ok((Ramp::Geometric(hot, cold), (hot, cold)))
    }
}

/// How far each term of a model's energy can move it when one vertex changes.
struct Terms<'a>(&'a Model);

impl<'a> Terms<'a> {
    fn couplings(&self, vertex: usize) -> Box<dyn Iterator<Item = f64> + 'a> {
        match &self.0.kind {
            Kind::Factors(factors) => Box::new(factors.spreads(vertex)),
            Kind::Ising(ising) => Box::new(ising.graph.neighbors(vertex).map(|(_, weight)| 2.0 * weight)),
            _ => Box::new(self.0.graph().neighbors(vertex).map(|(_, weight)| weight)),
        }
    }

    fn field(&self, vertex: usize) -> f64 {
        if let Kind::Ising(ising) = &self.0.kind { 2.0 * ising.field(vertex) } else { 0.0 }
    }

    /// At the hot end, the typical move of the most strongly tied vertex has a log ratio of 1. At the cold end, a
    /// move against a small term is taken once in a hundred sweeps, in the whole model.
    fn default_range(&self) -> (f64, f64) {
        let vertices = || 0..self.0.variables();
        let spread = |vertex| root_of_squares(|| self.couplings(vertex).chain([self.field(vertex)]));
        let largest = vertices().map(spread).fold(0.0, f64::max);
        let small = [
            small_term(vertices().flat_map(|v| self.couplings(v))),
            small_term(vertices().map(|v| self.field(v))),
        ];
        let Some(small) = small.into_iter().flatten().reduce(f64::min) else { return FLAT_RANGE };
        // Two entries of a table are often far closer than its extremes.
        let small = if matches!(self.0.kind, Kind::Factors(_)) { small / 64.0 } else { small };
        let cold = (libm::log(100.0 * vertices().len() as f64) / small).min(f64::MAX);
        ((1.0 / largest).min(cold), cold)
    }
}

/// The square root of the sum of squares, without overflow or underflow.
fn root_of_squares<I: Iterator<Item = f64>>(terms: impl Fn() -> I) -> f64 {
    let unit = terms().fold(f64::MIN_POSITIVE, |most, term| most.max(term.abs()));
    unit * libm::sqrt(terms().map(|term| (term / unit) * (term / unit)).sum())
}

/// A power of two that all but the smallest few of the terms other than 0 reach.
fn small_term(terms: impl Iterator<Item = f64>) -> Option<f64> {
    let mut by_exponent = [0u64; 2048];
    terms
        .filter(|&term| term != 0.0)
        .for_each(|term| by_exponent[(term.abs().to_bits() >> 52) as usize] += 1);
    let (ignored, mut passed) = (by_exponent.iter().sum::<u64>() / IGNORED_PART, 0);
    let exponent = by_exponent.iter().position(|count| {
        passed += count;
        passed > ignored
    })?;
    Some(f64::from_bits((exponent.max(1) as u64) << 52))
}
