//! What a shard needs of whatever carries its messages, and the words that it sends.

use crate::model::Value;

/// What a channel carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Topic {
    /// Phase I: the steps that fall on the receiver's vertices and ghosts.
    Steps,
    /// Phase II: the outcomes of the sender's updates of the receiver's ghosts, in step order.
    Outcomes,
}

/// One end of a reliable first-in, first-out channel between two shards.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Channel {
    /// The shard at the other end.
    pub peer: usize,
    /// What it carries.
    pub topic: Topic,
}

/// A shard's channels. No method blocks.
pub trait Post {
    /// Queues `words` for a peer. There is always room.
    fn send(&mut self, to: Channel, words: &[u64]);

    /// Starts everything that is queued on its way.
    fn publish(&mut self);

    /// Appends the words that have arrived from a peer, if any have.
    fn receive(&mut self, from: Channel, words: &mut Vec<u64>);

    /// Whether the shard is to pause, between two windows, so that another can use the thread.
    #[inline(always)]
    fn is_turn_over(&mut self) -> bool {
        false
    }
}

/// What Phase I of the paper's network tells of one ring of a vertex's clock.
#[derive(Clone, Copy)]
pub struct Ring {
    /// Its step's index, which stands for its time.
    pub index: u32,
    /// The value that it proposes.
    pub proposal: Value,
}

/// A step in a chunk: its vertex, its offset in the chunk, and a tag.
#[derive(Clone, Copy, Default)]
pub struct Update(pub u64);

impl Update {
    /// Packs the three parts.
    #[inline(always)]
    pub fn new(vertex: usize, tag: u16, offset: u32) -> Self {
        Self((vertex as u64) << 32 | u64::from(tag) << 16 | u64::from(offset))
    }

    /// The vertex that is updated.
    #[inline(always)]
    pub fn vertex(self) -> usize {
        (self.0 >> 32) as usize
    }

    /// Who is told of the outcome, by the [`Route`](super::routes::Route). On the paper's network, the proposal.
    #[inline(always)]
    pub fn tag(self) -> u16 {
        (self.0 >> 16) as u16
    }

    /// The step's position, less that of the chunk's start.
    #[inline(always)]
    pub fn offset(self) -> u32 {
        u32::from(self.0 as u16)
    }
}

/// A resolved update: its index in the span, and the value that the vertex then has.
#[derive(Clone, Copy)]
pub struct Outcome(pub u64);

impl Outcome {
    /// In place of an index that was left out on the way.
    pub const NEXT: u32 = u32::MAX;

    /// Packs the two parts.
    #[inline(always)]
    pub fn new(index: u32, value: Value) -> Self {
        Self(u64::from(index) << 32 | u64::from(value))
    }

    /// The index of the step.
    #[inline(always)]
    pub fn index(self) -> u32 {
        (self.0 >> 32) as u32
    }

    /// The value after it.
    #[inline(always)]
    pub fn value(self) -> Value {
        self.0 as Value
    }
}
