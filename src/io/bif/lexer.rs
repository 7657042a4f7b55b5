//! Splits a BIF text into words, quoted names and marks.

use crate::error::{Error, Result};
use crate::io::listing::push;
use crate::io::text::{Line, Text, is_number, shown};

/// The most tokens in a list of names. A full domain takes a name and a comma for each state.
const MAX_LIST: usize = 1 << 17;
const LONGEST_INTERVAL: usize = 80;

/// By byte.
const MAY_END_WORD: [bool; 256] = {
    let (mut table, mut byte) = ([false; 256], 0u8);
    while byte.is_ascii() {
        table[byte as usize] = is_mark(byte) || byte.is_ascii_whitespace() || byte == b'/';
        byte += 1;
    }
    table
};

const fn is_mark(byte: u8) -> bool {
    matches!(byte, b'{' | b'}' | b'(' | b')' | b'[' | b']' | b';' | b',' | b'|')
}

#[derive(Clone, Copy)]
pub(super) struct Token<'a> {
    /// As written, with any quotes.
    pub text: &'a str,
    start: usize,
    pub line: Line<'a>,
}

impl<'a> Token<'a> {
    /// Whether this is the given mark, or the given keyword in any letter case.
    #[inline(always)]
    pub fn is(self, word: &str) -> bool {
        self.text.eq_ignore_ascii_case(word)
    }

    /// Whether this only separates the items of a list.
    pub fn is_comma(self) -> bool {
        self.is(",") || self.is("|")
    }

    pub fn name(self) -> &'a str {
        let inner = self.text.strip_prefix('"').and_then(|open| open.strip_suffix('"'));
        inner.map_or(self.text, str::trim_ascii)
    }

    pub fn unexpected(self, wanted: &str) -> Error {
        self.line.error(format!("expected {wanted}, but found {}", shown(self.text)))
    }
}

/// A place in the text. A copy can come back to it.
#[derive(Clone, Copy)]
pub(super) struct Lexer<'a> {
    text: &'a Text,
    at: usize,
    line: u64,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a Text) -> Self {
        Self { text, at: 0, line: 1 }
    }

    pub fn line(&self) -> Line<'a> {
        Line { source: self.text, number: self.line, text: "" }
    }

    pub fn is_at_start(&self) -> bool {
        self.at == 0
    }

    fn rest(&self) -> &'a str {
        &self.text.content()[self.at..]
    }

    fn advance(&mut self, len: usize) {
        self.line += self.rest().bytes().take(len).filter(|&byte| byte == b'\n').count() as u64;
        self.at += len;
    }

    #[inline(always)]
    fn skip_comments(&mut self) -> Result<()> {
        loop {
            let (line, is_first, bytes) = (self.line, self.at == 0, self.text.content().as_bytes());
            while let Some(&blank) = bytes.get(self.at).filter(|byte| byte.is_ascii_whitespace()) {
                (self.at, self.line) = (self.at + 1, self.line + u64::from(blank == b'\n'));
            }
            if !matches!(bytes.get(self.at), Some(b'/' | b'#' | b'%' | b'`')) {
                return Ok(());
            }
            let (rest, starts_line) = (self.rest(), is_first || self.line > line);
            if rest.starts_with("//")
                || starts_line && (rest.starts_with(['#', '%']) || rest.starts_with("```"))
            {
                self.advance(rest.find('\n').unwrap_or(rest.len()));
            } else if let Some(comment) = rest.strip_prefix("/*") {
                let len =
                    comment.find("*/").ok_or_else(|| self.line().error("this comment is never closed"))?;
                self.advance(len + 4);
            } else {
                return Ok(());
            }
        }
    }

    /// The next token, or `None` at the end of the text.
    #[inline(always)]
    pub fn next(&mut self) -> Result<Option<Token<'a>>> {
        self.skip_comments()?;
        let rest = self.rest();
        let bytes = rest.as_bytes();
        let ends_word = |&at: &usize| {
            MAY_END_WORD[usize::from(bytes[at])]
                && (bytes[at] != b'/' || matches!(bytes.get(at + 1), Some(b'/' | b'*')))
        };
        let len = match bytes.first() {
            None => return Ok(None),
            Some(b'"') => {
                quoted_len(rest).ok_or_else(|| self.line().error("a quote is not closed on this line"))?
            }
            Some(&mark) if is_mark(mark) => 1,
            Some(_) => (1..bytes.len()).find(ends_word).unwrap_or(bytes.len()),
        };
        let token = Token { text: &rest[..len], start: self.at, line: self.line() };
        self.at += len;
        Ok(Some(token))
    }

    /// The next token of a block that is still open.
    #[inline(always)]
    pub fn inside(&mut self) -> Result<Token<'a>> {
        let line = self.line();
        self.next()?.ok_or_else(|| line.error("the file ends inside a block: it is truncated"))
    }

    pub fn expect(&mut self, word: &str) -> Result<()> {
        let token = self.inside()?;
        if token.is(word) { Ok(()) } else { Err(token.unexpected(&format!("`{word}`"))) }
    }

    /// The first token of a block's next statement other than a property, or `None` at the block's end.
    pub fn statement(&mut self) -> Result<Option<Token<'a>>> {
        loop {
            match self.inside()? {
                token if token.is("}") => return Ok(None),
                token if token.is("property") => self.skip_property()?,
                token if token.is(";") => {}
                token => return Ok(Some(token)),
            }
        }
    }

    /// A property is any text up to a semicolon outside quotes. It may hold `//`, as an address does.
    fn skip_property(&mut self) -> Result<()> {
        let line = self.line();
        while let Some(at) = self.rest().find([';', '"']) {
            self.advance(at);
            if self.rest().starts_with(';') {
                return Ok(());
            }
            self.advance(quoted_len(self.rest()).unwrap_or(1));
        }
        Err(line.error("this property does not end in `;`"))
    }

    /// The tokens up to the mark `close`, which is passed over.
    pub fn list(&mut self, close: &str) -> Result<List<'a>> {
        let mut tokens = Vec::new();
        loop {
            let mut token = self.inside()?;
            if let Some(len) = interval_len(&self.text.content()[token.start..]) {
                (token.text, self.at) = (&self.text.content()[token.start..][..len], token.start + len);
            }
            if token.is(close) {
                return Ok(List(tokens));
            }
            if ["{", "}", ";"].contains(&token.text) {
                return Err(token.unexpected(&format!("`{close}`")));
            }
            if tokens.len() == MAX_LIST {
                return Err(token
                    .line
                    .error(format!("this list is over the limit of {MAX_LIST} words and commas")));
            }
            push(&mut tokens, token)?;
        }
    }
}

