//! Times several contenders side by side.
//!
//! Each criterion sample runs every contender in turn, so that a change in the machine's speed strikes them
//! alike. Criterion reports the last contender. The ratios, from the same samples, are printed after it.

mod quartiles;

use std::time::{Duration, Instant};

use criterion::{Criterion, SamplingMode, Throughput};
use foresample::{Engine, Result, Sampler, SamplerBuilder};
use quartiles::quartiles;

pub struct Contender {
    name: String,
    pub sampler: Sampler,
    /// Nanoseconds for an update, in each round.
    times: Vec<f64>,
    /// Whether the observables are measured after each sweep.
    observes: bool,
}

impl Contender {
    pub fn new(name: impl Into<String>, sampler: Sampler, observes: bool) -> Self {
        Self { name: name.into(), sampler, times: Vec::new(), observes }
    }

    /// A chain on each of `cores`. They share nothing, so they show the most that those cores can give.
    pub fn ceiling(builder: SamplerBuilder, cores: usize) -> Result<Self> {
        let sampler = builder.engine(Engine::Auto).chains(cores).threads(cores).build()?;
        Ok(Self::new(format!("{cores} separate chains"), sampler, false))
    }

    fn round(&mut self, sweeps: u64) -> Duration {
        let (start, before) = (Instant::now(), self.sampler.stats().updates);
        if self.observes { self.sampler.observe(sweeps, |_| {}) } else { self.sampler.run(sweeps) }
            .expect("a run");
        let time = start.elapsed();
        self.times.push(time.as_nanos() as f64 / (self.sampler.stats().updates - before) as f64);
        time
    }
}

/// Runs rounds of `sweeps`, and prints the speed-up of the second over the first of each of `pairs`. Returns
/// false if a filter on the command line left this work out.
pub fn race(
    criterion: &mut Criterion,
    work: &str,
    sweeps: u64,
    field: &mut [Contender],
    pairs: &[(usize, usize)],
) -> bool {
    let sampler = &field[0].sampler;
    let mut group = criterion.benchmark_group(work);
    group.throughput(Throughput::Elements(sweeps * (sampler.model().variables() * sampler.chains()) as u64));
    group.sampling_mode(SamplingMode::Flat).sample_size(20).warm_up_time(Duration::from_millis(1));
    group.measurement_time(Duration::from_secs(1)).bench_function(
        field[field.len() - 1].name.clone(),
        |bencher| {
            let mut round = |_| {
                field.iter_mut().map(|contender| contender.round(sweeps)).fold(Duration::ZERO, |_, last| last)
            };
            bencher.iter_custom(|rounds| (0..rounds).map(&mut round).sum());
        },
    );
    group.finish();
    if field[0].times.is_empty() {
        return false;
    }
    for Contender { name, times, sampler, .. } in &*field {
        if sampler.chains() == field[0].sampler.chains() {
            assert_eq!(sampler.digest(), field[0].sampler.digest(), "{name} left the chain");
        }
        println!("| {work} | {name} | {:.3} ns an update |", quartiles(times.clone())[1]);
    }
    for (slow, fast) in pairs.iter().map(|&(slow, fast)| (&field[slow], &field[fast])) {
        let [low, median, high] =
            quartiles(slow.times.iter().zip(&fast.times).map(|(slow, fast)| slow / fast).collect());
        println!(
            "| {work} | {} over {} | {median:.2}x (quartiles {low:.2} to {high:.2}) |",
            fast.name, slow.name
        );
    }
    true
}
