//! The formats, their names, and the file names that suggest them.

use std::fmt;
use std::str::FromStr;

use crate::error::{Error, Result};

/// A file format. It is parsed from, and displayed as, the name that `--format` takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// `edgelist`: two labels and perhaps a weight on each line. SNAP, KONECT, CSV and networkx files.
    EdgeList,
    /// `gset`: a line `n m`, then `m` lines `u v w`.
    Gset,
    /// `dimacs`: a line `p edge n m`, then `m` lines `e u v`.
    Dimacs,
    /// `metis`: a line `n m`, then a line of neighbours for each vertex.
    Metis,
    /// `mtx`: a square Matrix Market matrix.
    MatrixMarket,
}

impl Format {
    const ALL: [Self; 5] = [Self::EdgeList, Self::Gset, Self::Dimacs, Self::Metis, Self::MatrixMarket];

    /// The format's name, then its aliases. Each also serves as the ending of a file's name.
    fn names(self) -> &'static [&'static str] {
        match self {
            Self::EdgeList => &["edgelist", "edges", "el", "snap", "konect", "csv", "tsv"],
            Self::Gset => &["gset", "rudy"],
            Self::Dimacs => &["dimacs", "col", "clq"],
            Self::Metis => &["metis", "graph", "chaco"],
            Self::MatrixMarket => &["mtx", "matrixmarket", "mm"],
        }
    }

    /// The format that the ending of a file's name suggests.
    pub(super) fn suggested_by(file: &str) -> Option<Self> {
        let file = file.to_ascii_lowercase();
        file.trim_end_matches(".gz").rsplit_once('.')?.1.parse().ok()
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.names()[0])
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let plain = name.to_ascii_lowercase().replace(['-', '_', ' '], "");
        Self::ALL.into_iter().find(|format| format.names().contains(&plain.as_str())).ok_or_else(|| {
            let names = Self::ALL.map(|format| format.names()[0]).join(", ");
            Error::Invalid(format!("there is no format `{name}`: the formats are {names}"))
        })
    }
}
