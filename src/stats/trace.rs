//! The course of one observable in every chain, in bounded memory.

use serde::{Deserialize, Serialize};

use super::diagnostics::{Halves, mean, variance};

/// The most points in all chains together, unless that would leave a chain too few.
const MOST_POINTS: usize = 1 << 19;
const MOST_POINTS_IN_A_HURRY: usize = 1 << 16;
const LEAST_ROOM: usize = 16;
/// The fewest chains whose spread alone gives an error.
const LEAST_CHAINS: usize = 4;

/// A mean over the draws, and how far it can be trusted. What too few draws cannot tell is NaN.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The mean.
    pub mean: f64,
    /// The Monte Carlo standard error of `mean`.
    pub mcse: f64,
    /// The effective sample size: how many independent draws would be worth as much.
    pub ess: f64,
    /// The rank-normalised split R-hat. It is near 1 if the chains, and the halves of each, agree.
    pub rhat: f64,
}

/// The draws of one observable. Beyond half a million, neighbouring points are averaged in pairs, again and again.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Trace {
    points: Vec<Vec<f64>>,
    draws_per_point: u64,
    /// For each chain, the sum and the number of the draws since its last point.
    open: Vec<(f64, u64)>,
    /// The number of draws, the first of them, and the sums of their distances from it and of the squares.
    count: u64,
    origin: f64,
    sums: [f64; 2],
}

impl Trace {
    pub(crate) fn new(chains: usize) -> Self {
        Self {
            points: vec![Vec::new(); chains],
            draws_per_point: 1,
            open: vec![(0.0, 0); chains],
            count: 0,
            origin: 0.0,
            sums: [0.0; 2],
        }
    }

    #[inline]
    pub(crate) fn add(&mut self, chain: usize, value: f64) {
        if self.count == 0 {
            self.origin = value;
        }
        let distance = value - self.origin;
        (self.count, self.sums) =
            (self.count + 1, [self.sums[0] + distance, self.sums[1] + distance * distance]);
        let (sum, count) = &mut self.open[chain];
        (*sum, *count) = (*sum + value, *count + 1);
        if *count == self.draws_per_point {
            self.points[chain].push(*sum / *count as f64);
            self.open[chain] = (0.0, 0);
            if self.points[chain].len() > (MOST_POINTS / self.points.len()).max(LEAST_ROOM) {
                self.halve();
            }
        }
    }

    #[cold]
    fn halve(&mut self) {
        for (points, (sum, count)) in self.points.iter_mut().zip(&mut self.open) {
            let (pairs, odd) = points.as_chunks::<2>();
            if let [point] = odd {
                (*sum, *count) = (*sum + point * self.draws_per_point as f64, *count + self.draws_per_point);
            }
            *points = pairs.iter().map(|&[first, second]| f64::midpoint(first, second)).collect();
        }
        self.draws_per_point *= 2;
    }

    /// The points of each chain.
    pub fn points(&self) -> &[Vec<f64>] {
        &self.points
    }

    /// How many draws each point is the mean of.
    pub fn draws_per_point(&self) -> u64 {
        self.draws_per_point
    }

    /// The autocorrelation of the points, from lag 0 on.
    pub fn autocorrelation(&self) -> Vec<f64> {
        Halves::new(&self.points).map(|halves| halves.autocorrelation()).unwrap_or_default()
    }

    /// The number of draws.
    pub(crate) fn draws(&self) -> u64 {
        self.count
    }

    /// Whether no chain's value ever changed.
    pub(crate) fn is_frozen(&self) -> bool {
        self.points.iter().all(|points| points.iter().all(|point| *point == points[0]))
    }

    /// The mean of all draws, and their standard deviation.
    pub(crate) fn mean_and_deviation(&self) -> (f64, f64) {
        let [mean, square] = self.sums.map(|sum| sum / self.count as f64);
        (self.origin + mean, (square - mean * mean).max(0.0).sqrt())
    }

    /// The skewness of the points, which is large where rare excursions carry much of the variance.
    pub(crate) fn skewness(&self) -> f64 {
        let points = self.points.concat();
        let middle = mean(&points);
        let moment = |power: i32| {
            points.iter().map(|point| (point - middle).powi(power)).sum::<f64>() / points.len() as f64
        };
        moment(3) / (moment(2) * moment(2).sqrt())
    }

    /// The mean of all draws, with its diagnostics. Where points are means, R-hat is theirs, which is the stricter.
    pub fn estimate(&self) -> Estimate {
        let (count, [sum, squares]) = (self.count as f64, self.sums);
        let mean = self.origin + sum / count;
        let Some(halves) = Halves::new(&self.points) else {
            return self.estimate_across_chains(mean);
        };
        let ((rhat, ess), of_points) = (halves.rhat_and_ess(), variance(&self.points.concat()));
        let mcse = (of_points / halves.ess()).sqrt();
        let is_plain = self.draws_per_point == 1 || mcse == 0.0;
        Estimate {
            mean,
            mcse,
            ess: if is_plain { ess } else { (squares - sum * sum / count) / count / (mcse * mcse) },
            rhat,
        }
    }

    /// A quick estimate, from the means of longer runs of draws. Its mean is the same.
    pub(crate) fn hurried_estimate(&self) -> Estimate {
        let mut coarse = self.clone();
        while coarse
            .points
            .iter()
            .all(|points| points.len() > (MOST_POINTS_IN_A_HURRY / self.points.len()).max(LEAST_ROOM))
        {
            coarse.halve();
        }
        coarse.estimate()
    }

    /// Chains that are too short to show their autocorrelation are still independent of each other. So the error of the
    /// `whole` mean follows from the spread of theirs.
    fn estimate_across_chains(&self, whole: f64) -> Estimate {
        let means =
            Vec::from_iter(self.points.iter().filter(|points| !points.is_empty()).map(|points| mean(points)));
        let chains = if means.len() < LEAST_CHAINS { f64::NAN } else { means.len() as f64 };
        let mcse = (variance(&means) / chains).sqrt();
        let ess = if mcse > 0.0 { variance(&self.points.concat()) / (mcse * mcse) } else { chains };
        Estimate { mean: whole, mcse, ess, rhat: f64::NAN }
    }
}
