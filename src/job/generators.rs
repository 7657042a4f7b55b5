//! The graphs that a job's source can name in place of a file.

use super::{Host, Job, ModelKind};
use crate::engine::ranks;
use crate::error::{Error, Result};
use crate::graph::Graph;

const LATTICES: [&str; 5] = ["torus", "grid", "triangular", "honeycomb", "kagome"];

/// The generator that the source names, and what follows the colon.
pub fn of(job: &Job, host: &Host) -> Option<(String, String)> {
    let name = job.source.name.as_ref()?;
    let text = name.to_string_lossy();
    let (generator, size) = text.split_once(':').filter(|(word, _)| word.len() > 1)?;
    (!text.contains(['/', '\\']) && !host.path(name).exists())
        .then(|| (generator.to_lowercase(), size.into()))
}

fn numbers(size: &str) -> std::str::Split<'_, [char; 3]> {
    size.split(['x', 'X', ','])
}

pub fn generate(generator: &str, size: &str, job: &Job, host: &Host) -> Result<Graph> {
    let numbers: Option<Vec<usize>> = numbers(size).map(|number| number.trim().parse().ok()).collect();
    let expected =
        |form: &str| Err(Error::Invalid(format!("write it as {generator}:{form}, with whole numbers")));
    let has_one_bond =
        job.single_bonds || matches!(job.model, Some(ModelKind::Hardcore | ModelKind::Coloring));
    let graph = match (generator, numbers.as_deref()) {
        ("torus" | "grid", Some(sides)) if host.world.is_some() => {
            ranks::lattice(sides, generator == "torus")
        }
        ("torus", Some(sides)) => Graph::torus(sides),
        ("grid", Some(sides)) => Graph::grid(sides),
        ("triangular", Some(&[rows, columns])) => Graph::triangular(rows, columns),
        ("honeycomb", Some(&[rows, columns])) => Graph::honeycomb(rows, columns),
        ("kagome", Some(&[rows, columns])) => Graph::kagome(rows, columns),
        ("regular", Some(&[n, degree])) => Graph::random_regular(n, degree, job.graph_seed),
        ("complete", Some(&[n])) => Graph::complete(n),
        ("sk", Some(&[n])) => Graph::sherrington_kirkpatrick(n, job.graph_seed),
        _ if LATTICES.contains(&generator) => expected("64x64"),
        ("regular", _) => expected("N,DEGREE"),
        ("complete" | "sk", _) => expected("N"),
        _ => Err(Error::Invalid(format!(
            "there is no such file, and the generators are {}, regular, complete and sk",
            LATTICES.join(", ")
        ))),
    }?;
    Ok(if has_one_bond && graph.shape().is_some() { graph.unweighted() } else { graph })
}

/// Whether another `graph_seed` gives another model.
pub fn is_random(job: &Job, host: &Host) -> bool {
    let is_drawn = of(job, host).is_some_and(|(generator, _)| ["regular", "sk"].contains(&&*generator));
    is_drawn || job.weights.is_some() || job.random_field.is_some()
}

/// `job` on its sample of disorder number `sample`. A `size` replaces every side of a lattice, or else the vertices.
pub fn variant(job: &Job, size: Option<usize>, sample: usize, host: &Host) -> Result<Job> {
    let mut variant = Job { graph_seed: job.graph_seed.wrapping_add(sample as u64), ..job.clone() };
    match (of(job, host), size) {
        (Some((generator, old)), Some(size)) => {
            let (is_lattice, size) = (LATTICES.contains(&&*generator), size.to_string());
            let new =
                numbers(&old).enumerate().map(|(at, old)| if is_lattice || at == 0 { &size } else { old });
            variant.source =
                format!("{generator}:{}", Vec::from_iter(new).join(if is_lattice { "x" } else { "," }))
                    .into();
        }
        (Some(_), None) if sample > 0 => variant.source = job.source.by_name(),
        (None, Some(_)) => {
            return Err(Error::Invalid(format!(
                "{} needs a generator, such as torus:16x16",
                host.terms.name("sizes")
            )));
        }
        _ => {}
    }
    Ok(variant)
}

/// How many times as many vertices the second of two sizes has.
pub fn growth(job: &Job, host: &Host, sizes: Option<(usize, usize)>) -> f64 {
    let lattice = of(job, host).filter(|(generator, _)| LATTICES.contains(&&**generator));
    let dimensions = lattice.map_or(1, |(_, size)| numbers(&size).count());
    sizes.map_or(1.0, |(first, second)| (second as f64 / first as f64).powi(dimensions as i32))
}
