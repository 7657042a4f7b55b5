//! A model's temperature, and the forms of it that annealing and tempering run.

use super::{Distribution, Kind, Model, SoftEnergy, Tally, Temperature, with_local};
use crate::error::{Error, Result, require};

impl Model {
    /// The inverse temperature. A custom model without an energy has none, and nor have hardcore and colourings until
    /// [`Model::with_beta`] gives them one.
    pub fn beta(&self) -> Option<f64> {
        match self.temperature() {
            Temperature::Beta(beta) => Some(beta),
            Temperature::Implied(_) | Temperature::Absent => None,
        }
    }

    /// The model with the weights `exp(-beta E)`, where `beta` must not be negative. It is an error if it has no energy.
    pub fn with_beta(&self, beta: f64) -> Result<Self> {
        require!(beta >= 0.0, "beta is {beta}: it must be a number, 0 or more");
        self.beta_for("this")?;
        // Adding 0 turns -0 into 0. Kernels divide by beta, and would take minus infinity for the cold.
        Ok(Self { kind: with_local!(self, local => local.at_beta(beta + 0.0)?), view: self.view.clone() })
    }

    pub(crate) fn temperature(&self) -> Temperature {
        with_local!(self, local => local.temperature())
    }

    /// The beta, given or implied, or else an error which says that `purpose` needs an energy.
    pub(crate) fn beta_for(&self, purpose: &str) -> Result<f64> {
        match self.temperature() {
            Temperature::Beta(beta) | Temperature::Implied(beta) => Ok(beta),
            Temperature::Absent => Err(Error::Invalid(format!(
                "{purpose} needs a model with an energy: implement `CustomModel::energy`"
            ))),
        }
    }

    /// The model in a form whose draws report the energy. It is an error if it has none, which `purpose` needs.
    pub(crate) fn with_energy(&self, purpose: &str) -> Result<Self> {
        self.beta_for(purpose)?;
        if self.beta().is_some() { Ok(self.clone()) } else { self.with_beta(1.0) }
    }

    /// Another model with the same energy, if annealing does better to run that.
    pub(crate) fn stand_in(&self) -> Result<Option<Self>> {
        match &self.kind {
            Kind::Hardcore(hardcore) => hardcore.as_qubo().map(Some),
            Kind::Ising(_)
            | Kind::Potts(_)
            | Kind::Coloring(_)
            | Kind::Factors(_)
            | Kind::Pairwise(_)
            | Kind::Custom(_) => Ok(None),
        }
    }

    /// A model whose energy falls where this one's rises.
    pub(crate) fn negated(&self) -> Result<Self> {
        let (Kind::Ising(ising), None) = (&self.kind, self.coding()) else {
            return Err(Error::Invalid("only Ising, max-cut and QUBO models can be maximised".into()));
        };
        // Only evidence needs a view here. The energies that are reported are those of `self`.
        let view = self.view.clone().filter(|view| view.evidence.is_some());
        Ok(Self { kind: ising.negated().into(), view })
    }

    /// The energy that tempering weighs a state with this `tally` by.
    pub(crate) fn soft_energy(&self, tally: Tally) -> SoftEnergy {
        let soft = with_local!(self, local => local.soft_energy(tally));
        SoftEnergy {
            energy: self.view.as_ref().map_or(soft.energy, |view| soft.energy + view.offset),
            ..soft
        }
    }
}
