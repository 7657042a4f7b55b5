//! What an evolution reports.

use serde_json::{Map, json};

#[cfg(feature = "report")]
use crate::job::Outcome;
#[cfg(feature = "report")]
use crate::report::page::{self, Page, Series};
use crate::report::{Report, Table, rounded, with_error};
use crate::run::{Curve, Evolved};

pub fn describe(evolved: &Evolved, report: &mut Report) {
    let Evolved { times, runs, curves, .. } = evolved;
    let object = |Curve { name, mean, mcse, exponent }: &Curve| {
        let mut object = json!({ "mean": mean, "mcse": mcse });
        exponent.iter().for_each(|(mean, mcse)| object["exponent"] = json!({ "mean": mean, "mcse": mcse }));
        (name.to_string(), object)
    };
    for (name, (exponent, error)) in curves.iter().filter_map(|curve| Some((curve.name, curve.exponent?))) {
        report.line("slope", format!("{} for {name}, on logarithmic axes", with_error(exponent, error)));
    }
    report.set("times", times);
    report.set("runs", runs);
    evolved.changing().for_each(|(name, values)| report.set(&format!("{name}s"), values));
    report.set("observables", Map::from_iter(curves.iter().map(object)));
    report.table(&table(evolved));
}

fn table(evolved @ Evolved { times, curves, .. }: &Evolved) -> Table {
    let row = |(at, &time): (usize, &f64)| {
        let cell = |curve: &Curve| match curve.mean[at] {
            mean if mean.is_nan() => String::new(),
            mean => with_error(mean, curve.mcse[at]),
        };
        let given = [time].into_iter().chain(evolved.changing().map(|(_, values)| values[at]));
        given.map(rounded).chain(curves.iter().map(cell)).collect()
    };
    Table {
        header: ["time"]
            .into_iter()
            .chain(evolved.changing().map(|(name, _)| name))
            .chain(curves.iter().map(|curve| curve.name))
            .map(String::from)
            .collect(),
        rows: times.iter().enumerate().map(row).collect(),
    }
}

/// A figure for each observable. One that may follow a power of the time has two logarithmic axes.
#[cfg(feature = "report")]
pub fn page(evolved: &Evolved, outcome: &Outcome) -> Page {
    let figure = |Curve { name, mean, mcse, exponent }: &Curve| {
        let points = (0..mean.len())
            .filter(|&at| !mean[at].is_nan())
            .map(|at| (evolved.times[at], mean[at], mcse[at]));
        let slope =
            exponent.map_or(String::new(), |(slope, error)| format!("slope {}", with_error(slope, error)));
        page::Curve {
            is_log_x: evolved.is_logarithmic(),
            is_log_y: exponent.is_some(),
            ..page::Curve::new([name, "time", name], vec![Series { name: slope, points: points.collect() }])
        }
    };
    let hysteresis = evolved.curve("magnetization").map(|Curve { name, mean, mcse, .. }| {
        let points = evolved.fields.iter().enumerate().map(|(at, &field)| (field, mean[at], mcse[at]));
        page::Curve::new(
            ["hysteresis", "field", name],
            vec![Series { name: String::new(), points: points.collect() }],
        )
    });
    let (is_good, runs) =
        (super::figures::is_untroubled(&outcome.warnings), evolved.runs.first().copied().unwrap_or(0));
    Page {
        is_good,
        verdict: match runs {
            0 => "Nothing was measured".into(),
            1 => "The curves are of one run, and so have no error bars".into(),
            _ => format!("The curves are means over {runs} independent runs, with their standard errors"),
        },
        curves: evolved.curves.iter().map(figure).chain(hysteresis).collect(),
        table: Some(table(evolved)),
        ..Page::default()
    }
}
