//! What a training loop does: it writes states, clamps variables, sets weights and takes moments.

use foresample::internals::{KernelKind, Tuning};
use foresample::{
    Engine, FactorGraph, Graph, Ising, Model, Moves, Pairwise, Potts, Quadratic, Resumable, Rule, Sampler,
    SamplerBuilder, Schedule, Weights,
};
use proptest::prelude::*;
use proptest::sample::select;

use crate::cases::{case, history_of, model, roomy_shape, seeded, weighted};
use crate::kernels::forced;
use crate::layers::{machine, numbers};
use crate::statistics::{LIMIT, number, states, surprise, weights};

fn all_states(sampler: &Sampler) -> Vec<Vec<u16>> {
    (0..sampler.chains()).map(|chain| sampler.chain_state(chain).to_vec()).collect()
}

/// Clamps a long run of variables and some scattered ones, each chain to the values that the next one has.
fn clamp_some(sampler: &mut Sampler) -> (Vec<usize>, Vec<u16>) {
    let (n, mut states) = (sampler.model().variables(), all_states(sampler));
    let variables = Vec::from_iter((0..n).filter(|&variable| variable < n / 2 || variable % 5 == 0).rev());
    states.rotate_left(1);
    let values =
        Vec::from_iter(states.iter().flat_map(|state| variables.iter().map(|&variable| state[variable])));
    sampler.clamp(&variables, &values).unwrap();
    (variables, values)
}

/// The draws before, under and after a clamp, and the kernel under it.
fn clamped_history(builder: SamplerBuilder) -> (impl PartialEq, &'static str) {
    let mut sampler = builder.build().unwrap();
    sampler.run(1).unwrap();
    let (variables, values) = clamp_some(&mut sampler);
    let (under, kernel) = (history_of(&mut sampler, &[2, 3]), sampler.stats().kernel);
    let held = all_states(&sampler)
        .into_iter()
        .flat_map(|state| Vec::from_iter(variables.iter().map(|&at| state[at])));
    assert!(held.eq(values), "a clamped variable has changed");
    sampler.unclamp().unwrap();
    ((under, history_of(&mut sampler, &[2])), kernel)
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn every_engine_equals_the_reference_under_a_clamp(
        case in case(model(weighted(roomy_shape()).boxed()), select(vec![1, 3, 34])),
    ) {
        let (expected, _) = clamped_history(case.builder().engine(Engine::Reference));
        for kernel in [KernelKind::Scalar, KernelKind::Lanes, KernelKind::Batch, KernelKind::Small] {
            prop_assert!(clamped_history(forced(case.builder(), kernel, 2, Tuning::default())).0 == expected, "{kernel:?}");
        }
    }
}

#[test]
fn a_clamp_keeps_the_kernels_of_many_chains() {
    let graph = Graph::random_regular(300, 6, 1).unwrap().with_gaussian_weights(2).unwrap();
    let dense = Pairwise::dense(5, numbers(60, 1.0, 1), &numbers(3600, 0.3, 2)).unwrap();
    let models: [(Model, &str); 5] = [
        (Ising::new(graph.clone(), 0.4).unwrap().into(), "lanes"),
        // So few spins flip here that their fields are cached.
        (Ising::new(graph.clone(), 50.0).unwrap().into(), "lanes"),
        (Potts::new(graph, 3, 0.4).unwrap().into(), "lanes"),
        (dense.build(1.0).unwrap(), "batch"),
        (machine(70, 45, 0.3, 3), "layers"),
    ];
    for (model, kernel) in models {
        let builder = Sampler::builder(model).seed(5).rule(Rule::Gibbs).schedule(Schedule::Sweep).chains(64);
        let [quick, plain] = [Engine::Auto, Engine::Reference].map(|engine| {
            let mut sampler = builder.clone().engine(engine).build().unwrap();
            clamp_some(&mut sampler);
            sampler.run(60).unwrap();
            (sampler.digest(), sampler.stats().kernel)
        });
        assert_eq!(quick, (plain.0, kernel));
    }
}

