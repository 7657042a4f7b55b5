//! Models whose constraints are stored by their terms: clauses, and linear rows over bounded integers.

mod bounds;
mod build;
mod judge;
mod row;
mod stored;

use std::ops::RangeInclusive;

pub use judge::Judgement;
pub(crate) use row::{Penalty, Row, excess_over, merged, reach, reach_of_sum};
use serde::{Deserialize, Serialize};
pub(crate) use stored::StoredRows;

use super::{MAX_DOMAIN, Value, check_variable};
use crate::error::{Error, Result, require};
use crate::graph::{MAX_WEIGHT, WEIGHT_RULE, check_size, with_room};

/// A linear or quadratic objective over integer variables, under clauses and linear rows.
///
/// A [job](crate::job::Job) to anneal it needs no penalties and no slack variables. In a state, each variable counts from
/// its lower bound, and [`Constrained::integers_of`] gives the numbers that a state stands for.
///
/// A job to sample it draws the feasible states with the weights `exp(-beta E)`, where `E` is the objective, or minus the
/// objective if that is maximised. It is an error if the constraints cannot be sampled, as a long equation cannot.
///
/// ```
/// use foresample::Constrained;
/// use foresample::job::{Job, Task};
///
/// let (worths, sizes) = ([10.0, 7.0, 6.0, 1.0], [5.0, 3.0, 3.0, 1.0]);
/// let mut knapsack = Constrained::binary(4)?;
/// for (item, worth) in worths.into_iter().enumerate() {
///     knapsack.add_linear(item, worth)?;
/// }
/// knapsack.maximize().add_row("room", sizes.into_iter().enumerate(), 0.0..=7.0)?;
///
/// let marginals = Job::new(Task::Sample, knapsack.clone()).run()?.marginals.unwrap();
/// assert!(marginals.of(1)[1] > 0.9);
///
/// let outcome = Job::new(Task::Anneal, knapsack).run()?;
/// assert_eq!(outcome.annealed.unwrap().best().state, [0, 1, 1, 1]);
/// assert!(outcome.judgement.is_some_and(|best| best.is_feasible && best.objective == 14.0));
/// # Ok::<(), foresample::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Constrained {
    /// The least and the greatest value of each variable. They may be infinite until [`Constrained::settle_bounds`].
    pub(crate) bounds: Vec<(f64, f64)>,
    pub(crate) objective: Objective,
    pub(crate) rows: Vec<Row>,
    /// The binary variables whose values are shown as -1 and 1. The terms take them as 0 and 1.
    pub(crate) spins: Vec<u32>,
}

/// The objective as it was given, without the costs of soft rows.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Objective {
    pub is_maximum: bool,
    pub offset: f64,
    pub linear: Vec<(u32, f64)>,
    /// A pair may occur several times, and in either order. A variable that is paired with itself is squared.
    pub quadratic: Vec<(u32, u32, f64)>,
    /// The total cost from which a state counts as infeasible, as WBO's top cost says. Sampling does not heed it.
    #[serde(default)]
    pub ceiling: Option<f64>,
}

impl Constrained {
    /// So many `variables` of 0 and 1, with no objective and no constraints yet.
    pub fn binary(variables: usize) -> Result<Self> {
        Self::within(std::iter::repeat_n((0.0, 1.0), variables))
    }

    /// An integer variable for each of `ranges`, which may hold 1 to 16384 values.
    pub fn integers(ranges: &[RangeInclusive<i32>]) -> Result<Self> {
        let bounds = ranges.iter().map(|range| (f64::from(*range.start()), f64::from(*range.end())));
        Self::within(bounds)?.settled(|variable| variable.to_string())
    }

    /// Integer variables within any `bounds`. Once the rows are added, [`Constrained::settle_bounds`] must follow.
    pub(crate) fn within(bounds: impl ExactSizeIterator<Item = (f64, f64)>) -> Result<Self> {
        check_size(bounds.len() as u128, 0)?;
        let mut rounded = with_room(bounds.len())?;
        rounded.extend(bounds.map(|(low, high)| (low.ceil(), high.floor())));
        Ok(Self { bounds: rounded, objective: Objective::default(), rows: Vec::new(), spins: Vec::new() })
    }

    /// The model after [`Constrained::settle_bounds`]. An error calls the variable by its `name`.
    fn settled(mut self, name: impl Fn(usize) -> String) -> Result<Self> {
        let fault = |(variable, cause)| Error::Invalid(format!("variable `{}` {cause}", name(variable)));
        self.settle_bounds().map_err(fault).map(|()| self)
    }

    /// The number of variables.
    pub fn variables(&self) -> usize {
        self.bounds.len()
    }

