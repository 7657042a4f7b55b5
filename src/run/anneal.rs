//! What an annealing run is to do, and what it finds.

use std::time::Duration;

use super::{Cooling, Stats};
use crate::model::{Observables, Value};
use crate::names::named;
use crate::stats::{Draw, digest};

/// An energy may miss a target by this share of it, which is rounding.
const TOLERANCE: f64 = 1e-13;

/// What an annealing run is to do. [`SamplerBuilder::anneal`](crate::SamplerBuilder::anneal) runs it.
///
/// ```
/// use foresample::{Annealing, Graph, Ising, Sampler};
///
/// // The model's own beta plays no part.
/// let model = Ising::max_cut(Graph::complete(10)?, 1.0)?;
/// let found = Sampler::builder(&model).seed(1).chains(4).anneal(&Annealing::new().sweeps(200))?;
/// assert_eq!(found.best().observables.cut, Some(25.0));
/// # Ok::<(), foresample::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use = "it does nothing until it is passed to `anneal`"]
pub struct Annealing {
    pub(crate) sweeps: Option<u64>,
    pub(crate) cooling: Cooling,
    pub(crate) beta_range: Option<(f64, f64)>,
    pub(crate) target: Option<f64>,
    pub(crate) time_limit: Option<Duration>,
    pub(crate) has_curve: bool,
    pub(crate) is_maximum: bool,
}

/// Why an annealing run ended. It displays as its name in JSON.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// It made all of its sweeps.
    Finished,
    /// A chain reached the target energy.
    Target,
    /// The time limit passed.
    TimeLimit,
    /// Its [`Control`](crate::Control) was cancelled.
    Cancelled,
}

named!(Stop, "stop", { Finished => "finished", Target => "target", TimeLimit => "time", Cancelled => "interrupted" });

/// What an annealing run found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Annealed {
    /// Why it ended.
    pub stop: Stop,
    /// The seed, whether it was given or drawn.
    pub seed: u64,
    /// The first and last beta of a round.
    pub beta_range: (f64, f64),
    /// The rounds that were finished.
    pub rounds: u64,
    /// The whole sweeps of each chain, over all rounds.
    pub sweeps: u64,
    /// The course of the energy, if [`Annealing::with_curve`] asked for it.
    pub curve: Vec<Checked>,
    /// Whether elimination found the states, so that none has a lower energy.
    pub exact: bool,
    /// What it cost.
    pub stats: Stats,
    /// Each chain's lowest state, and what was measured of that state afresh.
    pub(super) lowest: Vec<(Observables, Vec<Value>)>,
    /// -1 where the energy is maximised, and otherwise 1.
    pub(super) sign: f64,
}

/// The energies of the chains at one moment of an annealing run.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Checked {
    /// The sweeps done, over all rounds.
    pub sweep: u64,
    /// The beta of the last of them.
    pub beta: f64,
    /// The mean over the chains.
    pub mean_energy: f64,
    /// The lowest among the chains.
    pub best_energy: f64,
}

impl Annealed {
    /// For each chain, the state of lowest energy among those in which it ended a round or the run.
    pub fn draws(&self) -> impl ExactSizeIterator<Item = Draw<'_>> {
        let draws = self.lowest.iter().enumerate();
        draws.map(|(chain, (observables, state))| Draw::new(chain, 0, *observables, state))
    }

    /// The first of those with the lowest energy.
    pub fn best(&self) -> Draw<'_> {
        let lower = |best: &Draw, next: &Draw| is_lower(self.sign, &next.observables, &best.observables);
        self.draws()
            .reduce(|best, next| if lower(&best, &next) { next } else { best })
            .expect("there is a chain")
    }

    /// A hash of the states of [`Annealed::draws`].
    pub fn digest(&self) -> u64 {
        digest(self.lowest.iter().map(|(_, state)| state.clone()))
    }
}

impl Annealing {
    /// One round of 1000 sweeps, cooled geometrically over a range that is taken from the model's weights.
    pub fn new() -> Self {
        Self::default()
    }

    /// The sweeps from hot to cold. The default for listed betas is one sweep for each.
    pub fn sweeps(self, sweeps: u64) -> Self {
        Self { sweeps: Some(sweeps), ..self }
    }

    /// How beta moves.
    pub fn cooling(self, cooling: Cooling) -> Self {
        Self { cooling, ..self }
    }

    /// The first and last beta of geometric or linear cooling.
    pub fn beta_range(self, hot: f64, cold: f64) -> Self {
        Self { beta_range: Some((hot, cold)), ..self }
    }

    /// Stops once a chain is at or below `energy`. That is checked at fixed sweeps, about 50 in a round, so the
    /// result does not depend on the threads.
    pub fn target_energy(self, energy: f64) -> Self {
        Self { target: Some(energy), ..self }
    }

    /// Stops after `limit`. Unless [`Annealing::sweeps`] is given, the time is filled with rounds, each twice as
    /// long as the one before.
    pub fn time_limit(self, limit: Duration) -> Self {
        Self { time_limit: Some(limit), ..self }
    }

    /// Looks for the highest energy of an Ising model or a QUBO. "Lowest" and "below" are then to be read the other
    /// way. Energies keep their sign.
    pub fn maximize(self) -> Self {
        Self { is_maximum: true, ..self }
    }

    /// Records the energies about 50 times in each round.
    pub fn with_curve(self) -> Self {
        Self { has_curve: true, ..self }
    }

    pub(super) fn repeats(&self) -> bool {
        self.time_limit.is_some() && self.sweeps.is_none()
    }

    /// Whether there is a target, and `energy` meets it.
    pub(super) fn is_reached_by(&self, energy: f64) -> bool {
        let sign = self.sign();
        self.target.is_some_and(|target| {
            sign * energy <= (sign * target).max(sign * target + TOLERANCE * target.abs())
        })
    }

    pub(super) fn sign(&self) -> f64 {
        if self.is_maximum { -1.0 } else { 1.0 }
    }
}

pub(super) fn is_lower(sign: f64, first: &Observables, second: &Observables) -> bool {
    first.energy.zip(second.energy).is_some_and(|(first, second)| sign * first < sign * second)
}
