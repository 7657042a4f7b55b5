//! How many variables have each value, which exchanges conserve, and the starting states that have given counts.

use std::fmt;

use rand::Rng;

use super::{ChainKey, Init, Pairs, Rule, ordered_starts, run_exchanges};
use crate::error::{Error, Result, require};
use crate::model::{Exchanging, Heat, Kind, Model, Value, tally_state, with_local};
use crate::random::shuffle;
use crate::watch::Watch;

/// While a start is mended, its energy counts for next to nothing, and a further broken constraint is all but ruled out.
const MENDING: Heat = Heat { beta: 1e-12, penalty: 40.0, field: 0.0 };
/// Mending is given up once it has made both this many sweeps and this many steps without progress.
const PATIENCE_IN_SWEEPS: usize = 64;
const PATIENCE_IN_STEPS: usize = 1 << 18;
/// Progress is a fall in the number of broken constraints by more than one part in this many.
const PROGRESS: u64 = 16;
/// A message lists at most this many counts.
const MOST_SHOWN: usize = 8;

/// The number of variables that have each value, in a model whose variables all have the same values.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Composition(Vec<usize>);

impl Composition {
    /// The counts of `state`, which must fit `model`.
    pub fn of(state: &[Value], model: &Model) -> Self {
        let mut counts = vec![0; model.domain(0)];
        state.iter().for_each(|&value| counts[usize::from(value)] += 1);
        Self(counts)
    }

    /// The counts that all chains of a run have. It is an error if the given states differ in them, or differ from `shares`.
    pub fn of_run(model: &Model, init: &Init, shares: Option<&[f64]>) -> Result<Self> {
        let shared = shares.map(|shares| Self::of_shares(shares, model)).transpose()?;
        let of_given = |state: &[Value]| model.check_state(state).map(|()| Self::of(state, model));
        let given = match init {
            Init::Random => return Ok(shared.unwrap_or_else(|| Self::usual(model))),
            Init::Zeros | Init::Ones => of_given(&vec![(*init == Init::Ones).into(); model.variables()])?,
            Init::States(states) => {
                let first = of_given(states.first().map_or(&[], Vec::as_slice))?;
                for (at, state) in states.iter().enumerate().skip(1) {
                    let counts = of_given(state)?;
                    require!(
                        counts == first,
                        "starting state {} has the counts {counts}, but the first has {first}: chains that conserve their \
                         counts must all have the same",
                        at + 1
                    );
                }
                first
            }
        };
        if let Some(shared) = shared {
            require!(
                shared == given,
                "the shares give the counts {shared}, but the starting state has {given}: give only one of the two"
            );
        }
        Ok(given)
    }

    /// The counts of a run that is given none. They are as even as possible, except in a hardcore model, which could seldom hold
    /// this many. That has half as many occupied vertices as a greedy independent set.
    fn usual(model: &Model) -> Self {
        let n = model.variables();
        let Kind::Hardcore(_) = model.kind else { return Self::apportioned(&vec![1.0; model.domain(0)], n) };
        let occupied = Self::of(&ordered_starts(model, false)[0], model).0[1].div_ceil(2);
        Self(vec![n - occupied, occupied])
    }

    fn of_shares(shares: &[f64], model: &Model) -> Result<Self> {
        let values = model.domain(0);
        require!(
            shares.len() == values,
            "the variables have {values} values, so there must be {values} shares, not {}",
            shares.len()
        );
        for share in shares {
            require!(
                *share >= 0.0 && share.is_finite(),
                "a share is {share}: it must be a finite number, 0 or more"
            );
        }
        let sum: f64 = shares.iter().sum();
        require!(sum > 0.0 && sum.is_finite(), "the shares add to {sum}: that must be finite and above 0");
        Ok(Self::apportioned(shares, model.variables()))
    }

    /// Divides `n` in proportion to `shares`. Each count is rounded down, and then those with the largest remainders are raised.
    fn apportioned(shares: &[f64], n: usize) -> Self {
        let sum: f64 = shares.iter().sum();
        let quotas = Vec::from_iter(shares.iter().map(|share| share / sum * n as f64));
        let mut counts = Vec::from_iter(quotas.iter().map(|&quota| quota as usize));
        let mut values = Vec::from_iter(0..shares.len());
        values.sort_by(|&a, &b| quotas[b].fract().total_cmp(&quotas[a].fract()));
        let left = n - counts.iter().sum::<usize>();
        values[..left].iter().for_each(|&value| counts[value] += 1);
        Self(counts)
    }

