//! The engines of a run within one process, and the timing of one plan against another.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::{Driver, Engines, Goal};
use crate::chain::{Frozen, Order};
use crate::engine::{Engine, Ensemble, KernelKind, Offers, Plan, Planner, Process, Tables, Tuning};
use crate::error::{Error, Result};
use crate::model::{Model, Value};

/// A plan is timed as the best of this many slices, each this long.
const TRIALS: usize = 3;
const TRIAL: Duration = Duration::from_millis(2);
/// More threads must be this much faster to be kept.
const LEAST_GAIN: f64 = 1.1;

pub struct Local {
    pub ensemble: Ensemble,
    pub engine: Engine,
    pub offers: Offers,
    pub tables: Tables,
    pub planner: Planner,
    pub tuning: Tuning,
    /// The sharded plan that a clamp has put aside.
    sharded: Option<Plan>,
}

/// What took one driver long to make, and serves another of the same model, rule and schedule.
#[derive(Clone)]
pub struct Groundwork {
    pub order: Order,
    /// Absent if they were made for a ladder, or not at all.
    pub kernels: Option<(Offers, Tables)>,
}

impl std::fmt::Debug for Groundwork {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Groundwork").finish_non_exhaustive()
    }
}

impl Local {
    pub fn new(
        process: &Process<Model>,
        states: &[Vec<Value>],
        (engine, threads): (Engine, usize),
        (tuning, made): (Tuning, Option<(Offers, Tables)>),
    ) -> Result<Self> {
        let (offers, mut tables) =
            made.unwrap_or_else(|| (Offers::new(process, engine, states.len(), &tuning), Tables::default()));
        let (plan, planner) = Planner::new(engine, threads, (process, states.len()), &offers);
        let ensemble = Ensemble::new((process, &offers, &mut tables), plan, &tuning, states)?;
        Ok(Self { ensemble, engine, offers, tables, planner, tuning, sharded: None })
    }
}

impl Driver {
    /// There is none across ranks, where no process has the whole model.
    pub fn groundwork(&self) -> Option<Groundwork> {
        let kernels = match &self.engines {
            Engines::Ranks(_) => return None,
            Engines::Local(local) if !self.process.is_tempered && local.engine != Engine::Reference => {
                Some((local.offers.clone(), local.tables.clone()))
            }
            _ => None,
        };
        Some(Groundwork { order: self.process.order.clone(), kernels })
    }

    /// Keeps the vertices that are `frozen` from changing, or else lets all change. The engine stays if it can do that.
    pub fn freeze(&mut self, frozen: Option<Frozen>) -> Result<()> {
        let Engines::Local(local) = &mut self.engines else {
            return Err(Error::Invalid("variables cannot be clamped across ranks".into()));
        };
        let (present, free) = (local.ensemble.plan, local.sharded.unwrap_or(local.ensemble.plan));
        let is_put_aside = frozen.is_some() && free.workers > 1;
        let plan = if is_put_aside { Plan { workers: 1, memory: None, ..free } } else { free };
        let kernel = local.offers.under(frozen.as_ref(), &self.process).best(plan, self.keys.len()).0.kind;
        // Under a clamp the reference loop goes by the name of the scalar kernel.
        let is_same_loop = kernel != KernelKind::Scalar || frozen.is_some() == self.frozen.is_some();
        let stays = plan == present && kernel == local.ensemble.kernel && is_same_loop;
        let before = std::mem::replace(&mut self.frozen, frozen.map(Arc::new));
        if !stays {
            self.switch(plan).inspect_err(|_| self.frozen = before)?;
        }
        if let Engines::Local(local) = &mut self.engines {
            local.sharded = is_put_aside.then_some(free);
        }
        Ok(())
    }

    /// Tries the planner's next plan, if it has one for so many steps `in_view`. Returns whether it had.
    pub(super) fn try_next_plan(&mut self, in_view: u64, goal: &mut Goal) -> Result<bool> {
        let Engines::Local(local) = &mut self.engines else { return Ok(false) };
        let (Some(plan), present) =
            (local.planner.candidate(in_view, self.frozen.is_none()), local.ensemble.plan)
        else {
            return Ok(false);
        };
        if plan.workers == 1 {
            return self.switch(plan).map(|()| true);
        }
        let before = self.best_rate(goal)?.unwrap_or(0.0);
        self.switch(plan)?;
        if self.best_rate(goal)?.is_some_and(|rate| rate <= LEAST_GAIN * before) {
            self.switch(present)?;
        } else if let Engines::Local(local) = &mut self.engines {
            local.planner.settle(plan);
        }
        Ok(true)
    }

    /// Steps a second in the best of a few short slices, or `None` if the goal came too soon to tell.
    fn best_rate(&mut self, goal: &mut Goal) -> Result<Option<f64>> {
        let (mut best, mut trials) = (None, 0);
        while trials < TRIALS && self.steps != goal.steps {
            goal.watch.check()?;
            let (steps, time) = self.slice(goal, TRIAL)?;
            trials += usize::from(time > TRIAL / 2);
            best = Some((steps as f64 / time.as_secs_f64()).max(best.unwrap_or(0.0)));
        }
        Ok(best)
    }

    fn switch(&mut self, plan: Plan) -> Result<()> {
        let (start, states) = (Instant::now(), self.inner_states());
        if let Engines::Local(local) = &mut self.engines {
            let Local { ensemble, offers, tables, tuning, .. } = &mut **local;
            let offers = &offers.under(self.frozen.as_deref(), &self.process);
            ensemble.rebuild((&self.process, offers, tables), plan, tuning, &states)?;
        }
        self.busy += start.elapsed();
        Ok(())
    }
}
