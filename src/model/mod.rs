//! The distributions that can be sampled, one to a file, and [`Model`], which is any of them.

mod as_tables;
mod cell;
mod coloring;
mod condition;
mod constrained;
mod custom;
mod distinct;
mod distribution;
mod energy;
mod evidence;
mod exchanging;
mod factors;
mod fingerprint;
mod hardcore;
mod ising;
mod local;
mod own_terms;
mod pairwise;
mod part;
mod potts;
mod quadratic;
mod tabled;
mod tally;
mod together;
mod view;
mod weighing;
mod weights;

use std::sync::Arc;

pub use cell::{Cell, Cells, Slot};
pub use coloring::Coloring;
pub use condition::Lipschitz;
pub use constrained::{Constrained, Judgement};
pub(crate) use constrained::{Penalty, Row, StoredRows, excess_over, merged, reach, reach_of_sum};
pub(crate) use custom::Custom;
pub use custom::{CustomModel, Possible};
pub(crate) use distinct::Distinct;
pub(crate) use distribution::{Distribution, SoftEnergy, Temperature};
use evidence::{Evidence, Observed};
pub(crate) use exchanging::Exchanging;
pub use factors::FactorGraph;
pub(crate) use factors::{Descendant, Extent, Factors, Reduced, StoredTables, Sum};
use fingerprint::Fingerprint;
pub use hardcore::Hardcore;
pub use ising::Ising;
pub(crate) use ising::{Fields, signed};
pub(crate) use local::times_beta;
pub use local::{Bounds, Flagged, Heat, Known, LocalModel, NeighborBounds, Pick};
pub(crate) use own_terms::compensated_sum;
use own_terms::{Given, OwnTerms, Span};
pub(crate) use pairwise::{Energies, StoredArrays};
pub use pairwise::{Pairwise, Shaped};
pub use potts::Potts;
pub use quadratic::Quadratic;
pub(crate) use quadratic::StoredTerms;
pub(crate) use tabled::Tabled;
pub use tally::{FixedPoint, Observables, Tally};
use view::View;
pub(crate) use view::{Coding, nearest_row};
pub(crate) use weights::Form;
pub(crate) use weights::no_weights;
pub use weights::{Pairing, Weights};

use crate::error::{Result, require};
use crate::graph::Graph;

/// The value of one variable, counted from 0.
pub type Value = u16;

/// The most values that a variable may have: what a 16-bit cell holds beside its flags.
pub(crate) const MAX_DOMAIN: usize = 1 << 14;

/// Any model. [`Ising`], [`Potts`], [`Hardcore`] and [`Coloring`] all convert into it, by value or by
/// reference. [`Quadratic::build`], [`Pairwise::build`], [`FactorGraph::build`] and [`Model::custom`] give the others. A clone shares
/// the storage.
#[derive(Clone, Debug)]
pub struct Model {
    /// What the engines run.
    pub(crate) kind: Kind,
    view: Option<Arc<View>>,
}

#[derive(Clone, Debug)]
pub(crate) enum Kind {
    Ising(Ising),
    Potts(Potts),
    Hardcore(Hardcore),
    Coloring(Coloring),
    Factors(Factors),
    Pairwise(Energies),
    Custom(Custom),
}

/// Evaluates `$body` with `$local` bound to the [`LocalModel`] inside a [`Model`].
macro_rules! with_local {
    (&mut $model:expr, $local:ident => $body:expr) => {
        $crate::model::with_local!(@kind &mut $model.kind, $local => $body)
    };
    ($model:expr, $local:ident => $body:expr) => {
        $crate::model::with_local!(@kind &$model.kind, $local => $body)
    };
    (@kind $kind:expr, $local:ident => $body:expr) => {
        match $kind {
            $crate::model::Kind::Ising($local) => $body,
            $crate::model::Kind::Potts($local) => $body,
            $crate::model::Kind::Hardcore($local) => $body,
            $crate::model::Kind::Coloring($local) => $body,
            $crate::model::Kind::Factors($local) => $body,
            $crate::model::Kind::Pairwise($local) => $body,
            $crate::model::Kind::Custom($local) => $body,
        }
    };
}
pub(crate) use with_local;

