//! Evolutions against the master equation, and against each other on every engine.

use std::collections::BTreeMap;

use foresample::job::{Evolved, Field, Job, ModelKind, Outcome, Protocol, Source, Start, Task, Weights};
use foresample::{Engine, Graph, Ising, Model, Potts, Rule};

fn job(source: impl Into<Source>, times: &[f64], runs: usize) -> Job {
    let mut job = Job::new(Task::Evolve, source);
    (job.times, job.runs, job.seed) = (Some(times.into()), Some(runs), Some(1));
    job
}

fn protocol(columns: &[(&str, &[f64])]) -> Option<Protocol> {
    let columns = columns.iter().map(|(name, numbers)| (name.to_string(), numbers.to_vec()));
    Some(Protocol::Columns(BTreeMap::from_iter(columns)))
}

fn evolved(job: &Job) -> Evolved {
    job.run().unwrap().evolved.unwrap()
}

/// The probability of each state of a small model under heat-bath dynamics, by small steps of its master equation.
struct Master {
    states: Vec<Vec<u16>>,
    chances: Vec<f64>,
}

impl Master {
    /// All variables start at 1.
    fn new(n: usize, values: usize) -> Self {
        let state =
            |at: usize| Vec::from_iter((0..n as u32).map(|place| (at / values.pow(place) % values) as u16));
        let states = Vec::from_iter((0..values.pow(n as u32)).map(state));
        Self {
            chances: states.iter().map(|state| f64::from(state.iter().all(|&v| v == 1))).collect(),
            states,
        }
    }

    fn advance(&mut self, model: &Model, time: f64) {
        const STEPS: usize = 4000;
        let weight =
            |state: &Vec<u16>| (-model.beta().unwrap() * model.observe(state).unwrap().energy.unwrap()).exp();
        let (weights, values) = (Vec::from_iter(self.states.iter().map(weight)), model.domain(0));
        for _ in 0..STEPS {
            let mut next = self.chances.clone();
            for (at, state) in self.states.iter().enumerate() {
                for (place, &own) in state.iter().enumerate() {
                    let stride = values.pow(place as u32);
                    let others = || (0..values).map(|value| at - usize::from(own) * stride + value * stride);
                    let (total, flow): (f64, _) =
                        (others().map(|to| weights[to]).sum(), self.chances[at] * time / STEPS as f64);
                    next[at] -= flow;
                    others().for_each(|to| next[to] += flow * weights[to] / total);
                }
            }
            self.chances = next;
        }
    }

    fn mean(&self, of: impl Fn(&[u16]) -> f64) -> f64 {
        self.states.iter().zip(&self.chances).map(|(state, chance)| chance * of(state)).sum()
    }
}

/// The most errors by which a curve misses the `exact` values.
fn miss(evolved: &Evolved, name: &str, exact: &[f64]) -> f64 {
    let curve = evolved.curve(name).unwrap();
    assert_eq!(curve.mean.len(), exact.len());
    (0..exact.len()).map(|at| (curve.mean[at] - exact[at]).abs() / curve.mcse[at]).fold(0.0, f64::max)
}

#[test]
fn spins_follow_the_master_equation_through_a_protocol() {
    let graph = Graph::from_weighted_edges(4, [(0, 1, 1.0), (1, 2, -0.7), (2, 3, 0.4), (0, 2, 0.5)]).unwrap();
    let own = [0.3, 0.0, -0.2, 0.1];
    let at = |beta, field: f64| {
        Model::from(
            Ising::new(graph.clone(), beta).unwrap().with_fields(&own.map(|own| own + field)).unwrap(),
        )
    };
    let (mut master, mut energies, mut spins) = (Master::new(4, 2), Vec::new(), Vec::new());
    // Each stretch has its model, its length, and the model that holds at its end.
    let (first, second, third) = (at(0.4, 0.0), at(1.2, -0.8), at(0.1, 2.0));
    for (model, length, then) in [
        (&first, 0.3, &first),
        (&first, 0.4, &second),
        (&second, 1.1, &second),
        (&second, 0.2, &third),
        (&third, 0.5, &third),
    ] {
        master.advance(model, length);
        energies.push(master.mean(|state| then.observe(state).unwrap().energy.unwrap()));
        spins.push(master.mean(|state| then.observe(state).unwrap().magnetization.unwrap()));
    }
    let mut job = job(first, &[0.3, 0.7, 1.8, 2.0, 2.5], 40_000);
    job.init = Start::Ones;
    job.protocol = protocol(&[("time", &[0.7, 2.0]), ("beta", &[1.2, 0.1]), ("field", &[-0.8, 2.0])]);
    let right = evolved(&job);
    assert!(miss(&right, "energy", &energies) < 3.5 && miss(&right, "magnetization", &spins) < 3.5);
    assert_eq!((right.betas, right.fields), (vec![0.4, 1.2, 1.2, 0.1, 0.1], vec![0.0, -0.8, -0.8, 2.0, 2.0]));

    job.rule = Some(Rule::Metropolis);
    assert!(miss(&evolved(&job), "magnetization", &spins) > 10.0);
}

