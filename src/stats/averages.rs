//! The means of single variables and of pairs, which are the gradient of log Z with respect to a model's weights.

use fearless_simd::{Level, dispatch};

use crate::error::Result;
use crate::graph::{check_room, filled};
use crate::model::{Form, Pairing, Value};

/// States wait until so many values have come, or so many states, so that a pair is counted in many states at once.
const MOST_WAITING_VALUES: usize = 1 << 22;
const MOST_WAITING_STATES: usize = 1 << 10;
const BITS: usize = u64::BITS as usize;

/// What [`Sampler::moments`](crate::Sampler::moments) gives. Arrays are flat, with the last axis changing fastest.
///
/// | model | `means` | `pairs` |
/// |---|---|---|
/// | [`Quadratic`](crate::Quadratic) | the mean of each variable, as a spin or as 0 and 1 | the mean product for each term of two variables, in the order of [`Weights`](crate::Weights) |
/// | [`Ising`](crate::Ising), [`Hardcore`](crate::Hardcore) | likewise | the mean product for each of the graph's [edges](crate::Graph::edges) |
/// | [`Pairwise`](crate::Pairwise) | the frequency of each value of each variable | the frequency of each entry of `tables`. A shared table has the mean over the edges, and a dense tensor has every `[i][j]` |
/// | any other | likewise, with the largest domain for all | a table of frequencies for each of the graph's edges |
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Averages {
    /// The averages of single variables, laid out as the table above says.
    pub means: Vec<f64>,
    /// The averages of pairs of variables, laid out as the table above says.
    pub pairs: Vec<f64>,
}

/// Counts states. All counts are whole numbers, so they are exact and do not depend on the order.
pub(crate) struct Counter<'a> {
    pairing: &'a Pairing,
    counts: Averages,
    states: u64,
    /// The states that are not yet counted, one after another.
    waiting: Vec<Value>,
}

impl<'a> Counter<'a> {
    pub fn new(pairing: &'a Pairing) -> Result<Self> {
        let [means, pairs] = pairing.shapes().map(|shape| shape.into_iter().fold(1, usize::saturating_mul));
        check_room(means.saturating_add(pairs).saturating_mul(size_of::<f64>()).min(isize::MAX as usize))?;
        let counts = Averages { means: filled(0.0, means)?, pairs: filled(0.0, pairs)? };
        Ok(Self { pairing, counts, states: 0, waiting: Vec::new() })
    }

    pub fn add(&mut self, state: &[Value]) {
        self.waiting.extend_from_slice(state);
        self.states += 1;
        if self.waiting.len() >= MOST_WAITING_VALUES.min(MOST_WAITING_STATES * state.len()) {
            self.count_waiting();
        }
    }

    fn count_waiting(&mut self) {
        match self.pairing.values {
            _ if self.waiting.is_empty() => {}
            Some(values) => self.count_values(values),
            None => dispatch!(Level::new(), _ => self.count_ones()),
        }
        self.waiting.clear();
    }

    /// Counts the states in which a variable is 1, and those in which both of a pair are.
    #[inline(always)]
    fn count_ones(&mut self) {
        let (n, Averages { means, pairs }) = (self.pairing.variables, &mut self.counts);
        let mut words = vec![0u64; n];
        for states in self.waiting.chunks(BITS * n) {
            words.fill(0);
            for state in states.chunks(n) {
                words.iter_mut().zip(state).for_each(|(word, &value)| *word = *word << 1 | u64::from(value));
            }
            means.iter_mut().zip(&words).for_each(|(count, word)| *count += f64::from(word.count_ones()));
            for (count, &(u, v)) in pairs.iter_mut().zip(self.pairing.ends()) {
                *count += f64::from((words[u as usize] & words[v as usize]).count_ones());
            }
        }
    }

    /// Counts each of `q` values of each variable, and each entry of each pair's table.
    fn count_values(&mut self, q: usize) {
        let (Pairing { variables: n, form, .. }, Averages { means, pairs }) =
            (self.pairing, &mut self.counts);
        let mut columns = Vec::with_capacity(self.waiting.len());
        (0..*n).for_each(|variable| columns.extend(self.waiting[variable..].iter().step_by(*n)));
        let states = columns.len() / n;
        let column = |variable: usize| {
            columns[variable * states..][..states].iter().map(|&value: &Value| usize::from(value))
        };
        for (variable, counts) in means.chunks_mut(q).enumerate() {
            column(variable).for_each(|value| counts[value] += 1.0);
        }
        for (number, &(u, v)) in self.pairing.ends().iter().enumerate() {
            let (u, v) = (u as usize, v as usize);
            let table = match form {
                Form::Shared => 0,
                Form::Dense => u * n + v,
                Form::Listed | Form::Layers(_) => number,
            };
            let counts = &mut pairs[table * q * q..][..q * q];
            column(u).zip(column(v)).for_each(|(row, column)| counts[row * q + column] += 1.0);
        }
    }

    /// The averages over the states, of which there must be at least one.
    pub fn finish(mut self) -> Averages {
        self.count_waiting();
        let (pairing, states, Averages { means, pairs }) =
            (self.pairing, self.states as f64, &mut self.counts);
        let mut in_table = states;
        match (pairing.values, pairing.form) {
            (Some(q), Form::Dense) => complete_tensor(q, means, pairs),
            (Some(_), Form::Shared) => in_table *= pairing.ends().len().max(1) as f64,
            (None, _) if pairing.has_spins => {
                for (both, &(u, v)) in pairs.iter_mut().zip(pairing.ends()) {
                    *both = states - 2.0 * (means[u as usize] + means[v as usize] - 2.0 * *both);
                }
                means.iter_mut().for_each(|ones| *ones = 2.0 * *ones - states);
            }
            _ => {}
        }
        means.iter_mut().for_each(|count| *count /= states);
        pairs.iter_mut().for_each(|count| *count /= in_table);
        self.counts
    }
}

/// Fills in the tables `[i][j]` with `i >= j`, from those with `i < j` and the `singles`.
fn complete_tensor(q: usize, singles: &[f64], tensor: &mut [f64]) {
    let n = singles.len() / q;
    let table = |i: usize, j: usize| (i * n + j) * q * q;
    for i in 0..n {
        (0..q).for_each(|value| tensor[table(i, i) + value * q + value] = singles[i * q + value]);
        for j in 0..i {
            let (upper, lower) = tensor.split_at_mut(table(i, j));
            for (row, counts) in lower[..q * q].chunks_mut(q).enumerate() {
                let column = upper[table(j, i) + row..].iter().step_by(q);
                counts.iter_mut().zip(column).for_each(|(count, &mirrored)| *count = mirrored);
            }
        }
    }
}
