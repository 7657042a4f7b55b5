//! What a job that sampled reports.

use serde::{Serialize, Serializer};
use serde_json::{Map, json};

use crate::io::Labels;
use crate::job::Loaded;
use crate::job::Outcome;
use crate::report::{Report, counted, with_error};
use crate::run::Tempered;
use crate::stats::{Estimate, Marginals};

/// The most variables whose marginals the summary shows.
const MOST_LINES: usize = 20;
/// The most values of one variable that it shows.
const MOST_VALUES: usize = 6;

pub fn describe(outcome: &Outcome, report: &mut Report) {
    let Outcome { job, model, burn_in, sweeps, draws, converged, loaded, .. } = outcome;
    let each = format!("{} of each chain", counted(*draws, "draw"));
    if let Some(time) = job.time_for(model) {
        report.line("length", format!("time {time}, {each}"));
        report.set("time", time);
    } else {
        report.line("length", format!("{} after {burn_in} of burn-in, {each}", counted(*sweeps, "sweep")));
        report.set("burn_in", *burn_in);
    }
    report.set("sweeps", *sweeps);
    report.set("draws", *draws);
    let mut observables = Map::new();
    for &(name, estimate @ Estimate { mean, mcse, ess, rhat }) in &outcome.estimates {
        report.line(name, caption(estimate));
        observables.insert(name.into(), json!({ "mean": mean, "mcse": mcse, "ess": ess, "rhat": rhat }));
    }
    report.set("observables", observables);
    outcome.order_parameter.iter().for_each(|name| report.set("order_parameter", name));
    outcome.tempered.iter().for_each(|tempered| describe_ladder(tempered, report));
    if let Some((log_z, error)) = outcome.log_z {
        report.line("log Z", with_error(log_z, error));
        report.set("log_z", json!({ "mean": log_z, "mcse": error }));
    }
    report.line("converged", if *converged { "yes" } else { "NO (see the warnings)" });
    report.set("converged", *converged);
    if let Some(marginals) = outcome.marginals.as_ref().filter(|_| loaded.model.has_tables()) {
        describe_marginals(marginals, loaded, report);
    }
}

pub fn caption(Estimate { mean, mcse, ess, rhat }: Estimate) -> String {
    let checks = format!("  (ESS {ess:.0}, R-hat {:.3})", if rhat > 1e6 { f64::INFINITY } else { rhat });
    with_error(mean, mcse) + if rhat.is_nan() { "" } else { &checks }
}

fn describe_ladder(Tempered { betas, swap_rates, round_trips, .. }: &Tempered, report: &mut Report) {
    let percent = |pick: fn(f64, f64) -> f64| 100.0 * swap_rates.iter().copied().fold(f64::NAN, pick);
    let (least, most, trips) = (percent(f64::min), percent(f64::max), counted(*round_trips, "round trip"));
    report.line(
        "tempering",
        format!("{} rungs, {least:.0}% to {most:.0}% of swaps taken, {trips}", betas.len()),
    );
    report.set("tempering", json!({ "betas": betas, "swap_rates": swap_rates, "round_trips": round_trips }));
}

/// The name, probability and error of each value of `variable`, or of the `most` likeliest in that order, and how many
/// that leaves out.
pub fn likeliest(
    marginals: &Marginals,
    loaded: &Loaded,
    variable: usize,
    most: usize,
) -> (Vec<(String, f64, f64)>, usize) {
    let mut values =
        Vec::from_iter(marginals.of(variable).into_iter().zip(marginals.errors(variable)).enumerate());
    if values.len() > most {
        values.sort_by(|(_, a), (_, b)| b.0.total_cmp(&a.0));
    }
    let named = values
        .iter()
        .take(most)
        .map(|&(value, (share, error))| (loaded.value_name(variable, value), share, error));
    (named.collect(), values.len().saturating_sub(most))
}

/// The marginals by label, which are worked out one at a time as they are written.
struct ByLabel<'a>(&'a Marginals, &'a Labels);

impl Serialize for ByLabel<'_> {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        to.collect_map(self.1.iter().enumerate().map(|(variable, label)| (label, self.0.of(variable))))
    }
}

fn describe_marginals(marginals: &Marginals, loaded: &Loaded, report: &mut Report) {
    let labels = || loaded.labels.iter().enumerate();
    let width = labels().take(MOST_LINES).map(|(_, label)| label.chars().count()).max().unwrap_or(0);
    report.appendix(if marginals.is_exact() { "marginals (exact)" } else { "marginals" });
    for (variable, label) in labels().take(MOST_LINES) {
        let (values, left_out) = likeliest(marginals, loaded, variable, MOST_VALUES);
        let shown = values.iter().map(|(name, share, _)| format!("{name}: {share:.4}"));
        let error = values.iter().map(|&(_, _, error)| error).fold(0.0, f64::max);
        let more = if left_out > 0 { ", ..." } else { "" };
        let error = if marginals.is_exact() { String::new() } else { format!("  (± {error:.4})") };
        report.appendix(format!("  {label:width$}  {}{more}{error}", Vec::from_iter(shown).join(", ")));
    }
    if let more @ 1.. = marginals.variables().saturating_sub(MOST_LINES) {
        report.appendix(format!("  and {more} more: --marginals FILE writes them all"));
    }
    report.set("exact_marginals", marginals.is_exact());
    report.set("marginals", ByLabel(marginals, &loaded.labels));
}
