//! Gibbs' rule by inversion: one uniform number picks from the running totals of the weights.

use std::ops::Range;

use super::bits::{Step, Uniform};
use crate::model::{Bounds, LocalModel, Value};
use crate::random::unit;

/// This share of the total weight covers all rounding in [`invert`], which stays below 10^-11 of it.
const MARGIN: f64 = 1e-9;
/// With a smaller total than this, weights that have underflowed could matter.
const LEAST_TOTAL: f64 = 1e-200;

/// The first value whose running total of weights exceeds `u` times their sum, or `None` if every weight is zero. It
/// leaves the running totals in `scores`.
pub(super) fn invert(model: &impl LocalModel, scores: &mut [f64], step: Step) -> Option<Value> {
    let top = Some(scores.iter().copied().fold(f64::NEG_INFINITY, f64::max)).filter(|top| top.is_finite())?;
    let mut total = 0.0;
    for score in scores.iter_mut() {
        total += libm::exp(model.scale(*score - top));
        *score = total;
    }
    let threshold = unit(step.bits(Uniform::ACCEPT)) * total;
    scores.iter().position(|&running| running > threshold).map(|value| value as Value)
}

/// A range that holds the outcome of [`invert`] for all scores within their bounds.
///
/// The outcome is at most `c` if `(1 - u) A > u B`, where `A` is the weight of the values up to `c` and `B` that of the
/// rest. So it surely is if that holds for the least `A` and the greatest `B`, and surely is not in the opposite case.
pub(super) fn possible_outcomes(model: &impl LocalModel, scores: &[Bounds], step: Step) -> Range<Value> {
    let top = scores.iter().map(|score| score.high).fold(f64::NEG_INFINITY, f64::max);
    let weights =
        Vec::from_iter(scores.iter().map(|score| score.map(|score| libm::exp(model.scale(score - top)))));
    let (least, most) =
        weights.iter().fold((0.0, 0.0), |(low, high), weight| (low + weight.low, high + weight.high));
    let (mut outcomes, u) = (0..scores.len() as Value, unit(step.bits(Uniform::ACCEPT)));
    if top.is_infinite() || least < LEAST_TOTAL {
        return outcomes;
    }
    let (mut low, mut high) = (0.0, 0.0);
    for (weight, value) in weights.iter().zip(0..) {
        (low, high) = (low + weight.low, high + weight.high);
        if (1.0 - u) * high + MARGIN * most < u * (least - low) {
            outcomes.start = value + 1;
        } else if (1.0 - u) * low > u * (most - high) + MARGIN * most {
            return outcomes.start..value + 1;
        }
    }
    outcomes
}
