//! Random graphs whose degrees vary. A seed gives the same graph in every release.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{Graph, check_room_to_list, filled, with_room};
use crate::error::{Result, require};
use crate::random::below;

impl Graph {
    /// Erdős and Rényi's G(n, m): a graph that is uniform among those with `n` vertices and this many `edges`.
    pub fn gnm(n: usize, edges: usize, seed: u64) -> Result<Self> {
        let pairs = n as u128 * (n as u128).saturating_sub(1) / 2;
        require!(edges as u128 <= pairs, "{n} vertices can have at most {pairs} edges, not {edges}");
        check_room_to_list(n as u128, edges as u128)?;

        // Pairs are drawn by their numbers until enough differ. Of a dense graph it is the missing edges that are drawn,
        // so that at least half of all draws are new.
        let (pairs, mut rng) = (pairs as usize, Xoshiro256PlusPlus::seed_from_u64(seed));
        let wanted = edges.min(pairs - edges);
        let mut drawn = with_room(wanted)?;
        while drawn.len() < wanted {
            drawn.resize_with(wanted, || below(rng.next_u64(), pairs));
            // The stable sort is quick where most of the list is sorted already.
            drawn.sort();
            drawn.dedup();
        }
        if wanted == edges {
            Self::from_edges(n, numbered_pairs(drawn.into_iter()))
        } else {
            let mut missing = drawn.into_iter().peekable();
            Self::from_edges(n, numbered_pairs((0..pairs).filter(|pair| missing.next_if_eq(pair).is_none())))
        }
    }

    /// Barabási and Albert's graph of `n` vertices, which has `links * (n - links)` edges.
    ///
    /// It starts as a star of `links + 1` vertices around vertex 0. Each later vertex is joined to `links` different earlier
    /// ones, which are drawn in proportion to their degrees.
    pub fn barabasi_albert(n: usize, links: usize, seed: u64) -> Result<Self> {
        require!(
            (1..n).contains(&links),
            "each new vertex needs at least 1 edge, and fewer than the {n} vertices, not {links}"
        );
        check_room_to_list(n as u128, links as u128 * (n - links) as u128)?;
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        // The two ends of each edge. A vertex is listed as often as it has neighbours.
        let mut ends: Vec<u32> = with_room(2 * links * (n - links))?;
        ends.extend((1..=links as u32).flat_map(|leaf| [0, leaf]));
        let mut last_joined_by = filled(0, n)?;
        for vertex in links as u32 + 1..n as u32 {
            let earlier = ends.len();
            while ends.len() < earlier + 2 * links {
                let other = ends[below(rng.next_u64(), earlier)];
                if std::mem::replace(&mut last_joined_by[other as usize], vertex) != vertex {
                    ends.extend([other, vertex]);
                }
            }
        }
        Self::from_edges(n, ends.chunks_exact(2).map(|edge| (edge[0] as usize, edge[1] as usize)))
    }
}

/// The pairs that have these ascending `numbers` in the list (0, 1), (0, 2), (1, 2), (0, 3) and so on.
fn numbered_pairs(numbers: impl Iterator<Item = usize>) -> impl Iterator<Item = (usize, usize)> {
    let (mut later, mut first_number) = (1, 0);
    numbers.map(move |number| {
        while number >= first_number + later {
            (first_number, later) = (first_number + later, later + 1);
        }
        (number - first_number, later)
    })
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn gnm_has_every_number_of_edges_that_fits() {
        for n in 1..12 {
            let pairs = n * (n - 1) / 2;
            (0..=pairs).for_each(|edges| assert_eq!(Graph::gnm(n, edges, 3).unwrap().edge_count(), edges));
            assert!(Graph::gnm(n, pairs + 1, 3).is_err());
        }
    }

    #[test]
    fn gnm_is_uniform_whether_it_is_sparse_or_dense() {
        for edges in [2, 4] {
            let mut counts = BTreeMap::new();
            for seed in 0..6000 {
                let graph = Graph::gnm(4, edges, seed).unwrap();
                *counts.entry(Vec::from_iter(graph.edges().map(|(u, v, _)| (u, v)))).or_insert(0.0) += 1.0;
            }
            let chi_squared: f64 = counts.values().map(|count: &f64| (count - 400.0).powi(2) / 400.0).sum();
            // With 14 degrees of freedom, it exceeds 36 once in a thousand times.
            assert!(counts.len() == 15 && chi_squared < 36.0, "{counts:?}");
        }
    }

    #[test]
    fn each_new_vertex_brings_its_links() {
        for (n, links) in [(2, 1), (30, 1), (30, 4), (30, 28), (30, 29)] {
            let graph = Graph::barabasi_albert(n, links, 1).unwrap();
            assert_eq!(graph.edge_count(), links * (n - links));
            let earlier = |vertex| graph.neighbors(vertex).filter(|&(other, _)| other < vertex).count();
            assert!((links + 1..n).all(|vertex| earlier(vertex) == links));
        }
    }

    #[test]
    fn preferential_attachment_gives_its_power_law() {
        let (n, m) = (40_000, 3.0);
        let graph = Graph::barabasi_albert(n, 3, 1).unwrap();
        for degree in [3, 4, 6, 10, 20] {
            let (count, k) =
                ((0..n).filter(|&vertex| graph.row(vertex).len() == degree).count(), degree as f64);
            let expected = n as f64 * 2.0 * m * (m + 1.0) / (k * (k + 1.0) * (k + 2.0));
            assert!((count as f64 - expected).abs() < 4.0 * expected.sqrt(), "{degree}: {count}");
        }
    }
}
