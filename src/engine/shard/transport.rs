//! What a shard needs of whatever carries its messages.

use std::task::Poll;

/// A reliable first-in, first-out channel of words to and from each of some other shards. No method blocks.
pub trait Channels {
    /// Queues `words` for a shard. There is always room.
    fn send(&mut self, to: usize, words: &[u64]);

    /// Starts everything that is queued on its way.
    fn publish(&mut self);

    /// Appends the words that have arrived from a shard, if any have.
    fn receive(&mut self, from: usize, words: &mut Vec<u64>);
}

/// Channels, a barrier, and a way to wait. A shard is written once against this, and threads, ranks, simulators and
/// tests plug in below.
///
/// What a shard did to shared cells before it published a word, or arrived at a barrier, happens before what another
/// does after it has received the word, or seen all arrive.
pub trait Transport: Channels {
    /// Claims one of the `chunks` that this shard shares with its `neighbor` in a stage, if any is left. Both must ask until they
    /// are refused, and then no more in that stage. Only shards in one process share chunks.
    fn claim(&mut self, neighbor: usize, chunks: usize) -> bool;

    /// Says that this shard has come to its next barrier. Only shards in one process have barriers.
    fn arrive(&mut self);

    /// Whether all shards have come to the barrier that this one is at.
    fn have_all_arrived(&mut self) -> bool;

    /// Publishes, and repeats `attempt` until that succeeds, or returns [`Poll::Pending`] to be called again.
    /// An attempt that fails must have looked at everything that could help it.
    fn until(&mut self, attempt: &mut dyn FnMut(&mut dyn Transport) -> bool) -> Poll<()>;
}
