//! Tells the format of a graph.
//!
//! Matrix Market and DIMACS files name themselves, and a dense matrix shows by its shape. Gset files, METIS files and edge lists are all bare
//! numbers, so each reading is tried. A wrong one usually fails within a few lines.

use super::matrix::Square;
use super::text::{Line, SAMPLE, Text, is_number, whole};
use super::{Format, GraphFile, dimacs, edgelist, foreign, gset, metis, mtx, read_as};
use crate::error::{Error, Result};

/// Whether the text says that it is a graph.
pub(super) fn names_itself(text: &Text) -> bool {
    mtx::banner_line(text).is_some() || dimacs::matches(text)
}

/// Reads a text in the format that it has.
pub(super) fn read(text: &Text) -> Result<GraphFile> {
    let suggested = Format::suggested_by(&text.name);
    if mtx::banner_line(text).is_some() {
        return mtx::read(text);
    }
    if dimacs::matches(text) {
        return dimacs::read(text);
    }
    if suggested == Some(Format::MatrixMarket) {
        return mtx::read(text).map_err(|error| read_by_guess(text, error, Format::MatrixMarket));
    }
    if !text.reading.as_released {
        foreign::refuse(text)?;
    }
    let is_matrix =
        |square: &Square| matches!(suggested, None | Some(Format::EdgeList)) && square.is_matrix(text);
    if let Some(square) = Square::find(text).filter(is_matrix) {
        return square.read(text);
    }
    if suggested == Some(Format::Matrix) && Square::find(text).is_some() {
        return read_as(text, Format::Matrix);
    }
    match Counts::find(text) {
        Some(counts) if !edgelist::has_column_names(text) => read_numbers(text, &counts, suggested),
        _ => edgelist::read(text),
    }
}

/// A first row that may hold the numbers of vertices and edges, or may be an edge.
struct Counts<'a> {
    line: Line<'a>,
    vertices: u64,
    edges: u64,
}

impl<'a> Counts<'a> {
    fn find(text: &'a Text) -> Option<Self> {
        let line = gset::header_line(text)?;
        let [vertices, edges] = line.cells().map(whole);
        Some(Self { line, vertices: vertices.filter(|&count| count > 0)?, edges: edges? })
    }

    fn body(&self) -> impl Iterator<Item = Line<'a>> + Clone {
        self.line.source.rows().skip_while(|row| row.number <= self.line.number)
    }

    /// Whether the row has the form of a Gset header, which may end in a stray word.
    fn suits_gset(&self) -> bool {
        let [_, _, third] = self.line.cells();
        !is_number(third) && !third.starts_with('{')
    }

    /// The number of rows below, if none of them starts with a vertex beyond the count.
    fn rows_in_range(&self) -> Option<u64> {
        let in_range = |field: &str| field.is_empty() || whole(field).is_some_and(|end| end <= self.vertices);
        self.body().try_fold(0, |rows, row| row.cells::<2>().into_iter().all(in_range).then_some(rows + 1))
    }

    /// Whether a graph can have this many edges.
    fn are_possible(&self) -> bool {
        u128::from(self.edges) <= u128::from(self.vertices) * u128::from(self.vertices - 1) / 2
    }

    /// A warning if the row may hold counts, though the file's name has made it an edge.
    fn doubt_about_name(&self) -> Option<String> {
        let text = self.line.source;
        let consequence = match self.rows_in_range()? {
            rows if rows == self.edges => format!("give {}", text.as_format(Format::Gset)),
            rows if rows < self.edges && self.are_possible() => truncated(text),
            _ => return None,
        };
        Some(self.line.remark(format!(
            "this line was read as an edge because of the file's name: if it counts the vertices and edges, {consequence}"
        )))
    }

    /// The format that the lengths of the rows point to. Its error is the one to show where all fail.
    fn likeliest(&self) -> Format {
        let widths: Vec<usize> = self.body().take(SAMPLE).map(|row| row.fields().count()).collect();
        let mostly = |width| 2 * widths.iter().filter(|&&other| other == width).count() >= widths.len();
        if self.suits_gset() && mostly(3) {
            Format::Gset
        } else if metis::is_header(self.line) && !mostly(self.line.fields().count()) {
            Format::Metis
        } else {
            Format::EdgeList
        }
    }
}

