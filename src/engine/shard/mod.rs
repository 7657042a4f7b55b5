//! Shards: the parts into which one chain is split. There is a protocol for each kind of work.
//!
//! A shard knows nothing of threads. Its run is a future, which stops only inside [`Transport::until`]. A worker's
//! transport blocks there, so one poll runs a whole span. A simulator's returns, and polls another shard.

mod dense;
mod layout;
mod link;
mod random;
mod slack;
mod sweep;
mod transport;

use std::any::Any;
use std::pin::Pin;
use std::task::{Context, Poll, Waker};

pub use dense::DenseShard;
pub use layout::{Layout, Memory};
pub use random::{RandomShard, longest_window};
pub use sweep::{SweepShard, own_runs};
pub use transport::{Channels, Transport};

use super::{Record, Span};
use crate::model::{Tally, Value};

/// Holds its copies of some chains, and resolves its share of their updates.
pub trait Shard: Send + Sync {
    /// Takes `chain` through `span`. Every shard of a layout must be given the same spans in the same order. The record
    /// covers the shard's own range of vertices.
    fn run<'a>(&'a mut self, chain: usize, span: &'a Span, transport: &'a mut dyn Transport) -> Run<'a>;

    /// Appends the values of the shard's own range of vertices.
    fn values(&self, chain: usize, values: &mut Vec<Value>);

    /// Puts `chain` in `state`, between spans. Every shard must be given it, while none runs.
    fn load(&mut self, chain: usize, state: &[Value]);

    /// The shard's part of the tally, between spans. Every shard must be asked.
    fn tally(&mut self, chain: usize) -> Tally;

    /// Takes another model with the same edges, if that is of its own type and needs no new tables.
    fn set_model(&mut self, _model: &dyn Any) -> bool {
        false
    }

    /// The steps that the shard has dealt with so far.
    fn work(&self) -> Work;
}

/// A shard on its way through a span.
pub struct Run<'a>(Pin<Box<dyn Future<Output = Record> + 'a>>);

impl<'a> Run<'a> {
    fn new(future: impl Future<Output = Record> + 'a) -> Self {
        Self(Box::pin(future))
    }

    /// Goes on until the span is finished, or the transport gives up waiting.
    pub fn resume(&mut self) -> Option<Record> {
        match self.0.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            Poll::Ready(record) => Some(record),
            Poll::Pending => None,
        }
    }
}

/// The steps that a shard has dealt with, in all.
#[derive(Clone, Copy, Debug, Default)]
pub struct Work {
    /// The steps whose vertex the shard drew.
    pub generated: u64,
    /// The steps that the shard went through to find its own.
    pub scanned: u64,
    /// The steps that fell on the shard's own vertices.
    pub resolved: u64,
    /// The steps whose outcomes the shard took from other shards.
    pub received: u64,
}
