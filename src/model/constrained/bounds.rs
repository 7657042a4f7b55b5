//! Bounds that the rows imply for variables whose own are missing, or too far apart.

use super::{Constrained, Row, reach, reach_of_sum};
use crate::model::{MAX_DOMAIN, Value};

/// Bounds pass from row to row at most so often. Rows that contradict each other could narrow them without end.
const MOST_PASSES: usize = 100;
/// What fixed variables imply is followed through so many passes over the rows.
const PASSES_FROM_FIXED: usize = 8;
/// A variable's numbers must fit 32 bits, as the states that are shown do.
const MOST_BOUND: f64 = i32::MAX as f64;

fn is_wide((low, high): (f64, f64)) -> bool {
    !(low.is_finite() && high - low < MAX_DOMAIN as f64)
}

impl Constrained {
    /// Narrows the bounds of each variable that has too many values to those that the hard rows leave it. The error is a
    /// variable that still cannot be stored, and the rest of a sentence that starts with its name.
    pub(crate) fn settle_bounds(&mut self) -> Result<(), (usize, String)> {
        let is_empty =
            |&(low, high): &(f64, f64)| !(low <= high && low < f64::INFINITY && high > f64::NEG_INFINITY);
        if let Some(variable) = self.bounds.iter().position(is_empty) {
            return Err((variable, "has no integer within its bounds".into()));
        }
        let wide = Vec::from_iter(self.bounds.iter().copied().map(is_wide));
        let has_wide = |row: &&Row| row.terms.iter().any(|&(variable, _)| wide[variable as usize]);
        let rows = Vec::from_iter(self.rows.iter().filter(|row| row.cost.is_none()).filter(has_wide));
        for _ in 0..MOST_PASSES {
            if rows.iter().filter(|row| narrow(&mut self.bounds, row, &wide)).count() == 0 {
                break;
            }
        }
        let cause = |(low, high): (f64, f64)| match (low.is_finite(), high.is_finite()) {
            (false, _) => Some("has no lower bound, and the constraints imply none: give it one".into()),
            (_, false) => Some("has no upper bound, and the constraints imply none: give it one".into()),
            _ if is_wide((low, high)) => Some(format!(
                "can be {low} to {high}, even under the constraints, but may have at most {MAX_DOMAIN} values: narrow its bounds"
            )),
            _ if low.abs().max(high.abs()) > MOST_BOUND => {
                Some(format!("can be {low} to {high}, but its size may be at most {MOST_BOUND}"))
            }
            _ => None,
        };
        let fault =
            self.bounds.iter().enumerate().find_map(|(variable, &bounds)| Some((variable, cause(bounds)?)));
        fault.map_or(Ok(()), Err)
    }

    /// The bounds once evidence has `fixed` some variables. They are narrowed by the hard rows that have a single variable or
    /// a fixed one, so that a tour whose first stop is given is still a permutation of the others.
    pub(crate) fn bounds_given(&self, fixed: &[(usize, Value)]) -> Vec<(f64, f64)> {
        let mut given = self.bounds.clone();
        for &(variable, value) in fixed {
            let number = self.bounds[variable].0 + f64::from(value);
            given[variable] = (number, number);
        }
        let (mut bounds, all) = (given.clone(), vec![true; given.len()]);
        let hard = || self.rows.iter().filter(|row| row.cost.is_none());
        let mut follow = |row: &&Row| {
            let mut ends = row.terms.iter().map(|term| bounds[term.0 as usize]);
            (row.terms.len() == 1 || ends.any(|(low, high)| low == high)) && narrow(&mut bounds, row, &all)
        };
        for _ in 0..PASSES_FROM_FIXED {
            if hard().filter(&mut follow).count() == 0 {
                break;
            }
        }
        let can_hold = |row: &Row| {
            let (least, most) = reach_of_sum(&row.terms, |variable| bounds[variable]);
            row.excess(row.low.max(least).min(most)) == 0.0
        };
        // Rows that contradict each other narrow the bounds at random, and would hide the least broken state.
        if hard().all(can_hold) { bounds } else { given }
    }
}

/// A sum that may have infinite terms, all of one sign, and from which any term can be taken out again.
#[derive(Default)]
struct Extreme {
    finite: f64,
    infinite: usize,
    /// The most by which rounding has changed the finite sum. A huge term swallows the small ones.
    rounding: f64,
}

impl Extreme {
    fn add(&mut self, term: f64) {
        if term.is_finite() {
            self.finite += term;
            self.rounding += f64::EPSILON * (self.finite.abs() + term.abs());
        } else {
            self.infinite += 1;
        }
    }

    /// The sum of the other terms, if that is finite.
    fn without(&self, term: f64) -> Option<f64> {
        let own = if term.is_finite() { term } else { 0.0 };
        (self.infinite == usize::from(!term.is_finite())).then_some(self.finite - own)
    }
}

/// Narrows the bounds of the `wide` variables of `row` to what the others leave them, and tells whether any changed.
fn narrow(bounds: &mut [(f64, f64)], row: &Row, wide: &[bool]) -> bool {
    let (mut least, mut most, tolerance) = (Extreme::default(), Extreme::default(), row.tolerance());
    for &(variable, coefficient) in &row.terms {
        let (low, high) = reach(coefficient, bounds[variable as usize]);
        least.add(low);
        most.add(high);
    }
    let mut has_changed = false;
    for &(variable, coefficient) in row.terms.iter().filter(|term| wide[term.0 as usize]) {
        let before @ (low, high) = bounds[variable as usize];
        let own = reach(coefficient, before);
        let floor = most
            .without(own.1)
            .map_or(f64::NEG_INFINITY, |others| row.low - others - tolerance - most.rounding);
        let ceiling = least
            .without(own.0)
            .map_or(f64::INFINITY, |others| row.high - others + tolerance + least.rounding);
        let ends = [floor / coefficient, ceiling / coefficient];
        // A row that cannot hold leaves the variable its nearest value.
        let low = ends[0].min(ends[1]).ceil().max(low).min(high);
        let after = (low, ends[0].max(ends[1]).floor().min(high).max(low));
        has_changed |= after != before;
        bounds[variable as usize] = after;
    }
    has_changed
}
