//! A state of a Bayesian network that is drawn from parents to children, as a start that knows the network's priors.

use rand::Rng;

use super::{Constraints, FactorGraph};
use crate::model::Value;
use crate::random::unit;

impl FactorGraph {
    /// Draws each variable from the first table that has it last, among the values that are left to it. So evidence is
    /// met, but tells its ancestors nothing. `None` if those tables do not form a network.
    pub(in crate::model) fn forward_state(
        &self,
        constraints: &Constraints,
        rng: &mut impl Rng,
    ) -> Option<Vec<Value>> {
        let (n, mut ready) = (self.variables(), Vec::new());
        let (mut own, mut children, mut missing) = (vec![None; n], vec![Vec::new(); n], vec![0; n]);
        for factor in &self.factors {
            let Some((&(child, _), parents)) = factor.scope.split_last() else { continue };
            if own[child].is_none() {
                (own[child], missing[child]) = (Some(factor), parents.len());
                parents.iter().for_each(|&(parent, _)| children[parent].push(child));
                ready.extend(parents.is_empty().then_some(child));
            }
        }
        let (mut state, mut drawn) = (vec![0; n], 0);
        while let Some(variable) = ready.pop() {
            let factor = own[variable]?;
            let row: usize =
                factor.scope.iter().map(|&(other, stride)| usize::from(state[other]) * stride).sum();
            // The greatest of these is a draw from the row. A row of zeros leaves the last value.
            let mut score = |value: Value| {
                (
                    self.table(factor)[row + usize::from(value)]
                        - libm::log(-libm::log(unit(rng.next_u64()))),
                    value,
                )
            };
            state[variable] =
                constraints.values(variable).map(&mut score).max_by(|a, b| a.0.total_cmp(&b.0))?.1;
            drawn += 1;
            for &child in &children[variable] {
                missing[child] -= 1;
                ready.extend((missing[child] == 0).then_some(child));
            }
        }
        (drawn == n).then_some(state)
    }
}
