//! What the formats of Bayesian networks share: variables with named states, and a distribution for each.

use super::listing::{check_claim, legacy_warning, push};
use super::lookup::Lookup;
use super::text::{Line, Text, shown};
use super::{Content, Format, Labels, ModelFile};
use crate::error::Result;
use crate::graph::filled;
use crate::model::{FactorGraph, MAX_DOMAIN};

/// How far the sum of a conditional distribution may be from 1. Files round to two or three decimals.
pub(super) const TOLERANCE: f64 = 0.02;

/// Whether the probabilities of one conditional distribution add up to 1.
pub(crate) fn sums_to_one(probabilities: &[f64]) -> bool {
    (probabilities.iter().sum::<f64>() - 1.0).abs() <= TOLERANCE
}

/// The variables that have been declared, each with its line.
#[derive(Default)]
pub(super) struct Variables<'a> {
    names: Vec<(Line<'a>, String)>,
    states: Vec<Lookup>,
}

impl<'a> Variables<'a> {
    pub fn declare(&mut self, line: Line<'a>, name: &str, states: &[impl AsRef<str>]) -> Result<()> {
        let refuse = |cause: String| Err(line.error(format!("variable {} {cause}", shown(name))));
        if !(1..=MAX_DOMAIN).contains(&states.len()) {
            return refuse(format!("has {} states: the limits are 1 and {MAX_DOMAIN}", states.len()));
        }
        let lookup = Lookup::new(Labels::from_names(states.iter())?)?;
        if let Some(state) = lookup.repeated() {
            return refuse(format!("lists the state {} twice", shown(states[state].as_ref())));
        }
        push(&mut self.states, lookup)?;
        push(&mut self.names, (line, name.into()))
    }

    /// The network of these variables, with no distribution yet.
    pub fn into_network(self, text: &'a Text) -> Result<Network<'a>> {
        let (n, Self { names, states }) = (self.names.len(), self);
        if n == 0 {
            return Err(text.error("the file declares no variable"));
        }
        let network = Network {
            variables: Lookup::new(Labels::from_names(names.iter().map(|(_, name)| name))?)?,
            lines: names.into_iter().map(|(line, _)| line).collect(),
            graph: FactorGraph::new(&Vec::from_iter(states.iter().map(|states| states.labels.len())))?,
            states,
            parents: filled(None, n)?,
            entries: 0,
            warnings: Vec::new(),
        };
        network
            .variables
            .repeated()
            .map_or(Ok(()), |variable| network.refuse(variable, "is declared twice"))?;
        Ok(network)
    }
}

pub(super) struct Network<'a> {
    pub variables: Lookup,
    pub states: Vec<Lookup>,
    lines: Vec<Line<'a>>,
    graph: FactorGraph,
    /// The parents of each variable whose distribution has been read.
    parents: Vec<Option<Vec<usize>>>,
    /// The entries of all tables so far. Some formats make many of few bytes.
    entries: u64,
    warnings: Vec<String>,
}

impl Network<'_> {
    /// A variable's name, for a message.
    pub fn name(&self, variable: usize) -> String {
        shown(&self.variables.labels.get(variable))
    }

    pub fn domain(&self, variable: usize) -> usize {
        self.graph.domain(variable)
    }

    pub fn find(&self, line: Line, name: &str) -> Result<usize> {
        self.variables
            .find(name)
            .ok_or_else(|| line.error(format!("{} is not a declared variable", shown(name))))
    }

    /// The number of entries of the next table, if the limits allow it.
    pub fn claim(&mut self, line: Line, scope: &[usize]) -> Result<usize> {
        let len = self.graph.table_len(scope).map_err(|error| line.error(error))?;
        self.entries += len as u64;
        check_claim(line, self.entries, "entries of tables").map(|()| len)
    }

    /// Adds the distribution of the last variable of `scope`, which changes fastest, given the others.
    pub fn add(&mut self, line: Line, scope: &[usize], table: &[f64]) -> Result<()> {
        let (&child, parents) =
            scope.split_last().ok_or_else(|| line.error("the distribution names no variable"))?;
        let (name, len) = (self.name(child), self.graph.table_len(scope).map_err(|error| line.error(error))?);
        if table.len() != len {
            return Err(line.error(format!("{name} needs {len} values here but has {}", table.len())));
        }
        if self.parents[child].replace(parents.into()).is_some() {
            return Err(line.error(format!("{name} has a distribution already")));
        }
        if self.warnings.is_empty()
            && let Some(index) = table.chunks(self.domain(child)).position(|row| !sums_to_one(row))
        {
            self.warnings.push(line.remark(format!(
                "the probabilities of {name}{} do not add up to 1: they were used as they are",
                self.given(parents, index)
            )));
        }
        self.graph.add_factor(scope, table).map(drop).map_err(|error| line.error(error))
    }

    /// The parents' states in a row, for a message.
    pub fn given(&self, parents: &[usize], mut index: usize) -> String {
        let mut names = Vec::new();
        for states in parents.iter().rev().map(|&parent| &self.states[parent].labels) {
            names.insert(0, shown(&states.get(index % states.len())));
            index /= states.len();
        }
        if names.is_empty() { String::new() } else { format!(" given {}", names.join(", ")) }
    }

    /// `block` is what the format calls a distribution.
    pub fn finish(self, format: Format, block: &str, notices: Vec<String>) -> Result<ModelFile> {
        if let Some(variable) = self.parents.iter().position(Option::is_none) {
            self.refuse(variable, &format!("has no {block}: the file may be truncated"))?;
        }
        if let Some(variable) =
            find_cycle(self.parents.len(), |variable| self.parents[variable].as_deref().unwrap_or_default())?
        {
            self.refuse(variable, "is its own ancestor, but a Bayesian network has no cycle")?;
        }
        let Self { variables, states, lines, graph, mut warnings, .. } = self;
        warnings.extend(legacy_warning(
            lines[0].source,
            states.iter().chain([&variables]).flat_map(|names| names.labels.iter()),
        ));
        Ok(ModelFile {
            content: Content::Factors(graph),
            labels: variables.labels.with_values(states),
            format,
            notices,
            warnings,
        })
    }

    fn refuse(&self, variable: usize, cause: &str) -> Result<()> {
        Err(self.lines[variable].error(format!("variable {} {cause}", self.name(variable))))
    }
}

/// A variable that is its own ancestor, if there is one among the `n`.
pub(crate) fn find_cycle<'a>(n: usize, parents: impl Fn(usize) -> &'a [usize]) -> Result<Option<usize>> {
    #[derive(Clone, Copy, PartialEq)]
    enum Visit {
        Due,
        Open,
        Done,
    }
    let (mut visits, mut path) = (filled(Visit::Due, n)?, Vec::new());
    for root in 0..n {
        path.push((root, parents(root).iter()));
        while let Some((variable, rest)) = path.last_mut() {
            visits[*variable] = Visit::Open;
            match rest.find(|&&parent| visits[parent] != Visit::Done) {
                Some(&parent) if visits[parent] == Visit::Open => return Ok(Some(parent)),
                Some(&parent) => push(&mut path, (parent, parents(parent).iter()))?,
                None => {
                    visits[*variable] = Visit::Done;
                    path.pop();
                }
            }
        }
    }
    Ok(None)
}
