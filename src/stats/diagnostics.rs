//! The diagnostics of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021), "Rank-normalization, folding, and
//! localization: an improved R-hat for assessing convergence of MCMC", with the conventions of ArviZ.

use std::f64::consts::{SQRT_2, TAU};

use rustfft::FftPlanner;
use rustfft::num_complex::Complex;

/// With fewer draws in a chain, its halves cannot be compared.
pub const LEAST_DRAWS: usize = 4;
/// A transform of a long trace is slow. With this many draws, autocorrelations are summed directly up to the lag below, which
/// is as far as most chains need.
const LEAST_DIRECT_DRAWS: usize = 1 << 17;
const MOST_DIRECT_LAG: usize = 256;

/// The first and second halves of some chains, one after another.
pub struct Halves {
    draws: Vec<f64>,
    len: usize,
}

impl Halves {
    /// Chains are cut to the shortest, and the middle draw of an odd number is left out.
    pub fn new(chains: &[Vec<f64>]) -> Option<Self> {
        let whole = chains.iter().map(Vec::len).min().filter(|&len| len >= LEAST_DRAWS)?;
        let halves = chains.iter().flat_map(|chain| [&chain[..whole / 2], &chain[whole - whole / 2..whole]]);
        Some(Self { draws: halves.flatten().copied().collect(), len: whole / 2 })
    }

    /// The rank-normalised R-hat, which is the worse of those for the bulk and the tails, and the effective sample
    /// size of the bulk.
    pub fn rhat_and_ess(&self) -> (f64, f64) {
        let (bulk, median) = self.normal_scores(|draw| draw);
        let (tails, _) = self.normal_scores(|draw| (draw - median).abs());
        (bulk.rhat().max(tails.rhat()), bulk.ess())
    }

    /// The normal quantiles of the ranks of `key`, with ties at their mean rank, and the median of `key`.
    fn normal_scores(&self, key: impl Fn(f64) -> f64) -> (Self, f64) {
        let mut sorted: Vec<(f64, usize)> = self.draws.iter().map(|&draw| key(draw)).zip(0..).collect();
        sorted.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let (count, mut draws, mut below) = (sorted.len(), vec![0.0; sorted.len()], 0.0);
        for tied in sorted.chunk_by(|a, b| a.0 == b.0) {
            let rank = below + (tied.len() as f64 + 1.0) / 2.0;
            let score = normal_quantile((rank - 0.375) / (count as f64 + 0.25));
            tied.iter().for_each(|&(_, at)| draws[at] = score);
            below += tied.len() as f64;
        }
        (Self { draws, len: self.len }, (sorted[count / 2 - 1].0 + sorted[count / 2].0) / 2.0)
    }

    /// The mean variance within a half, and the estimate of the whole variance that adds the one between them.
    fn variances(&self) -> (f64, f64) {
        let (halves, len) = (self.draws.chunks(self.len), self.len as f64);
        let within = mean(&Vec::from_iter(halves.clone().map(variance)));
        (within, within * (len - 1.0) / len + variance(&Vec::from_iter(halves.map(mean))))
    }

    fn rhat(&self) -> f64 {
        let (within, whole) = self.variances();
        if self.is_constant() { f64::NAN } else { (whole / within).sqrt() }
    }

    fn is_constant(&self) -> bool {
        self.draws.iter().all(|&draw| draw == self.draws[0])
    }

    /// The autocorrelation at each lag. Disagreement between the halves raises it at all lags.
    pub fn autocorrelation(&self) -> Vec<f64> {
        let (size, mut planner) = ((2 * self.len).next_power_of_two(), FftPlanner::new());
        let (transform, mut power, mut buffer) =
            (planner.plan_fft_forward(size), vec![Complex::default(); size], Vec::new());
        for half in self.draws.chunks(self.len) {
            let mean = mean(half);
            buffer.clear();
            buffer.extend(half.iter().map(|draw| Complex::from(draw - mean)));
            buffer.resize(size, Complex::default());
            transform.process(&mut buffer);
            power.iter_mut().zip(&buffer).for_each(|(power, wave)| *power += wave.norm_sqr());
        }
        // The spectrum is real and symmetric, so the forward transform also inverts it.
        transform.process(&mut power);
        let ((within, whole), scale) = (self.variances(), (size * self.draws.len()) as f64);
        [1.0]
            .into_iter()
            .chain(power[1..self.len].iter().map(|sum| 1.0 - (within - sum.re / scale) / whole))
            .collect()
    }

    /// The effective sample size for the mean, by Geyer's initial monotone sequence.
    pub fn ess(&self) -> f64 {
        let count = self.draws.len() as f64;
        if self.is_constant() {
            return count;
        }
        let ((within, whole), mut known) = (self.variances(), vec![1.0]);
        let centered = |half: &[f64]| {
            let mean = mean(half);
            Vec::from_iter(half.iter().map(|draw| draw - mean))
        };
        let halves = Vec::from_iter(self.draws.chunks(self.len).map(centered));
        let mut rho = |lag: usize| {
            while known.len() <= lag {
                if lag > MOST_DIRECT_LAG || self.draws.len() < LEAST_DIRECT_DRAWS {
                    known = self.autocorrelation();
                } else {
                    let sum: f64 = halves.iter().map(|half| dot(half, &half[known.len()..])).sum();
                    known.push(1.0 - (within - sum / count) / whole);
                }
            }
            known[lag]
        };
        let mut pair = |number: usize| rho(2 * number) + rho(2 * number + 1);
        let (mut last, mut sum, mut least) = (0, 0.0, f64::INFINITY);
        while 2 * last + 4 < self.len && pair(last) > 0.0 {
            least = least.min(pair(last));
            (sum, last) = (sum + least, last + 1);
        }
        let tail = if pair(last) >= 0.0 { rho(2 * last) } else { rho(2 * last).max(0.0) };
        count / (2.0 * sum - 1.0 + tail).max(1.0 / count.log10())
    }
}

/// The sum of the products of `shorter` and the start of `longer`.
fn dot(longer: &[f64], shorter: &[f64]) -> f64 {
    let ((rows, rest), (others, last)) = (longer[..shorter.len()].as_chunks::<8>(), shorter.as_chunks::<8>());
    let mut sums = [0.0; 8];
    rows.iter()
        .zip(others)
        .for_each(|(row, other)| (0..8).for_each(|lane| sums[lane] += row[lane] * other[lane]));
    rest.iter().zip(last).map(|(a, b)| a * b).chain(sums).sum()
}

pub fn mean(numbers: &[f64]) -> f64 {
    numbers.iter().sum::<f64>() / numbers.len() as f64
}

/// The unbiased estimate.
pub fn variance(numbers: &[f64]) -> f64 {
    let mean = mean(numbers);
    numbers.iter().map(|number| (number - mean).powi(2)).sum::<f64>() / (numbers.len() as f64 - 1.0)
}

/// From a rough inverse of the error function (Winitzki's), by two steps of Halley's method.
fn normal_quantile(share: f64) -> f64 {
    let (tail, shape) = (share.min(1.0 - share), 0.147);
    let log = libm::log(4.0 * tail * (1.0 - tail));
    let middle = 4.0 / (TAU * shape) + log / 2.0;
    let mut x = -SQRT_2 * ((middle * middle - log / shape).sqrt() - middle).max(0.0).sqrt();
    for _ in 0..2 {
        let step = (libm::erfc(-x / SQRT_2) / 2.0 - tail) * TAU.sqrt() * libm::exp(x * x / 2.0);
        x -= step / (1.0 + x * step / 2.0);
    }
    x.copysign(share - 0.5)
}
