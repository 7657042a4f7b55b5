//! Elimination and its draws, written as plainly as they are defined.

use super::{Arithmetic, MOST_DEPTH, STREAM, Step, Sums, Tree, Way};
use crate::chain::{SweepKey, Uniform};
use crate::model::{Reduced, Value};
use crate::random::unit;

/// Fills in the tables of `tree`, given the rest of `state`. Gives false if weights could underflow.
pub fn sum<A: Arithmetic>(model: &Reduced, tree: &Tree, state: &[Value], sums: &mut Sums) -> bool {
    let mut state = state.to_vec();
    sums.reset(A::WAY);
    for step in &tree.steps {
        if A::WAY == Way::Linear && sums.depth(tree, step) > MOST_DEPTH {
            return false;
        }
        for (mut number, at) in step.entries.clone().enumerate() {
            for &variable in tree.axes(step).iter().rev() {
                state[variable as usize] = (number % model.domain(variable)) as Value;
                number /= model.domain(variable);
            }
            let values = if step.is_sum { 0..step.domain } else { number..number + 1 };
            let terms = values.map(|value| product::<A>(model, tree, sums, step, &state, value));
            sums.entries[at] = terms.reduce(A::plus).expect("a variable has a value");
        }
        if A::WAY == Way::Linear {
            let entries = sums.entries[step.entries.clone()].iter().copied().filter(|&entry| entry > 0.0);
            let factor = sums.scale(entries.clone().fold(f64::MAX, f64::min), entries.fold(0.0, f64::max));
            sums.entries[step.entries.clone()].iter_mut().for_each(|entry| *entry *= factor);
        }
    }
    true
}

/// Draws the variables of `tree` into `state`, the last eliminated first.
pub fn draw<A: Arithmetic>(model: &Reduced, tree: &Tree, sums: &Sums, key: SweepKey, state: &mut [Value]) {
    for step in tree.steps.iter().rev().filter(|step| step.is_sum) {
        let terms =
            Vec::from_iter((0..step.domain).map(|value| product::<A>(model, tree, sums, step, state, value)));
        let most = terms.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let weights =
            terms.iter().map(|&term| if A::WAY == Way::Linear { term } else { libm::exp(term - most) });
        let partial_sums = Vec::from_iter(weights.scan(0.0, |sum, weight| {
            *sum += weight;
            Some(*sum)
        }));
        let target =
            unit(key.step(step.variable).word(Uniform::of_moves(STREAM))) * partial_sums[step.domain - 1];
        let value = match A::WAY {
            Way::Best => terms.iter().position(|&term| term == most),
            _ => partial_sums.iter().position(|&sum| sum > target),
        };
        state[step.variable as usize] = value.expect("some value has a weight") as Value;
    }
}

fn product<A: Arithmetic>(
    model: &Reduced,
    tree: &Tree,
    sums: &Sums,
    step: &Step,
    state: &[Value],
    value: usize,
) -> f64 {
    tree.inputs(step).iter().fold(A::ONE, |product, input| {
        let index = input.index(tree.terms(input), state) + value * input.stride as usize;
        A::times(product, input.among(A::entries(model), &sums.entries)[index])
    })
}
