//! Site dilution: a graph without some of its vertices, which remembers where the others lay.

use std::sync::Arc;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::sides::Sides;
use super::{Graph, Shape, check_room_to_list, filled, with_room};
use crate::error::{Result, require};
use crate::random::unit;

/// What a diluted graph knows of the whole one.
pub(crate) struct Dilution {
    /// The *site* of each vertex, which is its number in the whole graph. They ascend.
    pub sites: Vec<u32>,
    /// The geometry of the sites, if the whole graph is a generated lattice.
    #[cfg_attr(not(feature = "report"), allow(dead_code, reason = "only pictures read it"))]
    pub shape: Option<Arc<Shape>>,
    /// The sublattices of the whole graph, by vertex. The edges that are left cannot tell those of clusters that lie apart.
    pub(super) sublattices: Option<Sides>,
}

/// The sites out of `n` that are kept, each with this `chance`. A seed gives the same ones in every release, and with a
/// greater chance it gives those and more.
pub fn kept_sites(n: usize, chance: f64, seed: u64) -> Result<Vec<u32>> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    // The edges come from the start of this seed's stream, and their weights from one jump on.
    rng.jump();
    rng.jump();
    let mut sites = with_room(n)?;
    sites.extend((0..n as u32).filter(|_| unit(rng.next_u64()) < chance));
    sites.shrink_to_fit();
    Ok(sites)
}

impl Graph {
    /// The graph on the [`kept_sites`], with the edges and weights that they have here. It has no [`Shape`], since its
    /// vertices no longer fill the rows of a lattice.
    pub(crate) fn diluted(&self, chance: f64, seed: u64) -> Result<Self> {
        const VACANT: u32 = u32::MAX;
        check_room_to_list(self.vertices as u128, (self.edges as f64 * chance * chance) as u128)?;
        let sites = kept_sites(self.vertices, chance, seed)?;
        require!(
            !sites.is_empty(),
            "a chance of {chance} keeps none of the {} vertices under the graph seed {seed}",
            self.vertices
        );
        let mut vertex_at = filled(VACANT, self.vertices)?;
        sites.iter().zip(0..).for_each(|(&site, vertex)| vertex_at[site as usize] = vertex);
        let edges = self.edges().filter_map(|(u, v, weight)| {
            let (u, v) = (vertex_at[u], vertex_at[v]);
            (u != VACANT && v != VACANT).then_some((u as usize, v as usize, weight))
        });
        let graph = Self::from_weighted_edges(sites.len(), edges)?;
        let sublattices = self
            .sublattices()
            .map(|whole| Sides::from_fn(sites.len(), |vertex| whole.of(sites[vertex] as usize)));
        Ok(Self {
            dilution: Some(Arc::new(Dilution { sites, shape: self.shape.clone(), sublattices })),
            ..graph
        })
    }

    /// Where its vertices lay, if it was diluted.
    pub(crate) fn dilution(&self) -> Option<&Dilution> {
        self.dilution.as_deref()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_greater_chance_keeps_those_sites_and_more() {
        let [few, many] = [0.3, 0.8].map(|chance| kept_sites(10_000, chance, 5).unwrap());
        assert!(few.len().abs_diff(3000) < 180 && many.len().abs_diff(8000) < 160);
        assert!(few.iter().all(|site| many.binary_search(site).is_ok()));
    }

    #[test]
    fn the_kept_sites_keep_their_edges_weights_and_sublattices() {
        let whole = Graph::torus(&[8, 10]).unwrap().with_gaussian_weights(2).unwrap();
        let graph = whole.diluted(0.5, 2).unwrap();
        let sites = &graph.dilution().unwrap().sites;
        let is_kept = |site: usize| sites.contains(&(site as u32));
        let edges = graph.edges().map(|(u, v, weight)| (sites[u] as usize, sites[v] as usize, weight));
        assert!(edges.eq(whole.edges().filter(|&(u, v, _)| is_kept(u) && is_kept(v))));
        let sides = graph.sublattices().unwrap();
        assert!(
            sites.iter().enumerate().all(|(at, site)| sides.of(at) == ((site / 10 + site % 10) % 2 == 1))
        );
        assert!(graph.shape().is_none() && graph.vertex_count() == sites.len());
    }
}
