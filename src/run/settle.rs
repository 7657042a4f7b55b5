//! Settles which moves a builder's chains make: it plans the blocks, and asks a pilot whether they need tempering.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::blocks::{Blocks, Budget};
use super::{Control, Draws, Moves, Sampler, SamplerBuilder, any_seed};
use crate::chain::{Init, mix};
use crate::engine::{Engine, available_cores};
use crate::error::{Error, Result, require};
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
            Moves::Auto => self.world.is_none() && Budget::obstacle(self.memory, &self.model).is_none(),
            moves => moves == Moves::Blocks,
        }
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
        if !self.has_blocks() || self.blocks.is_some() {
            return Ok(self);
        }
        let control = self.control.clone();
        let goes_on = &mut || goes_on() && !control.is_cancelled();
        let blocks = Arc::new(Blocks::new(&self.model, self.budget()?, goes_on)?);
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
        let ran = ran
            .and_then(|()| pilot.run_while(PILOT_SWEEPS, Some(Draws { with_states: true, each }), in_time));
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
