//! What is known of one temperature, and its average over samples of disorder.

use serde::{Deserialize, Serialize};

use super::{Order, mean, variance};

/// Checkpoints hold a variant by its number, so a new one goes last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Quantity {
    Energy,
    SpecificHeat,
    Size(Order),
    Susceptibility,
    Binder,
    Length,
    /// The second and fourth moments of the order parameter.
    Square,
    Fourth,
    /// How fast the Binder cumulant rises with what the scan varies.
    Slope,
    /// The structure factor, and what the root of its ratio is multiplied by to give a length.
    AtNoWave,
    AtLongestWave,
    Unit,
    /// The susceptibility, the length and the structure factor of the spins less their means.
    ConnectedSusceptibility,
    ConnectedLength,
    ConnectedAtNoWave,
    ConnectedAtLongestWave,
    Occupancy,
    Compressibility,
    LogZ,
    Entropy,
}

/// Each estimate is a value and its standard error.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Measured {
    quantities: Vec<(Quantity, (f64, f64))>,
    /// By distance.
    pub correlation: Vec<(f64, f64)>,
    /// The density of the overlap in equal bins from -1 to 1.
    pub distribution: Vec<(f64, f64)>,
    /// The name, value and error of a custom model's own observables. A scan of such a model is never saved.
    #[serde(skip)]
    pub own: Vec<(&'static str, f64, f64)>,
}

pub fn binder(square: f64, fourth: f64) -> f64 {
    1.0 - fourth / (3.0 * square * square)
}

/// It is negative where noise has put the longest wave above no wave.
pub fn correlation_length(unit: f64, at_no_wave: f64, at_longest: f64) -> f64 {
    let excess = at_no_wave / at_longest - 1.0;
    unit * libm::sqrt(excess.abs()).copysign(excess)
}

/// A length that is too short to tell is 0, and its error is the longest that the noise could hide.
fn shown(quantity: Quantity, (value, error): (f64, f64)) -> (f64, f64) {
    if matches!(quantity, Quantity::Length | Quantity::ConnectedLength) && value < 0.0 {
        (0.0, libm::sqrt(-2.0 * value * error))
    } else {
        (value, error)
    }
}

impl Measured {
    pub fn add(&mut self, quantity: Quantity, estimate: (f64, f64)) {
        self.quantities.push((quantity, estimate));
    }

    pub fn get(&self, wanted: Quantity) -> Option<(f64, f64)> {
        self.quantities.iter().find(|(quantity, _)| *quantity == wanted).map(|&(_, estimate)| estimate)
    }

    /// The name, value and error of each that is shown. A custom model's own observable replaces a quantity of its name.
    pub fn named(&self) -> Vec<(&'static str, f64, f64)> {
        let name = |quantity: Quantity| match quantity {
            Quantity::Energy => Some("energy"),
            Quantity::SpecificHeat => Some("specific_heat"),
            Quantity::Size(order) => Some(order.name()),
            Quantity::Susceptibility => Some("susceptibility"),
            Quantity::Binder => Some("binder"),
            Quantity::Length => Some("correlation_length"),
            Quantity::ConnectedSusceptibility => Some("connected_susceptibility"),
            Quantity::ConnectedLength => Some("connected_correlation_length"),
            Quantity::Occupancy => Some("occupancy"),
            Quantity::Compressibility => Some("compressibility"),
            Quantity::LogZ => Some("log_z"),
            Quantity::Entropy => Some("entropy"),
            _ => None,
        };
        self.quantities
            .iter()
            .map(|&(quantity, estimate)| (quantity, shown(quantity, estimate)))
            .filter_map(|(quantity, (value, error))| Some((name(quantity)?, value, error)))
            .filter(|(name, ..)| self.own.iter().all(|(own, ..)| own != name))
            .chain(self.own.iter().copied())
            .collect()
    }

    /// The mean of `samples`, of which there must be one. Its errors come from their spread, which holds their own too.
    /// The Binder cumulant and the length are those of the mean moments.
    pub fn average(samples: &[&Self]) -> Self {
        let [first, _, ..] = samples else { return samples[0].clone() };
        let count = samples.len() as f64;
        let of_all = |values: &[f64]| (mean(values), libm::sqrt(variance(values) / count));
        let column = |quantity| {
            samples.iter().map(|sample| Some(sample.get(quantity)?.0)).collect::<Option<Vec<f64>>>()
        };
        let of_means = |statistic: &dyn Fn(f64, f64) -> f64, [a, b]: [Quantity; 2]| {
            let (a, b) = (column(a)?, column(b)?);
            let (mean_a, mean_b) = (mean(&a), mean(&b));
            let without = |mean: f64, own: f64| (count * mean - own) / (count - 1.0);
            let left_out = Vec::from_iter(
                a.iter().zip(&b).map(|(&a, &b)| statistic(without(mean_a, a), without(mean_b, b))),
            );
            Some((statistic(mean_a, mean_b), (count - 1.0) * of_all(&left_out).1))
        };
        let unit = first.get(Quantity::Unit).map_or(f64::NAN, |unit| unit.0);
        let length = |at_no_wave, at_longest| correlation_length(unit, at_no_wave, at_longest);
        let estimate = |quantity| match quantity {
            Quantity::Binder => of_means(&binder, [Quantity::Square, Quantity::Fourth]),
            Quantity::Length => of_means(&length, [Quantity::AtNoWave, Quantity::AtLongestWave]),
            Quantity::ConnectedLength => {
                of_means(&length, [Quantity::ConnectedAtNoWave, Quantity::ConnectedAtLongestWave])
            }
            _ => column(quantity).map(|values| of_all(&values)),
        };
        let listed = |list: fn(&Self) -> &[(f64, f64)]| {
            let len = samples.iter().map(|sample| list(sample).len()).min().unwrap_or(0);
            (0..len)
                .map(|at| of_all(&Vec::from_iter(samples.iter().map(|sample| list(sample)[at].0))))
                .collect()
        };
        Self {
            quantities: first
                .quantities
                .iter()
                .filter_map(|&(quantity, _)| Some((quantity, estimate(quantity)?)))
                .collect(),
            correlation: listed(|sample| &sample.correlation),
            distribution: listed(|sample| &sample.distribution),
            own: first
                .own
                .iter()
                .enumerate()
                .map(|(at, &(name, ..))| {
                    let (value, error) = of_all(&Vec::from_iter(
                        samples.iter().filter_map(|sample| Some(sample.own.get(at)?.1)),
                    ));
                    (name, value, error)
                })
                .collect(),
        }
    }
}
