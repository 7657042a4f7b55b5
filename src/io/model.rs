//! Reads a file of any format, and tells those that hold a whole model from those that hold a graph.

use std::io::Read;
use std::path::Path;

use super::quadratic::{biqmac, bqm, coo, entries, orlib, qbsolv, stated};
use super::text::{SAMPLE, Text};
use super::xml::{xdsl, xmlbif};
use super::{
    Format, GraphFile, Labels, Reading, bif, cnf, detect, edgelist, foreign, hugin, lp, matrix, npz, opb,
    open, read_file, uai, wcsp,
};
use crate::error::{Error, Result};
use crate::graph::Graph;
use crate::model::{Constrained, FactorGraph, Pairwise, Quadratic};

/// What a file describes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Content {
    /// A graph, on which a model is still to be put.
    Graph(Graph),
    /// A QUBO or a spin model.
    Quadratic(Quadratic),
    /// A Markov random field or a Bayesian network.
    Factors(FactorGraph),
    /// Arrays of energies for variables and edges.
    Pairwise(Pairwise),
    /// An objective under clauses and linear rows.
    Constrained(Constrained),
}

/// A model or a graph, with what its file said beside it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ModelFile {
    /// What the file describes.
    pub content: Content,
    /// What the file calls each variable, and perhaps each value.
    pub labels: Labels,
    /// The format in which the file was read.
    pub format: Format,
    /// Routine things that were left out or decided, such as loops or a title line.
    pub notices: Vec<String>,
    /// Reasons why the model may not be the one that the file's author meant.
    pub warnings: Vec<String>,
}

impl ModelFile {
    pub(super) fn new(content: Content, labels: Labels, format: Format) -> Self {
        Self { content, labels, format, notices: Vec::new(), warnings: Vec::new() }
    }
}

impl From<GraphFile> for ModelFile {
    fn from(file: GraphFile) -> Self {
        let GraphFile { graph, labels, format, notices, warnings, terms, .. } = file;
        Self {
            content: terms.map_or(Content::Graph(graph), Content::Quadratic),
            labels,
            format,
            notices,
            warnings,
        }
    }
}

/// Reads the model or the graph in the file at `path`. Without a `format`, the content and the name decide.
///
/// # Errors
/// [`Error::Io`](crate::Error::Io) if the file cannot be read. [`Error::Parse`](crate::Error::Parse) if its content
/// is wrong, is beyond the limits, or has two readings that differ.
pub fn read_model(path: impl AsRef<Path>, format: Option<Format>) -> Result<ModelFile> {
    let path = path.as_ref();
    read_model_from(open(path)?, &path.to_string_lossy(), format)
}

/// Reads a model or a graph from a stream, such as standard input. `name` stands for the file's name.
///
/// ```
/// use foresample::io::{Content, read_model_from};
///
/// let file = read_model_from("# vartype=SPIN\n0 0 0.5\n0 7 -1\n".as_bytes(), "pair", None)?;
/// let Content::Quadratic(spins) = file.content else { unreachable!() };
/// assert_eq!(file.labels.get(1), "7");
/// assert_eq!(spins.build(1.0)?.observe(&[1, 1])?.energy, Some(-0.5));
/// # Ok::<(), foresample::Error>(())
/// ```
///
/// # Errors
/// As for [`read_model`].
pub fn read_model_from(reader: impl Read, name: &str, format: Option<Format>) -> Result<ModelFile> {
    read_model_in(reader, name, Reading::in_format(format))
}

/// Like [`read_model_from`], with all the options of `reading` that a job can give.
pub(crate) fn read_model_in(reader: impl Read, name: &str, mut reading: Reading) -> Result<ModelFile> {
    reading.as_qubo |= reading.format.or_else(|| Format::suggested_by(name)) == Some(Format::Entries);
    let file = read_file(reader, name, reading, npz::read, |text| {
        if reading.format != Some(Format::EdgeList) {
            foreign::refuse_problem(text)?;
        }
        let mut file = match reading.format.or_else(|| self_named(text)).or_else(|| named_model(text)) {
            Some(format) => read_as(text, format),
            None => read_numbers(text),
        }?;
        stated::apply(text, &mut file).map(|()| file)
    })?;
    if reading.problem.is_some_and(|problem| problem != 1) && file.format != Format::OrLibrary {
        let cause = format!("the file holds one problem, so {} can only be 1", reading.terms.name("problem"));
        return Err(Error::Parse { file: name.into(), line: None, cause });
    }
    Ok(file)
}

fn read_as(text: &Text, format: Format) -> Result<ModelFile> {
    match format {
        Format::Uai | Format::UaiLog | Format::UaiPyAgrum | Format::UaiPgmpy => uai::read(text, format),
        Format::Bif => bif::read(text),
        Format::XmlBif => xmlbif::read(text),
        Format::Xdsl | Format::XdslPyAgrum => xdsl::read(text),
        Format::Hugin => hugin::read(text),
        Format::Cnf | Format::Wcnf => cnf::read(text, format),
        Format::Qubo => qbsolv::read(text),
        Format::BiqMac | Format::Qs => biqmac::read(text, format),
        Format::OrLibrary => orlib::read(text),
        Format::Entries | Format::Qubist => entries::read(text, format),
        Format::Coo | Format::CooSpin | Format::CooBinary => coo::read(text, format),
        Format::Bqm => bqm::read(text),
        Format::Lp => lp::read(text),
        Format::Opb => opb::read(text),
        Format::Wcsp => wcsp::read(text),
        graph => super::read_as(text, graph).map(ModelFile::from),
    }
}

