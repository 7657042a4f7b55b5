//! A state with the sums that make a move cheap to judge. A move is tried one change at a time, and then kept or undone.

use super::space::Space;
use crate::model::{Penalty, Value};

const NOWHERE: u32 = u32::MAX;

/// A line's sum in the present state, beside all that is needed to price it.
#[derive(Clone, Copy, Debug)]
pub struct Gauge {
    pub sum: f64,
    /// The range, widened by the line's tolerance.
    pub low: f64,
    pub high: f64,
    /// The cost of each unit by which the line is broken. That of a hard line is multiplied by the level of all prices.
    pub price: f64,
    /// The penalty of a soft line.
    penalty: Option<Penalty>,
    /// Where it is in its list of broken lines.
    place: u32,
}

impl Gauge {
    #[inline(always)]
    fn excess_at(&self, sum: f64) -> f64 {
        // These comparisons are single instructions, which `f64::max` is not.
        let (under, over) = (self.low - sum, sum - self.high);
        let excess = if under > over { under } else { over };
        if excess > 0.0 { excess } else { 0.0 }
    }
}

/// How far a state is from feasible, and then its objective. The lower is the better.
pub type Standing = (f64, f64);

/// What the changes that are being tried would do.
#[derive(Clone, Copy, Debug, Default)]
pub struct Effect {
    /// The rise of the objective, with the costs of soft lines.
    pub objective: f64,
    /// The rise of the amounts by which hard lines are broken, with and without their prices.
    pub priced: f64,
    excess: f64,
}

pub struct Walker<'a> {
    pub space: &'a Space,
    /// The state, with the changes that are being tried.
    pub state: Vec<Value>,
    /// What a step up of each variable adds to the objective, apart from its square and from the changes being tried.
    fields: Vec<f64>,
    pub gauges: Vec<Gauge>,
    /// The hard lines that are broken, and the soft ones.
    pub broken: [Vec<u32>; 2],
    objective: f64,
    excess: f64,
    /// Each variable that is being tried, and its step.
    pub tried: Vec<(u32, i32)>,
    pub effect: Effect,
    /// A line that the latest changes have made worse.
    pub harmed: Option<u32>,
    pub work: u64,
}

impl<'a> Walker<'a> {
    /// `prices` has one for each line, and those of soft lines are not read.
    pub fn new(space: &'a Space, state: Vec<Value>, prices: &[f64]) -> Self {
        let program = &space.program;
        let (mut fields, mut objective) = (program.linear.clone(), program.offset);
        for (variable, &value) in state.iter().enumerate().filter(|&(_, &value)| value > 0) {
            let value = f64::from(value);
            objective += value * (fields[variable] + program.squares[variable] * value);
            space.shift_fields(&mut fields, variable as u32, value);
        }
        let (mut gauges, mut excess) = (Vec::with_capacity(prices.len()), 0.0);
        for ((line, price), unit) in program.lines.iter().zip(prices).zip(&space.units) {
            let gauge = Gauge {
                sum: line.terms.iter().map(|&(variable, by)| by * f64::from(state[variable as usize])).sum(),
                low: line.low - line.tolerance,
                high: line.high + line.tolerance,
                price: line.cost.map_or(price / unit, |(weight, _)| weight),
                penalty: line.cost.map(|(_, penalty)| penalty),
                place: NOWHERE,
            };
            match gauge.penalty {
                Some(penalty) => objective += gauge.price * penalty.of(gauge.excess_at(gauge.sum)),
                None => excess += gauge.excess_at(gauge.sum),
            }
            gauges.push(gauge);
        }
        let (broken, tried, effect) = Default::default();
        let mut walker = Self {
            space,
            state,
            fields,
            gauges,
            broken,
            objective,
            excess,
            tried,
            effect,
            harmed: None,
            work: 0,
        };
        (0..prices.len() as u32).for_each(|line| walker.list(line));
        walker
    }

    pub fn standing(&self) -> Standing {
        (if self.broken[0].is_empty() { 0.0 } else { self.excess.max(f64::MIN_POSITIVE) }, self.objective)
    }

