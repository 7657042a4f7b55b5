//! What a job's options do to its graph: random weights, second neighbours, the coupling and dilution, in that order.

use crate::error::{Error, Result, require};
use crate::graph::{Graph, MAX_WEIGHT, WEIGHT_RULE};
use crate::job::{Evidence, Field, Host, Job, Weights, generators};

/// The graph that the model is put on.
pub fn altered(graph: &Graph, job: &Job, host: &Host) -> Result<Graph> {
    let mut graph = with_drawn_weights(graph, job.weights, job.graph_seed)?;
    if let Some(j2) = job.j2 {
        graph = with_second_neighbors(graph, j2, job, host)?;
    }
    if let Some(coupling) = job.coupling {
        graph = graph.scaled(coupling)?;
    }
    match job.dilute {
        Some(chance) if chance != 1.0 => diluted(&graph, chance, job, host),
        _ => Ok(graph),
    }
}

fn with_drawn_weights(graph: &Graph, weights: Option<Weights>, seed: u64) -> Result<Graph> {
    match weights {
        None => Ok(graph.clone()),
        Some(Weights::Gaussian) => graph.with_gaussian_weights(seed),
        Some(Weights::Signs) => graph.with_sign_weights(seed),
    }
}

fn with_second_neighbors(graph: Graph, j2: f64, job: &Job, host: &Host) -> Result<Graph> {
    let option = host.terms.name("j2");
    require!(j2.abs() <= MAX_WEIGHT, "{option} is {j2:e}: {WEIGHT_RULE}");
    // A lattice from memory will not do, since a checkpoint would keep its edges but not its geometry.
    let shape = graph.shape().filter(|_| generators::is_lattice(job, host)).ok_or_else(|| {
        Error::Invalid(format!("{option} needs a generated lattice: {}", generators::LATTICES.join(", ")))
    })?;
    if j2 == 0.0 {
        return Ok(graph);
    }
    let second = shape.second_neighbors()?;
    let second = if generators::has_single_bonds(job) { second.unweighted() } else { second };
    // With a seed of their own, these weights are independent of the first neighbours', and leave those as they are.
    let second = with_drawn_weights(&second, job.weights, !job.graph_seed)?;
    graph.with_second_neighbors(&second.scaled(j2)?)
}

fn diluted(graph: &Graph, chance: f64, job: &Job, host: &Host) -> Result<Graph> {
    let name = |option| host.terms.name(option);
    require!(
        chance > 0.0 && chance < 1.0,
        "{} is {chance}: it must be above 0, and at most 1",
        name("dilute")
    );
    // These give vertices by their places among the kept ones.
    for (option, is_by_place) in [
        ("field", matches!(job.field, Some(Field::Each(_)))),
        ("evidence", !matches!(job.evidence, None | Some(Evidence::File(_)))),
    ] {
        require!(
            !is_by_place || job.disorder <= Some(1),
            "with {}, each sample of {} has other vertices, so what {} gives for each must come from a file",
            name("dilute"),
            name("disorder"),
            name(option)
        );
    }
    graph.diluted(chance, job.graph_seed)
}
