//! The moves of a search under constraints. Each keeps every group and every permutation as it must be.

use rand::Rng;

use super::super::Random;
use super::structure::{Group, Square};
use super::walker::Walker;
use crate::model::Value;

/// So many terms of a line are looked at for one that can mend it.
const MOST_LOOKS: usize = 128;
/// All earlier changes of a move can be paired with the next.
const ALL: usize = usize::MAX;

/// Hands out the bits of one random word as several small numbers.
pub struct Dice(u64);

impl Dice {
    #[inline(always)]
    pub fn new(random: &mut Random) -> Self {
        Self(random.next_u64())
    }

    /// A number below `bound`.
    #[inline(always)]
    pub fn below(&mut self, bound: usize) -> usize {
        let product = u128::from(self.0) * bound as u128;
        self.0 = product as u64;
        (product >> 64) as usize
    }

    #[inline(always)]
    fn luck(&self) -> u32 {
        (self.0 >> 24) as u32
    }
}

/// A walker, and where the ones of its groups are.
pub struct Mover<'a> {
    pub walker: Walker<'a>,
    /// For each group, the places of its members, with those that are 1 first.
    orders: Vec<Vec<u32>>,
    /// For each variable in a group, where it stands in that order.
    ranks: Vec<u32>,
    /// For each square, the group that has the 1 of each column.
    holders: Vec<Vec<u32>>,
    /// The exchanges being tried: the variable that falls to 0, and the one of its group that rises to 1.
    exchanges: Vec<(u32, u32)>,
}

impl<'a> Mover<'a> {
    /// The walker's state must keep the groups and the permutations.
    pub fn new(walker: Walker<'a>) -> Self {
        let (structure, state) = (&walker.space.structure, &walker.state);
        let mut ranks = vec![0; state.len()];
        let mut holders = Vec::from_iter(structure.squares.iter().map(|square| square.groups.clone()));
        let order = |(group, Group { members, square, .. }): (u32, &Group)| {
            let mut order = Vec::from_iter(0..members.len() as u32);
            order.sort_by_key(|&place| state[members[place as usize] as usize] == 0);
            (0..).zip(&order).for_each(|(rank, &place)| ranks[members[place as usize] as usize] = rank);
            square.iter().for_each(|&square| holders[square][order[0] as usize] = group);
            order
        };
        let orders = (0..).zip(&structure.groups).map(order).collect();
        Self { walker, orders, ranks, holders, exchanges: Vec::new() }
    }

    /// Starts a move at a random variable.
    #[inline(always)]
    pub fn try_any(&mut self, mut dice: Dice) {
        let space = self.walker.space;
        let variable = space.movable[dice.below(space.movable.len())];
        if let Some((group, _)) = space.structure.places[variable as usize] {
            let square = space.structure.groups[group as usize].square.map(|at| &space.structure.squares[at]);
            match square.and_then(|square| Some((square, square.reach?))).filter(|_| dice.below(2) == 0) {
                Some((square, reach)) => self.try_stretch(square, reach, dice),
                None => self.try_exchange(variable, None, dice),
            }
            return;
        }
        let (value, top) = (self.walker.state[variable as usize], space.program.tops[variable as usize]);
        let step = if top == 1 {
            1 - 2 * i32::from(value)
        } else {
            // Steps of every order of size are equally likely.
            let is_up = value == 0 || value < top && dice.below(2) == 0;
            let room = if is_up { top - value } else { value };
            let most = 1 << dice.below(room.ilog2() as usize + 2);
            (1 + dice.below(most.min(room.into())) as i32) * if is_up { 1 } else { -1 }
        };
        self.walker.try_step(variable, step, ALL, dice.luck());
    }

    /// Adds a change that brings `line` nearer to its range. It tells whether it found one.
    #[inline]
    pub fn try_mending(&mut self, line: u32, mut dice: Dice) -> bool {
        let (space, gauge) = (self.walker.space, &self.walker.gauges[line as usize]);
        let wanted = gauge.sum.clamp(gauge.low, gauge.high) - gauge.sum;
        let terms = &space.program.lines[line as usize].terms;
        let (later, earlier) = terms.split_at(dice.below(terms.len()));
        let room = |(variable, by): (u32, f64)| -> Value {
            let value = self.walker.state[variable as usize];
            if (by > 0.0) == (wanted > 0.0) { space.program.tops[variable as usize] - value } else { value }
        };
        let mut looks = 0;
        let mut candidates = earlier.iter().chain(later).take(MOST_LOOKS).inspect(|_| looks += 1);
        let found =
            candidates.find(|&&term| room(term) > 0 && !self.is_busy(term.0)).map(|&term| (term, room(term)));
        self.walker.work += 8 + looks;
        let Some(((variable, by), room)) = found.filter(|_| wanted != 0.0) else { return false };
        if space.structure.places[variable as usize].is_some() {
            // The groups of a model mostly list their members alike, so taking the place that was just left is a swap.
            let left = self.exchanges.last().and_then(|&(left, _)| space.structure.places[left as usize]);
            self.try_exchange(variable, left.filter(|_| dice.below(2) == 0).map(|(_, place)| place), dice);
        } else {
            let needed = (wanted / by).abs();
            let steps = if room == 1 {
                1
            } else {
                ((needed + dice.below(2) as f64 * 0.999) as i32).clamp(1, room.into())
            };
            self.walker.try_step(variable, if wanted / by > 0.0 { steps } else { -steps }, ALL, dice.luck());
        }
        true
    }

