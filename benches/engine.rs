//! The sharded engine on the paper's chain: Ising, Metropolis, the random schedule.

mod common;

use common::{Contender, race};
use criterion::Criterion;
use foresample::{Engine, Graph, Ising, Result, Sampler};

fn contender(name: &'static str, model: &Ising, engine: Engine, threads: usize) -> Result<Contender> {
    Ok(Contender::new(name, Sampler::builder(model).seed(1).engine(engine).threads(threads).build()?, false))
}

fn threads_against_one(criterion: &mut Criterion, work: &str, model: &Ising) -> Result<()> {
    let mut field = [
        contender("reference", model, Engine::Reference, 1)?,
        contender("wait, 2 threads", model, Engine::Wait, 2)?,
        contender("1 thread", model, Engine::Advance, 1)?,
        Contender::ceiling(Sampler::builder(model).seed(1))?,
        contender("2 threads", model, Engine::Advance, 2)?,
    ];
    let sweeps = (4 << 20) / field[0].sampler.model().variables() as u64;
    if race(criterion, work, sweeps, &mut field, &[(0, 2), (2, 3), (2, 4), (1, 4)]) {
        let [waiting, advancing] = [1, 4].map(|at| field[at].sampler.stats().waits as f64);
        println!("| {work} | waits of wait over waits of advance | {:.1}x |", waiting / advancing);
    }
    Ok(())
}

fn auto_against_one(criterion: &mut Criterion, work: &str, model: &Ising) -> Result<()> {
    let mut field = [
        contender("1 thread", model, Engine::Auto, 1)?,
        contender("auto, 32 threads", model, Engine::Auto, 32)?,
    ];
    let sweeps = (2 << 20) / field[0].sampler.model().variables() as u64;
    race(criterion, &format!("auto on {work}"), sweeps, &mut field, &[(0, 1)]);
    Ok(())
}

fn main() -> Result<()> {
    let criterion = &mut Criterion::default().configure_from_args();
    let torus = |side| Ising::new(Graph::torus(&[side, side])?, 0.3);
    let regular = |n, degree| Ising::new(Graph::random_regular(n, degree, 0)?, 1.0 / degree as f64);
    threads_against_one(criterion, "torus:1024x1024", &torus(1024)?)?;
    threads_against_one(criterion, "regular:1048576,6", &regular(1 << 20, 6)?)?;
    threads_against_one(criterion, "regular:65536,64", &regular(1 << 16, 64)?)?;
    for (n, degree) in [(10, 3), (1000, 6), (16_384, 6), (16_384, 64)] {
        auto_against_one(criterion, &format!("regular:{n},{degree}"), &regular(n, degree)?)?;
    }
    auto_against_one(criterion, "torus:256x256", &torus(256)?)?;
    criterion.final_summary();
    Ok(())
}
