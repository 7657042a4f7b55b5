//! The quantities that physicists plot against temperature.

use super::batches::Batches;
use super::measured::{Measured, Quantity, binder};
use super::{Draw, Gauge, Order};
use crate::error::Result;

/// The most bins of the overlap's distribution.
const MOST_BINS: usize = 65;

/// What a scan changes, and so what the slope of the Binder cumulant is taken along.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Along {
    Beta,
    Field,
    Fugacity,
}

/// Gathers the moments of the energy and the magnetisation at one temperature.
#[derive(Clone, Debug)]
pub struct Moments {
    beta: f64,
    variables: usize,
    /// The first energy. Moments about it keep their digits where the variance is far below the mean.
    origin: Option<f64>,
    order: Order,
    /// The sums of E and E^2.
    energies: Batches,
    /// Over the draws that have the order parameter m, the sums of m, m^2 and m^4, and of X times 1, m^2 and m^4. X is how fast
    /// the logarithm of the draw's weight falls along the scan, which along beta is E.
    orders: Batches,
    along: Along,
    /// The sums of the signed magnetisation and of its square, if those are wanted.
    spins: Option<Batches>,
    /// Whether the model is hardcore, whose energy is minus the number of its particles.
    is_gas: bool,
    /// For the overlap, the count in each bin, and whether each draw stands for its mirror image too.
    bins: Option<(Batches, bool)>,
}

impl Moments {
    /// No draws yet of `chains` chains of a model that has `variables` and is at `beta`.
    pub fn new(variables: usize, beta: f64, chains: usize) -> Result<Self> {
        let (energies, orders) = (Batches::new(chains, 2)?, Batches::new(chains, 6)?);
        Ok(Self {
            beta,
            variables,
            origin: None,
            order: Order::Magnetization,
            energies,
            orders,
            along: Along::Beta,
            spins: None,
            is_gas: false,
            bins: None,
        })
    }

    /// Takes the model's own order parameter in place of the magnetisation.
    pub(crate) fn by(self, gauge: &Gauge, chains: usize) -> Result<Self> {
        let order = gauge.order.unwrap_or(self.order);
        let bins = (order == Order::Overlap).then(|| Batches::new(chains, MOST_BINS.min(self.variables + 1)));
        Ok(Self { order, bins: bins.transpose()?.zip(Some(gauge.is_symmetric)), ..self })
    }

    /// Sets what the scan changes, and whether the model is hardcore.
    pub(crate) fn along(self, along: Along, is_gas: bool) -> Self {
        Self { along, is_gas, ..self }
    }

    /// Also gathers what [`Moments::report_signed`] gives.
    pub(crate) fn with_sign(self, chains: usize) -> Result<Self> {
        Ok(Self { spins: Some(Batches::new(chains, 2)?), ..self })
    }

