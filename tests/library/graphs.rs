//! Generators and the partitioner.

use foresample::Graph;
use foresample::internals::Partition;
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

fn imbalance(graph: &Graph, partition: &Partition) -> f64 {
    let loads = partition.loads(graph);
    (*loads.iter().max().unwrap() * loads.len() as u64) as f64 / loads.iter().sum::<u64>() as f64
}

#[test]
fn a_scrambled_lattice_is_cut_along_few_edges() {
    let scramble = |v: usize| v * 7919 % 40_000;
    let edges = Graph::torus(&[200, 200])
        .unwrap()
        .edges()
        .map(|(u, v, _)| (scramble(u), scramble(v)))
        .collect::<Vec<_>>();
    let graph = Graph::from_edges(40_000, edges).unwrap();
    for shards in [2, 8] {
        let partition = Partition::new(&graph, shards);
        assert!(partition.cut(&graph) < graph.edge_count() / 20);
        assert!(imbalance(&graph, &partition) < 1.02);
    }
}

#[test]
fn hubs_count_for_their_degree() {
    let graph =
        Graph::from_edges(3000, (0..10).flat_map(|hub| (10..3000).map(move |leaf| (hub, leaf)))).unwrap();
    assert!(imbalance(&graph, &Partition::new(&graph, 4)) < 1.1);
    let partition = Partition::new(&star(1000), 32);
    assert_eq!(partition.owners.iter().filter(|&&owner| owner == partition.owners[0]).count(), 1);
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn no_shard_is_empty(graph in shape(), shards in 1..50usize) {
        let partition = Partition::new(&graph, shards.min(graph.vertex_count()));
        prop_assert!(partition.loads(&graph).iter().all(|&load| load > 0));
    }
}
