//! The order parameter that a job asks for.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::choices::lossy;
use super::load::{Loaded, by_label};
use super::{Host, Job};
use crate::error::{Result, require};
use crate::io::{Labels, read_signs};
use crate::model::Kind;
use crate::stats::{Choice, Order};
use crate::warning::WarningKind;

/// What measures the order of spins. Hardcore can have a staggered one, in which an occupied vertex counts as spin 1.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum OrderParameter {
    /// The mean spin, with its sign.
    Magnetization,
    /// The size of the mean spin.
    AbsMagnetization,
    /// The size of the mean spin, with one sublattice turned over.
    StaggeredMagnetization,
    /// The mean product of the spins of two chains.
    Overlap,
    /// The size of the mean spin, with each spin multiplied by the sign that this file gives its vertex. The results call
    /// it `staggered_magnetization`.
    File(#[serde(serialize_with = "lossy")] PathBuf),
}

impl From<PathBuf> for OrderParameter {
    /// Reads `word` as the name of an order parameter if it is one, and otherwise as a file of signs.
    fn from(word: PathBuf) -> Self {
        match word.to_str().map(|name| name.replace("isation", "ization")).as_deref() {
            Some("magnetization") => Self::Magnetization,
            Some("abs_magnetization") => Self::AbsMagnetization,
            Some("staggered_magnetization") => Self::StaggeredMagnetization,
            Some("overlap") => Self::Overlap,
            _ => Self::File(word),
        }
    }
}

/// The order that `job` asks for, for [`Gauge::chosen`](crate::stats::Gauge::chosen). It is an error if the model cannot have it.
pub fn resolve(job: &Job, Loaded { model, labels, kind, .. }: &Loaded, host: &mut Host) -> Result<Choice> {
    let (order, turned) = match &job.order {
        None => return Ok(Choice::default()),
        Some(OrderParameter::Magnetization) => (Order::Signed, None),
        Some(OrderParameter::AbsMagnetization) => (Order::Magnetization, None),
        Some(OrderParameter::StaggeredMagnetization) => (Order::Staggered, None),
        Some(OrderParameter::Overlap) => (Order::Overlap, None),
        Some(OrderParameter::File(path)) => (Order::Staggered, Some(turned_by(path, job, labels, host)?)),
    };
    let (graph, option) = (model.graph(), host.terms.name("order"));
    if matches!(model.whole().kind, Kind::Hardcore(_)) {
        require!(
            order == Order::Staggered,
            "for hardcore, {option} must be staggered_magnetization or a file of signs"
        );
    } else {
        require!(model.has_spins(), "{option} needs spins or hardcore, and this {kind} model is neither");
    }
    require!(
        order != Order::Staggered
            || turned.is_some()
            || graph.edge_count() > 0 && graph.sublattices().is_some(),
        "the graph does not have two sublattices, so it has no staggered magnetisation: give {option} a file with a sign for each vertex"
    );
    require!(
        order != Order::Overlap || job.chains != Some(1),
        "the overlap is between two chains: give {} or more",
        host.terms.number("chains", 2)
    );
    Ok(Choice { order: Some(order), turned })
}

/// Reads a file of signs, and gives 1 for each vertex whose sign is negative.
fn turned_by(path: &Path, job: &Job, labels: &Labels, host: &mut Host) -> Result<Arc<[u8]>> {
    let [order, sizes] = ["order", "sizes"].map(|option| host.terms.name(option));
    require!(
        host.path(path).exists(),
        "{order} is {}, which is neither a file nor one of magnetization, abs_magnetization, staggered_magnetization and overlap",
        path.display()
    );
    require!(
        job.sizes.as_ref().is_none_or(|sizes| sizes.len() == 1),
        "{}: a file of signs fits one graph, so it cannot serve several {sizes}",
        path.display()
    );
    let (bytes, name) = host.input(path)?;
    let (signs, remarks) = by_label(&job.source, labels, |labels| {
        let mut remarks = Vec::new();
        read_signs(&bytes[..], &name, labels, &mut remarks).map(|signs| (signs, remarks))
    })?;
    remarks.into_iter().for_each(|remark| host.warn(WarningKind::Input.saying(remark)));
    Ok(signs.into_iter().map(|sign| u8::from(sign < 0.0)).collect())
}
