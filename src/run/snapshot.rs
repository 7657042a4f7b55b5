//! What is saved of the chains themselves.

use serde::{Deserialize, Serialize};

use crate::chain::{CHAIN_VERSION, ChainKey, Order, Rule};
use crate::engine::Process;
use crate::error::{Result, require};
use crate::model::{Model, Value};

/// What must be the same for saved chains to go on.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Identity {
    chain_version: u32,
    model: u32,
    /// The first sweep's first word in the first chain, which stands for the seed.
    seed: u64,
    rule: u8,
    is_swept: bool,
    chains: usize,
}

#[derive(Serialize, Deserialize)]
pub struct Snapshot {
    pub identity: Identity,
    pub steps: Vec<u64>,
    /// In the engines' values.
    pub states: Vec<Vec<Value>>,
    pub seconds: f64,
    pub resolved_in_advance: u64,
    pub waits: u64,
}

impl Identity {
    pub fn new(model: &Model, process: &Process<Model>, keys: &[ChainKey]) -> Self {
        Self {
            chain_version: CHAIN_VERSION,
            model: model.fingerprint(),
            seed: keys[0].sweep(0).counter(0, 0),
            rule: match process.rule {
                Rule::Metropolis => 0,
                Rule::Gibbs => 1,
                Rule::Flip => 2,
            },
            is_swept: matches!(process.order, Order::Sweep(_)),
            chains: keys.len(),
        }
    }

    pub fn check(&self, saved: &Self) -> Result<()> {
        require!(
            saved.chain_version == self.chain_version,
            "the run was saved under chain version {}",
            saved.chain_version
        );
        require!(saved.model == self.model, "the model has changed since the run was saved");
        require!(saved == self, "the run was saved with another seed, rule, schedule or number of chains");
        Ok(())
    }
}
