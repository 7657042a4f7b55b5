//! What a second thread gains on one chain where cores are uneven or busy. It needs two idle cores, and Linux to pin programs.
//!
//! Each run is of a new sampler, and contenders take turns in each round. The first figure of a row is for the sampling, with all
//! planning and changes of plan. The second also counts building the sampler.
//! Arguments: the rounds, and a text that the rows to be measured have.

#[path = "common/quartiles.rs"]
mod quartiles;

use std::process::{Child, Command, Stdio};
use std::time::Instant;

use foresample::internals::Tuning;
use foresample::{Engine, Graph, Ising, Result, Rule, Sampler, SamplerBuilder, Schedule};
use quartiles::quartiles;

/// A run takes about so many seconds on one thread.
const SECONDS: f64 = 2.0;

/// A program that keeps one core busy until it is dropped.
struct BusyLoop(Child);

impl BusyLoop {
    fn start() -> Self {
        let core = core_affinity::get_core_ids().expect("the cores are known")[0].id.to_string();
        let words = ["-c", &core, "sh", "-c", "while :; do :; done"];
        Self(Command::new("taskset").args(words).stdout(Stdio::null()).spawn().expect("taskset starts"))
    }
}

impl Drop for BusyLoop {
    fn drop(&mut self) {
        self.0.kill().and_then(|()| self.0.wait()).expect("the loop ends");
    }
}

/// The seconds of a run without and with building its sampler, and its digest.
type Ran = ([f64; 2], u64);

fn run(builder: &SamplerBuilder, sweeps: u64) -> Result<Ran> {
    let start = Instant::now();
    let (mut sampler, built) = (builder.clone().build()?, Instant::now());
    sampler.run(sweeps)?;
    Ok(([built, start].map(|since| since.elapsed().as_secs_f64()), sampler.digest()))
}

/// The later of two runs that start together.
fn run_two(builder: &SamplerBuilder, sweeps: u64) -> Result<Ran> {
    let (first, second) = std::thread::scope(|scope| {
        let other = scope.spawn(|| run(builder, sweeps));
        (run(builder, sweeps), other.join().expect("a run does not panic"))
    });
    Ok(std::cmp::max_by(first?, second?, |a, b| a.0[1].total_cmp(&b.0[1])))
}

/// The median of `ratios`, with their quartiles.
fn summary(ratios: impl IntoIterator<Item = f64>) -> String {
    let [low, median, high] = quartiles(Vec::from_iter(ratios));
    format!("{median:.2}x ({low:.2} to {high:.2})")
}

fn measure(work: &str, builder: SamplerBuilder, (rounds, only): (usize, &str)) -> Result<()> {
    let (one, auto) = (builder.clone().threads(1), builder.clone().threads(2));
    let (advance, slowed) =
        (auto.clone().engine(Engine::Advance), |slowed| Tuning { slowed, ..Tuning::default() });
    let mut pilot = one.clone().build()?;
    pilot.run(20)?;
    let sweeps = (SECONDS * 20.0 / pilot.stats().seconds) as u64;
    let quiet = vec![
        ("quiet, auto", auto.clone()),
        ("quiet, advance", advance.clone()),
        ("one worker at half speed, advance", advance.clone().tuning(slowed(1))),
    ];
    let busy = vec![("a busy loop, auto", auto.clone()), ("a busy loop, advance", advance)];
    let groups = [
        (quiet, false, run as fn(_, _) -> _),
        (busy, true, run),
        (vec![("two runs at once, auto", auto)], false, run_two),
    ];
    for (contenders, has_loop, run) in &groups {
        let contenders =
            Vec::from_iter(contenders.iter().filter(|(name, _)| format!("{work} | {name}").contains(only)));
        let (_busy, mut ratios) = (has_loop.then(BusyLoop::start), vec![Vec::new(); contenders.len()]);
        for _ in (0..rounds).filter(|_| !contenders.is_empty()) {
            let (alone, digest) = run(&one, sweeps)?;
            for ((name, contender), ratios) in contenders.iter().zip(&mut ratios) {
                let (seconds, its_digest) = run(contender, sweeps)?;
                assert_eq!(its_digest, digest, "{name} left the chain");
                ratios.push([0, 1].map(|at| alone[at] / seconds[at]));
            }
        }
        for ((name, _), ratios) in contenders.iter().zip(ratios) {
            let [sampling, whole] = [0, 1].map(|at| summary(ratios.iter().map(|ratio| ratio[at])));
            println!("| {work} | {name} | {sampling} | {whole} |");
        }
    }
    for count in [0, 8] {
        let row = format!("{work} | 32 workers, {count} at half speed, simulated");
        let predict =
            |shards, count| builder.clone().tuning(slowed(count)).predict(2.0, shards).map(|run| run.seconds);
        if row.contains(only) {
            let ratios =
                (0..rounds).map(|_| Ok(predict(1, 0)? / predict(32, count)?)).collect::<Result<Vec<_>>>()?;
            println!("| {row} | {} | |", summary(ratios));
        }
    }
    Ok(())
}

fn main() -> Result<()> {
    let words = Vec::from_iter(std::env::args().skip(1).filter(|word| word != "--bench"));
    let rounds =
        words.first().map_or(15, |word| word.parse().expect("the first argument is the number of rounds"));
    let chosen = (rounds, words.get(1).map_or("", String::as_str));
    for (n, degree) in [(1 << 20, 6), (200_000, 24)] {
        let model = Ising::new(Graph::random_regular(n, degree, 0)?, 1.0 / degree as f64)?;
        let random = Sampler::builder(model).seed(1);
        measure(&format!("regular:{n},{degree}, random"), random.clone(), chosen)?;
        measure(
            &format!("regular:{n},{degree}, sweep"),
            random.rule(Rule::Gibbs).schedule(Schedule::Sweep),
            chosen,
        )?;
    }
    Ok(())
}
