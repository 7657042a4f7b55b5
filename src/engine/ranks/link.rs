//! A worker's channels to the shards of other ranks.

use std::ops::Range;
use std::sync::Arc;

use super::exchange::{Batch, Exchange};
use crate::engine::shard::Channels;
use crate::engine::threads::Board;

/// The shards of `rank`, out of this many ranks and shards.
pub fn shards_of(rank: usize, ranks: usize, shards: usize) -> Range<usize> {
    (rank * shards).div_ceil(ranks)..((rank + 1) * shards).div_ceil(ranks)
}

/// Makes one message of all that its shard has for a rank.
pub struct Link {
    exchange: Arc<Exchange>,
    shard: usize,
    shards: usize,
    board: Arc<Board>,
    /// One for each rank.
    batches: Vec<Batch>,
    /// The ranks whose batch is not empty.
    unsent: Vec<usize>,
}

impl Link {
    pub fn new(exchange: &Arc<Exchange>, (shard, shards): (usize, usize), board: Arc<Board>) -> Self {
        let batches = vec![Batch::default(); exchange.ranks];
        Self { exchange: exchange.clone(), shard, shards, board, batches, unsent: Vec::new() }
    }
}

impl Channels for Link {
    fn send(&mut self, to: usize, words: &[u64]) {
        let rank = to * self.exchange.ranks / self.shards;
        if self.batches[rank].is_empty() {
            self.unsent.push(rank);
        }
        self.batches[rank].add(self.shard, to, words);
    }

    fn publish(&mut self) {
        for rank in self.unsent.drain(..) {
            self.exchange.send_batch(rank, std::mem::take(&mut self.batches[rank]));
        }
    }

    fn receive(&mut self, from: usize, words: &mut Vec<u64>) {
        if !self.exchange.take_words(self.shard, from, words) {
            self.board.poison();
        }
    }
}
