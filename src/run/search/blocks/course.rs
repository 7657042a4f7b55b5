//! Which moves a chain makes, and at what temperature.
//!
//! A chain makes one *cooling* after another. Each has one kind of move, goes down a ladder of temperatures, and ends by
//! polishing its lowest state with all kinds. Each cooling of a kind is longer than its last, so any time limit is used well.
//! The kinds race: one whose coolings end higher than another's of the same length falls behind in its share of the work.
//!
//! The constants were chosen on generated problems.

use serde::{Deserialize, Serialize};

use super::network::{Network, Standing};

/// The temperatures of the ladder.
const RUNGS: usize = 48;
/// The first cooling has this much work for each unit of the model's size, and at least so much in all.
const FIRST_WORK_PER_TERM: f64 = 32.0;
const LEAST_WORK: f64 = 200_000.0;
/// Each cooling of a kind is longer than its last by this factor.
const GROWTH: f64 = 1.4;
/// For each kind that beats it, a kind's coolings stay shorter by this factor.
const HANDICAP: f64 = 6.0;
/// Kinds are compared by so many of the longest coolings that both have made.
const COMPARED: usize = 3;
/// The share of a cooling that polishes, and the share of the rest that all rungs get evenly.
const POLISH_SHARE: f64 = 0.1;
const EVEN_SHARE: f64 = 0.05;
/// A rung gets work by the heat capacity at its own temperature, and at one that is higher by this factor.
const FLANK: f64 = 2.5;
/// Polishing has this share of the lowest temperature, which only breaks ties.
const TIES: f64 = 0.01;
/// In polishing, the kind that has lately gained the most for its work gets so many times the work of another.
const FAVOUR: f64 = 6.0;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Kind {
    Sites,
    SmallBlocks,
    LargeBlocks,
    Kicks,
}

pub const KINDS: [Kind; 4] = [Kind::Sites, Kind::SmallBlocks, Kind::LargeBlocks, Kind::Kicks];

/// What some moves of one kind have done.
#[derive(Default)]
pub struct Tally {
    pub work: u64,
    /// The variables that could have changed.
    pub visits: u64,
    /// The sum of the falls of the priced cost, and of the squares of its rises over the temperature.
    pub gain: f64,
    pub heat: f64,
}

/// What a chain has learnt of one kind.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Form {
    /// Where each of its coolings has ended.
    results: Vec<Standing>,
    /// The heat and the visits on each rung. Their ratio is the heat capacity of a variable.
    rungs: Vec<(f64, f64)>,
    /// In the present polishing: its recent gain for a unit of work, and its work, of which favoured work counts less.
    rate: f64,
    spent: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Course {
    forms: [Form; KINDS.len()],
    /// The work of a kind's first cooling.
    first: f64,
    /// The kind of the present cooling. There is none while the starting state is polished.
    kind: Option<Kind>,
    /// The present rung, or `RUNGS` when polishing, and the work that is left for it.
    rung: usize,
    left: f64,
}

/// What comes after some moves.
#[derive(PartialEq)]
pub enum Turn {
    GoOn,
    Polish,
    End,
}

impl Course {
    /// The lengths differ by `chain`, so that the coolings of the chains do not all end together.
    pub fn new(network: &Network, chain: usize) -> Self {
        let form = Form { results: Vec::new(), rungs: vec![(0.0, 0.0); RUNGS], rate: 0.0, spent: 0.0 };
        let first = (FIRST_WORK_PER_TERM * network.size as f64).max(LEAST_WORK);
        let first = first * libm::pow(GROWTH, (chain % 4) as f64 / 4.0);
        Self { forms: KINDS.map(|_| form.clone()), first, kind: None, rung: RUNGS, left: first / 2.0 }
    }

    pub fn is_polishing(&self) -> bool {
        self.rung == RUNGS
    }

    /// The kind of the next moves, and the work after which they should stop.
    pub fn next(&self) -> (Kind, u64) {
        let by_gains = || least_by(|kind| self.forms[kind as usize].spent);
        (self.kind.filter(|_| !self.is_polishing()).unwrap_or_else(by_gains), self.left as u64)
    }

    pub fn temperature(&self, network: &Network) -> f64 {
        match self.is_polishing() {
            true => TIES * network.coldest,
            false => network.hottest * libm::exp(-spacing(network) * self.rung as f64),
        }
    }

