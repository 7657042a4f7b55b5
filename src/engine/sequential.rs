//! Runs chains on the calling thread, with a single shard that owns every vertex.

use std::any::Any;
use std::task::Poll;

use parking_lot::Mutex;

use super::shard::{Channels, Shard, Transport};
use super::{Record, Runner, Span};
use crate::error::Result;
use crate::model::{Tally, Value};

/// The lock lets a tally use the shard's working space. It is never contended.
pub struct Sequential(pub Mutex<Box<dyn Shard>>);

impl Runner for Sequential {
    fn run(&mut self, spans: &[Span]) -> Result<Vec<Record>> {
        let run = |(chain, span)| self.0.get_mut().run(chain, span, &mut NoPeers).resume().expect(ALONE);
        Ok(spans.iter().enumerate().map(run).collect())
    }

    fn set_model(&mut self, model: &dyn Any) -> bool {
        self.0.get_mut().set_model(model)
    }

    fn tally(&self, chain: usize) -> Option<Tally> {
        Some(self.0.lock().tally(chain))
    }

    fn state(&self, chain: usize) -> Vec<Value> {
        let mut state = Vec::new();
        self.0.lock().values(chain, &mut state);
        state
    }

    fn set_state(&mut self, chain: usize, state: &[Value]) -> Result<()> {
        self.0.get_mut().load(chain, state);
        Ok(())
    }
}

const ALONE: &str = "a shard without peers neither sends nor waits";

struct NoPeers;

impl Channels for NoPeers {
    fn send(&mut self, _: usize, _: &[u64]) {
        unreachable!("{ALONE}");
    }

    fn publish(&mut self) {}

    fn receive(&mut self, _: usize, _: &mut Vec<u64>) {
        unreachable!("{ALONE}");
    }
}

impl Transport for NoPeers {
    fn claim(&mut self, _: usize, _: usize) -> bool {
        unreachable!("{ALONE}");
    }

    fn arrive(&mut self) {}

    fn have_all_arrived(&mut self) -> bool {
        true
    }

    fn until(&mut self, attempt: &mut dyn FnMut(&mut dyn Transport) -> bool) -> Poll<()> {
        if attempt(self) { Poll::Ready(()) } else { Poll::Pending }
    }
}
