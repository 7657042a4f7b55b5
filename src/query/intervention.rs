//! Tells whether a model is a Bayesian network, since only there an intervention has a meaning.

use crate::error::{Result, require};
use crate::io::{find_cycle, sums_to_one};
use crate::model::FactorGraph;

const NEED: &str = "an intervention needs a Bayesian network, with a table for each variable that lists it after \
                    its parents";

/// A variable's distribution is the first table that has it last. Any later one must be over that variable alone, as
/// the likelihoods of evidence are.
pub fn check_network(tables: &FactorGraph, beta: f64) -> Result<()> {
    let mut parents = vec![None; tables.variables()];
    for (number, (mut scope, logs)) in tables.factors().enumerate() {
        let Some(child) = scope.pop() else { continue };
        if parents[child].is_some() {
            require!(scope.is_empty(), "{NEED}, but factor {number} is a second table for its last variable");
            continue;
        }
        let weights = Vec::from_iter(logs.iter().map(|&log| libm::exp(log)));
        require!(
            weights.chunks(tables.domain(child)).all(sums_to_one),
            "{NEED}, but factor {number} does not add up to 1 over its last variable"
        );
        parents[child] = Some(scope);
    }
    require!(parents.iter().all(Option::is_some), "{NEED}, but some variable is last in no table");
    let cycle = find_cycle(parents.len(), |child| parents[child].as_deref().unwrap_or_default())?;
    require!(cycle.is_none(), "{NEED}, but some variable is its own ancestor");
    require!(beta == 1.0, "beta is {beta}: for an intervention it must be 1");
    Ok(())
}
