//! Every kernel, at every vector level that the processor has, gives the reference loop's draws.

use foresample::internals::shard::Memory;
use foresample::internals::{KernelKind, Tuning};
use foresample::{
    Annealing, Coloring, Cooling, Engine, Graph, Hardcore, Ising, Model, Potts, Rule, Sampler,
    SamplerBuilder, Schedule, Simd,
};
use proptest::prelude::*;
use proptest::sample::select;

use crate::cases::{
    Case, RULES, any_ranges, case, history, history_by, ising, model, roomy_shape, seeded, star, tuning,
    weighted,
};

pub const KERNELS: [KernelKind; 6] = [
    KernelKind::Scalar,
    KernelKind::Lattice,
    KernelKind::Sparse,
    KernelKind::Dense,
    KernelKind::Lanes,
    KernelKind::Small,
];

pub fn levels() -> Vec<Simd> {
    let model = Ising::new(Graph::grid(&[1]).unwrap(), 1.0).unwrap();
    let works = |simd: &Simd| Sampler::builder(&model).simd(*simd).build().is_ok();
    [Simd::Off, Simd::Avx2, Simd::Avx512, Simd::Neon].into_iter().filter(works).collect()
}

/// Lanes, batches, layers and the small kernel come only with `auto`. The other kernels are sharded over exactly `threads`.
pub fn forced(builder: SamplerBuilder, kernel: KernelKind, threads: usize, tuning: Tuning) -> SamplerBuilder {
    let engine =
        if matches!(kernel, KernelKind::Lanes | KernelKind::Small | KernelKind::Batch | KernelKind::Layers) {
            Engine::Auto
        } else {
            Engine::Advance
        };
    builder.engine(engine).threads(threads).tuning(Tuning { kernel: Some(kernel), ..tuning })
}

/// Whether `kernel` can run the chains at all. The engine passes over a forced one that cannot, so every test that
/// forces one also asserts that it ran.
pub fn applies(kernel: KernelKind, builder: SamplerBuilder) -> bool {
    forced(builder, kernel, 1, Tuning::default()).build().unwrap().stats().kernel == kernel.name()
}

pub fn assert_exact(case: &Case, kernel: KernelKind, threads: usize, tuning: &Tuning, calls: &[u64]) {
    let expected = history(case.builder().engine(Engine::Reference), &[calls.iter().sum()]);
    for simd in levels() {
        let draws = history_by(
            kernel,
            forced(case.builder(), kernel, threads, Tuning { simd, ..tuning.clone() }),
            calls,
        );
        assert!(draws == expected, "{kernel:?} with {simd:?} on {threads} threads: {case:?}");
    }
}

pub fn swept(model: impl Into<Model>, rule: Rule, chains: usize) -> Case {
    Case { model: model.into(), rule, schedule: Schedule::Sweep, seed: 11, chains, thin: 1 }
}

fn spin_case() -> impl Strategy<Value = Case> {
    case(ising(weighted(roomy_shape())).prop_map(Model::from), 1..3usize)
}

pub fn sharding() -> impl Strategy<Value = (usize, Tuning, Vec<u64>)> {
    (select(vec![1, 1, 2, 3, 8, 32]), tuning(), prop::collection::vec(0..4u64, 1..3))
}

proptest! {
    #![proptest_config(seeded(250))]

    #[test]
    fn colour_classes_give_the_reference_draws(case in spin_case(), (threads, mut tuning, calls) in sharding(), scatter in 0..4u64, kernel in select(&[KernelKind::Lattice, KernelKind::Sparse])) {
        let case = Case { schedule: Schedule::Sweep, ..case };
        prop_assume!(applies(kernel, case.builder()));
        tuning.ranges = (scatter == 0).then(|| any_ranges(case.model.variables(), threads, case.seed));
        assert_exact(&case, kernel, threads, &tuning, &calls);
    }

    #[test]
    fn cached_fields_give_the_reference_draws(case in spin_case(), (threads, tuning, calls) in sharding()) {
        prop_assume!(applies(KernelKind::Dense, case.builder()));
        assert_exact(&case, KernelKind::Dense, threads, &tuning, &calls);
    }

    #[test]
    fn few_spins_give_the_reference_draws(case in spin_case()) {
        prop_assume!(applies(KernelKind::Small, case.builder()));
        assert_exact(&case, KernelKind::Small, 2, &Tuning::default(), &[1, 20]);
    }

    #[test]
    fn lanes_give_the_reference_draws(case in case(model(weighted(roomy_shape()).boxed()), select(vec![1, 2, 7, 32, 33, 70]))) {
        let case = Case { schedule: Schedule::Sweep, ..case };
        prop_assume!(applies(KernelKind::Lanes, case.builder()));
        assert_exact(&case, KernelKind::Lanes, 2, &Tuning::default(), &[1, 2]);
    }
}

