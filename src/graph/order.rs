//! The order in which a sweep visits the vertices. It is part of the chain's definition.

use std::ops::Range;

use super::Graph;

/// The vertices sorted by greedy colour, and within a colour by index.
pub struct SweepOrder {
    /// The vertex at each position.
    pub vertices: Vec<u32>,
    /// The position of each vertex.
    pub positions: Vec<u32>,
    /// The position at which each colour class starts, and then the number of vertices.
    pub class_starts: Vec<u32>,
}

impl SweepOrder {
    /// Gives each vertex in turn the lowest colour that no earlier neighbour has. On a lattice with even or
    /// open sides that is the checkerboard.
    pub fn new(graph: &Graph) -> Self {
        let n = graph.vertex_count();
        let mut colors: Vec<u32> = Vec::with_capacity(n);
        let mut last_barred_for = vec![usize::MAX; graph.max_degree() + 1];
        let mut class_starts = vec![0u32];
        for vertex in 0..n {
            for &earlier in graph.row(vertex).iter().take_while(|&&other| (other as usize) < vertex) {
                last_barred_for[colors[earlier as usize] as usize] = vertex;
            }
            let color = last_barred_for.iter().take_while(|&&barred| barred == vertex).count();
            colors.push(color as u32);
            if color + 1 == class_starts.len() {
                class_starts.push(0);
            }
            class_starts[color + 1] += 1;
        }
        for class in 1..class_starts.len() {
            class_starts[class] += class_starts[class - 1];
        }
        let mut next = class_starts.clone();
        let mut vertices = vec![0; n];
        let mut positions = colors;
        for (vertex, slot) in positions.iter_mut().enumerate() {
            let next = &mut next[*slot as usize];
            (vertices[*next as usize], *slot) = (vertex as u32, *next);
            *next += 1;
        }
        Self { vertices, positions, class_starts }
    }

    /// The positions of each colour class, cut at every multiple of `len`.
    pub(crate) fn batches(&self, len: usize) -> impl Iterator<Item = Range<usize>> {
        self.class_starts.windows(2).flat_map(move |class| {
            let (start, end) = (class[0] as usize, class[1] as usize);
            (start / len..end.div_ceil(len))
                .map(move |block| start.max(block * len)..end.min((block + 1) * len))
        })
    }
}
