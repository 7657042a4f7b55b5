//! The number of each vertex's route, in next to no memory where long runs of vertices share one.

use crate::graph::prefetch;

/// With more runs than this, or shorter ones, each vertex has an entry of its own.
const MOST_RUNS: usize = 1 << 12;
const SHORTEST_MEAN_RUN: usize = 4;

pub enum RouteIndex {
    Each(Vec<u32>),
    Runs {
        /// Each run's end, and its route.
        runs: Vec<(u32, u32)>,
        /// The run in which each block of `1 << shift` vertices starts.
        blocks: Vec<u16>,
        shift: u32,
    },
}

impl RouteIndex {
    pub fn new(mut routes: impl ExactSizeIterator<Item = u32>) -> Self {
        let (n, mut runs) = (routes.len(), Vec::<(u32, u32)>::new());
        for (route, end) in routes.by_ref().zip(1..) {
            match runs.last_mut() {
                Some(last) if last.1 == route => last.0 = end,
                _ => runs.push((end, route)),
            }
            if runs.len() > MOST_RUNS.min(n / SHORTEST_MEAN_RUN) {
                let mut each = Vec::with_capacity(n);
                runs.into_iter().for_each(|(end, route)| each.resize(end as usize, route));
                each.extend(routes);
                return Self::Each(each);
            }
        }
        let shift = (n / MOST_RUNS).max(2).ilog2();
        let first_run = |start: usize| runs.partition_point(|&(end, _)| end as usize <= start) as u16;
        Self::Runs { blocks: (0..n).step_by(1 << shift).map(first_run).collect(), runs, shift }
    }

    #[inline(always)]
    pub fn of(&self, vertex: usize) -> usize {
        match self {
            Self::Each(routes) => routes[vertex] as usize,
            Self::Runs { runs, blocks, shift } => {
                let mut run = usize::from(blocks[vertex >> shift]);
                while runs[run].0 as usize <= vertex {
                    run += 1;
                }
                runs[run].1 as usize
            }
        }
    }

    /// Prefetches the entry of `vertex`. Returns false if the index is too small for that to matter.
    #[inline(always)]
    pub fn prefetch(&self, vertex: usize) -> bool {
        let Self::Each(routes) = self else { return false };
        prefetch(&routes[vertex]);
        true
    }
}
