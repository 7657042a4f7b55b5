//! UAI files: `MARKOV` or `BAYES`, the domains, each factor's scope, and then each factor's table.

use super::listing::{check_claim, counted, push, title_notice};
use super::text::{Line, MAX_TITLES, Text, Tokens, is_number, shown};
use super::{Content, Format, Labels, ModelFile};
use crate::error::Result;
use crate::graph::check_size;
use crate::model::{FactorGraph, MAX_DOMAIN};

/// How far the sum of a conditional distribution may be from 1. Files round to two or three decimals.
const TOLERANCE: f64 = 0.02;

/// Whether the probabilities of one conditional distribution add up to 1.
pub(super) fn sums_to_one(probabilities: &[f64]) -> bool {
    (probabilities.iter().sum::<f64>() - 1.0).abs() <= TOLERANCE
}

fn is_kind(word: &str) -> bool {
    word.eq_ignore_ascii_case("markov") || word.eq_ignore_ascii_case("bayes")
}

/// The row that starts with the network's kind, if only numbers follow that word.
pub(super) fn kind_line(text: &Text) -> Option<Line<'_>> {
    let rows = text.rows().filter(|row| !row.text.starts_with("//") && !row.text.starts_with("c "));
    rows.take(MAX_TITLES + 1).find(|&row| {
        let mut tokens = text.tokens(row);
        // An edge list may have a vertex called Markov, but then has other names too.
        tokens.next_count().is_some_and(is_kind)
            && std::iter::from_fn(|| tokens.next_count()).take(4).all(is_number)
    })
}

struct Reader<'a, Rows> {
    tokens: Tokens<'a, Rows>,
}

impl<'a, Rows: Iterator<Item = Line<'a>>> Reader<'a, Rows> {
    fn count(&mut self, what: &str) -> Result<usize> {
        let word = self.tokens.next_count();
        let line = self.tokens.line();
        let word = word.ok_or_else(|| line.error(format!("{what} is missing: the file is truncated")))?;
        Ok(line.count(word, what)?.try_into().unwrap_or(usize::MAX))
    }

    fn domains(&mut self) -> Result<FactorGraph> {
        let variables = self.count("the number of variables")?;
        check_size(variables as u128, 0).map_err(|error| self.tokens.line().error(error))?;
        check_claim(self.tokens.line(), variables as u64, "variables")?;
        let (mut domains, mut values) = (Vec::new(), 0);
        for variable in 0..variables {
            let domain = self.count("the size of a domain")?;
            if !(1..=MAX_DOMAIN).contains(&domain) {
                let cause =
                    format!("variable {variable} has {domain} values: the limits are 1 and {MAX_DOMAIN}");
                return Err(self.tokens.line().error(cause));
            }
            values += domain as u64;
            check_claim(self.tokens.line(), values, "values in all")?;
            push(&mut domains, domain)?;
        }
        FactorGraph::new(&domains)
    }

    /// Each factor's number of variables and then those variables, all in one list.
    fn scopes(&mut self, graph: &FactorGraph) -> Result<Vec<usize>> {
        let mut scopes = Vec::new();
        for factor in 0..self.count("the number of factors")? {
            let arity = self.count("the size of a scope")?;
            push(&mut scopes, arity)?;
            let start = scopes.len();
            for _ in 0..arity {
                push(&mut scopes, self.count("a variable of a scope")?)?;
            }
            let line = self.tokens.line();
            graph
                .table_len(&scopes[start..])
                .map_err(|error| line.error(format!("factor {factor}: {error}")))?;
        }
        Ok(scopes)
    }

    /// Reads the `len` values of a factor, and returns the line on which its table starts.
    fn table(&mut self, factor: usize, len: usize, table: &mut Vec<f64>) -> Result<Line<'a>> {
        let word = self.tokens.next_real();
        let start = self.tokens.line();
        let word =
            word.ok_or_else(|| start.error(format!("factor {factor} has no table: the file is truncated")))?;
        match start.count(word, "the size of a table") {
            Ok(stated) if stated == len as u64 => {}
            Ok(stated) => {
                return Err(start.error(format!("factor {factor} needs {len} values but has {stated}")));
            }
            Err(_) => {
                return Err(start.error(format!(
                    "expected {len}, the size of factor {factor}, but found {}: a table above may have too many \
                     or too few values",
                    shown(word)
                )));
            }
        }
        table.clear();
        while table.len() < len {
            let word = self.tokens.next_real().ok_or_else(|| {
                let found = table.len();
                start.error(format!(
                    "factor {factor} needs {len} values but has {found}: the file is truncated"
                ))
            })?;
            push(table, self.tokens.line().table_entry(word)?)?;
        }
        Ok(start)
    }
}

pub(super) fn read(text: &Text) -> Result<ModelFile> {
    let starts_with_kind = |row: &Line| text.tokens(*row).next_count().is_some_and(is_kind);
    let line = kind_line(text)
        .or_else(|| text.rows().take(MAX_TITLES + 1).find(starts_with_kind))
        .ok_or_else(|| text.error("a UAI file must start with MARKOV or BAYES"))?;
    let mut reader = Reader { tokens: text.tokens(line) };
    let is_bayes = reader.tokens.next_count().is_some_and(|kind| kind.eq_ignore_ascii_case("bayes"));
    let mut graph = reader.domains()?;
    let scopes = reader.scopes(&graph)?;

    let (mut rest, mut factor, mut table) = (&scopes[..], 0, Vec::new());
    let mut warning = None;
    while let Some((&arity, after)) = rest.split_first() {
        let scope;
        (scope, rest) = after.split_at(arity);
        let start = reader.table(factor, graph.table_len(scope)?, &mut table)?;
        graph.add_factor(scope, &table).map_err(|error| start.error(error))?;
        let child = scope.last().filter(|_| is_bayes && warning.is_none());
        if child.is_some_and(|&child| !table.chunks(graph.domain(child)).all(sums_to_one)) {
            warning = Some(start.remark(format!(
                "factor {factor} does not add up to 1 over the last variable of its scope, as in a Bayesian \
                 network it should: the values were used as they are"
            )));
        }
        factor += 1;
    }
    if let Some(word) = reader.tokens.next_real() {
        let (word, tables) = (shown(word), counted(factor as u64, "table"));
        return Err(reader.tokens.line().error(format!("the file goes on with {word} after its {tables}")));
    }
    let labels = Labels::numbered(0, graph.variables());
    let mut file = ModelFile::new(Content::Factors(graph), labels, Format::Uai);
    let titles = text.rows().take_while(|row| row.number < line.number);
    file.notices.extend(titles.take(MAX_TITLES).map(title_notice));
    file.warnings.extend(warning);
    Ok(file)
}
