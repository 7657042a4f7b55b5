//! What the whole rounds of a search have found.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::Problem;
use crate::chain::Height;
use crate::model::{Observables, Tally, Value};
use crate::run::anneal::{Point, Top};
use crate::run::{Annealed, Checked, Discovery, Ranked, Stats, Stop};

/// The curve has every round up to this many, and then so many each time that the rounds double.
const CHECKS: u64 = 32;

/// Its bytes are part of the checkpoint format.
#[derive(Clone, Serialize, Deserialize)]
pub struct Ledger {
    pub rounds: u64,
    /// The work of each chain, and the moves of all.
    pub work: u64,
    pub moves: u64,
    /// Each chain's best state. Its height has the amount by which it breaks constraints, and its signed objective.
    pub bests: Vec<Point>,
    top: Top,
    /// The best height, and the round, the work and the time at which it was first reached.
    record: Option<(Height, u64, u64, Duration)>,
    /// The work so far, and the mean and the best of the chains' signed objectives.
    curve: Vec<(u64, f64, f64)>,
}

/// The objective of `point`, after its sign.
fn energy(point: &Point) -> f64 {
    Tally { energy: point.height.energy, ..Tally::default() }.whole_energy()
}

impl Problem {
    pub(super) fn point(&self, state: Vec<Value>) -> Point {
        let (objective, broken) = match self {
            Self::Rows(rows, _) => {
                (rows.objective_at(&state), rows.broken(&state).map(|(_, excess)| excess).sum())
            }
            Self::Tables(tables) => (tables.finite_energy(&state), tables.zeros_at(&state).len() as f64),
        };
        // The bits of numbers from 0 up rise as the numbers do.
        let tally = Tally { violations: (broken + 0.0).to_bits() as i64, ..Tally::default() };
        Point { height: tally.with_whole_energy(self.sign() * objective).into(), state }
    }
}

impl Ledger {
    /// It starts with the chains at `bests`, and keeps so many of the `top` states.
    pub fn new(bests: Vec<Point>, top: usize) -> Self {
        Self {
            rounds: 0,
            work: 0,
            moves: 0,
            bests,
            top: Top::new(top, false),
            record: None,
            curve: Vec::new(),
        }
    }

    /// The first chain that has the best state.
    fn leader(&self) -> usize {
        (0..self.bests.len()).min_by_key(|&chain| self.bests[chain].height).unwrap_or(0)
    }

    /// Whether a feasible state has a signed objective of `goal` or less.
    pub fn has_reached(&self, goal: f64) -> bool {
        let best = &self.bests[self.leader()];
        best.height.violations == 0 && energy(best) <= goal
    }

    /// Takes the best state of each chain, unless that is `None` or worse than its last.
    pub fn update(&mut self, points: Vec<Option<Point>>, elapsed: Duration) {
        for (chain, (best, point)) in self.bests.iter_mut().zip(points).enumerate() {
            if let Some(point) = point.filter(|point| point.height <= best.height) {
                *best = point;
            }
            self.top.offer(best, chain);
        }
        let best = &self.bests[self.leader()];
        if self.record.is_none_or(|(height, ..)| best.height < height) {
            self.record = Some((best.height, self.rounds, self.work, elapsed));
        }
        if self.rounds.is_multiple_of((self.rounds / CHECKS).next_power_of_two()) {
            let mean = self.bests.iter().map(energy).sum::<f64>() / self.bests.len() as f64;
            self.curve.push((self.work, mean, energy(best)));
        }
    }

    /// The results, in which a `sweep` stands for so much work.
    pub fn found(self, problem: &Problem, sweep: u64, (stop, seed, stats): (Stop, u64, Stats)) -> Annealed {
        let (sign, leader) = (problem.sign(), self.leader());
        let measured = |point: &Point| Observables {
            energy: Some(sign * energy(point) + 0.0),
            violations: if point.height.violations == 0 {
                0
            } else {
                problem.broken(&point.state).len() as u64
            },
            ..Observables::default()
        };
        let checked = |&(work, mean, best): &(u64, f64, f64)| Checked {
            sweep: work / sweep,
            beta: f64::NAN,
            mean_energy: sign * mean,
            best_energy: sign * best,
        };
        let discovery = self.record.map(|(height, round, work, elapsed)| Discovery {
            round,
            sweep: work / sweep,
            seconds: elapsed.as_secs_f64(),
            times: self.bests.iter().filter(|best| best.height == height).count() as u64,
        });
        // A state that breaks more than the best one is no alternative to it.
        let top = self.top.entries.into_iter();
        let top = top.filter(|(point, _)| point.height.violations == self.bests[leader].height.violations);
        let ranked = top.map(|(point, chains)| Ranked {
            observables: measured(&point),
            state: point.state,
            count: chains.len(),
        });
        Annealed {
            stop,
            seed,
            beta_range: (f64::NAN, f64::NAN),
            rounds: self.rounds,
            sweeps: self.work / sweep,
            curve: self.curve.iter().map(checked).collect(),
            exact: false,
            discovery,
            top: ranked.collect(),
            stats,
            lowest: self.bests.into_iter().map(|point| (measured(&point), point.state)).collect(),
            leader,
        }
    }
}
