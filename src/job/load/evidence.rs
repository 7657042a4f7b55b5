//! A job's evidence: given as values, in a file, or in one beside the model.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use super::by_label;
use crate::error::{Error, Result, require};
use crate::io::{
    Content, Format, Labels, ModelFile, Numbering, read_evidence, read_evidence_from, read_observed,
};
use crate::job::{Evidence, Host, Job, Task};
use crate::model::{FactorGraph, Kind, Model, check_variable};
use crate::report::counted;
use crate::run::Moves;

/// The tables under the job's evidence, if it has any.
pub fn clamped(tables: &FactorGraph, labels: &Labels, job: &Job, host: &Host) -> Result<Option<FactorGraph>> {
    let Some(evidence) = &job.evidence else { return Ok(None) };
    let mut tables = tables.clone();
    match evidence {
        Evidence::Values(values) => {
            clamp(&mut tables, labels, values)?;
        }
        Evidence::Shown { shown } => {
            let values = from_shown(shown, tables.has_spins(), labels)?;
            clamp(&mut tables, labels, &values)?;
        }
        Evidence::Soft { values, likelihoods } => {
            clamp(&mut tables, labels, values)?;
            for (variable, likelihoods) in likelihoods {
                let domain = tables.table_len(&[*variable])?;
                let is_weight = |weight: &f64| *weight >= 0.0 && weight.is_finite();
                require!(
                    likelihoods.len() == domain
                        && likelihoods.iter().all(is_weight)
                        && likelihoods.iter().any(|&weight| weight > 0.0),
                    "variable `{}` needs {domain} likelihoods, each finite and 0 or more, and not all 0",
                    labels.get(*variable)
                );
                tables.add_factor(&[*variable], likelihoods)?;
            }
        }
        Evidence::File(path) => {
            let (bytes, name) = host.input(path)?;
            by_label(&job.source, labels, |labels| {
                read_evidence_from(&bytes[..], &name, &mut tables, labels)
            })?;
        }
    }
    Ok(Some(tables))
}

fn clamp(tables: &mut FactorGraph, labels: &Labels, values: &[(usize, usize)]) -> Result<()> {
    check_values(values, labels, |variable| tables.domain(variable))?;
    values.iter().try_for_each(|&(variable, value)| tables.clamp(variable, value).map(drop))
}

/// A model that is built, under the job's evidence if it has any.
pub fn conditioned(model: Model, labels: &Labels, job: &Job, host: &Host) -> Result<Model> {
    let values = match &job.evidence {
        None => return Ok(model),
        Some(Evidence::Values(values)) => values.clone(),
        Some(Evidence::Shown { shown }) => from_shown(shown, model.has_spins(), labels)?,
        Some(Evidence::Soft { values, likelihoods }) => {
            require!(
                likelihoods.is_empty(),
                "{} gives likelihoods, which only a factor graph's tables take: give each variable one value",
                host.terms.name("evidence")
            );
            values.clone()
        }
        Some(Evidence::File(path)) => {
            let (bytes, name) = host.input(path)?;
            by_label(&job.source, labels, |labels| read_observed(&bytes[..], &name, &model, labels))?
        }
    };
    check_values(&values, labels, |variable| model.domain(variable))?;
    let has_clusters = job.moves == Some(Moves::Cluster) && job.task != Task::Anneal;
    require!(
        !has_clusters || values.is_empty() || !matches!(model.kind, Kind::Potts(_)),
        "on a Potts model, {} excludes {}",
        host.terms.name("evidence"),
        host.terms.word("moves", Moves::Cluster)
    );
    model.with_evidence(&values)
}

/// Turns values as files show them into those of a state.
fn from_shown(shown: &[(usize, i64)], has_spins: bool, labels: &Labels) -> Result<Vec<(usize, usize)>> {
    let pair = |&(variable, shown): &(usize, i64)| {
        let label = label_of(variable, labels)?;
        let value = match labels.numbering(variable) {
            Some(own) => own
                .value(shown as f64)
                .map(usize::from)
                .ok_or_else(|| format!("it must be {}", own.allowed())),
            None if has_spins => {
                Numbering::SPIN.value(shown as f64).map(usize::from).ok_or_else(|| "a spin is -1 or 1".into())
            }
            None => usize::try_from(shown).map_err(|_| "its values count from 0".into()),
        };
        value.map(|value| (variable, value)).map_err(|rule| {
            Error::Invalid(format!("variable `{label}` is given the value {shown}, but {rule}"))
        })
    };
    shown.iter().map(pair).collect()
}

/// Refuses a value that the model would refuse too, but names the variable by its label.
fn check_values(values: &[(usize, usize)], labels: &Labels, domain: impl Fn(usize) -> usize) -> Result<()> {
    for &(variable, value) in values {
        let (label, domain) = (label_of(variable, labels)?, domain(variable));
        require!(
            value < domain,
            "variable `{label}` is given the value {value}, but its values are below {domain}"
        );
    }
    Ok(())
}

fn label_of(variable: usize, labels: &Labels) -> Result<Cow<'_, str>> {
    check_variable(variable, labels.len())?;
    Ok(labels.get(variable))
}

/// Applies the evidence that lies beside a model's file, unless the job has its own.
pub fn with_evidence_beside(mut file: ModelFile, job: &Job, host: &Host) -> Result<ModelFile> {
    if let (Content::Factors(tables), None, Some(path)) =
        (&mut file.content, &job.evidence, beside(job, host))
        && let count @ 1.. = read_evidence(host.path(&path), tables, &file.labels)?
    {
        file.warnings.push(format!(
            "using the evidence in {}, which observes {}; {} replaces it",
            path.display(),
            counted(count as u64, "variable"),
            host.terms.name("evidence")
        ));
    }
    Ok(file)
}

/// The file of evidence that lies beside a UAI file.
pub fn beside(job: &Job, host: &Host) -> Option<PathBuf> {
    let name = &*job.source.name.as_ref()?.to_string_lossy();
    let plain = Path::new(name.trim_end_matches(".gz").trim_end_matches(".xz"));
    ["uai", "lg"].contains(&&*Format::ending_of(name)).then_some(())?;
    let names = [
        format!("{name}.evid").into(),
        format!("{}.evid", plain.display()).into(),
        plain.with_extension("evid"),
    ];
    names.into_iter().find(|path| host.path(path).is_file())
}
