//! Solves a part of a case that is too wide to eliminate, by a job that samples it as a model of its own.

use super::answers::{Doubt, Status};
use super::plan::Part;
use super::solver::{Case, Findings};
use crate::error::{Error, Result};
use crate::job::{Host, Job, Task};
use crate::model::{FactorGraph, Model};

/// Adds the estimates of a part that holds asked variables. They can still be exact: the job knows the observed values,
/// and what their zeros rule out may leave the part narrow.
pub fn solve(case: &Case, part: &Part, findings: &mut Findings) -> Result<()> {
    let Case { asked, runner, watch, .. } = *case;
    let Some(model) = model_of(case, part, findings)? else { return Ok(()) };
    let mut job = Job::new(Task::Sample, model);
    (job.seed, job.sweeps, job.memory) =
        (Some(asked.question.seed), asked.question.sweeps, asked.question.memory);
    (job.threads, job.with_marginals) = (Some(runner.threads), true);

    let slots = Vec::from_iter(part.joint.iter().filter_map(|&variable| asked.slot(variable)));
    let mut counts = vec![0.0; asked.joint_len(&slots)];
    let host = Host::new().on_progress(|_| Ok(watch.check()?)).on_draw(|draw| {
        let place = |variable| draw.state[part.region.place(variable).unwrap_or_default()];
        counts[asked.joint_index(runner.model, &part.joint, place)] +=
            f64::from(draw.observables.violations == 0);
        Ok(())
    });
    let outcome = host.run(&job);
    watch.check()?;
    let draws: f64 = counts.iter().sum();
    let found = match outcome {
        Ok(mut outcome) => outcome.marginals.take().filter(|_| draws > 0.0).zip(Some(outcome)),
        Err(Error::Infeasible(_)) => None,
        Err(error) => return Err(error),
    };
    let Some((marginals, outcome)) = found else {
        findings.rule_out(Some(Doubt::NoStateFound));
        return Ok(());
    };

    findings.add_log(outcome.log_z.filter(|_| outcome.exact).map(|(log_z, _)| log_z));
    for (place, &variable) in
        part.region.variables.iter().enumerate().filter(|(_, v)| asked.slot(**v).is_some())
    {
        findings.set_marginal(asked, runner.model, variable, &marginals.of(place));
        findings.answer.mcse = marginals.errors(place).into_iter().fold(findings.answer.mcse, f64::max);
    }
    if !marginals.is_exact() || !slots.is_empty() {
        findings.answer.status = Status::Sampled;
        findings.answer.doubt = findings.answer.doubt.or((!outcome.converged).then_some(Doubt::NotConverged));
    }
    if !slots.is_empty() {
        findings.joints.push((slots, counts.iter().map(|count| count / draws).collect()));
    }
    Ok(())
}

/// Notes that log Z is not known, for a part that holds no asked variable. Its zeros may still plainly rule the case out.
pub fn pass_over(case: &Case, part: &Part, findings: &mut Findings) -> Result<()> {
    findings.add_log(None);
    if case.runner.model.has_zeros(&part.region.tables) {
        model_of(case, part, findings)?;
    }
    Ok(())
}

/// The part as a model, whose variables are the part's and then the observed ones of its tables. Values keep the numbers
/// that elimination gives them. If the zeros plainly allow no state, there is no model and the case is ruled out.
fn model_of(case: &Case, Part { region, .. }: &Part, findings: &mut Findings) -> Result<Option<Model>> {
    let (model, n) = (case.runner.model, region.variables.len());
    let around = region.tables.iter().flat_map(|&table| model.table(table).variables());
    let mut observed = Vec::from_iter(around.filter(|&variable| region.place(variable).is_none()));
    observed.sort_unstable();
    observed.dedup();
    let number =
        |variable| region.place(variable).unwrap_or_else(|| n + observed.partition_point(|&v| v < variable));

    let domains =
        Vec::from_iter(region.variables.iter().chain(&observed).map(|&variable| model.domain(variable)));
    let mut tables = FactorGraph::new(&domains)?;
    for table in region.tables.iter().map(|&table| model.table(table)) {
        let scope = Vec::from_iter(table.variables().map(number));
        tables.add_logs(&scope, model.logs[table.entries.clone()].iter().copied())?;
    }
    for &variable in &observed {
        tables.clamp(number(variable), case.state[variable as usize].into())?;
    }
    match tables.build(model.beta) {
        Err(Error::Infeasible(_)) => {
            findings.rule_out(None);
            Ok(None)
        }
        built => built.map(Some),
    }
}
