//! The kernels that have values in their lanes give the reference loop's draws.

use foresample::internals::{KernelKind, Tuning};
use foresample::{
    Annealing, Coloring, Cooling, Engine, FactorGraph, Graph, Model, Potts, Rule, Sampler, SamplerBuilder,
    Schedule,
};
use proptest::prelude::*;
use proptest::sample::select;

use crate::cases::{Case, any_ranges, beta, case, feasible_factors, roomy_shape, seeded, star, weighted};
use crate::kernels::{applies, assert_exact, forced, levels, sharding, swept};
use crate::pairwise::{Arrays, PALETTES, pairwise};

const KERNELS: [KernelKind; 2] = [KernelKind::Values, KernelKind::Batch];

fn model() -> impl Strategy<Value = Model> {
    let colors = || select(vec![3, 4, 5, 8, 17, 300]);
    prop_oneof![
        2 => pairwise(roomy_shape()),
        2 => feasible_factors(),
        2 => (weighted(roomy_shape()), colors(), beta()).prop_map(|(graph, q, beta)| Potts::new(graph, q, beta).unwrap().into()),
        1 => (roomy_shape(), colors()).prop_map(|(graph, q)| Coloring::new(graph, q).unwrap().into()),
    ]
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_colour_class_gives_the_reference_draws(case in case(model(), 1..3usize), (threads, mut tuning, calls) in sharding(), scatter in 0..4u64) {
        let case = Case { rule: Rule::Gibbs, schedule: Schedule::Sweep, ..case };
        prop_assume!(applies(KernelKind::Values, case.builder()));
        tuning.ranges = (scatter == 0).then(|| any_ranges(case.model.variables(), threads, case.seed));
        assert_exact(&case, KernelKind::Values, threads, &tuning, &calls);
    }

    #[test]
    fn a_batch_gives_the_reference_draws(case in case(model(), select(vec![1, 3, 8, 11]))) {
        let case = Case { rule: Rule::Gibbs, schedule: Schedule::Sweep, ..case };
        prop_assume!(applies(KernelKind::Batch, case.builder()));
        assert_exact(&case, KernelKind::Batch, 2, &Tuning::default(), &[1, 2]);
    }
}

/// Every draw's observables and the last digest, and the kernel that ran.
fn course(builder: SamplerBuilder, sweeps: u64) -> ((String, u64), &'static str) {
    let (mut sampler, mut draws) = (builder.build().unwrap(), Vec::new());
    sampler.observe(sweeps, |draw| draws.push(draw.observables)).unwrap();
    ((format!("{draws:?}"), sampler.digest()), sampler.stats().kernel)
}

fn assert_same_course(builder: SamplerBuilder, sweeps: u64, what: &str) {
    let (expected, _) = course(builder.clone().engine(Engine::Reference), sweeps);
    for (kernel, simd) in
        KERNELS.into_iter().flat_map(|kernel| levels().into_iter().map(move |simd| (kernel, simd)))
    {
        let actual = course(forced(builder.clone(), kernel, 1, Tuning { simd, ..Tuning::default() }), sweeps);
        assert!(actual == (expected.clone(), kernel.name()), "{kernel:?} with {simd:?}: {what}");
    }
}

#[test]
fn every_number_of_values_gives_the_reference_draws_on_ties_infinities_and_extreme_weights() {
    let graph = Graph::torus(&[3, 4]).unwrap();
    for (values, palette) in (2..=70).flat_map(|values| PALETTES.map(|palette| (values, palette))) {
        let arrays = Arrays::random(&graph, values, (palette, values as u64), true);
        let beta = [1.0, 0.0, 30.0, 1e-25, 0.3, 1e-40, 1e300][values % 7];
        let mut models = vec![arrays.build(beta)];
        // With two values a factor graph runs as Ising, and Potts has other kernels.
        if values > 2 {
            let weight =
                |edge: usize| Some(arrays.unary[edge]).filter(|weight| weight.is_finite()).unwrap_or(-1.0);
            let weighted = Graph::from_weighted_edges(
                12,
                graph.edges().zip(0..).map(|((u, v, _), edge)| (u, v, weight(edge))),
            );
            models.push(Potts::new(weighted.unwrap(), values, beta).unwrap().into());
            models.push(arrays.factor_graph().build(beta).unwrap());
        }
        for model in models.into_iter().filter(|model| values == 2 || !model.is_binary()) {
            assert_same_course(
                swept(model, Rule::Gibbs, 2).builder(),
                4,
                &format!("{values} values from {palette:?}"),
            );
        }
    }
}

/// Variables of 1 to 43 values, in factors of up to 3 variables.
fn mixed_factors() -> Model {
    let domains = Vec::from_iter((0..150).map(|variable| [2, 3, 43, 1, 9, 2, 5][variable % 7]));
    let mut graph = FactorGraph::new(&domains).unwrap();
    for first in 0..150 {
        let scope = &[first, (first + 1) % 150, (first + 12) % 150][..1 + first % 3];
        let table = (0..graph.table_len(scope).unwrap()).map(|at| ((at * at + first) % 13) as f64 / 4.0);
        graph.add_energies(scope, &Vec::from_iter(table)).unwrap();
    }
    graph.build(1.0).unwrap()
}

