//! Puts the theorem of Feng, Hayes and Yin to the test on the simulated network, and writes docs/theorem.md with
//! its plots. Every figure follows from a fixed seed, so any machine gives the same.

mod hogwild;
mod plot;

use std::fmt::Write;
use std::path::Path;

use anyhow::{Result, ensure};
use foresample::{Coloring, Delay, Engine, Graph, Hardcore, Ising, Model, Sampler, Simulated};
use plot::{Axis, Line, plot};
use rayon::prelude::*;

const VERTICES: usize = 2048;
const TIME: f64 = 20.0;
const DEGREE: usize = 16;
const FAMILIES: [&str; 3] = ["colouring", "hardcore", "Ising"];

/// The model of a family on a random regular graph, where C is 1.
fn model(family: &str, n: usize, degree: usize) -> Result<Model> {
    let (graph, share) = (Graph::random_regular(n, degree, 0)?, 1.0 / degree as f64);
    Ok(match family {
        "colouring" => Coloring::new(graph, 2 * degree)?.into(),
        "hardcore" => Hardcore::new(graph, share / (1.0 - share))?.into(),
        _ => Ising::new(graph, -(1.0 - 2.0 * share).ln() / 4.0)?.into(),
    })
}

/// Any run that passes a bound of the paper's, or leaves the sequential chain, ends the experiment.
fn run(model: &Model, time: f64, engine: Engine, delay: Delay) -> Result<Simulated> {
    let builder = Sampler::builder(model).seed(1);
    let (run, mut plain) =
        (builder.clone().engine(engine).simulate(time, delay)?, builder.engine(Engine::Reference).build()?);
    plain.run_for_time(time, |_| {})?;
    ensure!(run.state == plain.state(), "{model:?} left the chain");
    ensure!(run.phase1_time <= run.phase1_bound && run.phase2_time <= run.bound, "{model:?} passed a bound");
    Ok(run)
}

/// One row of a table: a setting, and a run in advance and one that waits.
struct Row {
    x: f64,
    lipschitz: f64,
    advance: Simulated,
    wait: Simulated,
}

fn rows(xs: &[f64], setting: impl Fn(f64) -> Result<(Model, f64)> + Sync) -> Result<Vec<Row>> {
    let row = |&x: &f64| {
        let (model, time) = setting(x)?;
        let (advance, wait) = rayon::join(
            || run(&model, time, Engine::Advance, Delay::Unit),
            || run(&model, time, Engine::Wait, Delay::Unit),
        );
        Ok(Row { x, lipschitz: model.lipschitz().constant, advance: advance?, wait: wait? })
    };
    xs.iter().map(row).collect()
}

/// Writes a table and a plot of some named series of rows.
fn section(
    page: &mut String,
    (docs, name): (&Path, &str),
    axis: Axis,
    series: &[(&str, Vec<Row>)],
) -> Result<()> {
    writeln!(
        page,
        "![Phase II against {0}]({name}.svg)\n\n| model | {0} | C | Phase I | in advance | its longest chain | its bound | waiting |",
        axis.name
    )?;
    writeln!(page, "|---|---|---|---|---|---|---|---|")?;
    let mut lines = Vec::new();
    for (family, rows) in series {
        for Row { x, lipschitz, advance, wait } in rows {
            let Simulated { phase1_time, phase2_time, longest_chain, bound, .. } = advance;
            writeln!(
                page,
                "| {family} | {x} | {lipschitz:.2} | {phase1_time} | {phase2_time} | {longest_chain} | {bound:.0} | {} |",
                wait.phase2_time
            )?;
        }
        let line = |how: &str, time: fn(&Row) -> f64| Line {
            name: format!("{family}, {how}"),
            points: rows.iter().map(|row| (row.x, time(row))).collect(),
        };
        lines.push([
            line("in advance", |row| row.advance.phase2_time),
            line("waiting", |row| row.wait.phase2_time),
        ]);
    }
    writeln!(page)?;
    plot(&docs.join(format!("{name}.svg")), axis, &lines)
}

