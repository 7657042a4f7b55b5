//! Merges variables that zeros tie together, since a chain that changes one at a time cannot move between their
//! joint values.
//!
//! A block takes the place of its first variable, its *leader*, with one value for each row of values that its
//! members can have together. The other members stay as vertices with a single value, so a sweep keeps its length.

use foldhash::{HashMap, HashSet};

use super::constraints::Relation;
use super::{Constraints, FactorGraph};
use crate::graph::{Graph, Sets};
use crate::model::Value;
use crate::model::view::Coding;

/// Variables that zeros connect are all merged if they have at most this many joint values. No trap is then left.
const MOST_ROWS_OF_COMPONENT: usize = 256;
/// Otherwise the variables of a table whose rows fall apart are merged, up to this many joint values.
const MOST_ROWS_OF_TABLE: usize = 64;
/// A larger table is not examined, and never merged.
const MOST_EXAMINED_ROWS: usize = 1 << 12;

/// Some variables, and the rows of values that they can have.
#[derive(Clone, Debug, Default)]
pub struct Block {
    pub members: Vec<usize>,
    pub rows: Vec<Value>,
}

pub struct Blocks {
    /// By leader. That of any other variable is empty.
    pub blocks: Vec<Block>,
    /// Each variable's leader, and its place among the members.
    pub places: Vec<(usize, usize)>,
    /// Whether zeros are left that the blocks do not hold.
    pub has_zeros_left: bool,
}

impl Block {
    /// The number of its values.
    pub fn len(&self) -> usize {
        self.rows.len().checked_div(self.members.len()).unwrap_or(1)
    }

    pub fn rows(&self) -> impl Iterator<Item = &[Value]> + Clone {
        self.rows.chunks(self.members.len().max(1))
    }
}

impl Blocks {
    pub fn new(graph: &FactorGraph, constraints: &Constraints) -> Self {
        let n = graph.variables();
        let alone =
            |variable| Block { members: vec![variable], rows: constraints.values(variable).collect() };
        let mut this = Self {
            blocks: (0..n).map(alone).collect(),
            places: (0..n).map(|variable| (variable, 0)).collect(),
            has_zeros_left: false,
        };
        let of_tables = constraints.relations.iter().filter(|relation| relation.sum.is_none());
        let ties: Vec<Tie> = of_tables.filter_map(|relation| Tie::new(relation, constraints)).collect();
        for component in components(n, &ties) {
            let mut whole = Some(Block::default());
            for tie in &component {
                let fresh = tie
                    .scope
                    .iter()
                    .filter(|variable| whole.as_ref().is_some_and(|whole| !whole.members.contains(variable)));
                let parts: Vec<&Block> =
                    whole.iter().chain(fresh.map(|&variable| &this.blocks[variable])).collect();
                whole = whole.as_ref().and_then(|_| join(&parts, tie, MOST_ROWS_OF_COMPONENT));
            }
            match whole {
                Some(block) => this.install(block),
                None => this.merge_traps(&component),
            }
        }
        this
    }

    fn merge_traps(&mut self, ties: &[&Tie]) {
        self.has_zeros_left = true;
        for tie in ties.iter().filter(|tie| tie.falls_apart()) {
            let mut leaders: Vec<usize> = tie.scope.iter().map(|&variable| self.places[variable].0).collect();
            leaders.sort_unstable();
            leaders.dedup();
            let parts: Vec<&Block> = leaders.iter().map(|&leader| &self.blocks[leader]).collect();
            if let Some(block) = join(&parts, tie, MOST_ROWS_OF_TABLE) {
                self.install(block);
            }
        }
    }

    fn install(&mut self, block: Block) {
        let leader = block.members.iter().copied().min().expect("a block has members");
        for (place, &member) in block.members.iter().enumerate() {
            (self.blocks[member], self.places[member]) = (Block::default(), (leader, place));
        }
        self.blocks[leader] = block;
    }

    /// For each block of a scope that has several values, its leader and what each value adds to an index of
    /// the table. The other blocks' part of the index comes first.
    pub fn offsets(&self, scope: &[(usize, usize)]) -> (usize, Vec<(usize, Vec<usize>)>) {
        let (mut fixed, mut free) = (0, Vec::<(usize, Vec<usize>)>::new());
        for &(variable, stride) in scope {
            let (leader, place) = self.places[variable];
            let parts = self.blocks[leader].rows().map(|row| stride * usize::from(row[place]));
            match free.iter_mut().find(|(other, _)| *other == leader) {
                _ if self.blocks[leader].len() == 1 => fixed += parts.sum::<usize>(),
                Some((_, offsets)) => {
                    offsets.iter_mut().zip(parts).for_each(|(offset, part)| *offset += part)
                }
                None => free.push((leader, parts.collect())),
            }
        }
        (fixed, free)
    }

