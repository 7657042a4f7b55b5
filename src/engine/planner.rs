//! Finds out which plan is fastest, by timing the run's own steps, and thinks again when the machine changes.

use std::time::Duration;

use super::cores::available_cores;
use super::shard::Memory;
use super::{Engine, MOST_WORKERS, Offers, Plan, Process};
use crate::model::Model;

/// With less work than this in a sweep, a worker spends its time on its peers.
const LEAST_NANOS_PER_WORKER: f64 = 50_000.0;
/// Shards are tried only with this many times their set-up in view, since they may lose and be taken down again.
const SET_UPS_TO_SHARD: f64 = 4.0;
/// Starting threads costs about a millisecond at worst. With less work in view, that would show.
const LEAST_NANOS_FOR_THREADS: f64 = 1e7;
/// A plan is timed for at least so long. That spans several turns of the system's scheduler, so a shared core shows.
const PERIOD: Duration = Duration::from_millis(20);
/// A trial ends early once one plan is faster by this factor, and otherwise lasts so long.
const CLEAR: f64 = 1.3;
const LONGEST_TRIAL: Duration = Duration::from_millis(120);
/// Shards must be this much faster than the plan before them to be kept.
const LEAST_GAIN: f64 = 1.1;
/// After a trial, the planner rests for `RESTS.0` times what the trial cost. Each lost trial doubles that, up to `RESTS.1`.
const RESTS: (u32, u32) = (8, 512);
/// The free cores are counted at most so often.
const LEAST_REST: Duration = Duration::from_millis(100);

/// The steps of each chain in some time.
#[derive(Clone, Copy, Default)]
struct Timed {
    steps: u64,
    time: Duration,
}

impl Timed {
    fn rate(self) -> f64 {
        self.steps as f64 / self.time.as_secs_f64()
    }
}

/// When and how far a chain is worth sharding.
#[derive(Clone, Copy)]
struct Sharding {
    /// The plan with the most workers that may pay.
    widest: Plan,
    /// The steps of a chain that must be in view.
    least_steps: u64,
    can_share: bool,
}

/// Proposes plans, and judges them by the slices that it hears of.
#[derive(Default)]
pub struct Planner {
    /// The plan with a team for each core, and the steps that must be in view for it. It needs no trial.
    teams: Option<(Plan, u64)>,
    sharding: Option<Sharding>,
    /// What is left of the present round of trials. The next is the last.
    untried: Vec<Plan>,
    /// During a trial, the plan before it and its rate.
    incumbent: Option<(Plan, f64)>,
    /// The plan without shards and its last rate, and the seconds by which shards have lately fallen behind that.
    unsharded: Option<(Plan, f64)>,
    behind: f64,
    /// The slices since the last decision. The first of a new plan does not count, since it warms the caches.
    timed: Timed,
    is_cold: bool,
    /// How long the last set-up of shards took.
    pub set_up: Duration,
    /// The time until the next round, and how many trials in a row were lost.
    rest: Duration,
    losses: u32,
}

impl Planner {
    /// The plan to start with, and the planner for what may follow it.
    pub fn new(
        engine: Engine,
        threads: usize,
        (process, chains): (&Process<Model>, usize),
        offers: &Offers,
    ) -> (Plan, Self) {
        // Exchanges are never sharded, so an engine that asks for shards deals out whole chains.
        let is_dealt = process.exchange.is_some() && engine != Engine::Reference;
        let first = match if is_dealt { Engine::Auto } else { engine } {
            Engine::Auto => {
                let cores = threads.min(available_cores()).min(MOST_WORKERS);
                return (Plan::new(Engine::Advance, 1), Self::for_cores(cores, (process, chains), offers));
            }
            Engine::Reference => Plan::new(engine, 1),
            Engine::Advance | Engine::Wait => Plan::new(engine, threads.min(process.model.variables())),
        };
        (first, Self::default())
    }

    /// What may beat one thread: a team for each chain, and then workers in each.
    fn for_cores(cores: usize, (process, chains): (&Process<Model>, usize), offers: &Offers) -> Self {
        let (n, alone) = (process.model.variables(), Plan::new(Engine::Advance, 1));
        let (in_teams, nanos) =
            (Plan { teams: chains.min(cores), ..alone }, |plan| offers.best(plan, chains).1);
        let is_too_brief = process.is_tempered && n as f64 * nanos(alone) < 2.0 * LEAST_NANOS_PER_WORKER;
        let for_threads = if is_too_brief { f64::INFINITY } else { LEAST_NANOS_FOR_THREADS / nanos(alone) };
        let teams = (nanos(in_teams) < nanos(alone)).then_some((in_teams, for_threads as u64));
        if process.exchange.is_some() {
            return Self { teams, ..Self::default() };
        }
        let (offer, _) = offers.best(Plan { workers: 2, ..in_teams }, chains);
        let workers =
            (cores / in_teams.teams).min((n as f64 * offer.nanos / LEAST_NANOS_PER_WORKER) as usize).min(n);
        Self {
            teams,
            sharding: (workers > 1).then_some(Sharding {
                widest: Plan { workers, ..in_teams },
                least_steps: for_threads.max(SET_UPS_TO_SHARD * n as f64 * offer.set_up_nanos / offer.nanos)
                    as u64,
                can_share: offer.kind.can_share(),
            }),
            ..Self::default()
        }
    }

