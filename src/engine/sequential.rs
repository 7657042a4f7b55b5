//! Runs chains on the calling thread, with a single shard that owns every vertex.

use std::any::Any;

use super::shard::{Channel, Kernel, Poll, Post, Shard};
use super::{Job, Record, Runner};
use crate::error::Result;
use crate::model::Value;

pub struct Sequential<K: Kernel> {
    shard: Shard<K>,
    chains: Vec<K::State>,
}

impl<K: Kernel> Sequential<K> {
    pub fn new(shard: Shard<K>, states: &[Vec<Value>]) -> Self {
        Self { chains: states.iter().map(|state| shard.load(state)).collect(), shard }
    }
}

impl<K: Kernel> Runner for Sequential<K> {
    fn run(&mut self, job: Job) -> Result<Vec<Record>> {
        let run = |(span, state)| {
            self.shard.begin(span);
            match self.shard.poll(state, &mut NoPeers) {
                Poll::Done(record) => record,
                Poll::Waiting(_) | Poll::Paused => unreachable!("a shard without peers never waits"),
            }
        };
        Ok(job.iter().zip(&mut self.chains).map(run).collect())
    }

    fn set_model(&mut self, model: &dyn Any) -> bool {
        self.shard.set_model(model)
    }

    fn state(&self, chain: usize) -> Vec<Value> {
        let mut state = Vec::new();
        self.shard.own_values(&self.chains[chain], &mut state);
        state
    }
}

struct NoPeers;

impl Post for NoPeers {
    fn send(&mut self, _: Channel, _: &[u64]) {
        unreachable!("a shard without peers sends nothing");
    }

    fn publish(&mut self) {}

    fn receive(&mut self, _: Channel, _: &mut Vec<u64>) {
        unreachable!("a shard without peers expects nothing");
    }
}
