//! What a query gives.

use super::Question;
use crate::names::named;
use crate::warning::{Terms, Warning, WarningKind};
use crate::words::counted;

/// How a case was answered. It displays as its name in JSON.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// Elimination gave all its probabilities.
    Exact,
    /// Some part was too wide to eliminate, so some probabilities are estimates.
    Sampled,
    /// The evidence has probability 0, so all its probabilities are NaN.
    Impossible,
}

named!(Status, "the status of a case", { Exact => "exact", Sampled => "sampled", Impossible => "impossible" });

/// The answer to one case.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Answer {
    /// Whether it is exact, sampled or impossible.
    pub status: Status,
    /// For each asked variable, the probability of each of its values.
    pub marginals: Vec<Vec<f64>>,
    /// The joint distribution of the asked variables, of which the last changes fastest. It is empty unless it was asked for.
    pub joint: Vec<f64>,
    /// The logarithm of the sum of the weights of the states that agree with the evidence. For a Bayesian network that sum
    /// is the probability of the evidence. It is `None` if it was not wanted, or is not known exactly.
    pub log_z: Option<f64>,
    /// The largest standard error among the marginals, which is 0 if they are exact.
    pub mcse: f64,
    pub(super) doubt: Option<Doubt>,
}

/// A reason to doubt the answer to a case that was too wide to eliminate.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Doubt {
    /// The chains did not pass the checks of the verdict.
    NotConverged,
    /// No state that meets the constraints was found, which need not prove that there is none.
    NoStateFound,
}

/// The answers to a table of cases.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Answers {
    /// The variables that were asked for, in the order of each case's marginals.
    pub variables: Vec<usize>,
    /// The answer to each case, in the order of the rows.
    pub cases: Vec<Answer>,
    /// Every reason to doubt them.
    pub warnings: Vec<Warning>,
}

impl Answers {
    pub(super) fn new(variables: Vec<usize>, cases: Vec<Answer>, question: &Question, terms: Terms) -> Self {
        let (memory, sweeps, mut warnings) = (terms.name("memory"), terms.name("sweeps"), Vec::new());
        let mut warn = |kind: WarningKind, holds: &dyn Fn(&Answer) -> bool, message: String| {
            let count = cases.iter().filter(|case| holds(case)).count();
            let share = match cases.len() {
                1 => String::new(),
                all => format!("in {count} of {}, ", counted(all as u64, "case")),
            };
            warnings.extend((count > 0).then(|| kind.saying(share + &message)));
        };
        warn(
            WarningKind::TooWide,
            &|case| case.status == Status::Sampled,
            format!("the model is too wide to eliminate, so it was sampled: more {memory} may make it exact"),
        );
        warn(
            WarningKind::TooWide,
            &|case| case.status == Status::Exact && case.log_z.is_none() && !question.no_log_z,
            format!(
                "the probabilities are exact, but log Z needs a part that is too wide: more {memory} may give it"
            ),
        );
        warn(
            WarningKind::TooShort,
            &|case| case.doubt == Some(Doubt::NotConverged),
            format!(
                "the chains did not converge, so their estimates may be far off: give more {sweeps} or {memory}"
            ),
        );
        warn(
            WarningKind::Infeasible,
            &|case| case.doubt == Some(Doubt::NoStateFound),
            "the evidence counts as impossible because sampling found no state that agrees with it".into(),
        );
        Self { variables, cases, warnings }
    }

    /// Whether no case was sampled.
    pub fn is_exact(&self) -> bool {
        self.cases.iter().all(|case| case.status != Status::Sampled)
    }
}