    pub fn into_coding(self, source: &FactorGraph, graph: Graph, constraints: Constraints) -> Coding {
        let is_plain = |(leader, block): &(usize, Block)| {
            block.members.len() == 1 && block.len() == source.domain(*leader) && block.len() > 1
        };
        let recoded = self
            .blocks
            .into_iter()
            .enumerate()
            .filter(|block| !is_plain(block) && !block.1.members.is_empty());
        Coding {
            blocks: recoded.map(|(leader, block)| (leader, block.members, block.rows)).collect(),
            domains: source.domains.clone(),
            has_zeros_left: self.has_zeros_left,
            graph,
            constraints,
            source: Some((source.clone(), source.extent())),
        }
    }
}

/// A relation among the variables that still have a choice.
struct Tie {
    scope: Vec<usize>,
    /// `None` if there are too many to examine.
    rows: Option<HashSet<Vec<Value>>>,
}

impl Tie {
    /// `None` if it rules nothing more out.
    fn new(relation: &Relation, constraints: &Constraints) -> Option<Self> {
        let count = |variable: usize| constraints.values(variable).count();
        let is_free: Vec<bool> = relation.scope.iter().map(|&variable| count(variable) > 1).collect();
        let rows = relation.rows.chunks(relation.scope.len());
        let rows = rows.filter(|row| {
            relation.scope.iter().zip(*row).all(|(&variable, &value)| constraints.allows(variable, value))
        });
        let (len, free) = (rows.clone().count(), |row: &[Value]| {
            row.iter().zip(&is_free).filter(|pair| *pair.1).map(|pair| *pair.0).collect()
        });
        (len < relation.scope.iter().map(|&variable| count(variable)).product()).then(|| Self {
            scope: relation.scope.iter().copied().filter(|&variable| count(variable) > 1).collect(),
            rows: (len <= MOST_EXAMINED_ROWS).then(|| rows.map(free).collect()),
        })
    }

    /// Whether changing one variable at a time cannot lead from every row to every other.
    fn falls_apart(&self) -> bool {
        let Some(rows) = &self.rows else { return false };
        let mut sets = Sets::new(rows.len());
        for open in 0..self.scope.len() {
            let mut first_like = HashMap::default();
            for (number, row) in rows.iter().enumerate() {
                sets.join(number, *first_like.entry((&row[..open], &row[open + 1..])).or_insert(number));
            }
        }
        (0..rows.len()).any(|number| sets.root(number) != 0)
    }
}

/// The rows of all `parts` together that `tie` allows, unless there are none or more than `most`.
fn join(parts: &[&Block], tie: &Tie, most: usize) -> Option<Block> {
    let parts: Vec<&Block> = parts.iter().copied().filter(|part| !part.members.is_empty()).collect();
    let (allowed, members) =
        (tie.rows.as_ref()?, Vec::from_iter(parts.iter().flat_map(|part| part.members.iter().copied())));
    let count = parts
        .iter()
        .try_fold(1usize, |count, part| count.checked_mul(part.len()))
        .filter(|&count| count <= 64 * most)?;
    let places: Vec<usize> = tie
        .scope
        .iter()
        .map(|variable| members.iter().position(|member| member == variable))
        .collect::<Option<_>>()?;
    let (mut rows, mut row, mut tied) = (Vec::new(), Vec::new(), Vec::new());
    for number in 0..count {
        let mut stride = count;
        row.clear();
        for part in &parts {
            stride /= part.len();
            row.extend_from_slice(part.rows().nth(number / stride % part.len())?);
        }
        tied.clear();
        tied.extend(places.iter().map(|&place| row[place]));
        if allowed.contains(&tied) {
            rows.extend_from_slice(&row);
        }
    }
    // A long chain of equal variables has few rows, but merging it again and again would take quadratic time.
    Some(Block { members, rows })
        .filter(|block| (1..=most).contains(&block.len()) && block.members.len() <= 4 * most)
}

/// The ties, grouped where they share variables.
fn components(n: usize, ties: &[Tie]) -> Vec<Vec<&Tie>> {
    let (mut sets, mut by_root) = (Sets::new(n), std::collections::BTreeMap::<usize, Vec<&Tie>>::new());
    ties.iter().for_each(|tie| tie.scope.iter().for_each(|&variable| sets.join(variable, tie.scope[0])));
    ties.iter().for_each(|tie| by_root.entry(sets.root(tie.scope[0])).or_default().push(tie));
    by_root.into_values().collect()
}
