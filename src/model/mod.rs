//! The distributions that can be sampled, one to a file, and [`Model`], which is any of them.

mod cell;
mod coloring;
mod hardcore;
mod ising;
mod local;
mod potts;
mod tally;

pub use cell::Cell;
pub use coloring::Coloring;
pub use hardcore::Hardcore;
pub(crate) use ising::Fields;
pub use ising::Ising;
pub use local::{Bounds, Known, LocalModel, Outlook};
pub use potts::Potts;
pub use tally::{FixedPoint, Observables, Tally};

use crate::error::{Result, require};
use crate::graph::Graph;

/// The value of one variable, counted from 0.
pub type Value = u16;

/// The most values that a variable may have: what a 16-bit cell holds beside its flags.
const MAX_DOMAIN: usize = 1 << 14;

/// Any model. [`Ising`], [`Potts`], [`Hardcore`] and [`Coloring`] all convert into it, by value or by
/// reference. A clone shares the graph.
#[derive(Clone, Debug)]
pub struct Model(pub(crate) Kind);

#[derive(Clone, Debug)]
pub(crate) enum Kind {
    Ising(Ising),
    Potts(Potts),
    Hardcore(Hardcore),
    Coloring(Coloring),
}

/// Evaluates `$body` with `$local` bound to the [`LocalModel`] inside a [`Model`].
macro_rules! with_local {
    (&mut $model:expr, $local:ident => $body:expr) => {
        $crate::model::with_local!(@kind &mut $model.0, $local => $body)
    };
    ($model:expr, $local:ident => $body:expr) => {
        $crate::model::with_local!(@kind &$model.0, $local => $body)
    };
    (@kind $kind:expr, $local:ident => $body:expr) => {
        match $kind {
            $crate::model::Kind::Ising($local) => $body,
            $crate::model::Kind::Potts($local) => $body,
            $crate::model::Kind::Hardcore($local) => $body,
            $crate::model::Kind::Coloring($local) => $body,
        }
    };
}
pub(crate) use with_local;

macro_rules! into_model {
    ($($kind:ident),*) => {$(
        impl From<$kind> for Model {
            fn from(model: $kind) -> Self {
                Self(Kind::$kind(model))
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
        with_local!(self, local => local.graph())
    }

    /// The number of variables.
    pub fn variables(&self) -> usize {
        self.graph().vertex_count()
    }

    /// The number of values that `variable` can take.
    pub fn domain(&self, variable: usize) -> usize {
        with_local!(self, local => local.domain(variable).into())
    }

    /// Whether no variable has more than two values.
    pub fn is_binary(&self) -> bool {
        with_local!(self, local => (0..self.variables()).all(|variable| local.domain(variable) <= 2))
    }

    /// Whether the values 0 and 1 stand for the spins -1 and 1.
    pub fn has_spins(&self) -> bool {
        matches!(self.0, Kind::Ising(_))
    }

    /// Measures a state. It is an error if the state does not fit the model.
    pub fn observe(&self, state: &[Value]) -> Result<Observables> {
        self.check_state(state)?;
        Ok(self.observables(with_local!(self, local => tally_state(local, state))))
    }

    pub(crate) fn check_state(&self, state: &[Value]) -> Result<()> {
        let n = self.variables();
        require!(state.len() == n, "the model has {n} variables, but the state has {} values", state.len());
        for (variable, &value) in state.iter().enumerate() {
            let domain = self.domain(variable);
            require!(
                usize::from(value) < domain,
                "variable {variable} is given the value {value}, but its values are below {domain}"
            );
        }
        Ok(())
    }

    /// What the tally of a whole state stands for.
    pub(crate) fn observables(&self, tally: Tally) -> Observables {
        let common = Observables { violations: tally.violations as u64 / 2, ..Observables::default() };
        match &self.0 {
            Kind::Ising(ising) => ising.observables(tally),
            Kind::Potts(potts) => Observables { energy: Some(potts.grid.energy(tally)), ..common },
            Kind::Hardcore(_) => {
                Observables { occupancy: Some(tally.ones as f64 / self.variables() as f64), ..common }
            }
            Kind::Coloring(_) => common,
        }
    }
}

/// The tally of every vertex.
pub(crate) fn tally_state(model: &impl LocalModel, state: &[Value]) -> Tally {
    (0..state.len()).map(|vertex| model.tally(vertex, state)).sum()
}

fn check_beta(beta: f64) -> Result<()> {
    require!(!beta.is_nan(), "beta is NaN: it must be a number");
    Ok(())
}

fn check_colors(colors: usize) -> Result<Value> {
    require!((1..=MAX_DOMAIN).contains(&colors), "there must be 1 to {MAX_DOMAIN} colours, not {colors}");
    Ok(colors as Value)
}