macro_rules! into_kind {
    ($($kind:ident($model:ty)),*) => {$(
        impl From<$model> for Kind {
            fn from(model: $model) -> Self {
                Self::$kind(model)
            }
        }
    )*};
}
into_kind!(
    Ising(Ising),
    Potts(Potts),
    Hardcore(Hardcore),
    Coloring(Coloring),
    Factors(Factors),
    Pairwise(Energies),
    Custom(Custom)
);

macro_rules! into_model {
    ($($kind:ident),*) => {$(
        impl From<$kind> for Model {
            fn from(model: $kind) -> Self {
                Self { kind: Kind::$kind(model), view: None }
            }
        }

        impl From<&$kind> for Model {
            fn from(model: &$kind) -> Self {
                model.clone().into()
            }
        }
    )*};
}
into_model!(Ising, Potts, Hardcore, Coloring);

impl From<&Model> for Model {
    fn from(model: &Model) -> Self {
        model.clone()
    }
}

impl Model {
    /// The graph of which variables depend on which.
    pub fn graph(&self) -> &Graph {
        self.coding().map_or(with_local!(self.whole(), local => local.graph()), |coding| &coding.graph)
    }

    /// The number of variables.
    pub fn variables(&self) -> usize {
        self.graph().vertex_count()
    }

    /// The number of values that `variable` can take.
    pub fn domain(&self, variable: usize) -> usize {
        self.coding()
            .map_or_else(
                || with_local!(self, local => local.domain(variable)),
                |coding| coding.domains[variable],
            )
            .into()
    }

    /// Whether [`Rule::Flip`](crate::Rule::Flip) applies: no variable has more than two values, and nor has any block
    /// of variables that a factor graph merges.
    pub fn is_binary(&self) -> bool {
        with_local!(self, local => (0..self.variables()).all(|variable| local.domain(variable) <= 2))
    }

    /// Whether the values 0 and 1 stand for the spins -1 and 1.
    pub fn has_spins(&self) -> bool {
        self.view.as_ref().map_or(matches!(self.kind, Kind::Ising(_)), |view| view.has_spins)
    }

    /// Measures a state. It is an error if the state does not fit the model.
    pub fn observe(&self, state: &[Value]) -> Result<Observables> {
        self.check_state(state)?;
        let mut encoded = state.to_vec();
        if self.encode(&mut encoded).is_some() {
            return Ok(Observables { energy: Some(f64::INFINITY), violations: 1, ..Observables::default() });
        }
        Ok(self.observables_of(with_local!(self, local => tally_state(local, &encoded)), state))
    }

