//! What the readers have in common: the counts in a header, and the way from edges to a graph.

use super::text::{Line, Text, shown};
use super::{Format, GraphFile, Labels};
use crate::error::{Error, Result, require_memory};
use crate::graph::{EdgeList, check_size};
use crate::model::Quadratic;
pub(super) use crate::words::counted;

/// A file may claim this many vertices, values or entries, and one more for each byte of its text. Beyond that, a
/// few bytes could take all the memory.
const FREE_ITEMS: u64 = 1 << 24;

/// The edges or the terms that a reader has found, and its remarks.
#[derive(Default)]
pub(super) struct Listing {
    edges: EdgeList,
    /// Takes the place of the edges, if the entries are those of a QUBO.
    terms: Option<Vec<(u32, u32, f64)>>,
    /// Whether the file gives a number for each entry.
    pub is_weighted: bool,
    /// The first entry on the diagonal that is not 0.
    diagonal: Option<(u32, f64)>,
    pub notices: Vec<String>,
    pub warnings: Vec<String>,
}

impl Listing {
    /// For the entries of a matrix, which are those of a QUBO if the caller says so.
    pub fn of_entries(text: &Text) -> Self {
        Self { terms: text.reading.as_qubo.then(Vec::new), is_weighted: true, ..Self::default() }
    }

    /// Notes that a line above the data was not read.
    pub fn skip(&mut self, line: Line) {
        self.notices.push(title_notice(line));
    }

    #[inline]
    pub fn push(&mut self, u: u32, v: u32, weight: f64) -> Result<()> {
        if let Some(terms) = &mut self.terms {
            return push(terms, (u, v, weight));
        }
        if u == v && weight != 0.0 {
            self.diagonal.get_or_insert((u, weight));
        }
        self.edges.push(u, v, weight);
        Ok(())
    }

    /// Builds the graph or the QUBO, and reports loops and repeated entries by their labels.
    pub fn finish(self, text: &Text, format: Format, labels: Labels) -> Result<GraphFile> {
        let Self { edges, terms, is_weighted, diagonal, mut notices, mut warnings } = self;
        let (graph, cleanup) = edges.build(labels.len())?;
        let between =
            |(u, v): (usize, usize)| format!("{} and {}", shown(&labels.get(u)), shown(&labels.get(v)));
        let loops = counted(cleanup.loops as u64, "loop");
        match diagonal.filter(|_| is_weighted) {
            Some((vertex, weight)) => warnings.push(text.remark(format!(
                "dropped {loops} with weights, such as {weight} on {}: if they are linear terms, give {}; for fields on spins, \
                 write the file as {}",
                shown(&labels.get(vertex as usize)),
                text.reading.terms.word("model", "qubo"),
                Format::CooSpin
            ))),
            None => notices.extend((cleanup.loops > 0).then(|| text.remark(format!("dropped {loops}")))),
        }
        if let Some(ends) = cleanup.first_summed {
            let edges = counted(cleanup.summed as u64, "edge");
            let remark = format!(
                "added up the weights of {edges} listed with differing weights, such as that between {}",
                between(ends)
            );
            warnings.push(text.remark(remark));
        }
        if let Some(ends) = cleanup.first_merged.filter(|_| is_weighted) {
            warnings.push(text.remark(format!(
                "merged equal rows of {}, such as that between {}: if their weights are to add up, list the sum",
                counted(cleanup.merged as u64, "edge"),
                between(ends)
            )));
        }
        let terms =
            terms.map(|terms| quadratic(terms, labels.len())).transpose()?.map(|(terms, repeated)| {
                warnings.extend(repeated.map(|ends| {
                    text.remark(format!(
                        "entries that are listed twice were added up, such as that of {}",
                        between(ends)
                    ))
                }));
                terms
            });
        Ok(GraphFile { graph, labels, format, notices, warnings, loops: cleanup.loops, terms })
    }
}

