//! Energies that are summed from the terms that the user gave.
//!
//! The engines run a model in another form, such as a QUBO in spins. There a large penalty and a small cost are added into
//! one field, and the cost loses digits. A model whose terms differ much in size therefore keeps them, to measure states by.

use std::sync::Arc;

use super::{FactorGraph, Model, Observables, Quadratic, Tally, Value};

/// Beyond this [`Span::ratio`], rounding in the engines' form could hide that annealing has reached its target.
const RATIO_FOR_RESULTS: f64 = 64.0;
/// Beyond this ratio every draw is measured by the terms too, which takes a pass over them.
const RATIO_FOR_DRAWS: f64 = (1u64 << 20) as f64;
/// Beyond this ratio the chains themselves see fewer than three digits of the small terms.
const RATIO_FOR_WARNING: f64 = (1u64 << 43) as f64;
/// Integers whose magnitudes add to less than this are summed exactly in any form, even in quarters.
const MOST_EXACT: f64 = (1u64 << 50) as f64;
/// The engines' energy is taken to be off by at most this share of the sum of all magnitudes.
const ROUNDING: f64 = 1e-13;
/// The quartile of a list of terms is taken from about this many of them.
const SAMPLE: usize = 1024;

/// How much a model's terms differ in size.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    /// The lowest among the lower quartiles of each kind of term, without zeros. A few tiny terms do not move it.
    pub small: f64,
    pub largest: f64,
    sum: f64,
}

impl Span {
    /// The span of several `kinds` of terms, such as the linear and the quadratic ones. It is `None` if the terms are of
    /// like size, or are integers that no sum rounds.
    pub fn of(kinds: &[&[f64]]) -> Option<Self> {
        let quartile = |terms: &&[f64]| {
            let sample = terms.iter().step_by((terms.len() / SAMPLE) | 1).filter(|term| **term != 0.0);
            let mut sample = Vec::from_iter(sample.map(|term| term.abs()));
            let place = sample.len().checked_sub(1)? / 4;
            Some(*sample.select_nth_unstable_by(place, f64::total_cmp).1)
        };
        let small = kinds.iter().filter_map(quartile).reduce(f64::min)?;
        let magnitudes = || kinds.iter().flat_map(|terms| terms.iter()).map(|term| term.abs());
        magnitudes().find(|&term| term > RATIO_FOR_RESULTS * small)?;
        let span = Self { small, largest: magnitudes().fold(0.0, f64::max), sum: magnitudes().sum() };
        (span.sum >= MOST_EXACT || magnitudes().any(|term| term.fract() != 0.0)).then_some(span)
    }

    fn ratio(self) -> f64 {
        self.largest / self.small
    }

    /// Whether the engines' energies are too rough to report of any draw.
    pub fn is_wide(self) -> bool {
        self.ratio() > RATIO_FOR_DRAWS
    }

    /// Whether the chains are blind, or nearly so, to the small terms.
    pub fn is_too_wide(self) -> bool {
        self.ratio() > RATIO_FOR_WARNING
    }
}

/// The terms of a model as they were given.
#[derive(Debug)]
pub struct OwnTerms {
    pub span: Span,
    pub terms: Given,
}

#[derive(Debug)]
pub enum Given {
    Quadratic(Quadratic),
    Tables(FactorGraph),
}

impl OwnTerms {
    fn energy(&self, state: &[Value]) -> f64 {
        match &self.terms {
            Given::Quadratic(terms) => compensated_sum(terms.terms_at(state)),
            Given::Tables(tables) => compensated_sum(tables.terms_at(state)),
        }
    }
}

/// Neumaier's sum, which keeps the small terms where large ones cancel.
pub fn compensated_sum(terms: impl Iterator<Item = f64>) -> f64 {
    let (sum, lost) = terms.fold((0.0, 0.0), |(sum, lost): (f64, f64), term| {
        let (large, small) = if sum.abs() >= term.abs() { (sum, term) } else { (term, sum) };
        (sum + term, lost + (large - (sum + term) + small))
    });
    if sum.is_finite() { sum + lost } else { sum }
}

impl Model {
    fn own_terms(&self) -> Option<&Arc<OwnTerms>> {
        self.whole().view.as_ref()?.own_terms.as_ref()
    }

    /// How much the model's terms differ in size, if they do.
    pub(crate) fn span(&self) -> Option<Span> {
        match self.own_terms() {
            Some(own) => Some(own.span),
            None if self.whole().view.is_none() => Span::of(&[self.graph().weights()?]),
            None => None,
        }
    }

    /// Whether [`Model::observables_of`] reads the state, and not only its tally.
    pub(crate) fn measures_states(&self) -> bool {
        self.own_terms().is_some_and(|own| own.span.is_wide())
    }

    /// What is measured of a draw that has this `tally`. `state` is in the user's values.
    pub(crate) fn observables_of(&self, tally: Tally, state: &[Value]) -> Observables {
        let observables = self.observables(tally);
        if self.measures_states() { self.summed_afresh(observables, state) } else { observables }
    }

    /// The `observables` of `state`, with the energy from the model's own terms if it keeps them.
    pub(crate) fn summed_afresh(&self, observables: Observables, state: &[Value]) -> Observables {
        let own = self.own_terms().filter(|_| observables.violations == 0);
        Observables { energy: own.map(|own| own.energy(state)).or(observables.energy), ..observables }
    }

    /// The energy to compare with `target`, of a state whose tally gives the `rough` one. The `state` is asked for only if
    /// rounding could decide the comparison.
    pub(crate) fn energy_near(&self, target: f64, rough: f64, state: impl FnOnce() -> Vec<Value>) -> f64 {
        let own = self.own_terms().filter(|own| (rough - target).abs() <= ROUNDING * own.span.sum);
        own.map_or(rough, |own| own.energy(&state()))
    }
}
