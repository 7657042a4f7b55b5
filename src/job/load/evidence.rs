//! A job's evidence: given as values, in a file, or in one beside the model.

use std::path::{Path, PathBuf};

use super::by_label;
use crate::error::{Result, require};
use crate::io::{Content, Format, Labels, ModelFile, read_evidence, read_evidence_from};
use crate::job::{Evidence, Host, Job};
use crate::model::FactorGraph;
use crate::report::counted;

/// The tables under the job's evidence, if it has any.
pub fn clamped(tables: &FactorGraph, labels: &Labels, job: &Job, host: &Host) -> Result<Option<FactorGraph>> {
    let Some(evidence) = &job.evidence else { return Ok(None) };
    let mut tables = tables.clone();
    match evidence {
        Evidence::Values(values) => {
            clamp(&mut tables, labels, values)?;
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
    values.iter().try_for_each(|&(variable, value)| {
        let domain = tables.table_len(&[variable])?;
        require!(
            value < domain,
            "variable `{}` is given the value {value}, but its values are below {domain}",
            labels.get(variable)
        );
        tables.clamp(variable, value).map(drop)
    })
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
