//! What is saved of the chains themselves.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::Driver;
use crate::chain::{Order, Rule, Schedule};
use crate::engine::Contention;
use crate::error::{Result, require};
use crate::model::Value;

/// The rules, by their number in a saved state.
const RULES: [Rule; 3] = [Rule::Metropolis, Rule::Gibbs, Rule::Flip];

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
    fn of(Driver { model, process, keys, fingerprint, .. }: &Driver, version: (u32, u32)) -> Self {
        Self {
            chain_version: version.0,
            model: fingerprint.get_or_init(|| model.fingerprint()) ^ version.1,
            seed: keys[0].sweep(0).counter(0, 0),
            rule: RULES.iter().position(|&rule| rule == process.rule).expect("every rule is listed") as u8,
            is_swept: matches!(process.order, Order::Sweep(_)),
            chains: keys.len(),
        }
    }

    pub fn chain(&self) -> (Rule, Schedule) {
        let rule = RULES.get(usize::from(self.rule)).copied().unwrap_or_default();
        (rule, if self.is_swept { Schedule::Sweep } else { Schedule::Random })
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

impl Driver {
    pub fn snapshot(&self) -> Snapshot {
        let Contention { resolved_in_advance, waits } = self.contention;
        let (identity, states) = (Identity::of(self, self.version), self.inner_states());
        Snapshot {
            identity,
            steps: self.steps.clone(),
            states,
            seconds: self.busy.as_secs_f64(),
            resolved_in_advance,
            waits,
        }
    }

    /// Whether `snapshot` is of these chains.
    pub fn check(&self, snapshot: &Snapshot) -> Result<()> {
        self.check_under(snapshot, self.version)
    }

    /// Whether it would be, if they had this `version`.
    pub fn check_under(&self, snapshot: &Snapshot, version: (u32, u32)) -> Result<()> {
        Identity::of(self, version).check(&snapshot.identity)?;
        require!(
            [snapshot.steps.len(), snapshot.states.len()] == [self.keys.len(); 2],
            "the saved state is damaged"
        );
        snapshot.states.iter().try_for_each(|state| self.process.model.check_state(state))
    }

    /// Takes on a snapshot that has been checked.
    pub fn restore(
        &mut self,
        Snapshot { steps, states, seconds, resolved_in_advance, waits, .. }: Snapshot,
    ) -> Result<()> {
        states.into_iter().enumerate().try_for_each(|(chain, state)| self.set_state(chain, &state))?;
        self.skip_to(steps);
        self.contention = Contention { resolved_in_advance, waits };
        self.busy = Duration::try_from_secs_f64(seconds).unwrap_or_default();
        Ok(())
    }
}
