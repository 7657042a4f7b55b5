//! Reads models, graphs, evidence and states from files, and writes samples and marginals.
//!
//! A file may be packed with gzip or xz, and may be saved the way that editors and spreadsheets save text. Its format is
//! told by its content, helped by its name. `docs/formats.md` gives the rules and the limits.
//!
//! ```
//! use foresample::io::{Format, read_graph_from};
//!
//! let csv = "source,target,weight\nOslo,Bergen,2\nBergen,Bodø,-1\n";
//! let file = read_graph_from(csv.as_bytes(), "roads.csv", None)?;
//! assert_eq!(file.format, Format::EdgeList);
//! assert_eq!(file.graph.edge_count(), 2);
//! assert_eq!(file.labels.get(2), "Bodø");
//! # Ok::<(), foresample::Error>(())
//! ```

mod bif;
mod cases;
mod checkpoint;
mod cnf;
mod columns;
mod detect;
mod dimacs;
mod draws;
mod edgelist;
mod evidence;
mod fields;
mod foreign;
mod format;
mod gset;
mod hugin;
mod labels;
mod listing;
mod lookup;
mod lp;
mod matrix;
mod metis;
mod model;
mod mtx;
mod network;
mod npy;
mod npz;
mod numbering;
mod opb;
mod pairs;
pub(crate) mod protocol;
mod quadratic;
mod reading;
mod states;
mod text;
mod uai;
mod wcsp;
mod write;
mod xml;

use std::fs::File;
use std::io::Read;
use std::path::Path;

pub(crate) use cases::Names;
pub use cases::{Cases, read_cases, read_cases_from};
pub use checkpoint::Checkpoint;
pub(crate) use evidence::read_observed;
pub use evidence::{read_evidence, read_evidence_from};
pub(crate) use fields::{read_fields, read_signs};
pub use format::Format;
pub use labels::Labels;
pub(crate) use model::read_model_in;
pub use model::{Content, ModelFile, read_model, read_model_from};
pub(crate) use network::{find_cycle, sums_to_one};
#[doc(hidden)]
pub use numbering::Numbering;
pub(crate) use numbering::Shown;
pub(crate) use pairs::unread_columns;
pub(crate) use protocol::{Row as ProtocolRow, check_time, protocol_of, read_protocol};
pub(crate) use reading::Reading;
pub use states::read_states;
pub(crate) use states::read_states_from;
#[doc(hidden)]
pub use write::check_ending;
pub(crate) use write::{Claim, beside, csv_cell};
pub use write::{MarginalsFile, Output, SamplesFile, StateFile};

use crate::error::{Error, Result};
use crate::graph::Graph;
use crate::model::Quadratic;
use text::Text;

/// A graph, with what its file said beside it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GraphFile {
    /// The graph.
    pub graph: Graph,
    /// What the file calls each vertex.
    pub labels: Labels,
    /// The format in which the file was read.
    pub format: Format,
    /// Routine things that were left out, such as loops or a title line.
    pub notices: Vec<String>,
    /// Reasons why the graph may not be the one that the file's author meant.
    pub warnings: Vec<String>,
    /// How many loops were dropped.
    loops: usize,
    /// The entries as a QUBO, if they were to be read as that. The graph then has no edges.
    terms: Option<Quadratic>,
}

/// Reads the graph in the file at `path`. Without a `format`, the content and the name decide.
///
/// # Errors
/// [`Error::Io`] if the file cannot be read. [`Error::Parse`] if its content is wrong, is beyond the limits,
/// has two readings that differ, or is a whole model, which [`read_model`] reads.
pub fn read_graph(path: impl AsRef<Path>, format: Option<Format>) -> Result<GraphFile> {
    let path = path.as_ref();
    read_graph_from(open(path)?, &path.to_string_lossy(), format)
}

/// Reads a graph from a stream, such as standard input. `name` stands for the file's name.
///
/// # Errors
/// As for [`read_graph`].
pub fn read_graph_from(reader: impl Read, name: &str, format: Option<Format>) -> Result<GraphFile> {
    let refuse = |_: &[u8], _: &str| {
        Err(Error::Invalid(
            "the file is a zip archive, such as the .npz of a pairwise model, and not a graph".into(),
        ))
    };
    read_file(reader, name, Reading::in_format(format), refuse, |text| {
        match format.or_else(|| model::self_named(text)) {
            Some(format) => read_as(text, format),
            None => detect::read(text),
        }
    })
}

/// Reads a NumPy array, which is a matrix. Otherwise `read_archive` reads a zip archive given its name, or `read_text` the text.
fn read_file<T: From<GraphFile>>(
    reader: impl Read,
    name: &str,
    reading: Reading,
    read_archive: impl FnOnce(&[u8], &str) -> Result<T>,
    read_text: impl FnOnce(&Text) -> Result<T>,
) -> Result<T> {
    let bytes = text::read_bytes(reader, name)?;
    let file = if bytes.starts_with(npz::MAGIC) {
        match reading.format.filter(|&format| format != Format::Npz) {
            Some(format) => Err(Error::Invalid(format!("the file is a zip archive, not {format}"))),
            None => read_archive(&bytes, name),
        }
    } else if !bytes.starts_with(npy::MAGIC) {
        read_text(&Text::decode(bytes, name, reading)?.unless_empty()?)
    } else if let Some(format) = reading.format.filter(|&format| format != Format::Matrix) {
        Err(Error::Invalid(format!("the file is a NumPy array, not {format}")))
    } else {
        matrix::read_array(&bytes, &Text::decode(Vec::new(), name, reading)?).map(T::from)
    };
    file.map_err(|error| in_file(name, error))
}

fn read_as(text: &Text, format: Format) -> Result<GraphFile> {
    match format {
        Format::EdgeList => edgelist::read(text),
        Format::Gset => gset::read(text),
        Format::Dimacs => dimacs::read(text),
        Format::Metis => metis::read(text),
        Format::MatrixMarket => mtx::read(text),
        Format::Matrix => matrix::read(text),
        Format::Npz => Err(text.error("the file is not a zip archive, as one that numpy.savez writes is")),
        model => Err(text.error(format!("a file in the format {model} holds a whole model, not a graph"))),
    }
}

pub(crate) fn open(path: &Path) -> Result<File> {
    File::open(path).map_err(|cause| Error::Io { path: path.into(), cause })
}

/// The bytes of a file, unpacked if it is compressed.
pub(crate) fn bytes_of_file(path: &Path) -> Result<Vec<u8>> {
    text::read_bytes(open(path)?, &path.to_string_lossy())
}

/// Puts the file's name on an error from code that knows of no file, such as a lack of memory.
pub(crate) fn in_file(name: &str, error: Error) -> Error {
    match error {
        Error::Invalid(cause) => Error::Parse { file: name.into(), line: None, cause },
        Error::OutOfMemory(cause) => Error::OutOfMemory(format!("{name}: {cause}")),
        other => other,
    }
}
