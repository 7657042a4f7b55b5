//! A chain across ranks, which are threads here, with a wire that holds messages back.

use std::sync::mpsc::{Receiver, Sender, channel};

use foresample::internals::{KernelKind, Tuning};
use foresample::ranks::{Wire, World, lattice};
use foresample::{
    Coloring, CustomModel, Engine, Graph, Hardcore, Ising, Model, Potts, Result, Resumable, Rule, Sampler,
    SamplerBuilder, Schedule, Value,
};
use proptest::prelude::*;
use proptest::sample::select;

use crate::cases::{
    RULES, SCHEDULES, case, history, history_by, history_of, ising, model, roomy_shape, seeded, shape,
    tuning, weighted,
};
use crate::moves::rewound;
use crate::pairwise::Arrays;

struct Channels {
    rank: usize,
    to: Vec<Sender<(usize, Vec<u8>)>>,
    from: Receiver<(usize, Vec<u8>)>,
    looks: usize,
}

impl Wire for Channels {
    fn place(&self) -> (usize, usize) {
        (self.rank, self.to.len())
    }

    fn send(&mut self, to: usize, message: Vec<u8>) {
        self.to[to].send((self.rank, message)).unwrap();
    }

    fn receive(&mut self) -> Option<(usize, Vec<u8>)> {
        self.looks += 1;
        if self.looks % 7 < 3 { None } else { self.from.try_recv().ok() }
    }

    fn is_flushed(&mut self) -> bool {
        true
    }
}

/// Gives rank 0's builder to `lead`, while the other ranks serve theirs.
fn across<T>(
    ranks: usize,
    builder: impl Fn(usize) -> SamplerBuilder,
    lead: impl FnOnce(SamplerBuilder) -> T,
) -> T {
    let (to, from): (Vec<_>, Vec<_>) = (0..ranks).map(|_| channel()).unzip();
    let join = |(rank, from)| World::new(Channels { rank, to: to.clone(), from, looks: 0 });
    let worlds: Vec<World> = from.into_iter().enumerate().map(join).collect();
    std::thread::scope(|scope| {
        for (rank, world) in worlds.iter().enumerate().skip(1) {
            let builder = builder(rank).across(world);
            scope.spawn(move || world.leave(builder.serve().err().map(|error| error.to_string())));
        }
        let result =
            std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| lead(builder(0).across(&worlds[0]))));
        worlds[0].leave(None);
        result.unwrap()
    })
}

proptest! {
    #![proptest_config(seeded(250))]

    #[test]
    fn any_ranks_and_threads_give_the_reference_draws(
        case in case(model(weighted(shape()).boxed()), 1..3usize),
        engine in select(vec![Engine::Auto, Engine::Advance, Engine::Wait]),
        (ranks, threads) in (1..5usize, 1..4usize),
        tuning in tuning(),
    ) {
        let builder = case.builder().engine(engine).threads(threads).tuning(tuning);
        let expected = history(case.builder().engine(Engine::Reference), &[5]);
        prop_assert_eq!(across(ranks, |_| builder.clone(), |builder| history(builder, &[2, 3])), expected);
    }

    #[test]
    fn a_move_gives_the_reference_draws_across_ranks(
        case in case(model(weighted(shape()).boxed()), 1..3usize),
        (ranks, threads) in (2..4usize, 1..3usize),
    ) {
        let expected = rewound(case.builder().engine(Engine::Reference)).0;
        prop_assert_eq!(across(ranks, |_| case.builder().threads(threads), rewound).0, expected);
    }

    #[test]
    fn the_vector_kernels_give_the_reference_draws_across_ranks(
        case in case(ising(weighted(roomy_shape())).prop_map(Model::from), 1..2usize),
        kernel in select(&[KernelKind::Lattice, KernelKind::Sparse]),
        (ranks, threads, tuning) in (2..5usize, 1..3usize, tuning()),
    ) {
        let builder = case.builder().schedule(Schedule::Sweep).threads(threads);
        let forced = builder.clone().tuning(Tuning { kernel: Some(kernel), ..tuning });
        let (draws, ran) = across(ranks, |_| forced.clone(), |builder| {
            let mut sampler = builder.build().unwrap();
            (history_of(&mut sampler, &[4]), sampler.stats().kernel)
        });
        prop_assert_eq!(draws, history(builder.engine(Engine::Reference), &[4]));
        // Only the cases in which it ran count.
        prop_assume!(ran == kernel.name());
    }
}

#[test]
fn ranks_choose_the_vector_kernels_as_threads_do() {
    let graphs = [Graph::torus(&[64, 128]).unwrap(), Graph::random_regular(5000, 6, 0).unwrap()];
    for (graph, kernel) in graphs.into_iter().zip([KernelKind::Lattice, KernelKind::Sparse]) {
        let builder = Sampler::builder(Ising::new(graph, 0.3).unwrap()).seed(1).schedule(Schedule::Sweep);
        let draws = across(3, |_| builder.clone(), |builder| history_by(kernel, builder, &[4]));
        assert!(draws == history(builder.engine(Engine::Reference), &[4]), "{kernel:?}");
    }
}