#[test]
fn colours_and_their_autocorrelation_follow_the_master_equation() {
    let model = Model::from(Potts::new(Graph::torus(&[3]).unwrap(), 3, 0.6).unwrap());
    let (mut master, mut energies, mut alike) = (Master::new(3, 3), Vec::new(), Vec::new());
    for _ in 0..3 {
        master.advance(&model, 0.5);
        energies.push(master.mean(|state| model.observe(state).unwrap().energy.unwrap()));
        alike.push(
            master.mean(|state| (state.iter().filter(|&&value| value == 1).count() as f64 - 1.0) / 2.0),
        );
    }
    let mut job = job(model, &[0.5, 1.0, 1.5], 20_000);
    (job.init, job.reference_time) = (Start::Ones, Some(0.0));
    let curves = evolved(&job);
    assert!(miss(&curves, "energy", &energies) < 3.5 && miss(&curves, "autocorrelation", &alike) < 3.5);
}

#[test]
fn the_autocorrelation_of_free_spins_starts_at_the_reference_time() {
    let mut job = job("torus:100", &[1.0, 2.0, 3.0], 400);
    (job.beta, job.reference_time) = (Some(0.0), Some(1.5));
    let curve = evolved(&job).curve("autocorrelation").unwrap().clone();
    assert!(curve.mean[0].is_nan());
    assert!((1..3).all(|at| (curve.mean[at] - (0.5 - at as f64).exp()).abs() < 3.5 * curve.mcse[at]));
}

#[test]
fn the_errors_of_means_and_of_exponents_match_their_spread_over_seeds() {
    let of_seed = |seed| {
        let mut job = job("torus:16x16", &[1.0, 2.0, 4.0, 8.0], 40);
        (job.beta, job.init, job.seed, job.threads) = (Some(0.44), Start::Ones, Some(seed), Some(1));
        let curve = evolved(&job).curve("magnetization").unwrap().clone();
        [(curve.mean[3], curve.mcse[3]), curve.exponent.unwrap()]
    };
    let all = Vec::from_iter((0..300).map(of_seed));
    for which in 0..2 {
        let mean = all.iter().map(|each| each[which].0).sum::<f64>() / 300.0;
        let covered = all.iter().filter(|each| (each[which].0 - mean).abs() < 2.0 * each[which].1).count();
        assert!((273..=296).contains(&covered), "{covered} of 300");
    }
}

