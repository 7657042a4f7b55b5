//! Interventions on a factor graph that is a Bayesian network.

use super::FactorGraph;

impl FactorGraph {
    /// The variables of each factor, and the logarithms of its table.
    pub(crate) fn factors(&self) -> impl Iterator<Item = (Vec<usize>, &[f64])> {
        self.factors.iter().map(|factor| (factor.variables().collect(), self.table(factor)))
    }

    /// The network without the tables that have one of `variables` last, and without any evidence on those. Observing
    /// them in that network is the intervention that sets them.
    pub(crate) fn cut_from_parents(&self, variables: &[usize]) -> Self {
        let mut cut = self.clone();
        cut.factors.retain(|factor| factor.scope.last().is_none_or(|(child, _)| !variables.contains(child)));
        cut.evidence.retain(|variable, _| !variables.contains(variable));
        cut
    }
}