fn read_numbers(text: &Text, counts: &Counts, suggested: Option<Format>) -> Result<GraphFile> {
    let possible = [
        (Format::Gset, counts.suits_gset()),
        (Format::Metis, metis::is_header(counts.line)),
        (Format::EdgeList, true),
    ];
    let mut formats: Vec<Format> = possible.iter().filter(|option| option.1).map(|option| option.0).collect();
    formats.sort_by_key(|&format| Some(format) != suggested);
    let (mut readings, mut failures) = (Vec::new(), Vec::new());
    for format in formats {
        match read_as(text, format) {
            Ok(mut file) if Some(format) == suggested => {
                if format == Format::EdgeList && counts.suits_gset() {
                    file.warnings.extend(counts.doubt_about_name());
                }
                return Ok(file);
            }
            Ok(file) => readings.push(file),
            Err(error @ Error::Parse { .. }) => failures.push((format, error)),
            // A lack of memory says nothing about the format, so no other reading may take over.
            Err(error) => return Err(error),
        }
    }
    // A name such as `.graph` is blamed first. `.csv` only tells how the file was saved.
    let named = suggested
        .filter(|&named| named != Format::EdgeList && failures.iter().any(|failure| failure.0 == named));
    let mut blame = |format: Format| {
        let at = failures.iter().position(|failure| failure.0 == format).unwrap_or(0);
        let (format, error) = failures.swap_remove(at);
        read_by_guess(text, error, format)
    };
    let mut readings = readings.into_iter();
    let Some(mut file) = readings.next() else {
        return Err(blame(named.unwrap_or_else(|| counts.likeliest())));
    };
    if let Some(other) = readings.find(|other| {
        other.labels != file.labels || !other.graph.edges().eq(file.graph.edges()) || file.terms.is_some()
    }) {
        return Err(counts.line.error(format!(
            "the file can be read as {} or as {}: choose with {}",
            describe(&file),
            describe(&other),
            text.reading.terms.name("format")
        )));
    }
    // The header of a damaged file passes for an edge. What gives it away is that no vertex is beyond it.
    if file.format == Format::EdgeList
        && let Some(rows) = counts.rows_in_range()
    {
        let Counts { vertices: n, edges: m, .. } = *counts;
        let too_large_for_a_vertex = m > n && counts.are_possible();
        if named.is_some() || counts.suits_gset() && (rows == m || too_large_for_a_vertex) {
            return Err(blame(named.unwrap_or(Format::Gset)));
        }
        if rows < m && m <= n {
            file.warnings.push(counts.line.remark(format!(
                "this line was read as an edge: if it counts the vertices and edges, {}",
                truncated(text)
            )));
        }
    }
    Ok(file)
}

fn describe(file: &GraphFile) -> String {
    format!("{} (vertices: {}, edges: {})", file.format, file.graph.vertex_count(), file.graph.edge_count())
}

fn truncated(text: &Text) -> String {
    format!("the file is truncated; {} settles it", text.reading.terms.name("format"))
}

fn read_by_guess(text: &Text, error: Error, format: Format) -> Error {
    guessed(text, error, format, Format::EdgeList)
}

/// Adds to an error that it rests on a guess at the format, and names the `other` that is likely.
pub(super) fn guessed(text: &Text, mut error: Error, format: Format, other: Format) -> Error {
    if let Error::Parse { cause, .. } = &mut error
        && format != other
    {
        let kind = if other == Format::EdgeList { "an edge list" } else { "a graph" };
        *cause += &format!(" (read as {format}; if it is {kind}, give {})", text.as_format(other));
    }
    error
}