/// The format of a model, if the content gives it away.
pub(super) fn self_named(text: &Text) -> Option<Format> {
    type Test = fn(&Text) -> bool;
    let suggested = Format::suggested_by(&text.name);
    // These files have no banner, and may hold any names, so their ending counts for more than their content.
    if matches!(suggested, Some(Format::Lp | Format::Opb | Format::Wcsp)) {
        return suggested;
    }
    let uai = suggested.filter(|&format| format == Format::UaiLog).unwrap_or(Format::Uai);
    let signs: [(Format, Test); 11] = [
        (Format::Opb, opb::matches),
        (Format::Lp, lp::matches),
        (uai, |text| uai::kind_line(text).is_some()),
        (Format::Qubo, qbsolv::matches),
        (Format::Bqm, bqm::matches),
        (Format::XmlBif, xmlbif::matches),
        (Format::Xdsl, xdsl::matches),
        (Format::Bif, bif::matches),
        (Format::Hugin, hugin::matches),
        (Format::Coo, coo::matches),
        (Format::Qs, stated::is_qoblibs),
    ];
    signs
        .into_iter()
        .find(|(_, matches)| matches(text))
        .map(|(format, _)| format)
        .or_else(|| cnf::named(text))
        .or_else(|| wcsp::matches(text).then_some(Format::Wcsp))
}

/// The format of a model that the file's name suggests, unless the content names that of a graph.
fn named_model(text: &Text) -> Option<Format> {
    Format::suggested_by(&text.name).filter(|format| !format.holds_graph() && !detect::names_itself(text))
}

/// Reads bare numbers as a graph, unless the caller or their shape says that they are terms.
fn read_numbers(text: &Text) -> Result<ModelFile> {
    let (suggested, as_qubo) = (Format::suggested_by(&text.name), text.reading.as_qubo);
    // Finding a matrix reads all its cells, so this is asked last.
    let is_bare = || {
        !detect::names_itself(text)
            && !matrix::Square::find(text).is_some_and(|square| square.is_matrix(text))
    };
    if orlib::matches(text) && is_bare() {
        return foreign::refuse(text).and_then(|()| orlib::read(text));
    }
    let has_counts = entries::counts_line(text).is_some() && suggested != Some(Format::Metis) && is_bare();
    let give_qubo = text.reading.terms.word("model", "qubo");
    if has_counts && as_qubo {
        let biq_mac = biqmac::read(text, Format::BiqMac)
            .ok()
            .filter(|_| has_diagonal(text) && suggested != Some(Format::Gset));
        return biq_mac
            .map_or_else(|| entries::read(text, Format::Entries), |file| Ok(as_biq_mac(text, file)));
    }
    let mut file = detect::read(text).map_err(|mut error| {
        if let (Error::Parse { cause, .. }, true) =
            (&mut error, has_counts && entries::read(text, Format::Entries).is_ok())
        {
            *cause += &format!("; if the lines are the entries of a QUBO, give {give_qubo}");
        }
        error
    })?;
    if suggested == Some(file.format) || as_qubo {
        return Ok(file.into());
    }
    if file.format == Format::Gset && file.loops > 0 && has_counts {
        drop(file);
        let file = biqmac::read(text, Format::BiqMac)
            .map_err(|error| detect::guessed(text, error, Format::BiqMac, Format::Gset))?;
        return Ok(as_biq_mac(text, file));
    }
    let may_be_coo = || !edgelist::has_column_names(text) && coo::is_bare_triangle(text);
    if file.format == Format::EdgeList && file.loops > 0 && may_be_coo() {
        return Err(text.error(format!(
            "the file can be read as an edge list, whose loops are dropped, or as dimod's COO, where they are linear \
             terms: give {}, {}, which is the same as {give_qubo}",
            text.as_format(Format::EdgeList),
            coo::either_format(text)
        )));
    }
    // dimod writes six decimals.
    let has_six_decimals = || {
        text.rows().take(SAMPLE).all(|row| row.text.rsplit_once('.').is_some_and(|(_, low)| low.len() == 6))
    };
    if file.format == Format::EdgeList && has_six_decimals() && may_be_coo() {
        file.notices.push(
            text.remark(format!(
                "read as an edge list: if dimod wrote it, give {}",
                coo::either_format(text)
            )),
        );
    }
    Ok(file.into())
}

fn has_diagonal(text: &Text) -> bool {
    text.rows().any(|row| matches!(row.cells(), [u, v, value] if u == v && !value.is_empty()))
}

/// Says that this reading is a guess, and names the others.
fn as_biq_mac(text: &Text, mut file: ModelFile) -> ModelFile {
    let [gset, entries, qubist] =
        [Format::Gset, Format::Entries, Format::Qubist].map(|format| text.as_format(format));
    file.notices.push(text.remark(format!(
        "read as a Biq Mac QUBO, since it has diagonal entries, so each other entry counts twice: to count it once, give \
         {entries}; for spins, {qubist}; for a graph with loops, {gset}"
    )));
    file
}