    /// Adds a draw, unless it has no energy or breaks a hard constraint.
    pub fn add(&mut self, draw: &Draw) {
        let (seen, n) = (&draw.observables, self.variables as f64);
        let of_gas = || seen.occupancy.filter(|_| self.is_gas).map(|share| -(share * n).round());
        let Some(energy) = seen.energy.or_else(of_gas).filter(|_| seen.violations == 0) else {
            return;
        };
        let energy = energy - *self.origin.get_or_insert(energy);
        let add = |batches: &mut Batches, terms: &[f64]| {
            batches
                .sums_for(draw.chain, draw.index)
                .iter_mut()
                .zip(terms)
                .for_each(|(sum, term)| *sum += term)
        };
        add(&mut self.energies, &[energy, energy * energy]);
        if let Some((spins, mean)) = self.spins.as_mut().zip(seen.magnetization) {
            add(spins, &[mean, mean * mean]);
        }
        let Some(size) = self.order.read(seen) else { return };
        let fall = match self.along {
            Along::Beta => energy,
            Along::Field => -self.beta * n * seen.magnetization.unwrap_or(f64::NAN),
            Along::Fugacity => energy * libm::exp(-self.beta),
        };
        let (square, fourth) = (size * size, (size * size) * (size * size));
        add(&mut self.orders, &[size, square, fourth, fall, fall * square, fall * fourth]);
        if let Some((bins, is_mirrored)) = &mut self.bins {
            let (bins, steps) = (bins.sums_for(draw.chain, draw.index), (self.variables + 1) as f64);
            // Each of the overlap's values is spread over an equal step, since bins would otherwise hold unequal numbers of them.
            let (width, signs) =
                (bins.len() as f64 / steps, if *is_mirrored { &[1.0, -1.0][..] } else { &[1.0] });
            for sign in signs {
                let low = ((1.0 + sign * size) / 2.0 * (steps - 1.0)).round() * width;
                let (bin, density) = ((low + 1e-9) as usize, bins.len() as f64 / 2.0 / signs.len() as f64);
                let share = ((bin + 1) as f64 - low).min(width) / width;
                bins[bin] += share * density;
                bins[(bin + 1).min(bins.len() - 1)] += (1.0 - share) * density;
            }
        }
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
        self.measured().named()
    }

    pub(crate) fn measured(&self) -> Measured {
        let (beta, n, origin) = (self.beta, self.variables as f64, self.origin.unwrap_or(f64::NAN));
        let mut all = Measured::default();
        all.add(Quantity::Energy, self.energies.jackknife(|means| (origin + means[0]) / n));
        all.add(
            Quantity::SpecificHeat,
            self.energies.jackknife(|means| beta * beta * (means[1] - means[0] * means[0]) / n),
        );
        if self.is_gas {
            all.add(Quantity::Occupancy, self.energies.jackknife(|means| -(origin + means[0]) / n));
            all.add(
                Quantity::Compressibility,
                self.energies.jackknife(|means| (means[1] - means[0] * means[0]) / n),
            );
        }
        if self.orders.count() == 0.0 {
            return all;
        }
        let mut add =
            |quantity, statistic: &dyn Fn(&[f64]) -> f64| all.add(quantity, self.orders.jackknife(statistic));
        add(Quantity::Size(self.order), &|means| means[0]);
        add(Quantity::Susceptibility, &|means| match self.order {
            Order::Overlap => n * means[1],
            // The beta of hardcore is the logarithm of the fugacity, which may be 0 or less.
            _ if self.is_gas => n * (means[1] - means[0] * means[0]),
            _ => beta * n * (means[1] - means[0] * means[0]),
        });
        add(Quantity::Binder, &|means| binder(means[1], means[2]));
        add(Quantity::Square, &|means| means[1]);
        add(Quantity::Fourth, &|means| means[2]);
        // A mean falls along the scan by its covariance with X. An overlap has the X of two chains.
        let replicas = if self.order == Order::Overlap { 2.0 } else { 1.0 };
        add(Quantity::Slope, &|means| {
            let [square, fourth] = [1, 2].map(|at| means[3] - means[3 + at] / means[at]);
            replicas * (1.0 - binder(means[1], means[2])) * (2.0 * square - fourth)
        });
        all.distribution = self.bins.as_ref().map_or(Vec::new(), |(bins, _)| bins.means());
        all
    }

    /// Adds the signed magnetisation, and the susceptibility `beta n (<m^2> - <m>^2)`, which is its slope in the field.
    pub(crate) fn report_signed(&self, measured: &mut Measured) {
        let Some(spins) = &self.spins else { return };
        if self.order != Order::Signed {
            measured.add(Quantity::Size(Order::Signed), spins.jackknife(|means| means[0]));
        }
        let scale = self.beta * self.variables as f64;
        measured.add(
            Quantity::ConnectedSusceptibility,
            spins.jackknife(|means| scale * (means[1] - means[0] * means[0])),
        );
    }
}
