//! How good a state is, by the terms that the user gave.

use super::{Constrained, Row, merged, reach};
use crate::model::{Value, compensated_sum};

/// What a state comes to, summed afresh from the model's own terms.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Judgement {
    /// The objective, in the model's own sense and scale. It has the costs of soft constraints, and none of hard ones.
    pub objective: f64,
    /// Whether the state meets every hard constraint.
    pub is_feasible: bool,
    /// The name of each hard constraint that the state breaks, and by how much.
    pub violations: Vec<(String, f64)>,
    /// Whether it is proved that no feasible state is better.
    pub is_optimal: bool,
}

impl Judgement {
    /// Constraints of one name are given as one, with the sum of their amounts.
    fn new(objective: f64, violations: Vec<(&str, f64)>) -> Self {
        let named =
            Vec::from_iter(merged(violations).into_iter().map(|(name, amount)| (name.into(), amount)));
        Self {
            objective: objective + 0.0,
            is_feasible: named.is_empty(),
            violations: named,
            is_optimal: false,
        }
    }

    /// Counts a total cost of `ceiling` or more as one more broken constraint. Costs are whole, so it must fall to `ceiling - 1`.
    pub(crate) fn heed(&mut self, ceiling: f64) {
        if self.objective >= ceiling {
            self.violations.push(("upper bound".into(), self.objective - ceiling + 1.0));
            (self.is_feasible, self.is_optimal) = (false, false);
        }
    }

    /// For broken constraints that have no names, and are called by those of their variables.
    pub(crate) fn of_scopes(objective: f64, scopes: &[Vec<String>]) -> Self {
        let names = Vec::from_iter(scopes.iter().map(|scope| scope.join(" ")));
        Self::new(objective, names.iter().map(|name| (name.as_str(), 1.0)).collect())
    }
}

impl Constrained {
    /// Judges a `state`, which must have a value for each variable.
    pub(crate) fn judge(&self, state: &[Value]) -> Judgement {
        Judgement::new(
            self.objective_at(state),
            self.broken(state).map(|(row, excess)| (&*row.name, excess)).collect(),
        )
    }

    fn number(&self, variable: u32, state: &[Value]) -> f64 {
        self.bounds[variable as usize].0 + f64::from(state[variable as usize])
    }

    fn excess(&self, row: &Row, state: &[Value]) -> f64 {
        row.excess(compensated_sum(row.terms.iter().map(|&(variable, by)| by * self.number(variable, state))))
    }

    /// The objective of `state`, with the costs of the soft rows that it breaks.
    pub(crate) fn objective_at(&self, state: &[Value]) -> f64 {
        let number = |variable: u32| self.number(variable, state);
        let linear = self.objective.linear.iter().map(|&(variable, weight)| weight * number(variable));
        let quadratic = self.objective.quadratic.iter().map(|&(u, v, weight)| weight * number(u) * number(v));
        let costs = self.rows.iter().filter_map(|row| {
            row.cost.map(|(weight, penalty)| self.sign() * weight * penalty.of(self.excess(row, state)))
        });
        compensated_sum(linear.chain(quadratic).chain(costs).chain([self.objective.offset]))
    }

    /// Each hard row that `state` breaks, and by how much.
    pub(crate) fn broken(&self, state: &[Value]) -> impl Iterator<Item = (&Row, f64)> {
        let hard = self.rows.iter().filter(|row| row.cost.is_none());
        hard.map(|row| (row, self.excess(row, state))).filter(|&(_, excess)| excess > 0.0)
    }

    /// Whether the terms span so few digits that rounding cannot make a worse state seem to reach a bound.
    pub(crate) fn can_prove(&self) -> bool {
        let size = |at: u32| self.bounds[at as usize].0.abs().max(self.bounds[at as usize].1.abs());
        let linear = self.objective.linear.iter().map(|&(at, weight)| (weight, size(at)));
        let quadratic = self.objective.quadratic.iter().map(|&(u, v, weight)| (weight, size(u) * size(v)));
        let costs = self.rows.iter().filter_map(|row| Some((row.cost?.0, 1.0)));
        let terms = linear.chain(quadratic).chain(costs).filter(|&(weight, _)| weight != 0.0);
        let least = terms.clone().map(|(weight, _)| weight.abs()).fold(1.0, f64::min);
        let total: f64 = terms.map(|(weight, size)| weight.abs() * size).sum();
        f64::EPSILON * (total + self.objective.offset.abs()) < least
    }

    /// No state has a lower objective than this, after its [sign](Constrained::sign). Each term is taken at its best.
    pub(crate) fn floor(&self) -> f64 {
        if !self.can_prove() {
            return f64::NEG_INFINITY;
        }
        let (sign, bounds) = (self.sign(), |variable: u32| self.bounds[variable as usize]);
        let linear =
            merged(self.objective.linear.clone()).into_iter().map(|(at, by)| reach(sign * by, bounds(at)).0);
        let quadratic = self.objective.quadratic.iter().map(|&(u, v, weight)| {
            let [first, second] = [bounds(u).0, bounds(u).1].map(|end| reach(end, bounds(v)));
            let least = first.0.min(second.0);
            reach(sign * weight, (if u == v { least.max(0.0) } else { least }, first.1.max(second.1))).0
        });
        compensated_sum(linear.chain(quadratic).chain([sign * self.objective.offset]))
    }
}
