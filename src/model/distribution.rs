//! What a model states about whole states: its energy, its temperature, its observables and its fingerprint.

use std::ops::Range;

use super::fingerprint::Fingerprint;
use super::{Kind, LocalModel, Observables, Tally};
use crate::error::Result;

/// Whether a model has an inverse temperature.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Temperature {
    /// The model has no energy, so it cannot be annealed, tempered or scanned.
    Absent,
    /// The weight of a state is `exp(-beta E)` for this beta.
    Beta(f64),
    /// The model has an energy, but other parameters describe it and imply this beta. Its draws leave the energy out,
    /// since that would only repeat the occupancy or the count of broken constraints.
    Implied(f64),
}

/// A state's energy as tempering weighs it. On a rung, its weight is `exp(-beta energy - penalty broken)`.
#[derive(Clone, Copy, Debug)]
pub struct SoftEnergy {
    /// The energy, without what the broken constraints cost.
    pub energy: f64,
    /// The number of broken constraints. It is infinite if no penalty can soften them.
    pub broken: f64,
}

impl SoftEnergy {
    /// For a state with this finite `energy` and the broken constraints of `tally`.
    pub fn new(energy: f64, tally: Tally) -> Self {
        Self { energy, broken: tally.broken() as f64 }
    }
}

/// A model as a whole. No method has a default, so a new model must answer each question itself.
pub trait Distribution: LocalModel {
    /// What the output calls the model.
    fn name(&self) -> &'static str;

    /// The inverse temperature, if there is one.
    fn temperature(&self) -> Temperature;

    /// The model with the weights `exp(-beta E)`, where `beta` is not negative. The temperature must not be absent.
    fn at_beta(&self, beta: f64) -> Result<Kind>;

    /// The energy that the tally of a whole state stands for.
    fn soft_energy(&self, tally: Tally) -> SoftEnergy;

    /// The observables that the tally of a whole state stands for.
    fn observables(&self, tally: Tally) -> Observables;

    /// Numbers whose sum is the most by which a change of `vertex` can move the energy, if it breaks no constraint.
    fn spreads(&self, vertex: usize) -> impl Iterator<Item = f64>;

    /// Adds all that sets the model apart, beside its graph, its domains and its beta.
    fn fingerprint(&self, print: &mut Fingerprint);

    /// A copy in which only the vertices `held` can be updated and tallied, for one process of several.
    fn part(&self, held: Range<usize>) -> Result<Self>;
}
