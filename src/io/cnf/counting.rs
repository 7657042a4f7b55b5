//! What model counters add to DIMACS: weights of literals, a multiplier and projections. Much of it stands in comments.

use std::collections::{BTreeMap, BTreeSet};

use super::literal;
use crate::error::Result;
use crate::io::dimacs::kind;
use crate::io::listing::{counted, push};
use crate::io::text::{Line, Text, is_number, shown};
use crate::model::FactorGraph;

/// The problems that a line `c t` may name.
const PROBLEMS: [&str; 5] = ["mc", "wmc", "pmc", "pwmc", "wpmc"];

/// What a line says beside the clauses.
#[derive(Clone, Copy, PartialEq)]
enum Statement {
    /// `c t wmc`
    Problem,
    /// `c p weight LITERAL WEIGHT 0`
    Weight,
    /// `w LITERAL WEIGHT 0`, or Cachet's `w VARIABLE PROBABILITY`
    BareWeight,
    /// miniC2D's `c weights`, with those of the literals 1, -1, 2, -2 and so on
    AllWeights,
    /// `c MUST MULTIPLY BY FACTOR`, which preprocessors leave
    Multiplier,
    /// `c p show VARIABLES 0` or `vp VARIABLES 0`
    Projection,
    /// `c ind VARIABLES 0`, which is either an independent support or a projection
    Support,
    /// Any other comment that has the form of data.
    Unknown,
}

/// The statement on a line, and the words after its keywords.
fn statement(line: Line<'_>) -> Option<(Statement, Vec<&str>)> {
    if !line.text.trim_start_matches([' ', '\t', '"']).starts_with(['c', 'C', 'w', 'W', 'v', 'V']) {
        return None;
    }
    let words = line.fields().flat_map(str::split_ascii_whitespace).take_while(|word| *word != "#");
    let words = Vec::from_iter(words);
    let start = Vec::from_iter(words.iter().take(4).map(|word| word.to_ascii_lowercase()));
    let are_numbers = |from: usize| words[from..].iter().all(|word| is_number(word));
    let (statement, keywords) = match Vec::from_iter(start.iter().map(String::as_str))[..] {
        ["c", "t", problem] if PROBLEMS.contains(&problem) => (Statement::Problem, 3),
        ["c", "p", "weight", first] if is_number(first) => (Statement::Weight, 3),
        ["w", first, ..] if is_number(first) => (Statement::BareWeight, 1),
        ["c", "weights", _, _] if are_numbers(2) => (Statement::AllWeights, 2),
        ["c", "must", "multiply", "by"] => (Statement::Multiplier, 4),
        ["c", "p", "show", first] if is_number(first) => (Statement::Projection, 3),
        ["vp", first, ..] if is_number(first) => (Statement::Projection, 1),
        ["c", "ind", _, ..] if are_numbers(2) => (Statement::Support, 2),
        ["c", "p", name, _] if !name.ends_with("cnf") && are_numbers(3) => (Statement::Unknown, 3),
        ["c", name, _, _]
            if !is_number(name) && are_numbers(2) && (name == "w" || words.ends_with(&["0"])) =>
        {
            (Statement::Unknown, 2)
        }
        _ => return None,
    };
    Some((statement, words[keywords..].into()))
}

/// Whether a line is one of the model counters', and so holds no clause.
pub fn is_statement(line: Line) -> bool {
    statement(line).is_some()
}

/// The statements of one file.
pub struct Counting<'a>(Vec<(Statement, Line<'a>, Vec<&'a str>)>);

/// For each variable that has a weight, the logarithms of those of its false and its true literal.
type Weights<'a> = BTreeMap<usize, (Line<'a>, [Option<f64>; 2])>;

impl<'a> Counting<'a> {
    pub fn find(text: &'a Text) -> Result<Self> {
        let mut found = Vec::new();
        for line in text.rows() {
            statement(line)
                .map_or(Ok(()), |(statement, words)| push(&mut found, (statement, line, words)))?;
        }
        Ok(Self(found))
    }

