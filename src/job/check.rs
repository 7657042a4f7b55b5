//! Options that contradict each other, or that belong to another task.

use std::mem::take;

use serde_json::Value;

use super::Task::{Anneal, Evolve, Sample, Scan};
use super::{CoolingCurve, Host, Job, Source, Task};
use crate::chain::{Rule, Schedule};
use crate::error::{Result, require};
use crate::run::Moves;
use crate::warning::Terms;

const MOST_POINTS: u32 = 99_999;

/// Refuses options that make no sense together. Those that the task has no use for are taken out, with a warning.
pub fn check(job: &mut Job, host: &mut Host) -> Result<()> {
    take_misplaced(job, host);
    let name = |option| host.terms.name(option);
    for (option, number) in
        [("time", job.time), ("seconds", job.seconds), ("checkpoint_every", job.checkpoint_every)]
    {
        let number = number.unwrap_or(0.0);
        require!(
            number >= 0.0 && number.is_finite(),
            "{} is {number}: it must be a finite number, 0 or more",
            name(option)
        );
    }
    let has_length =
        job.sweeps.is_some() || job.burn_in > Some(0) || job.seconds.is_some() || job.until_converged;
    require!(
        job.time.is_none() || !has_length,
        "{} excludes {}",
        name("time"),
        ["sweeps", "burn_in", "seconds", "until_converged"].map(name).join(", ")
    );
    require!(job.time.is_some() || !job.at_least, "{} needs {}", name("at_least"), name("time"));
    require!(job.temper || job.rungs.is_none(), "{} needs {}", name("rungs"), host.terms.on("temper"));
    require!(job.rounds != Some(0), "{} must be at least 1", name("rounds"));
    require!(job.top != Some(0), "{} must be at least 1", name("top"));
    check_perfect(job, host.terms)?;
    if let Some((low, high)) = job.temperature_range {
        require!(
            job.beta_range.is_none() && job.betas.is_none(),
            "{} excludes {} and {}",
            name("temperature_range"),
            name("beta_range"),
            name("betas")
        );
        require!(
            low > 0.0 && high > 0.0 && low.max(high).is_finite(),
            "{} is {low} to {high}: both must be finite and above 0",
            name("temperature_range")
        );
        if job.task == Anneal {
            (job.beta_range, job.temperature_range) =
                (Some((1.0 / low.max(high), 1.0 / low.min(high))), None);
        }
    }
    if job.task == Scan {
        require!(
            job.sizes.as_ref().is_none_or(|sizes| !sizes.is_empty() && !sizes.contains(&0)),
            "{} must list sizes of at least 1",
            name("sizes")
        );
        require!(job.disorder != Some(0), "{} must be at least 1", name("disorder"));
        require!(
            job.vary.is_some() || job.beta_range.or(job.temperature_range).is_some() != job.betas.is_some(),
            "a scan needs either {}, {} or {}",
            name("beta_range"),
            name("temperature_range"),
            name("betas")
        );
        require!(job.betas.as_ref().is_none_or(|betas| !betas.is_empty()), "the list of betas is empty");
        require!(job.sweeps != Some(0), "a scan needs at least 1 sweep");
    }
    let points = job.points.unwrap_or(2);
    require!(
        (2..=MOST_POINTS).contains(&points),
        "{} is {points}: it must be 2 to {MOST_POINTS}",
        name("points")
    );
    require!(job.runs != Some(0), "{} must be at least 1", name("runs"));
    Ok(())
}

/// A limit on the time would keep the draws that close quickly, and those are biased.
fn check_perfect(job: &Job, terms: Terms) -> Result<()> {
    let perfect = terms.name("perfect");
    require!(
        job.perfect.is_some() || job.perfect_limit.is_none(),
        "{} needs {perfect}",
        terms.name("perfect_limit")
    );
    require!(job.perfect != Some(0), "{perfect} must be at least 1");
    let is_plain = job.time.is_none() && job.seconds.is_none() && !job.until_converged && !job.temper;
    require!(
        job.perfect.is_none() || is_plain && job.moves != Some(Moves::Cluster),
        "{perfect} excludes {} and {}",
        ["time", "seconds", "until_converged", "temper"].map(|option| terms.name(option)).join(", "),
        terms.word("moves", "cluster")
    );
    Ok(())
}

