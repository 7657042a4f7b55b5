//! What the options of a job may be.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize, Serializer};

use crate::model::Value;
use crate::names::named;

/// What a job does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Task {
    /// Draws samples, and judges them.
    Sample,
    /// Looks for a state of lowest energy.
    Anneal,
    /// Measures the model at a series of betas.
    Scan,
    /// Goes on from the checkpoint whose path is the job's source. It takes `sweeps` and `seconds`, which add to the
    /// run, and `until_converged`, `checkpoint_every` and the options of speed.
    Resume,
    /// Follows the model's dynamics in continuous time, and averages its observables over runs.
    Evolve,
}

impl Task {
    /// Whether the model has the job's own beta, and not one of a range.
    pub(super) fn has_one_beta(self) -> bool {
        matches!(self, Self::Sample | Self::Evolve)
    }
}

named!(Task, "task", { Sample => "sample", Anneal => "anneal", Scan => "scan", Resume => "resume", Evolve => "evolve" });

/// What a scan changes in place of beta.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Varied {
    /// The field on every spin.
    Field,
    /// The weight of an occupied vertex, for hardcore.
    Fugacity,
}

named!(Varied, "vary", { Field => "field", Fugacity => "fugacity" });

/// The distribution that is put on a graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ModelKind {
    /// [`Ising::new`](crate::Ising::new).
    Ising,
    /// [`Ising::max_cut`](crate::Ising::max_cut).
    Maxcut,
    /// [`Potts`](crate::Potts).
    Potts,
    /// [`Hardcore`](crate::Hardcore).
    Hardcore,
    /// [`Coloring`](crate::Coloring).
    Coloring,
    /// The matrix or the list as the entries of Q in x'Qx, with the linear terms on its diagonal.
    Qubo,
}

named!(ModelKind, "model", {
    Ising => "ising",
    Maxcut => "maxcut",
    Potts => "potts",
    Hardcore => "hardcore",
    Coloring => "coloring",
    Qubo => "qubo",
});

/// Random weights for a graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Weights {
    /// Standard Gaussian.
    Gaussian,
    /// -1 or 1.
    Signs,
}

named!(Weights, "weights", { Gaussian => "gaussian", Signs => "signs" });

/// How beta moves through its range.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CoolingCurve {
    /// By equal ratios.
    Geometric,
    /// By equal steps.
    Linear,
}

named!(CoolingCurve, "cooling", { Geometric => "geometric", Linear => "linear" });

/// The field on spins.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "a number, or a number for each vertex")]
#[non_exhaustive]
pub enum Field {
    /// One field for all vertices.
    Uniform(f64),
    /// A field for each vertex, in order.
    Each(Vec<f64>),
}

/// What is known of the model's variables.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "a path, or pairs of a variable and its value")]
#[non_exhaustive]
pub enum Evidence {
    /// A file that [`read_evidence`](crate::io::read_evidence) reads. For a model that is no factor graph, each of its lines is a
    /// variable and its value, with spins as -1 and 1.
    File(#[serde(serialize_with = "lossy")] PathBuf),
    /// Pairs of a variable and its value, which counts from 0 as in a state.
    Values(Vec<(usize, usize)>),
    /// Such pairs, and for other variables of a factor graph the likelihood of each value.
    Soft {
        /// Pairs of a variable and its value.
        values: Vec<(usize, usize)>,
        /// Pairs of a variable and the factor by which each of its values is weighed.
        likelihoods: Vec<(usize, Vec<f64>)>,
    },
    /// Values as files show them.
    #[non_exhaustive]
    Shown {
        /// Pairs of a variable and its value, with spins as -1 and 1, and integers as their own numbers.
        shown: Vec<(usize, i64)>,
    },
}

/// Where the chains start.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Start {
    /// [`Init::Random`](crate::Init::Random).
    #[default]
    Random,
    /// [`Init::Zeros`](crate::Init::Zeros).
    Zeros,
    /// [`Init::Ones`](crate::Init::Ones).
    Ones,
    /// A file that [`read_states`](crate::io::read_states) reads.
    File(#[serde(serialize_with = "lossy")] PathBuf),
    /// [`Init::States`](crate::Init::States).
    States(Vec<Vec<Value>>),
    /// States as files show them: spins are -1 and 1, and the integers of a constrained model are their own numbers.
    Shown(Vec<Vec<i32>>),
}

impl From<PathBuf> for Start {
    /// `random`, `zeros` and `ones` are themselves, and anything else is a file.
    fn from(word: PathBuf) -> Self {
        match word.to_str() {
            Some("random") => Self::Random,
            Some("zeros") => Self::Zeros,
            Some("ones") => Self::Ones,
            _ => Self::File(word),
        }
    }
}

/// How the temperature and the field change with time. Each row holds until the next.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "a path, or a list of numbers for each column")]
#[non_exhaustive]
pub enum Protocol {
    /// A table with a header, and the columns that `Columns` has.
    File(#[serde(serialize_with = "lossy")] PathBuf),
    /// The columns by name: `time`, and `beta` or `temperature` or `field`.
    Columns(#[serde(with = "crate::reals")] std::collections::BTreeMap<String, Vec<f64>>),
}

/// Stores a path even if it is not Unicode, so that such a name does not keep a run from starting.
pub fn lossy<S: Serializer>(path: &Path, to: S) -> Result<S::Ok, S::Error> {
    to.serialize_str(&path.to_string_lossy())
}

pub fn lossy_if_any<S: Serializer>(path: &Option<PathBuf>, to: S) -> Result<S::Ok, S::Error> {
    path.as_deref().map(Path::to_string_lossy).serialize(to)
}
