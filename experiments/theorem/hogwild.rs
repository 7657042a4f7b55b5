//! Why exactness matters: unsynchronised updates on the same network, beside ours, against enumeration.

use anyhow::Result;
use foresample::{Delay, Graph, Ising, Model, Sampler};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

const SPINS: usize = 4;
const BETA: f64 = 0.5;
const TIME: f64 = 30.0;
const RUNS: u64 = 50_000;

/// Metropolis at the rings of Poisson clocks, on a complete graph. Each spin sees the others as they were `delay` ago.
fn hogwild(seed: u64, delay: f64) -> usize {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let (mut history, mut now) = (vec![(f64::MIN, rng.random_range(0..1usize << SPINS))], 0.0);
    loop {
        now -= (1.0 - rng.random::<f64>()).ln() / SPINS as f64;
        let present = history[history.len() - 1].1;
        if now > TIME {
            return present;
        }
        let (spin, seen) = (
            rng.random_range(0..SPINS),
            history[history.partition_point(|&(time, _)| time <= now - delay) - 1].1,
        );
        let sign = |state: usize, spin: usize| if state >> spin & 1 == 1 { 1.0 } else { -1.0 };
        let field: f64 = (0..SPINS).filter(|&other| other != spin).map(|other| sign(seen, other)).sum();
        if rng.random_bool(0.5) && rng.random::<f64>() < (-2.0 * BETA * sign(present, spin) * field).exp() {
            history.push((now, present ^ 1 << spin));
        }
    }
}

/// The total-variation distance of the end states of `runs` runs from the exact distribution.
fn distance(model: &Model, runs: u64, run: impl Fn(u64) -> Result<usize> + Sync + Send) -> Result<f64> {
    let ends: Vec<usize> = (0..runs).into_par_iter().map(run).collect::<Result<_>>()?;
    let weight = |state: usize| {
        let values: Vec<u16> = (0..SPINS).map(|spin| (state >> spin & 1) as u16).collect();
        Ok((-BETA * model.observe(&values)?.energy.unwrap_or(f64::NAN)).exp())
    };
    let weights: Vec<f64> = (0..1 << SPINS).map(weight).collect::<Result<_>>()?;
    let share = |state: usize| ends.iter().filter(|&&end| end == state).count() as f64 / runs as f64;
    Ok(weights
        .iter()
        .enumerate()
        .map(|(state, weight)| (share(state) - weight / weights.iter().sum::<f64>()).abs() / 2.0)
        .sum())
}

/// The errors of our protocol, of Hogwild with no delay, and of Hogwild with delays of a half, one and two updates.
fn errors(runs: u64) -> Result<Vec<f64>> {
    let model = Model::from(Ising::new(Graph::complete(SPINS)?, BETA)?);
    let ours = |seed| {
        let run = Sampler::builder(&model).seed(seed).simulate(TIME, Delay::Unit)?;
        Ok(run.state.iter().rev().fold(0, |state, &value| state << 1 | usize::from(value)))
    };
    let theirs = [0.0, 0.5, 1.0, 2.0].map(|delay| distance(&model, runs, |seed| Ok(hogwild(seed, delay))));
    [distance(&model, runs, ours)].into_iter().chain(theirs).collect()
}

pub fn section() -> Result<String> {
    let names = [
        "ours, at any delay",
        "Hogwild, no delay (the sequential chain)",
        "Hogwild, delay 0.5",
        "Hogwild, delay 1",
        "Hogwild, delay 2",
    ];
    let rows: String =
        names.iter().zip(errors(RUNS)?).map(|(name, error)| format!("| {name} | {error:.3} |\n")).collect();
    Ok(format!(
        "\n## Why exactness matters\n\nHogwild updates never wait: each uses the last values that have arrived. Here is the \
         total-variation distance from\nenumeration of the end states of {RUNS} runs to T = {TIME}, for {SPINS} fully coupled spins at \
         beta {BETA}. A delay of 1 is the mean time\nbetween two updates of a spin. The first two rows are sampling noise.\n\n\
         | sampler | distance |\n|---|---|\n{rows}"
    ))
}

#[test]
fn only_delayed_hogwild_is_biased() {
    let errors = errors(4000).unwrap();
    assert!(errors[..2].iter().all(|&error| error < 0.04) && errors[3] > 0.06, "{errors:?}");
}
