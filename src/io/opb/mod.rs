//! Pseudo-Boolean files: OPB has an objective and constraints over literals, and WBO has constraints that may be soft.
//!
//! The literal `~x3` stands for `1 - x3`.

mod grammar;

use super::listing::{check_claim, check_complete, counted, title_notice};
use super::text::{Line, MAX_TITLES, Text, digits};
use super::{Content, Format, Labels, ModelFile};
use crate::error::Result;
use crate::graph::check_size;
use crate::model::{Constrained, Penalty};
use grammar::{Constraint, Literal, Statements, Term, is_statement, rows, starts_well};

/// The comment `* #variable= 5 #constraint= 4`, and its two counts.
fn header(text: &Text) -> Option<(Line<'_>, u64, u64)> {
    text.rows().take(MAX_TITLES + 1).find_map(|row| {
        let comment = row.text.trim_ascii_start().strip_prefix('*')?.to_ascii_lowercase();
        let count = |key| digits(comment.split_once(key)?.1.split_ascii_whitespace().next()?);
        Some((row, count("#variable=")?, count("#constraint=")?))
    })
}

/// Whether the text has the header, or starts with an objective or a constraint that can be read.
pub(super) fn matches(text: &Text) -> bool {
    header(text).is_some() || rows(text).take(MAX_TITLES + 1).find(is_statement).is_some_and(starts_well)
}

/// A literal as `constant + slope * variable`, where the variables of the file count from `first`.
fn affine((number, value): Literal, first: usize) -> (f64, f64, usize) {
    if value { (0.0, 1.0, number - first) } else { (1.0, -1.0, number - first) }
}

/// Adds a term to the objective. A product of three or more literals becomes a soft row, which has the same cost.
fn add_term(model: &mut Constrained, Term { weight, literals }: &Term, first: usize) -> Result<()> {
    let mut factors = literals.iter().map(|&literal| affine(literal, first));
    match (factors.next(), factors.next(), factors.next()) {
        (Some((constant, slope, at)), None, _) => {
            model.add_offset(weight * constant)?.add_linear(at, weight * slope)?;
        }
        (Some((u_constant, u_slope, u)), Some((v_constant, v_slope, v)), None) => {
            model.add_offset(weight * u_constant * v_constant)?.add_quadratic(
                u,
                v,
                weight * u_slope * v_slope,
            )?;
            for (at, weight) in [(u, weight * u_slope * v_constant), (v, weight * v_slope * u_constant)] {
                if weight != 0.0 {
                    model.add_linear(at, weight)?;
                }
            }
        }
        _ => {
            // A product that does harm is paid for when all its literals hold. One that helps is credited in advance, and paid
            // back unless they all hold.
            let all = literals.len() as f64;
            let range = if model.sign() * weight > 0.0 {
                (f64::NEG_INFINITY, all - 1.0)
            } else {
                model.add_offset(*weight)?;
                (all, f64::INFINITY)
            };
            let terms = Vec::from_iter(literals.iter().map(|&literal| (1.0, literal)));
            add_row(model, "a product in the objective", (&terms, range), Some(weight.abs()), first)?;
        }
    }
    Ok(())
}

fn add_row(
    model: &mut Constrained,
    name: &str,
    (terms, (low, high)): (&[(f64, Literal)], (f64, f64)),
    cost: Option<f64>,
    first: usize,
) -> Result<()> {
    let parts = terms.iter().map(|&(weight, literal)| (weight, affine(literal, first)));
    let constant = parts.clone().fold(0.0, |sum, (weight, (constant, ..))| sum + weight * constant);
    let terms = parts.map(|(weight, (_, slope, at))| (at, weight * slope));
    model
        .add_priced_row(name, terms, low - constant..=high - constant, cost.map(|cost| (cost, Penalty::Flat)))
        .map(drop)
}

/// The number of variables, given the `highest` that occurs. The header's counts, if there are any, must agree with the file.
fn count_variables(
    text: &Text,
    highest: Option<(u64, Line)>,
    first: u64,
    constraints: &[Constraint],
) -> Result<usize> {
    let mut count = highest.map(|(number, line)| ((number - first).saturating_add(1), line));
    if let Some((header, variables, promised)) = header(text) {
        let beyond = |line: Line, things: String| {
            Err(line.error(format!("the file goes beyond the {things} that line {} promises", header.number)))
        };
        if let Some((_, line)) = count.filter(|&(count, _)| count > variables) {
            return beyond(line, counted(variables, "variable"));
        }
        if let Some(surplus) = usize::try_from(promised).ok().and_then(|promised| constraints.get(promised)) {
            return beyond(surplus.line, counted(promised, "constraint"));
        }
        check_complete(header, promised, constraints.len() as u64, "constraint")?;
        count = Some((variables, header));
    }
    let (count, line) =
        count.filter(|&(count, _)| count > 0).ok_or_else(|| text.error("the file has no variable"))?;
    check_size(count.into(), 0).map_err(|error| line.error(error))?;
    check_claim(line, count, "variables").map(|()| count as usize)
}

pub(super) fn read(text: &Text) -> Result<ModelFile> {
    let start = rows(text).take(MAX_TITLES + 1).find(is_statement).or_else(|| rows(text).next());
    let start = start.ok_or_else(|| text.error("the file has no objective and no constraint"))?;
    let Statements { objective, top, constraints, has_variable_0, highest } = grammar::parse(start)?;
    let first = usize::from(!has_variable_0);
    let variables = count_variables(text, highest, first as u64, &constraints)?;

    let mut model = Constrained::binary(variables)?;
    if let Some((line, is_maximum, terms)) = objective {
        if is_maximum {
            model.maximize();
        }
        terms
            .iter()
            .try_for_each(|term| add_term(&mut model, term, first))
            .map_err(|error| line.error(error))?;
    }
    let top = top.unwrap_or(f64::INFINITY);
    let mut total_cost = 0.0;
    for (Constraint { line, terms, range, cost }, number) in constraints.iter().zip(1..) {
        let cost = cost.filter(|&cost| cost < top);
        total_cost += cost.unwrap_or(0.0);
        add_row(&mut model, &format!("row {number}"), (terms, *range), cost, first)
            .map_err(|error| line.error(error))?;
    }
    model.objective.ceiling = (total_cost >= top).then_some(top);
    let labels = Labels::from_names((first..first + variables).map(|number| format!("x{number}")))?;
    let notices = rows(text).take_while(|row| row.number < start.number).map(title_notice).collect();
    Ok(ModelFile { notices, ..ModelFile::new(Content::Constrained(model), labels, Format::Opb) })
}
