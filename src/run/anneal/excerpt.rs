//! A few patches of a large lattice, which stand for it in the pilot. A descent of the whole takes as long as hundreds of sweeps.

use foldhash::HashMap;

use crate::error::Result;
use crate::graph::Graph;
use crate::model::{Ising, Kind, Model};

const PATCHES: usize = 8;
const IN_PATCH: usize = 1 << 12;
/// The patches stand for the model only if they keep this share of their vertices' edges, which a random graph's do not.
const KEPT: f64 = 0.75;

/// The spins near some evenly spaced vertices of an inner `model`, unless it is small or they would be unlike it.
pub fn excerpt(model: &Model) -> Result<Option<Model>> {
    let n = model.variables();
    let (Kind::Ising(ising), true) = (&model.kind, n > 2 * PATCHES * IN_PATCH) else { return Ok(None) };
    let (graph, mut numbers, mut vertices) = (&ising.graph, HashMap::default(), Vec::new());
    for patch in 0..PATCHES {
        let (mut done, mut seeds) = (vertices.len(), (patch * (n / PATCHES)..n).chain(0..n));
        while vertices.len() < (patch + 1) * IN_PATCH {
            let reached = match vertices.get(done) {
                Some(&vertex) => {
                    Vec::from_iter(graph.neighbors(vertex).map(|(other, _)| other).take(IN_PATCH))
                }
                None => Vec::from_iter(seeds.next()),
            };
            done += usize::from(done < vertices.len());
            for vertex in reached {
                numbers.entry(vertex).or_insert_with(|| {
                    vertices.push(vertex);
                    vertices.len() - 1
                });
            }
        }
    }
    let within = |(u, &vertex): (usize, &usize)| {
        let numbers = &numbers;
        graph
            .neighbors(vertex)
            .filter_map(move |(other, weight)| Some((u, *numbers.get(&other)?, ising.sign * weight)))
    };
    let edges = Vec::from_iter(vertices.iter().enumerate().flat_map(within).filter(|&(u, v, _)| u < v));
    if 2.0 * (edges.len() as f64)
        < KEPT * vertices.iter().map(|&vertex| graph.row(vertex).len()).sum::<usize>() as f64
    {
        return Ok(None);
    }
    let fields = Vec::from_iter(vertices.iter().map(|&vertex| ising.field(vertex)));
    Ok(Some(
        Ising::new(Graph::from_weighted_edges(vertices.len(), edges)?, 1.0)?.with_fields(&fields)?.into(),
    ))
}
