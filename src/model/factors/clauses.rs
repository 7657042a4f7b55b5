//! A factor graph as the search for its lowest state needs it: judged by its own tables, and as clauses where it is made of those.

use super::{Factor, FactorGraph, extremes};
use crate::error::Result;
use crate::model::{Constrained, Penalty, Value, compensated_sum};

impl FactorGraph {
    /// The sum of the finite energies of the factors in `state`.
    pub(crate) fn finite_energy(&self, state: &[Value]) -> f64 {
        compensated_sum(self.terms_at(state).filter(|energy| energy.is_finite()))
    }

    /// No state has a lower energy than this, at which every factor has its lowest.
    pub(crate) fn floor(&self) -> f64 {
        let outlines = self.factors.iter().map(|factor| self.tables.outline(factor.table));
        compensated_sum(outlines.filter(|outline| outline.least <= outline.most).map(|outline| -outline.most))
    }

    /// Each factor's variables with their strides, the number of its table, and that table's logarithms.
    pub(crate) fn strided_factors(&self) -> impl Iterator<Item = (&[(usize, usize)], usize, &[f64])> {
        self.factors.iter().map(|factor| (&factor.scope[..], factor.table, self.table(factor)))
    }

    pub(crate) fn has_hard_constraints(&self) -> bool {
        self.factors.iter().any(|factor| self.tables.outline(factor.table).has_zero)
    }

    /// Each variable that has evidence, and its value.
    pub(crate) fn observed(&self) -> impl Iterator<Item = (usize, Value)> {
        self.evidence.iter().map(|(&variable, &value)| (variable, value))
    }

    /// A copy of these factors without their hard constraints: each zero becomes the least other entry of its table.
    pub(crate) fn without_zeros(&self) -> Result<Self> {
        let mut soft = Self { factors: Vec::new(), tables: Default::default(), ..self.clone() };
        for factor in &self.factors {
            let (least, most) = extremes(self.table(factor));
            let logs = self.table(factor).iter().map(|&log| log.max(if least <= most { least } else { 0.0 }));
            soft.add_logs(&Vec::from_iter(factor.variables()), logs)?;
        }
        Ok(soft)
    }

    /// The energies as rows, if the variables are binary and each table is the same in all states but one. That is so
    /// for a clause, and for a product of variables. The evidence is left out.
    pub(crate) fn as_rows(&self) -> Result<Option<Constrained>> {
        if self.domains.iter().any(|&domain| domain != 2) {
            return Ok(None);
        }
        let (mut rows, mut known) = (Constrained::binary(self.variables())?, foldhash::HashMap::default());
        for factor in &self.factors {
            let found = *known.entry(factor.table).or_insert_with(|| odd_one(self.table(factor)));
            let Some((usual, (index, odd))) = found else { return Ok(None) };
            add_row(&mut rows, factor, index, (-usual, -odd))?;
        }
        Ok(Some(rows))
    }
}

/// The entry that all of `logs` but one have, and the place and the entry of that one.
fn odd_one(logs: &[f64]) -> Option<(f64, (usize, f64))> {
    let usual = match *logs {
        [first, second, third, ..] if first != second => third,
        [first, second] => first.max(second),
        _ => logs[0],
    };
    let mut others = logs.iter().copied().enumerate().filter(|&(_, log)| log != usual);
    let odd = others.next().unwrap_or((0, usual));
    others.next().is_none().then_some((usual, odd))
}

/// Adds a `factor` that has the `odd` energy at `index`, and the `usual` one elsewhere.
fn add_row(rows: &mut Constrained, factor: &Factor, index: usize, (usual, odd): (f64, f64)) -> Result<()> {
    let values = factor.scope.iter().map(|&(variable, stride)| (variable, index / stride % 2 == 1));
    let least = usual.min(odd);
    rows.add_offset(if least.is_finite() { least } else { 0.0 })?;
    if odd > usual {
        rows.add_clause(
            "",
            &Vec::from_iter(values.map(|(variable, value)| (variable, !value))),
            odd - usual,
        )?;
    } else if odd < usual {
        let ones = values.clone().filter(|&(_, value)| value).count() as f64;
        let terms = values.map(|(variable, value)| (variable, if value { 1.0 } else { -1.0 }));
        let cost = usual.is_finite().then_some((usual - odd, Penalty::Flat));
        rows.add_priced_row("", terms, ones..=f64::INFINITY, cost)?;
    } else if usual.is_infinite() {
        rows.add_clause("", &[], usual)?;
    }
    Ok(())
}
