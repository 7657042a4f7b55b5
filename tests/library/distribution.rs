//! The reference loop against exact answers. The weights here are written from the models' definitions.

use foresample::{Coloring, Engine, Graph, Hardcore, Init, Ising, Model, Potts, Rule, Sampler, Schedule};

use crate::cases::{RULES, SCHEDULES};
use crate::statistics::{LIMIT, number, states, surprise};

const EDGES: [(usize, usize, f64); 5] = [(0, 1, 1.0), (1, 2, -0.7), (0, 2, 0.4), (2, 3, 1.3), (1, 3, 0.2)];
const FIELDS: [f64; 4] = [0.3, -0.5, 0.0, 0.8];

fn graph() -> Graph {
    Graph::from_weighted_edges(4, EDGES).unwrap()
}

fn spin(value: u16) -> f64 {
    2.0 * f64::from(value) - 1.0
}

fn ising_energy(state: &[u16]) -> f64 {
    let bonds: f64 = EDGES.iter().map(|&(u, v, w)| w * spin(state[u]) * spin(state[v])).sum();
    -bonds - FIELDS.iter().zip(state).map(|(h, &s)| h * spin(s)).sum::<f64>()
}

fn potts_energy(state: &[u16]) -> f64 {
    EDGES.iter().filter(|&&(u, v, _)| state[u] == state[v]).map(|edge| -edge.2).sum()
}

fn ising(beta: f64) -> Ising {
    Ising::new(graph(), beta).unwrap().with_fields(&FIELDS).unwrap()
}

/// The surprise of the end states of many independent chains, under each rule and schedule that is ergodic.
fn surprises(model: impl Into<Model>, weight: impl Fn(&[u16]) -> f64) -> Vec<f64> {
    let model = model.into();
    let q = model.domain(0);
    let weights: Vec<f64> = states(4, q).map(|state| weight(&state)).collect();
    let settings = RULES.into_iter().flat_map(|rule| SCHEDULES.map(|schedule| (rule, schedule)));
    let run = |(rule, schedule)| {
        let builder = Sampler::builder(&model).rule(rule).schedule(schedule).engine(Engine::Reference);
        let (mut sampler, mut counts) =
            (builder.seed(1).chains(20_000).thin(60).build().unwrap(), vec![0; weights.len()]);
        sampler.sample(60, |draw| counts[number(draw.state, q)] += 1).unwrap();
        surprise(&counts, &weights)
    };
    settings
        .filter(|&(rule, schedule)| rule != Rule::Flip || (q == 2 && schedule == Schedule::Random))
        .map(run)
        .collect()
}

/// `right` must pass, and `wrong`, a sampler of a slightly different model, must fail.
fn assert_tells_apart<M: Into<Model>>(right: M, wrong: M, weight: impl Fn(&[u16]) -> f64) {
    let (right, wrong) = (surprises(right, &weight), surprises(wrong, &weight));
    assert!(right.iter().all(|&z| z < LIMIT), "the right sampler failed: {right:?}");
    assert!(wrong.iter().all(|&z| z > LIMIT), "a wrong sampler passed: {wrong:?}");
}

#[test]
fn ising_matches_enumeration() {
    assert_tells_apart(ising(0.5), ising(0.55), |state| (-0.5 * ising_energy(state)).exp());
}

#[test]
fn max_cut_matches_enumeration() {
    let cut = |state: &[u16]| {
        EDGES.iter().filter(|&&(u, v, _)| state[u] != state[v]).map(|edge| edge.2).sum::<f64>()
    };
    let model = |beta| Ising::max_cut(graph(), beta).unwrap();
    assert_tells_apart(model(0.5), model(0.56), |state| cut(state).exp());
    for state in states(4, 2) {
        assert!((Model::from(model(0.5)).observe(&state).unwrap().cut.unwrap() - cut(&state)).abs() < 1e-12);
    }
}

#[test]
fn potts_matches_enumeration() {
    for (q, beta) in [(2, 0.9), (3, 0.9), (4, -0.9)] {
        let model = |beta| Potts::new(graph(), q, beta).unwrap();
        assert_tells_apart(model(beta), model(1.2 * beta), |state| (-beta * potts_energy(state)).exp());
    }
}

#[test]
fn hardcore_matches_enumeration() {
    let weight = |state: &[u16]| match EDGES.iter().any(|&(u, v, _)| state[u] + state[v] == 2) {
        true => 0.0,
        false => 1.7f64.powi(state.iter().sum::<u16>().into()),
    };
    assert_tells_apart(Hardcore::new(graph(), 1.7).unwrap(), Hardcore::new(graph(), 2.0).unwrap(), weight);
}

#[test]
fn coloring_matches_enumeration() {
    let weight = |state: &[u16]| f64::from(EDGES.iter().all(|&(u, v, _)| state[u] != state[v]));
    let (right, wrong) =
        (Coloring::new(graph(), 5).unwrap(), Coloring::new(Graph::complete(4).unwrap(), 5).unwrap());
    assert_tells_apart(right, wrong, weight);
}