fn main() -> Result<()> {
    let docs = &Path::new(env!("CARGO_MANIFEST_DIR")).join("docs");
    let page = &mut format!(
        "# The theorem, simulated\n\n`cargo run --release --example theorem` writes this page and its plots. All figures are \
         [simulated](simulation.md) with\nseed 1, and times are in units of the longest delay. Unless a column says otherwise, \
         the graph is random and regular with\n{VERTICES} vertices of degree {DEGREE}, T is {TIME}, and delays are unit. \
         \"In advance\" and \"waiting\" are the times of Phase II.\nEvery run ended in the sequential chain's state, and within the \
         paper's bounds.\n\n"
    );
    let each_family = |xs: &[f64], setting: fn(&str, f64) -> Result<(Model, f64)>| {
        FAMILIES
            .into_iter()
            .map(|family| Ok((family, rows(xs, |x| setting(family, x))?)))
            .collect::<Result<Vec<_>>>()
    };

    *page += "## The degree\n\nWith C held at 1, resolving in advance takes about the same time at every degree. Waiting for all \
              neighbours takes a time\nin proportion to the degree, which does not depend on the model.\n\n";
    let by_degree = each_family(&[4.0, 16.0, 64.0, 256.0], |family, degree| {
        Ok((model(family, VERTICES, degree as usize)?, TIME))
    })?;
    section(page, (docs, "theorem-degree"), Axis { name: "degree", is_linear_in_log: false }, &by_degree)?;

    *page += "## The time\n\nBoth are linear in T.\n\n";
    let by_time = each_family(&[10.0, 20.0, 40.0, 80.0, 160.0], |family, time| {
        Ok((model(family, VERTICES, DEGREE)?, time))
    })?;
    section(page, (docs, "theorem-time"), Axis { name: "T", is_linear_in_log: false }, &by_time)?;

    *page += "## The size\n\nAt degree 8, the time grows no faster than the logarithm of n.\n\n";
    let by_size = each_family(&[64.0, 256.0, 1024.0, 4096.0, 16384.0], |family, n| {
        Ok((model(family, n as usize, 8)?, TIME))
    })?;
    section(page, (docs, "theorem-size"), Axis { name: "n", is_linear_in_log: true }, &by_size)?;

    *page += "## Where the condition fails\n\nAs an Ising model of degree 64 is cooled, C grows towards half the degree, and the gain \
              fades. The couplings are -1 or 1,\nsince a cold ferromagnet soon freezes, and then rejects in advance.\n\n";
    let glass = Graph::random_regular(VERTICES, 64, 0)?.with_sign_weights(0)?;
    let by_beta = rows(&[0.004, 0.016, 0.064, 0.256, 1.024], |beta| {
        Ok((Ising::new(glass.clone(), beta)?.into(), TIME))
    })?;
    section(
        page,
        (docs, "theorem-beta"),
        Axis { name: "beta", is_linear_in_log: false },
        &[("spin glass", by_beta)],
    )?;

    *page += "## The delays\n\nThe colouring under each scheduler. The state is the same under all.\n\n\
              | delays | Phase I | in advance | waiting |\n|---|---|---|---|\n";
    let (coloring, delays) = (
        model(FAMILIES[0], VERTICES, DEGREE)?,
        [Delay::Unit, Delay::Random, Delay::Needed, Delay::SlowLinks, Delay::SlowNodes, Delay::Bursts],
    );
    let row = |&delay: &Delay| {
        let (advance, wait) =
            (run(&coloring, TIME, Engine::Advance, delay)?, run(&coloring, TIME, Engine::Wait, delay)?);
        Ok(format!(
            "| {delay:?} | {:.1} | {:.1} | {:.1} |\n",
            advance.phase1_time, advance.phase2_time, wait.phase2_time
        ))
    };
    *page += &delays.par_iter().map(row).collect::<Result<String>>()?;
    *page += &hogwild::section()?;
    Ok(std::fs::write(docs.join("theorem.md"), page)?)
}

#[test]
fn each_family_holds_c_at_one() {
    for (family, degree) in FAMILIES.into_iter().flat_map(|family| [(family, 4), (family, 64)]) {
        assert!((model(family, 128, degree).unwrap().lipschitz().constant - 1.0).abs() < 1e-9, "{family}");
    }
}
