//! Anneals a factor graph that is too wide to eliminate, by moves of single variables, of blocks, and by [kicks](kick).
//!
//! A block is minimised exactly given the rest, after [noise] that stands for the temperature. A zero of a table has a
//! price that rises while it is broken. The [course] says which moves are made, and the result of each cooling is crossed
//! with the best state so far.

mod block;
mod course;
mod elimination;
mod kick;
mod mover;
mod network;
mod noise;
#[cfg(test)]
mod tests;
mod walker;

use std::mem::take;

use course::{Course, Turn};
use mover::Mover;
pub use network::Network;
use network::Standing;
use noise::Noise;
use rand::Rng;
use serde::{Deserialize, Serialize};
use walker::Walker;

use super::{Method, Random};
use crate::model::Value;
use crate::random::below;

/// The course is asked for the next moves after at most this much work, and asking takes so much.
const BATCH_WORK: u64 = 30_000;
const COURSE_WORK: u64 = 100;

/// One chain between two rounds.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Seeker {
    state: Vec<Value>,
    /// The lowest state of the present cooling or refining.
    low: Vec<Value>,
    /// The best state of all, and how it stands.
    best: Vec<Value>,
    standing: Standing,
    /// Whether the best state may have changed since the chains last met.
    has_news: bool,
    prices: Vec<f64>,
    cursor: usize,
    course: Course,
}

impl Method for Network {
    type Seeker = Seeker;

    const NAME: &'static str = "blocks";

    fn size(&self) -> u64 {
        self.size
    }

    fn seeker(&self, chain: usize, start: Option<&[Value]>, random: &mut Random) -> Seeker {
        let value = |variable: usize| {
            let given = self.fixed[variable].or(start.map(|start| start[variable]));
            given.unwrap_or_else(|| below(random.next_u64(), self.domain(variable as u32)) as Value)
        };
        let state = Vec::from_iter((0..self.variables()).map(value));
        Seeker {
            low: state.clone(),
            best: state.clone(),
            standing: self.standing(&state),
            state,
            has_news: false,
            prices: self.least_prices.clone(),
            cursor: 0,
            course: Course::new(self, chain),
        }
    }

    /// The fields are summed afresh in each round. So rounding does not pile up, and a checkpoint need not hold them.
    fn advance(&self, seeker: &mut Seeker, work: u64, random: &mut Random) -> u64 {
        if self.free.is_empty() {
            return 0;
        }
        let walker =
            Walker::new(self, take(&mut seeker.state), take(&mut seeker.low), take(&mut seeker.prices));
        let mut mover = Mover::new(walker, seeker.cursor);
        while mover.moves == 0 || mover.walker.work < work {
            let (kind, left) = seeker.course.next();
            let mut noise = Noise::new(seeker.course.temperature(self), random);
            let tally = mover.run(kind, left.min(BATCH_WORK), &mut noise);
            mover.walker.work += COURSE_WORK;
            match seeker.course.advance(self, kind, &tally) {
                Turn::GoOn => {}
                Turn::Melt => seeker.forget_low(&mut mover.walker),
                Turn::Polish => mover.walker.return_to_low(),
                Turn::Finish => seeker.finish_stage(&mut mover.walker),
            }
        }
        Walker { state: seeker.state, low: seeker.low, prices: seeker.prices, .. } = mover.walker;
        seeker.cursor = mover.cursor;
        mover.moves
    }

    /// The chain with the best state crosses it with those of the others. They keep their own, which `--top` lists.
    fn meet(&self, seekers: &mut [Seeker]) {
        let leader =
            (0..seekers.len()).fold(0, |a, b| if seekers[b].standing < seekers[a].standing { b } else { a });
        let leader_has_news = take(&mut seekers[leader].has_news);
        for chain in (0..seekers.len()).filter(|&chain| chain != leader) {
            let [leader, other] = seekers.get_disjoint_mut([leader, chain]).expect("the chains differ");
            if take(&mut other.has_news) || leader_has_news {
                leader.absorb(self, &other.best);
            }
        }
    }

    fn best(&self, seeker: &Seeker) -> Vec<Value> {
        if self.standing(&seeker.low) < seeker.standing { &seeker.low } else { &seeker.best }.clone()
    }

    fn floor(&self) -> f64 {
        self.floor
    }

    fn fits(&self, seeker: &Seeker) -> bool {
        [&seeker.state, &seeker.low, &seeker.best].iter().all(|state| self.holds(state))
            && seeker.standing == self.standing(&seeker.best)
            && seeker.prices.len() == self.least_prices.len()
            && seeker.prices.iter().all(|&price| price.is_finite() && price > 0.0)
            && seeker.cursor < self.free.len().max(1)
            && seeker.course.is_sound()
    }
}

impl Seeker {
    /// Improves the best state by the better parts of `other`.
    fn absorb(&mut self, network: &Network, other: &[Value]) {
        network.cross(&mut self.best, other);
        self.standing = network.standing(&self.best);
    }

    /// Has `walker` forget its lowest state, which is kept only if it is the best.
    fn forget_low(&mut self, walker: &mut Walker) {
        if walker.low_standing < self.standing {
            self.absorb(walker.network, &walker.low);
            walker.work += walker.network.size;
        }
        walker.forget_low();
    }

    /// Takes the gains of a polishing or a refining, and puts `walker` where the next stage starts.
    fn finish_stage(&mut self, walker: &mut Walker) {
        let network = walker.network;
        self.absorb(network, &walker.low);
        self.course.finish(network, network.standing(&walker.low));
        self.has_news = true;
        if self.course.is_refining() {
            network.free.iter().for_each(|&variable| _ = walker.set(variable, self.best[variable as usize]));
        }
        walker.work += network.size;
        walker.forget_low();
    }
}
