//! A job that measures one model at a series of temperatures.

use std::time::{Duration, Instant};

use super::length::{self, BURN_IN_PART, Rounds};
use super::load::load;
use super::shown::ShownFiles;
use super::{Host, Job, Outcome, Point, chains};
use crate::error::{Error, Result, require};
use crate::report::{counted, rounded};
use crate::run::{Advice, Draws, Sampler, SamplerBuilder, Stats};
use crate::stats::{Draw, Moments, Summary};
use crate::warning::WarningKind;

const DEFAULT_SWEEPS: u64 = 10_000;
const DEFAULT_POINTS: u32 = 11;

/// One pass through the betas.
struct Pass {
    /// The burn-in and the sweeps at each.
    counts: (u64, u64),
    points: Vec<Point>,
    faults: Vec<WarningKind>,
    is_exact: bool,
    /// What it cost, and the digest after its last whole point.
    end: (Stats, u64),
}

pub fn run(mut job: Job, host: &mut Host) -> Result<(Outcome, Result<()>)> {
    let betas = betas(&mut job);
    let loaded = load(&mut job, host)?;
    for &beta in &betas {
        loaded.model.with_beta(beta)?;
        require!(beta.is_finite(), "beta is {beta}: a scan needs finite ones");
    }
    let shown = ShownFiles::new(&job, &loaded.model, host)?;
    let builder = chains::builder(&mut job, &loaded, host)?;
    let builder = chains::settled(builder, (&mut job, &loaded.model), false, host)?;
    host.watcher.check()?;

    // Each round is a whole scan from the same seed, so that the counts of the last repeat it.
    let (rounds, deadline) = (Rounds::of(&job), job.limit().map(|limit| Instant::now() + limit));
    let mut sweeps = rounds.map_or(job.sweeps.unwrap_or(DEFAULT_SWEEPS), Rounds::first);
    let mut last: Option<Pass> = None;
    let (pass, gave_up) = loop {
        let start = Instant::now();
        let pass = pass((&job, &betas), builder.clone(), (sweeps, deadline), last.is_none(), host)?;
        let is_whole = pass.points.len() == betas.len();
        let pass = last.filter(|_| !is_whole).unwrap_or(pass);
        let fault = pass.faults.iter().copied().min_by_key(|&fault| fault == WarningKind::Frozen);
        let (Some(rounds), Some(fault), false) = (rounds, fault, host.watcher.is_stopped()) else {
            break (pass, None);
        };
        let has_time =
            is_whole && deadline.is_some_and(|deadline| Instant::now() + 2 * start.elapsed() < deadline);
        match rounds.after(pass.counts.1, fault, has_time, host.terms) {
            Ok(more) => (sweeps, last) = (more, Some(pass)),
            Err(gave_up) => break (pass, Some(gave_up)),
        }
    };
    host.watcher.result()?;
    warn(
        &pass,
        betas.len(),
        Advice { terms: host.terms, can_run_on: rounds.is_none(), is_unsigned: true },
        host,
    );
    gave_up.into_iter().for_each(|warning| host.warn(warning));

    let Pass { counts: (burn_in, sweeps), points, faults, is_exact, end } = pass;
    (job.burn_in, job.sweeps, job.seconds, job.until_converged) = (Some(burn_in), Some(sweeps), None, false);
    let interrupted = host.watcher.is_stopped();
    let converged = faults.is_empty() && points.len() == betas.len();
    if (1..betas.len()).contains(&points.len()) {
        (job.betas, job.beta_range, job.points) = (Some(betas[..points.len()].into()), None, None);
    }
    let mut outcome = Outcome {
        converged,
        exact: is_exact,
        interrupted,
        burn_in,
        sweeps,
        points,
        ..Outcome::new(job, loaded, end, host)
    };
    let written = shown.write(&mut outcome, || None);
    Ok((outcome, written))
}

