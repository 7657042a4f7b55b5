//! Cluster moves: the kernels against the plain forms, and those against enumeration.

use foresample::{Engine, Graph, Ising, Model, Moves, Potts, Sampler, SamplerBuilder, Simd};
use proptest::prelude::*;
use proptest::sample::select;

use crate::cases::{Kept, beta, case, ising, lattice, roomy_shape, seeded, shape, weighted};
use crate::statistics::{LIMIT, surprise_of, weights};

fn draws(builder: SamplerBuilder) -> (Vec<Kept>, &'static str) {
    let (mut sampler, mut draws) = (builder.moves(Moves::Cluster).build().unwrap(), Vec::new());
    let model = sampler.model().clone();
    for sweeps in [1, 6] {
        let keep = |draw: &foresample::Draw| {
            let observables = format!("{:?}", draw.observables);
            assert_eq!(observables, format!("{:?}", model.observe(draw.state).unwrap()));
            draws.push((draw.chain, draw.index, observables, draw.state.to_vec()));
        };
        sampler.sample(sweeps, keep).unwrap();
    }
    (draws, sampler.stats().kernel)
}

fn potts(graph: impl Strategy<Value = Graph>) -> impl Strategy<Value = Model> {
    (graph, select(vec![1, 2, 3, 5, 200, 255, 300]), beta())
        .prop_map(|(graph, q, beta)| Potts::new(graph, q, beta).unwrap().into())
}

fn engines() -> impl Strategy<Value = (Engine, usize, Simd)> {
    (select(vec![Engine::Auto, Engine::Advance]), 1..6usize, select(vec![Simd::Auto, Simd::Off]))
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn clusters_give_the_reference_draws_on_any_graph(
        case in case(prop_oneof![ising(weighted(roomy_shape())).prop_map(Model::from), potts(weighted(shape()))], 1..4usize),
        (engine, threads, simd) in engines(),
    ) {
        let expected = draws(case.builder().engine(Engine::Reference)).0;
        prop_assert_eq!(draws(case.builder().engine(engine).threads(threads).simd(simd)).0, expected);
    }

    #[test]
    fn runs_give_the_reference_draws_on_lattices(
        case in case(prop_oneof![(lattice(), beta()).prop_map(|(graph, beta)| Ising::new(graph, beta).unwrap().into()), potts(lattice())], 1..3usize),
        (engine, threads, simd) in engines(),
    ) {
        let (ours, kernel) = draws(case.builder().engine(engine).threads(threads).simd(simd));
        prop_assert_eq!(ours, draws(case.builder().engine(Engine::Reference)).0);
        // Only the cases in which it ran count.
        prop_assume!(kernel == "runs");
    }

    #[test]
    fn clusters_on_a_ladder_give_the_reference_draws(
        graph in weighted(shape()),
        (chains, seed) in (1..5usize, any::<u64>()),
        (engine, threads, simd) in engines(),
    ) {
        let builder = Sampler::builder(Ising::new(graph, 0.8).unwrap()).temper(Some(4)).chains(chains).seed(seed);
        let expected = draws(builder.clone().engine(Engine::Reference)).0;
        prop_assert_eq!(draws(builder.engine(engine).threads(threads).simd(simd)).0, expected);
    }
}

/// A triangle and a square that share an edge. With `sign` below 0 the triangle is frustrated.
fn house(sign: f64) -> Graph {
    let edges = [(0, 1, 1.0), (1, 2, 0.7 * sign), (0, 2, 0.6), (2, 3, 1.3), (3, 4, 0.9), (1, 4, 0.5)];
    Graph::from_weighted_edges(5, edges).unwrap()
}

/// The sampler must pass at its own beta, and fail at one a tenth greater.
fn assert_is_right(builder: SamplerBuilder, moves: &[&str]) {
    let builder = builder.moves(Moves::Cluster).engine(Engine::Reference).thin(6);
    let sampler = builder.clone().build().unwrap();
    assert_eq!((&sampler.moves()[..], sampler.chain_version()), (moves, 2));
    let (model, sweeps) = (sampler.model(), 180_000 / sampler.chains() as u64);
    let [right, wrong] = [1.0, 1.1]
        .map(|times| surprise_of(builder.clone(), sweeps, &weights(model, times * model.beta().unwrap())));
    assert!(right < LIMIT && wrong > LIMIT, "{model:?}: {right}, and the wrong one {wrong}");
}

