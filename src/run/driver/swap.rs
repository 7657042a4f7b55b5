//! Changes the model under running chains.

use super::Driver;
use crate::chain::{Init, Order, Schedule, Starts};
use crate::engine::{Ensemble, KernelKind, Offers, Runner, Tables};
use crate::error::Result;
use crate::model::{Model, with_local};

impl Driver {
    /// Goes on from the present states with another model of the same variables.
    pub fn set_model(&mut self, model: Model) -> Result<()> {
        let (starts, mut process) = (
            Init::States((0..self.keys.len()).map(|chain| self.state(chain)).collect()),
            self.process.on(model.inner()),
        );
        let keeps_edges = process.model.graph().has_edges_of(self.process.model.graph());
        if !keeps_edges && matches!(process.order, Order::Sweep(_)) {
            process.order = Order::new(Schedule::Sweep, process.model.graph());
        }
        let starts = Starts::new(&model, &starts);
        let states = self
            .keys
            .iter()
            .enumerate()
            .map(|(chain, &key)| starts.state(chain, key))
            .collect::<Result<Vec<_>>>()?;
        let (offers, mut tables) =
            (Offers::new(&process, self.engine, self.keys.len(), &self.tuning), Tables::default());
        let is_scalar = offers.best(self.ensemble.plan, states.len()).0.kind == KernelKind::Scalar;
        let keeps_states = states == self.inner_states();
        if !(keeps_edges
            && keeps_states
            && is_scalar
            && with_local!(process.model, local => self.ensemble.set_model(local)))
        {
            self.ensemble =
                Ensemble::new((&process, &offers, &mut tables), self.ensemble.plan, &self.tuning, &states)?;
        }
        (self.model, self.process, self.offers, self.tables) = (model, process, offers, tables);
        Ok(())
    }
}