    /// The number of values of `variable`.
    pub(crate) fn domain(&self, variable: usize) -> usize {
        let (low, high) = self.bounds[variable];
        ((high - low) as usize + 1).min(MAX_DOMAIN)
    }

    /// The numbers that the values of `state` stand for.
    pub fn integers_of(&self, state: &[Value]) -> Vec<i64> {
        self.bounds.iter().zip(state).map(|(&(low, _), &value)| low as i64 + i64::from(value)).collect()
    }

    /// Makes the greatest objective the best, and not the least. The cost of a broken soft clause is then taken off it.
    pub fn maximize(&mut self) -> &mut Self {
        self.objective.is_maximum = true;
        self
    }

    /// Adds a constant to the objective.
    pub fn add_offset(&mut self, offset: f64) -> Result<&mut Self> {
        check_weight(offset)?;
        self.objective.offset += offset;
        Ok(self)
    }

    /// Adds `weight` times `variable` to the objective.
    pub fn add_linear(&mut self, variable: usize, weight: f64) -> Result<&mut Self> {
        let term = self.term((variable, weight))?;
        self.objective.linear.push(term);
        Ok(self)
    }

    /// Adds `weight` times the product of the variables `u` and `v`, which may be the same, to the objective.
    pub fn add_quadratic(&mut self, u: usize, v: usize, weight: f64) -> Result<&mut Self> {
        let ((u, _), (v, _)) = (self.term((u, weight))?, self.term((v, weight))?);
        self.objective.quadratic.push((u, v, weight));
        Ok(self)
    }

    /// Demands that the sum of `terms`, each a variable and its coefficient, lies in `range`. Either end of that may be
    /// infinite. Results call the constraint by its `name`.
    pub fn add_row(
        &mut self,
        name: &str,
        terms: impl IntoIterator<Item = (usize, f64)>,
        range: RangeInclusive<f64>,
    ) -> Result<&mut Self> {
        self.add_priced_row(name, terms, range, None)
    }

    /// Like [`Constrained::add_row`], but with a `cost` the row is soft: it may be broken at that weight and penalty.
    pub(crate) fn add_priced_row(
        &mut self,
        name: &str,
        terms: impl IntoIterator<Item = (usize, f64)>,
        range: RangeInclusive<f64>,
        cost: Option<(f64, Penalty)>,
    ) -> Result<&mut Self> {
        let (low, high) = range.into_inner();
        require!(
            low <= high && low < f64::INFINITY && high > f64::NEG_INFINITY,
            "the constraint `{name}` wants a sum from {low} to {high}, and there is no such number"
        );
        [low, high].into_iter().filter(|end| end.is_finite()).try_for_each(check_weight)?;
        if let Some((weight, _)) = cost {
            require!(
                weight >= 0.0,
                "the soft constraint `{name}` has the weight {weight}: it must be 0 or more"
            );
            check_weight(weight)?;
        }
        let terms = terms.into_iter().map(|term| self.term(term)).collect::<Result<_>>()?;
        self.rows.push(Row { name: name.into(), terms: merged(terms), low, high, cost });
        Ok(self)
    }

    /// Adds a clause, which holds if any variable of `literals` has the value beside it. Breaking it costs `weight`, and an
    /// infinite weight makes it hard. Its variables must be binary.
    pub fn add_clause(&mut self, name: &str, literals: &[(usize, bool)], weight: f64) -> Result<&mut Self> {
        let mut literals = literals.to_vec();
        literals.sort_unstable();
        literals.dedup();
        for &(variable, _) in &literals {
            check_variable(variable, self.variables())?;
            let (low, high) = self.bounds[variable];
            require!(
                low >= 0.0 && high <= 1.0,
                "the clause `{name}` has variable {variable}, which is not binary"
            );
        }
        let negated = literals.iter().filter(|(_, value)| !value).count() as f64;
        let terms = literals.iter().map(|&(variable, value)| (variable, if value { 1.0 } else { -1.0 }));
        let cost = (weight != f64::INFINITY).then_some((weight, Penalty::Linear));
        self.add_priced_row(name, terms, 1.0 - negated..=f64::INFINITY, cost)
    }

    fn term(&self, (variable, weight): (usize, f64)) -> Result<(u32, f64)> {
        check_variable(variable, self.variables())?;
        check_weight(weight).map(|()| (variable as u32, weight))
    }

    /// -1 if the objective is maximised, and otherwise 1.
    pub(crate) fn sign(&self) -> f64 {
        if self.objective.is_maximum { -1.0 } else { 1.0 }
    }
}

fn check_weight(weight: f64) -> Result<()> {
    require!(weight.abs() <= MAX_WEIGHT, "a coefficient is {weight:e}: {WEIGHT_RULE}");
    Ok(())
}
