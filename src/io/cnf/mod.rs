//! DIMACS CNF, and WCNF with or without its header. The energy is the total weight of the broken clauses. In a file for a
//! model counter, or one with XORs, every clause is hard.

mod clause;
mod counting;

use clause::{Clause, content};
use counting::{Counting, is_statement, refuse_other_logic};

use super::dimacs::{problem_line, statements};
use super::listing::{check_claim, check_complete, counted, push, title_notice};
use super::text::{Line, MAX_TITLES, SAMPLE, Text, is_number, shown, whole};
use super::{Format, Labels, ModelFile};
use crate::error::Result;
use crate::graph::check_size;

/// The format that the header names, or else that which the rows and the file's name suggest.
pub(super) fn named(text: &Text) -> Option<Format> {
    if let Some(line) = problem_line(text) {
        let [_, problem, variables] = line.cells();
        return [Format::Cnf, Format::Wcnf]
            .into_iter()
            .find(|format| problem.eq_ignore_ascii_case(&format.to_string()) && is_number(variables));
    }
    let clauses = Vec::from_iter(body(text).take(SAMPLE).map(|row| Vec::from_iter(row.fields())));
    let is_clause = |words: &Vec<&str>| {
        matches!(&words[..], [first, literals @ .., "0"]
            if (is_hard(first) || literal(first).is_some()) && literals.iter().all(|word| literal(word).is_some_and(|(variable, _)| variable > 0)))
    };
    // A list of edges whose weights are all 0 has neither of these.
    let is_telling = |words: &Vec<&str>| {
        is_hard(words[0]) || words.len() != clauses[0].len() || words.iter().any(|word| whole(word).is_none())
    };
    let has_literals = clauses.iter().any(|words| words.len() > 2);
    let is_plain = !clauses.iter().any(|words| words.first().is_some_and(|first| is_hard(first)))
        && (Format::suggested_by(&text.name) == Some(Format::Cnf)
            || clauses.iter().any(|words| words.first().is_some_and(|first| whole(first).is_none())));
    (has_literals && clauses.iter().all(is_clause) && clauses.iter().any(is_telling)).then_some(if is_plain {
        Format::Cnf
    } else {
        Format::Wcnf
    })
}

fn is_title(row: &Line) -> bool {
    let [first] = row.cells();
    !is_hard(first) && !is_number(first) && !is_xor(*row)
}

/// Whether a row starts as CryptoMiniSat's `x1 -2 0` or `x 1 -2 0` does.
fn is_xor(row: Line) -> bool {
    let [first, second] = row.cells();
    first.strip_prefix(['x', 'X']).is_some_and(|rest| {
        if rest.is_empty() {
            is_hard(second) || is_number(second)
        } else {
            literal(rest).is_some() && is_number(second)
        }
    })
}

/// The rows that are neither comments nor the lines of model counters.
fn rows(text: &Text) -> impl Iterator<Item = Line<'_>> + Clone {
    statements(text).filter(|&row| !(is_statement(row) || text.reading.as_released && is_xor(row)))
}

fn titles(text: &Text) -> impl Iterator<Item = Line<'_>> {
    rows(text).take(MAX_TITLES + 1).take_while(is_title)
}

/// The rows from the first clause on.
fn body(text: &Text) -> impl Iterator<Item = Line<'_>> + Clone {
    rows(text).skip(titles(text).count())
}

fn is_hard(word: &str) -> bool {
    word.eq_ignore_ascii_case("h")
}

/// A variable, counted from 1, and whether it is negated.
fn literal(word: &str) -> Option<(u64, bool)> {
    let negated = word.strip_prefix(['-', '\u{2212}']);
    whole(negated.unwrap_or(word)).map(|variable| (variable, negated.is_some()))
}

/// The line `p cnf VARIABLES CLAUSES` or `p wcnf VARIABLES CLAUSES [TOP]`.
struct Header<'a> {
    line: Line<'a>,
    variables: u64,
    clauses: u64,
    /// A clause of this weight or more is hard.
    top: Option<Weight>,
}

/// The weight of a clause. Beyond 2^53 a float cannot tell an integer from its neighbours, so that is kept too.
#[derive(Clone, Copy)]
struct Weight {
    real: f64,
    integer: Option<u128>,
}

impl Weight {
    fn parse(line: Line, word: &str) -> Result<Self> {
        let integer = word.parse().ok().filter(|_| !line.source.reading.as_released);
        Ok(Self { real: line.weight(word)?, integer })
    }

    fn reaches(self, top: Self) -> bool {
        self.integer.zip(top.integer).map_or(self.real >= top.real, |(weight, top)| weight >= top)
    }

    fn is_rounded(self) -> bool {
        self.integer.is_some_and(|integer| self.real as u128 != integer)
    }
}

impl<'a> Header<'a> {
    fn parse(line: Line<'a>, format: Format) -> Result<Self> {
        let [_, problem, variables, clauses, top, extra] = line.cells();
        if !problem.eq_ignore_ascii_case(&format.to_string())
            || !(if format == Format::Cnf { top } else { extra }).is_empty()
        {
            return Err(line.expected(&format!("`p {format} VARIABLES CLAUSES`")));
        }
        let (variables, clauses) = (
            line.count(variables, "the number of variables")?,
            line.count(clauses, "the number of clauses")?,
        );
        Ok(Self {
            line,
            variables,
            clauses,
            top: (!top.is_empty()).then(|| Weight::parse(line, top)).transpose()?,
        })
    }
}

