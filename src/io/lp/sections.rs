//! Splits an LP file at its headings.
//!
//! Writers do not keep a variable from being called `end`, `bin` or `max`. So a keyword is no heading if the file also uses that
//! very spelling where only a name can stand.

use foldhash::HashSet;

use crate::error::Result;
use crate::io::listing::{push, title_notice};
use crate::io::text::{Line, MAX_TITLES, Text, shown};

#[derive(Clone, Copy, PartialEq)]
pub enum Heading {
    Minimize,
    Maximize,
    Rows,
    /// Lazy constraints and user cuts, which are rows like any other.
    MoreRows,
    Bounds,
    Binary,
    General,
    /// A section that must be empty, and what it would hold.
    Refused(&'static str),
    End,
}

/// The spellings of each heading. One that begins with another comes before it.
const HEADINGS: [(Heading, &[&str]); 13] = [
    (Heading::Minimize, &["minimize", "minimise", "minimum", "min"]),
    (Heading::Maximize, &["maximize", "maximise", "maximum", "max"]),
    (Heading::Rows, &["subject to", "such that", "st", "s.t.", "st."]),
    (Heading::MoreRows, &["lazy constraints", "user cuts"]),
    (Heading::Bounds, &["bounds", "bound"]),
    (Heading::Binary, &["binaries", "binary", "bin"]),
    (
        Heading::Refused("a general constraint"),
        &["general constraints", "general constraint", "gencons", "g.c."],
    ),
    (Heading::General, &["generals", "general", "gen", "integers", "integer"]),
    (Heading::Refused("a semi-continuous variable"), &["semi-continuous", "semis", "semi"]),
    (Heading::Refused("an SOS constraint"), &["sos"]),
    (Heading::Refused("a piecewise-linear objective"), &["pwlobj", "pwl"]),
    (Heading::Refused("a scenario"), &["scenario"]),
    (Heading::End, &["end"]),
];

/// The text between a heading and the next, with its comments.
pub struct Section<'a> {
    pub heading: Heading,
    pub body: &'a str,
}

/// The lines of `text` that are not blank without their comments, which start with a backslash.
pub fn statements(text: &str) -> impl Iterator<Item = &str> + Clone {
    let lines = text.split('\n').map(|line| line.split_once('\\').map_or(line, |(code, _)| code));
    lines.map(str::trim_ascii_end).filter(|line| !line.is_empty())
}

/// The heading that `line` starts with, and the rest of the line.
fn heading_of(line: &str) -> Option<(Heading, &str)> {
    let after = |spelling: &str, may_have_colon: bool| {
        spelling.split(' ').try_fold(line, |rest, word| {
            let (start, rest) = rest.trim_ascii_start().split_at_checked(word.len())?;
            let rest = rest.strip_prefix(':').filter(|_| may_have_colon).unwrap_or(rest);
            let ends_here = rest.bytes().next().is_none_or(|byte| byte.is_ascii_whitespace());
            (ends_here && start.eq_ignore_ascii_case(word)).then_some(rest)
        })
    };
    HEADINGS.iter().find_map(|&(heading, spellings)| {
        let may_have_colon = matches!(heading, Heading::Minimize | Heading::Maximize | Heading::Rows);
        Some((heading, spellings.iter().find_map(|spelling| after(spelling, may_have_colon))?))
    })
}

/// The rows of `text` that could be titles or the first heading.
fn top(text: &Text) -> impl Iterator<Item = Line<'_>> {
    text.rows().filter(|row| statements(row.text).next().is_some()).take(MAX_TITLES + 1)
}

/// The line of the objective's sense. dimod leaves out an empty objective, and then the constraints come first.
fn first_heading(text: &Text) -> Option<(Line<'_>, Heading, &str)> {
    top(text).enumerate().find_map(|(titles, row)| {
        let (heading, rest) = heading_of(statements(row.text).next()?)?;
        let is_sense = matches!(heading, Heading::Minimize | Heading::Maximize);
        (is_sense || heading == Heading::Rows && titles == 0).then_some((row, heading, rest))
    })
}

/// Whether the text has a first heading and `End`. One that has lost its end must start with that heading, alone or above a
/// relation, since a title may start with `Max` too.
pub fn matches(text: &Text) -> bool {
    first_heading(text).is_some_and(|(line, _, rest)| {
        let is_first = top(text).next().is_some_and(|row| row.number == line.number);
        let has_relation = || text.rows().any(|row| row.text.contains("<=") || row.text.contains(">="));
        let has_end = || statements(text.content()).any(|line| line.trim_ascii().eq_ignore_ascii_case("end"));
        is_first && (rest.is_empty() || has_relation()) || has_end()
    })
}

/// The keywords that `text` uses as names: after another word, before an operator, or at the start of an indented list.
fn keywords_as_names(text: &str) -> HashSet<&str> {
    let is_keyword = |word: &&str| {
        word.starts_with(|first: char| "bBeEgGiImMpPsS".contains(first)) && heading_of(word).is_some()
    };
    let mut names = HashSet::default();
    for line in statements(text) {
        let mut words = line.split_ascii_whitespace().peekable();
        let first = words.next();
        let is_indented = line.starts_with([' ', '\t']);
        let is_name =
            words.peek().is_some_and(|next| is_indented || next.starts_with(['<', '>', '=', '*', '^']));
        names.extend(first.filter(|_| is_name).into_iter().chain(words).filter(is_keyword));
    }
    names
}

/// The sections up to `End`, and a notice for each title above them.
pub fn split(text: &Text) -> Result<(Vec<Section<'_>>, Vec<String>)> {
    let (first, mut heading, rest) = first_heading(text).ok_or_else(|| {
        top(text).next().map_or_else(
            || text.error("the file has only comments"),
            |row| row.expected("`Minimize` or `Maximize`, with which an LP file in CPLEX's format starts"),
        )
    })?;
    let notices = top(text).take_while(|row| row.number < first.number).map(title_notice).collect();
    let (content, mut start) = (text.content(), text.offset_of(rest));
    let is_remark = |line: &&str| Line { text: line, ..first }.is_comment();
    let last = statements(&content[start..]).filter(|line| !is_remark(line)).last().unwrap_or(rest);
    let (names, mut sections) = (keywords_as_names(&content[start..]), Vec::new());
    for line in statements(&content[start..]).skip(usize::from(!rest.is_empty())) {
        let Some((next, rest)) = heading_of(line) else { continue };
        let is_last = text.offset_of(line) == text.offset_of(last);
        let is_name = names.contains(line[..line.len() - rest.len()].trim_ascii_start());
        let is_heading = match next {
            Heading::Minimize | Heading::Maximize => false,
            Heading::Rows => !is_name && sections.is_empty() && heading != Heading::Rows,
            Heading::End => rest.is_empty() && (is_last || !is_name),
            _ => !is_name,
        };
        if !is_heading {
            continue;
        }
        push(&mut sections, Section { heading, body: &content[start..text.offset_of(line)] })?;
        (heading, start) = (next, text.offset_of(rest));
        if heading == Heading::End {
            return match statements(&content[start..]).find(|line| !is_remark(line)) {
                Some(more) => Err(text
                    .line_of(more)
                    .error(format!("the file goes on with {} after `End`", shown(more)))),
                None => Ok((sections, notices)),
            };
        }
    }
    Err(text.line_of(last).error(match last.ends_with(';') {
        true => {
            "this looks like lp_solve's LP format, which cannot be read: save the model in CPLEX's LP format"
        }
        false => "the file stops here without `End`: it is truncated, or that line needs adding",
    }))
}