fn take_misplaced(job: &mut Job, host: &mut Host) {
    let task = job.task;
    macro_rules! only_for {
        ($($tasks:pat => [$($option:ident),*]),* $(,)?) => {$(
            if !matches!(task, $tasks) {$(
                if is_given(take(&mut job.$option)) {
                    host.warn_unused(stringify!($option), &format!("on a job to {task}"));
                }
            )*}
        )*};
    }
    only_for! {
        Sample => [perfect, perfect_limit, thin, time, at_least, with_marginals, marginals],
        Anneal => [cooling, target_energy, maximize, rounds, no_polish, top, best],
        Scan => [sizes, disorder, vary, range],
        Evolve => [times, time_range, runs, protocol, reference_time, film],
        Scan | Evolve => [points, csv],
        Sample | Anneal => [samples],
        Sample | Anneal | Evolve => [picture],
        Sample | Scan | Evolve => [order],
        Sample | Anneal | Scan => [sweeps, moves, memory],
        Sample | Scan => [burn_in, until_converged, first_pass, temper, rungs],
        Anneal | Scan => [beta_range, temperature_range, betas],
    }
    if job.perfect.is_some() {
        let taken = [
            ("sweeps", job.sweeps.take().is_some()),
            ("burn_in", is_given(job.burn_in.take().unwrap_or(0))),
            ("thin", job.thin.take().is_some_and(|thin| thin > 1)),
            ("rule", job.rule.take_if(|rule| *rule != Rule::Gibbs).is_some()),
            ("schedule", job.schedule.take_if(|schedule| *schedule != Schedule::Sweep).is_some()),
            ("init", is_given(take(&mut job.init))),
        ];
        taken
            .into_iter()
            .filter(|(_, was_given)| *was_given)
            .for_each(|(option, _)| host.warn_unused(option, "on perfect draws"));
    }
    if job.checkpoint.is_none() && job.checkpoint_every.take().is_some() {
        host.warn_unused("checkpoint_every", "without a checkpoint");
    }
    if !job.until_converged && job.checkpoint.is_none() && take(&mut job.first_pass) {
        host.warn_unused("first_pass", &format!("without {}", host.terms.name("until_converged")));
    }
    if job.time.is_some() && job.thin.take_if(|thin| *thin > 1).is_some() {
        host.warn_unused("thin", "on a run to a continuous time");
    }
    if job.betas.is_some() && job.cooling.take() == Some(CoolingCurve::Linear) {
        host.warn_unused("cooling", "on listed betas");
    }
    if job.times.is_some() && job.points.take().is_some() {
        host.warn_unused("points", "on listed times");
    }
    if job.runs.is_some() && job.chains.take().is_some() {
        host.warn_unused("chains", &format!("beside {}", host.terms.name("runs")));
    }
    if job.betas.is_some() && job.points.take().is_some() {
        host.warn_unused("points", "on listed betas");
    }
}

fn is_given<T: Default + PartialEq>(option: T) -> bool {
    option != T::default()
}

/// Warns of the options of a job to resume that its checkpoint settles.
pub fn warn_of_settled(job: &Job, host: &mut Host) {
    let Job { sweeps, seconds, until_converged, checkpoint_every, .. } = *job;
    let taken =
        Job { sweeps, seconds, until_converged, checkpoint_every, ..Job::new(Task::Resume, Source::NONE) };
    for (option, _) in differences(job, &taken.at_speed_of(job)) {
        host.warn_unused(&option, "on a run that is resumed");
    }
}

/// The options of `job` that `other` does not share, as JSON. The source is left out.
pub fn differences(job: &Job, other: &Job) -> Vec<(String, Value)> {
    let [options, others] = [job, other].map(|job| {
        serde_json::to_value(Job { source: Source::NONE, ..job.clone() }).expect("options are plain data")
    });
    let Value::Object(options) = options else { unreachable!("a job is a struct") };
    options.into_iter().filter(|(option, value)| others[option] != *value).collect()
}