/// The length of an interval such as `(0, 10]` at the start. pandas and pyAgrum give states such names.
fn interval_len(text: &str) -> Option<usize> {
    let inner = text.strip_prefix(['(', '[', ']'])?;
    let len = inner.bytes().take(LONGEST_INTERVAL).position(|byte| b")[]\n".contains(&byte))?;
    let (low, high) = inner[..len].split_once([',', ';'])?;
    (is_number(low.trim()) && is_number(high.trim()) && !high.contains(',') && inner.as_bytes()[len] != b'\n')
        .then_some(len + 2)
}

/// The length of the quoted text at the start, if it closes on its line.
fn quoted_len(text: &str) -> Option<usize> {
    text[1..].find(['"', '\n']).filter(|&at| text.as_bytes()[at + 1] == b'"').map(|at| at + 2)
}

/// Names in a row. The format lets blanks separate them, but some programs write names with blanks inside.
pub(super) struct List<'a>(Vec<Token<'a>>);

impl<'a> List<'a> {
    /// The names, if each word is one.
    pub fn words(&self) -> Vec<&'a str> {
        self.0.iter().filter(|token| !token.is_comma()).map(|token| token.name()).collect()
    }

    /// The names, if only commas separate them.
    pub fn phrases(&self) -> Vec<&'a str> {
        let phrase = |tokens: &[Token<'a>]| match tokens {
            [] => None,
            [only] => Some(only.name()),
            [first, .., last] => {
                Some(&first.line.source.content()[first.start..last.start + last.text.len()])
            }
        };
        self.0.split(|token| token.is_comma()).filter_map(phrase).collect()
    }

    /// The reading that gives `count` names, or else the number of names that there seem to be.
    pub fn exactly(&self, count: usize) -> Result<Vec<&'a str>, usize> {
        let has_commas = self.0.iter().any(|token| token.is_comma());
        let (words, phrases) = (self.words(), self.phrases());
        match (words.len(), phrases.len()) {
            (_, found) if found == count => Ok(phrases),
            (_, found) if has_commas => Err(found),
            (found, _) if found == count => Ok(words),
            (found, _) => Err(found),
        }
    }
}
