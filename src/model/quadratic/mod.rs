//! QUBOs, and spin models with the signs that annealers use.

mod frame;
mod layers;

use std::sync::Arc;

pub use frame::{Frame, Pairs};
use serde::{Deserialize, Serialize};

use super::view::View;
use super::{Given, Ising, Kind, Model, OwnTerms, Span, Value, Weights, check_variable};
use crate::error::{Result, require, require_memory};
use crate::graph::{MAX_WEIGHT, WEIGHT_RULE, check_size, filled};

/// The terms of an energy `E = offset + sum a x + sum b x x'`, in variables of 0 and 1 or in spins of -1 and 1.
/// Terms that are added twice add up.
///
/// ```
/// use foresample::Quadratic;
///
/// let mut qubo = Quadratic::binary(2)?;
/// qubo.add_linear(0, -1.0)?.add_linear(1, -2.0)?.add_quadratic(0, 1, 5.0)?;
/// assert_eq!(qubo.build(1.0)?.observe(&[1, 1])?.energy, Some(2.0));
/// # Ok::<(), foresample::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Quadratic {
    frame: Frame,
    linear: Vec<f64>,
    /// One for each of the frame's pairs. The graph of a restricted Boltzmann machine shares them.
    biases: Arc<Vec<f64>>,
}

impl Quadratic {
    /// `variables` of 0 and 1, and no terms yet.
    pub fn binary(variables: usize) -> Result<Self> {
        check_size(variables as u128, 0)?;
        let frame = Frame { variables, has_spins: false, offset: 0.0, pairs: Arc::default() };
        Ok(Self { frame, linear: filled(0.0, variables)?, biases: Arc::default() })
    }

    /// `variables` of -1 and 1, and no terms yet.
    pub fn spin(variables: usize) -> Result<Self> {
        let mut terms = Self::binary(variables)?;
        terms.frame.has_spins = true;
        Ok(terms)
    }

    /// A restricted Boltzmann machine: visible units `v` and then hidden units `h`, all of 0 and 1, with the energy
    /// `E = -sum weights[i][j] v[i] h[j] - sum visible_bias[i] v[i] - sum hidden_bias[j] h[j]`. `weights` has a row for each
    /// visible unit.
    ///
    /// By default it is sampled by [`Rule::Gibbs`](crate::Rule::Gibbs) and [`Schedule::Sweep`](crate::Schedule::Sweep), which
    /// draw the visible layer and then the hidden one.
    pub fn rbm(weights: &[f64], visible_bias: &[f64], hidden_bias: &[f64]) -> Result<Self> {
        let (visible, hidden) = (visible_bias.len(), hidden_bias.len());
        require!(
            visible > 0 && hidden > 0,
            "visible_bias and hidden_bias must each have at least one number"
        );
        check_size((visible + hidden) as u128, visible as u128 * hidden as u128)?;
        let pairs = Pairs::of_layers(visible, hidden)?.into();
        let frame = Frame { variables: visible + hidden, has_spins: false, offset: 0.0, pairs };
        frame.filled(Weights::Rbm { weights, visible_bias, hidden_bias })
    }

    /// A model with these terms and other `weights`.
    pub(crate) fn with_weights<T: Copy + Into<f64>>(&self, weights: Weights<T>) -> Result<Self> {
        self.frame.filled(weights)
    }

    /// The number of variables.
    pub fn variables(&self) -> usize {
        self.linear.len()
    }

    pub(crate) fn has_spins(&self) -> bool {
        self.frame.has_spins
    }

    /// Adds a constant.
    pub fn add_offset(&mut self, offset: f64) -> Result<&mut Self> {
        self.frame.offset = checked(self.frame.offset + offset)?;
        Ok(self)
    }

    /// Adds `bias` times a variable.
    pub fn add_linear(&mut self, variable: usize, bias: f64) -> Result<&mut Self> {
        check_variable(variable, self.variables())?;
        self.linear[variable] = checked(self.linear[variable] + bias)?;
        Ok(self)
    }

    /// Adds `bias` times the product of two variables, which may be the same.
    pub fn add_quadratic(&mut self, u: usize, v: usize, bias: f64) -> Result<&mut Self> {
        check_variable(u.max(v), self.variables())?;
        if u == v {
            return if self.has_spins() { self.add_offset(bias) } else { self.add_linear(u, bias) };
        }
        let (bias, ends) = (checked(bias)?, (u.min(v) as u32, u.max(v) as u32));
        let biases = Arc::make_mut(&mut self.biases);
        require_memory!(
            biases.try_reserve(1).is_ok() && Arc::make_mut(&mut self.frame.pairs).push(ends),
            " for more than {} terms",
            biases.len()
        );
        biases.push(bias);
        Ok(self)
    }

