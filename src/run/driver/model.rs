//! Changes the model under running chains.

use std::time::Instant;

use super::{Driver, Engines};
use crate::chain::{Init, Order, Schedule, Starts};
use crate::engine::{KernelKind, Offers, Runner, Tables};
use crate::error::{Error, Result};
use crate::model::{Model, Value, tally_state, with_local};

impl Driver {
    /// Goes on from the present states with another model of the same variables.
    pub fn set_model(&mut self, model: Model) -> Result<()> {
        let mut process = self.process.on(model.inner());
        let keeps_edges = process.model.graph().has_edges_of(self.process.model.graph());
        if !keeps_edges && matches!(process.order, Order::Sweep(_)) {
            process.order = Order::new(Schedule::Sweep, process.model.graph());
        }
        let is_coded = model.is_coded() || self.model.is_coded();
        let states = if is_coded { self.states_for(&model)? } else { self.inner_states() };
        let keeps_states = !is_coded || states == self.inner_states();
        if let Engines::Clusters(clusters) = &mut self.engines {
            clusters.set_model(&process.model, &states)?;
            (self.model, self.process) = (model, process);
            self.fingerprint.take();
            return Ok(());
        }
        let Engines::Local(local) = &mut self.engines else {
            return Err(Error::Invalid("the model cannot be changed across ranks".into()));
        };
        let (offers, mut tables) =
            (Offers::new(&process, local.engine, self.keys.len(), &local.tuning), Tables::default());
        let (usable, plan) = (offers.under(self.frozen.as_deref(), &process), local.ensemble.plan);
        let is_scalar = usable.best(plan, states.len()).0.kind == KernelKind::Scalar;
        if !(keeps_edges
            && keeps_states
            && is_scalar
            && with_local!(process.model, inner => local.ensemble.set_model(inner)))
        {
            let start = Instant::now();
            local.ensemble.rebuild((&process, &usable, &mut tables), plan, &local.tuning, &states)?;
            // Shards take longer to set up than one thread, which counts against them where the model keeps changing.
            local.planner.hear(0, start.elapsed());
        }
        (self.model, self.process, local.offers, local.tables) = (model, process, offers, tables);
        self.fingerprint.take();
        Ok(())
    }

    /// The present states in the engines' values for `model`. A variable whose value that model rules out, as new evidence may, takes
    /// the nearest that is left. A chain which then breaks a hard constraint might never recover, so it has a new random start.
    fn states_for(&self, model: &Model) -> Result<Vec<Vec<Value>>> {
        let starts = Starts::new(model, &Init::Random);
        let carried = |(chain, &key)| {
            let mut state = self.state(chain);
            let is_broken = model.encode(&mut state).is_some()
                && with_local!(model, local => tally_state(local, &state)).broken() > 0;
            if is_broken { starts.state(chain, key) } else { Ok(state) }
        };
        self.keys.iter().enumerate().map(carried).collect()
    }
}
