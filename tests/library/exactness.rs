//! Every engine gives the reference loop's draws, byte for byte.

use foresample::internals::Tuning;
use foresample::internals::shard::Memory;
use foresample::{Engine, Graph, Ising, Model, Potts, Rule, Sampler, Schedule};
use proptest::prelude::*;
use proptest::sample::select;

use crate::cases::{
    Case, RULES, SCHEDULES, any_ranges, case, history, model, seeded, shape, star, tuning, weighted,
};

fn small_case() -> impl Strategy<Value = Case> {
    case(model(weighted(shape()).boxed()), 1..4usize)
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn any_workers_window_ring_and_split_give_the_reference_draws(
        case in small_case(),
        engine in select(vec![Engine::Advance, Engine::Advance, Engine::Wait, Engine::Auto]),
        threads in select(vec![1, 2, 3, 8, 32]),
        tuning in tuning(),
        calls in prop::collection::vec(0..5u64, 1..5),
    ) {
        let expected = history(case.builder().engine(Engine::Reference), &[calls.iter().sum()]);
        prop_assert_eq!(history(case.builder().engine(engine).threads(threads).tuning(tuning), &calls), expected);
    }

    #[test]
    fn any_shares_give_the_reference_draws(
        case in small_case(),
        shares in prop::collection::vec(0.05..1.0f64, 2..9),
        tuning in tuning(),
    ) {
        let builder = case.builder().engine(Engine::Advance).threads(shares.len());
        let tuning = Tuning { shares, ..tuning };
        let expected = history(case.builder().engine(Engine::Reference), &[6]);
        prop_assert_eq!(history(builder.tuning(tuning), &[6]), expected);
    }

    #[test]
    fn any_partition_gives_the_reference_draws(
        case in small_case(),
        shards in select(vec![2, 3, 8, 32]),
        tuning in tuning(),
    ) {
        let tuning = Tuning { ranges: Some(any_ranges(case.model.variables(), shards, case.seed)), ..tuning };
        let expected = history(case.builder().engine(Engine::Reference), &[6]);
        prop_assert_eq!(history(case.builder().engine(Engine::Advance).tuning(tuning), &[6]), expected);
    }
}

#[test]
fn graphs_of_many_windows_and_stages_give_the_reference_draws() {
    let hubs = Graph::from_edges(
        6000,
        (1..30_000).map(|edge| (edge % 6000, 6000 / (1 + edge * 7919 % 6007) % 6000)),
    )
    .unwrap();
    let sparse = Graph::random_regular(17_000, 5, 1).unwrap();
    let graphs =
        [Graph::torus(&[150, 131]).unwrap(), sparse.clone(), hubs, star(3000), Graph::complete(150).unwrap()];
    let spins = graphs.map(|graph| Model::from(Ising::new(graph, 0.3).unwrap()));
    for model in spins.into_iter().chain([Potts::new(sparse, 3, 0.4).unwrap().into()]) {
        let rules = RULES.into_iter().filter(|&rule| rule != Rule::Flip || model.is_binary());
        for (rule, schedule) in rules.flat_map(|rule| SCHEDULES.map(|schedule| (rule, schedule))) {
            let case = Case { model: model.clone(), rule, schedule, seed: 5, chains: 1, thin: 2 };
            let expected = history(case.builder().engine(Engine::Reference), &[5]);
            for (threads, memory) in
                [1, 2, 3, 8, 32].into_iter().flat_map(|n| [(n, Memory::Private), (n, Memory::Shared)])
            {
                let builder = case.builder().tuning(Tuning { memory: Some(memory), ..Tuning::default() });
                let draws = history(builder.engine(Engine::Advance).threads(threads), &[5]);
                assert!(draws == expected, "{case:?} on {threads} threads with {memory:?} cells");
            }
        }
    }
}

#[test]
fn auto_gives_the_reference_state_while_it_tries_plans() {
    let model = Ising::new(Graph::torus(&[128, 128]).unwrap(), 0.4).unwrap();
    for chains in [1, 3] {
        let digests = [Engine::Reference, Engine::Auto].map(|engine| {
            let builder = Sampler::builder(&model).seed(3).rule(Rule::Gibbs).chains(chains).engine(engine);
            let mut sampler = builder.threads(32).build().unwrap();
            sampler.run(200).unwrap();
            sampler.digest()
        });
        assert_eq!(digests[0], digests[1]);
    }
}

/// On a quiet machine these runs are long enough to be dealt again.
#[test]
fn a_slow_worker_changes_no_sample() {
    let graphs = [Graph::torus(&[256, 256]).unwrap(), Graph::random_regular(1 << 16, 4, 0).unwrap()];
    for (graph, schedule) in graphs.iter().flat_map(|graph| SCHEDULES.map(|schedule| (graph, schedule))) {
        let builder = Sampler::builder(Ising::new(graph.clone(), 0.3).unwrap()).seed(3).schedule(schedule);
        let [even, uneven] = [(1, 0), (2, 1)].map(|(threads, slowed)| {
            let builder = builder.clone().engine(Engine::Advance).threads(threads);
            let mut sampler = builder.tuning(Tuning { slowed, ..Tuning::default() }).build().unwrap();
            sampler.run(if schedule == Schedule::Sweep { 2000 } else { 200 }).unwrap();
            sampler.digest()
        });
        assert_eq!(even, uneven);
    }
}

#[test]
fn a_chain_does_not_depend_on_how_many_others_run() {
    let model = Ising::new(Graph::torus(&[5, 5]).unwrap(), 0.2).unwrap();
    let [few, many] = [2, 9].map(|chains| {
        let mut sampler = Sampler::builder(&model).seed(8).chains(chains).build().unwrap();
        sampler.run(10).unwrap();
        [sampler.chain_state(0).to_vec(), sampler.chain_state(1).to_vec()]
    });
    assert_eq!(few, many);
    assert_ne!(few[0], few[1]);
}
