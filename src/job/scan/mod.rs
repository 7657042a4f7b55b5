//! A job that measures a model at a series of temperatures, fields or fugacities, perhaps at several sizes and in many samples of disorder.

mod axis;
mod crew;
mod crossing;
mod measuring;
mod pass;
mod series;
mod shares;
mod study;
mod table;

use std::time::Instant;

pub use crossing::Crossing;
use pass::Pass;
use study::Study;

use super::checkpointer::{Checkpointer, Resumed};
use super::length::Rounds;
use super::shown::ShownFiles;
use super::{Host, Job, Outcome, Point};
use crate::error::Result;
use crate::io::Output;
use crate::report::{counted, rounded};
use crate::trust::Advice;
use crate::warning::WarningKind;

const DEFAULT_SWEEPS: u64 = 10_000;

pub fn run(mut job: Job, resumed: Option<Resumed>, host: &mut Host) -> Result<(Outcome, Result<()>)> {
    let csv = job.csv.as_ref().map(|path| Output::check(&host.path(path))).transpose()?;
    let checkpointer = Checkpointer::new(&mut job)?;
    let seconds = resumed.as_ref().map_or(job.limit(), |resumed| resumed.more.limit());
    let mut study = Study::new(job, checkpointer, resumed.as_ref(), host)?;
    let shown = ShownFiles::new(&study.job, &study.loaded.model, host)?;
    host.watcher.check()?;

    // Each round is a whole scan from the same seed, so that the counts of the last repeat it.
    let (rounds, deadline) = (Rounds::of(&study.job), seconds.map(|limit| Instant::now() + limit));
    let first = Pass::new(rounds.map_or(study.job.sweeps.unwrap_or(DEFAULT_SWEEPS), Rounds::first), false);
    let mut pass = resumed.as_ref().map_or(Ok(first), Pass::read)?;
    let mut last: Option<Pass> = None;
    let (pass, gave_up) = loop {
        let start = Instant::now();
        let is_whole = study.finish(&mut pass, deadline, host)?;
        let kept = last.filter(|_| !is_whole).unwrap_or(pass);
        let fault = kept.faults().min_by_key(|&fault| fault == WarningKind::Frozen);
        let (Some(mut rounds), false) = (rounds, host.watcher.is_stopped()) else { break (kept, None) };
        let has_time =
            is_whole && deadline.is_some_and(|deadline| Instant::now() + 2 * start.elapsed() < deadline);
        rounds.is_confirming = kept.is_confirming;
        let more = match fault {
            Some(fault) => rounds.after(kept.sweeps, fault, has_time, host.terms).map(Some),
            None => Ok(rounds.confirm(kept.sweeps, kept.shortfall, has_time).filter(|_| is_whole)),
        };
        match more {
            Ok(Some(more)) => (pass, last) = (Pass::new(more, fault.is_none()), Some(kept)),
            ended => break (kept, ended.err()),
        }
    };
    let (points, is_whole) = (study.points(&pass), study.is_whole(&pass));
    let crossing = crossing::find(&mut study, &pass, deadline, host)?;
    host.watcher.result()?;
    warn(
        &study,
        (&pass, &points),
        Advice { terms: host.terms, can_run_on: rounds.is_none(), ..Advice::default() },
        host,
    );
    gave_up.into_iter().for_each(|warning| host.warn(warning));

    let ((burn_in, sweeps), order_parameter) =
        (study.counts(pass.sweeps), study.choice.order.map(|order| order.name()));
    let Study { mut job, loaded, axis, .. } = study;
    (job.burn_in, job.sweeps, job.seconds, job.until_converged) = (Some(burn_in), Some(sweeps), None, false);
    if (1..axis.values.len()).contains(&points.len())
        && job.sizes.is_none()
        && !job.temper
        && job.vary.is_none()
    {
        (job.betas, job.beta_range, job.temperature_range, job.points) =
            (Some(axis.values[..points.len()].into()), None, None, None);
    }
    job.first_pass = false;
    let (moves, chain_version) = pass.method();
    let mut outcome = Outcome {
        converged: is_whole && pass.faults().next().is_none(),
        exact: !points.is_empty() && pass.is_exact(),
        interrupted: host.watcher.is_stopped(),
        moves,
        chain_version,
        was_timed: deadline.is_some(),
        burn_in,
        sweeps,
        points,
        crossing,
        order_parameter,
        ..Outcome::new(job, loaded, pass.end(), host)
    };
    let written = csv.map_or(Ok(()), |file| file.write(|out| table::write_csv(out, &outcome.points)));
    let written = written.and(shown.write(&mut outcome, || None));
    Ok((outcome, written))
}

fn warn(study: &Study, (pass, points): (&Pass, &[Point]), advice: Advice, host: &mut Host) {
    let (done, wanted) = study.progress(pass);
    let kept = counted(done as u64, "point");
    if host.watcher.is_stopped() {
        host.warn(WarningKind::Interrupted.saying(format!("interrupted; {kept} kept")));
    } else if done < wanted {
        let message =
            format!("the time ran out after {kept} of {wanted}: give more {}", advice.terms.name("seconds"));
        host.warn(WarningKind::TooShort.saying(message));
    }
    if let Some(fault) = pass.faults().next() {
        let name = |point: &Point| {
            rounded(point.place()) + &point.size.map_or(String::new(), |size| format!(" (size {size})"))
        };
        host.warn(fault.saying(format!(
            "not converged at {} {}: chains disagree, are frozen, are too short or have missed a mode. Try more sweeps{}",
            study.axis.name(),
            Vec::from_iter(points.iter().filter(|point| !point.converged).map(name)).join(", "),
            advice.or_run_on()
        )));
    }
}
