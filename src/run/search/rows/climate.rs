//! The temperature and the prices of a search, which both follow what the walker does.
//!
//! No temperature suits every model, but a rate of accepted uphill moves does. So a *cooling* lowers that rate, and the
//! temperature is steered to meet it. Each cooling is longer than the last, so any time limit is used well.
//!
//! The constants were chosen on generated problems of twelve kinds.

use serde::{Deserialize, Serialize};

use super::space::{Scale, Space};
use super::walker::Walker;

/// The moves between two changes of the climate.
pub const BATCH: u64 = 64;
/// The first cooling has so many moves for each variable, and at least so many in all. Each is longer by this factor.
const FIRST_MOVES: (u64, u64) = (16, 4096);
const GROWTH: f64 = 1.3;
/// The share of the uphill moves that is accepted at the start of a cooling, and at its end.
const RATES: (f64, f64) = (0.1, 0.001);
/// The next cooling starts with the climate that this one had after this share of it. The last share accepts no rise.
const WARM_SHARE: f64 = 0.05;
const COLD_SHARE: f64 = 0.02;
/// The most that the logarithm of the temperature changes for one move, and for one batch.
const MOST_STEERING: (f64, f64) = (0.1, 0.3);
/// All prices rise by this share after a batch with no feasible state, and fall by one of these after any other in
/// which they were felt. So the walker stays mostly just outside the feasible states, where it moves best. Coolings take
/// the falls in turn.
const RISE: f64 = 0.002;
const FALLS: [f64; 3] = [0.1, 0.3, 0.03];
/// What a broken line's own price gains in such a batch, and what it gains after a cooling that saw no feasible state.
const OWN_RISES: (f64, f64) = (0.01, 0.1);
/// The range of the temperature and the level, in units of the least and the most that one variable does to the objective.
const LEAST_LEVEL: f64 = 1e-12;
const MOST_LEVEL: f64 = 1e3;
/// Once the prices have risen by this much on average, their mean is made 1 again, and they move this share of the way to it.
const EVENING: (f64, f64) = (0.1, 0.01);

/// What happened in a batch of moves.
#[derive(Default)]
pub struct Tally {
    /// The moves that would have raised the priced objective, and those of them that were accepted.
    pub uphill: u32,
    pub climbed: u32,
    pub was_feasible: bool,
    /// Whether any move was refused only for the prices.
    pub was_deterred: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Climate {
    temperature: f64,
    /// What the price of every hard line is multiplied by.
    pub level: f64,
    /// The number of the present cooling, the moves that it has made, and those that it will have made at its end.
    cooling: u64,
    done: u64,
    length: u64,
    /// The temperature and the level from which the next cooling starts.
    warm: (f64, f64),
    /// Whether the last cooling saw a feasible state, and whether this one has.
    was_feasible: [bool; 2],
    /// The sum of the rises of single prices since they were last evened out.
    risen: f64,
}

impl Climate {
    pub fn new(space: &Space, chain: usize) -> Self {
        let (scale, length) =
            (space.scale.mean, (FIRST_MOVES.0 * space.movable.len() as u64).max(FIRST_MOVES.1));
        Self {
            temperature: scale,
            level: scale,
            cooling: chain as u64,
            done: 0,
            length,
            warm: (scale, scale),
            was_feasible: [false; 2],
            risen: 0.0,
        }
    }

    fn share(&self) -> f64 {
        self.done as f64 / self.length as f64
    }

    pub fn temperature(&self) -> f64 {
        if self.share() < 1.0 - COLD_SHARE { self.temperature } else { 0.0 }
    }

    /// Moves on by one batch.
    pub fn adapt(&mut self, tally: &Tally, walker: &mut Walker) {
        let scale = walker.space.scale;
        self.steer(tally, scale);
        if tally.was_feasible {
            let fall = if tally.was_deterred { FALLS[self.cooling as usize % FALLS.len()] } else { 0.0 };
            self.level *= 1.0 - fall;
            self.was_feasible[1] = true;
        } else {
            self.level *= 1.0 + RISE;
            self.raise_prices(walker);
        }
        self.level = self.level.clamp(LEAST_LEVEL * scale.least, MOST_LEVEL * scale.most * scale.spread);
        if self.share() < WARM_SHARE {
            self.warm = (self.temperature, self.level);
        }
        self.done = self.done.saturating_add(BATCH);
        if self.done >= self.length {
            (self.done, self.length) = (0, (self.length as f64 * GROWTH) as u64);
            // Prices that have led to no feasible state in two coolings are not set back.
            let level = if self.was_feasible == [false; 2] { self.level } else { self.warm.1 };
            (self.cooling, self.was_feasible) = (self.cooling.wrapping_add(1), [self.was_feasible[1], false]);
            (self.temperature, self.level) = (self.warm.0, level);
        }
    }

    /// A long cooling accepts many moves, and so can be steered gently. Where feasible states are within reach, the
    /// temperature stays on the scale of the objective. Otherwise it may follow the prices up.
    fn steer(&mut self, tally: &Tally, Scale { least, most, spread, .. }: Scale) {
        let wanted = RATES.0 * libm::pow(RATES.1 / RATES.0, self.share());
        let gain = (1.0 / libm::sqrt(wanted * self.length as f64)).min(MOST_STEERING.0);
        let lack = wanted * f64::from(tally.uphill) - f64::from(tally.climbed);
        let factor = libm::exp((gain * lack).clamp(-MOST_STEERING.1, MOST_STEERING.1));
        let hottest = if self.was_feasible[0] { most } else { MOST_LEVEL * most * spread };
        self.temperature = (self.temperature * factor).clamp(LEAST_LEVEL * least, hottest);
    }

    /// Raises the price of each broken hard line, and so in effect lowers those of the others.
    fn raise_prices(&mut self, walker: &mut Walker) {
        let Walker { space, gauges, broken: [broken, _], work, .. } = walker;
        let rise = if self.was_feasible[0] { OWN_RISES.0 } else { OWN_RISES.1 };
        broken.iter().for_each(|&line| gauges[line as usize].price += rise / space.units[line as usize]);
        self.risen += rise * broken.len() as f64;
        *work += broken.len() as u64;
        if self.risen >= EVENING.0 * gauges.len() as f64 {
            let hard = || (0..space.units.len()).filter(|&line| space.program.lines[line].cost.is_none());
            let mean = hard().map(|line| gauges[line].price * space.units[line]).sum::<f64>()
                / hard().count() as f64;
            for line in hard() {
                let price = &mut gauges[line].price;
                *price = (1.0 - EVENING.1) * *price / mean + EVENING.1 / space.units[line];
            }
            (self.risen, *work) = (0.0, *work + 2 * gauges.len() as u64);
        }
    }
}
