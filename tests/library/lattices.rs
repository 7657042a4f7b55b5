//! The lattices, and the kernels that run one chain on them.

use foresample::internals::{KernelKind, Tuning};
use foresample::{
    Annealing, Cooling, Engine, Graph, Hardcore, Ising, Model, Potts, Sampler, SamplerBuilder, Schedule,
};
use proptest::prelude::*;
use proptest::sample::select;

use crate::cases::{Case, RULES, any_ranges, beta, case, history, history_of, lattice, seeded, tuning};
use crate::kernels::{assert_exact, forced, sharding};

fn triangles(graph: &Graph) -> usize {
    let common = |u, v| graph.neighbors(u).filter(|(w, _)| graph.neighbors(v).any(|(x, _)| x == *w)).count();
    graph.edges().map(|(u, v, _)| common(u, v)).sum::<usize>() / 3
}

#[test]
fn lattices_have_their_sites_bonds_and_triangles() {
    let counts =
        |graph: Graph| (graph.vertex_count(), graph.edge_count(), graph.max_degree(), triangles(&graph));
    assert_eq!(counts(Graph::triangular(5, 7).unwrap()), (35, 105, 6, 70));
    assert_eq!(counts(Graph::honeycomb(5, 7).unwrap()), (70, 105, 3, 0));
}

#[test]
fn a_side_of_two_has_two_bonds() {
    let bonds = |graph: Graph| graph.edges().map(|edge| edge.2).sum::<f64>();
    assert_eq!(bonds(Graph::torus(&[2, 2]).unwrap()), 8.0);
    assert_eq!(bonds(Graph::torus(&[2, 5]).unwrap()), 20.0);
    assert_eq!(bonds(Graph::triangular(2, 4).unwrap()), 24.0);
    assert_eq!(bonds(Graph::grid(&[2, 2]).unwrap()), 4.0);
}

fn model() -> impl Strategy<Value = Model> {
    prop_oneof![
        (lattice(), beta()).prop_map(|(graph, beta)| Ising::new(graph, beta).unwrap().into()),
        (lattice(), select(vec![2, 3, 4, 7, 100, 255]), beta()).prop_map(|(graph, q, beta)| Potts::new(
            graph, q, beta
        )
        .unwrap()
        .into()),
        (lattice(), select(vec![0.0, 0.3, 1.0, 7.0])).prop_map(|(graph, fugacity)| Hardcore::new(
            graph, fugacity
        )
        .unwrap()
        .into()),
    ]
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn the_lattice_kernel_gives_the_reference_draws(case in case(model(), 1..3usize), (threads, tuning) in (1..4usize, tuning())) {
        let (builder, tuning) = (case.builder().schedule(Schedule::Sweep), Tuning { kernel: Some(KernelKind::Lattice), ..tuning });
        let mut sampler = builder.clone().engine(Engine::Advance).threads(threads).tuning(tuning).build().unwrap();
        prop_assert_eq!(history_of(&mut sampler, &[2, 5]), history(builder.engine(Engine::Reference), &[2, 5]));
        // Only the cases in which it ran count.
        prop_assume!(sampler.stats().kernel == "lattice");
    }
}

/// Models whose bonds and fields are all alike, on lattices of 1 to 5 axes and any sides.
pub fn counted() -> impl Strategy<Value = Model> {
    let sides = prop_oneof![
        prop::collection::vec(1..24usize, 1..3),
        prop::collection::vec(1..7usize, 3..5),
        Just(vec![3, 2, 3, 4, 3])
    ];
    let graph = prop_oneof![
        4 => (sides, any::<bool>()).prop_map(|(sides, wraps)| if wraps { Graph::torus(&sides) } else { Graph::grid(&sides) }),
        1 => (3..12usize, 3..30usize).prop_map(|(a, b)| Graph::triangular(a, b)),
    ];
    let graph =
        graph.prop_map(Result::unwrap).prop_filter("there is no edge", |graph| graph.edge_count() > 0);
    let (coupling, field) =
        (select(vec![1.0, 1.0, -2.0, 0.1, 1e-300, 3e40]), select(vec![0.0, 0.0, 0.3, -2.0, 0.2]));
    (graph, 0..4, (coupling, field, beta()), select(vec![0.0, 0.3, 1.0, 7.0, 1e30])).prop_map(
        |(graph, kind, (coupling, field, beta), fugacity)| {
            let spins = if kind == 0 { Ising::max_cut } else { Ising::new };
            match kind {
                3 => Hardcore::new(graph, fugacity).unwrap().into(),
                _ => spins(graph.scaled(coupling).unwrap(), beta).unwrap().with_field(field).unwrap().into(),
            }
        },
    )
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn random_steps_on_a_lattice_give_the_reference_draws(case in case(counted(), 1..3usize), (threads, mut tuning, calls) in sharding(), scatters in any::<bool>()) {
        tuning.ranges = scatters.then(|| any_ranges(case.model.variables(), threads, case.seed));
        assert_exact(&Case { schedule: Schedule::Random, ..case }, KernelKind::Lattice, threads, &tuning, &calls);
    }
}

/// These have many windows, and enough steps to meet every tie of a leading byte.
#[test]
fn random_steps_on_large_lattices_give_the_reference_draws() {
    let graphs = [Graph::torus(&[150, 131]), Graph::grid(&[23, 30, 29]), Graph::triangular(90, 200)];
    for (graph, rule) in graphs.map(Result::unwrap).iter().flat_map(|graph| RULES.map(|rule| (graph, rule))) {
        let spins = Ising::new(graph.scaled(0.7).unwrap(), 0.4).unwrap().with_field(0.1).unwrap();
        for model in [spins.into(), Model::from(Hardcore::new(graph.clone(), 1.3).unwrap())] {
            let case = Case { model, rule, schedule: Schedule::Random, seed: 3, chains: 1, thin: 1 };
            for threads in [1, 2, 16] {
                assert_exact(&case, KernelKind::Lattice, threads, &Tuning::default(), &[2]);
            }
        }
    }
}

#[test]
fn random_steps_on_a_lattice_follow_cooling_and_a_ladder() {
    let graph = Graph::torus(&[9, 14]).unwrap();
    let (spins, gas) = (Ising::new(graph.clone(), 0.5).unwrap(), Hardcore::new(graph, 3.0).unwrap());
    let annealing = Annealing::new().sweeps(40).cooling(Cooling::Listed(vec![0.0, 0.3, f64::INFINITY, 0.6]));
    for rule in RULES {
        let both = |model: Model| {
            let builder = Sampler::builder(model).seed(1).rule(rule).schedule(Schedule::Random).chains(2);
            [
                builder.clone().engine(Engine::Reference),
                forced(builder, KernelKind::Lattice, 2, Tuning::default()),
            ]
        };
        let [plain, quick] = both((&spins).into()).map(|builder| builder.anneal(&annealing).unwrap());
        assert_eq!((quick.digest(), quick.stats.kernel), (plain.digest(), "lattice"));
        for model in [Model::from(&spins), Model::from(&gas)] {
            let [plain, quick] = both(model).map(|builder: SamplerBuilder| {
                let mut sampler = builder.temper(Some(5)).build().unwrap();
                sampler.run(30).unwrap();
                (sampler.digest(), sampler.stats().kernel)
            });
            assert_eq!(quick, (plain.0, "lattice"));
        }
    }
}
