//! The tokens of a section of an LP file.
//!
//! People write `2x-y` for a difference, and Gurobi writes it for a variable of that name. So a word is one name if the file
//! declares it as a variable, and is otherwise split at its operators.

use foldhash::HashSet;

use crate::error::Error;
use crate::io::text::{Text, shown};

#[derive(Clone, Copy, PartialEq)]
pub enum Relation {
    AtMost,
    AtLeast,
    Equal,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Number(f64),
    Name,
    /// The name of a row or of the objective. Its colon is not part of the token's text.
    Label,
    /// 1 or -1.
    Sign(f64),
    Relation(Relation),
    /// The `->` of an indicator constraint.
    Arrow,
    /// One of `[ ] * ^ / :`.
    Mark(char),
    /// The end of the section.
    End,
}

const OPERATORS: [(&str, Kind); 18] = [
    ("<->", Kind::Arrow),
    ("->", Kind::Arrow),
    ("+", Kind::Sign(1.0)),
    ("-", Kind::Sign(-1.0)),
    ("\u{2212}", Kind::Sign(-1.0)),
    ("<=", Kind::Relation(Relation::AtMost)),
    ("=<", Kind::Relation(Relation::AtMost)),
    ("<", Kind::Relation(Relation::AtMost)),
    (">=", Kind::Relation(Relation::AtLeast)),
    ("=>", Kind::Relation(Relation::AtLeast)),
    (">", Kind::Relation(Relation::AtLeast)),
    ("==", Kind::Relation(Relation::Equal)),
    ("=", Kind::Relation(Relation::Equal)),
    ("[", Kind::Mark('[')),
    ("]", Kind::Mark(']')),
    ("*", Kind::Mark('*')),
    ("^", Kind::Mark('^')),
    ("/", Kind::Mark('/')),
];

#[derive(Clone, Copy)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    /// Whether it is the first on its line. The end of the section counts as such.
    pub starts_line: bool,
}

#[derive(Clone)]
pub struct Lexer<'a, 'b> {
    source: &'a Text,
    declared: &'b HashSet<&'a str>,
    /// The token that [`Lexer::take`] gives next.
    pub next: Token<'a>,
    /// What is left of the word that holds that token.
    word: &'a str,
    /// The text after that word.
    rest: &'a str,
}

impl<'a, 'b> Lexer<'a, 'b> {
    pub fn new(source: &'a Text, declared: &'b HashSet<&'a str>, body: &'a str) -> Self {
        let next = Token { kind: Kind::End, text: &body[..0], starts_line: true };
        let mut lexer = Self { source, declared, next, word: "", rest: body };
        lexer.take();
        lexer
    }

    pub fn take(&mut self) -> Token<'a> {
        let next = if self.word.is_empty() { self.start_word() } else { self.split_word(false) };
        std::mem::replace(&mut self.next, next)
    }

    /// Takes the next token if it is of this `kind`.
    pub fn take_if(&mut self, kind: Kind) -> Option<Token<'a>> {
        (self.next.kind == kind).then(|| self.take())
    }

    /// Whether the file lists `name` as a variable, or gives it a bound.
    pub fn is_declared(&self, name: &str) -> bool {
        self.declared.contains(name)
    }

    /// An error on the line of `piece`.
    pub fn error(&self, piece: &'a str, cause: impl std::fmt::Display) -> Error {
        self.source.line_of(piece).error(cause)
    }

    /// The error for a next token that is not `what` it should be.
    pub fn expected(&self, what: &str) -> Error {
        let found = match self.next.kind {
            Kind::End => "the end of the section".into(),
            _ => shown(self.next.text),
        };
        self.error(self.next.text, format!("expected {what}, but found {found}"))
    }

    fn start_word(&mut self) -> Token<'a> {
        let mut starts_line = false;
        loop {
            match self.rest.as_bytes().first() {
                None => return Token { kind: Kind::End, starts_line: true, ..self.next },
                Some(b'\\') => self.rest = &self.rest[self.rest.find('\n').unwrap_or(self.rest.len())..],
                Some(&byte) if byte.is_ascii_whitespace() => {
                    starts_line |= byte == b'\n';
                    self.rest = &self.rest[1..];
                }
                Some(_) => break,
            }
        }
        // A colon ends a word too, so that what follows a label is looked up as a whole.
        let len =
            self.rest.bytes().position(|byte| byte.is_ascii_whitespace() || matches!(byte, b'\\' | b':'));
        let (word, rest) = self.rest.split_at(len.unwrap_or(self.rest.len()));
        let (kind, text);
        (kind, text, self.rest) = match rest.trim_start_matches([' ', '\t']).strip_prefix(':') {
            Some(after) if word.is_empty() => (Kind::Mark(':'), &rest[..1], after),
            Some(after) => (Kind::Label, word, after),
            None if self.is_declared(word) => (Kind::Name, word, rest),
            None => {
                (self.word, self.rest) = (word, rest);
                return self.split_word(starts_line);
            }
        };
        Token { kind, text, starts_line }
    }

    fn split_word(&mut self, starts_line: bool) -> Token<'a> {
        let word = self.word;
        let operator = OPERATORS.iter().find(|(spelling, _)| word.starts_with(spelling));
        let (kind, len) = operator.map(|&(spelling, kind)| (kind, spelling.len())).unwrap_or_else(|| {
            let len = number_len(word.as_bytes());
            word[..len]
                .parse()
                .map_or_else(|_| (Kind::Name, name_len(word)), |number| (Kind::Number(number), len))
        });
        self.word = &word[len..];
        Token { kind, text: &word[..len], starts_line }
    }
}

/// The length of the digits, the decimals and the exponent at the start of `word`.
fn number_len(word: &[u8]) -> usize {
    let after_digits =
        |from: usize| from + word[from..].iter().take_while(|byte| byte.is_ascii_digit()).count();
    let whole = after_digits(0);
    let end = if word.get(whole) == Some(&b'.') { after_digits(whole + 1) } else { whole };
    match word[end..] {
        _ if end == 0 => 0,
        [b'e' | b'E', b'0'..=b'9', ..] => after_digits(end + 1),
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => after_digits(end + 2),
        _ => end,
    }
}

/// The length of the name at the start of `word`. Anything may stand between its square brackets, as in `x[-1,2]`.
fn name_len(word: &str) -> usize {
    let mut depth = 0usize;
    let ends_name = |letter: char| {
        let is_outside = depth == 0;
        depth = (depth + usize::from(letter == '[')).saturating_sub(usize::from(letter == ']'));
        is_outside && matches!(letter, '+' | '-' | '\u{2212}' | '<' | '>' | '=' | '*' | '^' | ']')
    };
    word.find(ends_name).unwrap_or(word.len())
}
