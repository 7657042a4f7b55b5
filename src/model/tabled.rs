//! Models that are given by tables: factor graphs and pairwise models. Kernels copy their rows, and elimination sums them.

use std::hash::Hash;

use super::{Coding, Extent, Kind, LocalModel, Model, Reduced, Value};
use crate::error::{Error, Result};

/// This many entries of tables stay in the second-level cache.
pub(super) const CACHED_ENTRIES: usize = 1 << 15;

/// A model whose energy at a vertex is a sum of *terms*. Each term is a table with a row for each state of some neighbours.
/// A value's score is minus that sum.
pub trait Tabled: LocalModel {
    /// A table as one of its vertices sees it.
    type Term: Copy;
    /// What two terms have in common only if their rows are the same.
    type Likeness: Hash + Eq;

    /// The terms of `vertex`.
    fn terms(&self, vertex: usize) -> impl Iterator<Item = Self::Term>;

    /// The neighbours whose values choose the row of `term`.
    fn others(&self, term: Self::Term) -> impl Iterator<Item = u32>;

    /// The likeness of a term that has such neighbours.
    fn likeness(&self, term: Self::Term) -> Self::Likeness;

    /// Writes the energy of each value of the term's own vertex, given the `values` of its other vertices. A value that is
    /// ruled out has an infinite one.
    fn row(&self, term: Self::Term, values: &[Value], energies: &mut [f64]);

    /// The number of entries that the model stores.
    fn stored_entries(&self) -> usize;

    /// Whether any entry rules a value out.
    fn has_constraints(&self) -> bool;
}

impl Model {
    /// How large the model's tables are, if it is given by tables. A table counts once for each factor that has it.
    pub(crate) fn extent(&self) -> Option<Extent> {
        if let Kind::Pairwise(energies) = &self.kind {
            return Some(energies.extent());
        }
        self.coding()?.source.as_ref().filter(|_| !self.has_sums()).map(|&(_, extent)| extent)
    }

    /// Whether the model has constraints that are too long for tables, and so cannot be eliminated.
    pub(crate) fn has_sums(&self) -> bool {
        self.factor_graph().is_some_and(super::FactorGraph::has_sums)
    }

    /// The model's tables at its beta, as elimination reads them.
    pub(crate) fn reduced(&self) -> Result<Reduced> {
        match (&self.kind, self.coding(), self.beta()) {
            (Kind::Pairwise(energies), ..) => energies.reduced(self.observed()),
            (_, Some(Coding { source: Some((source, _)), constraints, .. }), Some(beta)) => {
                Reduced::new(source, constraints, beta)
            }
            _ => Err(Error::Invalid("the model is not a factor graph".into())),
        }
    }

    /// Whether the model is a factor graph or a pairwise model.
    pub(crate) fn has_tables(&self) -> bool {
        self.coding().is_some() || self.is_pairwise()
    }

    /// The tables of a factor graph, as they were given.
    pub(crate) fn factor_graph(&self) -> Option<&super::FactorGraph> {
        Some(&self.coding()?.source.as_ref()?.0)
    }

    pub(crate) fn is_pairwise(&self) -> bool {
        matches!(self.kind, Kind::Pairwise(_))
    }

    /// Whether a plan of blocks is worth making unasked. For a pairwise model it is only if all of it may fit.
    pub(crate) fn favours_blocks(&self) -> bool {
        if let Kind::Pairwise(energies) = &self.kind {
            energies.may_be_narrow()
        } else {
            self.coding().is_some()
        }
    }

    /// Whether the tables' constraints tie variables together, so that single changes may not reach every state.
    pub(crate) fn has_ties(&self) -> bool {
        if let Kind::Pairwise(energies) = &self.kind {
            return energies.has_ties();
        }
        self.coding().is_some_and(|coding| coding.has_zeros_left)
    }

    /// Whether [`Model::broken_constraints`] can find any.
    pub(crate) fn may_forbid(&self) -> bool {
        match &self.kind {
            Kind::Ising(_) | Kind::Factors(_) => self.coding().is_some(),
            Kind::Pairwise(energies) => energies.has_constraints(),
            Kind::Hardcore(_) | Kind::Coloring(_) => true,
            Kind::Potts(_) | Kind::Custom(_) => false,
        }
    }

    /// The variables of each hard constraint that `state` breaks. A custom model does not name its constraints.
    pub(crate) fn broken_constraints(&self, state: &[Value]) -> Vec<Vec<usize>> {
        let edges = |is_broken: fn(Value, Value) -> bool| {
            self.graph()
                .edges()
                .filter(|&(u, v, _)| is_broken(state[u], state[v]))
                .map(|(u, v, _)| vec![u, v])
                .collect()
        };
        match &self.whole().kind {
            Kind::Ising(_) | Kind::Factors(_) => {
                self.factor_graph().map_or(Vec::new(), |tables| tables.zeros_at(state))
            }
            Kind::Pairwise(energies) => energies.forbidden_at(state),
            Kind::Hardcore(_) => edges(|a, b| a + b == 2),
            Kind::Coloring(_) => edges(|a, b| a == b),
            Kind::Potts(_) | Kind::Custom(_) => Vec::new(),
        }
    }
}
