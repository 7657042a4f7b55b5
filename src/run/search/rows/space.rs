//! What all chains read of a constrained model: its terms by variable, and the moves that it allows.

use super::program::{Line, Program};
use super::slack::{self, Slack};
use super::structure::{self, Structure};
use crate::model::{Constrained, Value, compensated_sum, reach};

/// The pairs are also kept as a matrix if that has at most so many entries, or so many for each pair.
const SMALL_MATRIX: usize = 1 << 20;
const ENTRIES_PER_PAIR: usize = 8;

/// A list of terms for each variable, in one piece of memory.
#[derive(Clone, Debug)]
pub struct Lists {
    starts: Vec<usize>,
    terms: Vec<(u32, f64)>,
}

impl Lists {
    /// Each entry is a variable below `n`, and a term of its list.
    fn new(n: usize, entries: impl Iterator<Item = (u32, (u32, f64))> + Clone) -> Self {
        let mut starts = vec![0; n + 1];
        entries.clone().for_each(|(variable, _)| starts[variable as usize + 1] += 1);
        (0..n).for_each(|variable| starts[variable + 1] += starts[variable]);
        let (mut terms, mut next) = (vec![(0, 0.0); starts[n]], starts.clone());
        for (variable, term) in entries {
            terms[next[variable as usize]] = term;
            next[variable as usize] += 1;
        }
        Self { starts, terms }
    }

    #[inline(always)]
    pub fn of(&self, variable: u32) -> &[(u32, f64)] {
        &self.terms[self.starts[variable as usize]..self.starts[variable as usize + 1]]
    }
}

/// How much a change of one variable can do to the objective, over the variables that do anything.
#[derive(Clone, Copy, Debug)]
pub struct Scale {
    pub least: f64,
    pub mean: f64,
    pub most: f64,
    /// The greatest ratio of a hard line's unit to its smallest coefficient. A price must be that much higher to be felt.
    pub spread: f64,
}

const UNIT_SCALE: Scale = Scale { least: 1.0, mean: 1.0, most: 1.0, spread: 1.0 };
/// A coefficient that is smaller than its line's unit by more than this factor is taken for rounding.
const MOST_SPREAD: f64 = 1e15;

#[derive(Clone, Debug)]
pub struct Space {
    pub program: Program,
    pub structure: Structure,
    slacks: Vec<Slack>,
    /// The variables that a move can change.
    pub movable: Vec<u32>,
    /// For each variable, the lines that it is in, and the variables that it is paired with, both in rising order.
    pub columns: Lists,
    pub partners: Lists,
    /// The weights of all pairs, row by row, or nothing.
    matrix: Vec<f64>,
    /// For each line, the mean size of a coefficient. A price is for breaking the line by that much.
    pub units: Vec<f64>,
    pub scale: Scale,
    pub floor: f64,
}

impl Space {
    /// `fixed` has the variables that evidence holds at a value.
    pub fn new(model: &Constrained, fixed: &[(usize, Value)]) -> Self {
        let mut program = Program::new(model, fixed);
        let slacks = slack::take_out(&mut program);
        let structure = structure::take_out(&mut program);
        let Program { tops, lines, pairs, .. } = &program;
        let n = tops.len();
        let can_move = |&variable: &u32| match structure.places[variable as usize] {
            Some((group, _)) => {
                let group = &structure.groups[group as usize];
                (1..group.members.len()).contains(&group.ones)
            }
            None => tops[variable as usize] > 0,
        };
        let in_lines =
            (0..).zip(lines).flat_map(|(at, line)| line.terms.iter().map(move |term| (term.0, (at, term.1))));
        let in_pairs = pairs.iter().flat_map(|&((u, v), weight)| [(u, (v, weight)), (v, (u, weight))]);
        let has_matrix =
            !pairs.is_empty() && n.saturating_mul(n) <= SMALL_MATRIX.max(ENTRIES_PER_PAIR * pairs.len());
        let mut matrix = vec![0.0; if has_matrix { n * n } else { 0 }];
        if has_matrix {
            in_pairs.clone().for_each(|(u, (v, weight))| matrix[u as usize * n + v as usize] = weight);
        }
        let unit =
            |line: &Line| line.terms.iter().map(|term| term.1.abs()).sum::<f64>() / line.terms.len() as f64;
        let mut space = Self {
            movable: (0..n as u32).filter(can_move).collect(),
            columns: Lists::new(n, in_lines),
            partners: Lists::new(n, in_pairs),
            matrix,
            units: lines.iter().map(|line| if line.terms.is_empty() { 1.0 } else { unit(line) }).collect(),
            scale: UNIT_SCALE,
            floor: if model.can_prove() {
                floor(&program, &structure).max(model.floor())
            } else {
                f64::NEG_INFINITY
            },
            program,
            structure,
            slacks,
        };
        space.scale = space.scale();
        space
    }