fn clauses<'a>(text: &'a Text, format: Format, top: Option<Weight>) -> Result<Vec<Clause<'a>>> {
    // SATLIB's files end with a line `%` and a line `0`.
    let end = text.lines().find(|line| line.text.trim() == "%").filter(|end| {
        statements(text).filter(|row| row.number > end.number).all(|row| row.text.trim() == "0")
    });
    let mut rows = body(text).take_while(|row| end.is_none_or(|end| row.number < end.number));
    let (Some(first), mut clauses) = (rows.next(), Vec::new()) else { return Ok(Vec::new()) };
    let mut tokens = text.tokens_of(first, rows);
    let mut open: Option<Clause> = None;
    loop {
        let is_weight = open.is_none() && format == Format::Wcnf;
        let Some(mut word) = tokens.next_count() else { break };
        let line = tokens.line();
        let after_x = word.strip_prefix(['x', 'X']).filter(|_| open.is_none() && is_xor(line));
        let is_xor = after_x.is_some();
        let clause =
            open.get_or_insert(Clause { line, weight: 1.0, is_rounded: false, is_xor, literals: Vec::new() });
        match after_x {
            Some(_) if is_weight => {
                return Err(line.error("an XOR in a WCNF file cannot be read: write it as clauses"));
            }
            Some("") => continue,
            Some(rest) => word = rest,
            None if word.starts_with(char::is_alphabetic) => refuse_other_logic(line)?,
            None => {}
        }
        if is_weight {
            let weight = (!is_hard(word)).then(|| Weight::parse(line, word)).transpose()?;
            let soft = weight.filter(|weight| !top.is_some_and(|top| weight.reaches(top)));
            clause.weight = soft.map_or(f64::INFINITY, |weight| weight.real);
            clause.is_rounded = soft.is_some_and(Weight::is_rounded);
            continue;
        }
        match literal(word)
            .ok_or_else(|| line.error(format!("a literal must be an integer, not {}", shown(word))))?
        {
            (0, _) => open.take().into_iter().try_for_each(|clause| push(&mut clauses, clause))?,
            literal => push(&mut clause.literals, literal)?,
        }
    }
    match open {
        // DIMACS lets a 0 separate clauses, rather than end each, so only the header's count can show a cut.
        Some(clause)
            if format == Format::Cnf && text.content().trim_end_matches([' ', '\t']).ends_with('\n') =>
        {
            push(&mut clauses, clause)?
        }
        Some(clause) => {
            return Err(clause.line.error("this clause does not end in 0: the file is truncated"));
        }
        None => {}
    }
    Ok(clauses)
}

pub(super) fn read(text: &Text, format: Format) -> Result<ModelFile> {
    let header = problem_line(text).map(|line| Header::parse(line, format)).transpose()?;
    let (counting, as_released) = (Counting::find(text)?, text.reading.as_released);
    let format = if counting.has_bare_weights() && !as_released { Format::Cnf } else { format };
    let is_below_header =
        |row: &Line| !as_released && header.as_ref().is_some_and(|header| row.number > header.line.number);
    titles(text).filter(is_below_header).try_for_each(refuse_other_logic)?;
    let mut clauses = clauses(text, format, header.as_ref().and_then(|header| header.top))?;
    let largest = clauses
        .iter()
        .flat_map(|clause| clause.literals.iter().map(|&(variable, _)| (variable, clause.line)));
    let largest = largest.max_by_key(|&(variable, _)| variable);
    let (n, line) = header
        .as_ref()
        .map(|header| (header.variables, header.line))
        .or(largest)
        .ok_or_else(|| text.error("the file lists no clause"))?;
    check_size(n.into(), 0).map_err(|error| line.error(error))?;
    check_claim(line, n, "variables")?;
    if let Some((variable, place)) = largest.filter(|&(variable, _)| variable > n) {
        return Err(place.error(format!(
            "variable {variable} is out of range: by line {} the variables are 1 to {n}",
            line.number
        )));
    }
    header
        .iter()
        .try_for_each(|header| check_complete(line, header.clauses, clauses.len() as u64, "clause"))?;

    let xors = clauses.iter().filter(|clause| clause.is_xor).count();
    if format == Format::Cnf && !as_released && (xors > 0 || counting.is_asked(n as usize)) {
        clauses.iter_mut().for_each(|clause| clause.weight = f64::INFINITY);
    }
    let (content, mut warnings) = content(&mut clauses, n as usize, |graph| {
        if as_released { Ok(Vec::from_iter(counting.left_out())) } else { counting.apply(graph) }
    })?;
    warnings.extend(clauses.iter().find(|clause| clause.is_rounded).map(|clause| {
        clause.line.remark(format!(
            "this weight has more digits than a float holds, and was rounded to {:.0}",
            clause.weight
        ))
    }));
    let mut file = ModelFile::new(content, Labels::numbered(1, n as usize), format);
    file.warnings = warnings;
    file.notices
        .extend(titles(text).filter(|row| header.is_none() || row.number != line.number).map(title_notice));
    let is_told = text.reading.format.or_else(|| Format::suggested_by(&text.name)) == Some(format);
    if format == Format::Wcnf
        && header.is_none()
        && !is_told
        && clauses.iter().all(|clause| clause.weight.is_finite())
    {
        file.warnings.push(text.remark(format!(
            "the first number of each clause was read as its weight: if it is a literal, give {}",
            text.as_format(Format::Cnf)
        )));
    }
    // Some programs count the XORs among the clauses, and some do not.
    let counts = [clauses.len(), clauses.len() - xors].map(|count| count as u64);
    if let Some(header) = header.filter(|header| !counts.contains(&header.clauses)) {
        let promised = counted(header.clauses, "clause");
        file.warnings
            .push(line.remark(format!("this line promises {promised}, but {} were read", clauses.len())));
    }
    Ok(file)
}
