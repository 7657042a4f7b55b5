//! The clauses of a formula, and the model that they become: a table for each if all are short, and otherwise rows.

use crate::error::Result;
use crate::graph::filled;
use crate::io::Content;
use crate::io::listing::check_claim;
use crate::io::text::Line;
use crate::model::{Constrained, FactorGraph, Penalty};

/// A clause's table has an entry for every state of its variables.
const MOST_LITERALS_OF_TABLE: usize = 24;
/// Among rows, an XOR of k literals becomes 2^(k - 1) clauses.
const MOST_LITERALS_OF_XOR_AS_ROWS: usize = 12;

pub struct Clause<'a> {
    pub line: Line<'a>,
    /// Infinite if it is hard.
    pub weight: f64,
    /// Whether the file's weight has more digits than a float.
    pub is_rounded: bool,
    /// Whether an odd number of the literals must hold, and not just one or more.
    pub is_xor: bool,
    /// Each variable, counted from 1, and whether it is negated.
    pub literals: Vec<(u64, bool)>,
}

/// The model of `clauses` over `n` variables, and the warnings of `weigh`, which adds a factor for each weighted variable.
pub fn content(
    clauses: &mut [Clause],
    n: usize,
    weigh: impl FnOnce(&mut FactorGraph) -> Result<Vec<String>>,
) -> Result<(Content, Vec<String>)> {
    let breakable = clauses.iter_mut().filter_map(|clause| clause.simplify().then_some(&*clause));
    let (clauses, mut graph) = (Vec::from_iter(breakable), FactorGraph::new(&filled(2, n)?)?);
    if fit_tables(&clauses) {
        for clause in clauses {
            clause.add_table(&mut graph).map_err(|error| clause.line.error(error))?;
        }
        return weigh(&mut graph).map(|warnings| (Content::Factors(graph), warnings));
    }
    let (warnings, mut literals_of_xors) = (weigh(&mut graph)?, 0);
    let mut rows = graph.as_rows()?.expect("a table over one binary variable is a row");
    for clause in clauses {
        if let Some(length) = clause.is_xor.then_some(clause.literals.len()) {
            if length > MOST_LITERALS_OF_XOR_AS_ROWS {
                return Err(clause.line.error(format!(
                    "this XOR has {length} literals, over the limit of {MOST_LITERALS_OF_XOR_AS_ROWS} in a formula that is too \
                     large for tables: split it"
                )));
            }
            literals_of_xors += (length as u64) << length;
            check_claim(clause.line, literals_of_xors, "literals, with its XORs written as clauses")?;
        }
        clause.add_rows(&mut rows).map_err(|error| clause.line.error(error))?;
    }
    Ok((Content::Constrained(rows), warnings))
}

/// Whether every clause is short enough for a table, and all tables together are within the limit for the file's size.
fn fit_tables(clauses: &[&Clause]) -> bool {
    let entries = || clauses.iter().map(|clause| 1 << clause.literals.len()).sum();
    clauses.iter().all(|clause| clause.literals.len() <= MOST_LITERALS_OF_TABLE)
        && clauses.first().is_none_or(|first| check_claim(first.line, entries(), "entries").is_ok())
}

impl Clause<'_> {
    /// Sorts the literals and leaves each variable once. Tells whether any state breaks the clause.
    fn simplify(&mut self) -> bool {
        let literals = &mut self.literals;
        literals.sort_unstable();
        if self.is_xor {
            // A variable that occurs twice cancels, and each negation turns the parity over.
            let is_even = literals.iter().filter(|literal| literal.1).count() % 2 == 1;
            let odd_runs = literals.chunk_by(|a, b| a.0 == b.0).filter(|run| run.len() % 2 == 1);
            *literals = odd_runs.map(|run| (run[0].0, false)).collect();
            match literals.last_mut() {
                Some(last) => last.1 = is_even,
                None if is_even => return false,
                None => {}
            }
        }
        literals.dedup();
        // A clause that has a variable with both signs always holds.
        !literals.windows(2).any(|pair| pair[0].0 == pair[1].0)
    }

    /// Whether the clause is broken if just the literals whose bits are set in `holding` are true.
    fn is_broken_by(&self, holding: usize) -> bool {
        if self.is_xor { holding.count_ones().is_multiple_of(2) } else { holding == 0 }
    }

    fn add_table(&self, graph: &mut FactorGraph) -> Result<()> {
        let scope = Vec::from_iter(self.literals.iter().map(|&(variable, _)| variable as usize - 1));
        let negated =
            self.literals.iter().fold(0, |bits, &(_, is_negated)| 2 * bits + usize::from(is_negated));
        let log = |index: usize| if self.is_broken_by(index ^ negated) { -self.weight } else { 0.0 };
        graph.add_logs(&scope, (0..1 << scope.len()).map(log)).map(drop)
    }

    fn add_rows(&self, rows: &mut Constrained) -> Result<()> {
        let name = format!("line {}", self.line.number);
        let wanted = self.literals.iter().map(|&(variable, is_negated)| (variable as usize - 1, !is_negated));
        if self.is_xor {
            // One clause rules out each state that has the wrong parity.
            for holding in (0..1 << self.literals.len()).filter(|&holding| self.is_broken_by(holding)) {
                let differing = wanted.clone().enumerate();
                let differing =
                    differing.map(|(at, (variable, value))| (variable, value ^ (holding >> at & 1 == 1)));
                rows.add_clause(&name, &Vec::from_iter(differing), self.weight)?;
            }
        } else if self.weight < 0.0 {
            // A reward for breaking the clause is a constant, and a cost for making any literal true.
            let negated = wanted.clone().filter(|&(_, value)| !value).count() as f64;
            let terms = wanted.map(|(variable, value)| (variable, if value { 1.0 } else { -1.0 }));
            let cost = Some((-self.weight, Penalty::Flat));
            rows.add_offset(self.weight)?.add_priced_row(&name, terms, f64::NEG_INFINITY..=-negated, cost)?;
        } else {
            rows.add_clause(&name, &Vec::from_iter(wanted), self.weight)?;
        }
        Ok(())
    }
}
