//! Gset files: a line `n m`, then `m` lines `u v w`, with vertices counted from 1.
//!
//! The weights may be left out, but then on every line.

use super::listing::{Header, Listing, check_complete};
use super::text::{Line, MAX_TITLES, Text, is_number};
use super::{Format, GraphFile};
use crate::error::Result;

/// The first row that starts with a number, below any titles. Gset and METIS have their counts there.
pub(super) fn header_line(text: &Text) -> Option<Line<'_>> {
    text.rows().take(MAX_TITLES + 1).find(|row| row.fields().next().is_some_and(is_number))
}

/// Reads the counts, and notes the titles above them.
pub(super) fn read_header<'a>(text: &'a Text, listing: &mut Listing) -> Result<Header<'a>> {
    let line = header_line(text)
        .ok_or_else(|| text.error("the file does not start with the numbers of vertices and edges"))?;
    text.rows().take_while(|row| row.number < line.number).for_each(|title| listing.skip(title));
    let [vertices, edges] = line.cells();
    Header::parse(line, vertices, edges)
}

/// Reads a first line that has the counts of vertices and edges, and nothing more.
pub(super) fn read_counts<'a>(text: &'a Text, listing: &mut Listing) -> Result<Header<'a>> {
    let header = read_header(text, listing)?;
    if header.line.fields().skip(2).any(is_number) {
        listing.notices.push(header.line.remark("ignored the numbers after the two counts"));
    }
    Ok(header)
}

pub(super) fn read(text: &Text) -> Result<GraphFile> {
    let mut listing = Listing::of_entries(text);
    let header = read_counts(text, &mut listing)?;
    let rows = text.rows().skip_while(|row| row.number <= header.line.number);
    let weighted = rows.clone().next().is_some_and(|row| row.fields().count() > 2);
    let mut found = 0;
    listing.is_weighted = weighted;
    for row in rows {
        let [u, v, weight, extra] = row.cells();
        if !extra.is_empty() || !weighted && !weight.is_empty() {
            return Err(row.expected(if weighted { "`u v weight`" } else { "`u v` as on the lines above" }));
        }
        let (u, v) = (header.vertex(row, u)?, header.vertex(row, v)?);
        listing.push(u, v, if weighted { row.weight(weight)? } else { 1.0 })?;
        found += 1;
        if found > header.edges {
            return Err(header.surplus(row, header.edges, "edge"));
        }
    }
    check_complete(header.line, header.edges, found, "edge")?;
    listing.finish(text, Format::Gset, header.labels())
}