    /// Shares that give exactly these counts.
    pub fn shares(&self) -> Vec<f64> {
        self.0.iter().map(|&count| count as f64).collect()
    }

    /// Whether all variables have one value, so that no exchange changes anything.
    pub fn is_pure(&self) -> bool {
        self.0.iter().filter(|&&count| count > 0).count() == 1
    }

    /// The logarithm of the number of states that have these counts, which is their multinomial coefficient.
    pub fn log_states(&self) -> f64 {
        let log_factorial = |count: usize| libm::lgamma(count as f64 + 1.0);
        log_factorial(self.0.iter().sum()) - self.0.iter().copied().map(log_factorial).sum::<f64>()
    }

    /// The state whose values rise with the index. On a lattice it has a slab of each value.
    fn sorted(&self) -> Vec<Value> {
        self.0.iter().zip(0..).flat_map(|(&count, value)| std::iter::repeat_n(value, count)).collect()
    }

    /// The most orderly state that `model` plainly has with these counts. It may break a constraint.
    pub fn ordered_start(&self, model: &Model, rng: &mut impl Rng) -> Vec<Value> {
        let has_pattern = matches!(model.kind, Kind::Hardcore(_) | Kind::Coloring(_));
        match has_pattern.then(|| ordered_starts(model, false).pop()).flatten() {
            Some(pattern) => self.imposed_on(pattern, model, rng),
            None => self.sorted(),
        }
    }

    /// Gives `state` these counts by changing as few variables as possible, which are chosen at random.
    fn imposed_on(&self, mut state: Vec<Value>, model: &Model, rng: &mut impl Rng) -> Vec<Value> {
        let (mut variables, mut present) = (Vec::from_iter(0..state.len()), Self::of(&state, model).0);
        shuffle(&mut variables, rng);
        let lacking = self.0.iter().zip(&present).map(|(wanted, &present)| wanted.saturating_sub(present));
        let mut lacking = Self(lacking.collect()).sorted();
        for variable in variables {
            let value = usize::from(state[variable]);
            if present[value] > self.0[value] {
                present[value] -= 1;
                state[variable] = lacking.pop().expect("some value lacks what another has too much of");
            }
        }
        state
    }

    /// A random state with these counts that meets the hard constraints of `model`, for the chain that has `key`.
    pub fn random_start(&self, model: &Model, key: ChainKey, watch: &Watch) -> Result<Vec<Value>> {
        let (mut state, rng) = (self.sorted(), &mut key.start_rng());
        shuffle(&mut state, rng);
        let mend = |state: &mut [Value], rng: &mut dyn Rng| {
            let key = ChainKey::new(rng.next_u64(), 0);
            with_local!(model, local => mend(local, key, state, watch))
        };
        if matches!(model.kind, Kind::Ising(_) | Kind::Potts(_)) || mend(&mut state, rng)? {
            return Ok(state);
        }
        // A dense packing is hard to reach from a shuffle, but is often near the orderly state.
        state = self.ordered_start(model, rng);
        if mend(&mut state, rng)? {
            return Ok(state);
        }
        Err(Error::Infeasible(format!(
            "no state with the counts {self} was found that meets the hard constraints, and there may be none: give other \
             shares, or a starting state"
        )))
    }
}

/// Exchanges any two values until `state` breaks no constraint of `model`, or until that stalls. Tells whether it is mended.
fn mend(model: &impl Exchanging, key: ChainKey, state: &mut [Value], watch: &Watch) -> Result<bool> {
    let (n, mut softened) = (state.len(), model.clone());
    softened.set_heat(MENDING);
    let patience = PATIENCE_IN_SWEEPS.max(PATIENCE_IN_STEPS / n) as u64;
    let (mut sweep, mut last_progress, mut to_beat) = (0, 0, u64::MAX);
    loop {
        let broken = tally_state(model, state).broken();
        if broken < to_beat {
            (last_progress, to_beat) = (sweep, broken - broken / PROGRESS);
        }
        if broken == 0 || sweep >= last_progress + patience {
            return Ok(broken == 0);
        }
        watch.check()?;
        run_exchanges((&softened, Rule::Metropolis, &Pairs::Any), key.sweep(sweep), 0..n as u32, state);
        sweep += 1;
    }
}

impl fmt::Display for Composition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shown = Vec::from_iter(self.0.iter().take(MOST_SHOWN).map(usize::to_string));
        write!(f, "{}{}", shown.join(","), if self.0.len() > MOST_SHOWN { ",..." } else { "" })
    }
}