    fn all(&self, wanted: Statement) -> impl Iterator<Item = (Line<'a>, &[&'a str])> + Clone {
        self.0.iter().filter(move |found| found.0 == wanted).map(|(_, line, words)| (*line, &words[..]))
    }

    /// Whether the file, which has `n` variables, asks for its solutions to be counted or weighed.
    pub fn is_asked(&self, n: usize) -> bool {
        self.0.iter().any(|(statement, _, words)| match statement {
            Statement::Support | Statement::Unknown => false,
            Statement::AllWeights => words.len() == 2 * n,
            _ => true,
        })
    }

    /// Whether there are lines `w`. Under `p wcnf` they show that the literals have weights, and the clauses none.
    pub fn has_bare_weights(&self) -> bool {
        self.all(Statement::BareWeight).next().is_some()
    }

    /// The warning for a run that uses none of the statements.
    pub fn left_out(&self) -> Option<String> {
        let (_, line, _) = self.0.first()?;
        Some(line.remark("the run was saved without the lines for model counters, and goes on without them"))
    }

    /// Multiplies `graph` by the weights and the multiplier, and gives warnings of what was guessed or left out.
    pub fn apply(&self, graph: &mut FactorGraph) -> Result<Vec<String>> {
        let n = graph.variables();
        if let Some((line, listed)) = self.some_variables(Statement::Projection, n)? {
            return Err(line.error(format!(
                "projected model counting, here on {listed} of {n} variables, is not supported: remove the lines of the \
                 projection to count and sample whole solutions"
            )));
        }
        let mut warnings = Vec::from_iter(self.some_variables(Statement::Support, n)?.map(|(line, listed)| {
            line.remark(format!(
                "this sampling set of {listed} of {n} variables was left out: states and log Z cover all variables"
            ))
        }));
        let misfits = self.all(Statement::AllWeights).filter(|(_, words)| words.len() != 2 * n);
        warnings.extend(misfits.map(|(line, words)| {
            line.remark(format!(
                "these {} weights were left out, as there are {} literals",
                words.len(),
                2 * n
            ))
        }));
        warnings.extend(self.all(Statement::Unknown).next().map(|(line, _)| {
            let lines = counted(self.all(Statement::Unknown).count() as u64, "comment");
            line.remark(format!("left out the numbers in {lines}, such as {}", shown(line.text)))
        }));
        self.add_weights(graph, &mut warnings)?;
        for (line, words) in self.all(Statement::Multiplier) {
            let ([factor] | [factor, "0"]) = words else { return Err(line.expected("one factor")) };
            graph.add_logs(&[], [logarithm(line, factor)?].into_iter()).map_err(|error| line.error(error))?;
        }
        Ok(warnings)
    }

    /// The first of the lines that list variables, and how many they list together, unless that is all `n`.
    fn some_variables(&self, statement: Statement, n: usize) -> Result<Option<(Line<'a>, usize)>> {
        let mut listed = BTreeSet::new();
        for (line, words) in self.all(statement) {
            for word in words.iter().filter(|word| **word != "0") {
                listed.insert(literal_among(line, word, n)?.0);
            }
        }
        Ok(self.all(statement).next().filter(|_| listed.len() < n).map(|(line, _)| (line, listed.len())))
    }

    /// Whether the lines `w` are Cachet's, which name no negative literal and do not end in 0.
    fn is_cachets(&self) -> bool {
        let names_variable = |word: &str| literal(word).is_some_and(|(_, is_negated)| !is_negated);
        self.has_bare_weights()
            && self.all(Statement::BareWeight).all(|(_, words)| words.len() == 2 && names_variable(words[0]))
    }

    fn weights(&self, n: usize) -> Result<Weights<'a>> {
        let (mut weights, is_cachets) = (Weights::new(), self.is_cachets());
        let mut set = |line: Line<'a>, variable: usize, is_true: bool, log: f64| {
            let known = &mut weights.entry(variable).or_insert((line, [None; 2])).1[usize::from(is_true)];
            if known.replace(log).is_some_and(|earlier| earlier != log && (earlier - log).abs() > 1e-9) {
                return Err(line.error(format!("a literal of variable {} has two weights", variable + 1)));
            }
            Ok(())
        };
        for &(statement, line, ref words) in &self.0 {
            match (statement, &words[..]) {
                (Statement::BareWeight, [variable, chance]) if is_cachets => {
                    let variable = literal_among(line, variable, n)?.0;
                    let logs = match line.weight(chance)? {
                        -1.0 => [0.0; 2],
                        chance @ 0.0..=1.0 => [libm::log1p(-chance), libm::log(chance)],
                        _ => {
                            return Err(
                                line.expected("Cachet's weight, which is from 0 to 1, or -1 for none")
                            );
                        }
                    };
                    set(line, variable, false, logs[0]).and(set(line, variable, true, logs[1]))?;
                }
                (Statement::Weight | Statement::BareWeight, [word, weight] | [word, weight, "0"]) => {
                    let (variable, is_negated) = literal_among(line, word, n)?;
                    set(line, variable, !is_negated, logarithm(line, weight)?)?;
                }
                (Statement::Weight | Statement::BareWeight, _) => {
                    return Err(line.expected("a literal and one real weight"));
                }
                (Statement::AllWeights, _) if words.len() == 2 * n => {
                    for (at, weight) in words.iter().enumerate() {
                        set(line, at / 2, at % 2 == 0, logarithm(line, weight)?)?;
                    }
                }
                _ => {}
            }
        }
        Ok(weights)
    }

    /// Adds a factor for each variable that has a weight. The dialects differ on a weight that is not given.
    fn add_weights(&self, graph: &mut FactorGraph, warnings: &mut Vec<String>) -> Result<()> {
        let (n, mut first_guess) = (graph.variables(), None);
        let (weights, has_complements) = (self.weights(n)?, !self.has_bare_weights());
        for (&variable, &(line, logs)) in &weights {
            let given = logs[0].or(logs[1]).unwrap_or_default();
            let other = if has_complements && given < 0.0 { libm::log(-libm::expm1(given)) } else { 0.0 };
            first_guess = first_guess.or(logs.contains(&None).then_some((line, variable + 1)));
            let logs = logs.map(|log| log.unwrap_or(other));
            graph.add_logs(&[variable], logs.into_iter()).map_err(|error| line.error(error))?;
        }
        warnings.extend(first_guess.map(|(line, variable)| {
            let rule = if has_complements { "1 - w for a weight w below 1, and otherwise 1" } else { "1" };
            line.remark(format!(
                "only one literal of variable {variable} has a weight: wherever that is so, the other was given {rule}"
            ))
        }));
        let unweighted = n - weights.len();
        if let Some((line, _)) =
            self.all(Statement::BareWeight).next().filter(|_| unweighted > 0 && self.is_cachets())
        {
            graph.add_logs(&[], [unweighted as f64 * libm::log(0.5)].into_iter())?;
            warnings.push(line.remark(format!(
                "read as Cachet's weights, so each literal of {} without one has 0.5: the weight -1 gives both literals 1",
                counted(unweighted as u64, "variable")
            )));
        }
        Ok(())
    }
}

