//! What a constrained model consists of.

use std::collections::BTreeMap;

use serde_json::json;

use crate::model::{Constrained, Row};
use crate::report::{Report, counted};

/// What a row is called.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Equation,
    Inequality,
    Clause,
}

impl Kind {
    fn of(row: &Row, model: &Constrained) -> Self {
        let is_literal = |&(variable, coefficient): &(u32, f64)| {
            coefficient.abs() == 1.0 && is_binary(model, variable as usize)
        };
        let negated = row.terms.iter().filter(|term| term.1 < 0.0).count() as f64;
        if row.low == row.high {
            Self::Equation
        } else if (row.low, row.high) == (1.0 - negated, f64::INFINITY) && row.terms.iter().all(is_literal) {
            Self::Clause
        } else {
            Self::Inequality
        }
    }

    /// The word for one, and for several.
    fn words(self) -> [&'static str; 2] {
        match self {
            Self::Equation => ["equation", "equations"],
            Self::Inequality => ["inequality", "inequalities"],
            Self::Clause => ["clause", "clauses"],
        }
    }
}

fn is_binary(model: &Constrained, variable: usize) -> bool {
    model.bounds[variable] == (0.0, 1.0)
}

pub fn describe(model: &Constrained, report: &mut Report) {
    let n = model.variables();
    let binary = (0..n).filter(|&variable| is_binary(model, variable)).count();
    let widest = (0..n).map(|variable| model.domain(variable)).max().unwrap_or(0);
    let integers =
        format!("{} of up to {}", counted((n - binary) as u64, "integer"), counted(widest as u64, "value"));
    let variables = match binary {
        0 => integers,
        _ if binary == n => format!("{n} binary"),
        _ => format!("{binary} binary, {integers}"),
    };
    report.line("variables", variables);
    report.set("variables", n);
    report.set("binary_variables", binary);

    let (products, is_maximum) = (model.products(), model.objective.is_maximum);
    let soft = model.rows.iter().filter(|row| row.cost.is_some()).count();
    let objective = match products.len() {
        0 if model.objective.linear.is_empty() => None,
        0 => Some("a linear objective".into()),
        count => Some(format!("a quadratic objective of {}", counted(count as u64, "product"))),
    };
    let verb = if is_maximum { "maximise" } else { "minimise" };
    let goal = match (objective, soft) {
        (None, 0) => "meet the constraints".into(),
        (None, _) => "minimise the cost of broken soft constraints".into(),
        (Some(objective), 0) => format!("{verb} {objective}"),
        (Some(objective), _) => format!("{verb} {objective}, with the cost of broken soft constraints"),
    };
    report.line("goal", goal);
    report.set("edges", products.iter().filter(|((u, v), _)| u != v).count());
    report.set("sense", if is_maximum { "maximize" } else { "minimize" });

    let mut kinds = BTreeMap::from([Kind::Equation, Kind::Inequality, Kind::Clause].map(|kind| (kind, 0)));
    model.rows.iter().for_each(|row| *kinds.entry(Kind::of(row, model)).or_default() += 1);
    let longest = model.rows.iter().map(|row| row.terms.len()).max().unwrap_or(0);
    let present = kinds.iter().filter(|&(_, &count)| count > 0);
    let listed = present.map(|(kind, &count)| format!("{count} {}", kind.words()[usize::from(count > 1)]));
    let mut line = Vec::from_iter(listed).join(", ");
    if soft > 0 {
        line += &format!(" ({soft} soft)");
    }
    let line = format!("{line}; the longest has {}", counted(longest as u64, "term"));
    report.line("constraints", if model.rows.is_empty() { "none" } else { &line });
    let mut counts = json!({ "rows": model.rows.len(), "soft": soft, "longest": longest });
    kinds.into_iter().for_each(|(kind, count)| counts[kind.words()[1]] = count.into());
    report.set("constraints", counts);
}
