//! QUBOs, and spin models with the signs that annealers use.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::view::View;
use super::{Ising, Kind, Model};
use crate::error::{Result, require, require_memory};
use crate::graph::{Graph, MAX_WEIGHT, WEIGHT_RULE, check_size, filled};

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
    has_spins: bool,
    offset: f64,
    linear: Vec<f64>,
    /// The lower variable first.
    quadratic: Vec<(u32, u32, f64)>,
}

impl Quadratic {
    /// `variables` of 0 and 1, and no terms yet.
    pub fn binary(variables: usize) -> Result<Self> {
        check_size(variables as u128, 0)?;
        Ok(Self { has_spins: false, offset: 0.0, linear: filled(0.0, variables)?, quadratic: Vec::new() })
    }

    /// `variables` of -1 and 1, and no terms yet.
    pub fn spin(variables: usize) -> Result<Self> {
        Ok(Self { has_spins: true, ..Self::binary(variables)? })
    }

    /// The number of variables.
    pub fn variables(&self) -> usize {
        self.linear.len()
    }

    pub(crate) fn has_spins(&self) -> bool {
        self.has_spins
    }

    /// Adds a constant.
    pub fn add_offset(&mut self, offset: f64) -> Result<&mut Self> {
        self.offset = checked(self.offset + offset)?;
        Ok(self)
    }

    /// Adds `bias` times a variable.
    pub fn add_linear(&mut self, variable: usize, bias: f64) -> Result<&mut Self> {
        self.check_variable(variable)?;
        self.linear[variable] = checked(self.linear[variable] + bias)?;
        Ok(self)
    }

    /// Adds `bias` times the product of two variables, which may be the same.
    pub fn add_quadratic(&mut self, u: usize, v: usize, bias: f64) -> Result<&mut Self> {
        self.check_variable(u.max(v))?;
        if u == v {
            return if self.has_spins { self.add_offset(bias) } else { self.add_linear(u, bias) };
        }
        require_memory!(
            self.quadratic.try_reserve(1).is_ok(),
            " for more than {} terms",
            self.quadratic.len()
        );
        self.quadratic.push((u.min(v) as u32, u.max(v) as u32, checked(bias)?));
        Ok(self)
    }

    /// Multiplies the whole energy.
    pub(crate) fn scale(&mut self, factor: f64) -> Result<()> {
        let biases = self.linear.iter_mut().chain(self.quadratic.iter_mut().map(|term| &mut term.2));
        biases
            .chain([&mut self.offset])
            .try_for_each(|bias| checked(*bias * factor).map(|scaled| *bias = scaled))
    }

    /// The model with probability proportional to `exp(-beta E)`. It runs as an [`Ising`] model.
    pub fn build(&self, beta: f64) -> Result<Model> {
        let (ising, offset) = self.to_ising(beta)?;
        let view = View { offset, has_spins: self.has_spins, ..View::default() };
        Ok(Model { kind: Kind::Ising(ising), view: Some(Arc::new(view)) })
    }

    /// The Ising model, and what must be added to its energy.
    pub(super) fn to_ising(&self, beta: f64) -> Result<(Ising, f64)> {
        let mut terms = self.quadratic.clone();
        terms.sort_by_key(|&(u, v, _)| (u, v));
        // A variable of 0 and 1 is (s + 1) / 2.
        let (scale, shift) = if self.has_spins { (1.0, 0.0) } else { (0.5, 0.5) };
        let mut fields: Vec<f64> = self.linear.iter().map(|bias| -scale * bias).collect();
        let mut offset = self.offset + shift * self.linear.iter().sum::<f64>();
        let edges = terms.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)).map(|same| {
            let (u, v, bias) =
                (same[0].0 as usize, same[0].1 as usize, same.iter().map(|term| term.2).sum::<f64>());
            fields[u] -= scale * shift * bias;
            fields[v] -= scale * shift * bias;
            offset += shift * shift * bias;
            (u, v, -scale * scale * bias)
        });
        let graph = Graph::from_weighted_edges(self.variables(), edges)?;
        Ok((Ising::new(graph, beta)?.with_fields(&fields)?, offset))
    }

    fn check_variable(&self, variable: usize) -> Result<()> {
        require!(
            variable < self.variables(),
            "there is no variable {variable}: the model has {}",
            self.variables()
        );
        Ok(())
    }
}

/// [`Quadratic`] as a job stores it.
#[derive(Serialize, Deserialize)]
pub struct StoredTerms {
    has_spins: bool,
    offset: f64,
    linear: Vec<f64>,
    quadratic: Vec<(u32, u32, f64)>,
}

impl StoredTerms {
    pub fn of(terms: &Quadratic) -> Self {
        let Quadratic { has_spins, offset, linear, quadratic } = terms.clone();
        Self { has_spins, offset, linear, quadratic }
    }

    /// Checks every term, since anyone may have written them.
    pub fn load(self) -> Result<Quadratic> {
        let mut terms = Quadratic { has_spins: self.has_spins, ..Quadratic::binary(self.linear.len())? };
        terms.add_offset(self.offset)?;
        for (variable, bias) in self.linear.into_iter().enumerate() {
            terms.add_linear(variable, bias)?;
        }
        for (u, v, bias) in self.quadratic {
            terms.add_quadratic(u as usize, v as usize, bias)?;
        }
        Ok(terms)
    }
}

fn checked(bias: f64) -> Result<f64> {
    require!(bias.abs() <= MAX_WEIGHT, "a term is {bias:e}: {WEIGHT_RULE}");
    Ok(bias)
}
