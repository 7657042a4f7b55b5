//! The table of the outcome of a step, by its case and its code.
//!
//! A *case* is twice the halves that the neighbours count for, plus the vertex's own value. A code is the leading byte of the
//! uniform number, plus 256 times the proposal, which is 2 where the leading byte of that leaves it open.

use super::{Counted, Counting};
use crate::chain::{LOG, LOGIT, Rule, Step, Uniform};
use crate::kernel::open_bytes;
use crate::model::{Bounds, Value};

const BYTES: usize = 1 << u8::BITS;
/// The codes of one case.
pub const CODES: usize = 3 * BYTES;
/// The entry where the code leaves the outcome open.
const OPEN: u8 = 2;

/// Turns the leading byte of a Metropolis proposal into its part of a code.
#[derive(Clone, Copy, Default)]
pub struct Proposing {
    /// The last byte that may propose 0.
    last_of_zero: u8,
    /// The proposal's part at that byte.
    at_last: u8,
}

impl Proposing {
    #[inline(always)]
    pub fn code(self, accept: u8, proposal: u8) -> u16 {
        let part =
            if proposal == self.last_of_zero { self.at_last } else { u8::from(proposal > self.last_of_zero) };
        u16::from_le_bytes([accept, part])
    }
}

pub struct Outcomes {
    pub rule: Rule,
    pub proposing: Proposing,
    table: Vec<u8>,
    /// For each case, bounds on the log ratio of changing the vertex.
    ratios: Vec<Bounds>,
}

impl Outcomes {
    pub fn new(model: &impl Counted, rule: Rule, counting: &Counting) -> Self {
        let cases = 2 * (2 * counting.stencil.degree() + 1);
        let (table, ratios) = (vec![OPEN; cases * CODES], vec![Bounds::default(); cases]);
        let mut outcomes = Self { rule, proposing: Proposing::default(), table, ratios };
        outcomes.fill(model, counting);
        outcomes
    }

    /// Fills the table for the model's present temperature.
    pub fn fill(&mut self, model: &impl Counted, counting: &Counting) {
        let vertex = model.graph().held().start;
        let proposes_zero =
            |byte: u8, rest: u64| model.propose(vertex, u64::from(byte) << 56 | rest >> 8) == 0;
        let last_of_zero = (0..u8::BITS)
            .rev()
            .fold(0, |last, bit| last | u8::from(proposes_zero(last | 1 << bit, 0)) << bit);
        self.proposing =
            Proposing { last_of_zero, at_last: if proposes_zero(last_of_zero, u64::MAX) { 0 } else { OPEN } };

        for (case, (entries, ratio)) in self.table.chunks_mut(CODES).zip(&mut self.ratios).enumerate() {
            let (from, to) = (case as Value % 2, 1 - case as Value % 2);
            *ratio = model.ratio_of_count(counting, case / 2, to);
            let with_prior = ratio.map(|ratio| ratio + model.log_prior_ratio(vertex, from, to));
            // The number that is compared with the threshold, and the outcome if it is greater.
            let (number, thresholds, if_greater) = match self.rule {
                Rule::Metropolis => (*ratio, &*LOG, to),
                Rule::Flip => (with_prior, &*LOG, to),
                Rule::Gibbs => (with_prior.map(|odds| if from == 0 { odds } else { -odds }), &*LOGIT, 1),
            };
            let (first_open, last_open) =
                (open_bytes(thresholds, number.low).0, open_bytes(thresholds, number.high).1);
            let mut part = 0;
            if self.rule == Rule::Metropolis {
                entries[usize::from(from) * BYTES..][..BYTES].fill(from as u8);
                part = usize::from(to);
            }
            let entries = &mut entries[part * BYTES..][..BYTES];
            entries.fill(OPEN);
            entries[..first_open.into()].fill(if_greater as u8);
            entries[usize::from(last_open) + 1..].fill(1 - if_greater as u8);
        }
    }

    /// The outcomes by case and then by code. Any entry but 0 and 1 leaves it open.
    #[inline(always)]
    pub fn table(&self) -> &[u8] {
        &self.table
    }

    pub fn ratio(&self, case: usize) -> Bounds {
        self.ratios[case]
    }

    #[inline(always)]
    pub fn code_of(&self, step: Step) -> u16 {
        let accept = step.byte(Uniform::ACCEPT.byte(0));
        match self.rule {
            Rule::Metropolis => self.proposing.code(accept, step.byte(Uniform::PROPOSAL.byte(0))),
            Rule::Flip | Rule::Gibbs => accept.into(),
        }
    }
}
