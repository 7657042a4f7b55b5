//! The model of a constrained problem.

use super::evidence::clamped;
use super::solutions::at_beta;
use crate::error::{Error, Result, require};
use crate::io::{Format, Labels};
use crate::job::{Host, Job};
use crate::model::{Constrained, Model};

/// The variables of `rows` under the job's evidence, and no terms. It costs little, and exists for any constraints.
pub fn bare_model(
    (rows, labels): (&Constrained, &Labels),
    beta: f64,
    job: &Job,
    host: &Host,
) -> Result<Model> {
    let variables = rows.bare_variables()?;
    let variables = clamped(&variables, labels, job, host)?.unwrap_or(variables);
    require!(
        variables.factors().next().is_none(),
        "{} gives likelihoods, which a search under constraints does not take: give each variable one value",
        host.terms.name("evidence")
    );
    variables.build(beta)
}

/// The model that weighs each feasible state of `rows` by its objective, under the job's evidence.
pub fn weighted_model(
    (rows, labels): (&Constrained, &Labels),
    (format, beta): (Option<Format>, f64),
    job: &Job,
    host: &mut Host,
) -> Result<Model> {
    let factors = rows.as_factors()?;
    let factors = clamped(&factors, labels, job, host)?.unwrap_or(factors);
    // The cause would name a factor by its number, which means nothing to the user.
    at_beta(&factors, (format, beta), job, host).map_err(|error| match error {
        Error::Infeasible(_) => Error::Infeasible(format!(
            "no state meets the hard constraints{}, so there is nothing to sample: annealing gives the least broken one",
            if job.evidence.is_some() { " and the evidence" } else { "" }
        )),
        error => error,
    })
}
