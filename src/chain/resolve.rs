//! The rules again, deciding from bounds: on the random numbers, and on neighbours that are pending.
//!
//! Each method gives the value that [`Rule::update`] gives, or says that it cannot tell yet.

use std::hint::select_unpredictable;

use super::bits::{Step, Uniform};
use super::inversion::possible_outcomes;
use super::rule::{Rule, pick};
use super::threshold::{self, Table};
use crate::model::{Bounds, Cell, Cells, LocalModel, NeighborBounds, Pick, Value};

/// Resolves updates of one model.
pub struct Resolver<M> {
    pub model: M,
    log: &'static Table,
    logit: &'static Table,
    gumbel: &'static Table,
}

/// Working space for Gibbs on more than two values.
#[derive(Default)]
pub struct Scratch {
    scores: Vec<f64>,
    score_bounds: Vec<Bounds>,
    noise: Vec<Bounds>,
}

/// A score that is known, or bounds on it.
trait Score {
    fn bounds(&self) -> Bounds;
}

impl Score for f64 {
    #[inline(always)]
    fn bounds(&self) -> Bounds {
        Bounds::exactly(*self)
    }
}

impl Score for Bounds {
    #[inline(always)]
    fn bounds(&self) -> Bounds {
        *self
    }
}

impl<M: LocalModel> Resolver<M> {
    pub fn new(model: M) -> Self {
        Self { model, log: &threshold::LOG, logit: &threshold::LOGIT, gumbel: &threshold::GUMBEL }
    }

    /// The Metropolis proposal of `step`.
    #[inline(always)]
    pub fn proposal(&self, vertex: usize, step: Step) -> Value {
        self.proposal_from(vertex, step.byte(Uniform::PROPOSAL.byte(0)), step)
    }

    /// The proposal whose uniform number has this `leading` byte. The other bits are drawn only if the byte leaves it open.
    #[inline(always)]
    pub fn proposal_from(&self, vertex: usize, leading: u8, step: Step) -> Value {
        let least = u64::from(leading) << 56;
        let proposal = self.model.propose(vertex, least);
        if proposal == self.model.propose(vertex, least | u64::MAX >> 8) {
            proposal
        } else {
            self.model.propose(vertex, step.bits(Uniform::PROPOSAL))
        }
    }

    /// The value of `vertex` after `step`, or `None` if that depends on a neighbour flagged as pending.
    /// It now has the value `from`. Only Metropolis reads `proposal`.
    #[inline(always)]
    pub fn settled<C: Cells + ?Sized>(
        &self,
        rule: Rule,
        vertex: usize,
        (from, proposal): (Value, Value),
        step: Step,
        cells: &C,
        scratch: &mut Scratch,
    ) -> Option<Value> {
        let domain = self.model.domain(vertex);
        if rule == Rule::Gibbs && domain > 2 {
            return self.settled_among_many(vertex, step, cells, scratch);
        }
        let to = if rule == Rule::Metropolis { proposal } else { 1 - from };
        if to == from || domain == 1 {
            return Some(from);
        }
        let ratio = self.model.log_ratio(vertex, from, to, cells)?;
        Some(self.decide(rule, vertex, from, to, ratio, step))
    }

    /// The value of `vertex` after `step`, if it is the same for every state that `around` allows. It
    /// always is where nothing is pending.
    #[inline]
    pub fn in_advance(
        &self,
        rule: Rule,
        vertex: usize,
        (from, proposal): (Value, Value),
        step: Step,
        around: &impl NeighborBounds,
        scratch: &mut Scratch,
    ) -> Option<Value> {
        let domain = self.model.domain(vertex);
        if (rule == Rule::Metropolis && proposal == from) || domain == 1 {
            return Some(from);
        }
        if rule == Rule::Gibbs && domain > 2 {
            scratch.score_bounds.resize(domain.into(), Bounds::default());
            self.model.score_bounds(vertex, from, around, &mut scratch.score_bounds);
            let is_settled = scratch.score_bounds.iter().all(|score| score.low == score.high);
            if !is_settled && M::PICK == Pick::Inversion {
                let outcomes = possible_outcomes(&self.model, &scratch.score_bounds, step);
                return (outcomes.len() == 1).then_some(outcomes.start);
            } else if !is_settled
                && let Some(winner) = self.sure_winner(step, &scratch.score_bounds, &mut scratch.noise)
            {
                return Some(winner);
            }
            scratch.scores.clear();
            scratch.scores.extend(scratch.score_bounds.iter().map(|score| score.high));
            let favourite = pick(&self.model, &mut scratch.scores, step);
            if is_settled {
                return Some(favourite.unwrap_or(from));
            }
            let score = self.model.sure_score(vertex, favourite?, around)?;
            scratch.score_bounds[usize::from(favourite?)] = Bounds::exactly(score);
            return self.sure_winner(step, &scratch.score_bounds, &mut scratch.noise);
        }
        let to = if rule == Rule::Metropolis { proposal } else { 1 - from };
        let ratio = self.model.log_ratio_bounds(vertex, from, to, around);
        let outcome = self.decide(rule, vertex, from, to, ratio.low, step);
        (outcome == self.decide(rule, vertex, from, to, ratio.high, step)).then_some(outcome)
    }

