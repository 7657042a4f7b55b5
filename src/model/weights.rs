//! The numbers of a model apart from its structure: how they are replaced, and which pairs of variables they belong to.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::quadratic::{Frame, Pairs};
use super::{Kind, Model};
use crate::error::{Error, Result, require_memory};

/// New numbers for a model, for [`Sampler::set_weights`](crate::Sampler::set_weights). Arrays are flat, with the last axis
/// changing fastest, and hold `f64` or `f32`.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Weights<'a, T = f64> {
    /// For a model from a [`Quadratic`](crate::Quadratic). Its constant stays.
    Quadratic {
        /// The bias of each variable.
        linear: &'a [T],
        /// The bias of each term of two different variables, in the order in which those were added.
        quadratic: &'a [T],
    },
    /// For a model from [`Quadratic::rbm`](crate::Quadratic::rbm), which explains the arrays.
    Rbm {
        /// A row for each visible unit, with a number for each hidden one.
        weights: &'a [T],
        /// A number for each visible unit.
        visible_bias: &'a [T],
        /// A number for each hidden unit.
        hidden_bias: &'a [T],
    },
    /// For a model from a [`Pairwise`](crate::Pairwise), in the shapes that it was made with.
    Pairwise {
        /// The energies of each variable's values.
        unary: &'a [T],
        /// One table, one for each edge, or the dense tensor.
        tables: &'a [T],
    },
}

impl<T> Weights<'_, T> {
    /// The error for a model that is `made_of` something else.
    pub(crate) fn misfit(self, made_of: &str) -> Error {
        let given = match self {
            Self::Quadratic { .. } => "quadratic terms",
            Self::Rbm { .. } => "a restricted Boltzmann machine",
            Self::Pairwise { .. } => "pairwise arrays",
        };
        Error::Invalid(format!("the weights are those of {given}, but the model is made of {made_of}"))
    }
}

/// The error for a model that has no arrays of weights.
pub(crate) fn no_weights() -> Error {
    Error::Invalid(
        "only a model of quadratic terms or of pairwise arrays has weights to set: give any other to set_model".into(),
    )
}

/// How a model's array of pair terms is laid out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Form {
    /// An entry for each pair in turn.
    #[default]
    Listed,
    /// One entry for all pairs.
    Shared,
    /// An entry for every two variables, in either order.
    Dense,
    /// A row for each of this many visible units, with an entry for each hidden one.
    Layers(usize),
}

/// The pairs of variables that a model has weights for, and the shapes of its arrays.
#[derive(Clone, Debug)]
pub struct Pairing {
    pub(crate) variables: usize,
    /// The number of values, if an entry is a table. Otherwise it is one number, which multiplies two variables.
    pub(crate) values: Option<usize>,
    pub(crate) has_spins: bool,
    pub(crate) form: Form,
    pub(crate) pairs: Arc<Pairs>,
}

impl Pairing {
    /// Any pairs, in the order given.
    pub(crate) fn listing(pairs: impl Iterator<Item = (u32, u32)>) -> Result<Arc<Pairs>> {
        let mut listed = Pairs::default();
        require_memory!({ pairs }.all(|ends| listed.push(ends)), " for the pairs of variables");
        Ok(listed.into())
    }

    fn of_frame(Frame { variables, has_spins, pairs, .. }: &Frame) -> Self {
        let form = pairs.visible().map_or(Form::Listed, Form::Layers);
        Self { variables: *variables, values: None, has_spins: *has_spins, form, pairs: pairs.clone() }
    }

    /// The two variables of each pair.
    pub fn ends(&self) -> &[(u32, u32)] {
        self.pairs.ends()
    }

    /// The shapes of the arrays that hold the terms of one variable, and those of two.
    pub fn shapes(&self) -> [Vec<usize>; 2] {
        let (n, of_values) = (self.variables, self.values.as_slice());
        let of_pairs = match self.form {
            Form::Listed => vec![self.ends().len()],
            Form::Shared => vec![],
            Form::Dense => vec![n, n],
            Form::Layers(visible) => vec![visible, n - visible],
        };
        [[&[n], of_values].concat(), [&of_pairs, of_values, of_values].concat()]
    }
}

impl Model {
    fn frame(&self) -> Option<&Frame> {
        self.whole().view.as_ref()?.frame.as_ref()
    }

    /// Whether the model is a restricted Boltzmann machine.
    pub(crate) fn has_layers(&self) -> bool {
        self.frame().is_some_and(|frame| frame.pairs.visible().is_some())
    }

    /// The model with the same structure, beta and evidence, and other `weights`.
    pub(crate) fn with_weights<T: Copy + Into<f64>>(&self, weights: Weights<T>) -> Result<Self> {
        let whole = match (self.frame(), &self.whole().kind, self.beta()) {
            (Some(frame), _, Some(beta)) => frame.filled(weights)?.build(beta),
            (_, Kind::Pairwise(energies), Some(beta)) => {
                energies.arrays().with_weights(weights)?.0.build(beta)
            }
            _ => Err(no_weights()),
        };
        whole?.with_evidence_of(self)
    }

    /// The pairs of the model's own arrays, or else the edges of its graph.
    pub(crate) fn pairing(&self) -> Result<Pairing> {
        let variables = self.variables();
        let values = match (self.frame(), &self.whole().kind) {
            (Some(frame), _) => return Ok(Pairing::of_frame(frame)),
            (_, Kind::Pairwise(energies)) => return energies.arrays().pairing(),
            (_, Kind::Ising(_) | Kind::Hardcore(_)) if !self.has_tables() => None,
            _ => (0..variables).map(|variable| self.domain(variable)).max(),
        };
        let pairs = Pairing::listing(self.graph().edges().map(|(u, v, _)| (u as u32, v as u32)))?;
        Ok(Pairing { variables, values, has_spins: self.has_spins(), form: Form::Listed, pairs })
    }
}
