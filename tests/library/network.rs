//! The simulated network and cores, and the paper's condition.

use foresample::{
    Coloring, Delay, Engine, FactorGraph, Graph, Hardcore, Ising, Model, Potts, Rule, Sampler, Schedule,
};
use proptest::prelude::*;
use proptest::sample::select;

use crate::cases::{Case, case, model, seeded, shape, weighted};
use crate::statistics::states;

const DELAYS: [Delay; 6] =
    [Delay::Unit, Delay::Random, Delay::Needed, Delay::SlowLinks, Delay::SlowNodes, Delay::Bursts];

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn any_delays_end_in_the_state_of_the_timed_run(
        case in case(model(weighted(shape()).boxed()), Just(1)),
        engine in select(vec![Engine::Advance, Engine::Wait]),
        time in select(vec![0.0, 0.3, 6.0, 6.0]),
    ) {
        let rule = if case.model.is_binary() { case.rule } else { Rule::Metropolis };
        let case = Case { rule, schedule: Schedule::Random, ..case };
        let mut plain = case.builder().engine(Engine::Reference).build().unwrap();
        plain.run_for_time(time, |_| {}).unwrap();
        for delay in DELAYS {
            let run = case.builder().engine(engine).simulate(time, delay).unwrap();
            prop_assert_eq!((&run.state[..], run.digest, run.updates), (plain.state(), plain.digest(), plain.stats().updates));
            prop_assert!(run.phase2_time <= run.longest_chain as f64 + 1e-9 && run.longest_chain <= run.updates, "{run:?}");
        }
    }

    #[test]
    fn any_simulated_cores_end_in_the_state_of_the_timed_run(
        case in case(model(weighted(shape()).boxed()), Just(1)),
        engine in select(vec![Engine::Auto, Engine::Advance, Engine::Wait]),
        (time, shards) in (select(vec![0.0, 0.3, 6.0, 6.0]), select(vec![1, 2, 5, 64])),
    ) {
        let mut plain = case.builder().engine(Engine::Reference).build().unwrap();
        plain.run_for_time(time, |_| {}).unwrap();
        prop_assert_eq!(case.builder().engine(engine).predict(time, shards).unwrap().digest, plain.digest());
    }
}

#[test]
fn every_update_is_told_and_answered_once_on_every_channel() {
    let run = Sampler::builder(Coloring::new(Graph::random_regular(100, 6, 0).unwrap(), 12).unwrap())
        .seed(1)
        .simulate(5.0, Delay::Unit)
        .unwrap();
    let (first, second) = (600 + 6 * run.updates, 6 * run.updates);
    let stamp = u64::from(run.updates.ilog2()) + 1;
    assert_eq!((run.messages, run.bits), (first + second, first * (stamp + 4) + second));
    assert!(run.phase1_time.fract() == 0.0 && (6.0..run.phase1_bound).contains(&run.phase1_time));
}

#[test]
fn only_waiting_slows_down_with_the_degree() {
    let times = |engine| {
        [4, 64].map(|degree| {
            let model = Coloring::new(Graph::random_regular(256, degree, 0).unwrap(), 2 * degree).unwrap();
            let run = Sampler::builder(model).seed(1).engine(engine).simulate(10.0, Delay::Unit).unwrap();
            assert!(
                run.phase2_time < run.bound && (run.resolved_in_advance > 0) == (engine == Engine::Advance)
            );
            run.phase2_time
        })
    };
    let (advance, wait) = (times(Engine::Advance), times(Engine::Wait));
    assert!(advance[1] < 2.0 * advance[0] && wait[1] > 10.0 * wait[0], "{advance:?}, {wait:?}");
}

#[test]
fn the_busiest_shard_does_less_as_shards_are_added() {
    for (graph, least) in
        [(Graph::torus(&[1024, 1024]).unwrap(), 24), (Graph::random_regular(1 << 20, 6, 0).unwrap(), 8)]
    {
        let model = Ising::new(graph, 0.2).unwrap();
        let [one, many] = [1, 32].map(|shards| {
            Sampler::builder(&model)
                .seed(1)
                .engine(Engine::Advance)
                .predict(2.0, shards)
                .unwrap()
                .busiest
                .iter()
                .sum::<u64>()
        });
        assert!(one >= least * many, "{one} against {many}");
    }
}

#[test]
fn a_prediction_is_of_the_path_that_would_run_and_pays_for_shared_lines() {
    let (lattice, random) =
        (Graph::torus(&[512, 64]).unwrap(), Graph::random_regular(1 << 15, 6, 0).unwrap());
    let spins = |graph: &Graph| Model::from(Ising::new(graph.clone(), 0.2).unwrap());
    for (model, schedule, kernel, shares_cells) in [
        (spins(&lattice), Schedule::Random, "lattice", false),
        (spins(&lattice), Schedule::Sweep, "lattice", false),
        (spins(&random), Schedule::Random, "scalar", true),
        (spins(&random), Schedule::Sweep, "sparse", true),
        (Potts::new(random.clone(), 3, 0.2).unwrap().into(), Schedule::Sweep, "scalar", true),
        (spins(&Graph::sherrington_kirkpatrick(300, 0).unwrap()), Schedule::Random, "dense", false),
    ] {
        let builder = Sampler::builder(model).seed(1).schedule(schedule).engine(Engine::Advance).threads(8);
        let predicted = builder.clone().predict(3.0, 8).unwrap();
        assert_eq!([predicted.kernel, builder.build().unwrap().stats().kernel], [kernel; 2]);
        assert_eq!([predicted.shares_cells, predicted.lines > 0], [shares_cells; 2], "{predicted:?}");
        assert!(
            predicted.seconds * 1e9 > predicted.lines as f64 * predicted.line_cost
                && predicted.line_cost > 0.0
        );
    }
}