    /// How long the next slice should be at most, if a decision is waiting for it.
    pub fn longest_slice(&self, in_view: u64) -> Option<Duration> {
        let is_due =
            self.sharding.is_some_and(|sharding| in_view >= sharding.least_steps) && self.unsharded.is_none();
        // A new plan may be far slower than the one that set the pace.
        (is_due || self.incumbent.is_some() || !self.untried.is_empty())
            .then(|| PERIOD / if self.is_cold { 10 } else { 2 })
    }

    /// Hears that each chain took this many `steps` in this `time`.
    pub fn hear(&mut self, steps: u64, time: Duration) {
        if steps == 0 || !std::mem::take(&mut self.is_cold) {
            self.timed = Timed { steps: self.timed.steps + steps, time: self.timed.time + time };
        }
        self.rest = self.rest.saturating_sub(time);
    }

    /// Hears that `plan` has been set up, which took this `time`.
    pub fn switched(&mut self, plan: Plan, time: Duration) {
        (self.timed, self.is_cold) = (Timed::default(), true);
        if plan.workers > 1 {
            self.set_up = time;
        }
    }

    /// The plan to change to from the `present` one, given the steps of each chain `in_view`: those taken and those asked for.
    /// `free_cores` counts the cores that the run could have to itself, once that is known. Without it, nothing is sharded.
    pub fn next(
        &mut self,
        present: Plan,
        in_view: u64,
        free_cores: Option<impl Fn() -> Option<usize>>,
    ) -> Option<Plan> {
        if let Some((teams, least_steps)) = self.teams {
            return self.teams.take_if(|_| in_view >= least_steps).map(|_| teams);
        }
        let (sharding, free_cores) =
            self.sharding.filter(|sharding| in_view >= sharding.least_steps).zip(free_cores)?;
        if self.unsharded.is_none() && self.timed.steps == 0 {
            // The load of the machine is known only from a second reading.
            free_cores();
        }
        if self.timed.time < PERIOD || self.timed.steps == 0 {
            return None;
        }
        if let Some(incumbent) = self.incumbent {
            return self.judge(present, incumbent);
        }
        let timed = std::mem::take(&mut self.timed);
        if present.workers == 1 {
            self.unsharded = Some((present, timed.rate()));
        }
        let (unsharded, rate) = self.unsharded?;
        self.behind = (self.behind + timed.time.as_secs_f64() - timed.steps as f64 / rate).max(0.0);
        if self.behind > (self.set_up + LONGEST_TRIAL).as_secs_f64() {
            self.untried = vec![unsharded];
        } else if self.untried.is_empty() && self.rest.is_zero() {
            self.untried = round(sharding, (present, unsharded), free_cores()?);
            self.rest = LEAST_REST;
            // The free cores may have changed within the last period, so shards are timed afresh.
            if present.workers > 1 {
                return None;
            }
        }
        let challenger = self.untried.pop()?;
        (self.incumbent, self.behind) = (Some((present, timed.rate())), 0.0);
        Some(challenger)
    }

    /// Ends the trial of the `present` plan if its outcome is clear, and gives the `incumbent` if that has won.
    fn judge(&mut self, present: Plan, (incumbent, rate): (Plan, f64)) -> Option<Plan> {
        let gain = self.timed.rate() / rate;
        if (1.0 / CLEAR..CLEAR).contains(&gain) && self.timed.time < LONGEST_TRIAL {
            return None;
        }
        if present.workers == 1 {
            self.unsharded = Some((present, self.timed.rate()));
        }
        let has_won = gain > if present.workers > 1 { LEAST_GAIN } else { 1.0 };
        (self.incumbent, self.losses) = (None, if has_won { 0 } else { self.losses + 1 });
        self.rest = (self.set_up + PERIOD) * (RESTS.0 << self.losses.min((RESTS.1 / RESTS.0).ilog2()));
        // After a win, fewer workers are not worth another set-up, but other memory is.
        self.untried.retain(|plan| !has_won || plan.workers == present.workers);
        (!has_won).then_some(incumbent)
    }
}

