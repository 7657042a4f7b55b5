//! Takes one run through its course.

use serde::{Deserialize, Serialize};

use super::{Meter, Task};
use crate::chain::{Arrivals, ChainKey, Starts};
use crate::error::Result;
use crate::model::Value;
use crate::run::driver::{Driver, Goal};
use crate::stats::digest;
use crate::watch::Watch;

/// The clock is read at most this many of its periods ahead, which keeps a far time from holding up cancellation.
const PERIODS_AHEAD: f64 = 4096.0;

/// How far one run has come.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Run {
    pub index: usize,
    /// The last time at which it did something. It may have taken further steps since.
    time: f64,
    clock: Arrivals,
    pub steps: u64,
    /// In the engines' values. It is empty before the run has begun, and once any but the first has ended.
    pub state: Vec<Value>,
    /// The state at the reference time, once that has come.
    reference: Vec<Value>,
    /// The observables at each time that it has reached.
    pub rows: Vec<Vec<f64>>,
    pub frames: Vec<Vec<u8>>,
    pub infeasible: u64,
    /// The digest of the run's last state.
    pub digest: u64,
}

impl Run {
    pub fn new(index: usize) -> Self {
        Self { index, ..Self::default() }
    }
}

impl Task {
    pub(super) fn key(&self, run: usize) -> ChainKey {
        ChainKey::new(self.plan.seed, self.plan.settings.first_chain as usize + run)
    }
}

/// One chain, which serves for one run after another.
pub struct Worker {
    pub driver: Driver,
    pub meter: Meter,
}

impl Worker {
    /// Takes `run` to its end. If `watch` stops it first, `run` has all that is needed to go on.
    pub(super) fn finish(
        &mut self,
        run: &mut Run,
        (task, starts): (&Task, &Starts),
        watch: &Watch,
    ) -> Result<()> {
        watch.check()?;
        let key = task.key(run.index);
        if run.state.is_empty() {
            run.state = starts.state(run.index, key)?;
        }
        let steps_in_view = (task.course.end() * run.state.len() as f64) as u64;
        self.driver.take_over(key, (run.steps, steps_in_view), &std::mem::take(&mut run.state))?;
        let result = self.follow(run, task, watch);
        let state = self.driver.inner_state(0);
        if result.is_err() || run.index == 0 {
            run.state.clone_from(&state);
        }
        if result.is_ok() {
            run.reference = Vec::new();
        }
        (run.steps, run.digest) = (self.driver.steps[0], digest(std::iter::once(state)));
        result
    }

    fn follow(&mut self, run: &mut Run, Task { course, camera, .. }: &Task, watch: &Watch) -> Result<()> {
        let Self { driver, meter } = self;
        let (chain, mut changes) = ((driver.keys[0], driver.model.variables()), course.changes_by(run.time));
        let heat = |changes: usize| course.changes[..changes].last().map(|change| change.heat);
        while let Some(&due) = course.times.get(run.rows.len()) {
            let reference = course.reference.filter(|_| run.reference.is_empty());
            let change = course.changes.get(changes).map(|change| change.time);
            let ahead = run.time + PERIODS_AHEAD * Arrivals::period_length(chain.1);
            let time = reference.into_iter().chain(change).fold(due.min(ahead), f64::min);

            driver.rungs.clear();
            driver.rungs.extend(heat(changes));
            let steps = &[run.clock.steps_by(time, chain)];
            driver.advance(&mut Goal { steps, draws: &[], deliver: &mut |_| {}, watch })?;
            (run.time, changes) = (time, changes + usize::from(change == Some(time)));
            if reference == Some(time) {
                run.reference = driver.state(0);
            }
            if time == due {
                let state = driver.state(0);
                let (observables, field) = (driver.observe(0, &state)?, heat(changes).map(|heat| heat.field));
                run.infeasible += u64::from(observables.violations > 0);
                run.rows.push(meter.read((observables, field), &state, &run.reference));
                run.frames.extend(camera.as_ref().filter(|_| run.index == 0).map(|camera| camera(&state)));
            }
        }
        Ok(())
    }
}
