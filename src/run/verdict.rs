//! Judges whether the draws of a run can be trusted.

use super::probes::Missed;
use super::warnings::tempering;
use super::{Sampler, Tempered};
use crate::spread::spread;
use crate::stats::{Estimate, FROM_STATES, Marginals, Summary};
use crate::warning::{Terms, Warning, WarningKind};
use crate::words::rounded;

/// Chains disagree above this R-hat of an observable, or of any one variable.
const MOST_RHAT: f64 = 1.05;
const MOST_MARGINAL_RHAT: f64 = 1.1;
/// A pilot is short, so its chains are held to a looser one.
const MOST_RHAT_OF_PILOT: f64 = 1.25;
/// With fewer effective draws, the error bars are themselves in doubt.
const LEAST_ESS: f64 = 100.0;
/// The marginals are too rough if their standard errors, in total variation, average more than this.
const MOST_MARGINAL_ERROR: f64 = 0.02;
/// A ladder has carried too little from hot to cold with fewer round trips than this for each chain, or in all.
const LEAST_TRIPS_EACH: u64 = 2;
const LEAST_TRIPS: u64 = 20;
/// With fewer independent starts, all may well have fallen into one mode of two.
const ENOUGH_STARTS: usize = 8;

/// The variables that a thread checks at a time.
const BLOCK: usize = 64;

const SIGN_NOTE: &str = "the sign of the magnetisation has not mixed, and was not judged: the model is symmetric, so the \
                         true mean is 0. Use abs_magnetization";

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
    /// What is worth knowing, but is no reason for doubt.
    pub notes: Vec<String>,
}

/// A verdict whose warnings have kinds.
pub(crate) struct Judgement {
    /// The first reason why the run has not converged.
    pub fault: Option<WarningKind>,
    pub warnings: Vec<Warning>,
    pub estimates: Vec<(&'static str, Estimate)>,
    pub notes: Vec<String>,
}

/// How remedies are worded.
#[derive(Clone, Copy, Default)]
pub(crate) struct Advice {
    pub terms: Terms,
    /// Whether the run could have been told to go on until it converges.
    pub can_run_on: bool,
    /// Whether the draws have the size of the magnetisation in its place.
    pub is_unsigned: bool,
    /// The one observable that is judged among those that are read from states.
    pub order: Option<&'static str>,
    /// Whether the draws are of another temperature than probes would have.
    pub skips_probes: bool,
}

impl Advice {
    /// What follows any advice to take more sweeps.
    pub fn or_run_on(self) -> String {
        let option = self.terms.on("until_converged");
        if self.can_run_on { format!("; {option} takes as many as are needed") } else { String::new() }
    }
}

impl Sampler {
    /// Judges the draws that `summary`, and `marginals` if there are any, have gathered from this sampler.
    pub fn verdict(&self, summary: &Summary, marginals: Option<&Marginals>) -> Verdict {
        let Judgement { fault, warnings, estimates, notes } =
            self.judge(summary, marginals, Advice::default());
        let warnings = warnings.into_iter().map(|warning| warning.message).collect();
        Verdict { converged: fault.is_none(), warnings, estimates, notes }
    }

