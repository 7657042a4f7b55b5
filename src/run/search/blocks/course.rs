//! Which moves a chain makes, and at what temperature.
//!
//! A chain makes one *cooling* after another. Each has one kind of move, goes down a ladder of temperatures, and ends by
//! polishing its lowest state with all kinds. Large blocks then refine the chain's best state. Each cooling of a kind is
//! longer than its last, so any time limit is used well. The kinds race: one whose coolings end higher than another's of the
//! same length falls behind in its share of the work.
//!
//! The constants were chosen on generated problems.

use serde::{Deserialize, Serialize};

use super::network::{Network, Standing};

/// The temperatures of the ladder.
const RUNGS: usize = 48;
/// The work, for each unit of the model's size, of polishing the starting state and of a kind's first cooling.
const START_WORK: f64 = 4.0;
const FIRST_WORK: f64 = 32.0;
/// No cooling has less work than this.
const LEAST_WORK: f64 = 200_000.0;
/// Each cooling of a kind is longer than its last by a factor, which the chains take in turn. Small models gain from many
/// coolings, and large ones from long coolings.
const GROWTHS: [f64; 4] = [1.3, 2.0, 1.15, 1.6];
/// For each kind that beats it, a kind's coolings stay shorter by this factor.
const HANDICAP: f64 = 12.0;
/// Kinds are compared by so many of the longest coolings that both have made.
const COMPARED: usize = 3;
/// The work of polishing and of refining, as shares of that of the ladder.
const POLISH_SHARE: f64 = 0.1;
const REFINING_SHARE: f64 = 0.2;
/// This share of the ladder's work goes evenly to all rungs.
const EVEN_SHARE: f64 = 0.05;
/// After this share of it, a cooling is taken to have forgotten its start.
const MELTING_SHARE: f64 = 0.25;
/// A rung gets work by the heat capacity at its own temperature, and at one that is higher by this factor.
const FLANK: f64 = 2.5;
/// In polishing, the kind that has lately gained the most for its work gets so many times the work of another.
const FAVOUR: f64 = 6.0;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Kind {
    Sites,
    SmallBlocks,
    Kicks,
    LargeBlocks,
}

pub const KINDS: [Kind; 4] = [Kind::Sites, Kind::SmallBlocks, Kind::Kicks, Kind::LargeBlocks];
/// The kinds that make coolings. A large block costs too much for a move on each rung.
const RACERS: &[Kind] = KINDS.split_at(3).0;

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

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
enum Stage {
    Ladder {
        kind: Kind,
        rung: usize,
    },
    /// After a cooling of this kind, or else at the start.
    Polishing(Option<Kind>),
    Refining,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Course {
    forms: [Form; KINDS.len()],
    /// The chain's place among the [`GROWTHS`].
    pace: usize,
    stage: Stage,
    /// The work that is left for the stage.
    left: f64,
}

/// What comes after some moves.
pub enum Turn {
    GoOn,
    /// The states so far may owe to the last cooling, and are not to count as this one's lowest.
    Melt,
    /// The lowest state of the cooling is to be polished.
    Polish,
    /// Polishing or refining has ended, and [`Course::finish`] is to be called.
    Finish,
}

impl Course {
    pub fn new(network: &Network, chain: usize) -> Self {
        let form = Form { results: Vec::new(), rungs: vec![(0.0, 0.0); RUNGS], rate: 0.0, spent: 0.0 };
        let (pace, left) = (chain % GROWTHS.len(), START_WORK * network.size as f64);
        Self { forms: KINDS.map(|_| form.clone()), pace, stage: Stage::Polishing(None), left }
    }

    pub fn is_refining(&self) -> bool {
        matches!(self.stage, Stage::Refining)
    }

    /// The kind of the next moves, and the work after which they should stop.
    pub fn next(&self) -> (Kind, u64) {
        let kind = match self.stage {
            Stage::Ladder { kind, .. } => kind,
            Stage::Polishing(_) => least_by(&KINDS, |kind| self.forms[kind as usize].spent),
            Stage::Refining => Kind::LargeBlocks,
        };
        (kind, self.left as u64)
    }

    pub fn temperature(&self, network: &Network) -> f64 {
        match self.stage {
            Stage::Ladder { rung, .. } => {
                libm::exp(libm::log(network.hottest) - spacing(network) * rung as f64)
            }
            _ => network.ties(),
        }
    }

