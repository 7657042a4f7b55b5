//! The thresholds of the verdict, and the checks that compare a run's statistics with them.

use super::Advice;
use crate::run::Tempered;
use crate::spread::spread;
use crate::stats::{Estimate, Marginals, Summary, Trace};
use crate::warning::{Warning, WarningKind};

/// Chains disagree above this R-hat of an observable, or of any one variable.
pub const MOST_RHAT: f64 = 1.05;
pub const MOST_MARGINAL_RHAT: f64 = 1.1;
/// A pilot is short, so its chains are held to a looser R-hat.
pub const MOST_RHAT_OF_PILOT: f64 = 1.25;
/// With fewer effective draws, the error bars are themselves in doubt.
pub const LEAST_ESS: f64 = 100.0;
/// The marginals are too rough if their standard errors, in total variation, average more than this.
const MOST_MARGINAL_ERROR: f64 = 0.02;
/// A ladder has carried too little from hot to cold with fewer round trips than this for each chain, or in all.
const LEAST_TRIPS_EACH: u64 = 2;
const LEAST_TRIPS: u64 = 20;
/// With fewer independent starts, all may well have fallen into one mode of two.
pub const ENOUGH_STARTS: usize = 8;

/// An observable that is read from only some draws is judged if it has this many.
pub const DRAWS_TO_JUDGE: u64 = 500;
/// The error bar of an observable can be relied on with `AMPLE_ESS (skewness / MILD_SKEW)^4` effective draws, kept between
/// `AMPLE_ESS` and `MOST_AMPLE_ESS`. A skewed one needs more, since a run that has seen few of its excursions is both off and too sure.
const AMPLE_ESS: f64 = 600.0;
const MILD_SKEW: f64 = 1.25;
const MOST_AMPLE_ESS: f64 = 5000.0;
/// The errors of marginals can be relied on once they average this, and that of log Z after this many round trips.
pub const AMPLE_MARGINAL_ERROR: f64 = 0.007;
pub const AMPLE_TRIPS: f64 = 300.0;

/// The variables that a thread checks at a time.
const BLOCK: usize = 64;

pub fn ample_ess(trace: &Trace) -> f64 {
    (AMPLE_ESS * (trace.skewness() / MILD_SKEW).powi(4).max(1.0)).min(MOST_AMPLE_ESS)
}

pub fn about_observables(
    estimates: &[(&str, Estimate)],
    chains: usize,
    (cure, run_on): (&str, &str),
) -> Option<Warning> {
    let worst = |badness: fn(&Estimate) -> f64| {
        estimates
            .iter()
            .filter(|(_, estimate)| !estimate.rhat.is_nan())
            .max_by(|a, b| badness(&a.1).total_cmp(&badness(&b.1)))
    };
    let (name, Estimate { rhat, .. }) = worst(|estimate| estimate.rhat)?;
    if *rhat > MOST_RHAT {
        let who = if chains == 1 { "the halves of the chain" } else { "the chains" };
        return Some(WarningKind::Disagreement.saying(format!(
            "{who} disagree on {name} (R-hat {:.2}). {cure}{run_on}",
            if *rhat > 1e6 { f64::INFINITY } else { *rhat }
        )));
    }
    let (name, Estimate { ess, .. }) = worst(|estimate| -estimate.ess)?;
    (*ess < LEAST_ESS).then(|| {
        WarningKind::TooShort.saying(format!(
            "the run is too short: {name} has {ess:.0} effective draws, and {LEAST_ESS} are needed. Try more chains or sweeps{run_on}"
        ))
    })
}

/// The variables whose R-hat is above `most_rhat`, and the mean standard error in total variation.
pub fn check(marginals: &Marginals, threads: usize, most_rhat: f64) -> (usize, f64) {
    let n = marginals.variables();
    let check = |variable| {
        (
            usize::from(marginals.rhat(variable) > most_rhat),
            marginals.errors(variable).iter().sum::<f64>() / 2.0,
        )
    };
    let checks = spread(threads, (0..n).step_by(BLOCK), |start| {
        Vec::from_iter((start..n.min(start + BLOCK)).map(check))
    });
    checks.iter().flatten().fold((0, 0.0), |sum, check| (sum.0 + check.0, sum.1 + check.1 / n as f64))
}

pub fn about_marginals(
    (n, (disputed, error)): (usize, (usize, f64)),
    (cure, run_on): (&str, &str),
) -> Option<Warning> {
    if disputed > 0 {
        return Some(WarningKind::Disagreement.saying(format!(
            "the chains, or their halves, disagree on the marginals of {disputed} of {n} variables. {cure}{run_on}"
        )));
    }
    about_errors(error, run_on)
}

pub fn about_errors(error: f64, run_on: &str) -> Option<Warning> {
    (error > MOST_MARGINAL_ERROR || error.is_nan()).then(|| {
        WarningKind::TooShort.saying(format!(
            "the run is too short: a typical marginal is uncertain by {error:.3}. Try more chains or sweeps{run_on}"
        ))
    })
}

pub fn about_ladder(tempered: &Tempered, chains: usize, advice: Advice) -> Option<Warning> {
    let (trips, least) = (tempered.round_trips, LEAST_TRIPS.max(LEAST_TRIPS_EACH * chains as u64));
    (trips < least).then(|| {
        WarningKind::IdleLadder.saying(format!(
            "tempering made {trips} round trips between hot and cold, and {least} are needed. Try more {}, a longer burn-in or more sweeps{}",
            advice.terms.name("rungs"),
            advice.or_run_on()
        ))
    })
}

/// Whether the spins kept one overall sign throughout, so that there may be a mode of the other.
pub fn keeps_its_sign(summary: &Summary) -> bool {
    let Some(trace) = summary.trace("magnetization") else { return false };
    let points = || trace.points().iter().flatten();
    points().count() > 1 && (points().all(|&point| point > 0.0) || points().all(|&point| point < 0.0))
}
