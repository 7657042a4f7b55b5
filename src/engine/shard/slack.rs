//! Slack between the slices of a stage. Where two slices meet, both shards can do the *chunks* on either side. Each claims them
//! one by one, from its own end, so the one that is quicker or that was not held up does more of them.

use std::ops::Range;

/// The chunks reach into a slice by one part in this many. That lets one of two shards do twice as much as the other.
const REACH: u32 = 3;
/// The most chunks on each side.
const MOST_ON_SIDE: u32 = 8;

/// The chunks around the place where two slices meet.
#[derive(Clone, Copy, Default)]
pub struct Slack {
    /// The positions in a chunk.
    pub len: u32,
    /// The chunks on each side.
    pub on_side: u32,
}

impl Slack {
    /// Where the slice number `later` of these `cuts` starts. A chunk has at least `least_len` positions.
    pub fn before(cuts: &[u32], later: usize, least_len: Option<u32>) -> Self {
        let (Some(least_len), Some(&[start, cut, end])) =
            (least_len, later.checked_sub(1).and_then(|at| cuts.get(at..at + 3)))
        else {
            return Self::default();
        };
        let reach = (cut - start).min(end - cut) / REACH;
        let on_side = (reach / least_len).min(MOST_ON_SIDE);
        Self { len: reach / on_side.max(1), on_side }
    }

    /// The positions on each side.
    pub fn reach(self) -> u32 {
        self.len * self.on_side
    }

    /// All chunks, if the first is at `start`.
    pub fn chunks(self, start: u32) -> impl Iterator<Item = Range<u32>> {
        (0..2 * self.on_side).map(move |at| start + at * self.len..start + (at + 1) * self.len)
    }
}