/// Millions of picks meet the near ties, and the extreme random bits, that small cases miss.
#[test]
fn long_runs_end_in_the_reference_state() {
    let sparse = Graph::random_regular(400, 5, 1).unwrap();
    let arrays = |graph: &Graph, values, palette| Arrays::random(graph, values, (palette, 1), true);
    let models = [
        arrays(&sparse, 2, &[]).build(1.0),
        arrays(&sparse, 8, &[]).build(0.7),
        arrays(&sparse, 6, &[0.0, 0.5, 300.0, 300.25, 300.5]).build(2.0),
        arrays(&Graph::complete(60).unwrap(), 21, &[]).build(0.1),
        arrays(&star(3000), 3, &[]).build(0.02),
        arrays(&sparse, 7, &[]).factor_graph().build(0.7).unwrap(),
        mixed_factors(),
        Potts::new(sparse.with_gaussian_weights(1).unwrap(), 5, -0.8).unwrap().into(),
        Coloring::new(sparse, 9).unwrap().into(),
    ];
    for (at, model) in models.iter().enumerate() {
        assert_same_course(
            swept(model, Rule::Gibbs, 9).builder(),
            40_000 / model.variables() as u64,
            &format!("model {at}"),
        );
    }
}

/// Between two neighbouring floats at which the reference loop's sweep differs, some update is a tie to the last bit.
#[test]
fn forced_ties_fall_as_in_the_reference_loop() {
    let graph = Graph::torus(&[4, 5]).unwrap().with_gaussian_weights(1).unwrap();
    let arrays = |values| Arrays::random(&graph, values, (&[], 2), false);
    let potts = Potts::new(graph.clone(), 5, 1.0).unwrap().into();
    for model in [
        arrays(2).build(1.0),
        arrays(11).build(1.0),
        arrays(11).factor_graph().build(1.0).unwrap(),
        mixed_factors(),
        potts,
    ] {
        let builder = |beta| swept(model.with_beta(beta).unwrap(), Rule::Gibbs, 3).builder();
        let sweep = |beta| course(builder(beta).engine(Engine::Reference), 1).0.1;
        for (mut low, mut high) in [(1e-9, 0.3), (0.3, 2.0), (1.0, 50.0)] {
            assert_ne!(sweep(low), sweep(high));
            while f64::next_up(low) < high {
                let middle = f64::midpoint(low, high);
                (low, high) = if sweep(middle) == sweep(low) { (middle, high) } else { (low, middle) };
            }
            [low, high]
                .into_iter()
                .for_each(|beta| assert_same_course(builder(beta), 1, &format!("beta {beta}")));
        }
    }
}

#[test]
fn cooling_and_ladders_end_in_the_reference_state() {
    let graph = Graph::torus(&[6, 7]).unwrap();
    let annealing =
        Annealing::new().sweeps(60).cooling(Cooling::Listed(vec![0.0, 0.5, 1e5, f64::INFINITY, 1.0]));
    for model in [
        Arrays::random(&graph, 9, (&[], 1), true).build(1.0),
        mixed_factors(),
        Potts::new(graph, 4, 1.0).unwrap().into(),
    ] {
        let builder = swept(model, Rule::Gibbs, 3).builder();
        assert_same_course(builder.clone().temper(Some(6)), 30, "a ladder");
        let expected = builder.clone().engine(Engine::Reference).anneal(&annealing).unwrap().digest();
        for kernel in KERNELS {
            let found = forced(builder.clone(), kernel, 2, Tuning::default()).anneal(&annealing).unwrap();
            assert_eq!((found.digest(), found.stats.kernel), (expected, kernel.name()));
        }
    }
}

#[test]
fn auto_takes_a_class_at_a_time_unless_the_model_is_dense_and_has_many_chains() {
    let (grid, complete) = (Graph::grid(&[40, 40]).unwrap(), Graph::complete(40).unwrap());
    let arrays = |graph: &Graph| Arrays::random(graph, 21, (&[], 1), false);
    for (model, chains, kernel) in [
        (arrays(&complete).build(1.0), 64, "batch"),
        (arrays(&complete).build(1.0), 1, "values"),
        (arrays(&grid).build(1.0), 1, "values"),
        (arrays(&grid).factor_graph().build(1.0).unwrap(), 1, "values"),
        (Potts::new(grid.clone(), 4, 1.0).unwrap().into(), 1, "values"),
        (Potts::new(grid, 4, 1.0).unwrap().into(), 32, "lanes"),
    ] {
        let builder = Sampler::builder(model).rule(Rule::Gibbs).schedule(Schedule::Sweep).chains(chains);
        assert_eq!(builder.build().unwrap().stats().kernel, kernel);
    }
}
