//! What an annealing run has found.

use crate::model::{Observables, Value};
use crate::names::named;
use crate::run::Stats;
use crate::stats::{Draw, digest};

/// Why an annealing run ended. It displays as its name in JSON.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// The run made all of its sweeps.
    Finished,
    /// A chain reached the target energy.
    Target,
    /// The time limit passed.
    TimeLimit,
    /// The run's [`Control`](crate::Control) was cancelled.
    Cancelled,
    /// A state reached a bound that proves it the best, such as no broken clause.
    Optimal,
}

named!(Stop, "stop", {
    Finished => "finished",
    Target => "target",
    TimeLimit => "time",
    Cancelled => "interrupted",
    Optimal => "optimal",
});

/// What an annealing run found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Annealed {
    /// Why it ended.
    pub stop: Stop,
    /// The seed, whether it was given or drawn.
    pub seed: u64,
    /// The first and last beta of a round. They are NaN for a [search](crate::Moves::Search), which has no fixed betas.
    pub beta_range: (f64, f64),
    /// The rounds that were finished.
    pub rounds: u64,
    /// The whole sweeps of each chain, over all rounds.
    pub sweeps: u64,
    /// The course of the energy, if [`with_curve`](crate::Annealing::with_curve) asked for it.
    pub curve: Vec<Checked>,
    /// Whether elimination found the states, so that none has a lower energy.
    pub exact: bool,
    /// When and how often the lowest energy was reached. Only a polished run has that.
    pub discovery: Option<Discovery>,
    /// The lowest distinct states, if [`top`](crate::Annealing::top) asked for any.
    pub top: Vec<Ranked>,
    /// What it cost, with the pilot and the polishing.
    pub stats: Stats,
    /// Each chain's lowest state, and what was measured of that state afresh.
    pub(in crate::run) lowest: Vec<(Observables, Vec<Value>)>,
    /// The first chain whose lowest state is the best of all.
    pub(in crate::run) leader: usize,
}

/// When and how often a polished run reached its lowest energy.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Discovery {
    /// The round in which it first did, counted from 1.
    pub round: u64,
    /// The sweeps of each chain by then.
    pub sweep: u64,
    /// The time by then.
    pub seconds: f64,
    /// How often a chain came to it in a round, by annealing or by recombination.
    pub times: u64,
}

/// One of the lowest distinct states.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Ranked {
    /// A value for each variable.
    pub state: Vec<Value>,
    /// What was measured of it.
    pub observables: Observables,
    /// The chains that found it.
    pub count: usize,
}

/// The energies of the chains at one moment of an annealing run.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Checked {
    /// The sweeps done, over all rounds.
    pub sweep: u64,
    /// The beta of the last sweep.
    pub beta: f64,
    /// The mean over the chains.
    pub mean_energy: f64,
    /// The lowest among the chains.
    pub best_energy: f64,
}

impl Annealed {
    /// For each chain, the state of lowest energy among those in which it ended a round or the run, after any
    /// polishing.
    pub fn draws(&self) -> impl ExactSizeIterator<Item = Draw<'_>> {
        let draws = self.lowest.iter().enumerate();
        draws.map(|(chain, (observables, state))| Draw::new(chain, 0, *observables, state))
    }

    /// The draw of lowest energy, or in a search the least broken one. Among equals it is that of the first chain.
    pub fn best(&self) -> Draw<'_> {
        let (observables, state) = &self.lowest[self.leader];
        Draw::new(self.leader, 0, *observables, state)
    }

    /// A hash of the states of [`Annealed::draws`].
    pub fn digest(&self) -> u64 {
        digest(self.lowest.iter().map(|(_, state)| state.clone()))
    }
}

pub(super) fn is_lower(sign: f64, first: &Observables, second: &Observables) -> bool {
    first.energy.zip(second.energy).is_some_and(|(first, second)| sign * first < sign * second)
}
