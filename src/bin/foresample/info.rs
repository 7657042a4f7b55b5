//! The `info` command.

use anyhow::Result;
use foresample::job::Task;
use foresample::job::front::{Report, load_to_describe, rounded};
use foresample::{Lipschitz, Model};

use crate::args::InfoArgs;
use crate::console;

pub fn run(args: InfoArgs) -> Result<()> {
    let mut host = console::host();
    let loaded = load_to_describe(&mut args.model.into_job(Task::Sample, &args.source), &mut host)?;
    let mut report = loaded.report(args.json);
    if !loaded.is_constrained() {
        describe_graph(&loaded.model, args.time, &mut report);
    }
    host.describe_warnings(None, &mut report);
    console::print(report, args.json)
}

/// Adds the degrees and weights of the model's graph, and what they imply for a chain that runs to `time`.
fn describe_graph(model: &Model, time: Option<f64>, report: &mut Report) {
    let graph = model.graph();
    let degrees = || (0..graph.vertex_count()).map(|vertex| graph.neighbors(vertex).len());
    let (least, most) = (degrees().min().unwrap_or(0), graph.max_degree());
    let mean = 2.0 * graph.edge_count() as f64 / graph.vertex_count() as f64;
    let isolated = degrees().filter(|&degree| degree == 0).count();
    report.line("degree", format!("{least} to {most}, mean {}, {isolated} isolated", rounded(mean)));
    report.set("min_degree", least);
    report.set("max_degree", most);
    report.set("mean_degree", mean);
    report.set("isolated", isolated);

    let range =
        graph.edges().map(|(_, _, weight)| (weight, weight)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
    if let Some((least, most)) = range {
        let text = if least == most {
            format!("all {}", rounded(most))
        } else {
            format!("{} to {}", rounded(least), rounded(most))
        };
        report.line("weights", text);
    }
    report.set("min_weight", range.map(|range| range.0));
    report.set("max_weight", range.map(|range| range.1));

    let (Lipschitz { constant, is_exact, .. }, uniqueness) = (model.lipschitz(), model.uniqueness());
    report
        .line("lipschitz", format!("C {} {}", if is_exact { "=" } else { "is at most" }, rounded(constant)));
    report.set("lipschitz", constant);
    report.set("lipschitz_is_exact", is_exact);
    report.line("uniqueness", uniqueness.map_or("not known", |holds| if holds { "yes" } else { "no" }));
    report.set("uniqueness", uniqueness);
    if let Some(time) = time {
        report.line(
            "padded time",
            format!("{}, for at least {time} n steps", rounded(model.padded_time(time))),
        );
        report.set("padded_time", model.padded_time(time));
    }
}