/// The paper's definition, over whole states. `filter` takes a state, a vertex and a proposal.
fn by_definition(graph: &Graph, proposals: &[f64], filter: impl Fn(&[u16], usize, u16) -> f64) -> f64 {
    let (q, mut most) = (proposals.len(), 0.0f64);
    for (u, v) in graph.edges().flat_map(|(u, v, _)| [(u, v), (v, u)]) {
        for values in states(3, q) {
            let change = |to: u16| {
                let matching = states(graph.vertex_count(), q)
                    .filter(|state| state[u] == values[0] && state[v] == values[2]);
                let change = |mut state: Vec<u16>| {
                    let before = filter(&state, v, to);
                    state[u] = values[1];
                    (filter(&state, v, to) - before).abs()
                };
                matching.map(change).fold(0.0, f64::max)
            };
            most = most.max(proposals.iter().zip(0..).map(|(share, to)| share * change(to)).sum());
        }
    }
    most * graph.max_degree() as f64
}

#[test]
fn the_lipschitz_constant_matches_brute_force() {
    let plain = Graph::from_edges(5, [(0, 1), (0, 2), (0, 3), (1, 2), (3, 4)]).unwrap();
    let (real, mut tables) = (plain.with_gaussian_weights(1).unwrap(), FactorGraph::new(&[3; 5]).unwrap());
    tables.add_factor(&[0, 1, 2], &Vec::from_iter((0..27).map(|at| 1.5 + f64::from(at * at).sin()))).unwrap();
    let assert_is = |model: Model, expected: f64| {
        let found = model.lipschitz();
        assert!(
            found.is_exact && (found.constant - expected).abs() < 1e-12 && expected > 0.0,
            "{model:?}: {found:?}, not {expected}"
        );
    };
    let spins = |graph: &Graph, beta, field| {
        Model::from(Ising::new(graph.clone(), beta).unwrap().with_field(field).unwrap())
    };
    for model in [
        spins(&plain, 0.3, 0.0),
        spins(&plain, -2.0, 0.4),
        spins(&real, 0.5, 0.2),
        Potts::new(real.clone(), 3, 0.7).unwrap().into(),
        tables.build(1.0).unwrap(),
    ] {
        let energy = |state: &[u16]| model.observe(state).unwrap().energy.unwrap();
        let filter = |state: &[u16], v: usize, to| {
            (model.beta().unwrap()
                * (energy(state) - energy(&[&state[..v], &[to], &state[v + 1..]].concat())))
            .exp()
            .min(1.0)
        };
        assert_is(
            model.clone(),
            by_definition(model.graph(), &vec![1.0 / model.domain(0) as f64; model.domain(0)], filter),
        );
    }
    let all = |state: &[u16], v: usize, allows: &dyn Fn(u16) -> bool| {
        f64::from(plain.neighbors(v).all(|(u, _)| allows(state[u])))
    };
    assert_is(
        Coloring::new(plain.clone(), 4).unwrap().into(),
        by_definition(&plain, &[0.25; 4], |state, v, to| all(state, v, &|other| other != to)),
    );
    assert_is(
        Hardcore::new(plain.clone(), 0.25).unwrap().into(),
        by_definition(&plain, &[0.8, 0.2], |state, v, to| all(state, v, &|other| other + to <= 1)),
    );

    let crowded = spins(&Graph::sherrington_kirkpatrick(40, 0).unwrap(), 0.5, 0.0).lipschitz();
    assert!(!crowded.is_exact && crowded.constant < 39.0 / 2.0);
}

#[test]
fn uniqueness_turns_at_the_known_thresholds() {
    let graph = || Graph::random_regular(10, 3, 0).unwrap();
    let critical = 0.5f64.atanh();
    let pairs: [[Model; 2]; 3] = [
        [4, 3].map(|colors| Coloring::new(graph(), colors).unwrap().into()),
        [3.99, 4.01].map(|fugacity| Hardcore::new(graph(), fugacity).unwrap().into()),
        [0.99 * critical, -1.01 * critical].map(|beta| Ising::new(graph(), beta).unwrap().into()),
    ];
    assert!(pairs.iter().all(|pair| pair.each_ref().map(Model::uniqueness) == [Some(true), Some(false)]));
    assert_eq!(Model::from(Ising::new(graph(), 2.0).unwrap().with_field(1.0).unwrap()).uniqueness(), None);
    assert_eq!(Model::from(Potts::new(graph(), 3, 0.1).unwrap()).uniqueness(), None);
}
