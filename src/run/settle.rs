//! Settles which moves a builder's chains make. It plans any blocks, and asks a pilot whether they need tempering.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::blocks::{BlockMove, Blocks, Budget};
use super::clusters::{Houdayer, SwendsenWang};
use super::ladder::Ladder;
use super::moves::Move;
use super::perfect::{Perfect, Settings};
use super::{Control, Draws, Moves, Sampler, SamplerBuilder, any_seed};
use crate::chain::{Bonding, Init, mix};
use crate::engine::{Clusters, Engine, available_cores};
use crate::error::{Error, Result, require};
use crate::graph::with_room;
use crate::stats::{Draw, Summary};

const PILOT_CHAINS: usize = 8;
const PILOT_BURN_IN: u64 = 32;
const PILOT_SWEEPS: u64 = 128;
/// Under a time limit the pilot may take this share of it. If that is not enough, the chains are not tempered.
const SHARE_OF_TIME: f64 = 0.25;
/// Sets the pilot's seed apart from the run's.
const PILOT_SALT: u64 = 1;

impl SamplerBuilder {
    /// Whether the chains are to have blocks.
    pub(super) fn has_blocks(&self) -> bool {
        match self.moves {
            Moves::Auto => {
                self.world.is_none()
                    && Budget::obstacle(self.memory, &self.model).is_none()
                    && self.model.favours_blocks()
            }
            moves => moves == Moves::Blocks,
        }
    }

    /// Whether they are to have clusters.
    pub(super) fn has_clusters(&self) -> bool {
        let is_favoured =
            || self.world.is_none() && Moves::favours_clusters(&self.model, self.rungs.is_some());
        self.perfect.is_none() && (self.moves == Moves::Cluster || self.moves == Moves::Auto && is_favoured())
    }

    /// The moves of a settled builder in their order, and whether clusters take the place of its sweeps.
    pub(super) fn moves_around(&self, ladder: Option<Ladder>) -> Result<(Vec<Box<dyn Move>>, bool)> {
        let rungs = ladder.as_ref().map(Ladder::rungs);
        let mut moves = Vec::from_iter(ladder.map(|ladder| Box::new(ladder) as Box<dyn Move>));
        if let Some(blocks) = &self.blocks {
            moves.push(Box::new(BlockMove::new(blocks.clone(), &self.model, rungs)));
        }
        if !self.has_clusters() {
            return Ok((moves, false));
        }
        require!(self.world.is_none(), "cluster moves run in one process, not across ranks");
        let (model, replicas) = (self.model.inner(), self.chains * rungs.unwrap_or(1));
        match Bonding::new(&model) {
            Some(bonding) if rungs.is_none() && bonding.stands_alone() => return Ok((moves, true)),
            Some(bonding)
                if rungs.is_some() && self.chains > 1 && model.has_spins() && !bonding.is_unfrustrated() =>
            {
                let exchange = (self.engine != Engine::Reference).then(Default::default);
                moves.push(Box::new(Houdayer { graph: bonding.graph, exchange }));
            }
            _ => {
                let settings =
                    (self.engine, self.threads.unwrap_or_else(available_cores), self.tuning.clone());
                drop(with_room::<u16>(2 * replicas * model.variables())?);
                let clusters = Clusters::new(&model, &vec![vec![0; model.variables()]; replicas], settings)?;
                // A replica is updated at the temperature of its sweep, and so before any swap.
                moves.insert(0, Box::new(SwendsenWang { clusters, replicas }));
            }
        }
        Ok((moves, false))
    }

    /// What couples a settled builder's draws from the past, if that is asked for and elimination does not give them.
    pub(super) fn perfect_draws(&self, threads: usize) -> Result<Option<Perfect>> {
        let Some(limit) = self.perfect.filter(|_| self.blocks.is_none()) else { return Ok(None) };
        let (is_reference, tuning, control) =
            (self.engine == Engine::Reference, self.tuning.clone(), self.control.clone());
        let threads = if is_reference { 1 } else { threads };
        Perfect::new(&self.model, Settings { limit, threads, is_reference, tuning, control }).map(Some)
    }

    pub(super) fn budget(&self) -> Result<Budget> {
        require!(self.world.is_none(), "block moves run in one process, not across ranks");
        Budget::check(self.memory, &self.model)?;
        Ok(Budget {
            memory: self.memory,
            shortage: None,
            seconds: self.seconds,
            threads: self.threads.unwrap_or(usize::MAX).min(available_cores()),
            level: self.tuning.simd.level()?,
            is_reference: self.engine == Engine::Reference,
        })
    }

