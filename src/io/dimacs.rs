//! DIMACS graphs: `c` comments, a line `p edge n m`, then `m` lines `e u v` with an optional weight.

use super::listing::{Header, Listing, check_complete, counted};
use super::text::{Line, MAX_TITLES, SAMPLE, Text, is_number, shown, whole};
use super::{Format, GraphFile};
use crate::error::Result;

/// The problems whose files hold nothing but a graph.
const PROBLEMS: [&str; 6] = ["edge", "edges", "col", "clq", "graph", "sp"];

/// The letter that says what kind of line this is.
#[inline]
pub(super) fn kind(row: Line) -> Option<u8> {
    match row.text.as_bytes().trim_ascii_start() {
        [b'"', letter, rest @ ..] | [letter, rest @ ..]
            if !rest.first().is_some_and(u8::is_ascii_alphanumeric) =>
        {
            Some(letter.to_ascii_lowercase())
        }
        _ => None,
    }
}

/// The rows that are not comments.
pub(super) fn statements(text: &Text) -> impl Iterator<Item = Line<'_>> + Clone {
    text.rows().filter(|&row| kind(row) != Some(b'c'))
}

pub(super) fn problem_line(text: &Text) -> Option<Line<'_>> {
    statements(text).take(MAX_TITLES + 1).find(|&row| kind(row) == Some(b'p'))
}

/// Whether the text has a problem line, or has lost it and has only edge lines.
pub(super) fn matches(text: &Text) -> bool {
    let is_edge =
        |row: Line| kind(row) == Some(b'e') && row.cells::<3>()[1..].iter().all(|end| whole(end).is_some());
    let has_counts = |line: Line| {
        let [_, problem, vertices, edges] = line.cells();
        let known = PROBLEMS.iter().any(|name| problem.eq_ignore_ascii_case(name));
        let above_edges = || statements(text).take(SAMPLE).any(is_edge);
        // Without more evidence, `p q 1 5` is an edge from `p` to `q` with a weight and a time.
        let first = || statements(text).next().is_some_and(|row| row.number == line.number);
        let unlike_the_rest = || statements(text).take(SAMPLE).any(|row| row.fields().count() != 4);
        known && is_number(vertices) || is_number(edges) && (above_edges() || first() && unlike_the_rest())
    };
    match problem_line(text) {
        Some(line) => has_counts(line),
        None => statements(text).next().is_some() && statements(text).take(SAMPLE).all(is_edge),
    }
}

pub(super) fn read(text: &Text) -> Result<GraphFile> {
    let line = problem_line(text).ok_or_else(|| text.error("the line `p edge VERTICES EDGES` is missing"))?;
    let [_, problem, vertices, edges] = line.cells();
    if !PROBLEMS.iter().any(|name| problem.eq_ignore_ascii_case(name)) {
        return Err(line.error(format!("the problem {} is not a graph: expected `p edge`", shown(problem))));
    }
    let header = Header::parse(line, vertices, edges)?;
    let mut listing = Listing::of_entries(text);
    let (mut found, mut vertex_lines) = (0, 0);
    listing.is_weighted = false;
    for row in statements(text).filter(|row| row.number != line.number) {
        match kind(row) {
            Some(b'e' | b'a') if row.number < line.number => {
                return Err(row.error("an edge comes before the line `p edge VERTICES EDGES`"));
            }
            _ if row.number < line.number => listing.skip(row),
            Some(b'e' | b'a') => {
                let [_, u, v, weight, extra] = row.cells();
                if !extra.is_empty() {
                    return Err(row.expected("`e u v` or `e u v weight`"));
                }
                let (u, v) = (header.vertex(row, u)?, header.vertex(row, v)?);
                listing.push(u, v, if weight.is_empty() { 1.0 } else { row.weight(weight)? })?;
                listing.is_weighted |= !weight.is_empty();
                found += 1;
            }
            Some(b'n' | b'v' | b'd' | b'x') => vertex_lines += 1,
            _ => return Err(row.expected("an edge `e u v` or a comment `c ...`")),
        }
    }
    check_complete(line, header.edges, found, "edge")?;
    if vertex_lines > 0 {
        let lines = counted(vertex_lines, "line");
        listing.notices.push(text.remark(format!("ignored {lines} of vertex weights or geometry")));
    }
    let mut file = listing.finish(text, Format::Dimacs, header.labels())?;
    // Files that list each edge both ways count either the lines or the edges.
    if found != header.edges && file.graph.edge_count() as u64 != header.edges {
        let promised = counted(header.edges, "edge");
        file.warnings.push(line.remark(format!("this line promises {promised}, but {found} were read")));
    }
    Ok(file)
}