    /// What the output calls the model.
    pub(crate) fn name(&self) -> &'static str {
        match &self.view {
            Some(view) if view.tables.is_some() => "factor_graph",
            _ if self.is_qubo() => "qubo",
            _ => with_local!(self.whole(), local => local.name()),
        }
    }

    fn is_qubo(&self) -> bool {
        matches!(self.kind, Kind::Ising(_)) && !self.has_spins() && self.coding().is_none()
    }

    /// Whether flipping every spin leaves the energy as it is.
    pub(crate) fn is_symmetric(&self) -> bool {
        self.has_spins()
            && self.evidence().is_none()
            && matches!(&self.kind, Kind::Ising(ising) if ising.has_no_field())
    }

    /// The logarithm of the number of states that a chain could be in.
    pub(crate) fn log_states(&self) -> f64 {
        let mut domains: Vec<usize> = (0..self.variables()).map(|variable| self.domain(variable)).collect();
        for (leader, members, rows) in self.coding().iter().flat_map(|coding| &coding.blocks) {
            members.iter().for_each(|&member| domains[member] = 1);
            domains[*leader] = rows.len() / members.len();
        }
        self.observed().for_each(|(variable, _)| domains[variable] = 1);
        domains.chunk_by(|a, b| a == b).map(|alike| alike.len() as f64 * libm::log(alike[0] as f64)).sum()
    }

    /// The model over the vertices and values that the engines see.
    pub(crate) fn inner(&self) -> Self {
        Self { kind: self.kind.clone(), view: None }
    }

    /// How a factor graph's variables map to the variables that the engines run.
    pub(crate) fn coding(&self) -> Option<&Coding> {
        self.view.as_ref()?.tables.as_ref()
    }

    /// Whether the engines' states may differ from the user's, as they do in a factor graph and under evidence.
    pub(crate) fn is_coded(&self) -> bool {
        self.coding().is_some() || self.evidence().is_some()
    }

    /// Turns the engines' states, one after another, into the user's.
    pub(crate) fn decode(&self, states: &mut [Value]) {
        if let Some(coding) = self.coding() {
            states.chunks_mut(self.variables()).for_each(|state| coding.decode(state));
        } else if let Some(Evidence { observed, .. }) = self.evidence() {
            for state in states.chunks_mut(self.variables()) {
                observed.impose(state);
            }
        }
    }

    /// Turns one of the user's states into the engines' nearest. Returns a variable whose value the evidence or the zeros
    /// rule out, if there is one.
    pub(crate) fn encode(&self, state: &mut [Value]) -> Option<usize> {
        match self.coding() {
            Some(coding) => coding.encode(state),
            None => self.evidence()?.observed.impose(state),
        }
    }

    /// A state of a Bayesian network, drawn from parents to children. It may break a constraint.
    pub(crate) fn forward_state(&self, rng: &mut impl rand::Rng) -> Option<Vec<Value>> {
        let Coding { source, constraints, .. } = self.coding()?;
        source.as_ref()?.0.forward_state(constraints, rng).map(|state| self.nearest(state))
    }

    /// The nearest state that the engines can hold.
    pub(crate) fn nearest(&self, mut state: Vec<Value>) -> Vec<Value> {
        self.encode(&mut state);
        self.decode(&mut state);
        state
    }

    pub(crate) fn check_state(&self, state: &[Value]) -> Result<()> {
        let n = self.variables();
        require!(state.len() == n, "the model has {n} variables, but the state has {} values", state.len());
        state
            .iter()
            .enumerate()
            .try_for_each(|(variable, &value)| check_value(variable, value.into(), self.domain(variable)))
    }

    /// What the tally of a whole state stands for.
    pub(crate) fn observables(&self, tally: Tally) -> Observables {
        let inner = with_local!(self, local => local.observables(tally));
        let occupancy = Some(tally.ones as f64 / self.variables() as f64);
        let Some(view) = &self.view else { return inner };
        let energy = inner.energy.map(|energy| energy + view.offset);
        Observables {
            energy,
            magnetization: inner.magnetization.filter(|_| view.has_spins),
            occupancy: occupancy.filter(|_| self.is_qubo()),
            cut: if let Kind::Ising(ising) = &self.whole().kind {
                energy.and_then(|energy| ising.cut(energy))
            } else {
                None
            },
            ..inner
        }
    }
}

/// Is handed the model that the engines run.
#[cfg(feature = "internals")]
pub trait Visitor {
    /// What it gives back.
    type Output;

    /// Takes the model.
    fn visit(self, model: impl LocalModel) -> Self::Output;

    /// Visits the inside of `model`.
    fn enter(self, model: &Model) -> Self::Output
    where
        Self: Sized,
    {
        with_local!(model, local => self.visit(local.clone()))
    }
}

/// The tally of every vertex.
pub(crate) fn tally_state(model: &impl LocalModel, state: &[Value]) -> Tally {
    model.complete((0..state.len()).map(|vertex| model.tally(vertex, state)).sum(), state)
}

/// Refuses a `variable` that a model of this many `variables` does not have.
pub(crate) fn check_variable(variable: usize, variables: usize) -> Result<()> {
    require!(variable < variables, "there is no variable {variable}: the model has {variables}");
    Ok(())
}

/// Refuses a `value` that a `variable` with this `domain` cannot take.
#[inline]
pub(crate) fn check_value(variable: usize, value: usize, domain: usize) -> Result<()> {
    require!(
        value < domain,
        "variable {variable} is given the value {value}, but its values are below {domain}"
    );
    Ok(())
}

fn check_beta(beta: f64) -> Result<()> {
    require!(!beta.is_nan(), "beta is NaN: it must be a number");
    Ok(())
}

fn check_colors(colors: usize) -> Result<Value> {
    require!((1..=MAX_DOMAIN).contains(&colors), "there must be 1 to {MAX_DOMAIN} colours, not {colors}");
    Ok(colors as Value)
}