    /// Does the slow part of [`SamplerBuilder::build`], which is cancelled once `goes_on` says no. Afterwards the
    /// builder has its seed and its blocks, and is tempered if it is to be.
    pub(crate) fn settle(mut self, goes_on: &mut dyn FnMut() -> bool) -> Result<Self> {
        self.check(self.rule_and_schedule().0)?;
        self.seed.get_or_insert_with(any_seed);
        let is_alone = self.world.is_none() && self.rungs.is_none();
        require!(
            self.perfect.is_none() || is_alone,
            "perfect draws are made in one process, and without tempering"
        );
        if !self.has_blocks() || self.blocks.is_some() {
            return Ok(self);
        }
        let control = self.control.clone();
        let goes_on = &mut || goes_on() && !control.is_cancelled();
        let must_be_exact = self.perfect.is_some() || self.moves == Moves::Auto && self.model.is_pairwise();
        let Some(blocks) = Blocks::new(&self.model, self.budget()?, must_be_exact, goes_on)?.map(Arc::new)
        else {
            return Ok(self.without_blocks());
        };
        let may_temper = self.moves == Moves::Auto && self.rungs.is_none() && self.model.beta() > Some(0.0);
        (self.moves, self.blocks) = (Moves::Blocks, Some(blocks.clone()));
        if may_temper && !blocks.is_exact() && self.pilot_disagrees(goes_on)? {
            self.rungs = Some(None);
        }
        Ok(self)
    }

    fn pilot_disagrees(&self, goes_on: &mut dyn FnMut() -> bool) -> Result<bool> {
        let (start, limit) = (
            Instant::now(),
            self.seconds.map(|seconds| Duration::from_secs_f64(SHARE_OF_TIME * seconds.min(1e9))),
        );
        let seed = mix(self.seed.unwrap_or_default() ^ PILOT_SALT);
        let builder =
            self.clone().seed(seed).chains(PILOT_CHAINS).first_chain(0).thin(1).control(&Control::new());
        let mut pilot = match builder.clone().init(Init::Random).build() {
            Err(Error::Infeasible(_)) if self.init != Init::Random => builder.clone().build(),
            pilot => pilot,
        }?;
        let (mut summary, mut marginals) = (Summary::new(PILOT_CHAINS), pilot.marginals()?);
        let each = &mut |draw: &Draw| {
            summary.add(draw);
            marginals.add(draw);
        };
        let mut within =
            |share: f64| goes_on() && limit.is_none_or(|limit| start.elapsed() < limit.mul_f64(share));
        // A pilot whose burn-in shows that it will not end in time is given up then.
        let share = PILOT_BURN_IN as f64 / (PILOT_BURN_IN + PILOT_SWEEPS) as f64;
        let ran = pilot.run_while(PILOT_BURN_IN, None, &mut || within(1.5 * share));
        let in_time = &mut || within(1.0);
        let ran = ran.and_then(|()| pilot.run_while(PILOT_SWEEPS, Some(Draws::new(1, each)), in_time));
        let has_ties = self.blocks.as_ref().is_some_and(|blocks| blocks.leaves_ties(&self.model));
        let disagrees = ran.and_then(|()| {
            Ok(pilot.is_split(&summary, &marginals)
                || has_ties && !builder.brings_together(&pilot, in_time)?)
        });
        match disagrees {
            Err(Error::Cancelled) if goes_on() => Ok(false),
            disagrees => disagrees,
        }
    }

    /// Whether the chains of `pilot` become one when they go on under the same random bits. That proves that no tie keeps
    /// them apart, which marginals may not show: those of bits whose parity is fixed are alike for either parity.
    fn brings_together(mut self, pilot: &Sampler, goes_on: &mut dyn FnMut() -> bool) -> Result<bool> {
        let distinct = |sampler: &Sampler| {
            BTreeSet::from_iter((0..sampler.chains()).map(|chain| sampler.chain_state(chain).to_vec()))
        };
        self.is_coupled = true;
        let builder = self.first_chain(PILOT_CHAINS as u32);
        let mut coupled = builder.init(Init::States(distinct(pilot).into_iter().collect())).build()?;
        while distinct(&coupled).len() > 1 && coupled.sweeps() < PILOT_SWEEPS {
            coupled.run_while(1, None, goes_on)?;
        }
        Ok(distinct(&coupled).len() == 1)
    }
}