/// Refuses the lines of other logics, which start with a letter where a clause has a literal.
pub fn refuse_other_logic(line: Line) -> Result<()> {
    let name = match kind(line) {
        _ if !is_number(line.cells::<2>()[1]) => return Ok(()),
        Some(b'a' | b'e' | b'd') => "a quantifier of QDIMACS",
        Some(b'r') => "a random quantifier of stochastic SAT",
        Some(b'k' | b'b') => "a cardinality constraint",
        _ => return Ok(()),
    };
    Err(line.error(format!("this is {name}, which cannot be read: only clauses, XORs and weights are")))
}

/// A variable among `n`, counted from 0, and whether it is negated.
fn literal_among(line: Line, word: &str, n: usize) -> Result<(usize, bool)> {
    match literal(word) {
        Some((variable, is_negated)) if (1..=n as u64).contains(&variable) => {
            Ok((variable as usize - 1, is_negated))
        }
        _ => Err(line.error(format!("{} is not a literal: the variables are 1 to {n}", shown(word)))),
    }
}

/// The logarithm of a weight such as `0.3`, `3/10` or `2**40`. Counts may lie far beyond the range of a float.
fn logarithm(line: Line, word: &str) -> Result<f64> {
    let of_decimal = |word: &str| {
        let (digits, exponent) = word.split_once(['e', 'E']).unwrap_or((word, "0"));
        let exponent = f64::from(exponent.parse::<i32>().ok()?);
        // The digits of a long integer that no float could hold only add to the exponent.
        let kept = if digits.bytes().all(|byte| byte.is_ascii_digit()) {
            digits.len().min(40)
        } else {
            digits.len()
        };
        let tens = exponent + (digits.len() - kept) as f64;
        Some(libm::log(line.table_entry(&digits[..kept]).ok()?) + tens * std::f64::consts::LN_10)
    };
    let log = match (word.split_once('/'), word.split_once("**")) {
        (Some((above, below)), _) => {
            of_decimal(above).zip(of_decimal(below)).map(|(above, below)| above - below)
        }
        (_, Some((base, power))) => {
            of_decimal(base).zip(power.parse::<i32>().ok()).map(|(base, power)| base * f64::from(power))
        }
        _ => of_decimal(word),
    };
    log.filter(|&log| log < f64::INFINITY).ok_or_else(|| {
        line.error(format!("a weight must be a real number or a fraction, 0 or more, not {}", shown(word)))
    })
}