    pub(crate) fn judge(
        &self,
        summary: &Summary,
        marginals: Option<&Marginals>,
        advice: Advice,
    ) -> Judgement {
        let traces: Vec<_> = summary.traces().collect();
        let estimates: Vec<_> =
            spread(self.threads, traces.into_iter(), |(name, trace)| (name, trace.estimate()));
        let is_judged = |name: &str| !FROM_STATES.contains(&name) || advice.order == Some(name);
        let judged = Vec::from_iter(estimates.iter().copied().filter(|(name, _)| is_judged(name)));
        let (tempered, terms, run_on) = (self.tempered(), advice.terms, advice.or_run_on());
        let cure = match &tempered {
            None if self.model().beta_for("tempering").is_ok() => {
                format!("Try tempering ({}), or more sweeps", tempering(self.blocks().is_some(), terms))
            }
            None => "Try more sweeps".into(),
            Some(_) => "Try a longer burn-in and more sweeps".into(),
        };
        let (mut faults, mut notes) = (Vec::new(), Vec::new());
        let has_few_starts = self.independent_starts() < ENOUGH_STARTS && !self.is_exact();
        let idle_ladder =
            tempered.as_ref().and_then(|tempered| about_ladder(tempered, self.chains(), advice));
        if summary.infeasible() > 0 {
            let fault = "some draws break the hard constraints. Try a random start, or a longer burn-in";
            faults.push(WarningKind::Infeasible.saying(fault));
        } else if self.is_exact() {
            let estimated = marginals.filter(|marginals| !marginals.is_exact());
            faults.extend(estimated.and_then(|marginals| {
                about_errors(check(marginals, self.threads, f64::INFINITY).1, &run_on)
            }));
        } else if judged.is_empty() || judged.iter().any(|(_, estimate)| estimate.ess.is_nan()) {
            faults.push(WarningKind::TooShort.saying(format!(
                "the run is too short to judge: it needs at least 4 draws of each chain. Try more sweeps{run_on}"
            )));
        } else if self.is_frozen(summary, marginals) {
            let fault = format!("the chains are frozen: nothing that was measured ever changed. {cure}");
            faults.push(WarningKind::Frozen.saying(fault));
        } else {
            // The signs of a symmetric model weigh the same, which matters only to marginals.
            let ignores_sign = marginals.is_none() && self.model().is_symmetric();
            let (sign, others): (Vec<_>, Vec<_>) =
                judged.iter().partition(|(name, _)| ignores_sign && *name == "magnetization");
            faults.extend(about_observables(&others, self.chains(), (&cure, &run_on)));
            faults.extend(
                marginals.and_then(|marginals| about_marginals(marginals, self.threads, (&cure, &run_on))),
            );
            faults.extend(idle_ladder.clone().filter(|_| has_few_starts));
            if faults.is_empty() && !advice.skips_probes {
                let missed = self.missed_mode(summary, marginals, !ignores_sign && !advice.is_unsigned);
                faults.extend(missed.map(|missed| self.about_mode(missed, terms)));
            }
            if faults.is_empty() && about_observables(&sign, self.chains(), ("", "")).is_some() {
                notes.push(SIGN_NOTE.into());
            }
        }
        let (fault, with_start) =
            (faults.first().map(|fault| fault.kind), |start: &str, Warning { kind, message }| {
                kind.saying(format!("{start} {message}"))
            });
        let mut warnings =
            Vec::from_iter(faults.into_iter().map(|fault| with_start("not converged:", fault)));
        warnings.extend(
            idle_ladder.filter(|_| !has_few_starts).map(|idle| with_start("log Z may be off, since", idle)),
        );
        if has_few_starts && tempered.is_none() && (marginals.is_some() || keeps_its_sign(summary)) {
            let who = match (self.chains(), self.independent_starts()) {
                (1, _) => "one chain cannot see a mode that it never left",
                (_, 1) => "chains with one start cannot see a mode that they never left",
                _ => "so few chains cannot see a mode that they never left",
            };
            let option = terms.number("chains", ENOUGH_STARTS as u64);
            warnings.push(WarningKind::FewStarts.saying(format!(
                "{who}. Compare {ENOUGH_STARTS} or more from random starts ({option}), or temper"
            )));
        }
        Judgement { fault, warnings, estimates, notes }
    }

    /// Whether the chains of a pilot are in different modes, or have missed one.
    pub(super) fn is_split(&self, summary: &Summary, marginals: &Marginals) -> bool {
        check(marginals, self.threads, MOST_RHAT_OF_PILOT).0 > 0
            || summary.traces().any(|(_, trace)| trace.estimate().rhat > MOST_RHAT_OF_PILOT)
            || self.missed_mode(summary, Some(marginals), true).is_some()
    }

    fn about_mode(&self, Missed { start, observable }: Missed, terms: Terms) -> Warning {
        let place = observable.map_or("at values that the draws never have".into(), |(name, own, usual)| {
            format!("at {name} {}, where the draws have {}", rounded(own), rounded(usual))
        });
        let cure = match self.model().extent().is_some() && self.blocks().is_none() {
            true => format!("Try block moves ({})", terms.word("moves", "blocks")),
            false => format!("Compare runs from other starts ({})", terms.name("init")),
        };
        let article = if start.starts_with(['a', 'o']) { "an" } else { "a" };
        WarningKind::MissedMode.saying(format!(
            "the chains seem to have missed a mode: a probe from {article} {start} start stays {place}. {cure}"
        ))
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

fn about_observables(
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
fn check(marginals: &Marginals, threads: usize, most_rhat: f64) -> (usize, f64) {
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

fn about_marginals(marginals: &Marginals, threads: usize, (cure, run_on): (&str, &str)) -> Option<Warning> {
    let (n, (disputed, error)) = (marginals.variables(), check(marginals, threads, MOST_MARGINAL_RHAT));
    if disputed > 0 {
        return Some(WarningKind::Disagreement.saying(format!(
            "the chains, or their halves, disagree on the marginals of {disputed} of {n} variables. {cure}{run_on}"
        )));
    }
    about_errors(error, run_on)
}

fn about_errors(error: f64, run_on: &str) -> Option<Warning> {
    (error > MOST_MARGINAL_ERROR || error.is_nan()).then(|| {
        WarningKind::TooShort.saying(format!(
            "the run is too short: a typical marginal is uncertain by {error:.3}. Try more chains or sweeps{run_on}"
        ))
    })
}

fn about_ladder(tempered: &Tempered, chains: usize, advice: Advice) -> Option<Warning> {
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
fn keeps_its_sign(summary: &Summary) -> bool {
    let Some(trace) = summary.trace("magnetization") else { return false };
    let points = || trace.points().iter().flatten();
    points().count() > 1 && (points().all(|&point| point > 0.0) || points().all(|&point| point < 0.0))
}