#[test]
fn swendsen_wang_matches_enumeration() {
    let spins = |sign| Ising::new(house(sign), 0.5).unwrap();
    let models: [Model; 7] = [
        spins(1.0).into(),
        spins(-1.0).into(),
        spins(-1.0).with_fields(&[0.3, -0.5, 0.0, 0.8, 0.1]).unwrap().into(),
        Ising::max_cut(Graph::grid(&[2, 3]).unwrap(), 0.5).unwrap().into(),
        Potts::new(house(1.0), 3, 1.2).unwrap().into(),
        Potts::new(house(-1.0), 3, 1.2).unwrap().into(),
        Potts::new(house(1.0), 3, -2.0).unwrap().into(),
    ];
    models.into_iter().for_each(|model| assert_is_right(Sampler::builder(model), &["cluster"]));
}

#[test]
fn clusters_on_a_ladder_match_enumeration() {
    let ladder = |model: Ising| Sampler::builder(model).temper(Some(3)).chains(2);
    let glass = Ising::new(house(-1.0), 0.6).unwrap().with_field(0.2).unwrap();
    assert_is_right(ladder(glass), &["cluster", "houdayer", "tempering"]);
    assert_is_right(ladder(Ising::new(house(1.0), 0.5).unwrap()), &["cluster", "tempering"]);
}

#[test]
fn clusters_turn_a_cold_magnet_over() {
    let builder = Sampler::builder(Ising::new(Graph::torus(&[12, 12]).unwrap(), 0.7).unwrap()).seed(1);
    let mean = |moves| {
        let (mut sampler, mut sum) =
            (builder.clone().moves(moves).init(foresample::Init::Ones).build().unwrap(), 0.0);
        sampler.observe(1000, |draw| sum += draw.observables.magnetization.unwrap()).unwrap();
        sum / 1000.0
    };
    assert!(mean(Moves::None) > 0.9 && mean(Moves::Auto).abs() < 0.15);
}

#[test]
fn clusters_and_perfect_draws_do_not_run_to_a_continuous_time() {
    let builder = Sampler::builder(Ising::new(Graph::torus(&[4, 4]).unwrap(), 0.2).unwrap());
    for builder in [builder.clone().moves(Moves::Cluster), builder.perfect(None)] {
        let error = builder.build().unwrap().run_for_time(1.5, |_| {}).unwrap_err();
        assert!(error.to_string().contains("not to a continuous time"), "{error}");
    }
}

#[test]
fn clusters_that_keep_their_tables_follow_a_new_beta_or_new_weights() {
    let torus = || Graph::torus(&[12, 12]).unwrap();
    let heavy = Graph::from_weighted_edges(144, torus().edges().map(|(u, v, _)| (u, v, 2.0))).unwrap();
    let models =
        [(torus(), 0.5), (torus(), -0.4), (heavy, 0.2)].map(|(graph, beta)| Ising::new(graph, beta).unwrap());
    let digests = [Engine::Auto, Engine::Reference].map(|engine| {
        let builder = Sampler::builder(Ising::new(torus(), 0.1).unwrap()).moves(Moves::Cluster);
        let mut sampler = builder.seed(1).engine(engine).build().unwrap();
        models.each_ref().map(|model| {
            let (before, mut energy) = (sampler.state().to_vec(), 0.0);
            sampler.set_model(model).unwrap();
            sampler.observe(3, |draw| energy = draw.observables.energy.unwrap()).unwrap();
            assert!(before != sampler.state() && (energy < 0.0) == (sampler.model().beta().unwrap() > 0.0));
            (sampler.digest(), energy)
        })
    });
    assert_eq!(digests[0], digests[1]);
}
