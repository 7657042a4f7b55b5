//! Makes moves of each kind, and tends the prices between them.

use super::block::{Block, Shape};
use super::course::{Kind, Tally};
use super::elimination::Elimination;
use super::kick::Kick;
use super::noise::Noise;
use super::walker::Walker;

/// Prices are tended once in as many visits as there are variables, but only after this much work for each price.
const WORK_PER_PRICE: u64 = 16;
/// While tables are broken, one block or kick in so many starts at one of them.
const FOCUS: usize = 2;
/// The least bounds of each kind of block, and how often its variables and its values may be doubled.
const SMALL: (Shape, [usize; 2]) = (Shape { variables: 8, values: 4, bits: 6 }, [3, 3]);
const LARGE: (Shape, [usize; 2]) = (Shape { variables: 128, values: 4, bits: 9 }, [2, 1]);
/// A rise counts as at most so many times the temperature. A larger one comes from rounding.
const MOST_WARMTH: f64 = 1e3;

pub struct Mover<'a> {
    pub walker: Walker<'a>,
    /// The place among the free variables of the next one to be drawn alone.
    pub cursor: usize,
    pub moves: u64,
    kick: Kick,
    block: Block,
    elimination: Elimination,
    /// The visits since the prices were tended, and the work at that time.
    visits: u64,
    tended_at: u64,
}

impl<'a> Mover<'a> {
    pub fn new(walker: Walker<'a>, cursor: usize) -> Self {
        let (block, visits) = (Block::new(walker.network), walker.network.free.len() as u64);
        let kick = Kick::new(walker.network);
        Self {
            walker,
            cursor,
            moves: 0,
            kick,
            block,
            elimination: Elimination::default(),
            visits,
            tended_at: 0,
        }
    }

    /// Makes moves of one `kind` until they have taken so much `work`, and at least one.
    pub fn run(&mut self, kind: Kind, work: u64, noise: &mut Noise) -> Tally {
        let (start, mut tally) = (self.walker.work, Tally::default());
        let end = start + work.max(1);
        while self.walker.work < end {
            let before = tally.visits;
            match kind {
                Kind::Sites => self.sweep(end, &mut tally, noise),
                Kind::Kicks => self.kick(&mut tally, noise),
                Kind::SmallBlocks => self.move_block(shape(SMALL, noise), &mut tally, noise),
                Kind::LargeBlocks => self.move_block(shape(LARGE, noise), &mut tally, noise),
            }
            self.visits += tally.visits - before;
            let walker = &mut self.walker;
            let is_cheap = walker.work - self.tended_at >= WORK_PER_PRICE * walker.prices.len() as u64;
            if is_cheap && self.visits >= walker.network.free.len() as u64 {
                // Below the ladder no price falls, so that polishing ends in a feasible state if it can.
                let is_warm = noise.temperature > walker.network.ties();
                walker.tend_prices(is_warm.then(|| noise.below(usize::MAX)));
                (self.visits, self.tended_at) = (0, walker.work);
            }
        }
        Tally { work: self.walker.work - start, ..tally }
    }

    /// Draws one variable after another, up to the last one or until the walker's work reaches `end`.
    fn sweep(&mut self, end: u64, tally: &mut Tally, noise: &mut Noise) {
        let (free, first) = (&self.walker.network.free, self.cursor);
        while self.cursor < free.len() && self.walker.work < end {
            let rise = self.walker.draw(free[self.cursor], noise);
            self.settle(rise, tally, noise);
            self.cursor += 1;
        }
        tally.visits += (self.cursor - first) as u64;
        self.moves += (self.cursor - first) as u64;
        self.cursor %= free.len();
    }

    /// The variable at which a block or a kick starts.
    fn seed(&self, noise: &mut Noise) -> u32 {
        let Walker { network, broken, .. } = &self.walker;
        if !broken.is_empty() && noise.below(FOCUS) == 0 {
            let members = network.members(broken[noise.below(broken.len())]);
            members[noise.below(members.len())].variable
        } else {
            network.free[noise.below(network.free.len())]
        }
    }

    fn kick(&mut self, tally: &mut Tally, noise: &mut Noise) {
        let seed = self.seed(noise);
        let rise = self.kick.make(&mut self.walker, seed, noise);
        self.settle(rise, tally, noise);
        tally.visits += 1;
        self.moves += 1;
    }

    fn move_block(&mut self, shape: Shape, tally: &mut Tally, noise: &mut Noise) {
        let (network, seed) = (self.walker.network, self.seed(noise));
        self.walker.work += self.block.choose(network, seed, shape, noise);
        let rise = self.elimination.minimise(&mut self.walker, &self.block, shape.values, noise);
        self.settle(rise, tally, noise);
        tally.visits += self.block.steps.len() as u64;
        self.moves += 1;
    }

    /// Counts a move by which the priced cost has had this `rise`.
    #[inline(always)]
    fn settle(&mut self, rise: f64, tally: &mut Tally, noise: &Noise) {
        if rise != 0.0 {
            let warmth = (rise / noise.temperature).clamp(0.0, MOST_WARMTH);
            (tally.heat, tally.gain) = (tally.heat + warmth * warmth, tally.gain + (-rise).max(0.0));
            self.walker.note();
        }
    }
}

/// Random bounds for a block, from the `least` to those with so many doublings of the variables and the values.
fn shape((least, doublings): (Shape, [usize; 2]), noise: &mut Noise) -> Shape {
    let [variables, values] = doublings.map(|most| noise.below(most + 1));
    Shape { variables: least.variables << variables, values: least.values << values, ..least }
}
