//! Sums over batches of consecutive draws, from which errors are estimated in memory that does not grow.

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::graph::filled;

/// The batches of all groups together take about this much, unless the fewest take more.
const BYTES: usize = 1 << 27;
const MOST_GROUPS: usize = 32;
/// The room of a group, in batches.
const LEAST_ROOM: usize = 2;
const MOST_ROOM: usize = 64;
const MOST_BATCHES: usize = 128;

/// Chains are dealt into groups. When a group's room is full, its batches are joined in pairs.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Batches {
    groups: usize,
    room: usize,
    /// The numbers in a batch. The first counts its draws.
    width: usize,
    /// A batch spans this power of two of indices, from the first that was seen.
    shift: u32,
    first_index: Option<u64>,
    sums: Vec<f64>,
}

impl Batches {
    /// For `len` sums over the draws of `chains` chains.
    pub fn new(chains: usize, len: usize) -> Result<Self> {
        let batches = (BYTES / size_of::<f64>() / (len + 1)).min(MOST_BATCHES);
        let groups = chains.min(MOST_GROUPS).min(batches / LEAST_ROOM).max(chains.clamp(1, 2));
        let room = (batches / groups).clamp(LEAST_ROOM, MOST_ROOM) / 2 * 2;
        Ok(Self {
            groups,
            room,
            width: len + 1,
            shift: 0,
            first_index: None,
            sums: filled(0.0, groups * room * (len + 1))?,
        })
    }

    /// Counts a draw, and gives the sums that it is to be added to.
    #[inline]
    pub fn sums_for(&mut self, chain: usize, index: u64) -> &mut [f64] {
        let since = index.saturating_sub(*self.first_index.get_or_insert(index));
        while since >> self.shift >= self.room as u64 {
            self.join_pairs();
        }
        let batch = chain % self.groups * self.room + (since >> self.shift) as usize;
        let (count, sums) =
            self.sums[batch * self.width..][..self.width].split_first_mut().expect("a batch has a count");
        *count += 1.0;
        sums
    }

    #[cold]
    fn join_pairs(&mut self) {
        for group in self.sums.chunks_mut(self.room * self.width) {
            for batch in 1..self.room {
                let (earlier, later) = group.split_at_mut(batch * self.width);
                let pairs = earlier[batch / 2 * self.width..].iter_mut().zip(&mut later[..self.width]);
                pairs.for_each(|(joined, sum)| *joined += std::mem::take(sum));
            }
        }
        self.shift += 1;
    }

    /// Whether `other` is laid out alike, and whole.
    pub fn is_like(&self, other: &Self) -> bool {
        let shape = |batches: &Self| (batches.groups, batches.room, batches.width, batches.sums.len());
        shape(self) == shape(other) && other.shift < u64::BITS
    }

    /// The batches that hold a draw, group by group. Each is its count and its sums.
    pub fn groups(&self) -> impl Iterator<Item = impl Iterator<Item = (f64, &[f64])> + Clone> {
        let batches = self.sums.chunks(self.room * self.width).map(|group| group.chunks(self.width));
        batches.map(|group| group.map(|batch| (batch[0], &batch[1..])).filter(|&(count, _)| count > 0.0))
    }

    /// The number of sums in a batch.
    pub fn len(&self) -> usize {
        self.width.saturating_sub(1)
    }

    /// The number of draws.
    pub fn count(&self) -> f64 {
        self.sums.iter().step_by(self.width).sum()
    }

    /// The mean of each sum, with its standard error.
    pub fn means(&self) -> Vec<(f64, f64)> {
        let (batches, count) = (Vec::from_iter(self.groups().flatten()), self.count());
        let estimate = |at: usize| {
            let (mean, len) =
                (batches.iter().map(|(_, sums)| sums[at]).sum::<f64>() / count, batches.len() as f64);
            let squares: f64 = batches.iter().map(|(own, sums)| (sums[at] - mean * own).powi(2)).sum();
            (mean, (squares * len / (len - 1.0)).sqrt() / count)
        };
        (0..self.width - 1).map(estimate).collect()
    }

    /// `statistic` of the means of the sums, and its standard error by leaving out each batch in turn.
    pub fn jackknife(&self, statistic: impl Fn(&[f64]) -> f64) -> (f64, f64) {
        self.jackknife_each(|means| vec![statistic(means)])[0]
    }

    /// Like [`Batches::jackknife`], for several `statistics` that are worked out together.
    pub fn jackknife_each(&self, statistics: impl Fn(&[f64]) -> Vec<f64>) -> Vec<(f64, f64)> {
        let (batches, count) = (|| self.groups().flatten(), self.count());
        let totals: Vec<f64> =
            (0..self.width - 1).map(|at| batches().map(|(_, sums)| sums[at]).sum()).collect();
        let mut means: Vec<f64> = totals.iter().map(|total| total / count).collect();
        let wholes = statistics(&means);
        let (mut squares, mut len) = (vec![0.0; wholes.len()], 0.0);
        for (left_out, sums) in batches() {
            means
                .iter_mut()
                .zip(totals.iter().zip(sums))
                .for_each(|(mean, (total, sum))| *mean = (total - sum) / (count - left_out));
            // Batches differ in size, so each is weighed by the share of the draws that it leaves.
            for ((sum, whole), part) in squares.iter_mut().zip(&wholes).zip(statistics(&means)) {
                *sum += ((part - whole) * (1.0 - left_out / count)).powi(2);
            }
            len += 1.0;
        }
        let error = |squares: f64| if len < 2.0 { f64::NAN } else { f64::sqrt(squares * len / (len - 1.0)) };
        wholes.into_iter().zip(squares.into_iter().map(error)).collect()
    }
}
