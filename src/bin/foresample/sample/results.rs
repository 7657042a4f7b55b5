//! What a sampling run reports.

use foresample::{Estimate, Marginals, Sampler, Tempered, Verdict};
use serde_json::{Map, json};

use super::sink::Sink;
use crate::args::SampleArgs;
use crate::interrupt;
use crate::load::Loaded;
use crate::page::{Curve, Marginal, Page, Series, Trace};
use crate::report::{Report, counted, rounded, say, with_error};

/// The most variables whose marginals the summary shows, and the page.
const MOST_LINES: usize = 20;
const MOST_ROWS: usize = 500;
/// The most values of one variable that the summary shows.
const MOST_VALUES: usize = 6;

/// Fills in `report`, and gives the page's figures.
pub fn describe(
    (args, loaded): (&SampleArgs, &Loaded),
    sampler: &Sampler,
    (sink, burn_in): (&Sink, u64),
    report: &mut Report,
) -> Page {
    let (summary, marginals) =
        (&sink.summary, sink.marginals.as_ref().filter(|marginals| marginals.draws() > 0));
    describe_length(args, sampler, (burn_in, summary.draws()), report);
    if summary.infeasible() > 0 {
        report.warn(format!(
            "{} of {} draws break the model's hard constraints and are not samples of it; means and marginals \
             leave them out, but a samples file holds them. Use --init random or a longer --burn-in",
            summary.infeasible(),
            summary.draws()
        ));
    }
    let Verdict { converged, warnings, estimates, .. } = sampler.verdict(summary, marginals);
    warnings.into_iter().filter(|_| summary.draws() > 0).for_each(|warning| report.warn(warning));
    let verdict = if converged {
        "The checks of convergence passed"
    } else {
        "Not converged: do not trust these results"
    };
    let (mut page, mut observables) =
        (Page { is_good: converged, verdict: verdict.into(), ..Page::default() }, Map::new());
    for ((name, Estimate { mean, mcse, ess, rhat, .. }), (_, trace)) in
        estimates.into_iter().zip(summary.traces())
    {
        let checks = if rhat.is_nan() {
            String::new()
        } else {
            format!("  (ESS {ess:.0}, R-hat {:.3})", if rhat > 1e6 { f64::INFINITY } else { rhat })
        };
        let caption = with_error(mean, mcse) + &checks;
        report.line(name, &caption);
        observables.insert(name.into(), json!({ "mean": mean, "mcse": mcse, "ess": ess, "rhat": rhat }));
        if args.show.report.is_some() {
            let (chains, draws_per_point) = (trace.points().to_vec(), trace.draws_per_point());
            page.traces.push(Trace {
                name: name.into(),
                caption,
                chains,
                draws_per_point,
                autocorrelation: trace.autocorrelation(),
            });
        }
    }
    report.set("observables", observables);
    page.curves.extend(sampler.tempered().map(|tempered| describe_ladder(tempered, report)));
    report.line("converged", if converged { "yes" } else { "NO (see the warnings)" });
    report.set("converged", converged);
    report.run(sampler.seed(), sampler.stats(), sampler.digest());
    if let Some(marginals) = marginals {
        page.marginals = (0..marginals.variables().min(MOST_ROWS))
            .map(|variable| marginal(marginals, loaded, variable))
            .collect();
        if loaded.is_factor_graph {
            describe_marginals(marginals, loaded, &page.marginals, report);
        }
    }
    page
}

fn describe_length(args: &SampleArgs, sampler: &Sampler, (burn_in, draws): (u64, u64), report: &mut Report) {
    let (sweeps, draws) = (sampler.sweeps() - burn_in, draws / sampler.chains() as u64);
    let each = format!("{} of each chain", counted(draws, "draw"));
    if let Some(time) = args.time_for(sampler.model()) {
        report.line("length", format!("time {time}, {each}"));
        report.set("time", time);
        report.set("sweeps", sampler.sweeps());
    } else {
        report.line("length", format!("{} after {burn_in} of burn-in, {each}", counted(sweeps, "sweep")));
        report.set("burn_in", burn_in);
        report.set("sweeps", sweeps);
    }
    report.set("draws", draws);
    if interrupt::was_requested() {
        say("notice", &format!("interrupted; {each} kept"));
    } else if draws == 0 {
        report.warn("no draw was taken: the run ended within the burn-in, or is shorter than --thin");
    }
}

fn describe_ladder(
    Tempered { betas, swap_rates, round_trips, log_z, log_z_error, .. }: Tempered,
    report: &mut Report,
) -> Curve {
    let percent = |pick: fn(f64, f64) -> f64| 100.0 * swap_rates.iter().copied().fold(f64::NAN, pick);
    let (least, most, trips) = (percent(f64::min), percent(f64::max), counted(round_trips, "round trip"));
    report.line(
        "tempering",
        format!("{} rungs, {least:.0}% to {most:.0}% of swaps taken, {trips}", betas.len()),
    );
    report.line("log Z", with_error(log_z, log_z_error));
    report.set("tempering", json!({ "betas": betas, "swap_rates": swap_rates, "round_trips": round_trips }));
    report.set("log_z", json!({ "mean": log_z, "mcse": log_z_error }));
    let points = betas.into_iter().zip(swap_rates).map(|(beta, rate)| (beta, rate, 0.0)).collect();
    let (x_label, y_label) = ("beta".into(), "swaps with the next rung".into());
    Curve {
        title: "The ladder".into(),
        x_label,
        y_label,
        is_log_x: false,
        series: vec![Series { name: String::new(), points }],
    }
}

fn marginal(marginals: &Marginals, loaded: &Loaded, variable: usize) -> Marginal {
    let shares = marginals.of(variable).into_iter().zip(marginals.errors(variable)).enumerate();
    Marginal {
        label: loaded.labels.get(variable).into(),
        rhat: marginals.rhat(variable),
        values: shares
            .map(|(value, (share, error))| (loaded.value_name(variable, value), share, error))
            .collect(),
    }
}

fn describe_marginals(marginals: &Marginals, loaded: &Loaded, rows: &[Marginal], report: &mut Report) {
    let width = rows.iter().take(MOST_LINES).map(|row| row.label.chars().count()).max().unwrap_or(0);
    report.appendix("marginals");
    for Marginal { label, values, .. } in rows.iter().take(MOST_LINES) {
        let mut values: Vec<_> = values.iter().collect();
        if values.len() > MOST_VALUES {
            values.sort_by(|a, b| b.1.total_cmp(&a.1));
        }
        let shown: Vec<String> =
            values.iter().take(MOST_VALUES).map(|(name, share, _)| format!("{name}: {share:.4}")).collect();
        let error = values.iter().map(|&&(_, _, error)| error).fold(0.0, f64::max);
        let more = if values.len() > MOST_VALUES { ", ..." } else { "" };
        report.appendix(format!("  {label:width$}  {}{more}  (± {error:.4})", shown.join(", ")));
    }
    if marginals.variables() > MOST_LINES {
        report.appendix(format!(
            "  and {} more: --marginals FILE writes them all",
            rounded((marginals.variables() - MOST_LINES) as f64)
        ));
    }
    let all = loaded
        .labels
        .iter()
        .enumerate()
        .map(|(variable, label)| (label.into(), marginals.of(variable).into()));
    report.set("marginals", Map::from_iter(all));
}
