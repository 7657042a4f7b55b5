//! Cuts a graph into connected regions, one at a time.

use crate::graph::Graph;

const NONE: u32 = u32::MAX;

pub struct Regions {
    /// For each vertex, the least of its region, once that is found.
    leaders: Vec<u32>,
    /// Those of the last region, and then anything.
    members: Vec<u32>,
}

impl Regions {
    pub fn new(vertices: usize) -> Self {
        Self { leaders: vec![NONE; vertices], members: vec![0; vertices + 1] }
    }

    /// The region of `least` and each vertex's leader, unless it has one already. Two neighbours in `ties` are joined if the
    /// first, the place in its row, and the second are `is_joined`.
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
