//! Measures many states of one model together. For spins that takes one pass over the edges for every 64 states.

use super::{Ising, Kind, Model, Observables, Tally, Value, tally_state, with_local};
use crate::error::Result;

/// Fewer states of spins are measured one by one.
const LEAST_TOGETHER: usize = 4;

impl Model {
    /// The tally of each of `states`, which are in the engines' values.
    pub(crate) fn tallies(&self, states: &[Vec<Value>]) -> Vec<Tally> {
        match self.spins_for(states) {
            Some(ising) => states.chunks(64).flat_map(|states| of_spins(ising, states)).collect(),
            None => {
                states.iter().map(|state| with_local!(self, local => tally_state(local, state))).collect()
            }
        }
    }

    /// What [`Model::observe`] gives for each of `states`.
    pub(crate) fn observe_all(&self, states: &[Vec<Value>]) -> Result<Vec<Observables>> {
        if self.is_coded() {
            return states.iter().map(|state| self.observe(state)).collect();
        }
        states.iter().try_for_each(|state| self.check_state(state))?;
        Ok(self
            .tallies(states)
            .into_iter()
            .zip(states)
            .map(|(tally, state)| self.observables_of(tally, state))
            .collect())
    }

    /// Like [`Model::observe_all`], for the few states that are a run's results, and so are worth their last digits.
    pub(crate) fn observe_results(&self, states: &[Vec<Value>]) -> Result<Vec<Observables>> {
        let observed = self.observe_all(states)?;
        if self.measures_states() {
            // Every energy of such a model is summed from its own terms already.
            return Ok(observed);
        }
        Ok(observed
            .into_iter()
            .zip(states)
            .map(|(observables, state)| self.summed_afresh(observables, state))
            .collect())
    }

    /// The model's spins, if measuring `states` together repays its tables.
    fn spins_for(&self, states: &[Vec<Value>]) -> Option<&Ising> {
        let Kind::Ising(ising) = &self.kind else { return None };
        (states.len() >= LEAST_TOGETHER && ising.graph.edge_count() >= 1 << 8).then_some(ising)
    }
}

/// The tallies of at most 64 states. Each state has one bit of a word, and each term is added once for every byte of that.
fn of_spins(ising: &Ising, states: &[Vec<Value>]) -> Vec<Tally> {
    let mut words = vec![0u64; ising.graph.vertex_count()];
    for (bit, state) in states.iter().enumerate() {
        words.iter_mut().zip(state).for_each(|(word, &value)| *word |= u64::from(value) << bit);
    }
    // For each byte, the sum of the terms by the set of its states in which they count against the energy.
    let mut sums = [[0i64; 256]; 8];
    let mut add = |term: i64, opposed: u64| {
        sums.iter_mut().zip(opposed.to_le_bytes()).for_each(|(sums, byte)| sums[usize::from(byte)] += term)
    };
    for (u, &word) in words.iter().enumerate() {
        add(ising.grid.fix(ising.field(u)), !word);
        for (v, weight) in ising.graph.neighbors(u).filter(|&(v, _)| v < u) {
            add(ising.sign as i64 * ising.grid.fix(weight), word ^ words[v]);
        }
    }
    let tally = |(bit, state): (usize, &Vec<Value>)| {
        let signed = |(byte, &sum): (usize, &i64)| if byte >> (bit % 8) & 1 == 1 { sum } else { -sum };
        let energy = 2 * sums[bit / 8].iter().enumerate().map(signed).sum::<i64>();
        Tally { energy, ones: state.iter().map(|&value| i64::from(value)).sum(), violations: 0 }
    };
    states.iter().enumerate().map(tally).collect()
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::graph::{Graph, gaussians};

    #[test]
    fn states_measure_the_same_together_as_one_by_one() {
        let (rng, plain) =
            (&mut rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1), Graph::torus(&[12, 13]).unwrap());
        let fields = Vec::from_iter(gaussians(1).take(156));
        let states =
            Vec::from_iter((0..70).map(|_| Vec::from_iter((0..156).map(|_| rng.random_range(0..2)))));
        for graph in [plain.with_gaussian_weights(1).unwrap(), plain] {
            let in_field = Ising::new(graph.clone(), 0.3).unwrap().with_fields(&fields).unwrap();
            for model in [in_field, Ising::max_cut(graph, 1.0).unwrap()].map(Model::from) {
                let one_by_one = Vec::from_iter(states.iter().map(|state| model.observe(state).unwrap()));
                assert_eq!(model.observe_all(&states).unwrap(), one_by_one);
            }
        }
    }
}
