//! An annealer's steps of polishing. It can be stopped and saved between any two.

use std::time::{Duration, Instant};

use super::Annealer;
use crate::chain::{Depth, SweepKey};
use crate::error::Result;
use crate::run::anneal::polishing::{Moment, Polished, Standing};
use crate::watch::Watch;

impl Annealer {
    /// Takes one step in the polishing of a round, which is either the descent or a pass of recombination. Tells whether
    /// another step is to follow. A step that `watch` stops is made again on resuming.
    pub(super) fn polish(&mut self, start: Instant, watch: &Watch) -> Result<bool> {
        let (began, keys, now) =
            (Instant::now(), self.keys(), self.moment(self.progress.elapsed + start.elapsed()));
        let is_warm = self.annealing.warming(&self.ramp, self.progress.rounds_done).is_some();
        let Some((polisher, polished)) = &mut self.polishing else { return Ok(false) };
        watch.rest()?;
        let helps = if let Some((standing, passes)) = &mut polished.open {
            polisher.pass(standing, (*passes + 1, &keys), now, watch).map(|lower| {
                *passes += 1;
                // Where another round could have the time, a pass must be worth more.
                if self.annealing.repeats() { 2 * lower >= keys.len() } else { lower > 0 }
            })
        } else {
            let depth = if is_warm { Depth::Pairs } else { Depth::Domains };
            self.hurried =
                Some(polisher.gather(polished, (self.driver.inner_states(), &keys), depth, now, watch));
            watch.check().map(|()| {
                polished.open = self.hurried.take().map(|standing| (standing, 0));
                keys.len() > 1
            })
        };
        self.driver.spend(began.elapsed());
        let helps = helps?;
        let (standing, passes) = polished.open.as_mut().expect("a whole step leaves the round open");
        let has_more = helps && *passes < self.annealing.passes(self.progress.rounds_done);
        if let Some((_, moment, _)) = &mut standing.record {
            if moment.elapsed == now.elapsed {
                moment.elapsed += began.elapsed();
            }
            self.progress.has_reached_target = standing
                .lowest
                .iter()
                .any(|point| self.annealing.is_reached_at(&self.model, point.height, || point.state.clone()));
        }
        let ended = polished.open.take_if(|_| !has_more && !self.progress.has_reached_target);
        ended.map_or(Ok(()), |(standing, _)| self.settle(standing)).map(|()| has_more)
    }

    fn keys(&self) -> Vec<SweepKey> {
        self.driver.keys.iter().map(|key| key.sweep(self.driver.sweeps())).collect()
    }

    fn moment(&self, elapsed: Duration) -> Moment {
        Moment { round: self.progress.rounds_done + 1, sweep: self.driver.sweeps(), elapsed }
    }

    /// The standing of a polished run that was stopped in the middle of a round. The caller is waiting, so the descent is
    /// shallow and brief.
    pub(super) fn unfinished(&self) -> Option<Standing> {
        let (polisher, polished @ Polished { settled, open, .. }) = self.polishing.as_ref()?;
        let has_begun = settled.lowest.is_empty()
            || self.driver.steps[0] > self.progress.first * self.model.variables() as u64;
        let (keys, now) = (&self.keys()[..], self.moment(self.progress.elapsed));
        let descend = || {
            polisher.gather(polished, (self.driver.inner_states(), keys), Depth::Pairs, now, &Watch::brief())
        };
        open.as_ref()
            .map(|(standing, _)| standing)
            .or(self.hurried.as_ref())
            .cloned()
            .or_else(|| has_begun.then(descend))
    }

    /// Ends the polishing of a round. The next round starts from each chain's lowest state.
    pub(super) fn settle(&mut self, standing: Standing) -> Result<()> {
        self.hurried = None;
        for (chain, point) in standing.lowest.iter().enumerate() {
            self.driver.set_state(chain, &point.state)?;
        }
        if let Some((_, polished)) = &mut self.polishing {
            polished.settle(standing);
        }
        Ok(())
    }
}
