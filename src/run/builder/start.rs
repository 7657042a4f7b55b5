//! Turns the settings into chains in their starting states.

use std::collections::HashSet;

use super::{SamplerBuilder, any_seed};
use crate::chain::{ChainKey, Init, Order, Rule, Schedule, Starts, VERSION_WITH_MOVES};
use crate::engine::{Clusters, Process, available_cores};
use crate::error::{Result, require};
use crate::graph::with_room;
use crate::run::anneal::Outset;
use crate::run::blocks::{Budget, best_state};
use crate::run::driver::Driver;
use crate::run::ladder::Ladder;
use crate::run::{Annealed, Annealer, Annealing, Sampler};

impl SamplerBuilder {
    /// Checks the settings, and puts every chain in its starting state.
    pub fn build(mut self) -> Result<Sampler> {
        self = self.settle(&mut || true)?;
        let ((rule, schedule), thin, chains) = (self.rule_and_schedule(), self.thin, self.chains);
        let starts = match &self.init {
            Init::Random => chains,
            Init::States(states) => states.iter().take(chains).collect::<HashSet<_>>().len(),
            Init::Zeros | Init::Ones => 1,
        };
        let mut ladder = self.rungs.map(|rungs| Ladder::new(&self.model, chains, rungs)).transpose()?;
        if let Some(betas) = &self.levels {
            ladder = ladder.map(|ladder| Ladder::through(ladder, betas)).transpose()?;
        }
        let (threads, rungs) =
            (self.threads.unwrap_or(usize::MAX).min(available_cores()), ladder.as_ref().map(Ladder::rungs));
        let (perfect, (moves, by_clusters)) = (self.perfect_draws(threads)?, self.moves_around(ladder)?);
        let checksum =
            self.blocks.as_ref().map_or(u32::from(perfect.is_some()), |blocks| blocks.budget.checksum());
        let is_plain = moves.len() == usize::from(rungs.is_some()) && !by_clusters && perfect.is_none();
        let (mut driver, seed) = self.start((rule, schedule), rungs, by_clusters)?;
        if !is_plain {
            driver.version = (VERSION_WITH_MOVES, checksum);
        }
        Ok(Sampler::new(driver, (moves, perfect), (chains, starts), (seed, thin, threads)))
    }

    /// Anneals every chain, with the betas of `annealing` in place of the model's. A run that is cancelled
    /// still gives what it has found.
    pub fn anneal(self, annealing: &Annealing) -> Result<Annealed> {
        self.annealer(annealing)?.run()
    }

    /// Sets up that run without starting it, so that it can be saved and run on.
    pub fn annealer(self, annealing: &Annealing) -> Result<Annealer> {
        self.annealer_while(annealing, &mut || true).map(|(annealer, _)| annealer)
    }

    /// The same, but cancelled once `goes_on` says no. If it tried elimination, it tells what became of the budget.
    pub(crate) fn annealer_while(
        mut self,
        annealing: &Annealing,
        goes_on: &mut dyn FnMut() -> bool,
    ) -> Result<(Annealer, Option<Budget>)> {
        let ((rule, schedule), measured) =
            (self.annealing_rule_and_schedule(), self.model.with_energy("annealing")?);
        require!(self.world.is_none(), "annealing runs in one process, not across ranks");
        require!(self.rungs.is_none(), "annealing and tempering exclude each other");
        let stand_in = measured.stand_in()?;
        self.groundwork.take_if(|_| stand_in.is_some());
        let tallied = stand_in.unwrap_or_else(|| measured.clone());
        let model =
            if annealing.is_maximum { measured.negated()? } else { tallied.clone() }.with_beta(0.0)?;
        self.check(rule)?;
        self.model = model;
        let goes_on = &mut || goes_on() && !self.control.is_cancelled();
        let tried =
            self.has_blocks().then(|| best_state(&self.model, self.budget()?, goes_on)).transpose()?;
        let (best, spent) = tried.unzip();
        let is_exact = best.flatten().map(|state| self.init = Init::States(vec![state])).is_some();
        let (threads, is_given) =
            (self.threads.unwrap_or(usize::MAX).min(available_cores()), self.init != Init::Random);
        let (mut driver, seed) = self.start((rule, schedule), None, false)?;
        if is_exact {
            driver.version.0 = VERSION_WITH_MOVES;
        }
        Ok((
            Annealer::new(
                driver,
                (tallied, measured),
                annealing,
                Outset { seed, threads, is_exact, is_given },
            )?,
            spent,
        ))
    }

    /// The chains, or under tempering so many `rungs` of each, in their starting states, and the seed. Chains that
    /// are run `by_clusters` make no other update.
    pub(in crate::run) fn start(
        self,
        (rule, schedule): (Rule, Schedule),
        rungs: Option<usize>,
        by_clusters: bool,
    ) -> Result<(Driver, u64)> {
        let (model, each, threads) =
            (&self.model, rungs.unwrap_or(1), self.threads.unwrap_or_else(available_cores));
        let (n, chains) = (model.variables(), self.chains * each);
        // The starting states, the engine's copy of them, and some hundred bytes of records for each chain.
        drop(with_room::<u32>((n + 128) * chains)?);

        let seed = self.seed.unwrap_or_else(any_seed);
        let first = self.first_chain as usize;
        let keys: Vec<ChainKey> = (0..chains)
            .map(|chain| ChainKey::new(seed, first + if self.is_coupled { 0 } else { chain }))
            .collect();
        let drawn = self.blocks.as_ref().filter(|blocks| blocks.is_exact() && self.init == Init::Random);
        let drawn = drawn
            .map(|blocks| Init::States(blocks.starts(&Vec::from_iter(keys.iter().copied().step_by(each)))));
        let (rank, starts) =
            (self.rank((rule, schedule))?, Starts::new(model, drawn.as_ref().unwrap_or(&self.init)));
        let states = keys
            .iter()
            .enumerate()
            .map(|(chain, &key)| starts.state(chain / each, key))
            .collect::<Result<Vec<_>>>()?;
        if let Some(rank) = rank {
            return Ok((Driver::across(rank, keys, states, self.control)?, seed));
        }
        let (order, kernels) = self.groundwork.map(|made| (made.order, made.kernels)).unzip();
        let process = Process {
            rule,
            order: order.unwrap_or_else(|| Order::new(schedule, model.inner().graph())),
            is_tempered: rungs.is_some(),
            model: self.model,
        };
        if by_clusters {
            let clusters =
                Clusters::new(&process.model.inner(), &states, (self.engine, threads, self.tuning))?;
            return Ok((Driver::of_clusters(process, keys, clusters, self.control), seed));
        }
        let driver = Driver::new(
            process,
            keys,
            &states,
            (self.engine, threads),
            (self.tuning, kernels.flatten()),
            self.control,
        )?;
        Ok((driver, seed))
    }
}
