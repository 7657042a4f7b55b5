//! An annealer's steps of polishing. It can be stopped and saved between any two.

use std::time::{Duration, Instant};

use super::Annealer;
use crate::chain::{Depth, GoesOn, SweepKey};
use crate::error::Result;
use crate::run::anneal::polishing::{Moment, Polished, Standing};

impl Annealer {
    /// Takes one step in the polishing of a round. Tells whether another is to follow.
    pub(super) fn polish(&mut self, start: Instant, goes_on: &mut dyn FnMut() -> bool) -> Result<bool> {
        if self.polishing.is_none() {
            return Ok(false);
        }
        self.pause(goes_on)?;
        self.hurried = None;
        let (began, keys, now) =
            (Instant::now(), self.keys(), self.moment(self.progress.elapsed + start.elapsed()));
        let open = self.polishing.as_mut().and_then(|(_, polished)| polished.open.take());
        let (mut standing, passes, helps) = match (open, &self.polishing) {
            (Some((mut standing, passes)), Some((polisher, _))) => {
                let lower = polisher.pass(&mut standing, (passes + 1, &keys), now);
                // Where another round could have the time, a pass must be worth more.
                (
                    standing,
                    passes + 1,
                    if self.annealing.repeats() { 2 * lower >= keys.len() } else { lower > 0 },
                )
            }
            _ => {
                // A deep descent of a large model takes long. One that has had to stop is made again on resuming.
                let (control, limit, before) =
                    (&self.driver.control, self.annealing.time_limit, self.progress.elapsed);
                let is_wanted =
                    &|| !control.is_cancelled() && limit.is_none_or(|limit| before + start.elapsed() < limit);
                let standing = self
                    .gathered(now, (if self.is_warm() { Depth::Pairs } else { Depth::Domains }, is_wanted));
                if !is_wanted() {
                    self.hurried = standing;
                    self.driver.spend(began.elapsed());
                    return self.pause(goes_on).map(|()| true);
                }
                (standing.expect("the run is polished"), 0, keys.len() > 1)
            }
        };
        if let Some((lowest, moment, _)) = &mut standing.record {
            if moment.elapsed == now.elapsed {
                moment.elapsed += began.elapsed();
            }
            self.progress.has_reached_target = self.annealing.is_reached_by(self.energy(*lowest));
        }
        let has_more = helps && passes < self.annealing.passes(self.progress.rounds_done);
        match &mut self.polishing {
            Some((_, polished)) if has_more || self.progress.has_reached_target => {
                polished.open = Some((standing, passes))
            }
            _ => self.settle(standing)?,
        }
        self.driver.spend(began.elapsed());
        Ok(has_more)
    }

    fn is_warm(&self) -> bool {
        self.annealing.warming(&self.ramp, self.progress.rounds_done).is_some()
    }

    fn keys(&self) -> Vec<SweepKey> {
        self.driver.keys.iter().map(|key| key.sweep(self.sweep())).collect()
    }

    fn moment(&self, elapsed: Duration) -> Moment {
        Moment { round: self.progress.rounds_done + 1, sweep: self.sweep(), elapsed }
    }

    /// The standing of a polished run, once the chains' present states have descended into it.
    fn gathered(&self, now: Moment, depth: (Depth, GoesOn)) -> Option<Standing> {
        let (polisher, polished) = self.polishing.as_ref()?;
        Some(polisher.gather(polished, (self.driver.inner_states(), &self.keys()), depth, now))
    }

    /// That of a polished run whose round has not ended. Its caller is waiting, so the descent is a quick one.
    pub(super) fn unfinished(&self, elapsed: Duration) -> Option<Standing> {
        let (_, Polished { settled, open, .. }) = self.polishing.as_ref()?;
        let has_begun = settled.lowest.is_empty()
            || self.driver.steps[0] > self.progress.first * self.model.variables() as u64;
        let open = open.as_ref().map(|(standing, _)| standing).or(self.hurried.as_ref()).cloned();
        open.or_else(|| has_begun.then(|| self.gathered(self.moment(elapsed), (Depth::Pairs, &|| true)))?)
    }

    /// Ends the polishing of a round. The next starts from each chain's lowest state.
    pub(super) fn settle(&mut self, standing: Standing) -> Result<()> {
        self.hurried = None;
        for (chain, point) in standing.lowest.iter().enumerate() {
            self.driver.set_state(chain, &point.state)?;
        }
        self.polishing
            .as_mut()
            .into_iter()
            .zip([standing])
            .for_each(|((_, polished), standing)| polished.settle(standing));
        Ok(())
    }
}
