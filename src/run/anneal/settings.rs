//! What an annealing run is to do.

use std::time::Duration;

use super::Cooling;
use crate::chain::{Height, Ramp};
use crate::model::{Model, Tally, Value};

/// An energy may miss a target by this share of it, which is rounding.
const TOLERANCE: f64 = 1e-13;
const DEFAULT_SWEEPS: u64 = 1000;
/// The sweeps of the first of repeated rounds. Each later round has twice the sweeps of the one before.
const FIRST_ROUND: u64 = 100;
/// A polished round grows to at most `STEADY_BASE + done / STEADY_DIVISOR` sweeps, where `done` counts all sweeps so far.
const STEADY_BASE: u64 = 2000;
const STEADY_DIVISOR: u64 = 10;
/// One in this many repeated rounds of a polished run cools through the whole ramp.
const WHOLE_EVERY: u64 = 8;
/// The other rounds only warm the polished states, and cool them through these parts of the ramp in turn. Most of a state
/// then survives, so it differs from its parent in many small regions, which recombination can choose among.
const WARM_ROUNDS: [(f64, f64); 2] = [(0.33, 0.65), (0.42, 0.8)];
/// The most passes of recombination among the chains after a round.
const PASSES: u32 = 12;
/// A repeated round has fewer passes, since the chains must stay diverse for the next.
const PASSES_WHEN_REPEATED: u32 = 2;

/// What an annealing run is to do. [`SamplerBuilder::anneal`](crate::SamplerBuilder::anneal) runs it.
///
/// ```
/// use foresample::{Annealing, Graph, Ising, Sampler};
///
/// // The model's own beta plays no part.
/// let model = Ising::max_cut(Graph::complete(10)?, 1.0)?;
/// let found = Sampler::builder(&model).seed(1).chains(4).anneal(&Annealing::new().sweeps(200).polish())?;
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
    pub(crate) rounds: Option<u64>,
    pub(crate) is_polished: bool,
    pub(crate) top: usize,
}

impl Annealing {
    /// One round of 1000 sweeps, cooled geometrically over a range that a short pilot finds, and not polished.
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

    /// Stops after `limit`. Unless [`Annealing::sweeps`] is given, the time is filled with rounds of growing
    /// length. A polished run then gives what its whole rounds found, so that [`Annealing::rounds`] repeats it.
    pub fn time_limit(self, limit: Duration) -> Self {
        Self { time_limit: Some(limit), ..self }
    }

    /// Makes this many rounds: those that would fill a time limit, or each of [`Annealing::sweeps`].
    pub fn rounds(self, rounds: u64) -> Self {
        Self { rounds: Some(rounds), ..self }
    }

    /// After each round, takes every chain down to a local minimum and recombines their states by regions, as a
    /// [`Job`](crate::job::Job) does by default. No result is then higher than its chain's start, and each depends on the other
    /// chains. Give it 64 of them, or any multiple of 32.
    pub fn polish(self) -> Self {
        Self { is_polished: true, ..self }
    }

    /// Keeps so many of the lowest distinct states that the chains find. A cut and its mirror image count as one.
    pub fn top(self, count: usize) -> Self {
        Self { top: count, ..self }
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

    /// Whether rounds follow one another, to fill a time or a count.
    pub(crate) fn repeats(&self) -> bool {
        self.rounds.is_some() || self.time_limit.is_some() && self.sweeps.is_none()
    }

    /// The sweeps of the first round.
    pub(crate) fn first_round(&self) -> u64 {
        self.sweeps.unwrap_or(match &self.cooling {
            Cooling::Listed(betas) => betas.len() as u64,
            _ if self.repeats() => FIRST_ROUND,
            _ => DEFAULT_SWEEPS,
        })
    }

    /// Whether a repeated round follows the rounds that are `done`.
    fn is_repeated(&self, done: u64) -> bool {
        done > 0 && self.repeats() && self.rounds.is_none_or(|rounds| done < rounds)
    }

    /// The sweeps of the round after those that are `done`, if there is one. The last round had `last` sweeps, and all
    /// together had `all`.
    pub(super) fn next_round(&self, done: u64, (last, all): (u64, u64)) -> Option<u64> {
        let most = if self.is_polished { last.max(STEADY_BASE + all / STEADY_DIVISOR) } else { u64::MAX };
        self.is_repeated(done).then(|| self.sweeps.unwrap_or((2 * last).clamp(1, most)))
    }

    /// The part of `ramp` for the round after those that are `done`, or `None` if that round has the whole ramp.
    pub(super) fn warming(&self, ramp: &Ramp, done: u64) -> Option<Ramp> {
        let turn = (done % WHOLE_EVERY).checked_sub(1)? as usize;
        (self.is_polished && self.is_repeated(done)).then(|| ramp.part(WARM_ROUNDS[turn % WARM_ROUNDS.len()]))
    }

    /// The most passes of recombination in the round after those that are `done`.
    pub(super) fn passes(&self, done: u64) -> u32 {
        if self.is_repeated(done) { PASSES_WHEN_REPEATED } else { PASSES }
    }

    /// Whether there is a target, and `energy` meets it.
    pub(super) fn is_reached_by(&self, energy: f64) -> bool {
        let sign = self.sign();
        self.target.is_some_and(|target| {
            sign * energy <= (sign * target).max(sign * target + TOLERANCE * target.abs())
        })
    }

    /// Whether there is a target, and a state of `model` at this `height` meets it. `inner_state` gives that state in the
    /// engines' values.
    pub(super) fn is_reached_at(
        &self,
        model: &Model,
        height: Height,
        inner_state: impl FnOnce() -> Vec<Value>,
    ) -> bool {
        let state = || {
            let mut state = inner_state();
            model.decode(&mut state);
            state
        };
        self.target.is_some_and(|target| {
            self.is_reached_by(model.energy_near(target, self.energy(model, height), state))
        })
    }

    /// The energy that the user sees of a state of `model` that the chains see at this height.
    pub(super) fn energy(&self, model: &Model, Height { violations, energy }: Height) -> f64 {
        let tally = Tally { energy: self.sign() as i64 * energy, ones: 0, violations };
        model.observables(tally).energy.unwrap_or(f64::NAN)
    }

    pub(super) fn sign(&self) -> f64 {
        if self.is_maximum { -1.0 } else { 1.0 }
    }
}
