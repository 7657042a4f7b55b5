//! A question as it is put, and as it is once it has been checked against the model.

use crate::engine::available_cores;
use crate::error::{Result, require};
use crate::graph::check_room;
use crate::io::Cases;
use crate::model::{FactorGraph, Reduced, Value, check_value};

/// The most entries of a joint distribution.
const MOST_IN_JOINT: usize = 1 << 22;
/// The bytes that a list of probabilities takes beside its numbers.
const BYTES_PER_LIST: usize = 48;

/// What is asked of every case. The default asks for the marginals of all variables.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Question {
    /// The variables whose distributions are wanted, or `None` for all.
    pub variables: Option<Vec<usize>>,
    /// Whether their joint distribution is wanted too.
    pub joint: bool,
    /// Pairs of a variable of a Bayesian network and the value that it is set to, whatever its parents are.
    pub interventions: Vec<(usize, Value)>,
    /// Leaves out log Z, and with it the parts of the model that the evidence cuts off from the asked variables. A case
    /// that is impossible only in such a part is then answered as if it were possible.
    pub no_log_z: bool,
    /// The megabytes that the tables of an elimination may take: by default 1536. What does not fit is sampled.
    pub memory: Option<f64>,
    /// The sweeps of each chain, for a case that is sampled: by default 1000.
    pub sweeps: Option<u64>,
    /// The seed of every case that is sampled.
    pub seed: u64,
    /// The most threads to use: by default the cores available.
    pub threads: Option<usize>,
}

impl Question {
    /// Asks for the marginals of `variables`.
    pub fn about(variables: &[usize]) -> Self {
        Self { variables: Some(variables.into()), ..Self::default() }
    }
}

/// A question that fits the model and its cases, with the defaults filled in.
pub struct Asked<'a> {
    pub question: &'a Question,
    pub variables: Vec<usize>,
    /// The number of values of each asked variable.
    pub domains: Vec<usize>,
    /// For each variable of the model, its place among the asked ones.
    slots: Vec<Option<usize>>,
    /// The variable of each cell of a case.
    pub columns: &'a [usize],
    pub threads: usize,
}

impl<'a> Asked<'a> {
    pub fn new(tables: &FactorGraph, question: &'a Question, cases: &'a Cases) -> Result<Self> {
        let Question { interventions, memory, sweeps, .. } = question;
        let (n, threads) = (tables.variables(), question.threads.unwrap_or_else(available_cores));
        require!(threads > 0, "there must be at least 1 thread");
        require!(*sweeps != Some(0), "there must be at least 1 sweep");
        require!(
            memory.is_none_or(|memory| memory > 0.0 && memory.is_finite()),
            "the memory must be a finite number of megabytes above 0"
        );
        let variables = question.variables.clone().unwrap_or_else(|| (0..n).collect());
        let slots = places("asked for", variables.iter().copied(), n)?;
        places("set by an intervention", interventions.iter().map(|&(variable, _)| variable), n)?;
        places("given as evidence", cases.variables.iter().copied(), n)?;

        let check =
            |variable: usize, value: Value| check_value(variable, value.into(), tables.domain(variable));
        interventions.iter().try_for_each(|&(variable, value)| check(variable, value))?;
        for (number, row) in cases.rows.iter().enumerate() {
            let width = cases.variables.len();
            require!(row.len() == width, "case {number} needs {width} cells but has {}", row.len());
            for (&variable, cell) in cases.variables.iter().zip(row) {
                cell.map_or(Ok(()), |value| check(variable, value))?;
            }
        }

        let domains = Vec::from_iter(variables.iter().map(|&variable| tables.domain(variable)));
        let joint = if question.joint { domains.iter().copied().fold(1, usize::saturating_mul) } else { 0 };
        require!(
            joint <= MOST_IN_JOINT,
            "the joint distribution of {} variables has over {MOST_IN_JOINT} entries: ask for fewer variables",
            variables.len()
        );
        let bytes = |len: &usize| BYTES_PER_LIST + len * size_of::<f64>();
        check_room(
            domains.iter().chain([&joint]).map(bytes).sum::<usize>().saturating_mul(cases.rows.len()),
        )?;
        Ok(Self { question, variables, domains, slots, columns: &cases.variables, threads })
    }

    /// The place of `variable` among the asked ones.
    pub fn slot(&self, variable: u32) -> Option<usize> {
        self.slots[variable as usize]
    }

    /// The entries of the joint distribution of the asked variables at `slots`.
    pub fn joint_len(&self, slots: &[usize]) -> usize {
        slots.iter().map(|&slot| self.domains[slot]).product()
    }

    /// Where the joint distribution of some asked `variables` has the state in which each is at its `place` among the values
    /// that `model` leaves to it.
    pub fn joint_index(&self, model: &Reduced, variables: &[u32], place: impl Fn(u32) -> Value) -> usize {
        variables.iter().fold(0, |index, &variable| {
            let domain = self.slot(variable).map_or(1, |slot| self.domains[slot]);
            index * domain + usize::from(model.values[variable as usize][usize::from(place(variable))])
        })
    }
}

/// For each of `n` variables, its place in a list that must name each at most once. `role` says what the list is.
fn places(role: &str, listed: impl Iterator<Item = usize>, n: usize) -> Result<Vec<Option<usize>>> {
    let mut places = vec![None; n];
    for (place, variable) in listed.enumerate() {
        require!(variable < n, "variable {variable} is {role}, but the model has only {n}");
        require!(places[variable].replace(place).is_none(), "variable {variable} is {role} twice");
    }
    Ok(places)
}
