//! The engines of a run within one process, and their changes from one plan to another.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::{Driver, Engines};
use crate::chain::{Frozen, Order};
use crate::engine::{
    Balancer, Engine, Ensemble, KernelKind, Offers, Plan, Planner, Process, Runner, Tables, Tuning,
    idle_cores,
};
use crate::error::{Error, Result};
use crate::model::{Model, Value};
use crate::watch::Watch;

/// A plan is changed only while the time that is left would do for this many set-ups of shards.
const SET_UPS_LEFT: u32 = 3;

pub struct Local {
    pub ensemble: Ensemble,
    pub engine: Engine,
    pub offers: Offers,
    pub tables: Tables,
    pub planner: Planner,
    balancer: Balancer,
    /// What the balancer has asked for. They are set up only if the run goes on.
    better_shares: Option<Vec<f64>>,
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
        let (plan, mut planner) = Planner::new(engine, threads, (process, states.len()), &offers);
        let start = Instant::now();
        let ensemble = Ensemble::new((process, &offers, &mut tables), plan, &tuning, states)?;
        planner.switched(plan, start.elapsed());
        Ok(Self {
            ensemble,
            engine,
            offers,
            tables,
            planner,
            balancer: Balancer::default(),
            better_shares: None,
            tuning,
            sharded: None,
        })
    }

    /// Hears of a slice, in which each chain took this many `steps` in this `time`.
    pub fn hear(&mut self, steps: u64, time: Duration) {
        self.planner.hear(steps, time);
        self.better_shares = self.balancer.hear(self.ensemble.loads(), self.planner.set_up);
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

    /// Changes to the plan that the planner wants for this many steps `in_view`, or else to better shares of the work, unless the
    /// `watch` leaves too little time. Gives the longest slice that the planner would then have.
    pub(super) fn rethink(&mut self, in_view: u64, watch: &Watch) -> Option<Duration> {
        let Engines::Local(local) = &mut self.engines else { return None };
        let Local { ensemble, planner, tuning, balancer, better_shares, .. } = &mut **local;
        if watch.time_left().is_some_and(|left| left < SET_UPS_LEFT * planner.set_up) {
            return None;
        }
        let (present, crowded) =
            (ensemble.plan, || ensemble.places().iter().filter(|place| place.is_crowded).count());
        let free_cores = || Some(idle_cores()? + present.teams * present.workers - crowded());
        let wanted = planner.next(present, in_view, self.frozen.is_none().then_some(free_cores));
        let (plan, shares) = match (wanted, better_shares.take()) {
            (Some(plan), _) => {
                *balancer = Balancer::default();
                (plan, Vec::new())
            }
            (None, Some(shares)) => (present, shares),
            (None, None) => return self.longest_slice(in_view),
        };
        tuning.shares = shares;
        // Where threads or memory run short, the plan in use still works.
        if self.switch(plan).is_err()
            && let Engines::Local(local) = &mut self.engines
        {
            local.planner = Planner::default();
        }
        self.longest_slice(in_view)
    }

    fn longest_slice(&self, in_view: u64) -> Option<Duration> {
        let Engines::Local(local) = &self.engines else { return None };
        local.planner.longest_slice(in_view).filter(|_| self.frozen.is_none())
    }

    fn switch(&mut self, plan: Plan) -> Result<()> {
        let (start, states) = (Instant::now(), self.inner_states());
        if let Engines::Local(local) = &mut self.engines {
            let Local { ensemble, offers, tables, tuning, planner, better_shares, .. } = &mut **local;
            let offers = &offers.under(self.frozen.as_deref(), &self.process);
            ensemble.rebuild((&self.process, offers, tables), plan, tuning, &states)?;
            planner.switched(plan, start.elapsed());
            *better_shares = None;
        }
        self.busy += start.elapsed();
        Ok(())
    }
}
