//! Turns the command line into a model.

use std::path::Path;

use anyhow::{Context, Result, anyhow, bail};
use foresample::io::{Labels, read_graph, read_graph_from};
use foresample::{Coloring, Graph, Hardcore, Ising, Model, Potts};

use crate::args::{ModelArgs, ModelKind, Weights, name};
use crate::report::{Report, say};

pub struct Loaded {
    pub model: Model,
    pub labels: Labels,
}

/// Loads the model, and starts `report` with its description. `--beta` counts only if the run `has_beta`.
pub fn model(source: &str, args: &ModelArgs, has_beta: bool, report: &mut Report) -> Result<Loaded> {
    let (graph, labels) = graph(source, args, report)?;
    let graph = match args.weights {
        None => graph,
        Some(Weights::Gaussian) => graph.with_gaussian_weights(args.graph_seed)?,
        Some(Weights::Signs) => graph.with_sign_weights(args.graph_seed)?,
    };
    let (variables, edges) = (graph.vertex_count(), graph.edge_count());
    let kind = args.kind.unwrap_or(ModelKind::Ising);
    let (beta, field, fugacity) =
        (args.beta.unwrap_or(1.0), args.field.unwrap_or(0.0), args.fugacity.unwrap_or(1.0));
    let colors = args.colors.unwrap_or(if kind == ModelKind::Potts { 3 } else { graph.max_degree() + 2 });
    let (model, used): (Model, &[&str]) = match kind {
        ModelKind::Ising => (Ising::new(graph, beta)?.with_field(field)?.into(), &["beta", "field"]),
        ModelKind::Maxcut => (Ising::max_cut(graph, beta)?.with_field(field)?.into(), &["beta", "field"]),
        ModelKind::Potts => (Potts::new(graph, colors, beta)?.into(), &["colors", "beta"]),
        ModelKind::Hardcore => (Hardcore::new(graph, fugacity)?.into(), &["fugacity"]),
        ModelKind::Coloring => (Coloring::new(graph, colors)?.into(), &["colors"]),
    };
    let mut description = format!("{} on {source}", name(kind));
    for (option, is_given, value) in [
        ("colors", args.colors.is_some(), colors as f64),
        ("beta", args.beta.is_some(), beta),
        ("field", args.field.is_some(), field),
        ("fugacity", args.fugacity.is_some(), fugacity),
    ] {
        if option == "beta" && !has_beta {
            if is_given {
                report.warn("--beta has no effect here: give --beta-range or --betas");
            }
        } else if !used.contains(&option) && is_given {
            report.warn(format!("--{option} has no effect on --model {}", name(kind)));
        } else if used.contains(&option) && (is_given || option != "field") {
            description += &format!(", {option} {value}");
        }
    }
    report.line("model", description);
    report.line("graph", format!("{variables} variables, {edges} edges"));
    report.set("model", name(kind));
    report.set("variables", variables);
    report.set("edges", edges);
    Ok(Loaded { model, labels })
}

fn graph(source: &str, args: &ModelArgs, report: &mut Report) -> Result<(Graph, Labels)> {
    if let Some((generator, size)) = source.split_once(':').filter(|(word, _)| word.len() > 1)
        && !source.contains(['/', '\\'])
        && !Path::new(source).exists()
    {
        let graph = generate(generator, size, args.graph_seed).with_context(|| source.to_string())?;
        let labels = Labels::numbered(0, graph.vertex_count());
        return Ok((graph, labels));
    }
    let file = match source {
        "-" => read_graph_from(std::io::stdin().lock(), "standard input", args.format)?,
        path => read_graph(path, args.format)?,
    };
    file.notices.iter().for_each(|notice| say("notice", notice));
    file.warnings.into_iter().for_each(|warning| report.warn(warning));
    Ok((file.graph, file.labels))
}

fn generate(generator: &str, size: &str, seed: u64) -> Result<Graph> {
    let numbers: Option<Vec<usize>> =
        size.split(['x', 'X', ',']).map(|number| number.trim().parse().ok()).collect();
    let generator = generator.to_lowercase();
    let expected = |form: &str| anyhow!("write it as {generator}:{form}, with whole numbers");
    Ok(match (generator.as_str(), numbers.as_deref()) {
        ("torus", Some(sides)) => Graph::torus(sides)?,
        ("grid", Some(sides)) => Graph::grid(sides)?,
        ("regular", Some(&[n, degree])) => Graph::random_regular(n, degree, seed)?,
        ("complete", Some(&[n])) => Graph::complete(n)?,
        ("sk", Some(&[n])) => Graph::sherrington_kirkpatrick(n, seed)?,
        ("torus" | "grid", _) => return Err(expected("64x64")),
        ("regular", _) => return Err(expected("N,DEGREE")),
        ("complete" | "sk", _) => return Err(expected("N")),
        _ => bail!("there is no such file, and the generators are torus, grid, regular, complete and sk"),
    })
}