#[test]
fn shards_come_back_after_a_clamp() {
    let model = Ising::new(Graph::torus(&[32, 32]).unwrap(), 0.4).unwrap();
    let mut sampler = Sampler::builder(model).engine(Engine::Advance).threads(2).build().unwrap();
    let before = sampler.stats();
    (0..2).for_each(|_| sampler.clamp(&[3], &[1]).unwrap());
    assert_eq!(sampler.stats().threads, 1);
    sampler.unclamp().unwrap();
    assert_eq!((sampler.stats().threads, sampler.stats().kernel), (2, before.kernel));
}

/// Four variables of three values. The first two must differ by one step, so they are merged.
fn tied() -> Model {
    let mut tables = FactorGraph::new(&[3; 4]).unwrap();
    tables.add_factor(&[0, 1], &[1.0, 2.0, 0.0, 0.0, 1.0, 3.0, 2.0, 0.0, 1.0]).unwrap();
    tables.add_factor(&[1, 2], &[0.0, 0.0, 1.0, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0]).unwrap();
    tables.add_energies(&[2, 3], &numbers(9, 1.0, 1)).unwrap();
    tables.add_energies(&[0, 3], &numbers(9, 1.0, 2)).unwrap();
    tables.build(1.0).unwrap()
}

#[test]
fn each_chain_samples_the_conditional_of_its_own_values() {
    let ring = Graph::torus(&[4]).unwrap();
    let chain =
        Pairwise::new(3, numbers(12, 1.0, 1), &[(0, 1), (2, 1), (2, 3)], &numbers(9, 1.0, 2)).unwrap();
    let models = [Ising::new(ring, 0.6).unwrap().into(), chain.build(1.0).unwrap(), tied()];
    for (model, variable) in models.iter().flat_map(|model| [(model, 0), (model, 1)]) {
        let (q, moves) = (model.domain(0), if model.has_spins() { Moves::None } else { Moves::Blocks });
        let mut sampler = Sampler::builder(model).seed(1).moves(moves).chains(2).thin(12).build().unwrap();
        sampler.clamp(&[variable], &[0, 1]).unwrap();
        assert!(!sampler.is_exact() && sampler.log_z().is_none());
        let mut counts = vec![vec![0; q.pow(4)]; 2];
        sampler.sample(40_000, |draw| counts[draw.chain][number(draw.state, q)] += 1).unwrap();
        for (value, counts) in (0..).zip(&counts) {
            let given = |beta: f64| {
                let all = weights(model, beta).into_iter().zip(states(4, q));
                Vec::from_iter(all.map(|(weight, state)| if state[variable] == value { weight } else { 0.0 }))
            };
            let beta = model.beta().unwrap();
            assert!(surprise(counts, &given(beta)) < LIMIT && surprise(counts, &given(0.5 * beta)) > LIMIT);
        }
        sampler.unclamp().unwrap();
        assert_eq!(sampler.is_exact(), moves == Moves::Blocks);
    }
}

#[test]
fn a_clamp_is_saved_and_outlasts_new_states_and_models() {
    let builder = Sampler::builder(tied()).seed(1).moves(Moves::Blocks).chains(2);
    let [mut first, mut second] = [0; 2].map(|_| builder.clone().build().unwrap());
    let free = first.save();
    first.clamp(&[0], &[0, 2]).unwrap();
    second.restore(&first.save()).unwrap();
    for sampler in [&mut first, &mut second] {
        sampler.set_states(&[1, 1, 0, 0, 1, 1, 0, 0]).unwrap();
        sampler.set_model(tied().with_beta(0.5).unwrap()).unwrap();
        sampler.run(20).unwrap();
        assert_eq!([sampler.chain_state(0)[0], sampler.chain_state(1)[0]], [0, 2]);
    }
    assert_eq!(first.digest(), second.digest());
    first.set_model(tied()).unwrap();
    first.restore(&free).unwrap();
    assert!(first.is_exact());
}

