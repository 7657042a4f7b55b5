//! The order in which a sweep visits the vertices. It is part of the chain's definition.

use std::ops::Range;

use super::Graph;

/// The vertices sorted by greedy colour, and within a colour by index.
#[derive(Default)]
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
        Self::part(graph, |_| true)
    }

    /// Like [`Self::new`], but lists only the vertices that are `wanted`. The other entries stay zero, and take no memory.
    pub(crate) fn part(graph: &Graph, wanted: impl Fn(usize) -> bool) -> Self {
        let (n, mut rows) = (graph.vertex_count(), graph.rows_from(0));
        // Colour k takes k(k + 1)/2 edges, so the limit on those keeps it within 16 bits.
        let mut colors: Vec<u16> = Vec::with_capacity(n);
        let mut last_barred_for = vec![usize::MAX; graph.max_degree() + 1];
        let mut class_starts = vec![0u32];
        for vertex in 0..n {
            for &earlier in rows.next_row().iter().take_while(|&&other| (other as usize) < vertex) {
                last_barred_for[usize::from(colors[earlier as usize])] = vertex;
            }
            let color = last_barred_for.iter().take_while(|&&barred| barred == vertex).count();
            colors.push(color as u16);
            if color + 1 == class_starts.len() {
                class_starts.push(0);
            }
            class_starts[color + 1] += 1;
        }
        for class in 1..class_starts.len() {
            class_starts[class] += class_starts[class - 1];
        }
        let (mut next, mut vertices, mut positions) = (class_starts.clone(), vec![0; n], vec![0; n]);
        for (vertex, color) in colors.into_iter().enumerate() {
            let next = &mut next[usize::from(color)];
            if wanted(vertex) {
                (vertices[*next as usize], positions[vertex]) = (vertex as u32, *next);
            }
            *next += 1;
        }
        Self { vertices, positions, class_starts }
    }

    /// The vertex at `position`, if it is listed. Vertex 0 is always first, so a zero elsewhere is a gap.
    #[inline]
    pub(crate) fn vertex_at(&self, position: usize) -> Option<usize> {
        Some(*self.vertices.get(position)? as usize).filter(|&vertex| vertex > 0 || position == 0)
    }

    /// The colour class that has `position`.
    #[inline]
    pub(crate) fn class_of(&self, position: u32) -> usize {
        self.class_starts.partition_point(|&start| start <= position) - 1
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
