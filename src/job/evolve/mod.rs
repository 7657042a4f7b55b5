//! A job that follows a model's dynamics in continuous time.

mod course;

use std::io::{self, Write};
use std::time::Instant;

use course::Rows;

use super::checkpointer::{Checkpointer, Resumed};
use super::load::load;
use super::shown::ShownFiles;
use super::{Host, Job, OrderParameter, Outcome, Protocol, Start, order, plan};
use crate::chain::{Rule, Schedule};
use crate::error::{Result, require};
use crate::io::{Output, csv_cell};
use crate::report::counted;
use crate::run::{Course, Evolution, Evolved, Meter, Results};
use crate::saving::Resumable;
use crate::stats::Gauge;
use crate::warning::WarningKind;
use crate::watch::BRIEF;

/// By default the runs have about this many variables together, within these bounds on their number.
const VARIABLES_IN_ALL: usize = 1 << 20;
const DEFAULT_RUNS: (usize, usize) = (16, 1000);

pub fn run(mut job: Job, resumed: Option<Resumed>, host: &mut Host) -> Result<(Outcome, Result<()>)> {
    require!(host.world.is_none(), "an evolution runs in one process, not across ranks");
    require!(
        job.order != Some(OrderParameter::Overlap),
        "{} is between two chains, and an evolution measures each run alone: {} compares a run with its own past",
        host.terms.word("order", "overlap"),
        host.terms.name("reference_time")
    );
    let csv = job.csv.as_ref().map(|path| Output::check(&host.path(path))).transpose()?;
    let mut checkpointer = Checkpointer::new(&mut job)?;
    let (times, rows) = (course::times(&mut job, host.terms)?, Rows::take(&mut job, host)?);
    let mut loaded = load(&mut job, host)?;
    let limit = resumed.as_ref().map_or(job.limit(), |resumed| resumed.more.limit());
    let deadline = limit.map(|limit| Instant::now() + limit);
    rows.put_back(&mut job);
    let course =
        Course { times, changes: rows.changes(&loaded.model, host.terms)?, reference: job.reference_time };
    if let Some(protocol) = &job.protocol {
        loaded.title = title_under(protocol, &loaded.title, &job);
    }
    let (shown, wanted) = (ShownFiles::new(&job, &loaded.model, host)?, course.times.len());
    let choice = order::resolve(&job, &loaded, host)?;

    let (least, most) = DEFAULT_RUNS;
    let by_size = (VARIABLES_IN_ALL / loaded.model.variables()).clamp(least, most);
    let runs = job.runs.or(job.chains).unwrap_or(by_size);
    if job.schedule.is_some_and(|schedule| schedule != Schedule::Random) {
        host.warn_unused("schedule", "on an evolution, in which each variable has its own clock");
    }
    (job.rule, job.schedule, job.chains) =
        (job.rule.or(Some(Rule::Gibbs)), Some(Schedule::Random), Some(runs));
    let builder = plan::builder(&mut job, &loaded, host)?;
    (job.runs, job.chains, job.schedule) = (Some(runs), None, None);
    let gauge = Gauge::chosen(&choice, &loaded.model, 1, true).own_alone(Some(1));
    let meter = Meter::new(&loaded.model, gauge, course.reference.is_some(), job.conserve)?;
    let mut evolution = Evolution::new(builder, course, meter, shown.camera())?;
    resumed.iter().try_for_each(|resumed| resumed.checkpoint.restore("runs", &mut evolution))?;
    evolution.doubts(host.terms).into_iter().for_each(|doubt| host.warn(doubt));
    host.watcher.check()?;
    checkpointer.iter_mut().try_for_each(|saver| saver.describe(&job, &loaded.labels, resumed.as_ref()))?;

    let done = evolution.updates() as f64;
    host.watcher.expect((done, evolution.expected_updates() - done), limit);
    advance(&mut evolution, checkpointer, deadline, host)?;
    let chain_version = evolution.chain_version();
    let Results { evolved, stats, digest, infeasible, first: (state, frames) } = evolution.results();
    warn(&job, (&evolved, wanted), infeasible, host);

    let (interrupted, mut outcome) =
        (host.watcher.is_stopped(), Outcome::new(job, loaded, (stats, digest), host));
    let written = csv.map_or(Ok(()), |file| file.write(|out| write_csv(out, &evolved)));
    (outcome.evolved, outcome.interrupted, outcome.chain_version) =
        (Some(evolved), interrupted, chain_version);
    let written = written.and(shown.write_film(&frames));
    let written = written.and(shown.write(&mut outcome, || (!state.is_empty()).then_some(&state)));
    host.watcher.result()?;
    Ok((outcome, written))
}