#[test]
fn lattices_of_any_sides_give_the_reference_draws() {
    for sides in [&[64, 256][..], &[37, 131], &[6, 10, 140], &[9, 7, 69], &[2, 2200]] {
        for lattice in [Graph::torus(sides).unwrap(), Graph::grid(sides).unwrap()] {
            let couplings =
                [lattice.with_sign_weights(1).unwrap(), lattice.with_gaussian_weights(1).unwrap(), lattice];
            for (at, graph) in couplings.into_iter().enumerate() {
                for (turn, rule) in RULES.into_iter().enumerate() {
                    let case = swept(Ising::new(graph.clone(), 0.4).unwrap(), rule, 1);
                    assert_exact(&case, KernelKind::Lattice, 1 + (at + turn) % 3, &Tuning::default(), &[3]);
                }
            }
        }
    }
}

#[test]
fn counted_lattices_give_the_reference_draws_in_any_field_and_while_cooling() {
    let graphs = [Graph::torus(&[8, 512]), Graph::torus(&[4, 6, 128]), Graph::triangular(6, 384)];
    for (graph, rule) in graphs.map(Result::unwrap).iter().flat_map(|graph| RULES.map(|rule| (graph, rule))) {
        for (model, field) in [
            (Ising::new(graph.clone(), -0.3), 0.5),
            (Ising::max_cut(graph.clone(), 2.0), -3.0),
            (Ising::new(graph.clone(), 0.0), 0.0),
        ] {
            let case = swept(model.unwrap().with_field(field).unwrap(), rule, 1);
            assert_exact(&case, KernelKind::Lattice, 2, &Tuning::default(), &[3]);
            let annealing = Annealing::new().cooling(Cooling::Listed(vec![0.0, 0.2, 1.0, f64::INFINITY]));
            let builders = [
                case.builder().engine(Engine::Reference),
                forced(case.builder(), KernelKind::Lattice, 1, Tuning::default()),
            ];
            let [plain, quick] = builders.map(|builder| builder.anneal(&annealing).unwrap().digest());
            assert_eq!(plain, quick);
        }
    }
}

/// A hub's field is clamped to a byte, which cold spins of one sign exceed.
#[test]
fn lanes_with_a_few_hubs_give_the_reference_draws() {
    let rim = Graph::random_regular(600, 20, 1).unwrap();
    let plain = Graph::from_edges(
        602,
        rim.edges().map(|(u, v, _)| (u, v)).chain((0..600).map(|leaf| (600 + leaf % 2, leaf))),
    )
    .unwrap();
    for graph in [plain.with_sign_weights(1).unwrap(), plain.with_gaussian_weights(1).unwrap(), plain] {
        for (rule, beta) in RULES.into_iter().flat_map(|rule| [0.002, -0.1, 0.3].map(|beta| (rule, beta))) {
            let case = swept(Ising::new(graph.clone(), beta).unwrap().with_field(1.0).unwrap(), rule, 5);
            assert_exact(&case, KernelKind::Lanes, 1, &Tuning::default(), &[40]);
        }
    }
}

/// Long rows are cut into pieces or left out of the rounding, a class fills several batches, and a cold chain caches its fields.
#[test]
fn hubs_and_large_classes_give_the_reference_draws_hot_and_cold() {
    let plain = Graph::from_edges(
        9000,
        (1..30_000).map(|edge| (edge % 9000, 9000 / (1 + edge * 7919 % 9001) % 9000)),
    )
    .unwrap();
    assert!(plain.max_degree() > 1000);
    for (graph, field) in [
        (plain.with_gaussian_weights(1).unwrap(), 0.3),
        (plain.with_sign_weights(1).unwrap(), 0.5),
        (plain, 0.0),
        (star(40_000), 1.0),
    ] {
        for (beta, thin) in [(0.05, 1), (-2.0, 1), (2.0, 2)] {
            let case = Case {
                thin,
                ..swept(Ising::new(graph.clone(), beta).unwrap().with_field(field).unwrap(), Rule::Gibbs, 1)
            };
            for (threads, memory) in [(1, None), (2, Some(Memory::Private)), (5, Some(Memory::Shared))] {
                assert_exact(
                    &case,
                    KernelKind::Sparse,
                    threads,
                    &Tuning { memory, ..Tuning::default() },
                    &[4, 4],
                );
            }
        }
    }
}