    /// Whether `variable` cannot join the move: it is fixed by its group, or it, its group or its square is in the move already.
    #[inline(always)]
    fn is_busy(&self, variable: u32) -> bool {
        let structure = &self.walker.space.structure;
        let Some((group, _)) = structure.places[variable as usize] else {
            return self.walker.is_tried(variable);
        };
        let Group { members, ones, square } = &structure.groups[group as usize];
        let is_shared = |(other, _): (u32, u32)| {
            other == group || square.is_some() && structure.groups[other as usize].square == *square
        };
        !(1..members.len()).contains(ones)
            || self.exchanges.iter().any(|&(left, _)| structure.places[left as usize].is_some_and(is_shared))
    }

    /// Exchanges `variable` with a member of its group that has the other value: the one at the `preferred` place if that
    /// will do. In a square, a second group makes the opposite exchange.
    #[inline(always)]
    fn try_exchange(&mut self, variable: u32, preferred: Option<u32>, mut dice: Dice) {
        let structure = &self.walker.space.structure;
        let Some((group, place)) = structure.places[variable as usize] else { return };
        let (Group { members, ones, square }, order) =
            (&structure.groups[group as usize], &self.orders[group as usize]);
        let is_zero =
            |&place: &u32| members.get(place as usize).is_some_and(|&at| self.walker.state[at as usize] == 0);
        let (from, to) = match is_zero(&place) {
            true => (order[dice.below(*ones)], place),
            false => (
                place,
                preferred.filter(is_zero).unwrap_or_else(|| order[ones + dice.below(order.len() - ones)]),
            ),
        };
        self.try_shift(members, (from, to), ALL, dice.luck());
        if let Some(square) = *square {
            let other = &structure.groups[self.holders[square][to as usize] as usize];
            self.try_shift(&other.members, (to, from), ALL, dice.luck());
        }
    }

    /// Reverses a stretch of the rows of `square`, or moves the row at one of its ends to the other.
    fn try_stretch(&mut self, square: &Square, reach: usize, mut dice: Dice) {
        let (n, groups) = (square.groups.len(), &self.walker.space.structure.groups);
        // With at most half of the ring in it, the two ends of the stretch are not paired around the back.
        let (first, length, kind) = (dice.below(n), 2 + dice.below(n / 2 - 1), dice.below(4));
        let group = |at: usize| square.groups[(first + at) % n] as usize;
        for at in 0..length {
            let source = match kind {
                0 => (at + 1) % length,
                1 => (at + length - 1) % length,
                _ => length - 1 - at,
            };
            if source != at {
                let places = (self.orders[group(at)][0], self.orders[group(source)][0]);
                self.try_shift(&groups[group(at)].members, places, 2 * reach + 1, dice.luck());
            }
        }
    }

    /// Moves a 1 between two places among `members`.
    #[inline(always)]
    fn try_shift(&mut self, members: &[u32], (from, to): (u32, u32), window: usize, luck: u32) {
        let (left, taken) = (members[from as usize], members[to as usize]);
        self.walker.try_step(left, -1, window, luck);
        self.walker.try_step(taken, 1, window, luck);
        self.exchanges.push((left, taken));
    }

    #[inline(always)]
    pub fn undo(&mut self) {
        self.exchanges.clear();
        self.walker.undo();
    }

    pub fn keep(&mut self) {
        let structure = &self.walker.space.structure;
        for (left, taken) in self.exchanges.drain(..) {
            let Some((group, place)) = structure.places[taken as usize] else { continue };
            let [left, taken] = [left, taken].map(|variable| variable as usize);
            self.orders[group as usize].swap(self.ranks[left] as usize, self.ranks[taken] as usize);
            self.ranks.swap(left, taken);
            if let Some(square) = structure.groups[group as usize].square {
                self.holders[square][place as usize] = group;
            }
        }
        self.walker.keep();
    }
}
