//! Reads a `probability` block: a whole `table`, or a row for each state of the parents and perhaps a `default`.

use super::lexer::Lexer;
use crate::error::Result;
use crate::graph::filled;
use crate::io::listing::{check_claim, counted, push};
use crate::io::lookup::Lookup;
use crate::io::text::{Line, shown};
use crate::io::uai::sums_to_one;
use crate::model::FactorGraph;

/// Reads the blocks of one network.
pub(super) struct Tables<'a> {
    variables: &'a Lookup,
    states: &'a [Lookup],
    /// The entries of all tables so far. A `default` makes many of few bytes.
    entries: u64,
    /// About the first distribution that does not add up to 1.
    pub warning: Option<String>,
}

impl<'a> Tables<'a> {
    pub fn new(variables: &'a Lookup, states: &'a [Lookup]) -> Self {
        Self { variables, states, entries: 0, warning: None }
    }

    /// Adds the factor of the block at `lexer`, and returns its variable and that variable's parents.
    pub fn read(&mut self, mut lexer: Lexer, graph: &mut FactorGraph) -> Result<(usize, Vec<usize>)> {
        let line = lexer.line();
        let scope = self.scope(&mut lexer)?;
        let (&child, parents) =
            scope.split_last().ok_or_else(|| line.error("the block names no variable"))?;
        let len = graph.table_len(&scope).map_err(|error| line.error(error))?;
        self.entries += len as u64;
        check_claim(line, self.entries, "entries of tables")?;

        let (name, domain) = (shown(&self.variables.labels.get(child)), graph.domain(child));
        // No entry that was read is NaN, so that marks the rows which are still open.
        let (mut table, mut default) = (filled(f64::NAN, len)?, None);
        lexer.expect("{")?;
        while let Some(token) = lexer.statement()? {
            let twice = || token.line.error(format!("these probabilities of {name} were given already"));
            if token.is("(") {
                let row = &mut table[domain * self.row(token.line, parents, &mut lexer)?..][..domain];
                if !row[0].is_nan() {
                    return Err(twice());
                }
                row.copy_from_slice(&read_values(&mut lexer, domain, &name)?);
            } else if token.is("default") {
                if default.replace(read_values(&mut lexer, domain, &name)?).is_some() {
                    return Err(twice());
                }
            } else if token.is("table") {
                if !table.iter().all(|entry| entry.is_nan()) {
                    return Err(twice());
                }
                transpose(token.line, &read_values(&mut lexer, len, &name)?, domain, &mut table)?;
            } else {
                return Err(token.unexpected("`table`, `default` or the parents' states in brackets"));
            }
        }
        for (index, row) in table.chunks_mut(domain).enumerate().filter(|(_, row)| row[0].is_nan()) {
            let missing = || line.error(format!("{name} has no probabilities{}", self.given(parents, index)));
            row.copy_from_slice(default.as_ref().ok_or_else(missing)?);
        }
        if self.warning.is_none()
            && let Some(index) = table.chunks(domain).position(|row| !sums_to_one(row))
        {
            self.warning = Some(line.remark(format!(
                "the probabilities of {name}{} do not add up to 1: they were used as they are",
                self.given(parents, index)
            )));
        }
        graph.add_factor(&scope, &table).map_err(|error| line.error(error))?;
        Ok((child, parents.to_vec()))
    }

    /// Reads `( child | parents )`, and puts the child last.
    fn scope(&self, lexer: &mut Lexer) -> Result<Vec<usize>> {
        let line = lexer.line();
        lexer.expect("(")?;
        let list = lexer.list(")")?;
        let find_all = |names: Vec<&str>| -> Result<Vec<usize>> {
            let unknown = |name| line.error(format!("{} is not a declared variable", shown(name)));
            names.into_iter().map(|name| self.variables.find(name).ok_or_else(|| unknown(name))).collect()
        };
        let mut scope = find_all(list.phrases()).or_else(|_| find_all(list.words()))?;
        let child = scope.len().min(1);
        scope.rotate_left(child);
        Ok(scope)
    }

    /// Reads the parents' states, and returns the index of their row.
    fn row(&self, line: Line, parents: &[usize], lexer: &mut Lexer) -> Result<usize> {
        let names = lexer.list(")")?.exactly(parents.len()).map_err(|found| {
            let (found, parents) = (counted(found as u64, "state"), counted(parents.len() as u64, "parent"));
            line.error(format!("this row names {found}, but the variable has {parents}"))
        })?;
        parents.iter().zip(names).try_fold(0, |index, (&parent, name)| {
            let states = &self.states[parent];
            let state = states.find(name).ok_or_else(|| {
                line.error(format!(
                    "{} is not a state of {}",
                    shown(name),
                    shown(&self.variables.labels.get(parent))
                ))
            })?;
            Ok(index * states.labels.len() + state)
        })
    }

    /// The parents' states in a row, for a message.
    fn given(&self, parents: &[usize], mut index: usize) -> String {
        let mut names = Vec::new();
        for states in parents.iter().rev().map(|&parent| &self.states[parent].labels) {
            names.insert(0, shown(&states.get(index % states.len())));
            index /= states.len();
        }
        if names.is_empty() { String::new() } else { format!(" given {}", names.join(", ")) }
    }
}

/// Reads `len` probabilities and the semicolon after them.
fn read_values(lexer: &mut Lexer, len: usize, name: &str) -> Result<Vec<f64>> {
    let (line, mut values) = (lexer.line(), Vec::new());
    loop {
        match lexer.inside()? {
            token if token.is(";") => break,
            token if token.is_comma() => {}
            token if token.is("}") || token.is("(") => {
                return Err(token.unexpected("`;` after the probabilities"));
            }
            token => push(&mut values, token.line.table_entry(token.name())?)?,
        }
    }
    if values.len() != len {
        let is_split = values.len() > len && values.iter().all(|value| value.fract() == 0.0);
        let hint = if is_split { ": a comma separates values, so write decimals with a point" } else { "" };
        return Err(line.error(format!("{name} needs {len} values here but has {}{hint}", values.len())));
    }
    Ok(values)
}

/// In a `table` the child changes slowest and the last parent fastest. In a factor the child changes fastest.
fn transpose(line: Line, values: &[f64], domain: usize, table: &mut [f64]) -> Result<()> {
    let rows = values.len() / domain;
    for (at, &value) in values.iter().enumerate() {
        table[at % rows * domain + at / rows] = value;
    }
    if !table.chunks(domain).all(sums_to_one) && values.chunks(domain).all(sums_to_one) {
        return Err(line.error(
            "this table adds up to 1 only if the variable changes fastest, but in BIF it changes slowest: reorder \
             it, or write a row for each state of the parents",
        ));
    }
    Ok(())
}
