//! Takes out the slack variables with which a file has turned an inequality into an equation.
//!
//! Every change of another variable would break such an equation until the slack had followed. So the row becomes a range
//! again, and the slack is worked out when a state is reported.

use super::program::{Line, Program};
use crate::model::Value;

/// A slack variable, its coefficient and its greatest value.
type Digit = (u32, f64, Value);

/// The slack variables of one row, which can make up any integer within their reach.
#[derive(Clone, Debug)]
pub struct Slack {
    /// The row's other terms, and what all terms must add up to.
    others: Vec<(u32, f64)>,
    total: f64,
    /// The smallest coefficients come first.
    digits: Vec<Digit>,
}

impl Slack {
    /// Gives the slack variables in `state` the values that meet the row, or that come nearest to it.
    pub fn fill(&self, state: &mut [Value]) {
        let others: f64 =
            self.others.iter().map(|&(variable, by)| by * f64::from(state[variable as usize])).sum();
        let least: f64 = self.digits.iter().map(|&(_, by, top)| by.min(0.0) * f64::from(top)).sum();
        let mut left = self.total - others - least;
        for &(variable, by, top) in self.digits.iter().rev() {
            let steps = (left / by.abs()).floor().clamp(0.0, top.into());
            left -= steps * by.abs();
            state[variable as usize] = if by > 0.0 { steps as Value } else { top - steps as Value };
        }
    }
}

/// Finds the slack of each hard equation of integers, and takes it out of `program`, in which it then counts as fixed.
pub fn take_out(program: &mut Program) -> Vec<Slack> {
    let mut uses = Vec::from_iter(program.squares.iter().map(|&square| usize::from(square != 0.0)));
    let in_pairs = program.pairs.iter().flat_map(|&((u, v), _)| [u, v]);
    let in_lines = program.lines.iter().flat_map(|line| &line.terms).map(|&(variable, _)| variable);
    in_pairs.chain(in_lines).for_each(|variable| uses[variable as usize] += 1);
    let mut slacks = Vec::new();
    for at in 0..program.lines.len() {
        let Some((digits, rate)) = digits(program, &program.lines[at], &uses) else { continue };
        let (least, most) =
            program.reach(&Vec::from_iter(digits.iter().map(|&(variable, by, _)| (variable, by))));
        for &(variable, ..) in &digits {
            (program.tops[variable as usize], program.linear[variable as usize]) = (0, 0.0);
        }
        let line = &mut program.lines[at];
        line.terms.retain(|term| program.tops[term.0 as usize] > 0);
        // The slack is the total less the other terms, and so its cost moves to those.
        let total = line.low;
        program.offset += rate * total;
        line.terms.iter().for_each(|&(variable, by)| program.linear[variable as usize] -= rate * by);
        (line.low, line.high) = (total - most, total - least);
        slacks.push(Slack { others: line.terms.clone(), total, digits });
    }
    slacks
}

/// The slack variables of `line`, and their cost for each unit of the sum. They occur nowhere else, share that cost, and
/// leave no gap among their sums.
fn digits(program: &Program, line: &Line, uses: &[usize]) -> Option<(Vec<Digit>, f64)> {
    let top = |variable: u32| program.tops[variable as usize];
    let is_choice = line.terms.iter().all(|&(variable, by)| by == 1.0 && top(variable) == 1);
    if line.cost.is_some() || line.low != line.high || line.tolerance > 0.0 || is_choice {
        return None;
    }
    let mut own = Vec::from_iter(line.terms.iter().copied().filter(|term| uses[term.0 as usize] == 1));
    let rate_of = |&(variable, by): &(u32, f64)| program.linear[variable as usize] / by;
    // Among equal coefficients the widest variable comes first, and then a costless one.
    let rank = |term: &(u32, f64)| (term.1.abs() as u64, !top(term.0), rate_of(term) != 0.0);
    own.sort_by_key(rank);
    let (rate, mut digits, mut span) = (rate_of(own.first()?), Vec::new(), 0.0);
    for term @ &(variable, by) in &own {
        if rate_of(term) == rate && by.abs() <= span + 1.0 {
            span += by.abs() * f64::from(top(variable));
            digits.push((variable, by, top(variable)));
        }
    }
    (!digits.is_empty()).then_some((digits, rate))
}
