//! The formats, their names, and the file names that suggest them.

use std::fmt;
use std::str::FromStr;

use crate::error::{Error, Result};
use crate::names::stored_by_name;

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
    /// `uai`: a `MARKOV` or `BAYES` network of the UAI competitions.
    Uai,
    /// `bif`: a Bayesian network with names for its variables and states.
    Bif,
    /// `qubo`: qbsolv's line `p qubo ...`, then lines `i j value`.
    Qubo,
    /// `biqmac`: a line `n m`, then `m` lines `i j value` from one triangle of a symmetric matrix.
    BiqMac,
    /// `coo`: dimod's lines `i j bias`, below a comment `# vartype=...`. A file that was read has one of the next two.
    Coo,
    /// `coo-spin`: such lines for variables of -1 and 1.
    CooSpin,
    /// `coo-binary`: such lines for variables of 0 and 1.
    CooBinary,
    /// `bqm`: dimod's binary quadratic model as JSON.
    Bqm,
    /// `matrix`: a dense square matrix, as text or as a NumPy array.
    Matrix,
    /// `entries`: lines `i j value` of a QUBO, each a term once, perhaps below a line of counts.
    Entries,
    /// `qs`: QOBLIB's form of `biqmac`, with an offset in a comment.
    Qs,
    /// `orlib`: OR-Library's number of problems, then each as in `biqmac`.
    OrLibrary,
    /// `qubist`: a line `n m`, then `m` lines `i j value` for spins that count from 0.
    Qubist,
    /// `uai-log`: `uai` with the natural logarithms of the values.
    UaiLog,
    /// `uai-pyagrum`: `uai` with the tables in the order in which pyAgrum writes them.
    UaiPyAgrum,
    /// `uai-pgmpy`: `uai` with the tables in the order in which pgmpy writes them.
    UaiPgmpy,
    /// `xmlbif`: a Bayesian network in XML.
    XmlBif,
    /// `net`: a Bayesian network in Hugin's language.
    Hugin,
    /// `xdsl`: a Bayesian network of GeNIe's.
    Xdsl,
    /// `xdsl-pyagrum`: `xdsl` with the tables in the order in which pyAgrum writes them.
    XdslPyAgrum,
    /// `cnf`: DIMACS clauses, each of weight 1.
    Cnf,
    /// `wcnf`: weighted clauses, and hard ones.
    Wcnf,
    /// `npz`: NumPy's archive of the arrays `unary`, `edges` and `tables` of a pairwise model.
    Npz,
    /// `lp`: an objective and linear constraints over integer variables, in CPLEX's LP format.
    Lp,
    /// `opb`: a pseudo-Boolean problem, in OPB or with the soft constraints of WBO.
    Opb,
    /// `wcsp`: toulbar2's tables of costs.
    Wcsp,
}

impl Format {
    const GRAPHS: [Self; 6] =
        [Self::EdgeList, Self::Gset, Self::Dimacs, Self::Metis, Self::MatrixMarket, Self::Matrix];
    const MODELS: [Self; 25] = [
        Self::Uai,
        Self::Bif,
        Self::Qubo,
        Self::BiqMac,
        Self::Coo,
        Self::CooSpin,
        Self::CooBinary,
        Self::Bqm,
        Self::Entries,
        Self::Qs,
        Self::OrLibrary,
        Self::Qubist,
        Self::UaiLog,
        Self::UaiPyAgrum,
        Self::UaiPgmpy,
        Self::XmlBif,
        Self::Hugin,
        Self::Xdsl,
        Self::XdslPyAgrum,
        Self::Cnf,
        Self::Wcnf,
        Self::Npz,
        Self::Lp,
        Self::Opb,
        Self::Wcsp,
    ];

    /// Every format.
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        Self::GRAPHS.into_iter().chain(Self::MODELS)
    }

    pub(super) fn holds_graph(self) -> bool {
        Self::GRAPHS.contains(&self)
    }

    /// The format's name, then its aliases. Each also serves as the ending of a file's name.
    fn names(self) -> &'static [&'static str] {
        match self {
            Self::EdgeList => &["edgelist", "edges", "el", "snap", "konect", "csv", "tsv"],
            Self::Gset => &["gset", "rudy"],
            Self::Dimacs => &["dimacs", "col", "clq"],
            Self::Metis => &["metis", "graph", "chaco"],
            Self::MatrixMarket => &["mtx", "matrixmarket", "mm"],
            Self::Uai => &["uai"],
            Self::Bif => &["bif"],
            Self::Qubo => &["qubo", "qbsolv"],
            Self::BiqMac => &["biqmac", "sparse"],
            Self::Coo => &["coo"],
            Self::CooSpin => &["coo-spin"],
            Self::CooBinary => &["coo-binary"],
            Self::Bqm => &["bqm", "json"],
            Self::Matrix => &["matrix", "npy"],
            Self::Entries => &["entries"],
            Self::Qs => &["qs", "qoblib"],
            Self::OrLibrary => &["orlib", "or-library"],
            Self::Qubist => &["qubist", "qh"],
            Self::UaiLog => &["uai-log", "lg"],
            Self::UaiPyAgrum => &["uai-pyagrum"],
            Self::UaiPgmpy => &["uai-pgmpy"],
            Self::XmlBif => &["xmlbif", "bifxml"],
            Self::Hugin => &["net", "hugin"],
            Self::Xdsl => &["xdsl"],
            Self::XdslPyAgrum => &["xdsl-pyagrum"],
            Self::Cnf => &["cnf"],
            Self::Wcnf => &["wcnf"],
            Self::Npz => &["npz"],
            Self::Lp => &["lp"],
            Self::Opb => &["opb", "wbo"],
            Self::Wcsp => &["wcsp"],
        }
    }

    /// The ending of a file's name in lower case, before that of its packing.
    pub(crate) fn ending_of(file: &str) -> String {
        let file = file.to_ascii_lowercase();
        file.trim_end_matches(".gz")
            .trim_end_matches(".xz")
            .rsplit_once('.')
            .map_or("", |(_, ending)| ending)
            .into()
    }

    /// The format that the ending of a file's name suggests. Edge lists are often called `.net`, so that suggests none.
    pub(super) fn suggested_by(file: &str) -> Option<Self> {
        Self::ending_of(file).parse().ok().filter(|&format| format != Self::Hugin)
    }
}

stored_by_name!(Format);

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.names()[0])
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let plain = |name: &str| name.to_ascii_lowercase().replace(['-', '_', ' '], "");
        let is_called = |format: &Self| format.names().iter().any(|known| plain(known) == plain(name));
        Self::all().find(is_called).ok_or_else(|| {
            let names = Vec::from_iter(Self::all().map(|format| format.names()[0])).join(", ");
            Error::Invalid(format!("there is no format `{name}`: the formats are {names}"))
        })
    }
}