    /// Multiplies the whole energy.
    pub(crate) fn scale(&mut self, factor: f64) -> Result<()> {
        let biases = self.linear.iter_mut().chain(Arc::make_mut(&mut self.biases));
        biases
            .chain([&mut self.frame.offset])
            .try_for_each(|bias| checked(*bias * factor).map(|scaled| *bias = scaled))
    }

    /// The model with probability proportional to `exp(-beta E)`. It runs as an [`Ising`] model.
    pub fn build(&self, beta: f64) -> Result<Model> {
        let (ising, offset) = self.to_ising(beta)?;
        // The layers of a restricted Boltzmann machine are built anew in each step of training, and have no penalties.
        let span =
            self.frame.pairs.visible().is_none().then(|| Span::of(&[&self.linear, &self.biases])).flatten();
        let own_terms = span.map(|span| Arc::new(OwnTerms { span, terms: Given::Quadratic(self.clone()) }));
        let view = View {
            offset,
            has_spins: self.has_spins(),
            frame: Some(self.frame.clone()),
            own_terms,
            ..View::default()
        };
        Ok(Model { kind: Kind::Ising(ising), view: Some(Arc::new(view)) })
    }

    /// What each term adds to the energy of `state`.
    pub(super) fn terms_at(&self, state: &[Value]) -> impl Iterator<Item = f64> {
        let numbers = [if self.has_spins() { -1.0 } else { 0.0 }, 1.0];
        let at = move |variable: usize| numbers[usize::from(state[variable])];
        let linear = self.linear.iter().enumerate().map(move |(variable, bias)| bias * at(variable));
        let pairs = self.frame.pairs.ends().iter().zip(self.biases.iter());
        linear
            .chain(pairs.map(move |(&(u, v), bias)| bias * at(u as usize) * at(v as usize)))
            .chain([self.frame.offset])
    }

    /// The Ising model, and what must be added to its energy.
    pub(super) fn to_ising(&self, beta: f64) -> Result<(Ising, f64)> {
        self.frame.ising(&self.linear, &self.biases, beta)
    }
}

/// [`Quadratic`] as a job stores it.
#[derive(Serialize, Deserialize)]
pub struct StoredTerms {
    has_spins: bool,
    offset: f64,
    linear: Vec<f64>,
    quadratic: Vec<(u32, u32, f64)>,
    /// The number of visible units, in a restricted Boltzmann machine.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    visible: Option<usize>,
}

impl StoredTerms {
    pub fn of(terms: &Quadratic) -> Self {
        let Quadratic { frame: Frame { has_spins, offset, pairs, .. }, linear, biases } = terms;
        let quadratic = pairs.ends().iter().zip(biases.iter()).map(|(&(u, v), &bias)| (u, v, bias)).collect();
        Self {
            has_spins: *has_spins,
            offset: *offset,
            linear: linear.clone(),
            quadratic,
            visible: pairs.visible(),
        }
    }

    /// Checks every term, since anyone may have written them.
    pub fn load(self) -> Result<Quadratic> {
        let n = self.linear.len();
        let mut terms = if self.has_spins { Quadratic::spin(n) } else { Quadratic::binary(n) }?;
        terms.add_offset(self.offset)?;
        for (variable, bias) in self.linear.into_iter().enumerate() {
            terms.add_linear(variable, bias)?;
        }
        for (u, v, bias) in self.quadratic {
            terms.add_quadratic(u as usize, v as usize, bias)?;
        }
        if let Some(visible) = self.visible {
            let has_room = !self.has_spins
                && (1..n).contains(&visible)
                && visible.checked_mul(n - visible) == Some(terms.biases.len());
            let layers = has_room.then(|| Pairs::of_layers(visible, n - visible)).transpose()?;
            let layers = layers.filter(|layers| layers.ends() == terms.frame.pairs.ends());
            require!(layers.is_some(), "the stored terms are not those of two layers");
            terms.frame.pairs = layers.unwrap_or_default().into();
        }
        Ok(terms)
    }
}

fn checked(bias: f64) -> Result<f64> {
    require!(bias.abs() <= MAX_WEIGHT, "a term is {bias:e}: {WEIGHT_RULE}");
    Ok(bias)
}
