//! Reads a `probability` block: a whole `table`, or a row for each state of the parents and perhaps a `default`.

use super::lexer::Lexer;
use crate::error::Result;
use crate::graph::filled;
use crate::io::listing::{counted, push};
use crate::io::network::{Network, sums_to_one};
use crate::io::text::{Line, shown};
use crate::model::MAX_DOMAIN;

/// Adds the distribution of the block at `lexer`.
pub(super) fn read(mut lexer: Lexer, network: &mut Network) -> Result<()> {
    let line = lexer.line();
    let scope = read_scope(network, &mut lexer)?;
    let (&child, parents) = scope.split_last().ok_or_else(|| line.error("the block names no variable"))?;
    let (len, name, domain) = (network.claim(line, &scope)?, network.name(child), network.domain(child));
    // No entry that was read is NaN, so that marks the rows which are still open.
    let (mut table, mut default) = (filled(f64::NAN, len)?, None);
    lexer.expect("{")?;
    while let Some(token) = lexer.statement()? {
        let twice = || token.line.error(format!("these probabilities of {name} were given already"));
        if token.is("(") {
            let row = &mut table[domain * read_row(network, token.line, parents, &mut lexer)?..][..domain];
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
        let missing = || line.error(format!("{name} has no probabilities{}", network.given(parents, index)));
        row.copy_from_slice(default.as_ref().ok_or_else(missing)?);
    }
    network.add(line, &scope, &table)
}

/// Reads `( child | parents )`, and puts the child last.
fn read_scope(network: &Network, lexer: &mut Lexer) -> Result<Vec<usize>> {
    let line = lexer.line();
    lexer.expect("(")?;
    let list = lexer.list(")")?;
    let find_all =
        |names: Vec<&str>| names.into_iter().map(|name| network.find(line, name)).collect::<Result<Vec<_>>>();
    let mut scope = find_all(list.phrases()).or_else(|_| find_all(list.words()))?;
    let child = scope.len().min(1);
    scope.rotate_left(child);
    Ok(scope)
}

/// Reads the parents' states, and returns the index of their row.
fn read_row(network: &Network, line: Line, parents: &[usize], lexer: &mut Lexer) -> Result<usize> {
    let names = lexer.list(")")?.exactly(parents.len()).map_err(|found| {
        let (found, parents) = (counted(found as u64, "state"), counted(parents.len() as u64, "parent"));
        line.error(format!("this row names {found}, but the variable has {parents}"))
    })?;
    parents.iter().zip(names).try_fold(0, |index, (&parent, name)| {
        let unknown = || line.error(format!("{} is not a state of {}", shown(name), network.name(parent)));
        Ok(index * network.domain(parent) + network.states[parent].find(name).ok_or_else(unknown)?)
    })
}

/// Reads `len` probabilities and the semicolon after them.
fn read_values(lexer: &mut Lexer, len: usize, name: &str) -> Result<Vec<f64>> {
    let (line, mut values) = (lexer.line(), Vec::with_capacity(len.min(MAX_DOMAIN)));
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
