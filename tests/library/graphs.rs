//! Generators, and how a graph is split among shards.

use foresample::Graph;
use foresample::internals::shard::Layout;
use foresample::internals::{Order, Process, Sharded, Tuning};
use foresample::{Engine, Ising, Rule, Schedule};
use proptest::prelude::*;

use crate::cases::{seeded, shape, star};

fn assert_simple(graph: &Graph) {
    for u in 0..graph.vertex_count() {
        assert!(graph.neighbors(u).map(|(v, _)| v).is_sorted_by(|a, b| a < b));
        assert!(graph.neighbors(u).all(|(v, w)| v != u && graph.neighbors(v).any(|back| back == (u, w))));
    }
}

#[test]
fn lattices_have_the_right_edges() {
    for (sides, torus, grid) in
        [(&[4, 5][..], 40, 31), (&[3, 3, 3], 81, 54), (&[2, 3], 9, 7), (&[1, 5], 5, 4), (&[1], 0, 0)]
    {
        for (graph, edges) in [(Graph::torus(sides).unwrap(), torus), (Graph::grid(sides).unwrap(), grid)] {
            assert_simple(&graph);
            assert_eq!(graph.edge_count(), edges, "{sides:?}");
        }
    }
}

#[test]
fn every_possible_regular_graph_is_generated() {
    for (n, degree) in
        (1..26).flat_map(|n| (0..n).map(move |degree| (n, degree))).filter(|(n, d)| n * d % 2 == 0)
    {
        for seed in 0..8 {
            let graph = Graph::random_regular(n, degree, seed).unwrap();
            assert_simple(&graph);
            assert!((0..n).all(|v| graph.neighbors(v).len() == degree));
        }
    }
}

#[test]
fn the_spin_glass_has_variance_one_over_n() {
    let graph = Graph::sherrington_kirkpatrick(200, 0).unwrap();
    assert_simple(&graph);
    let moment =
        |power| graph.edges().map(|(_, _, w)| (w * 200f64.sqrt()).powi(power)).sum::<f64>() / 19_900.0;
    assert!(moment(1).abs() < 0.03 && (moment(2) - 1.0).abs() < 0.04 && (moment(4) - 3.0).abs() < 0.3);
}

#[test]
fn impossible_graphs_are_refused() {
    for (graph, cause) in [
        (Graph::random_regular(5, 3, 0), "must be even"),
        (Graph::random_regular(4, 4, 0), "degree below 4"),
        (Graph::torus(&[4, 0]), "at least 1"),
        (Graph::torus(&[usize::MAX; 3]), "limit"),
        (Graph::complete(0), "at least one vertex"),
        (Graph::complete(1_000_000), "limit"),
        (Graph::from_edges(2, [(0, 2)]), "below 2"),
        (Graph::from_weighted_edges(2, [(0, 1, f64::NAN)]), "NaN"),
    ] {
        let message = graph.unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn repeats_merge_or_add_and_loops_go() {
    let edges = [(0, 1, 2.0), (1, 0, 2.0), (1, 2, 1.0), (2, 1, 0.5), (2, 2, 9.0)];
    assert_eq!(
        Graph::from_weighted_edges(3, edges).unwrap().edges().collect::<Vec<_>>(),
        [(0, 1, 2.0), (1, 2, 1.5)]
    );
}

/// The layout of the scalar kernel, and the order of the steps.
fn layout(graph: &Graph, schedule: Schedule, shards: usize) -> (Layout, Order) {
    let (model, order) = (Ising::new(graph.clone(), 0.1).unwrap().into(), Order::new(schedule, graph));
    let process = Process { model, rule: Rule::Gibbs, order, exchange: None, is_tempered: false };
    (
        (*Sharded::of(&process, Engine::Wait, shards, &Tuning::default()).unwrap().layout).clone(),
        process.order,
    )
}

fn work(graph: &Graph, vertices: impl Iterator<Item = u32>) -> usize {
    vertices.map(|vertex| 8 + graph.neighbors(vertex as usize).len()).sum()
}

#[test]
fn a_lattice_has_a_small_cut_and_a_random_graph_has_none() {
    let (lattice, _) = layout(&Graph::torus(&[200, 200]).unwrap(), Schedule::Random, 8);
    assert!(lattice.has_small_cut() && lattice.peers[3] == [2, 4] && lattice.interiors[3].len() == 23 * 200);
    assert!(!layout(&Graph::random_regular(4000, 4, 0).unwrap(), Schedule::Random, 8).0.has_small_cut());
}

#[test]
fn hubs_count_for_their_degree() {
    let graph =
        Graph::from_edges(3000, (0..10).flat_map(|hub| (10..3000).map(move |leaf| (hub, leaf)))).unwrap();
    let loads = layout(&graph, Schedule::Random, 4).0.ranges.into_iter().map(|range| work(&graph, range));
    assert!(40 * loads.max().unwrap() < 11 * work(&graph, 0..3000));
    assert_eq!(layout(&star(1000), Schedule::Random, 32).0.ranges[0], 0..1);
}

#[test]
fn hubs_and_small_classes_do_not_serialise_a_sweep() {
    const N: usize = 100_000;
    let end = |number: usize| (N as f64 * ((number as f64).sqrt() * 1e4).fract().powi(3)) as usize;
    let graph = Graph::from_edges(N, (0..3 * N).map(|edge| (end(2 * edge), end(2 * edge + 1)))).unwrap();
    let (layout, Order::Sweep(order)) = layout(&graph, Schedule::Sweep, 8) else { unreachable!() };
    let slice =
        |ends: &[u32]| work(&graph, order.vertices[ends[0] as usize..ends[1] as usize].iter().copied());
    let longest: usize =
        layout.stages.unwrap().iter().map(|cuts| cuts.windows(2).map(slice).max().unwrap()).sum();
    assert!(graph.max_degree() > 5000 && 7 * longest < work(&graph, 0..N as u32), "{longest}");
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn no_shard_is_empty(graph in shape(), shards in 1..50usize) {
        let (layout, _) = layout(&graph, Schedule::Random, shards.min(graph.vertex_count()));
        prop_assert!(layout.ranges.iter().all(|range| !range.is_empty()));
    }
}