    /// Takes note of moves of `kind`.
    pub fn advance(&mut self, network: &Network, kind: Kind, tally: &Tally) -> Turn {
        let work = tally.work as f64;
        self.left -= work;
        if self.is_polishing() {
            let is_best = |rate: f64| self.forms.iter().all(|other| other.rate <= rate);
            let rate = (self.forms[kind as usize].rate + tally.gain / work) / 2.0;
            let spent = if is_best(rate.max(self.forms[kind as usize].rate)) { work / FAVOUR } else { work };
            let form = &mut self.forms[kind as usize];
            (form.rate, form.spent) = (rate, form.spent + spent);
            return if self.left > 0.0 { Turn::GoOn } else { Turn::End };
        }
        let (heat, visits) = &mut self.forms[kind as usize].rungs[self.rung];
        (*heat, *visits) = (*heat + tally.heat, *visits + tally.visits as f64);
        if self.left <= 0.0 {
            self.descend(network, kind, self.rung + 1);
        }
        if self.is_polishing() { Turn::Polish } else { Turn::GoOn }
    }

    /// Ends the cooling with its `result`, and begins the next.
    pub fn restart(&mut self, network: &Network, result: Standing) {
        self.kind.into_iter().for_each(|kind| self.forms[kind as usize].results.push(result));
        let beaten =
            |kind: Kind| self.forms.iter().filter(|other| other.beats(&self.forms[kind as usize])).count();
        let kind = least_by(|kind| self.length(kind) * libm::pow(HANDICAP, beaten(kind) as f64));
        (self.kind, self.left) = (Some(kind), 0.0);
        self.descend(network, kind, 0);
    }

    fn length(&self, kind: Kind) -> f64 {
        self.first * libm::pow(GROWTH, self.forms[kind as usize].results.len() as f64)
    }

    /// Goes to the first rung from `first` on that has work left once any excess is made up for, or else starts to polish.
    fn descend(&mut self, network: &Network, kind: Kind, first: usize) {
        let (shares, length) = (self.forms[kind as usize].shares(spacing(network)), self.length(kind));
        for (rung, share) in shares.into_iter().enumerate().skip(first) {
            (self.rung, self.left) = (rung, self.left + (1.0 - POLISH_SHARE) * share * length);
            if self.left > 0.0 {
                return;
            }
        }
        (self.rung, self.left) = (RUNGS, POLISH_SHARE * length);
        self.forms.iter_mut().for_each(|form| (form.rate, form.spent) = (0.0, 0.0));
    }

    /// Whether a chain can go on from it.
    pub fn is_sound(&self) -> bool {
        let is_amount = |number: f64| number.is_finite() && number >= 0.0;
        let is_sound = |form: &Form| {
            let are_amounts = form.rungs.iter().all(|&(heat, visits)| is_amount(heat) && is_amount(visits));
            form.rungs.len() == RUNGS && are_amounts && is_amount(form.rate) && is_amount(form.spent)
        };
        let has_rung = self.is_polishing() || self.rung < RUNGS && self.kind.is_some();
        has_rung && self.forms.iter().all(is_sound) && is_amount(self.first - 1.0) && is_amount(self.left)
    }
}

impl Form {
    fn beats(&self, other: &Self) -> bool {
        let pairs = self.results.iter().zip(&other.results).rev().take(COMPARED);
        let lead = |(broken, sum): Standing, (own, other): (&Standing, &Standing)| {
            (broken + own.0 - other.0, sum + own.1 - other.1)
        };
        pairs.fold((0, 0.0), lead) < (0, 0.0)
    }

    /// Each rung's share of the work. A state is decided just below a peak of the heat capacity: above that it is molten,
    /// and far below it is frozen. Costs of several scales have a peak each.
    fn shares(&self, spacing: f64) -> [f64; RUNGS] {
        let capacity = |rung: usize| {
            let near = self.rungs[rung.saturating_sub(1)..RUNGS.min(rung + 2)].iter();
            near.map(|&(heat, visits)| heat / (visits + 1.0)).sum::<f64>()
        };
        let flank = (libm::log(FLANK) / spacing).round() as usize;
        let weights: [f64; RUNGS] = std::array::from_fn(|rung| {
            let (own, above) = (capacity(rung), capacity(rung.saturating_sub(flank)));
            libm::pow(own, 0.5) * libm::pow(above, 1.0) * libm::exp(-0.0 * spacing * rung as f64)
                + f64::MIN_POSITIVE
        });
        let total: f64 = weights.iter().sum();
        weights.map(|weight| EVEN_SHARE / RUNGS as f64 + (1.0 - EVEN_SHARE) * (weight / total))
    }
}

/// The logarithm of the ratio between the temperatures of two rungs.
fn spacing(network: &Network) -> f64 {
    (libm::log(network.hottest) - libm::log(network.coldest)) / (RUNGS - 1) as f64
}

/// The first kind with the least `score`.
fn least_by(score: impl Fn(Kind) -> f64) -> Kind {
    KINDS.into_iter().min_by(|&a, &b| score(a).total_cmp(&score(b))).unwrap_or(Kind::Sites)
}
