//! Changes the model under running chains.

use super::{Driver, Engines};
use crate::chain::{Init, Order, Schedule, Starts};
use crate::engine::{KernelKind, Offers, Runner, Tables};
use crate::error::{Error, Result};
use crate::model::{Model, Value, with_local};

impl Driver {
    /// Goes on from the present states with another model of the same variables.
    pub fn set_model(&mut self, model: Model) -> Result<()> {
        let mut process = self.process.on(model.inner());
        let keeps_edges = process.model.graph().has_edges_of(self.process.model.graph());
        if !keeps_edges && matches!(process.order, Order::Sweep(_)) {
            process.order = Order::new(Schedule::Sweep, process.model.graph());
        }
        let is_coded = model.coding().is_some() || self.model.coding().is_some();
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
            local.ensemble.rebuild((&process, &usable, &mut tables), plan, &local.tuning, &states)?;
        }
        (self.model, self.process, local.offers, local.tables) = (model, process, offers, tables);
        self.fingerprint.take();
        Ok(())
    }

    /// The present states, in the values of the engines of `model`.
    fn states_for(&self, model: &Model) -> Result<Vec<Vec<Value>>> {
        let starts = Init::States((0..self.keys.len()).map(|chain| self.state(chain)).collect());
        let starts = Starts::new(model, &starts);
        self.keys.iter().enumerate().map(|(chain, &key)| starts.state(chain, key)).collect()
    }
}
