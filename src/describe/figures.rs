//! An outcome as a page with figures.

use super::{sampled, scanned};
use crate::error::Result;
use crate::job::{Outcome, Point, Task};
use crate::report::page::{Curve, Marginal, Page, Series, Trace};
use crate::report::{not_drawn, rounded};
use crate::run::{Annealed, Checked};
use crate::stats;
use crate::warning::{Warning, WarningKind};

/// The most variables whose marginals the page shows.
const MOST_ROWS: usize = 500;
/// The most values of each.
const MOST_VALUES: usize = 4;

/// The most betas in a figure that has a curve for each.
const MOST_BETAS: usize = 5;

/// Each point's x, y and error in y.
type Points = Vec<(f64, f64, f64)>;

impl Outcome {
    /// The page that the option `report` writes. It has a lattice's picture, and the course of annealing, only if the
    /// job had that option.
    pub fn html(&self) -> Result<String> {
        self.page().render().map_err(not_drawn)
    }

    /// The figures of that page, as a piece of HTML for a notebook.
    #[doc(hidden)]
    pub fn figures(&self) -> String {
        self.page().fragment().unwrap_or_default()
    }

    fn page(&self) -> Page {
        let page = match (&self.annealed, &self.evolved) {
            (Some(found), _) => annealed(found, self),
            (_, Some(curves)) => super::evolved::page(curves, self),
            _ if self.job.task == Task::Scan => self.scanned(),
            _ => self.sampled(),
        };
        Page {
            title: self.loaded.title.clone(),
            reasons: self.warnings.iter().map(Warning::to_string).collect(),
            facts: self.report(false).lines,
            picture: self.picture.clone(),
            command: self.job.command_line().unwrap_or_default(),
            ..page
        }
    }

    fn sampled(&self) -> Page {
        let traces = self.summary.iter().flat_map(|summary| summary.traces()).zip(&self.estimates);
        let marginals = self.marginals.iter().flat_map(|marginals| {
            (0..marginals.variables().min(MOST_ROWS)).map(|variable| {
                let (values, left_out) = sampled::likeliest(marginals, &self.loaded, variable, MOST_VALUES);
                Marginal {
                    label: self.labels.get(variable).into(),
                    rhat: marginals.rhat(variable),
                    values,
                    left_out,
                }
            })
        });
        let ladder = self.tempered.iter().map(|ladder| {
            let points = ladder.betas.iter().zip(&ladder.swap_rates).map(|(&beta, &rate)| (beta, rate, 0.0));
            curve(["The ladder", "beta", "swaps with the next rung"], points.collect())
        });
        let verdict = if self.converged && self.exact {
            "The draws are exact and independent"
        } else if self.converged {
            "The checks of convergence passed"
        } else {
            "Not converged: do not trust these results"
        };
        Page {
            is_good: self.converged,
            verdict: verdict.into(),
            traces: traces
                .map(|((name, trace), &(_, estimate))| Trace::of(name, sampled::caption(estimate), trace))
                .collect(),
            marginals: marginals.collect(),
            curves: ladder.collect(),
            ..Page::default()
        }
    }

