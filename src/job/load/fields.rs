//! A job's fields on spins: one that is given, those of a file, and random ones. They add up.

use std::path::PathBuf;

use super::by_label;
use crate::error::{Result, require};
use crate::graph::gaussians;
use crate::io::{Labels, Reading, read_fields};
use crate::job::{Field, Host, Job};
use crate::model::{FactorGraph, Ising, Model, Quadratic};
use crate::warning::WarningKind;

/// The options that a model of spins takes.
pub const OF_SPINS: &[&str] = &["beta", "field", "fields", "random_field"];

/// Sets the job's fields on a model that has none.
pub fn with_fields(ising: Ising, labels: &Labels, job: &mut Job, host: &mut Host) -> Result<Ising> {
    job.field.get_or_insert(Field::Uniform(0.0));
    match sum(labels, job, host)? {
        Field::Uniform(field) => ising.with_field(field),
        Field::Each(fields) => ising.with_fields(&fields),
    }
}

/// The model of `terms` in spins, with `fields` beside its own linear terms. A field `h` adds `-h s` to the energy, as
/// it does on a graph.
pub fn build_in_fields(terms: &Quadratic, beta: f64, fields: &Field) -> Result<Model> {
    if *fields == Field::Uniform(0.0) {
        return terms.build(beta);
    }
    let mut terms = terms.clone();
    (0..terms.variables()).try_for_each(|spin| terms.add_linear(spin, -at(fields, spin)).map(drop))?;
    terms.build(beta)
}

/// Gives a polynomial in spins a table for each field that is not 0.
pub fn add_fields(tables: &mut FactorGraph, fields: &Field) -> Result<()> {
    for spin in (0..tables.variables()).filter(|&spin| at(fields, spin) != 0.0) {
        tables.add_energies(&[spin], &[at(fields, spin), -at(fields, spin)])?;
    }
    Ok(())
}

/// The sum of the job's fields.
pub fn sum(labels: &Labels, job: &Job, host: &mut Host) -> Result<Field> {
    let (given, n) = (job.field.clone().unwrap_or(Field::Uniform(0.0)), labels.len());
    if let Field::Each(fields) = &given {
        require!(fields.len() == n, "{n} vertices need {n} fields, not {}", fields.len());
    }
    if job.fields.is_none() && job.random_field.is_none() {
        return Ok(given);
    }
    let deviation = job.random_field.unwrap_or(0.0);
    require!(
        deviation >= 0.0 && deviation.is_finite(),
        "{} must be a finite number, 0 or more",
        host.terms.name("random_field")
    );
    let read = |path: &PathBuf| -> Result<_> {
        let (bytes, name) = host.input(path)?;
        let reading = Reading { as_released: host.reads_as_released, ..Reading::in_format(None) };
        let (fields, warnings) = by_label(&job.source, labels, |labels| {
            let mut warnings = Vec::new();
            read_fields(&bytes[..], &name, reading, labels, &mut warnings).map(|fields| (fields, warnings))
        })?;
        warnings.into_iter().for_each(|warning| host.warn(WarningKind::Input.saying(warning)));
        Ok(fields)
    };
    let mut fields = job.fields.as_ref().map_or_else(|| Ok(vec![0.0; n]), read)?;
    for (vertex, (field, noise)) in fields.iter_mut().zip(gaussians(job.graph_seed)).enumerate() {
        *field += at(&given, vertex) + deviation * noise;
    }
    Ok(Field::Each(fields))
}

fn at(field: &Field, vertex: usize) -> f64 {
    match field {
        Field::Uniform(field) => *field,
        Field::Each(fields) => fields[vertex],
    }
}
