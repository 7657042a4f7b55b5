//! Cuts a graph into connected regions, one at a time.

use crate::graph::Graph;

const NONE: u32 = u32::MAX;

pub struct Regions {
    /// For each vertex, the least vertex of its region, or `NONE` until that region is found.
    leaders: Vec<u32>,
    /// The vertices of the last region that was found. The rest of the array is scratch space.
    members: Vec<u32>,
}

impl Regions {
    pub fn new(vertices: usize) -> Self {
        Self { leaders: vec![NONE; vertices], members: vec![0; vertices + 1] }
    }

    /// Finds the region of vertex `least`, and gives its members and every vertex's leader. Gives `None` if `least` is in an
    /// earlier region. A vertex `u` is joined to `v`, which has place `at` in its row of `ties`, if `is_joined(u, at, v)`.
    #[inline(always)]
    pub fn from(
        &mut self,
        least: usize,
        ties: &Graph,
        is_joined: impl Fn(usize, usize, usize) -> bool,
    ) -> Option<(&[u32], &[u32])> {
        let Self { leaders, members } = self;
        (leaders[least] == NONE).then_some(())?;
        (members[0], leaders[least]) = (least as u32, least as u32);
        let (mut done, mut len) = (0, 1);
        while done < len {
            let vertex = members[done] as usize;
            for (at, &other) in ties.row(vertex).iter().enumerate() {
                let leader = &mut leaders[other as usize];
                let is_new = (*leader == NONE) & is_joined(vertex, at, other as usize);
                *leader = std::hint::select_unpredictable(is_new, least as u32, *leader);
                members[len] = other;
                len += usize::from(is_new);
            }
            done += 1;
        }
        Some((&members[..len], leaders))
    }
}