    /// Adds a `step` of `variable` to the move. Only the last `window` changes can be paired with it in the objective.
    /// `luck` picks one of the lines that it harms.
    #[inline(always)]
    pub fn try_step(&mut self, variable: u32, step: i32, window: usize, luck: u32) {
        let (space, at, by) = (self.space, variable as usize, f64::from(step));
        let value = f64::from(self.state[at]);
        let mut field = self.fields[at] + space.program.squares[at] * (2.0 * value + by);
        if !space.program.pairs.is_empty() {
            let earlier = &self.tried[self.tried.len().saturating_sub(window)..];
            field += earlier
                .iter()
                .map(|&(other, step)| space.pair(variable, other) * f64::from(step))
                .sum::<f64>();
            self.work += 2 * earlier.len() as u64;
        }
        let (column, mut effect) = (space.columns.of(variable), self.effect);
        // The greatest of the scrambled numbers of the harmed lines is a random one, and takes no branch.
        let mut harmed = 0;
        for &(line, coefficient) in column {
            let gauge = &mut self.gauges[line as usize];
            let before = gauge.excess_at(gauge.sum);
            gauge.sum += coefficient * by;
            let after = gauge.excess_at(gauge.sum);
            match gauge.penalty {
                Some(penalty) => effect.objective += gauge.price * (penalty.of(after) - penalty.of(before)),
                None => {
                    effect.priced += gauge.price * (after - before);
                    effect.excess += after - before;
                }
            }
            let rank = u64::from(line.wrapping_add(1).wrapping_mul(luck | 1)) << 32 | u64::from(line);
            harmed = harmed.max(if after > before { rank } else { 0 });
        }
        effect.objective += field * by;
        self.harmed = if harmed > 0 { Some(harmed as u32) } else { self.harmed };
        self.state[at] = self.state[at].wrapping_add(step as Value);
        self.tried.push((variable, step));
        (self.effect, self.work) = (effect, self.work + 6 + 2 * column.len() as u64);
    }

    /// Whether `variable` is among the changes that are being tried.
    #[inline(always)]
    pub fn is_tried(&self, variable: u32) -> bool {
        self.tried.iter().any(|change| change.0 == variable)
    }

    /// Takes back the changes that were tried.
    #[inline(always)]
    pub fn undo(&mut self) {
        for &(variable, step) in &self.tried {
            self.state[variable as usize] = self.state[variable as usize].wrapping_sub(step as Value);
            for &(line, coefficient) in self.space.columns.of(variable) {
                self.gauges[line as usize].sum -= coefficient * f64::from(step);
            }
        }
        self.forget();
    }

    /// Makes the changes that were tried a part of the state.
    pub fn keep(&mut self) {
        for at in 0..self.tried.len() {
            let ((variable, step), space) = (self.tried[at], self.space);
            let column = space.columns.of(variable);
            self.work +=
                (8 + column.len() + space.shift_fields(&mut self.fields, variable, step.into())) as u64;
            column.iter().for_each(|&(line, _)| self.list(line));
        }
        self.objective += self.effect.objective;
        self.excess = if self.broken[0].is_empty() { 0.0 } else { self.excess + self.effect.excess };
        self.forget();
    }

    #[inline(always)]
    fn forget(&mut self) {
        self.tried.clear();
        (self.effect, self.harmed) = (Effect::default(), None);
    }

    /// Puts `line` on its list of broken lines, or takes it off.
    #[inline(always)]
    fn list(&mut self, line: u32) {
        let gauge = &mut self.gauges[line as usize];
        let (list, place) = (&mut self.broken[usize::from(gauge.penalty.is_some())], gauge.place);
        match (gauge.excess_at(gauge.sum) > 0.0, place != NOWHERE) {
            (true, false) => {
                gauge.place = list.len() as u32;
                list.push(line);
            }
            (false, true) => {
                gauge.place = NOWHERE;
                list.swap_remove(place as usize);
                list.get(place as usize)
                    .into_iter()
                    .for_each(|&moved| self.gauges[moved as usize].place = place);
            }
            _ => {}
        }
    }
}
