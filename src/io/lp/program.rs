//! What an LP file states, and the way from that to a model of integer variables.

use std::borrow::Cow;

use foldhash::HashMap;

use crate::error::{Error, Result, require_memory};
use crate::io::listing::{counted, legacy_warning, push};
use crate::io::text::{Text, shown};
use crate::io::{Content, Format, Labels, ModelFile};
use crate::model::Constrained;

/// The fixed variables by which PuLP, Gurobi and Pyomo write a constant. Leaving them out needs no notice.
const STAND_INS: [&str; 3] = ["__dummy", "Constant", "ONE_VAR_CONSTANT"];

#[derive(Default)]
pub struct Program<'a> {
    pub is_maximum: bool,
    pub objective: Sum,
    pub rows: Vec<Row<'a>>,
    /// In the order in which the file first names them.
    pub variables: Vec<Variable<'a>>,
    numbers: HashMap<&'a str, usize>,
}

#[derive(Default)]
pub struct Sum {
    pub constant: f64,
    pub linear: Vec<(usize, f64)>,
    pub quadratic: Vec<(usize, usize, f64)>,
}

pub struct Row<'a> {
    pub name: Cow<'a, str>,
    /// Its first token, which tells its line.
    pub start: &'a str,
    pub sum: Sum,
    pub range: (f64, f64),
}

pub struct Variable<'a> {
    /// Its first mention, which tells a line.
    pub name: &'a str,
    pub bounds: (f64, f64),
    pub kind: Kind,
}

/// A variable that is declared twice is of the later of these kinds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Continuous,
    Integer,
    Binary,
}

/// What becomes of a variable of the file.
#[derive(Clone, Copy)]
enum Role {
    /// It is the model's variable with this number.
    Kept(usize),
    /// It is continuous, and its bounds allow only this value.
    Fixed(f64),
    /// It is continuous, and only turns one equation into a range.
    Slack,
}

impl<'a> Program<'a> {
    /// The number of the variable called `name`, which is added if it is new.
    pub fn variable(&mut self, name: &'a str) -> Result<usize> {
        require_memory!(self.numbers.try_reserve(1).is_ok(), " for the names of the variables");
        let number = *self.numbers.entry(name).or_insert(self.variables.len());
        if number == self.variables.len() {
            push(
                &mut self.variables,
                Variable { name, bounds: (0.0, f64::INFINITY), kind: Kind::Continuous },
            )?;
        }
        Ok(number)
    }

    /// Fixes each continuous variable that has a row `x = value`. PuLP does not always give its `__dummy` a bound.
    fn fix_by_rows(&mut self) {
        for Row { sum, range: (value, high), .. } in &self.rows {
            if let ([(number, 1.0)], 0.0) = (&sum.linear[..], sum.constant)
                && let Variable { kind: Kind::Continuous, bounds, .. } = &mut self.variables[*number]
                && value == high
                && (bounds.0..=bounds.1).contains(value)
            {
                *bounds = (*value, *value);
            }
        }
    }

    pub fn into_file(mut self, text: &Text) -> Result<ModelFile> {
        self.fix_by_rows();
        let roles = self.roles(text)?;
        let with_roles = || self.variables.iter().zip(&roles);
        let kept =
            Vec::from_iter(with_roles().filter(|(_, role)| matches!(role, Role::Kept(_))).map(|pair| pair.0));
        if kept.is_empty() {
            return Err(text.error("the file has no binary or integer variable"));
        }
        let mut model =
            Constrained::within(kept.iter().map(|variable| match (variable.kind, variable.bounds) {
                (Kind::Binary, (low, high)) => (low.max(0.0), high.min(1.0)),
                (_, bounds) => bounds,
            }))?;
        self.add_objective(&roles, &mut model)?;
        for row in &self.rows {
            self.add_row(row, &roles, &mut model).map_err(|error| match error {
                Error::Invalid(cause) => text.line_of(row.start).error(cause),
                other => other,
            })?;
        }
        model.settle_bounds().map_err(|(variable, cause)| {
            let name = kept[variable].name;
            text.line_of(name).error(format!("variable {} {cause}", shown(name)))
        })?;

        let labels = Labels::from_names(kept.iter().map(|variable| variable.name))?;
        let fixed = with_roles()
            .filter(|(_, role)| matches!(role, Role::Fixed(_)))
            .map(|(variable, _)| variable.name);
        let fixed = Vec::from_iter(fixed.filter(|name| !STAND_INS.contains(name)));
        let notice = fixed.first().map(|name| {
            text.line_of(name).remark(format!(
                "the results leave out {} that can have only one value, such as {}",
                counted(fixed.len() as u64, "continuous variable"),
                shown(name)
            ))
        });
        let warnings = legacy_warning(text, labels.iter()).into_iter().collect();
        let file = ModelFile::new(Content::Constrained(model), labels, Format::Lp);
        Ok(ModelFile { notices: notice.into_iter().collect(), warnings, ..file })
    }