/// The model's `title`, without a beta that `protocol` replaces from the start.
fn title_under(protocol: &Protocol, title: &str, job: &Job) -> String {
    let kept = title.split(", ").filter(|part| job.beta.is_some() || !part.starts_with("beta "));
    let name = if let Protocol::File(path) = protocol {
        format!("protocol {}", path.display())
    } else {
        "with a protocol".into()
    };
    Vec::from_iter(kept.chain([name.as_str()])).join(", ")
}

/// Runs to the end or to `deadline`, with a pause for each checkpoint.
fn advance(
    evolution: &mut Evolution,
    mut checkpointer: Option<Checkpointer>,
    deadline: Option<Instant>,
    host: &Host,
) -> Result<()> {
    let mut is_over = false;
    loop {
        if let Some(checkpointer) = &mut checkpointer {
            checkpointer.put("runs", evolution.save());
            checkpointer.write()?;
        }
        if is_over {
            return Ok(());
        }
        // The runs gain something between any two checkpoints.
        let pause = checkpointer.as_ref().map(|checkpointer| checkpointer.due.max(Instant::now() + BRIEF));
        let watch = host.watcher.watch().until(deadline);
        is_over = evolution.run_under(&watch.until(pause))? || !watch.goes_on();
    }
}

fn warn(job: &Job, (evolved, times): (&Evolved, usize), infeasible: u64, host: &mut Host) {
    let (terms, runs) = (host.terms, job.runs.unwrap_or(1));
    let ended = evolved.runs.get(times - 1).copied().unwrap_or(0);
    let kept = format!(
        "{ended} of {} had ended, and each time has the mean of those that had reached it",
        counted(runs as u64, "run")
    );
    if host.watcher.is_stopped() {
        host.warn(WarningKind::Interrupted.saying(format!("interrupted when {kept}")));
    } else if ended < runs {
        host.warn(
            WarningKind::TooShort
                .saying(format!("the time ran out when {kept}: give more {}", terms.name("seconds"))),
        );
    }
    if infeasible > 0 {
        let cure = if job.init == Start::Random {
            String::new()
        } else {
            format!(": use {}", terms.word("init", "random"))
        };
        host.warn(WarningKind::Infeasible.saying(format!(
            "{} broke the model's hard constraints{cure}",
            counted(infeasible, "measured state")
        )));
    }
    if runs == 1 {
        host.notes.push(format!("one run has no error bars: give more {}", terms.name("runs")));
    }
}

/// A row for each time, with a column for each observable and one for its error.
fn write_csv(out: &mut dyn Write, evolved @ Evolved { times, runs, curves, .. }: &Evolved) -> io::Result<()> {
    let headings = curves.iter().flat_map(|curve| [curve.name.to_string(), format!("{}_mcse", curve.name)]);
    let headings = evolved.changing().map(|(name, _)| name.to_string()).chain(headings);
    writeln!(
        out,
        "time{},runs",
        String::from_iter(headings.map(|heading| format!(",{}", csv_cell(heading.into()))))
    )?;
    for (at, (time, runs)) in times.iter().zip(runs).enumerate() {
        write!(out, "{time}")?;
        evolved.changing().try_for_each(|(_, values)| write!(out, ",{}", values[at]))?;
        curves.iter().try_for_each(|curve| write!(out, ",{},{}", curve.mean[at], curve.mcse[at]))?;
        writeln!(out, ",{runs}")?;
    }
    Ok(())
}
