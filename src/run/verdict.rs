//! Judges whether the draws of a run can be trusted.

use rayon::prelude::*;

use super::{Sampler, Tempered};
use crate::stats::{Estimate, Marginals, Summary};

/// Chains disagree above this R-hat of an observable, or of any one variable.
const MOST_RHAT: f64 = 1.05;
const MOST_MARGINAL_RHAT: f64 = 1.1;
/// With fewer effective draws, the error bars are themselves in doubt.
const LEAST_ESS: f64 = 100.0;
/// The marginals are too rough if their standard errors, in total variation, average more than this.
const MOST_MARGINAL_ERROR: f64 = 0.02;
/// A ladder has carried too little from hot to cold with fewer round trips than this for each chain, or in all.
const LEAST_TRIPS_EACH: u64 = 2;
const LEAST_TRIPS: u64 = 20;
/// With fewer independent starts, all may well have fallen into one mode of two.
const ENOUGH_STARTS: usize = 8;

/// Whether the draws of a run can be trusted.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Verdict {
    /// False if chains disagree, are frozen, or have run for too short a time. True is no proof.
    pub converged: bool,
    /// Why not, and what to try, in plain words. Also what too few chains cannot show.
    pub warnings: Vec<String>,
    /// The estimate of each observable.
    pub estimates: Vec<(&'static str, Estimate)>,
}

impl Sampler {
    /// Judges the draws that `summary`, and `marginals` if there are any, have gathered from this sampler.
    pub fn verdict(&self, summary: &Summary, marginals: Option<&Marginals>) -> Verdict {
        let traces: Vec<_> = summary.traces().collect();
        let estimates: Vec<_> = traces.par_iter().map(|&(name, trace)| (name, trace.estimate())).collect();
        let tempered = self.tempered();
        let cure = match &tempered {
            None if summary.trace("energy").is_some() => "Try tempering (--temper), or more sweeps",
            None => "Try more sweeps",
            Some(_) => "Try more sweeps and a longer burn-in",
        };
        let mut faults = Vec::new();
        let has_few_starts = self.independent_starts() < ENOUGH_STARTS;
        let idle_ladder = tempered.as_ref().and_then(|tempered| about_ladder(tempered, self.chains()));
        if summary.infeasible() > 0 {
            faults.push(
                "some draws break the hard constraints. Try a random start, or a longer burn-in".into(),
            );
        } else if estimates.is_empty() || estimates.iter().any(|(_, estimate)| estimate.ess.is_nan()) {
            faults.push(
                "the run is too short to judge: it needs at least 4 draws of each chain. Try more sweeps"
                    .into(),
            );
        } else if self.is_frozen(summary, marginals) {
            faults.push(format!("the chains are frozen: nothing that was measured ever changed. {cure}"));
        } else {
            faults.extend(about_observables(&estimates, self.chains(), cure));
            faults.extend(marginals.and_then(|marginals| about_marginals(marginals, cure)));
            faults.extend(idle_ladder.clone().filter(|_| has_few_starts));
        }
        let converged = faults.is_empty();
        let mut warnings: Vec<String> =
            faults.into_iter().map(|fault| format!("not converged: {fault}")).collect();
        warnings.extend(
            idle_ladder.filter(|_| !has_few_starts).map(|fault| format!("log Z may be off, since {fault}")),
        );
        if has_few_starts && tempered.is_none() && (marginals.is_some() || keeps_its_sign(summary)) {
            let who = match (self.chains(), self.independent_starts()) {
                (1, _) => "one chain cannot see a mode that it never left",
                (_, 1) => "chains with one start cannot see a mode that they never left",
                _ => "so few chains cannot see a mode that they never left",
            };
            warnings.push(format!("{who}. Compare {ENOUGH_STARTS} or more from random starts (--chains {ENOUGH_STARTS}), or temper"));
        }
        Verdict { converged, warnings, estimates }
    }

    /// Constant observables are no fault if the model has a single state, or if the variables still move.
    fn is_frozen(&self, summary: &Summary, marginals: Option<&Marginals>) -> bool {
        let moves = |marginals: &Marginals, variable| marginals.of(variable).iter().all(|&share| share < 1.0);
        self.model().log_states() > 0.0
            && summary.traces().all(|(_, trace)| trace.is_frozen())
            && !marginals.is_some_and(|marginals| {
                (0..marginals.variables()).any(|variable| moves(marginals, variable))
            })
    }
}

fn about_observables(estimates: &[(&str, Estimate)], chains: usize, cure: &str) -> Option<String> {
    let worst = |badness: fn(&Estimate) -> f64| {
        estimates
            .iter()
            .filter(|(_, estimate)| !estimate.rhat.is_nan())
            .max_by(|a, b| badness(&a.1).total_cmp(&badness(&b.1)))
    };
    let (name, Estimate { rhat, .. }) = worst(|estimate| estimate.rhat)?;
    if *rhat > MOST_RHAT {
        let who = if chains == 1 { "the halves of the chain" } else { "the chains" };
        return Some(format!(
            "{who} disagree on {name} (R-hat {:.2}). {cure}",
            if *rhat > 1e6 { f64::INFINITY } else { *rhat }
        ));
    }
    let (name, Estimate { ess, .. }) = worst(|estimate| -estimate.ess)?;
    (*ess < LEAST_ESS).then(|| {
        format!("the run is too short: {name} has {ess:.0} effective draws, and {LEAST_ESS} are needed. Try more sweeps or chains")
    })
}

fn about_marginals(marginals: &Marginals, cure: &str) -> Option<String> {
    let n = marginals.variables();
    let check = |variable| {
        (
            usize::from(marginals.rhat(variable) > MOST_MARGINAL_RHAT),
            marginals.errors(variable).iter().sum::<f64>() / 2.0,
        )
    };
    let checks: Vec<(usize, f64)> = (0..n).into_par_iter().map(check).collect();
    let (disputed, error) =
        checks.iter().fold((0, 0.0), |sum, check| (sum.0 + check.0, sum.1 + check.1 / n as f64));
    if disputed > 0 {
        return Some(format!(
            "the chains, or their halves, disagree on the marginals of {disputed} of {n} variables. {cure}"
        ));
    }
    (error > MOST_MARGINAL_ERROR).then(|| {
        format!(
            "the run is too short: a typical marginal is uncertain by {error:.3}. Try more sweeps or chains"
        )
    })
}

fn about_ladder(tempered: &Tempered, chains: usize) -> Option<String> {
    let (trips, least) = (tempered.round_trips, LEAST_TRIPS.max(LEAST_TRIPS_EACH * chains as u64));
    (trips < least).then(|| {
        format!("tempering made {trips} round trips between hot and cold, and {least} are needed. Try more sweeps, a longer burn-in or more --rungs")
    })
}

/// Whether the spins kept one overall sign throughout, so that there may be a mode of the other.
fn keeps_its_sign(summary: &Summary) -> bool {
    let Some(trace) = summary.trace("magnetization") else { return false };
    let points = || trace.points().iter().flatten();
    points().count() > 1 && (points().all(|&point| point > 0.0) || points().all(|&point| point < 0.0))
}
