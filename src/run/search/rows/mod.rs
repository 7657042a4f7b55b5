//! Anneals under clauses and linear rows. Moves keep the constraints that have a natural one, and the rest have prices.

mod climate;
mod moves;
mod program;
mod record;
mod slack;
mod space;
mod starts;
mod structure;
#[cfg(test)]
mod tests;
mod walker;

use climate::{BATCH, Climate, Tally};
use moves::{Dice, Mover};
use rand::Rng;
use record::Record;
use serde::{Deserialize, Serialize};
pub use space::Space;
use walker::Walker;

use super::{Method, Random};
use crate::model::Value;

/// Of 16 moves, so many start at a broken line if there is one.
const FOCUSED: usize = 3;
/// Of 16 moves, so many may go on to mend a first line that they have harmed, a second and a third.
const MENDING: [usize; 3] = [10, 3, 1];
/// A rise below this share of the least that a variable does to the objective is taken for rounding.
const FLAT: f64 = 1e-12;
/// The work of a move, apart from its changes, and of a change of the climate.
const MOVE_WORK: u64 = 10;
const CLIMATE_WORK: u64 = 50;

/// One chain between two rounds.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Seeker {
    state: Vec<Value>,
    best: Vec<Value>,
    /// The price of each line, relative to the climate's level.
    prices: Vec<f64>,
    climate: Climate,
}

impl Method for Space {
    type Seeker = Seeker;

    const NAME: &'static str = "rows";

    fn size(&self) -> u64 {
        self.size()
    }

    fn seeker(&self, chain: usize, start: Option<&[Value]>, random: &mut Random) -> Seeker {
        let (state, prices) = (self.start(start, random), vec![1.0; self.units.len()]);
        Seeker { best: state.clone(), state, prices, climate: Climate::new(self, chain) }
    }

    /// The sums are made afresh in each round. So rounding does not pile up, and a checkpoint need not hold them.
    fn advance(
        &self,
        Seeker { state, best, prices, climate }: &mut Seeker,
        work: u64,
        random: &mut Random,
    ) -> u64 {
        let standing = Walker::new(self, best.clone(), prices).standing();
        let mut record = Record::new(std::mem::take(best), standing);
        let (mut mover, mut moves) = (Mover::new(Walker::new(self, std::mem::take(state), prices)), 0);
        while mover.walker.work < work && record.standing > (0.0, self.floor) && !self.movable.is_empty() {
            let tally = batch(&mut mover, &mut record, climate, random);
            climate.adapt(&tally, &mut mover.walker);
            mover.walker.work += CLIMATE_WORK;
            moves += BATCH;
        }
        let walker = mover.walker;
        *prices = walker.gauges.iter().zip(&self.units).map(|(gauge, unit)| gauge.price * unit).collect();
        (*state, *best) = (walker.state, record.state);
        moves
    }

    fn best(&self, seeker: &Seeker) -> Vec<Value> {
        self.decode(&seeker.best)
    }

    fn floor(&self) -> f64 {
        self.floor
    }

    fn fits(&self, seeker: &Seeker) -> bool {
        self.holds(&seeker.state) && self.holds(&seeker.best) && seeker.prices.len() == self.units.len()
    }
}

/// Makes the moves between two changes of the climate.
///
/// A move starts at a random variable or at a broken line. If it is too costly to be accepted, it may go on to mend a line
/// that it has harmed. That finds the swaps of a knapsack, and longer chains.
fn batch(mover: &mut Mover, record: &mut Record, climate: &Climate, random: &mut Random) -> Tally {
    let (temperature, level) = (climate.temperature(), climate.level);
    let flat = FLAT * mover.walker.space.scale.least;
    let mut tally = Tally::default();
    for _ in 0..BATCH {
        let mut dice = Dice::new(random);
        let limit = flat + temperature * exponential(random.next_u64());
        let broken = &mover.walker.broken;
        let broken = if broken[0].is_empty() { &broken[1] } else { &broken[0] };
        let line = (!broken.is_empty() && dice.below(16) < FOCUSED).then(|| broken[dice.below(broken.len())]);
        if !line.is_some_and(|line| mover.try_mending(line, Dice::new(random))) {
            mover.try_any(Dice::new(random));
        }
        let rise = |mover: &Mover| mover.walker.effect.objective + level * mover.walker.effect.priced;
        let roll = dice.below(16);
        let mut mendings = MENDING.iter().filter(|&&share| roll < share).count();
        while let Some(line) = mover.walker.harmed.take().filter(|_| mendings > 0 && rise(mover) > limit) {
            mover.try_mending(line, Dice::new(random));
            mendings -= 1;
        }
        let rise = rise(mover);
        tally.uphill += u32::from(rise > flat);
        mover.walker.work += MOVE_WORK;
        if rise > limit {
            tally.was_deterred |= mover.walker.effect.objective <= limit;
            mover.undo();
            continue;
        }
        tally.climbed += u32::from(rise > flat);
        record.note(&mover.walker.tried);
        mover.keep();
        record.offer(&mover.walker);
        tally.was_feasible |= mover.walker.broken[0].is_empty();
    }
    tally.was_feasible |= mover.walker.broken[0].is_empty();
    tally
}

/// Nearly minus the logarithm of a uniform number. The bits of a float are linear in its logarithm to within 0.06.
#[inline(always)]
fn exponential(bits: u64) -> f64 {
    let uniform = crate::random::unit(bits);
    (1f64.to_bits() - uniform.to_bits()) as i64 as f64 * (std::f64::consts::LN_2 / (1u64 << 52) as f64)
}