/// The QUBO x'Qx, and an entry that was listed twice.
fn quadratic(mut entries: Vec<(u32, u32, f64)>, n: usize) -> Result<(Quadratic, Option<(usize, usize)>)> {
    let mut terms = Quadratic::binary(n)?;
    entries
        .iter()
        .try_for_each(|&(u, v, entry)| terms.add_quadratic(u as usize, v as usize, entry).map(drop))?;
    entries.sort_unstable_by_key(|&(u, v, _)| (u, v));
    let repeated = entries.windows(2).find(|two| (two[0].0, two[0].1) == (two[1].0, two[1].1));
    Ok((terms, repeated.map(|two| (two[0].0 as usize, two[0].1 as usize))))
}

/// The counts that a header gives, for a format whose vertices are numbered from 1.
#[derive(Clone, Copy)]
pub(super) struct Header<'a> {
    pub line: Line<'a>,
    pub vertices: usize,
    pub edges: u64,
}

impl<'a> Header<'a> {
    /// Reads the two counts, and refuses those beyond the limits.
    pub fn parse(line: Line<'a>, vertices: &str, edges: &str) -> Result<Self> {
        let vertices = line.count(vertices, "the number of vertices")?;
        let edges = line.count(edges, "the number of edges")?;
        check_size(vertices.into(), edges.into()).map_err(|error| line.error(error))?;
        check_claim(line, vertices, "vertices")?;
        Ok(Self { line, vertices: vertices as usize, edges })
    }

    /// The vertex that a field names, counted from 0.
    #[inline]
    pub fn vertex(&self, line: Line, field: &str) -> Result<u32> {
        let number = line.count(field, "a vertex")?;
        if number == 0 || number > self.vertices as u64 {
            return Err(line.error(format!(
                "vertex {number} is out of range: by line {} the vertices are 1 to {}",
                self.line.number, self.vertices
            )));
        }
        Ok(number as u32 - 1)
    }

    /// The error for a line that comes after the last one that the header allows for.
    pub fn surplus(&self, line: Line, promised: u64, noun: &str) -> Error {
        line.error(format!(
            "the file goes on, but line {} promises only {}",
            self.line.number,
            counted(promised, noun)
        ))
    }

    pub fn labels(&self) -> Labels {
        Labels::numbered(1, self.vertices)
    }
}

/// The notice for a line above the data that was not read.
pub(super) fn title_notice(line: Line) -> String {
    line.remark(format!("skipped {} as a title or header", shown(line.text)))
}

/// A warning if the code page had to be guessed, and the guess shows in some name.
pub(super) fn legacy_warning(text: &Text, mut names: impl Iterator<Item: AsRef<str>>) -> Option<String> {
    let line = text.first_legacy_line.filter(|_| names.any(|name| !name.as_ref().is_ascii()))?;
    Some(text.remark(format!(
        "line {line} is not UTF-8 and was read as Windows-1252: if labels look wrong, save the file as UTF-8"
    )))
}

/// Refuses a count of things that is out of all proportion to the text.
pub(super) fn check_claim(line: Line, count: u64, things: &str) -> Result<()> {
    let bytes = line.source.len() as u64;
    if count > FREE_ITEMS + bytes {
        return Err(line.error(format!(
            "the file claims {count} {things}, but the limit for a text of {bytes} bytes is {}",
            FREE_ITEMS + bytes
        )));
    }
    Ok(())
}

/// Adds an item, or gives an error where the system has no memory for it.
#[inline]
pub(super) fn push<T>(items: &mut Vec<T>, item: T) -> Result<()> {
    require_memory!(items.try_reserve(1).is_ok(), " for more than {} entries", items.len());
    items.push(item);
    Ok(())
}

/// Refuses a file that holds fewer things than `header` promises.
pub(super) fn check_complete(header: Line, promised: u64, found: u64, noun: &str) -> Result<()> {
    if found < promised {
        return Err(header.error(format!(
            "this line promises {}, but the file has {found}: it is truncated, or the count needs correcting",
            counted(promised, noun)
        )));
    }
    Ok(())
}