    /// The value of `vertex` after `step`, where no cell is pending.
    pub fn exactly<C: Cells + ?Sized>(
        &self,
        rule: Rule,
        vertex: usize,
        step: Step,
        cells: &C,
        scratch: &mut Scratch,
    ) -> Value {
        let proposal = if rule == Rule::Metropolis { self.proposal(vertex, step) } else { 0 };
        self.settled(rule, vertex, (cells.at(vertex).value(), proposal), step, cells, scratch)
            .expect("no cell is pending")
    }

    /// Chooses between `from` and `to`. The choice is monotone in `ratio`.
    #[inline(always)]
    pub fn decide(&self, rule: Rule, vertex: usize, from: Value, to: Value, ratio: f64, step: Step) -> Value {
        let with_prior = || ratio + self.model.log_prior_ratio(vertex, from, to);
        let accept = |ratio| select_unpredictable(exceeds(ratio, step, self.log, threshold::log), to, from);
        match rule {
            Rule::Metropolis => accept(ratio),
            Rule::Flip => accept(with_prior()),
            Rule::Gibbs => {
                let log_odds = f64::from_bits(with_prior().to_bits() ^ (u64::from(from) << 63));
                exceeds(log_odds, step, self.logit, threshold::logit).into()
            }
        }
    }

    fn settled_among_many<C: Cells + ?Sized>(
        &self,
        vertex: usize,
        step: Step,
        cells: &C,
        scratch: &mut Scratch,
    ) -> Option<Value> {
        scratch.scores.resize(self.model.domain(vertex).into(), 0.0);
        if !self.model.scores(vertex, cells, &mut scratch.scores) {
            return None;
        }
        let sure =
            (M::PICK == Pick::GumbelMax).then(|| self.sure_winner(step, &scratch.scores, &mut scratch.noise));
        let winner = sure.flatten().or_else(|| pick(&self.model, &mut scratch.scores, step));
        Some(winner.unwrap_or(cells.at(vertex).value()))
    }

    /// The value that beats every other under Gumbel-max for all scores and noise within their bounds.
    ///
    /// The noise is first bounded from one byte. If that leaves rivals, theirs is computed, and they are tried again.
    fn sure_winner(&self, step: Step, scores: &[impl Score], noise: &mut Vec<Bounds>) -> Option<Value> {
        noise.clear();
        noise.extend(
            (0..scores.len()).map(|value| self.gumbel.bounds(step.byte(Uniform::gumbel(value).byte(0)))),
        );
        let favourite = match self.winner(scores, noise) {
            Ok(winner) => return Some(winner as Value),
            Err(favourite) => (scores[favourite].bounds(), noise[favourite]),
        };
        for (value, (score, noise)) in scores.iter().map(Score::bounds).zip(noise.iter_mut()).enumerate() {
            if score.high > f64::NEG_INFINITY && !self.beats(favourite, (score, *noise)) {
                *noise = Bounds::exactly(threshold::gumbel(step.bits(Uniform::gumbel(value))));
            }
        }
        self.winner(scores, noise).ok().map(|winner| winner as Value)
    }

    /// The value with the best lower bound, as an error unless it beats every other.
    #[inline(always)]
    fn winner(&self, scores: &[impl Score], noise: &[Bounds]) -> Result<usize, usize> {
        let (bounds, higher) = (scores.iter().map(Score::bounds), |a: f64, b: f64| if b > a { b } else { a });
        let top = bounds.clone().map(|score| score.low).fold(f64::NEG_INFINITY, higher);
        let (values, mut winner, mut best) = (bounds.zip(noise).enumerate(), 0, f64::NEG_INFINITY);
        for (value, (score, noise)) in values.clone() {
            let total = self.model.scale(score.low - top) + noise.low;
            (winner, best) = (select_unpredictable(total > best, value, winner), higher(best, total));
        }
        let favourite = (scores[winner].bounds(), noise[winner]);
        let beaten = values
            .filter(|&(value, (score, &noise))| (value != winner) & self.beats(favourite, (score, noise)));
        if beaten.count() + 1 == scores.len() { Ok(winner) } else { Err(winner) }
    }

    /// Each is a score and its noise. Negation is exact, so one strict inequality covers challenger and holder alike.
    #[inline(always)]
    fn beats(&self, first: (Bounds, Bounds), second: (Bounds, Bounds)) -> bool {
        self.model.scale(first.0.low - second.0.high) > second.1.high - first.1.low
    }
}

/// Whether `number` is above the step's threshold. The logarithm is taken only when the table cannot tell.
#[inline(always)]
pub fn exceeds(number: f64, step: Step, table: &Table, threshold: fn(u64) -> f64) -> bool {
    #[cold]
    #[inline(never)]
    fn exactly(number: f64, step: Step, threshold: fn(u64) -> f64) -> bool {
        number > threshold(step.bits(Uniform::ACCEPT))
    }
    let bounds = table.bounds(step.byte(Uniform::ACCEPT.byte(0)));
    let (surely, perhaps) = (number > bounds.high, number > bounds.low);
    if surely == perhaps { surely } else { exactly(number, step, threshold) }
}
