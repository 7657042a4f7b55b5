//! Cluster moves that follow a sweep of single sites.

use super::moves::{Between, Move};
use crate::chain::exchange_clusters;
use crate::engine::{Clusters, Runner};
use crate::error::Result;
use crate::graph::Graph;
use crate::kernel::clusters::Exchange;
use crate::model::Model;

/// Swendsen and Wang's update of every replica, at the temperature of its last sweep.
pub struct SwendsenWang {
    pub clusters: Clusters,
    pub replicas: usize,
}

impl Move for SwendsenWang {
    fn apply(&mut self, between: &mut Between) -> Result<()> {
        (0..self.replicas)
            .try_for_each(|replica| self.clusters.set_state(replica, &between.state(replica)))?;
        self.clusters.run(&Vec::from_iter((0..self.replicas).map(|replica| between.span(replica))))?;
        (0..self.replicas).try_for_each(|replica| between.set_state(replica, &self.clusters.state(replica)))
    }

    fn for_model(&self, model: &Model, _: &mut dyn FnMut() -> bool) -> Result<Option<Box<dyn Move>>> {
        let states = vec![vec![0; model.variables()]; self.replicas];
        let clusters = Clusters::new(&model.inner(), &states, self.clusters.settings.clone())?;
        Ok(Some(Box::new(Self { clusters, replicas: self.replicas })))
    }
}

/// Houdayer's move between the replicas of two chains on each rung of the colder half. Hotter ones mix well without it.
pub struct Houdayer {
    pub graph: Graph,
    /// Absent where the reference form is to run.
    pub exchange: Option<Exchange>,
}

impl Move for Houdayer {
    fn apply(&mut self, between: &mut Between) -> Result<()> {
        let (ladders, rungs, sweep) = (between.ladders().to_vec(), between.rungs(), between.sweep());
        for (number, pair) in ladders.chunks_exact(2 * rungs).enumerate() {
            for rung in (rungs / 2..rungs).filter(|&rung| (rung as u64 + sweep) % 2 == 1) {
                let replicas = [pair[rung], pair[rungs + rung]].map(|replica| replica as usize);
                let ([mut first, mut second], key) =
                    (replicas.map(|at| between.state(at)), between.key(2 * rungs * number + rung));
                match &mut self.exchange {
                    Some(exchange) => exchange.run(&self.graph, key, &mut first, &mut second),
                    None => exchange_clusters(&self.graph, key, &mut first, &mut second),
                }
                between.set_state(replicas[0], &first)?;
                between.set_state(replicas[1], &second)?;
            }
        }
        Ok(())
    }
}