/// Models for each kernel of the random schedule, under protocols.
fn varied_jobs() -> Vec<(Job, &'static str)> {
    let betas = [("time", &[0.0, 0.4, 1.0, 2.5][..]), ("beta", &[0.2, 1.5, 0.0, 0.6])];
    let mut jobs = Vec::new();
    for (source, model, weights, kernel) in [
        ("torus:40x40", ModelKind::Ising, None, "lattice"),
        ("grid:30x41", ModelKind::Maxcut, None, "lattice"),
        ("regular:600,3", ModelKind::Ising, Some(Weights::Gaussian), "scalar"),
        ("complete:20", ModelKind::Ising, Some(Weights::Gaussian), "small"),
        ("complete:150", ModelKind::Ising, Some(Weights::Gaussian), "dense"),
        ("torus:30x30", ModelKind::Potts, None, "scalar"),
        ("torus:40x40", ModelKind::Hardcore, None, "lattice"),
    ] {
        for rule in [Rule::Gibbs, Rule::Metropolis] {
            let mut job = job(source, &[0.0, 0.5, 1.0, 3.0, 9.0], 5);
            (job.model, job.weights, job.rule, job.reference_time) =
                (Some(model), weights, Some(rule), Some(0.7));
            let has_spins = matches!(model, ModelKind::Ising | ModelKind::Maxcut);
            let field = has_spins.then_some(("field", &[0.3, -1.7, 0.0, 1e-3][..]));
            job.protocol = protocol(&Vec::from_iter(betas.into_iter().chain(field)));
            jobs.push((job, kernel));
        }
    }
    jobs.push((job("examples/sprinkler.bif", &[0.5, 3.0], 50), "scalar"));
    jobs.push((job("examples/clock.npz", &[0.5, 3.0], 5), "scalar"));
    jobs
}

/// NaN differs from itself, but its text does not.
fn results(outcome: &Outcome) -> String {
    format!("{:?} {}", outcome.evolved, outcome.digest)
}

#[test]
fn every_engine_gives_the_reference_loops_curves() {
    for (mut job, kernel) in varied_jobs() {
        assert_eq!(job.run().unwrap().stats.kernel, kernel, "{job:?}");
        job.engine = Engine::Reference;
        let expected = results(&job.run().unwrap());
        for (engine, threads) in
            [(Engine::Auto, 1), (Engine::Auto, 2), (Engine::Advance, 3), (Engine::Wait, 2)]
        {
            (job.engine, job.threads) = (engine, Some(threads));
            assert_eq!(results(&job.run().unwrap()), expected, "{job:?}");
        }
    }
}

#[test]
fn more_times_do_not_change_a_path() {
    for (mut job, _) in varied_jobs() {
        let (few, last) = (job.run().unwrap(), *job.times.as_ref().unwrap().last().unwrap());
        job.times = Some(Vec::from_iter((0..70).map(|at| last * f64::from(at) / 70.0).chain([last])));
        let many = job.run().unwrap();
        assert_eq!((few.digest, few.stats.updates), (many.digest, many.stats.updates));
    }
}

#[test]
fn a_protocol_that_holds_still_is_the_plain_model() {
    let mut plain = job("torus:20x20", &[1.0, 4.0], 3);
    let mut held = plain.clone();
    (plain.beta, plain.field) = (Some(0.5), Some(Field::Uniform(0.25)));
    (held.temperature, held.field) = (Some(2.0), Some(Field::Uniform(0.25)));
    held.protocol =
        protocol(&[("time", &[0.5, 2.0]), ("temperature", &[2.0, 2.0]), ("field", &[0.25, 0.25])]);
    let outcome = held.run().unwrap();
    assert_eq!(results(&outcome), results(&plain.run().unwrap()));
    let stored: Job = serde_json::from_str(&serde_json::to_string(&outcome.job).unwrap()).unwrap();
    assert_eq!(results(&stored.run().unwrap()), results(&outcome));
}

#[test]
fn the_domains_of_an_antiferromagnet_are_those_of_its_staggered_order() {
    let length = |model| {
        let mut job = job("torus:64x64", &[20.0], 32);
        (job.model, job.beta) = (Some(model), Some(1.0));
        let curve = evolved(&job).curve("domain_length").unwrap().clone();
        (curve.mean[0], curve.mcse[0])
    };
    let (ferro, anti) = (length(ModelKind::Ising), length(ModelKind::Maxcut));
    assert!(ferro.0 > 3.0 && (ferro.0 - anti.0).abs() < 3.5 * ferro.1.hypot(anti.1));
}

#[test]
fn the_clock_gives_these_runs_in_every_release() {
    let of = |source| {
        let outcome = job(source, &[0.3, 77.7], 3).run().unwrap();
        (outcome.stats.updates, outcome.digest)
    };
    assert_eq!(
        [of("torus:5"), of("torus:40x40")],
        [(1182, 0x8115_7286_9dcc_393b), (373_383, 0x770e_9d10_448c_5547)]
    );
}