/// Millions of updates meet the ties of the top 16 bits that small cases miss.
#[test]
fn long_runs_end_in_the_reference_state() {
    let sparse = Graph::random_regular(500, 5, 2).unwrap();
    let (real, crowded) =
        (sparse.with_gaussian_weights(3).unwrap(), Graph::random_regular(500, 60, 2).unwrap());
    let mut models: Vec<(Model, KernelKind)> = vec![
        (Potts::new(sparse.clone(), 3, 0.7).unwrap().into(), KernelKind::Lanes),
        (Potts::new(real.clone(), 5, 0.7).unwrap().into(), KernelKind::Lanes),
        (Coloring::new(sparse.clone(), 11).unwrap().into(), KernelKind::Lanes),
        (Hardcore::new(sparse.clone(), 0.7).unwrap().into(), KernelKind::Lanes),
    ];
    for (graph, beta) in [(sparse, 0.3), (real, 0.5), (crowded, 0.03)] {
        let model = Model::from(Ising::max_cut(graph, beta).unwrap());
        models.extend(
            [KernelKind::Lattice, KernelKind::Sparse, KernelKind::Dense, KernelKind::Lanes]
                .map(|kernel| (model.clone(), kernel)),
        );
    }
    for ((model, kernel), rule) in models.iter().flat_map(|model| RULES.map(|rule| (model, rule))) {
        // Chains at this temperature forget a wrong update, so every draw is compared.
        let energies = |builder: SamplerBuilder| {
            let (mut sampler, mut draws) = (builder.build().ok()?, Vec::new());
            sampler.observe(30, |draw| draws.push(draw.observables)).unwrap();
            Some(((draws, sampler.digest()), sampler.stats().kernel))
        };
        let case = swept(model, rule, 32);
        let expected =
            energies(case.builder().engine(Engine::Reference)).map(|(draws, _)| (draws, kernel.name()));
        assert_eq!(expected.is_none(), rule == Rule::Flip && !model.is_binary());
        for simd in levels() {
            let actual = energies(forced(case.builder(), *kernel, 1, Tuning { simd, ..Tuning::default() }));
            assert!(actual == expected, "{kernel:?} with {simd:?}: {case:?}");
        }
    }
}

/// Lanes and the sparse kernel keep their fields while few vertices flip, and cold rows are screened. These betas switch
/// both on and off.
#[test]
fn cooling_and_heating_end_in_the_reference_state() {
    let crowded = Graph::random_regular(300, 40, 1).unwrap();
    let betas = vec![-0.0, 0.0, 0.02, 0.5, 4.0, 60.0, 0.01, 15.0, f64::INFINITY, 1.0];
    let annealing = Annealing::new().sweeps(400).cooling(Cooling::Listed(betas));
    let graphs = [crowded.with_gaussian_weights(1).unwrap(), crowded.with_sign_weights(1).unwrap(), crowded];
    for (graph, rule) in graphs.iter().flat_map(|graph| RULES.map(|rule| (graph, rule))) {
        let case = swept(Ising::new(graph.clone(), 1.0).unwrap().with_field(0.5).unwrap(), rule, 5);
        // The curve has energies from all along the run, which heating would otherwise erase.
        let outcome = |builder: SamplerBuilder| {
            let annealed = builder.anneal(&annealing.clone().with_curve()).unwrap();
            let curve: Vec<_> = annealed.curve.iter().map(|check| check.mean_energy).collect();
            ((curve, annealed.digest()), annealed.stats.kernel)
        };
        let (expected, _) = outcome(case.builder().engine(Engine::Reference));
        let ways = [(KernelKind::Lanes, 1), (KernelKind::Sparse, 1), (KernelKind::Sparse, 3)];
        for (simd, (kernel, threads)) in levels().into_iter().flat_map(|simd| ways.map(|way| (simd, way))) {
            let (actual, ran) =
                outcome(forced(case.builder(), kernel, threads, Tuning { simd, ..Tuning::default() }));
            assert!(
                actual == expected && ran == kernel.name(),
                "{kernel:?} with {simd:?} on {threads} threads: {case:?}"
            );
        }
    }
}

