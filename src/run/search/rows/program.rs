//! A constrained model in the form that is searched: minimised, with variables that count from 0, and without what is fixed.

use std::collections::BTreeMap;

use crate::model::{Constrained, Penalty, Value, excess_over, merged, reach_of_sum};

/// A row, without its name.
#[derive(Clone, Debug)]
pub struct Line {
    pub terms: Vec<(u32, f64)>,
    pub low: f64,
    pub high: f64,
    pub tolerance: f64,
    pub cost: Option<(f64, Penalty)>,
}

#[derive(Clone, Debug)]
pub struct Program {
    /// The value in the model that 0 stands for, and the greatest value here, of each variable.
    pub lows: Vec<Value>,
    pub tops: Vec<Value>,
    pub offset: f64,
    pub linear: Vec<f64>,
    /// The weight of each variable's square, which is 0 for a binary one.
    pub squares: Vec<f64>,
    /// Each pair of variables once, with the lower first.
    pub pairs: Vec<((u32, u32), f64)>,
    pub lines: Vec<Line>,
}

impl Program {
    /// `fixed` has the variables that evidence holds at a value.
    pub fn new(model: &Constrained, fixed: &[(usize, Value)]) -> Self {
        let (n, sign, bounds) = (model.variables(), model.sign(), model.bounds_given(fixed));
        let mut program = Self {
            lows: (0..n).map(|at| (bounds[at].0 - model.bounds[at].0) as Value).collect(),
            tops: bounds.iter().map(|(low, high)| (high - low) as Value).collect(),
            offset: sign * model.objective.offset,
            linear: vec![0.0; n],
            squares: vec![0.0; n],
            pairs: Vec::new(),
            lines: Vec::new(),
        };
        let low = |variable: u32| bounds[variable as usize].0;
        for &(variable, weight) in &model.objective.linear {
            program.offset += sign * weight * low(variable);
            program.linear[variable as usize] += sign * weight;
        }
        for &(u, v, weight) in &model.objective.quadratic {
            let (weight, [first, second]) = (sign * weight, [u, v].map(|variable| variable as usize));
            program.offset += weight * low(u) * low(v);
            program.linear[first] += weight * low(v);
            program.linear[second] += weight * low(u);
            match (program.tops[first], program.tops[second]) {
                (0, _) | (_, 0) => {}
                (1, _) if u == v => program.linear[first] += weight,
                _ if u == v => program.squares[first] += weight,
                _ => program.pairs.push(((u.min(v), u.max(v)), weight)),
            }
        }
        program.pairs = merged(std::mem::take(&mut program.pairs));
        for row in &model.rows {
            let shift: f64 = row.terms.iter().map(|&(variable, by)| by * low(variable)).sum();
            let terms = row.terms.iter().copied().filter(|term| program.tops[term.0 as usize] > 0).collect();
            let (low, high, tolerance) = (row.low - shift, row.high - shift, row.tolerance());
            program.add(Line { terms, low, high, tolerance, cost: row.cost });
        }
        program.join_lines();
        (0..program.lines.len()).for_each(|line| program.tighten(line));
        program
    }

    /// Adds a `line`, unless it always holds or is no more than a cost of one binary variable.
    fn add(&mut self, mut line: Line) {
        let (least, most) = self.reach(&line.terms);
        let cost = |(weight, penalty): (f64, Penalty), sum| weight * penalty.of(line.excess(sum));
        match (&line.terms[..], line.cost) {
            _ if line.excess(least) == 0.0 && line.excess(most) == 0.0 => {}
            ([], Some(price)) => self.offset += cost(price, 0.0),
            (&[(variable, by)], Some(price)) if self.tops[variable as usize] == 1 => {
                self.offset += cost(price, 0.0);
                self.linear[variable as usize] += cost(price, by) - cost(price, 0.0);
            }
            (terms, _) => {
                // A row and its negation then have the same terms.
                if terms.first().is_some_and(|&(_, by)| by < 0.0) {
                    line.terms.iter_mut().for_each(|term| term.1 = -term.1);
                    (line.low, line.high) = (-line.high, -line.low);
                }
                self.lines.push(line);
            }
        }
    }

    /// Makes one line of hard ones that have the same terms, as the two halves of an equation do.
    fn join_lines(&mut self) {
        let (mut kept, mut places) = (Vec::<Line>::new(), BTreeMap::new());
        for line in std::mem::take(&mut self.lines) {
            let key = || Vec::from_iter(line.terms.iter().map(|&(variable, by)| (variable, by.to_bits())));
            let place =
                if line.cost.is_none() { *places.entry(key()).or_insert(kept.len()) } else { kept.len() };
            match kept.get_mut(place).filter(|twin| twin.low.max(line.low) <= twin.high.min(line.high)) {
                Some(twin) => (twin.low, twin.high) = (twin.low.max(line.low), twin.high.min(line.high)),
                None => kept.push(line),
            }
        }
        self.lines = kept;
    }

    /// Cuts the "big M" of an inequality down to the most by which the line can be broken. Every state then breaks it by as
    /// much as before, but its coefficients show the true scale of that.
    fn tighten(&mut self, line: usize) {
        let (least, most) = self.reach(&self.lines[line].terms);
        let Line { terms, low, high, .. } = &mut self.lines[line];
        let (end, worst, sign) = match (least < *low, most > *high) {
            (false, true) => {
                *low = f64::NEG_INFINITY;
                (high, most, 1.0)
            }
            (true, false) => {
                *high = f64::INFINITY;
                (low, least, -1.0)
            }
            _ => return,
        };
        let excess = (worst - *end).abs();
        for (_, by) in
            terms.iter_mut().filter(|term| self.tops[term.0 as usize] == 1 && term.1.abs() > excess)
        {
            let cut = excess.copysign(*by);
            *end -= if sign * *by > 0.0 { *by - cut } else { 0.0 };
            *by = cut;
        }
    }

    /// The least and the greatest sum of `terms`.
    pub fn reach(&self, terms: &[(u32, f64)]) -> (f64, f64) {
        reach_of_sum(terms, |variable| (0.0, self.tops[variable].into()))
    }
}

impl Line {
    pub fn excess(&self, sum: f64) -> f64 {
        excess_over((self.low, self.high), sum, self.tolerance)
    }
}
