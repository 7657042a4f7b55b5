//! Judges whether the draws of a run can be trusted.

use super::checks::{
    AMPLE_MARGINAL_ERROR, AMPLE_TRIPS, DRAWS_TO_JUDGE, ENOUGH_STARTS, LEAST_ESS, MOST_MARGINAL_RHAT,
    MOST_RHAT, MOST_RHAT_OF_PILOT, about_errors, about_ladder, about_marginals, about_observables, ample_ess,
    check, keeps_its_sign,
};
use super::probes::Missed;
use crate::chain::{Rule, Schedule};
use crate::error::{Error, Result};
use crate::run::{Method, Moves, Sampler, tempering};
use crate::spread::spread;
use crate::stats::{Estimate, FROM_STATES, LEAST_DRAWS, Marginals, Summary, Trace};
use crate::warning::{Terms, Warning, WarningKind};
use crate::watch::{Halt, Watch};
use crate::words::rounded;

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
#[derive(Default)]
pub(crate) struct Assessment {
    /// The first reason why the run has not converged.
    pub fault: Option<WarningKind>,
    pub warnings: Vec<Warning>,
    pub estimates: Vec<(&'static str, Estimate)>,
    pub notes: Vec<String>,
    /// How many times as long the run should be for its error bars to be relied on.
    pub shortfall: f64,
}

/// What is judged, and how remedies are worded.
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
    /// Whether to make only the checks that stop a run under [`first_pass`](crate::job::Job::first_pass).
    pub is_lenient: bool,
    /// Whether to work out the shortfall.
    pub wants_length: bool,
    /// Whether the draws are the ends of a run to a continuous time.
    pub is_timed: bool,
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
        let watch = &Watch::of(&self.plan.settings.control);
        let Assessment { fault, warnings, estimates, notes, .. } =
            self.judge(summary, marginals, Advice::default(), watch);
        let warnings = warnings.into_iter().map(|warning| warning.message).collect();
        Verdict { converged: fault.is_none(), warnings, estimates, notes }
    }

    pub(crate) fn judge(
        &self,
        summary: &Summary,
        marginals: Option<&Marginals>,
        advice: Advice,
        watch: &Watch,
    ) -> Assessment {
        let (traces, threads) = (Vec::from_iter(summary.traces()), self.plan.threads);
        let estimate =
            if watch.halt() == Some(Halt::Cancelled) { Trace::hurried_estimate } else { Trace::estimate };
        let mut estimates = spread(threads, traces.iter(), |(name, trace)| (*name, estimate(trace)));
        for ((_, trace), (_, estimate)) in traces.iter().zip(&mut estimates) {
            // What the counts fix is known exactly. Its points are means, whose rounding could pass for disagreement.
            if self.plan.conserves() && trace.mean_and_deviation().1 == 0.0 {
                *estimate = Estimate { mcse: 0.0, ess: trace.draws() as f64, rhat: f64::NAN, ..*estimate };
            }
        }
        let (mut judged, mut unjudged) = (Vec::new(), Vec::new());
        for (at, (&(name, trace), &(_, estimate))) in traces.iter().zip(&estimates).enumerate() {
            // Ranks make light of one long excursion, which may still decide the mean.
            let of_mean = (trace.mean_and_deviation().1 / estimate.mcse).powi(2);
            let ess = if advice.is_lenient { estimate.ess } else { estimate.ess.min(of_mean) };
            let has_enough =
                !advice.is_lenient && trace.draws() >= DRAWS_TO_JUDGE * trace.points().len() as u64;
            match !FROM_STATES.contains(&name) || advice.order == Some(name) || has_enough {
                true => judged.push((name, Estimate { ess, ..estimate })),
                false => unjudged.push(at),
            }
        }
        let (tempered, terms, run_on) = (self.tempered(), advice.terms, advice.or_run_on());
        let cure = match &tempered {
            None if self.model().beta_for("tempering").is_ok() => {
                format!("Try tempering ({}), or more sweeps", tempering(self.plan.blocks().is_some(), terms))
            }
            None => "Try more sweeps".into(),
            Some(_) => "Try a longer burn-in and more sweeps".into(),
        };
        let (mut faults, mut notes, mut shortfall) = (Vec::new(), Vec::new(), 0.0f64);
        let is_too_short = |name| {
            summary
                .trace(name)
                .into_iter()
                .flat_map(|trace| trace.points())
                .any(|points| points.len() < LEAST_DRAWS)
        };
        let has_few_starts = self.independent_starts() < ENOUGH_STARTS && !self.is_exact();
        let idle_ladder =
            tempered.as_ref().and_then(|tempered| about_ladder(tempered, self.chains(), advice));
        if summary.infeasible() > 0 {
            let fault = "some draws break the hard constraints. Try a random start, or a longer burn-in";
            faults.push(WarningKind::Infeasible.saying(fault));
        } else if summary.draws() == 0 && !marginals.is_some_and(Marginals::is_exact) {
            faults.push(WarningKind::NoDraws.saying("there is no draw to judge"));
        } else if self.is_exact() {
            let estimated = marginals.filter(|marginals| !marginals.is_exact());
            faults.extend(
                estimated
                    .and_then(|marginals| about_errors(check(marginals, threads, f64::INFINITY).1, &run_on)),
            );
        } else if advice.is_timed {
            faults.push(WarningKind::TooShort.saying("one draw of each chain cannot show equilibrium: the estimates are of the states at this time"));
        } else if judged.is_empty() || judged.iter().any(|(name, _)| is_too_short(name)) {
            faults.push(WarningKind::TooShort.saying(format!(
                "the run is too short to judge: it needs at least {LEAST_DRAWS} draws of each chain. Try more sweeps{run_on}"
            )));
        } else if self.is_frozen(summary, marginals) {
            let cure = match self.plan.conserves() && marginals.is_none() {
                true => format!("If the counts fix all of that, ask for {}. {cure}", terms.name("marginals")),
                false => cure,
            };
            let fault = format!("the chains are frozen: nothing that was measured ever changed. {cure}");
            faults.push(WarningKind::Frozen.saying(fault));
        } else {
            // The signs of a symmetric model weigh the same, which matters only to marginals.
            let ignores_sign = marginals.is_none() && self.model().is_symmetric();
            let (sign, others): (Vec<_>, Vec<_>) =
                judged.iter().partition(|(name, _)| ignores_sign && *name == "magnetization");
            faults.extend(about_observables(&others, self.chains(), (&cure, &run_on)));
            let checked = marginals
                .map(|marginals| (marginals.variables(), check(marginals, threads, MOST_MARGINAL_RHAT)));
            faults.extend(checked.and_then(|checked| about_marginals(checked, (&cure, &run_on))));
            faults.extend(idle_ladder.clone().filter(|_| has_few_starts));
            if faults.is_empty() && !advice.skips_probes {
                faults.extend(self.about_other_starts(
                    (summary, marginals, &judged),
                    !ignores_sign,
                    advice,
                    watch,
                ));
            }
            let of_marginals = checked.map(|(_, (_, error))| (error / AMPLE_MARGINAL_ERROR).powi(2));
            // An idle ladder has its own warning, and no length may be enough for it.
            let of_ladder = tempered
                .as_ref()
                .filter(|_| idle_ladder.is_none())
                .map(|tempered| AMPLE_TRIPS / tempered.round_trips as f64);
            let of_observables = others
                .iter()
                .filter(|_| advice.wants_length)
                .filter_map(|(name, estimate)| Some(ample_ess(summary.trace(name)?) / estimate.ess));
            shortfall = of_observables.chain(of_marginals).chain(of_ladder).fold(0.0, f64::max);
            if faults.is_empty() && about_observables(&sign, self.chains(), ("", "")).is_some() {
                notes.push(SIGN_NOTE.into());
            }
        }
        for at in unjudged.into_iter().filter(|_| faults.is_empty() && !self.is_exact()) {
            let (name, estimate) = &mut estimates[at];
            if estimate.ess < LEAST_ESS || estimate.rhat > MOST_RHAT {
                (estimate.ess, estimate.rhat) = (f64::NAN, f64::NAN);
                notes.push(format!(
                    "{name} was read from only {} draws, so its error is rough and it was not judged",
                    traces[at].1.draws()
                ));
            }
        }
        if let Some(fault) = faults.first_mut().filter(|_| advice.can_run_on) {
            fault.message.extend(
                self.quicker_options(terms)
                    .map(|options| format!(". The quickest way for this model is {options}")),
            );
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
        let may_have_mirror = !self.plan.conserves() && keeps_its_sign(summary);
        if has_few_starts && tempered.is_none() && (marginals.is_some() || may_have_mirror) {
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
        Assessment { fault, warnings, estimates, notes, shortfall }
    }

    /// The options of the best method for the model, unless the run has it already.
    fn quicker_options(&self, terms: Terms) -> Option<String> {
        let (plan, is_swept) =
            (&self.plan, (self.plan.rule, self.plan.schedule) == (Rule::Gibbs, Schedule::Sweep));
        (matches!(plan.method, Method::Sites) && !plan.is_tempered()).then_some(())?;
        // Where there can be no probes, across ranks or under a clamp, there can be no moves either.
        match self.builder_of_probes().map_or(Moves::None, |_| Moves::best(self.model(), None, false)) {
            Moves::Cluster => Some(terms.word("moves", Moves::Cluster)),
            Moves::Blocks if self.model().has_tables() => Some(terms.word("moves", Moves::Auto)),
            _ => (!is_swept).then(|| {
                format!("{} {}", terms.word("rule", Rule::Gibbs), terms.word("schedule", Schedule::Sweep))
            }),
        }
    }

    /// What probes and companions from other starts have against the draws.
    fn about_other_starts(
        &self,
        (summary, marginals, judged): (&Summary, Option<&Marginals>, &[(&str, Estimate)]),
        is_signed: bool,
        Advice { terms, is_unsigned, is_lenient, .. }: Advice,
        watch: &Watch,
    ) -> Option<Warning> {
        let energy =
            summary.trace("energy").zip(judged.iter().find(|(name, _)| *name == "energy" && !is_lenient));
        let missed =
            energy.map_or(Ok(None), |(trace, &(_, estimate))| self.missed_phase(trace, estimate, watch));
        let missed = missed
            .transpose()
            .or_else(|| self.missed_mode(summary, marginals, is_signed && !is_unsigned, watch).transpose());
        match missed? {
            Ok(missed) => Some(self.about_mode(missed, terms)),
            Err(Error::Cancelled) if watch.halt() == Some(Halt::Deadline) => {
                Some(WarningKind::TooShort.saying(format!(
                    "the time ran out before probes from other starts had come among the draws. Try more {}",
                    terms.name("seconds")
                )))
            }
            // A probe that cannot run, for want of memory or because the run is cancelled, has seen nothing.
            Err(_) => None,
        }
    }

    /// Whether the chains of a pilot are in different modes, or have missed one.
    pub(crate) fn is_split(&self, summary: &Summary, marginals: &Marginals, watch: &Watch) -> Result<bool> {
        let disagrees = check(marginals, self.plan.threads, MOST_RHAT_OF_PILOT).0 > 0
            || summary.traces().any(|(_, trace)| trace.estimate().rhat > MOST_RHAT_OF_PILOT);
        if disagrees {
            return Ok(true);
        }
        let missed = self.missed_mode(summary, Some(marginals), true, watch);
        watch.check().map(|()| matches!(missed, Ok(Some(_))))
    }

    fn about_mode(&self, Missed { start, observable }: Missed, terms: Terms) -> Warning {
        let place = observable.map_or("at values that the draws never have".into(), |(name, own, usual)| {
            format!("at {name} {}, where the draws have {}", rounded(own), rounded(usual))
        });
        let cure =
            match self.model().extent().is_some() && self.plan.blocks().is_none() && !self.plan.conserves() {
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
        self.log_states() > 0.0
            && summary.traces().all(|(_, trace)| trace.is_frozen())
            && !marginals.is_some_and(|marginals| {
                (0..marginals.variables()).any(|variable| moves(marginals, variable))
            })
    }
}
