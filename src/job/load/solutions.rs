//! A CNF at infinite beta, whose Z is the number of its solutions.

use std::time::Instant;

use crate::engine::Engine;
use crate::error::{Error, Result};
use crate::io::Format;
use crate::job::options::duration;
use crate::job::{Host, Job};
use crate::model::{FactorGraph, Model};
use crate::run::{Moves, Purpose, Sampler};
use crate::warning::WarningKind;

/// The share of a time limit that the trial of elimination may take.
const SHARE_FOR_TRIAL: f64 = 0.25;

/// The model of `factors` at `beta`. If they are the clauses of a CNF at infinite beta, it may be that of the solutions.
pub fn at_beta(
    factors: &FactorGraph,
    (format, beta): (Option<Format>, f64),
    job: &Job,
    host: &mut Host,
) -> Result<Model> {
    let is_count = format == Some(Format::Cnf) && beta == f64::INFINITY;
    let solutions = if is_count { model_of_solutions(factors, job, host)? } else { None };
    solutions.map_or_else(|| factors.build(beta), Ok)
}

/// The model in which every clause is hard, if elimination can count its solutions or the job asks for blocks. Otherwise
/// the clauses stay soft, so that chains can start anywhere and descend.
fn model_of_solutions(clauses: &FactorGraph, job: &Job, host: &mut Host) -> Result<Option<Model>> {
    let is_unnamed = job.rule.is_none() && job.schedule.is_none() && job.engine == Engine::Auto;
    let may_eliminate = job.moves.map_or(is_unnamed, |moves| matches!(moves, Moves::Auto | Moves::Blocks));
    if !may_eliminate || job.time.is_some() || job.temper || host.world.is_some() {
        return Ok(None);
    }
    let cause = match clauses.hardened()?.map(|hard| hard.build(1.0)) {
        _ if clauses.has_sums() => "some clauses are too long for tables".into(),
        None => "the literals have weights".into(),
        Some(model) if job.moves == Some(Moves::Blocks) => return model.map(Some),
        Some(model) => match model.and_then(|model| Ok(can_count(&model, job, host)?.then_some(model))) {
            Ok(None) => format!(
                "the clauses are too wide to eliminate within {} and {}",
                host.terms.name("memory"),
                host.terms.name("seconds")
            ),
            Err(Error::Infeasible(_)) => "there are none".into(),
            counted => return counted,
        },
    };
    let message = format!("the solutions were not counted, since {cause}: the chains only descend in energy");
    host.warn(WarningKind::TooWide.saying(message));
    Ok(None)
}

fn can_count(model: &Model, job: &Job, host: &Host) -> Result<bool> {
    let seconds = job.seconds.map(|seconds| SHARE_FOR_TRIAL * seconds);
    let mut builder = Sampler::builder(model).moves(Moves::Auto);
    (builder.memory, builder.seconds, builder.threads) = (job.memory, seconds, job.threads);
    let plan = builder.plan(Purpose::Sampling)?;
    let deadline = seconds.and_then(|seconds| Instant::now().checked_add(duration(seconds)));
    let watch = host.watcher.watch().until(deadline);
    let fits = watch.unless_late(plan.eliminates_whole(&watch));
    host.watcher.result()?;
    Ok(fits? == Some(true))
}
