//! A polynomial in spins or in zeros and ones, as a factor graph.

use super::FactorGraph;
use crate::error::{Result, require};
use crate::graph::{MAX_WEIGHT, WEIGHT_RULE, filled};

/// A term's table has an entry for every state of its variables.
const MOST_DEGREE: usize = 24;

impl FactorGraph {
    /// The model whose energy is the sum of `terms`, each a coefficient times a product of variables. For the Python package.
    #[doc(hidden)]
    pub fn polynomial(variables: usize, has_spins: bool, terms: Vec<(Vec<usize>, f64)>) -> Result<Self> {
        let mut graph = Self { has_spins, ..Self::new(&filled(2, variables)?)? };
        for (mut product, bias) in terms {
            require!(bias.abs() <= MAX_WEIGHT, "a term is {bias:e}: {WEIGHT_RULE}");
            product.sort_unstable();
            // A spin's square is 1, and that of a zero or a one is itself.
            let powers = product.chunk_by(|a, b| a == b).filter(|power| !has_spins || power.len() % 2 == 1);
            let scope = Vec::from_iter(powers.map(|power| power[0]));
            require!(
                scope.len() <= MOST_DEGREE,
                "a term has {} variables, over the limit of {MOST_DEGREE}",
                scope.len()
            );
            let value = |index: usize| match scope.len() - index.count_ones() as usize {
                zeros if has_spins => 1.0 - 2.0 * (zeros % 2) as f64,
                zeros => f64::from(zeros == 0),
            };
            graph.add_logs(&scope, (0..1 << scope.len()).map(|index| -bias * value(index)))?;
        }
        Ok(graph)
    }
}