    fn scanned(&self) -> Page {
        let (axis, place) = scanned::axis(self);
        let sizes = || self.points.chunk_by(|a, b| a.size == b.size);
        // A curve for each size, of the quantity `name` in the `unit` of each point.
        let by_size = |name: &str, [title, label]: [&str; 2], unit: fn(&Point) -> f64| {
            let series = |points: &[Point]| Series {
                name: points[0].size.map_or(String::new(), |size| format!("size {size}")),
                points: points
                    .iter()
                    .filter_map(|point| {
                        point
                            .quantity(name)
                            .map(|(y, error)| (place(point), y / unit(point), error / unit(point)))
                    })
                    .collect(),
            };
            Curve::new([title, axis, label], sizes().map(series).collect())
        };
        let mut curves = Vec::new();
        for name in scanned::shown(self) {
            curves.push(by_size(name, [name, name], |_| 1.0));
            // Like the Binder cumulant, this ratio is the same for all sizes at a critical point.
            if name.ends_with("correlation_length") && self.job.sizes.is_some() {
                let titles = [&format!("{name} over the side"), "correlation length / side"];
                curves.push(by_size(name, titles, |point| point.size.unwrap_or(1) as f64));
            }
        }
        // These are shown for the largest size, at a few betas.
        let largest = sizes().next_back().unwrap_or_default();
        let shown = || {
            (0..largest.len().min(MOST_BETAS))
                .map(|at| &largest[at * (largest.len() - 1) / (largest.len().min(MOST_BETAS) - 1).max(1)])
        };
        let of_size = largest
            .first()
            .and_then(|point| point.size)
            .map_or(String::new(), |size| format!(", size {size}"));
        let by_beta = |[title, x_label, y_label]: [&str; 3],
                       list: fn(&Point) -> &[(f64, f64)],
                       x: fn(f64, f64) -> f64| {
            let series = |point: &Point| Series {
                name: format!("{axis} {}", rounded(place(point))),
                points: list(point)
                    .iter()
                    .enumerate()
                    .map(|(at, &(y, error))| (x(at as f64, list(point).len() as f64), y, error))
                    .collect(),
            };
            Curve::new([&format!("{title}{of_size}"), x_label, y_label], shown().map(series).collect())
        };
        let lists = [
            by_beta(
                ["correlation function", "distance", "correlation"],
                |point| &point.correlation,
                |at, _| at,
            ),
            by_beta(
                ["distribution of the overlap", "overlap", "density"],
                |point| &point.overlap_distribution,
                |at, bins| (2.0 * at + 1.0) / bins - 1.0,
            ),
        ];
        let verdict = if self.converged {
            format!(
                "The checks of convergence passed at every {}",
                if self.job.vary.is_some() { axis } else { "beta" }
            )
        } else {
            "Some points have not converged".into()
        };
        Page {
            is_good: self.converged,
            verdict,
            curves: curves.into_iter().chain(lists).collect(),
            table: Some(scanned::table(self)),
            ..Page::default()
        }
    }
}

fn annealed(found: &Annealed, Outcome { warnings, judgement, loaded, .. }: &Outcome) -> Page {
    let series = |name: &str, energy: fn(&Checked) -> f64| Series {
        name: name.into(),
        points: found.curve.iter().map(|check| (check.sweep as f64, energy(check), 0.0)).collect(),
    };
    let series = vec![series("mean", |check| check.mean_energy), series("best", |check| check.best_energy)];
    let name = if loaded.is_constrained() { "objective" } else { "energy" };
    let best = rounded(found.best().observables.energy.unwrap_or(f64::NAN));
    let found_by =
        |proof: &str| format!("The best {name} found is {best}. {proof} that it is the best there is");
    let verdict = match judgement {
        Some(best) if !best.is_feasible => "No state was found that meets the hard constraints".into(),
        Some(best) if best.is_optimal && found.exact => found_by("Elimination proves"),
        Some(best) if best.is_optimal => found_by("A bound proves"),
        _ => found_by("Annealing cannot prove"),
    };
    Page {
        is_good: is_untroubled(warnings),
        verdict,
        curves: Vec::from_iter(
            (found.sweeps > 0 || !found.exact).then(|| Curve {
                is_log_x: found.rounds > 1,
                ..Curve::new(["Cooling", "sweep", name], series)
            }),
        ),
        ..Page::default()
    }
}

/// Whether none of the `warnings` casts doubt on the results.
pub(super) fn is_untroubled(warnings: &[Warning]) -> bool {
    warnings.iter().all(|warning| matches!(warning.kind, WarningKind::Input | WarningKind::UnusedOption))
}

fn curve(titles: [&str; 3], points: Points) -> Curve {
    Curve::new(titles, vec![Series { name: String::new(), points }])
}

/// Figures for a notebook, as a piece of HTML: of observables by chain and draw, and of curves with the titles of
/// themselves and their axes.
pub fn plots(observables: &[(String, Vec<Vec<f64>>)], curves: Vec<([String; 3], Points)>) -> Result<String> {
    let trace = |(name, chains): &(String, Vec<Vec<f64>>)| {
        let mut trace = stats::Trace::new(chains.len());
        for at in 0..chains.iter().map(Vec::len).min().unwrap_or(0) {
            chains.iter().enumerate().for_each(|(chain, draws)| trace.add(chain, draws[at]));
        }
        Trace::of(name, String::new(), &trace)
    };
    let curves =
        curves.into_iter().map(|(titles, points)| curve(titles.each_ref().map(String::as_str), points));
    let page =
        Page { traces: observables.iter().map(trace).collect(), curves: curves.collect(), ..Page::default() };
    page.fragment().map_err(not_drawn)
}
