//! Turns a plan into chains in their starting states.

use std::collections::HashSet;
use std::time::Instant;

use super::SamplerBuilder;
use crate::chain::{ChainKey, Init, Order, Schedule, Starts};
use crate::engine::{Clusters, Process, available_cores};
use crate::error::Result;
use crate::graph::{check_room, with_room};
use crate::run::anneal::Outset;
use crate::run::blocks::{Budget, best_state};
use crate::run::driver::Driver;
use crate::run::ladder::Ladder;
use crate::run::plan::Method;
use crate::run::{Annealed, Annealer, Annealing, Plan, Purpose, Sampler};
use crate::watch::Watch;

/// Roughly the bytes that the order of a sweep and the tables of its kernel take for each vertex, and for each weighted edge.
const BYTES_PER_VERTEX: usize = 16;
const BYTES_PER_WEIGHT: usize = 24;

/// Whether an annealer is of use if elimination has not found the lowest state.
#[derive(Clone, Copy, PartialEq)]
pub enum Needs {
    AnyResult,
    Exact,
}

impl SamplerBuilder {
    /// Checks the settings, and puts every chain in its starting state.
    pub fn build(self) -> Result<Sampler> {
        let (control, mut plan) = (self.control.clone(), self.plan(Purpose::Sampling)?);
        plan.settle(&Watch::of(&control))?;
        plan.build()
    }

    /// Anneals every chain, with the betas of `annealing` in place of the model's. A run that is cancelled
    /// still gives what it has found.
    pub fn anneal(self, annealing: &Annealing) -> Result<Annealed> {
        self.annealer(annealing)?.run()
    }

    /// Sets up a run of [`SamplerBuilder::anneal`] without starting it, so that it can be saved and run on.
    pub fn annealer(self, annealing: &Annealing) -> Result<Annealer> {
        let control = self.control.clone();
        self.annealer_under(annealing, &Watch::of(&control))
    }

    pub(crate) fn annealer_under(self, annealing: &Annealing, watch: &Watch) -> Result<Annealer> {
        let (annealer, _) = self.annealer_for(annealing, Needs::AnyResult, watch)?;
        Ok(annealer.expect("any result will do"))
    }

    /// Sets up an annealer if it meets the `needs`. If it has tried elimination, it also gives the budget that was in force.
    pub(crate) fn annealer_for(
        mut self,
        annealing: &Annealing,
        needs: Needs,
        watch: &Watch,
    ) -> Result<(Option<Annealer>, Option<Budget>)> {
        let (began, (rule, schedule)) = (Instant::now(), self.rule_and_schedule(Purpose::Annealing));
        let measured = self.model.with_energy("annealing")?;
        let stand_in = measured.stand_in()?;
        self.groundwork.take_if(|_| stand_in.is_some());
        let tallied = stand_in.unwrap_or_else(|| measured.clone());
        self.model =
            if annealing.is_maximum { measured.negated()? } else { tallied.clone() }.with_beta(0.0)?;
        let mut plan = self.rule(rule).schedule(schedule).plan(Purpose::Annealing)?;
        let has_blocks = matches!(plan.method, Method::Elimination(_));
        let tried = has_blocks.then(|| best_state(&plan.settings.model, plan.budget()?, watch));
        let (best, budget) = tried.transpose()?.unzip();
        let is_exact = best.flatten().map(|state| plan.settings.init = Init::States(vec![state])).is_some();
        if needs == Needs::Exact && !is_exact {
            return Ok((None, budget));
        }
        let is_given = plan.settings.init != Init::Random;
        let outset = Outset { began, seed: plan.seed, threads: plan.threads, is_exact, is_given };
        Ok((Some(Annealer::new(plan.start(1)?, (tallied, measured), annealing, outset, watch)?), budget))
    }
}