#[test]
fn gibbs_breaks_ties_fairly_at_infinite_beta() {
    let model = Potts::new(Graph::complete(2).unwrap(), 4, f64::NEG_INFINITY).unwrap();
    let builder = Sampler::builder(model).rule(Rule::Gibbs).init(Init::Zeros).engine(Engine::Reference);
    let (mut sampler, mut counts) = (builder.seed(1).chains(5000).thin(30).build().unwrap(), [0; 16]);
    sampler.sample(30, |draw| counts[number(draw.state, 4)] += 1).unwrap();
    let weights: Vec<f64> = states(2, 4).map(|state| f64::from(state[0] != state[1])).collect();
    assert!(surprise(&counts, &weights) < LIMIT);
}

#[test]
fn energies_match_their_definitions() {
    let energy = |model: Model, state: &[u16]| model.observe(state).unwrap().energy.unwrap();
    assert!(
        states(4, 2).all(|state| (energy(ising(1.0).into(), &state) - ising_energy(&state)).abs() < 1e-12)
    );
    let potts = Potts::new(graph(), 3, 1.0).unwrap();
    assert!(states(4, 3).all(|state| (energy((&potts).into(), &state) - potts_energy(&state)).abs() < 1e-12));
}

/// The energy per spin and |m| on the 64 x 64 torus.
fn torus_means(beta: f64, rule: Rule, schedule: Schedule) -> (f64, f64) {
    let model = Ising::new(Graph::torus(&[64, 64]).unwrap(), beta).unwrap();
    let builder =
        Sampler::builder(model).rule(rule).schedule(schedule).init(Init::Ones).engine(Engine::Reference);
    let (mut sampler, mut sums, sweeps) = (builder.seed(2).build().unwrap(), (0.0, 0.0), 4000);
    sampler.run(400).unwrap();
    sampler
        .observe(sweeps, |draw| {
            sums = (
                sums.0 + draw.observables.energy.unwrap(),
                sums.1 + draw.observables.magnetization.unwrap().abs(),
            );
        })
        .unwrap();
    (sums.0 / sweeps as f64 / 4096.0, sums.1 / sweeps as f64)
}

#[test]
fn the_torus_matches_onsager() {
    let settings =
        [(Rule::Metropolis, Schedule::Random), (Rule::Gibbs, Schedule::Sweep), (Rule::Flip, Schedule::Sweep)];
    for (rule, schedule) in settings {
        let (energy, magnetization) =
            (torus_means(0.3, rule, schedule).0, torus_means(0.5, rule, schedule).1);
        assert!((energy + 0.7045).abs() < 0.004, "{rule:?}: energy {energy}");
        assert!((magnetization - 0.9113).abs() < 0.004, "{rule:?}: |m| {magnetization}");
    }
    // A beta that is off by 2% is caught.
    assert!((torus_means(0.306, Rule::Gibbs, Schedule::Sweep).0 + 0.7045).abs() > 0.004);
    assert!((torus_means(0.51, Rule::Gibbs, Schedule::Sweep).1 - 0.9113).abs() > 0.004);
}

#[test]
fn continuous_time_takes_a_poisson_number_of_steps() {
    let model = Ising::new(Graph::complete(1).unwrap(), 0.0).unwrap();
    let poisson = |mean: f64| -> Vec<f64> {
        let log_weight = |count: usize| count as f64 * mean.ln() - mean - libm::lgamma(count as f64 + 1.0);
        (0..400).map(|count| log_weight(count).exp()).collect()
    };
    for mean in [0.7, 9.0, 10.0, 200.0] {
        let (mut sampler, mut counts) =
            (Sampler::builder(&model).engine(Engine::Reference).seed(4).build().unwrap(), [0; 400]);
        for _ in 0..20_000 {
            let before = sampler.stats().updates;
            sampler.run_for_time(mean, |_| {}).unwrap();
            counts[(sampler.stats().updates - before) as usize] += 1;
        }
        assert!(surprise(&counts, &poisson(mean)) < LIMIT, "mean {mean}");
        assert!(surprise(&counts, &poisson(mean + 0.1 * mean.sqrt())) > LIMIT, "mean {mean}");
    }
}

#[test]
fn a_free_spin_relaxes_at_rate_one() {
    let model = Ising::new(Graph::from_edges(2, []).unwrap(), 0.0).unwrap();
    let builder = Sampler::builder(model).init(Init::Ones).engine(Engine::Reference);
    let (mut sampler, mut counts) = (builder.seed(1).chains(30_000).build().unwrap(), [0; 4]);
    sampler.run_for_time(0.8, |draw| counts[number(draw.state, 2)] += 1).unwrap();
    let weights = |time: f64| -> Vec<f64> {
        states(2, 2)
            .map(|state| state.iter().map(|&value| 1.0 + spin(value) * (-time).exp()).product())
            .collect()
    };
    assert!(surprise(&counts, &weights(0.8)) < LIMIT);
    assert!(surprise(&counts, &weights(0.9)) > LIMIT);
}
