//! Finds what separates a file's fields, and splits lines by it.

use std::borrow::Cow;

use super::{Line, SAMPLE, is_comment, is_number, shown};
use crate::error::Result;

/// What stands between two fields.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::io) enum Separator {
    /// Any run of spaces and tabs.
    Blanks,
    /// One ASCII character. A field may then hold spaces, or be empty.
    Mark(u8),
}

impl Separator {
    /// The separator of most of the last lines, where no title or header is in the way.
    pub(super) fn detect(content: &str) -> Self {
        let rows = content.rsplit('\n').filter(|line| !is_comment(line) && !line.trim_ascii().is_empty());
        let mut sample: Vec<&str> = rows.take(SAMPLE).collect();
        // DIMACS comments are prose, and can outnumber the edges.
        if sample.iter().any(|line| matches!(line.as_bytes(), [b'p' | b'P', b' ' | b'\t', b'A'..=b'z', ..])) {
            sample.retain(|line| !matches!(line.as_bytes(), [b'c' | b'C', b' ' | b'\t', ..]));
        }
        let mut best = (0, Self::Blanks);
        for mark in *b"\t;,|" {
            let votes = sample.iter().filter(|line| separates(mark, line)).count();
            let against = |line: &str| !separates(mark, line) && Self::Blanks.split(line).nth(1).is_some();
            if votes > best.0 && votes >= sample.iter().filter(|line| against(line)).count() {
                best = (votes, Self::Mark(mark));
            }
        }
        best.1
    }

    /// A line without the blanks and empty cells at its end.
    #[inline]
    pub(super) fn trim_end(self, line: &str) -> &str {
        let mut line = line.trim_ascii_end();
        if let Self::Mark(mark) = self {
            while let Some(kept) = line.strip_suffix("\"\"").unwrap_or(line).strip_suffix(char::from(mark)) {
                line = kept.trim_ascii_end();
            }
        }
        line
    }

    #[inline]
    pub(super) fn split(self, line: &str) -> Fields<'_> {
        // Editors mix tabs and spaces, above all between a header and the lines below it.
        let lacks_tabs = self == Self::Mark(b'\t') && !line.as_bytes().contains(&b'\t');
        Fields { rest: line, separator: if lacks_tabs { Self::Blanks } else { self } }
    }
}

/// Whether `mark` looks like the separator of this line, rather than like a part of some field.
fn separates(mark: u8, line: &str) -> bool {
    let (mut quoted, mut depth) = (false, 0usize);
    let stands_free = line.bytes().any(|byte| {
        match byte {
            b'"' => quoted = !quoted,
            b'(' | b'{' if !quoted => depth += 1,
            b')' | b'}' if !quoted => depth = depth.saturating_sub(1),
            _ => {}
        }
        byte == mark && !quoted && depth == 0
    });
    let is_list =
        |field: &str| Separator::Blanks.split(field).take(2).filter(|part| is_number(part)).count() == 2;
    let mut fields = Separator::Mark(mark).split(line).take(2);
    let is_decimal = |field: &str| field.trim_matches(',').contains(',') && is_number(field);
    stands_free
        && fields.all(|field| !field.is_empty() && !is_list(field))
        && !(mark == b',' && Separator::Blanks.split(line).nth(2).is_some_and(is_decimal))
}

/// The fields of a line, without the blanks and quotes around them.
///
/// A field that opens with a quote or a bracket runs at least to the one that closes it, which keeps
/// Python's tuples and dictionaries whole. A field with quotes inside is left as it is, for [`Line::label`].
#[derive(Clone)]
pub(super) struct Fields<'a> {
    rest: &'a str,
    separator: Separator,
}

impl<'a> Iterator for Fields<'a> {
    type Item = &'a str;

    #[inline]
    fn next(&mut self) -> Option<&'a str> {
        let (rest, separator) = (self.rest, self.separator);
        let is_padding = |byte: u8| byte.is_ascii_whitespace() && separator != Separator::Mark(byte);
        let rest = &rest[rest.bytes().position(|byte| !is_padding(byte))?..];
        let bytes = rest.as_bytes();
        let enclosed = match bytes[0] {
            b'"' | b'(' | b'{' => enclosed_len(bytes),
            b'#' if separator == Separator::Blanks && bytes.get(1).is_none_or(u8::is_ascii_whitespace) => {
                self.rest = "";
                return None;
            }
            _ => 0,
        };
        let open = &bytes[enclosed..];
        let len = match separator {
            Separator::Blanks => open.iter().position(u8::is_ascii_whitespace),
            Separator::Mark(mark) => open.iter().position(|&byte| byte == mark),
        };
        let end = enclosed + len.unwrap_or(open.len());
        self.rest = rest.get(end + 1..).unwrap_or_default();
        let field = rest[..end].trim_ascii_end();
        Some(if enclosed == 0 { field } else { unquoted(field) })
    }
}

/// The length up to the quote or bracket that closes the one at the start, or of all where none does.
fn enclosed_len(bytes: &[u8]) -> usize {
    let open = bytes[0];
    let close = match open {
        b'(' => b')',
        b'{' => b'}',
        quote => quote,
    };
    let mut depth = 1;
    for at in 1..bytes.len() {
        if open == close {
            // A doubled quote stands for a quote, so only an even count can close the field.
            depth ^= usize::from(bytes[at] == close);
        } else {
            depth = depth + usize::from(bytes[at] == open) - usize::from(bytes[at] == close);
        }
        if depth == 0 && (open != close || bytes.get(at + 1) != Some(&close)) {
            return at + 1;
        }
    }
    bytes.len()
}

fn between_quotes(field: &str) -> Option<&str> {
    field.strip_prefix('"')?.strip_suffix('"')
}

fn unquoted(field: &str) -> &str {
    between_quotes(field).filter(|inner| !inner.contains('"')).map_or(field, str::trim_ascii)
}

impl<'a> Line<'a> {
    /// The text of a field that names something, with doubled quotes made single.
    #[inline]
    pub fn label(self, field: &'a str) -> Result<Cow<'a, str>> {
        if !field.starts_with('"') {
            return Ok(field.into());
        }
        let inner = between_quotes(field)
            .ok_or_else(|| self.error(format!("the quotes in {} do not close at its end", shown(field))))?;
        Ok(inner.trim_ascii().replace("\"\"", "\"").into())
    }
}
