//! The lattices, and the kernel that sweeps one chain of any model on them.

use foresample::internals::{KernelKind, Tuning};
use foresample::{Engine, Graph, Hardcore, Ising, Model, Potts, Schedule};
use proptest::prelude::*;
use proptest::sample::select;

use crate::cases::{beta, case, history, history_of, lattice, seeded, tuning};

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
