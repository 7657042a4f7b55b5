//! Solves a part of a case by the elimination that block moves use.

use super::plan::Part;
use super::solver::{Case, Findings};
use crate::chain::blocks::{Arithmetic, Input, Step, Tree, Way, with_arithmetic};
use crate::error::Result;
use crate::kernel::tables::Tiling;
use crate::model::Value;

/// The watch is asked once for this many entries of a joint distribution.
const ENTRIES_PER_CHECK: usize = 1 << 12;

pub fn solve(
    case: &mut Case,
    part: &Part,
    (tree, tiling): &(Tree, Tiling),
    is_asked: bool,
    findings: &mut Findings,
) -> Result<()> {
    let Case { asked, runner, ref state, ref mut room, watch } = *case;
    runner.sum((tree, tiling, state), Way::Linear, room, watch)?;
    if !room.sums.is_possible(tree) {
        findings.rule_out(None);
        return Ok(());
    }
    findings.add_log(Some(room.sums.log_total(runner.model, tree)));
    if is_asked {
        let each =
            &mut |variable, shares: &[f64]| findings.set_marginal(asked, runner.model, variable, shares);
        runner.marginals((tree, tiling, state), room, watch, each)?;
    }
    if !part.joint.is_empty() {
        let slots = Vec::from_iter(part.joint.iter().filter_map(|&variable| asked.slot(variable)));
        let joint = with_arithmetic!(case.room.sums.way, A => joint::<A>(case, tree, &part.joint, &slots)?);
        findings.joints.push((slots, joint));
    }
    Ok(())
}

/// The joint distribution of the variables that were eliminated `last`. The step of each gives its distribution given
/// the later ones, and the joint is the product of those.
fn joint<A: Arithmetic>(case: &mut Case, tree: &Tree, last: &[u32], slots: &[usize]) -> Result<Vec<f64>> {
    let steps = Vec::from_iter(tree.steps.iter().filter(|step| step.is_sum && last.contains(&step.variable)));
    let (model, mut joint) = (case.runner.model, vec![0.0; case.asked.joint_len(slots)]);
    let states: usize = last.iter().map(|&variable| model.domain(variable)).product();
    for number in 0..states {
        if (number + 1).is_multiple_of(ENTRIES_PER_CHECK) {
            case.watch.check()?;
        }
        let mut rest = number;
        for &variable in last {
            case.state[variable as usize] = (rest % model.domain(variable)) as Value;
            rest /= model.domain(variable);
        }
        let index = case.asked.joint_index(model, last, |variable| case.state[variable as usize]);
        joint[index] = steps.iter().map(|step| conditional::<A>(case, tree, step)).product();
    }
    Ok(joint)
}

/// The probability of the value that the variable of `step` has in the case's state, given the step's other variables.
fn conditional<A: Arithmetic>(case: &Case, tree: &Tree, step: &Step) -> f64 {
    let weight = |value: usize| {
        let entry = |input: &Input| {
            let entries = input.among(A::entries(case.runner.model), &case.room.sums.entries);
            entries[input.index(tree.terms(input), &case.state) + value * input.stride as usize]
        };
        tree.inputs(step).iter().map(entry).fold(A::ONE, A::times)
    };
    let own = weight(case.state[step.variable as usize].into());
    let total = (1..step.domain).map(weight).fold(weight(0), A::plus);
    let share = if A::WAY == Way::Linear { own / total } else { libm::exp(own - total) };
    // The total is 0 where the other variables cannot have their values.
    if share.is_nan() { 0.0 } else { share }
}
