//! What the statistical tests share.

use foresample::{Model, SamplerBuilder};

/// How many standard deviations Pearson's statistic lies above its mean, by the Wilson-Hilferty transform.
/// Cells that expect fewer than 10 are pooled. A count in a cell that expects none gives infinity.
pub fn surprise(counts: &[u64], weights: &[f64]) -> f64 {
    let scale = counts.iter().sum::<u64>() as f64 / weights.iter().sum::<f64>();
    let (mut cells, mut pooled) = (Vec::new(), (0.0, 0.0));
    for (&count, &weight) in counts.iter().zip(weights) {
        match weight * scale {
            0.0 if count > 0 => return f64::INFINITY,
            ..10.0 => pooled = (pooled.0 + count as f64, pooled.1 + weight * scale),
            expected => cells.push((count as f64, expected)),
        }
    }
    cells.extend((pooled.1 > 0.0).then_some(pooled));
    let statistic: f64 = cells.iter().map(|(count, expected)| (count - expected).powi(2) / expected).sum();
    let freedom = cells.len() as f64 - 1.0;
    let variance = 2.0 / (9.0 * freedom);
    ((statistic / freedom).cbrt() - 1.0 + variance) / variance.sqrt()
}

/// The surprise that a right sampler stays below.
pub const LIMIT: f64 = 4.0;

/// Every state of `n` variables with `q` values each, in the order of [`number`].
pub fn states(n: usize, q: usize) -> impl Iterator<Item = Vec<u16>> {
    (0..q.pow(n as u32)).map(move |number| (0..n).map(|v| (number / q.pow(v as u32) % q) as u16).collect())
}

/// The weight of every state of a model that has an energy, at `beta`.
pub fn weights(model: &Model, beta: f64) -> Vec<f64> {
    let weight = |state: Vec<u16>| (-beta * model.observe(&state).unwrap().energy.unwrap()).exp();
    states(model.variables(), model.domain(0)).map(weight).collect()
}

/// The surprise of the draws of this many `sweeps`, after a hundredth as many.
pub fn surprise_of(builder: SamplerBuilder, sweeps: u64, weights: &[f64]) -> f64 {
    let (mut sampler, mut counts) = (builder.seed(1).build().unwrap(), vec![0; weights.len()]);
    let q = sampler.model().domain(0);
    sampler.run(sweeps / 100).unwrap();
    sampler.sample(sweeps, |draw| counts[number(draw.state, q)] += 1).unwrap();
    surprise(&counts, weights)
}

pub fn number(state: &[u16], q: usize) -> usize {
    state.iter().rev().fold(0, |number, &value| number * q + usize::from(value))
}