    /// Takes note of moves of `kind`.
    pub fn advance(&mut self, network: &Network, kind: Kind, tally: &Tally) -> Turn {
        let (work, form) = (tally.work as f64, &mut self.forms[kind as usize]);
        self.left -= work;
        match self.stage {
            Stage::Ladder { rung, .. } => {
                let (heat, visits) = form.rungs[rung];
                form.rungs[rung] = (heat + tally.heat, visits + tally.visits as f64);
                return if self.left > 0.0 { Turn::GoOn } else { self.descend(network, kind, rung + 1) };
            }
            Stage::Polishing(_) => {
                let rate = (form.rate + tally.gain / work) / 2.0;
                form.rate = rate;
                let is_best = self.forms.iter().all(|other| other.rate <= rate);
                self.forms[kind as usize].spent += if is_best { work / FAVOUR } else { work };
            }
            Stage::Refining => {}
        }
        if self.left > 0.0 { Turn::GoOn } else { Turn::Finish }
    }

    /// Ends the polishing or the refining with its `result`, and begins the next stage.
    pub fn finish(&mut self, network: &Network, result: Standing) {
        if let Stage::Polishing(Some(kind)) = self.stage {
            (self.stage, self.left) = (Stage::Refining, REFINING_SHARE * self.length(network, kind));
            self.forms[kind as usize].results.push(result);
            return;
        }
        // A kind that has not run counts as beaten once, so that a large model first gets long coolings of single sites.
        let beaten = |form: &Form| match form.results.is_empty() {
            true => 1,
            false => self.forms.iter().filter(|other| other.beats(form)).count(),
        };
        let handicap = |kind: Kind| libm::pow(HANDICAP, beaten(&self.forms[kind as usize]) as f64);
        let kind = least_by(RACERS, |kind| self.length(network, kind) * handicap(kind));
        self.left = 0.0;
        self.descend(network, kind, 0);
    }

    /// The work on the ladder of the present or the next cooling of `kind`.
    fn length(&self, network: &Network, kind: Kind) -> f64 {
        let first = (FIRST_WORK * network.size as f64).max(LEAST_WORK);
        first * libm::pow(GROWTHS[self.pace], self.forms[kind as usize].results.len() as f64)
    }

    /// Goes to the first rung from `first` on that has work left once any excess is made up for, or else starts to polish.
    fn descend(&mut self, network: &Network, kind: Kind, first: usize) -> Turn {
        let (shares, length) =
            (self.forms[kind as usize].shares(spacing(network)), self.length(network, kind));
        for (rung, share) in shares.into_iter().enumerate().skip(first) {
            (self.stage, self.left) = (Stage::Ladder { kind, rung }, self.left + share * length);
            if self.left > 0.0 {
                let is_early = shares[..first.saturating_sub(1)].iter().sum::<f64>() < MELTING_SHARE;
                return if is_early { Turn::Melt } else { Turn::GoOn };
            }
        }
        (self.stage, self.left) = (Stage::Polishing(Some(kind)), POLISH_SHARE * length);
        self.forms.iter_mut().for_each(|form| (form.rate, form.spent) = (0.0, 0.0));
        Turn::Polish
    }

    /// Whether a chain can go on from it.
    pub fn is_sound(&self) -> bool {
        let is_amount = |number: f64| number.is_finite() && number >= 0.0;
        let is_sound = |form: &Form| {
            let are_amounts = form.rungs.iter().all(|&(heat, visits)| is_amount(heat) && is_amount(visits));
            form.rungs.len() == RUNGS
                && form.results.iter().all(|result| u32::try_from(result.0).is_ok())
                && are_amounts
                && is_amount(form.rate)
                && is_amount(form.spent)
        };
        let has_rung = !matches!(self.stage, Stage::Ladder { rung: RUNGS.., .. });
        has_rung && self.pace < GROWTHS.len() && self.forms.iter().all(is_sound) && is_amount(self.left)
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
            libm::sqrt(own) * above + f64::MIN_POSITIVE
        });
        let total: f64 = weights.iter().sum();
        weights.map(|weight| EVEN_SHARE / RUNGS as f64 + (1.0 - EVEN_SHARE) * (weight / total))
    }
}

/// The logarithm of the ratio between the temperatures of two rungs.
fn spacing(network: &Network) -> f64 {
    (libm::log(network.hottest) - libm::log(network.coldest)) / (RUNGS - 1) as f64
}

/// The first of `kinds` with the least `score`.
fn least_by(kinds: &[Kind], score: impl Fn(Kind) -> f64) -> Kind {
    kinds.iter().copied().min_by(|&a, &b| score(a).total_cmp(&score(b))).unwrap_or(Kind::Sites)
}