fn betas(job: &mut Job) -> Vec<f64> {
    let Some((first, last)) = job.beta_range else { return job.betas.clone().unwrap_or_default() };
    let points = *job.points.get_or_insert(DEFAULT_POINTS);
    (0..points).map(|at| first + (last - first) * f64::from(at) / f64::from(points - 1)).collect()
}

/// Measures each beta in turn, until the `deadline` or until the host says to stop.
fn pass(
    (job, betas): (&Job, &[f64]),
    builder: SamplerBuilder,
    (sweeps, deadline): (u64, Option<Instant>),
    is_first: bool,
    host: &mut Host,
) -> Result<Pass> {
    let mut sampler = builder.build()?;
    sampler.doubts(host.terms).into_iter().filter(|_| is_first).for_each(|doubt| host.warn(doubt));
    let counts = (job.burn_in.unwrap_or(sweeps / u64::from(BURN_IN_PART)), sweeps);
    let (all, per_sweep) =
        ((counts.0 as f64 + sweeps as f64) * betas.len() as f64, sampler.updates_per_sweep());
    length::check(all, per_sweep)?;
    let left: Option<Duration> = deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
    host.watcher.expect((0.0, all * per_sweep as f64), left);

    let (mut points, mut faults, goes_on) = (Vec::new(), Vec::new(), &mut host.watcher.until(deadline));
    let (mut digest, mut is_exact) = (sampler.digest(), true);
    for &beta in betas {
        let (moments, summary) = match measure(&mut sampler, beta, counts, goes_on) {
            Err(Error::Cancelled) => break,
            measured => measured?,
        };
        let fault = sampler.judge(&summary, None, Advice { is_unsigned: true, ..Advice::default() }).fault;
        points.push(Point { beta, converged: fault.is_none(), quantities: moments.quantities() });
        faults.extend(fault);
        (digest, is_exact) = (sampler.digest(), is_exact && sampler.is_exact());
    }
    Ok(Pass {
        counts,
        is_exact: is_exact && !points.is_empty(),
        points,
        faults,
        end: (sampler.stats(), digest),
    })
}

/// The chains go on from where the last beta left them.
fn measure(
    sampler: &mut Sampler,
    beta: f64,
    (burn_in, sweeps): (u64, u64),
    goes_on: &mut dyn FnMut() -> bool,
) -> Result<(Moments, Summary)> {
    sampler.set_model_while(sampler.model().with_beta(beta)?, goes_on)?;
    let (mut moments, mut summary) =
        (Moments::new(sampler.model().variables(), beta, sampler.chains())?, Summary::new(sampler.chains()));
    let each = &mut |draw: &Draw| {
        moments.add(draw);
        // Nothing in the table depends on the sign of the magnetisation, on which cold chains never agree.
        let mut unsigned = *draw;
        unsigned.observables.magnetization = draw.observables.magnetization.map(f64::abs);
        summary.add(&unsigned);
    };
    sampler.run_while(burn_in, None, goes_on)?;
    sampler.run_while(sweeps, Some(Draws { with_states: false, each }), goes_on)?;
    Ok((moments, summary))
}

fn warn(Pass { points, faults, .. }: &Pass, wanted: usize, advice: Advice, host: &mut Host) {
    let kept = counted(points.len() as u64, "point");
    if host.watcher.is_stopped() {
        host.warn(WarningKind::Interrupted.saying(format!("interrupted; {kept} kept")));
    } else if points.len() < wanted {
        let message =
            format!("the time ran out after {kept} of {wanted}: give more {}", advice.terms.name("seconds"));
        host.warn(WarningKind::TooShort.saying(message));
    }
    if let Some(fault) = faults.first() {
        let doubtful = points.iter().filter(|point| !point.converged).map(|point| rounded(point.beta));
        host.warn(fault.saying(format!(
            "not converged at beta {}: chains disagree, are frozen, are too short or have missed a mode. Try more sweeps{}",
            Vec::from_iter(doubtful).join(", "),
            advice.or_run_on()
        )));
    }
}