impl Plan {
    /// Builds the sampler of a plan that has been settled.
    pub fn build(mut self) -> Result<Sampler> {
        let SamplerBuilder { model, chains, rungs, levels, init, .. } = &self.settings;
        let starts = match init {
            Init::Random => *chains,
            Init::States(states) => states.iter().take(*chains).collect::<HashSet<_>>().len(),
            Init::Zeros | Init::Ones => 1,
        };
        let mut ladder = rungs.map(|rungs| Ladder::new(model, *chains, rungs)).transpose()?;
        if let Some(betas) = levels {
            ladder = ladder.map(|ladder| Ladder::through(ladder, betas)).transpose()?;
        }
        let each = ladder.as_ref().map_or(1, Ladder::rungs);
        let (drawing, driver) = (self.drawing(ladder)?, self.start(each)?);
        Ok(Sampler::new(self, driver, drawing, starts))
    }

    /// Puts `each` replicas of every chain in their starting states. Afterwards the plan holds nothing large of its own.
    pub(in crate::run) fn start(&mut self, each: usize) -> Result<Driver> {
        let init = std::mem::take(&mut self.settings.init);
        let mut driver = self.driver(init, each)?;
        // Across ranks the driver has only its part of the model, and this lets the rest go.
        (self.settings.model, self.settings.world, self.settings.groundwork) =
            (driver.model.clone(), None, None);
        driver.version = self.version();
        Ok(driver)
    }

    /// What makes the chains' starting states from `init`.
    pub(in crate::run) fn starts<'a>(&'a self, init: &'a Init) -> Result<Starts<'a>> {
        let SamplerBuilder { model, shares, control, .. } = &self.settings;
        let starts = Starts::new(model, init);
        if self.conserves() { starts.conserving(shares.as_deref(), control) } else { Ok(starts) }
    }

    fn driver(&self, init: Init, each: usize) -> Result<Driver> {
        let (Self { rule, schedule, seed, settings, .. }, control) = (self, self.settings.control.clone());
        let (model, threads) = (&settings.model, settings.threads.unwrap_or_else(available_cores));
        let (n, chains) = (model.variables(), settings.chains * each);
        // The starting states, the engine's copy of them, and some hundred bytes of records for each chain.
        drop(with_room::<u32>((n + 128) * chains)?);

        let key = |chain| {
            ChainKey::new(*seed, settings.first_chain as usize + if settings.is_coupled { 0 } else { chain })
        };
        let keys = Vec::from_iter((0..chains).map(key));
        let init = match self.blocks().filter(|blocks| blocks.is_exact() && init == Init::Random) {
            Some(blocks) => Init::States(blocks.starts(&Vec::from_iter(keys.iter().copied().step_by(each)))),
            None => init,
        };
        let (rank, starts) = (settings.rank((*rule, *schedule))?, self.starts(&init)?);
        let states = keys
            .iter()
            .enumerate()
            .map(|(chain, &key)| starts.state(chain / each, key))
            .collect::<Result<Vec<_>>>()?;
        if let Some(rank) = rank {
            return Driver::across(rank, keys, states, control);
        }
        let (order, kernels) = settings.groundwork.clone().map(|made| (made.order, made.kernels)).unzip();
        if order.is_none() && *schedule == Schedule::Sweep {
            let weights = if model.graph().is_weighted() { model.graph().edge_count() } else { 0 };
            check_room(BYTES_PER_VERTEX * n + BYTES_PER_WEIGHT * weights)?;
        }
        let order = order.unwrap_or_else(|| Order::new(*schedule, model.inner().graph()));
        let (exchange, is_tempered) = (settings.exchange, self.is_tempered());
        let process = Process { rule: *rule, order, exchange, is_tempered, model: model.clone() };
        let (engine, tuning) = (settings.engine, settings.tuning.clone());
        if matches!(self.method, Method::Clusters) {
            let clusters = Clusters::new(&model.inner(), &states, (engine, threads, tuning))?;
            return Ok(Driver::of_clusters(process, keys, clusters, control));
        }
        Driver::new(process, keys, &states, (engine, threads), (tuning, kernels.flatten()), control)
    }
}