/// The plans to try against the `present` one where this many cores are `free`, with the first at the end. They have a worker for each
/// core, and against the `unsharded` plan also half as many, and so on.
fn round(
    Sharding { widest, can_share, .. }: Sharding,
    (present, unsharded): (Plan, Plan),
    free: usize,
) -> Vec<Plan> {
    let most = (free / widest.teams).clamp(1, widest.workers);
    if (1.0..=LEAST_GAIN).contains(&(most as f64 / present.workers as f64)) {
        return Vec::new();
    } else if most == 1 {
        return vec![unsharded];
    }
    let halvings = std::iter::successors(Some(most), |workers| {
        Some(workers / 2).filter(|&half| half > 1 && present.workers == 1)
    });
    let mut plans = Vec::from_iter(halvings.flat_map(|workers| {
        // Two workers have few ghosts to keep, and would pass every line of a shared array back and forth.
        let kinds =
            [Memory::Private, Memory::Shared].into_iter().take(if can_share && workers > 2 { 2 } else { 1 });
        kinds.map(move |memory| Plan { workers, memory: Some(memory), ..widest })
    }));
    plans.reverse();
    plans
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::chain::{Order, Rule};
    use crate::engine::Tuning;
    use crate::graph::Graph;
    use crate::model::Ising;

    /// The plans that a planner for 8 cores changes to in this many `seconds`. `machine` gives the free cores and the speed of a
    /// plan at each time.
    fn plans(seconds: f64, machine: impl Fn(f64, Plan) -> (usize, f64)) -> Vec<(usize, Option<Memory>)> {
        let model = Ising::new(Graph::random_regular(1 << 16, 6, 0).unwrap(), 0.1).unwrap().into();
        let process = Process {
            model,
            rule: Rule::Metropolis,
            order: Order::Random,
            exchange: None,
            is_tempered: false,
        };
        let offers = Offers::new(&process, Engine::Auto, 1, &Tuning::default());
        let (mut planner, mut present) =
            (Planner::for_cores(8, (&process, 1), &offers), Plan::new(Engine::Advance, 1));
        let mut plans = Vec::new();
        for now in (0..(100.0 * seconds) as u32).map(|slice| f64::from(slice) / 100.0) {
            if let Some(plan) = planner.next(present, u64::MAX, Some(|| Some(machine(now, present).0))) {
                present = plan;
                planner.switched(plan, Duration::from_millis(30));
                plans.push((plan.workers, plan.memory));
            }
            planner.hear((1e6 * machine(now, present).1) as u64, Duration::from_millis(10));
        }
        plans
    }

    fn workers(plans: Vec<(usize, Option<Memory>)>) -> Vec<usize> {
        plans.into_iter().map(|(workers, _)| workers).collect()
    }

    #[test]
    fn shared_cells_are_timed_against_ghosts_and_a_winner_stays() {
        let speed = |plan: Plan| {
            plan.workers as f64
                * if plan.memory == Some(Memory::Shared) { 0.9 } else { 0.5 + 0.5 / plan.workers as f64 }
        };
        assert_eq!(
            plans(100.0, |_, plan| (8, speed(plan))),
            [(8, Some(Memory::Private)), (8, Some(Memory::Shared))]
        );
    }

    #[test]
    fn shards_that_lose_are_tried_again_but_seldom() {
        let tried =
            |seconds| workers(plans(seconds, |_, plan| (8, if plan.workers > 1 { 0.5 } else { 1.0 })));
        assert_eq!(tried(5.0), [8, 1, 8, 1, 4, 1, 4, 1, 2, 1]);
        assert!((20..=50).contains(&tried(100.0).len()));
    }

    #[test]
    fn the_workers_follow_the_free_cores() {
        let machine = |now: f64, plan: Plan| {
            let free = [1, 8, 5, 1, 2][now as usize / 20];
            (free, if plan.workers > free { 0.4 * free as f64 } else { plan.workers as f64 })
        };
        let mut changes = workers(plans(100.0, machine));
        changes.dedup();
        assert_eq!(changes, [8, 5, 1, 2]);
        assert!(plans(19.0, machine).is_empty());
    }

    #[test]
    fn shards_are_dropped_once_they_fall_behind_for_no_visible_reason() {
        let speed = |now: f64, plan: Plan| {
            if plan.workers == 1 {
                1.0
            } else if now < 10.0 {
                1.8
            } else {
                0.7
            }
        };
        assert_eq!(workers(plans(10.6, |now, plan| (2, speed(now, plan)))), [2, 1]);
    }
}
