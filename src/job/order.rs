//! The order parameter that a job asks for.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::choices::lossy;

/// What measures the order of spins.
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
    /// The size of the mean spin, with each spin multiplied by the sign that this file gives its vertex.
    File(#[serde(serialize_with = "lossy")] PathBuf),
}

impl From<PathBuf> for OrderParameter {
    /// The name of an order parameter is that, and anything else is a file.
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