    /// The role of each variable, or the error for a continuous one that can have none.
    fn roles(&self, text: &Text) -> Result<Vec<Role>> {
        let (is_slack, mut kept) = (self.slacks(), 0..);
        let role = |(&Variable { name, bounds: (low, high), kind }, is_slack)| {
            match kind {
            Kind::Integer | Kind::Binary => Ok(Role::Kept(kept.next().unwrap_or_default())),
            Kind::Continuous if is_slack && low <= high => Ok(Role::Slack),
            Kind::Continuous if low == high && low.is_finite() => Ok(Role::Fixed(low)),
            Kind::Continuous => Err(text.line_of(name).error(format!(
                "variable {} is continuous, but only binary and integer variables can be read: list it under `Binary` or \
                 `General`",
                shown(name)
            ))),
        }
        };
        self.variables.iter().zip(is_slack).map(role).collect()
    }

    /// Whether each variable is one by which Gurobi and CPLEX write a range: its name starts with `Rg`, and it occurs in just
    /// one row and not in the objective.
    fn slacks(&self) -> Vec<bool> {
        let mut uses = vec![0usize; self.variables.len()];
        self.rows.iter().flat_map(|row| &row.sum.linear).for_each(|&(variable, _)| uses[variable] += 1);
        let Sum { linear, quadratic, .. } = &self.objective;
        // Gurobi lists a variable in the objective with the weight 0 to keep its place in the order.
        let weighted = linear.iter().filter(|term| term.1 != 0.0).map(|term| term.0);
        weighted
            .chain(quadratic.iter().flat_map(|&(u, v, _)| [u, v]))
            .for_each(|variable| uses[variable] = 0);
        self.variables
            .iter()
            .zip(uses)
            .map(|(variable, uses)| uses == 1 && variable.name.starts_with("Rg"))
            .collect()
    }

    fn add_objective(&self, roles: &[Role], model: &mut Constrained) -> Result<()> {
        if self.is_maximum {
            model.maximize();
        }
        model.add_offset(self.objective.constant)?;
        let linear = self.objective.linear.iter().map(|&(at, weight)| (roles[at], Role::Fixed(1.0), weight));
        let quadratic = self.objective.quadratic.iter().map(|&(u, v, weight)| (roles[u], roles[v], weight));
        for (first, second, weight) in linear.chain(quadratic) {
            match (first, second) {
                (Role::Kept(u), Role::Kept(v)) => model.add_quadratic(u, v, weight)?,
                (Role::Kept(at), Role::Fixed(value)) | (Role::Fixed(value), Role::Kept(at)) => {
                    model.add_linear(at, weight * value)?
                }
                (Role::Fixed(first), Role::Fixed(second)) => model.add_offset(weight * first * second)?,
                (Role::Slack, _) | (_, Role::Slack) => continue,
            };
        }
        Ok(())
    }

    /// Adds `row`, with all that is not a variable of the model moved into its range.
    fn add_row(&self, row: &Row, roles: &[Role], model: &mut Constrained) -> Result<()> {
        let (mut least, mut most, mut terms) = (row.sum.constant, row.sum.constant, Vec::new());
        for &(variable, coefficient) in row.sum.linear.iter().filter(|term| term.1 != 0.0) {
            if let Role::Kept(at) = roles[variable] {
                push(&mut terms, (at, coefficient))?;
            } else {
                let (low, high) = self.variables[variable].bounds;
                let ends = [coefficient * low, coefficient * high];
                (least, most) = (least + ends[0].min(ends[1]), most + ends[0].max(ends[1]));
            }
        }
        model.add_row(&row.name, terms, row.range.0 - most..=row.range.1 - least).map(drop)
    }
}
