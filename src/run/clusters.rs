//! Cluster moves that follow a sweep of single sites.

use super::Plan;
use super::moves::{Between, Move};
use crate::chain::exchange_clusters;
use crate::engine::{Clusters, Runner, available_cores};
use crate::error::Result;
use crate::graph::{Graph, with_room};
use crate::kernel::clusters::Exchange;

/// Swendsen and Wang's update of every replica, at the temperature of its last sweep.
pub struct SwendsenWang {
    clusters: Clusters,
}

impl SwendsenWang {
    /// The move for chains that have this many `rungs` each.
    pub fn new(Plan { settings, .. }: &Plan, rungs: usize) -> Result<Self> {
        let (model, replicas) = (settings.model.inner(), settings.chains * rungs);
        let speed =
            (settings.engine, settings.threads.unwrap_or_else(available_cores), settings.tuning.clone());
        drop(with_room::<u16>(2 * replicas * model.variables())?);
        Ok(Self { clusters: Clusters::new(&model, &vec![vec![0; model.variables()]; replicas], speed)? })
    }
}

impl Move for SwendsenWang {
    fn apply(&mut self, between: &mut Between) -> Result<()> {
        (0..between.replicas())
            .try_for_each(|replica| self.clusters.set_state(replica, &between.state(replica)))?;
        self.clusters.run(&Vec::from_iter((0..between.replicas()).map(|replica| between.span(replica))))?;
        (0..between.replicas())
            .try_for_each(|replica| between.set_state(replica, &self.clusters.state(replica)))
    }
}

/// Houdayer's move between the replicas of two chains on each rung of the colder half. Hotter ones mix well without it.
pub struct Houdayer {
    graph: Graph,
    /// Absent where the reference form is to run.
    exchange: Option<Exchange>,
}

impl Houdayer {
    pub fn new(plan: &Plan) -> Self {
        let exchange = (!plan.is_reference()).then(Exchange::default);
        Self { graph: plan.settings.model.inner().graph().clone(), exchange }
    }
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
