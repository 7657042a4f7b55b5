//! A constrained model as a job stores it.

use serde::{Deserialize, Serialize};

use super::{Constrained, Objective, Penalty, Row};
use crate::error::{Result, require};

/// An end of a range that is missing is infinite.
type Ends = (Option<f64>, Option<f64>);

#[derive(Serialize, Deserialize)]
pub struct StoredRows {
    bounds: Vec<Ends>,
    objective: Objective,
    rows: Vec<StoredRow>,
    #[serde(default)]
    spins: Vec<u32>,
}

#[derive(Serialize, Deserialize)]
struct StoredRow {
    name: String,
    terms: Vec<(u32, f64)>,
    range: Ends,
    cost: Option<(f64, Penalty)>,
}

fn stored((low, high): (f64, f64)) -> Ends {
    (low.is_finite().then_some(low), high.is_finite().then_some(high))
}

fn loaded((low, high): Ends) -> (f64, f64) {
    (low.unwrap_or(f64::NEG_INFINITY), high.unwrap_or(f64::INFINITY))
}

impl StoredRows {
    pub fn of(Constrained { bounds, objective, rows, spins }: &Constrained) -> Self {
        let row = |Row { name, terms, low, high, cost }: &Row| StoredRow {
            name: name.to_string(),
            terms: terms.clone(),
            range: stored((*low, *high)),
            cost: *cost,
        };
        let bounds = bounds.iter().copied().map(stored).collect();
        Self {
            bounds,
            objective: objective.clone(),
            rows: rows.iter().map(row).collect(),
            spins: spins.clone(),
        }
    }

    /// Checks everything, since anyone may have written it. Errors call a variable by its `name`.
    pub fn load(self, name: impl Fn(usize) -> String) -> Result<Constrained> {
        let Self { bounds, objective, rows, spins } = self;
        let Objective { is_maximum, offset, linear, quadratic, ceiling } = objective;
        let mut model = Constrained::within(bounds.into_iter().map(loaded))?;
        model.add_offset(offset)?.objective.is_maximum = is_maximum;
        model.objective.ceiling = ceiling;
        linear.into_iter().try_for_each(|(at, weight)| model.add_linear(at as usize, weight).map(drop))?;
        for (u, v, weight) in quadratic {
            model.add_quadratic(u as usize, v as usize, weight)?;
        }
        for StoredRow { name, terms, range, cost } in rows {
            let (terms, (low, high)) = (terms.into_iter().map(|(at, by)| (at as usize, by)), loaded(range));
            model.add_priced_row(&name, terms, low..=high, cost)?;
        }
        let is_binary = |&spin: &u32| model.bounds.get(spin as usize) == Some(&(0.0, 1.0));
        require!(
            spins.iter().all(is_binary),
            "a spin must be a variable of the model with the bounds 0 and 1"
        );
        Constrained { spins, ..model }.settled(name)
    }
}
