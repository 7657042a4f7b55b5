//! Draws the variables of an elimination from its tables, for `L` states side by side.

use std::array::from_fn;

use crate::chain::blocks::{Arithmetic, STREAM, Sums, Tree, Way};
use crate::chain::{SweepKey, Uniform};
use crate::model::{Reduced, Value};
use crate::random::unit;

/// `states` holds each variable's value in every lane.
#[inline(always)]
pub fn draw<A: Arithmetic, const L: usize>(
    (model, tree, sums): (&Reduced, &Tree, &Sums),
    keys: &[SweepKey; L],
    states: &mut [[Value; L]],
) {
    let (of_model, mut room) = (A::entries(model), Vec::new());
    for step in tree.steps.iter().rev().filter(|step| step.is_sum) {
        room.resize(room.len().max(step.domain), [0.0; L]);
        let (terms, inputs) = (&mut room[..step.domain], tree.inputs(step));
        if inputs.is_empty() {
            terms.fill([A::ONE; L]);
        }
        for (number, input) in inputs.iter().enumerate() {
            let (indices, entries) =
                (indices(tree.terms(input), states), input.among(of_model, &sums.entries));
            for (value, terms) in terms.iter_mut().enumerate() {
                let entries = &entries[input.start as usize + value * input.stride as usize..];
                for (term, &index) in terms.iter_mut().zip(&indices) {
                    let entry = entries[index as usize];
                    *term = if number == 0 { entry } else { A::times(*term, entry) };
                }
            }
        }
        states[step.variable as usize] = match A::WAY {
            Way::Best => from_fn(|lane| {
                let most = greatest(terms, lane);
                terms.iter().take_while(|terms| terms[lane] < most).count() as Value
            }),
            way => {
                for lane in 0..if way == Way::Logs { L } else { 0 } {
                    let most = greatest(terms, lane);
                    terms.iter_mut().for_each(|terms| terms[lane] = libm::exp(terms[lane] - most));
                }
                choose(terms, keys, step.variable)
            }
        };
    }
}

fn greatest<const L: usize>(terms: &[[f64; L]], lane: usize) -> f64 {
    terms.iter().map(|terms| terms[lane]).fold(f64::NEG_INFINITY, f64::max)
}

/// In each lane, the first value whose partial sum of `weights` passes a uniform share of the whole.
#[inline(always)]
fn choose<const L: usize>(weights: &mut [[f64; L]], keys: &[SweepKey; L], variable: u32) -> [Value; L] {
    let mut targets = [0.0; L];
    for weights in weights.iter_mut() {
        for (sum, weight) in targets.iter_mut().zip(weights) {
            *sum += *weight;
            *weight = *sum;
        }
    }
    for (target, key) in targets.iter_mut().zip(keys) {
        *target *= unit(key.step(variable).word(Uniform::of_moves(STREAM)));
    }
    let (mut passed, mut values) = ([0u64; L], [0; L]);
    for sums in &weights[..weights.len() - 1] {
        for lane in 0..L {
            passed[lane] += u64::from(sums[lane] <= targets[lane]);
        }
    }
    for lane in 0..L {
        values[lane] = passed[lane] as Value;
    }
    values
}

/// Adds the logarithms of the model's tables at each lane's state to `totals`.
#[inline(always)]
pub fn add_logs<const L: usize>(model: &Reduced, states: &[[Value; L]], totals: &mut [f64; L]) {
    for table in &model.tables {
        let (indices, logs) = (indices(&table.scope, states), &model.logs[table.entries.clone()]);
        for lane in 0..L {
            totals[lane] += logs[indices[lane] as usize];
        }
    }
}

#[inline(always)]
fn indices<const L: usize>(terms: &[(u32, u32)], states: &[[Value; L]]) -> [u32; L] {
    let mut indices = [0; L];
    for &(variable, stride) in terms {
        let values = &states[variable as usize];
        for lane in 0..L {
            indices[lane] += u32::from(values[lane]) * stride;
        }
    }
    indices
}
