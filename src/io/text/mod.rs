//! The one place where a file's bytes become lines, fields and numbers.
//!
//! The whole text is held in memory, so that a stream can be tried in more than one format. Lines and fields
//! borrow from it.

mod decode;
mod fields;
mod number;
mod tokens;
mod unpack;

use std::cell::OnceCell;
use std::fmt::Display;
use std::io::Read;

pub(super) use decode::string_with_room;
pub(super) use fields::Separator;
pub(super) use number::{digits, is_number, whole};
pub(super) use tokens::Tokens;

use super::Reading;
use crate::error::{Error, Result};

/// The most lines of titles and column names that may stand above the data.
pub(super) const MAX_TITLES: usize = 10;
/// How many lines are looked at to tell how a file is laid out.
pub(super) const SAMPLE: usize = 64;

/// A file's content in UTF-8, with `\n` for every line end.
pub(super) struct Text {
    pub name: String,
    content: String,
    pub separator: Separator,
    pub reading: Reading,
    /// The first line with bytes that were not UTF-8, and were read as Windows-1252.
    pub first_legacy_line: Option<u64>,
    /// Whether some number shows that commas are decimal marks. Found only when a number leaves it open.
    decimal_commas: OnceCell<bool>,
}

impl Text {
    pub fn decode(bytes: Vec<u8>, name: &str, reading: Reading) -> Result<Self> {
        let (content, first_legacy_line) =
            decode::decode(bytes, name).map_err(|error| super::in_file(name, error))?;
        let separator = Separator::detect(&content);
        Ok(Self {
            name: name.into(),
            content,
            separator,
            reading,
            first_legacy_line,
            decimal_commas: OnceCell::new(),
        })
    }

    pub fn unless_empty(self) -> Result<Self> {
        if self.lines().all(|line| line.text.is_empty()) {
            Err(self.error("the file is empty"))
        } else {
            Ok(self)
        }
    }

    /// A copy in which the lines that are `unwanted` are blank, if there are any.
    pub fn without_lines(&self, unwanted: impl Fn(&str) -> bool) -> Result<Option<Self>> {
        if !self.content.lines().any(&unwanted) {
            return Ok(None);
        }
        let mut content = string_with_room(self.len())?;
        content
            .extend(self.content.split_inclusive('\n').map(|line| if unwanted(line) { "\n" } else { line }));
        Ok(Some(Self { name: self.name.clone(), content, decimal_commas: OnceCell::new(), ..*self }))
    }

    /// The length in bytes.
    pub fn len(&self) -> usize {
        self.content.len()
    }

    pub fn content(&self) -> &str {
        &self.content
    }

    /// Where a slice of the content starts.
    pub fn offset_of(&self, piece: &str) -> usize {
        piece.as_ptr().addr() - self.content.as_ptr().addr()
    }

    /// The line on which a slice of the content starts, for a message.
    pub fn line_of<'a>(&'a self, piece: &'a str) -> Line<'a> {
        let above = memchr::memchr_iter(b'\n', &self.content.as_bytes()[..self.offset_of(piece)]).count();
        Line { source: self, number: above as u64 + 1, text: piece }
    }

    /// Every line, without the blanks and empty cells at its end.
    pub fn lines(&self) -> impl Iterator<Item = Line<'_>> + Clone {
        let (mut rest, mut number) = (self.content.as_str(), 0);
        std::iter::from_fn(move || {
            if rest.is_empty() {
                return None;
            }
            let end = memchr::memchr(b'\n', rest.as_bytes()).unwrap_or(rest.len());
            let text = self.separator.trim_end(&rest[..end]);
            rest = rest.get(end + 1..).unwrap_or_default();
            number += 1;
            Some(Line { source: self, number, text })
        })
    }

    /// The lines that are neither blank nor comments.
    pub fn rows(&self) -> impl Iterator<Item = Line<'_>> + Clone {
        self.lines().filter(|line| line.is_row())
    }

    /// An error for which no one line is at fault.
    pub fn error(&self, cause: impl Display) -> Error {
        Error::Parse { file: self.name.clone(), line: None, cause: cause.to_string() }
    }

    /// The option that has it read as `format`, for a message.
    pub fn as_format(&self, format: super::Format) -> String {
        self.reading.terms.word("format", format)
    }

    /// A notice or a warning about the whole file.
    pub fn remark(&self, remark: impl Display) -> String {
        self.error(remark).to_string()
    }
}

/// The bytes of a stream, unpacked.
pub(super) fn read_bytes(mut reader: impl Read, name: &str) -> Result<Vec<u8>> {
    unpack::read(&mut reader, name).map_err(|error| super::in_file(name, error))
}

/// A line of a [`Text`].
#[derive(Clone, Copy)]
pub(super) struct Line<'a> {
    pub source: &'a Text,
    /// Counted from 1.
    pub number: u64,
    pub text: &'a str,
}

impl<'a> Line<'a> {
    #[inline]
    pub fn is_comment(self) -> bool {
        is_comment(self.text)
    }

    /// Whether the line is neither blank nor a comment.
    #[inline]
    pub fn is_row(self) -> bool {
        !self.text.is_empty() && !self.is_comment()
    }

    #[inline]
    pub fn fields(self) -> impl Iterator<Item = &'a str> + Clone {
        self.source.separator.split(self.text)
    }

    /// The first `N` fields, with empty ones in place of those that the line lacks.
    #[inline]
    pub fn cells<const N: usize>(self) -> [&'a str; N] {
        let mut fields = self.fields();
        std::array::from_fn(|_| fields.next().unwrap_or_default())
    }

    /// The first few words in lower case, whatever stands between them. For banners and comments.
    pub fn words(self) -> Vec<String> {
        let words = self.text.split(|c: char| !c.is_alphanumeric() && c != '-');
        words.filter(|word| !word.is_empty()).take(8).map(str::to_lowercase).collect()
    }

    #[cold]
    pub fn error(self, cause: impl Display) -> Error {
        Error::Parse { file: self.source.name.clone(), line: Some(self.number), cause: cause.to_string() }
    }

    /// The error for a line that does not have the form that it should.
    #[cold]
    pub fn expected(self, form: &str) -> Error {
        self.error(format!("expected {form}, but found {}", shown(self.text)))
    }

    /// A notice or a warning about this line.
    pub fn remark(self, remark: impl Display) -> String {
        self.error(remark).to_string()
    }
}

/// Whether a line is a comment, or the fence around text that was copied from Markdown.
#[inline]
fn is_comment(line: &str) -> bool {
    const CELL_ERRORS: [&str; 6] = ["N/A", "DIV/0!", "REF!", "VALUE!", "NAME?", "NUM!"];
    match line.as_bytes().trim_ascii_start() {
        // A row that starts with a spreadsheet's error must not vanish.
        [b'#', rest @ ..] => !CELL_ERRORS.iter().any(|error| rest.starts_with(error.as_bytes())),
        [b'%', ..] | [b'`', b'`', b'`', ..] => true,
        _ => false,
    }
}

/// A piece of a file as a message quotes it: short, and safe to print on a terminal.
pub(super) fn shown(piece: &str) -> String {
    let mut chars = piece.trim().chars().map(|c| if c.is_control() { ' ' } else { c });
    let start: String = chars.by_ref().take(40).collect();
    format!("`{start}{}`", if chars.next().is_some() { "..." } else { "" })
}
