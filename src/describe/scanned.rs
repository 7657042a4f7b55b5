//! What a scan reports.

use serde_json::{Map, Value, json};

use crate::job::{Crossing, Outcome, Point, Varied};
use crate::report::{Report, Table, counted, rounded, with_error};

pub fn describe(outcome: &Outcome, report: &mut Report) {
    let Outcome { job, points, burn_in, sweeps, converged, crossing, order_parameter, .. } = outcome;
    let place = match job.vary {
        Some(varied) => format!("at each {varied}"),
        None if job.temper => "of one ladder".into(),
        None => "at each beta".into(),
    };
    job.vary.iter().for_each(|varied| report.set("vary", varied.to_string()));
    report.line("length", format!("{} after {burn_in} of burn-in, {place}", counted(*sweeps, "sweep")));
    if let Some(sizes) = &job.sizes {
        let sizes = Vec::from_iter(sizes.iter().map(usize::to_string)).join(", ");
        report.line("sizes", format!("{sizes}, of which the least is described above"));
    }
    if let Some(samples) = job.disorder {
        report.line(
            "disorder",
            format!("{}, from graph seed {}", counted(samples as u64, "sample"), job.graph_seed),
        );
        report.set("disorder", samples);
    }
    if let Some(Crossing { beta, varied, error, mcse, binder, sizes }) = *crossing {
        let mut object =
            json!({ "beta": beta, "error": error, "mcse": mcse, "binder": binder, "sizes": sizes });
        let at = match varied {
            Some((varied, value)) => {
                object[varied.to_string()] = json!(value);
                format!("{varied} {}", with_error(value, error))
            }
            None => format!(
                "beta {} (temperature {})",
                with_error(beta, error),
                with_error(1.0 / beta, error / (beta * beta))
            ),
        };
        report.line(
            "crossing",
            format!("{at}, where sizes {} and {} have a Binder cumulant of {binder:.3}", sizes.0, sizes.1),
        );
        report.set("crossing", object);
    }
    report.set("burn_in", *burn_in);
    report.set("sweeps", *sweeps);
    report.set("converged", *converged);
    report.set("order_parameter", order_parameter);
    report.set("points", Vec::from_iter(points.iter().map(object)));
    report.table(&table(outcome));
}

fn object(
    Point { beta, varied, size, converged, quantities, correlation, overlap_distribution }: &Point,
) -> Value {
    let first = [("beta", json!(beta)), ("temperature", json!(1.0 / beta)), ("converged", json!(converged))];
    let quantities =
        quantities.iter().map(|(name, mean, mcse)| (*name, json!({ "mean": mean, "mcse": mcse })));
    let lists = [("correlation", correlation), ("overlap_distribution", overlap_distribution)];
    let lists = lists.into_iter().filter(|(_, list)| !list.is_empty()).map(|(name, list)| {
        let (means, errors): (Vec<f64>, Vec<f64>) = list.iter().copied().unzip();
        (name, json!({ "mean": means, "mcse": errors }))
    });
    let varied = varied.map(|(varied, value)| (name_of(varied), json!(value)));
    let all = size
        .map(|size| ("size", json!(size)))
        .into_iter()
        .chain(varied)
        .chain(first)
        .chain(quantities)
        .chain(lists);
    Value::Object(Map::from_iter(all.map(|(name, value)| (name.into(), value))))
}

fn name_of(varied: Varied) -> &'static str {
    match varied {
        Varied::Field => "field",
        Varied::Fugacity => "fugacity",
    }
}

/// The quantities that the table and the figures show. JSON and CSV also have those that would mislead beside these, or
/// only repeat them.
pub fn shown(outcome: &Outcome) -> Vec<&'static str> {
    let mut names = Point::names(&outcome.points);
    let is_uniform = matches!(outcome.order_parameter, Some("magnetization" | "abs_magnetization"));
    if is_uniform && names.contains(&"connected_susceptibility") {
        names.retain(|&name| name != "susceptibility" && name != "correlation_length");
    }
    if outcome.job.conserve && (is_uniform || outcome.order_parameter == Some("order")) {
        let of_order = ["susceptibility", "binder", "correlation_length"];
        names.retain(|name| !of_order.iter().any(|ending| name.ends_with(ending)));
    }
    if outcome.job.vary == Some(Varied::Fugacity) {
        names.retain(|&name| name != "energy" && name != "specific_heat");
    }
    names
}

/// What the points were given by, and that of one of them.
pub fn axis(outcome: &Outcome) -> (&'static str, fn(&Point) -> f64) {
    if let Some(varied) = outcome.job.vary {
        (name_of(varied), Point::place)
    } else if outcome.job.temperature_range.is_some() {
        ("temperature", |point| 1.0 / point.beta)
    } else {
        ("beta", |point| point.beta)
    }
}

pub fn table(outcome: &Outcome) -> Table {
    let ((axis, place), names) = (axis(outcome), shown(outcome));
    let row = |point: &Point| {
        let cells = names.iter().map(|name| {
            point.quantity(name).map_or(String::new(), |(value, error)| with_error(value, error))
        });
        let place = rounded(place(point)) + if point.converged { "" } else { " (!)" };
        point.size.map(|size| size.to_string()).into_iter().chain([place]).chain(cells).collect()
    };
    let first = outcome.job.sizes.as_ref().map(|_| "size").into_iter().chain([axis]);
    Table {
        header: first.chain(names.iter().copied()).map(String::from).collect(),
        rows: outcome.points.iter().map(row).collect(),
    }
}
