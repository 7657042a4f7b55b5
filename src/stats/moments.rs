//! The quantities that physicists plot against temperature.

use super::Draw;
use super::batches::Batches;
use crate::error::Result;

/// Gathers the moments of the energy and the magnetisation at one temperature.
#[derive(Clone, Debug)]
pub struct Moments {
    beta: f64,
    variables: f64,
    /// The first energy. Moments about it keep their digits where the variance is far below the mean.
    origin: Option<f64>,
    has_spins: bool,
    /// The sums of E, E^2, |m|, m^2 and m^4.
    batches: Batches,
}

impl Moments {
    /// No draws yet of `chains` chains of a model that has `variables` and is at `beta`.
    pub fn new(variables: usize, beta: f64, chains: usize) -> Result<Self> {
        Ok(Self {
            beta,
            variables: variables as f64,
            origin: None,
            has_spins: false,
            batches: Batches::new(chains, 5)?,
        })
    }

    /// Adds a draw, unless it has no energy or breaks a hard constraint.
    pub fn add(&mut self, draw: &Draw) {
        let Some(energy) = draw.observables.energy.filter(|_| draw.observables.violations == 0) else {
            return;
        };
        let (energy, spin) = (energy - *self.origin.get_or_insert(energy), draw.observables.magnetization);
        let (size, sums) = (spin.map_or(0.0, f64::abs), self.batches.sums_for(draw.chain, draw.index));
        let terms = [energy, energy * energy, size, size * size, (size * size) * (size * size)];
        sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
        self.has_spins = spin.is_some();
    }

    /// Each quantity's name, value and jackknife error. The last three are only for spins.
    ///
    /// | name | value |
    /// |---|---|
    /// | `energy` | `<E> / n` |
    /// | `specific_heat` | `beta^2 (<E^2> - <E>^2) / n` |
    /// | `abs_magnetization` | `<abs m>` |
    /// | `susceptibility` | `beta n (<m^2> - <abs m>^2)` |
    /// | `binder` | `1 - <m^4> / (3 <m^2>^2)` |
    pub fn quantities(&self) -> Vec<(&'static str, f64, f64)> {
        let (beta, n, origin) = (self.beta, self.variables, self.origin.unwrap_or(f64::NAN));
        let quantity = |name, statistic: &dyn Fn(&[f64]) -> f64| {
            let (value, error) = self.batches.jackknife(statistic);
            (name, value, error)
        };
        let mut all = vec![
            quantity("energy", &|means| (origin + means[0]) / n),
            quantity("specific_heat", &|means| beta * beta * (means[1] - means[0] * means[0]) / n),
            quantity("abs_magnetization", &|means| means[2]),
            quantity("susceptibility", &|means| beta * n * (means[3] - means[2] * means[2])),
            quantity("binder", &|means| 1.0 - means[4] / (3.0 * means[3] * means[3])),
        ];
        all.truncate(if self.has_spins { all.len() } else { 2 });
        all
    }
}
