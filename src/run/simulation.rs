//! Runs a builder's chain in simulated time.

use std::f64::consts::E;

use super::driver::Driver;
use super::plan::Method;
use super::{Purpose, SamplerBuilder};
use crate::chain::{Order, Rule, poisson};
use crate::engine::{Engine, MOST_WORKERS, Span};
use crate::error::{Result, require};
use crate::graph::with_room;
use crate::model::{Value, with_local};
use crate::sim::{self, Delay, Prediction, Simulated};
use crate::stats::digest;

/// The most nodes, and the most messages of Phase II, that are simulated.
const MOST_NODES: usize = 1 << 20;
const MOST_MESSAGES: f64 = 1e9;
/// What a node and a channel take at least, and a message, in bytes.
const NODE_BYTES: usize = 200;
const CHANNEL_BYTES: usize = 100;
const MESSAGE_BYTES: usize = 30;

impl SamplerBuilder {
    /// Runs one chain to continuous time `time` on the paper's network, with a node for each variable. It ends in
    /// the state of [`Sampler::run_for_time`](crate::Sampler::run_for_time), whatever the delays. Nodes resolve
    /// updates in advance unless the engine is [`Engine::Wait`].
    ///
    /// ```
    /// use foresample::{Coloring, Delay, Graph, Sampler};
    ///
    /// let builder = Sampler::builder(Coloring::new(Graph::random_regular(200, 8, 0)?, 16)?).seed(1);
    /// let simulated = builder.clone().simulate(10.0, Delay::Random)?;
    /// assert!(simulated.phase2_time < simulated.bound);
    ///
    /// let mut sampler = builder.build()?;
    /// sampler.run_for_time(10.0, |_| {})?;
    /// assert_eq!(simulated.state, sampler.state());
    /// # Ok::<(), foresample::Error>(())
    /// ```
    pub fn simulate(self, time: f64, delay: Delay) -> Result<Simulated> {
        let (driver, seed, engine) = self.one_chain()?;
        let in_advance = engine != Engine::Wait;
        let (process, graph, n) = (&driver.process, driver.process.model.graph(), driver.model.variables());
        require!(matches!(process.order, Order::Random), "the paper's network runs the random schedule");
        require!(
            process.rule == Rule::Metropolis || driver.model.is_binary(),
            "one bit cannot tell the outcome of gibbs on more than two values: use metropolis"
        );
        require!(n <= MOST_NODES, "at most {MOST_NODES} nodes can be simulated, not {n}");
        let messages = time * (n + 2 * graph.edge_count()) as f64;
        let span = timed_span(&driver, time)?;
        require!(
            messages <= MOST_MESSAGES,
            "this would take {messages:.1e} messages, and at most {MOST_MESSAGES:e} can be simulated"
        );
        drop(with_room::<u8>(
            n * NODE_BYTES + 2 * graph.edge_count() * CHANNEL_BYTES + messages as usize * MESSAGE_BYTES,
        )?);

        let start = (&span, &driver.inner_states()[0][..]);
        let mut simulated = with_local!(process.model, local => sim::simulate(&process.on(local.clone()), start, in_advance, (delay, seed)));
        let (log_n, degree) = (libm::log2(n as f64), graph.max_degree().max(1) as f64);
        let is_covered = in_advance && process.rule == Rule::Metropolis;
        let rate = if is_covered {
            (1.0 + 2.0 * driver.model.lipschitz().constant).min(2.0 * degree)
        } else {
            2.0 * degree
        };
        (simulated.phase1_bound, simulated.bound) =
            (5.0 * time + 3.0 * log_n + 1.0, 2.0 * E * rate * time + 2.0 * log_n);
        (simulated.seed, simulated.digest) = (seed, finish(&driver, &mut simulated.state));
        Ok(simulated)
    }

    /// Runs one chain to continuous time `time` as the threaded engine would, if each of `shards` workers had
    /// a core like this one. The times that it predicts are only as steady as this machine.
    pub fn predict(self, time: f64, shards: usize) -> Result<Prediction> {
        let slowed = self.tuning.slowed;
        let (driver, seed, engine) = self.one_chain()?;
        require!(
            (1..=MOST_WORKERS).contains(&shards),
            "there must be 1 to {MOST_WORKERS} shards, not {shards}"
        );
        let (process, span, mut state) =
            (&driver.process, timed_span(&driver, time)?, driver.inner_states().remove(0));
        let shards = shards.min(state.len());
        let predicted = sim::predict(process, (&span, &mut state), (shards, slowed), engine)?;
        Ok(Prediction { seed, digest: finish(&driver, &mut state), ..predicted })
    }

    /// The chain at its start, its seed, and the engine that was asked for.
    fn one_chain(self) -> Result<(Driver, u64, Engine)> {
        let (engine, chains) = (self.engine, self.chains);
        require!(chains == 1 && self.rungs.is_none(), "a simulation runs one chain, without tempering");
        require!(engine != Engine::Reference, "a simulation runs the engine advance or wait");
        let mut plan = self.engine(Engine::Reference).plan(Purpose::Sampling)?;
        require!(
            matches!(plan.method, Method::Sites),
            "a simulation updates single sites, without moves or perfect draws"
        );
        Ok((plan.start(1)?, plan.seed, engine))
    }
}

fn timed_span(driver: &Driver, time: f64) -> Result<Span> {
    let (key, mean) = (driver.keys[0], time * driver.model.variables() as f64);
    require!(time >= 0.0, "the time is {time}: it must be a number, 0 or more");
    require!(mean <= 0.9 * Span::MOST_STEPS as f64, "a time of {time} takes too many updates to simulate");
    Ok(Span { key, steps: 0..poisson(mean, &mut key.clock_rng(0)), ..Span::default() })
}

/// Turns `state` into the user's values, and gives its digest.
fn finish(driver: &Driver, state: &mut [Value]) -> u64 {
    driver.model.decode(state);
    digest([state.to_vec()].into_iter())
}