/// Between two neighbouring floats at which the reference loop's sweep differs, some update is a tie to the last bit.
#[test]
fn forced_ties_fall_as_in_the_reference_loop() {
    let (torus, small) = (Graph::torus(&[6, 12]).unwrap(), Graph::torus(&[4, 8]).unwrap());
    for graph in [torus.with_gaussian_weights(5).unwrap(), torus, small.with_gaussian_weights(5).unwrap()] {
        let spins = |beta| Model::from(Ising::new(graph.clone(), beta).unwrap());
        let potts = |beta| Model::from(Potts::new(graph.clone(), 3, beta).unwrap());
        let hardcore = |fugacity| Model::from(Hardcore::new(graph.clone(), fugacity).unwrap());
        let families: [&dyn Fn(f64) -> Model; 3] = [&spins, &potts, &hardcore];
        for (family, rule) in families.into_iter().flat_map(|family| RULES.map(|rule| (family, rule))) {
            let rule = if family(1.0).is_binary() || rule != Rule::Flip { rule } else { Rule::Gibbs };
            for (mut low, mut high) in [(1e-9, 0.3), (0.3, 9.0), (1e-3, 50.0)] {
                let sweep = |beta| {
                    let mut sampler =
                        swept(family(beta), rule, 3).builder().engine(Engine::Reference).build().unwrap();
                    sampler.run(1).unwrap();
                    sampler.digest()
                };
                assert_ne!(sweep(low), sweep(high));
                while f64::next_up(low) < high {
                    let middle = f64::midpoint(low, high);
                    (low, high) = if sweep(middle) == sweep(low) { (middle, high) } else { (low, middle) };
                }
                let is_ising = family(1.0).has_spins();
                for &kernel in &KERNELS
                    [if is_ising { 1 } else { 4 }..if is_ising && graph.vertex_count() <= 32 { 6 } else { 5 }]
                {
                    for beta in [low, high] {
                        assert_exact(&swept(family(beta), rule, 3), kernel, 1, &Tuning::default(), &[1]);
                    }
                }
            }
        }
    }
}

#[test]
fn auto_chooses_the_kernel_that_suits_the_work() {
    let (torus, sparse) = (Graph::torus(&[128, 128]).unwrap(), Graph::random_regular(2000, 6, 0).unwrap());
    let spins = |graph: &Graph| Model::from(Ising::new(graph.clone(), 0.3).unwrap());
    for (model, schedule, chains, kernel) in [
        (spins(&torus), Schedule::Random, 1, "lattice"),
        (spins(&torus.with_sign_weights(1).unwrap()), Schedule::Random, 1, "scalar"),
        (spins(&sparse), Schedule::Random, 1, "scalar"),
        (spins(&torus), Schedule::Sweep, 1, "lattice"),
        (spins(&Graph::complete(10).unwrap()), Schedule::Sweep, 1, "small"),
        (spins(&torus), Schedule::Sweep, 4, "lattice"),
        (spins(&sparse.with_gaussian_weights(0).unwrap()), Schedule::Sweep, 1, "sparse"),
        (spins(&sparse), Schedule::Sweep, 40, "lanes"),
        (spins(&Graph::sherrington_kirkpatrick(300, 0).unwrap()), Schedule::Random, 1, "dense"),
        (Potts::new(sparse.clone(), 4, 0.3).unwrap().into(), Schedule::Sweep, 8, "lanes"),
        (Hardcore::new(sparse.clone(), 0.3).unwrap().into(), Schedule::Sweep, 8, "lanes"),
        (Coloring::new(sparse.clone(), 12).unwrap().into(), Schedule::Sweep, 8, "lanes"),
    ] {
        let sampler = Sampler::builder(&model).schedule(schedule).chains(chains).build().unwrap();
        assert_eq!(sampler.stats().kernel, kernel, "{model:?}, {schedule:?}, {chains} chains");
    }
}

#[test]
fn lanes_and_threads_combine() {
    let case = swept(Ising::new(Graph::random_regular(3000, 4, 0).unwrap(), 0.3).unwrap(), Rule::Flip, 70);
    let [(one, _), (many, stats)] = [(Engine::Advance, 1), (Engine::Auto, 8)].map(|(engine, threads)| {
        let mut sampler = case.builder().engine(engine).threads(threads).build().unwrap();
        sampler.run(200).unwrap();
        (sampler.digest(), sampler.stats())
    });
    assert_eq!(one, many);
    assert_eq!(
        (stats.kernel, stats.threads),
        ("lanes", std::thread::available_parallelism().unwrap().get().min(3))
    );
}
