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

/// Sets the job's fields on a model that has none. A diluted model's vertices are these `sites` among the `labels`.
pub fn with_fields(
    ising: Ising,
    labels: &Labels,
    sites: Option<&[u32]>,
    job: &mut Job,
    host: &mut Host,
) -> Result<Ising> {
    job.field.get_or_insert(Field::Uniform(0.0));
    match sum_at(labels, sites, job, host)? {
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
    sum_at(labels, None, job, host)
}

/// The sum of the job's fields at some `sites`, or else at all. A file and the random field cover the vacant sites too,
/// so that a site's field does not depend on which others are kept.
fn sum_at(labels: &Labels, sites: Option<&[u32]>, job: &Job, host: &mut Host) -> Result<Field> {
    let (given, n) =
        (job.field.clone().unwrap_or(Field::Uniform(0.0)), sites.map_or(labels.len(), <[u32]>::len));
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
    let listed = job.fields.as_ref().map_or_else(|| Ok(vec![0.0; labels.len()]), read)?;
    let is_kept = |site: &u32| sites.is_none_or(|sites| sites.binary_search(site).is_ok());
    let kept = listed.into_iter().zip(gaussians(job.graph_seed)).zip(0..).filter(|(_, site)| is_kept(site));
    let sums = kept
        .enumerate()
        .map(|(vertex, ((field, noise), _))| field + (at(&given, vertex) + deviation * noise));
    Ok(Field::Each(sums.collect()))
}

fn at(field: &Field, vertex: usize) -> f64 {
    match field {
        Field::Uniform(field) => *field,
        Field::Each(fields) => fields[vertex],
    }
}