#[test]
fn bad_states_and_clamps_change_nothing() {
    let mut sampler = Sampler::builder(tied()).seed(1).chains(2).build().unwrap();
    let before = sampler.save();
    for (result, cause) in [
        (sampler.set_states(&[0; 4]), "2 chains of 4 variables need 8"),
        (sampler.set_states(&[1, 1, 0, 0, 1, 1, 0, 3]), "variable 3 is given the value 3"),
        (sampler.set_states(&[1, 1, 0, 0, 1, 1, 1, 0]), "rule out the value that chain 1"),
        (sampler.clamp(&[4], &[0]), "there is no variable 4"),
        (sampler.clamp(&[1, 1], &[0, 0]), "clamped twice"),
        (sampler.clamp(&[1], &[0, 0, 0]), "there are 3 values"),
        (sampler.clamp(&[], &[0]), "there are 1 values"),
        (sampler.clamp(&[1], &[0, 3]), "variable 1 is given the value 3"),
        (sampler.clamp(&[1, 2], &[1, 0, 1, 1]), "rule out the value that chain 1"),
        (sampler.set_weights(Weights::Pairwise { unary: &[0.0], tables: &[] }), "set_model"),
    ] {
        let error = result.unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
    assert_eq!(sampler.save(), before);
    let ring = Ising::new(Graph::torus(&[4]).unwrap(), 0.3).unwrap();
    for builder in [Sampler::builder(&ring).moves(Moves::Cluster), Sampler::builder(&ring).temper(None)] {
        assert!(
            builder.build().unwrap().clamp(&[0], &[0]).unwrap_err().to_string().contains("cannot be clamped")
        );
    }
}

#[test]
fn written_states_are_those_that_the_chains_go_on_from() {
    let builder = Sampler::builder(machine(40, 33, 0.5, 1)).seed(1).chains(20);
    let states = all_states(&builder.clone().seed(2).build().unwrap());
    let mut written = builder.clone().build().unwrap();
    written.set_states(&states.concat()).unwrap();
    assert_eq!(all_states(&written), states);
    let mut started = builder.init(foresample::Init::States(states)).build().unwrap();
    assert!(history_of(&mut written, &[2]) == history_of(&mut started, &[2]));
}

/// Terms that are out of order, and one pair that has two.
const PAIRS: [(usize, usize); 5] = [(3, 1), (0, 2), (1, 3), (0, 1), (2, 3)];

fn terms(has_spins: bool, linear: &[f64], quadratic: &[f64]) -> Model {
    let mut terms = if has_spins { Quadratic::spin(4) } else { Quadratic::binary(4) }.unwrap();
    terms.add_offset(0.5).unwrap();
    for (variable, &bias) in linear.iter().enumerate() {
        terms.add_linear(variable, bias).unwrap();
    }
    for (&(u, v), &bias) in PAIRS.iter().zip(quadratic) {
        terms.add_quadratic(u, v, bias).unwrap();
    }
    terms.build(0.7).unwrap()
}

#[test]
fn new_weights_give_the_samples_of_a_model_built_with_them() {
    type Build = fn(&[f64], &[f64]) -> Model;
    let kinds: [(Build, usize, usize); 6] = [
        (|a, b| terms(true, a, b), 4, 5),
        (|a, b| terms(false, a, b), 4, 5),
        (|a, b| Quadratic::rbm(b, &a[..40], &a[40..]).unwrap().build(0.7).unwrap(), 73, 40 * 33),
        (|a, b| Pairwise::new(3, a.into(), &PAIRS, b).unwrap().build(0.7).unwrap(), 12, 9),
        (|a, b| Pairwise::new(3, a.into(), &PAIRS, b).unwrap().build(0.7).unwrap(), 12, 45),
        (|a, b| Pairwise::dense(3, a.into(), b).unwrap().build(0.7).unwrap(), 12, 144),
    ];
    for (kind, (build, singles, pairs)) in kinds.into_iter().enumerate() {
        let weights = |a: &'static [f64], b: &'static [f64]| match kind {
            0 | 1 => Weights::Quadratic { linear: a, quadratic: b },
            2 => Weights::Rbm { weights: b, visible_bias: &a[..40], hidden_bias: &a[40..] },
            _ => Weights::Pairwise { unary: a, tables: b },
        };
        let builder = Sampler::builder(build(&vec![0.0; singles], &vec![0.0; pairs])).seed(1).chains(40);
        let mut quick = builder.clone().schedule(Schedule::Sweep).build().unwrap();
        let mut plain = builder.schedule(Schedule::Sweep).engine(Engine::Reference).build().unwrap();
        for seed in 1..3 {
            let (a, b) = (&*numbers(singles, 1.0, seed).leak(), &*numbers(pairs, 0.5, seed + 2).leak());
            quick.set_weights(weights(a, b)).unwrap();
            assert!(quick.set_weights(weights(a, &b[1..])).is_err());
            assert!(quick.set_weights(weights(a, [&b[1..], &[f64::NAN]].concat().leak())).is_err());
            plain.set_model(build(a, b)).unwrap();
            assert!(history_of(&mut quick, &[3]) == history_of(&mut plain, &[3]), "kind {kind}");
            [&mut quick, &mut plain].into_iter().for_each(|sampler| sampler.clamp(&[1], &[1]).unwrap());
        }
    }
}

#[test]
fn moments_are_the_averages_of_the_draws() {
    let listed = |tables: usize| Pairwise::new(3, numbers(12, 1.0, 1), &PAIRS, &numbers(9 * tables, 1.0, 2));
    let dense = Pairwise::dense(3, numbers(12, 1.0, 1), &numbers(144, 1.0, 2));
    let ring = Graph::torus(&[4]).unwrap();
    let edges = Vec::from_iter(ring.edges().map(|(u, v, _)| (u, v)));
    let (linear, quadratic) = (numbers(4, 1.0, 1), numbers(5, 1.0, 2));
    /// A model, its pairs, and whether they share a table.
    type Paired = (Model, Vec<(usize, usize)>, bool);
    let cases: [Paired; 8] = [
        (terms(true, &linear, &quadratic), PAIRS.into(), false),
        (terms(false, &linear, &quadratic), PAIRS.into(), false),
        (machine(2, 2, 1.0, 1), vec![(0, 2), (0, 3), (1, 2), (1, 3)], false),
        (Ising::new(ring.clone(), 0.3).unwrap().into(), edges.clone(), false),
        (Potts::new(ring, 3, 0.3).unwrap().into(), edges, false),
        (listed(5).unwrap().build(1.0).unwrap(), PAIRS.into(), false),
        (listed(1).unwrap().build(1.0).unwrap(), PAIRS.into(), true),
        (dense.unwrap().build(1.0).unwrap(), (0..16).map(|at| (at / 4, at % 4)).collect(), false),
    ];
    for (model, pairs, is_shared) in cases {
        let (builder, mut draws) = (Sampler::builder(&model).seed(1).chains(7), Vec::new());
        builder.clone().build().unwrap().sample(300, |draw| draws.push(draw.state.to_vec())).unwrap();
        let features = |value: u16| match model.domain(0) {
            2 if model.has_spins() => vec![2.0 * f64::from(value) - 1.0],
            2 => vec![f64::from(value)],
            _ => (0..3).map(|other| f64::from(other == value)).collect(),
        };
        let mean = |of: &dyn Fn(&[u16]) -> Vec<f64>, draws: &[Vec<u16>]| {
            let sums = draws
                .iter()
                .map(|state| of(state))
                .reduce(|a, b| a.iter().zip(b).map(|(a, b)| a + b).collect());
            Vec::from_iter(sums.unwrap().into_iter().map(|sum| sum / draws.len() as f64))
        };
        let singles = |state: &[u16]| state.iter().flat_map(|&value| features(value)).collect();
        let products = |state: &[u16]| {
            let outer = |&(u, v): &(usize, usize)| {
                Vec::from_iter(
                    features(state[u])
                        .into_iter()
                        .flat_map(|a| features(state[v]).into_iter().map(move |b| a * b)),
                )
            };
            let all = Vec::from_iter(pairs.iter().flat_map(outer));
            if is_shared {
                (0..9).map(|at| all[at..].iter().step_by(9).sum::<f64>() / 5.0).collect()
            } else {
                all
            }
        };
        let mut sampler = builder.build().unwrap();
        for (sweeps, draws) in [(300, &draws[..]), (0, &draws[draws.len() - 7..])] {
            let (averages, expected) = (sampler.moments(sweeps).unwrap(), mean(&products, draws));
            assert_eq!((averages.means, averages.pairs.len()), (mean(&singles, draws), expected.len()));
            assert!(averages.pairs.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-12), "{model:?}");
        }
    }
}