    fn scale(&self) -> Scale {
        let Program { tops, linear, squares, lines, .. } = &self.program;
        let effect = |&variable: &u32| {
            let (at, top) = (variable as usize, |variable: u32| f64::from(tops[variable as usize]));
            let pairs = self.partners.of(variable).iter().map(|&(other, weight)| weight.abs() * top(other));
            let costs = self.columns.of(variable).iter().filter_map(|&(line, by)| {
                let line = &lines[line as usize];
                line.cost.map(|(weight, penalty)| weight * penalty.of(by.abs()))
            });
            linear[at].abs() + 2.0 * squares[at].abs() * top(variable) + pairs.chain(costs).sum::<f64>()
        };
        let effects = Vec::from_iter(self.movable.iter().map(effect).filter(|&effect| effect > 0.0));
        let hard = lines.iter().zip(&self.units).filter(|(line, _)| line.cost.is_none());
        let ratios = hard.flat_map(|(line, unit)| line.terms.iter().map(move |term| unit / term.1.abs()));
        let spread = ratios.fold(1.0, f64::max).min(MOST_SPREAD);
        let Some(most) = effects.iter().copied().reduce(f64::max) else {
            return Scale { spread, ..UNIT_SCALE };
        };
        let least = effects.iter().copied().fold(most, f64::min);
        Scale { least, mean: effects.iter().sum::<f64>() / effects.len() as f64, most, spread }
    }

    /// The number of terms.
    pub fn size(&self) -> u64 {
        (self.program.tops.len()
            + self.program.lines.len()
            + self.columns.terms.len()
            + self.partners.terms.len()) as u64
    }

    /// The weight of the product of two different variables.
    #[inline(always)]
    pub fn pair(&self, u: u32, v: u32) -> f64 {
        if self.matrix.is_empty() {
            let partners = self.partners.of(u);
            partners.binary_search_by_key(&v, |partner| partner.0).map_or(0.0, |at| partners[at].1)
        } else {
            self.matrix[u as usize * self.program.tops.len() + v as usize]
        }
    }

    /// Brings each variable's field up to date after `variable` has changed by `step`, and gives the work of that.
    #[inline]
    pub fn shift_fields(&self, fields: &mut [f64], variable: u32, step: f64) -> usize {
        // A vector takes about four entries of the matrix in the time of one from a list.
        let (partners, n) = (self.partners.of(variable), fields.len());
        if self.matrix.is_empty() || 4 * partners.len() < n {
            partners.iter().for_each(|&(other, weight)| fields[other as usize] += weight * step);
            partners.len() / 2
        } else {
            let weights = &self.matrix[variable as usize * n..][..n];
            fields.iter_mut().zip(weights).for_each(|(field, weight)| *field += weight * step);
            n / 6
        }
    }

    /// The model's state that `state` stands for.
    pub fn decode(&self, state: &[Value]) -> Vec<Value> {
        let mut state = state.to_vec();
        self.slacks.iter().for_each(|slack| slack.fill(&mut state));
        state.iter_mut().zip(&self.program.lows).for_each(|(value, low)| *value += low);
        state
    }
}

/// An objective that no state goes below. Each term is at its best, and each group has its cheapest members.
fn floor(Program { tops, offset, linear, squares, pairs, .. }: &Program, structure: &Structure) -> f64 {
    let top = |variable: usize| f64::from(tops[variable]);
    let free = (0..tops.len()).filter(|&at| structure.places[at].is_none());
    let free = free.map(|at| reach(linear[at], (0.0, top(at))).0 + squares[at].min(0.0) * top(at) * top(at));
    let grouped = structure.groups.iter().flat_map(|group| {
        let mut costs = Vec::from_iter(group.members.iter().map(|&member| linear[member as usize]));
        costs.sort_by(f64::total_cmp);
        costs.into_iter().take(group.ones)
    });
    let paired = pairs.iter().map(|&((u, v), weight)| weight.min(0.0) * top(u as usize) * top(v as usize));
    compensated_sum(free.chain(grouped).chain(paired).chain([*offset]))
}