#[test]
fn ranks_run_the_kernels_for_random_sites_and_for_many_values() {
    let torus = Graph::torus(&[40, 50]).unwrap();
    let arrays = Arrays::random(&torus, 11, (&[], 1), false);
    let models: [(Model, _, _); 4] = [
        (Ising::new(torus.clone(), 0.3).unwrap().into(), Schedule::Random, KernelKind::Lattice),
        (Potts::new(torus, 6, 0.7).unwrap().into(), Schedule::Sweep, KernelKind::Values),
        (arrays.build(1.0), Schedule::Sweep, KernelKind::Values),
        (arrays.factor_graph().build(1.0).unwrap(), Schedule::Sweep, KernelKind::Values),
    ];
    for (model, schedule, kernel) in models {
        let builder = Sampler::builder(model).seed(1).rule(Rule::Gibbs).schedule(schedule);
        let draws = across(3, |_| builder.clone(), |builder| history_by(kernel, builder, &[4]));
        assert!(draws == history(builder.engine(Engine::Reference), &[4]), "{kernel:?}");
    }
}

#[test]
fn ranks_take_evidence_on_a_lattice_that_is_not_built() {
    let models: [fn(Graph) -> Result<Model>; 2] = [
        |graph| Ok(Ising::max_cut(graph.with_sign_weights(4)?, 0.5)?.into()),
        |graph| Ok(Potts::new(graph, 3, 0.8)?.into()),
    ];
    for model in models {
        let builder = |graph: Result<Graph>| {
            let given = model(graph.unwrap()).unwrap().with_evidence(&[(0, 1), (1, 0), (70, 1)]);
            Sampler::builder(given.unwrap()).seed(1)
        };
        let draws = across(3, |_| builder(lattice(&[12, 10], true)), |builder| history(builder, &[4]));
        assert!(draws == history(builder(Graph::torus(&[12, 10])).engine(Engine::Reference), &[4]));
    }
}

#[test]
fn a_lattice_that_is_never_built_whole_gives_the_same_draws_and_checkpoint() {
    let models: [fn(Graph) -> Result<Model>; 7] = [
        |graph| Ok(Ising::new(graph, 0.4)?.into()),
        |graph| Ok(Ising::new(graph.with_gaussian_weights(3)?, 0.7)?.with_field(0.1)?.into()),
        |graph| Ok(Ising::max_cut(graph.with_sign_weights(4)?, 0.5)?.into()),
        |graph| Ok(Potts::new(graph, 3, 0.8)?.into()),
        |graph| Ok(Hardcore::new(graph, 1.5)?.into()),
        |graph| Ok(Coloring::new(graph, 8)?.into()),
        |graph| Ok(Coloring::new(graph, 3)?.into()),
    ];
    let shapes: [(&[usize], bool); 5] =
        [(&[96, 70], true), (&[9, 7, 5], false), (&[5, 2, 1, 7], true), (&[33], true), (&[1], false)];
    for (at, (model, (sides, is_periodic))) in
        models.iter().flat_map(|model| shapes.map(|shape| (model, shape))).enumerate()
    {
        let whole =
            model(if is_periodic { Graph::torus(sides) } else { Graph::grid(sides) }.unwrap()).unwrap();
        let unbuilt = model(lattice(sides, is_periodic).unwrap()).unwrap();
        for schedule in SCHEDULES {
            let builder = |model| {
                Sampler::builder(model).seed(9).schedule(schedule).rule(RULES[at % 2]).threads(1 + at % 2)
            };
            let draws = across(2 + at % 3, |_| builder(&unbuilt), |builder| history(builder, &[3]));
            assert!(
                draws == history(builder(&whole).engine(Engine::Reference), &[3]),
                "{whole:?} {sides:?} {schedule:?}"
            );

            let mut alone = builder(&whole).build().unwrap();
            alone.run(2).unwrap();
            let resume = |builder: SamplerBuilder| {
                let mut sampler = builder.build().unwrap();
                sampler.restore(&alone.save()).unwrap();
                sampler.run(2).unwrap();
                sampler.digest()
            };
            assert_eq!(across(3, |_| builder(&unbuilt), resume), resume(builder(&whole)));
        }
    }
}

#[test]
fn ranks_that_differ_are_refused() {
    let builder = |beta| Sampler::builder(Ising::new(Graph::torus(&[6, 6]).unwrap(), beta).unwrap());
    let refusal = |builder: SamplerBuilder| builder.build().unwrap_err().to_string();
    let message = across(3, |rank| builder(if rank == 2 { 0.2 } else { 0.1 }), refusal);
    assert!(message.contains("rank 2 has another model"), "{message}");
    let message = across(2, |rank| builder(0.1).threads(1 + rank), refusal);
    assert!(message.contains("rank 1 has another rule, schedule, engine or number of threads"), "{message}");
    let message = across(4, |rank| builder(0.1).threads(usize::from(rank != 3)), refusal);
    assert_eq!(message, "rank 3: there must be at least 1 thread");
}

/// Panics when the last vertex is updated.
struct Faulty(Graph);

impl CustomModel for Faulty {
    fn graph(&self) -> &Graph {
        &self.0
    }

    fn domain(&self, _: usize) -> usize {
        2
    }

    fn log_ratio(&self, vertex: usize, _: Value, _: Value, _: &[Value]) -> f64 {
        assert_ne!(vertex, 63, "a fault");
        0.0
    }
}

#[test]
fn a_panic_on_any_rank_is_an_error_of_the_first_and_never_a_hang() {
    let model = Model::custom(Faulty(Graph::torus(&[8, 8]).unwrap())).unwrap();
    for (ranks, threads) in [(1, 2), (2, 1), (4, 1), (3, 3)] {
        let run = |builder: SamplerBuilder| builder.build().unwrap().run(1000).unwrap_err().to_string();
        let message = across(ranks, |_| Sampler::builder(&model).threads(threads), run);
        assert!(
            message.contains("a fault")
                && (ranks == 1 || message.starts_with(&format!("rank {}", ranks - 1))),
            "{message}"
        );
    }
}
