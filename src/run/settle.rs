//! The slow part of a plan: tries elimination, and asks a pilot whether overlapping blocks need tempering.

use std::collections::BTreeSet;

use super::blocks::{Blocks, Budget};
use super::plan::{IfWide, Method, Plan};
use super::{Draws, Sampler, SamplerBuilder};
use crate::chain::{Init, mix};
use crate::error::{Error, Result};
use crate::stats::{Draw, Summary};
use crate::watch::{Control, Watch};

const PILOT_CHAINS: usize = 8;
const PILOT_BURN_IN: u64 = 32;
const PILOT_SWEEPS: u64 = 128;
/// Under a time limit the pilot may take this share of what is left. If that is not enough, the chains are not tempered.
const SHARE_OF_TIME: f64 = 0.25;
/// Sets the pilot's seed apart from the run's.
const PILOT_SALT: u64 = 1;

/// What settling a plan has come to.
#[derive(Default)]
pub struct Settled {
    /// The budget that was in force, if elimination was tried.
    pub budget: Option<Budget>,
    pub pilot: Option<Pilot>,
}

/// What a pilot has found of chains that have overlapping blocks.
#[derive(Clone, Copy, PartialEq)]
pub enum Pilot {
    Agreed,
    Disagreed,
    OutOfTime,
}

impl Plan {
    pub(super) fn budget(&self) -> Result<Budget> {
        let (SamplerBuilder { memory, seconds, tuning, .. }, threads) = (&self.settings, self.threads);
        let (is_reference, level) = (self.is_reference(), tuning.simd.level()?);
        Ok(Budget { memory: *memory, shortage: None, seconds: *seconds, threads, is_reference, level })
    }

    /// Whether the plan is to try elimination, and all of the model fits that. It finds out by eliminating.
    pub fn eliminates_whole(&self, watch: &Watch) -> Result<bool> {
        Ok(matches!(self.method, Method::Elimination(_))
            && Blocks::new(&self.settings.model, self.budget()?, true, watch)?.0.is_some())
    }

    /// Replaces [`Method::Elimination`] by what comes of trying it, and adds a ladder if a pilot calls for one.
    pub fn settle(&mut self, watch: &Watch) -> Result<Settled> {
        let Method::Elimination(if_wide) = self.method else { return Ok(Settled::default()) };
        let must_be_exact = matches!(if_wide, IfWide::Sites | IfWide::Perfect);
        let (blocks, budget) = Blocks::new(&self.settings.model, self.budget()?, must_be_exact, watch)?;
        let needs_pilot =
            if_wide == IfWide::BlocksAndPilot && blocks.as_ref().is_some_and(|is| !is.is_exact());
        self.method = match blocks {
            Some(blocks) => Method::Blocks(blocks.into()),
            None if if_wide == IfWide::Perfect => Method::Perfect,
            None => Method::Sites,
        };
        let pilot = needs_pilot.then(|| {
            watch.unless_late(watch.check().and_then(|()| self.run_pilot(&watch.share(SHARE_OF_TIME))))
        });
        let pilot = pilot.transpose()?.map(|found| found.unwrap_or(Pilot::OutOfTime));
        if pilot == Some(Pilot::Disagreed) {
            self.temper(None);
        }
        Ok(Settled { budget: Some(budget), pilot })
    }

    /// Puts the chains of a plan that has blocks on a ladder.
    pub fn temper(&mut self, rungs: Option<usize>) {
        self.settings.rungs = Some(rungs);
    }

    fn run_pilot(&self, watch: &Watch) -> Result<Pilot> {
        let builder = self.untempered().seed(mix(self.seed ^ PILOT_SALT)).chains(PILOT_CHAINS);
        let builder = builder.first_chain(0).thin(1).control(&Control::new());
        let mut pilot = match builder.clone().init(Init::Random).build() {
            Err(Error::Infeasible(_)) if self.settings.init != Init::Random => builder.clone().build(),
            pilot => pilot,
        }?;
        let (mut summary, mut marginals) = (Summary::new(PILOT_CHAINS), pilot.marginals()?);
        let each = &mut |draw: &Draw| {
            summary.add(draw);
            marginals.add(draw);
        };
        // A pilot whose burn-in shows that it will not end in time is given up then.
        let share = PILOT_BURN_IN as f64 / (PILOT_BURN_IN + PILOT_SWEEPS) as f64;
        pilot.run_under(PILOT_BURN_IN, None, &watch.share(1.5 * share))?;
        pilot.run_under(PILOT_SWEEPS, Some(Draws::new(1, each)), watch)?;
        let has_ties = self.blocks().is_some_and(|blocks| blocks.leaves_ties(pilot.model()));
        let disagrees = pilot.is_split(&summary, &marginals, watch)?
            || has_ties && !builder.brings_together(&pilot, watch)?;
        Ok(if disagrees { Pilot::Disagreed } else { Pilot::Agreed })
    }
}

impl SamplerBuilder {
    /// Whether the chains of `pilot` become one when they go on under the same random bits. That proves that no tie keeps
    /// them apart, which marginals may not show: those of bits whose parity is fixed are alike for either parity.
    fn brings_together(mut self, pilot: &Sampler, watch: &Watch) -> Result<bool> {
        let distinct = |sampler: &Sampler| {
            BTreeSet::from_iter((0..sampler.chains()).map(|chain| sampler.chain_state(chain).to_vec()))
        };
        self.is_coupled = true;
        let builder = self.first_chain(PILOT_CHAINS as u32);
        let mut coupled = builder.init(Init::States(distinct(pilot).into_iter().collect())).build()?;
        while distinct(&coupled).len() > 1 && coupled.sweeps() < PILOT_SWEEPS {
            coupled.run_under(1, None, watch)?;
        }
        Ok(distinct(&coupled).len() == 1)
    }
}
