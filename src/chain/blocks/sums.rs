//! The tables that an elimination leaves, and the three kinds of arithmetic that it is done in.

use super::{Input, Step, Tree};
use crate::model::{Reduced, Value};

/// A product may lie this far below 1, as a logarithm, and still have all its digits.
pub const MOST_DEPTH: f64 = 650.0;
/// A term this far below another, as a logarithm, does not change their sum.
const NEGLIGIBLE: f64 = 40.0;

/// What the entries of tables stand for.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Way {
    /// Plain weights, which serve as long as no product can underflow.
    #[default]
    Linear,
    /// The logarithms of the weights.
    Logs,
    /// The logarithms at beta 1, where the greatest term stands for a sum.
    Best,
}

pub trait Arithmetic {
    const WAY: Way;
    const ONE: f64;

    fn times(a: f64, b: f64) -> f64;

    fn plus(a: f64, b: f64) -> f64;

    /// The entries of the model's own tables.
    fn entries(model: &Reduced) -> &[f64];
}

pub struct Linear;
pub struct Logs;
pub struct Best;

/// Evaluates `$body` with `$arithmetic` as the type for a [`Way`].
macro_rules! with_arithmetic {
    ($way:expr, $arithmetic:ident => $body:expr) => {
        $crate::chain::blocks::with_arithmetic!(@each $way, $arithmetic => $body; Linear, Logs, Best)
    };
    (@each $way:expr, $arithmetic:ident => $body:expr; $($name:ident),*) => {
        match $way {$(
            $crate::chain::blocks::Way::$name => {
                type $arithmetic = $crate::chain::blocks::$name;
                $body
            }
        )*}
    };
}
pub(crate) use with_arithmetic;

impl Arithmetic for Linear {
    const WAY: Way = Way::Linear;
    const ONE: f64 = 1.0;

    #[inline(always)]
    fn times(a: f64, b: f64) -> f64 {
        a * b
    }

    #[inline(always)]
    fn plus(a: f64, b: f64) -> f64 {
        a + b
    }

    fn entries(model: &Reduced) -> &[f64] {
        &model.weights
    }
}

impl Arithmetic for Logs {
    const WAY: Way = Way::Logs;
    const ONE: f64 = 0.0;

    #[inline(always)]
    fn times(a: f64, b: f64) -> f64 {
        a + b
    }

    #[inline]
    fn plus(a: f64, b: f64) -> f64 {
        let gap = (a - b).abs();
        if gap < NEGLIGIBLE { a.max(b) + libm::log1p(libm::exp(-gap)) } else { a.max(b) }
    }

    fn entries(model: &Reduced) -> &[f64] {
        model.log_weights()
    }
}

impl Arithmetic for Best {
    const WAY: Way = Way::Best;
    const ONE: f64 = 0.0;

    #[inline(always)]
    fn times(a: f64, b: f64) -> f64 {
        a + b
    }

    #[inline(always)]
    fn plus(a: f64, b: f64) -> f64 {
        if a > b { a } else { b }
    }

    fn entries(model: &Reduced) -> &[f64] {
        &model.logs
    }
}

/// The tables of a tree's steps.
#[derive(Debug, Default)]
pub struct Sums {
    pub way: Way,
    /// It may be longer than the tree needs.
    pub entries: Vec<f64>,
    /// For weights: the power of two that each step's table was divided by, so that its greatest entry is from a half
    /// to 1, and how far below 1 its least entry other than zero then lies at most, as a logarithm.
    pub scales: Vec<(i32, f64)>,
}

impl Sums {
    /// Starts afresh, in the same room.
    pub fn reset(&mut self, way: Way) {
        self.way = way;
        self.scales.clear();
    }

    /// How far below 1 a product of the weights that `step` reads can lie.
    #[inline]
    pub fn depth(&self, tree: &Tree, step: &Step) -> f64 {
        step.depth
            + tree.steps_read(step).iter().map(|&(_, other)| self.scales[other as usize].1).sum::<f64>()
    }

    /// Notes the scale of the next step from its extreme entries other than zero. Gives what to multiply them by.
    #[inline]
    pub fn scale(&mut self, least: f64, most: f64) -> f64 {
        let exponent = |number: f64| (number.to_bits() >> 52) as i32 - 1022;
        let (low, high) = if most > 0.0 { (exponent(least), exponent(most)) } else { (0, 0) };
        self.scales.push((high, f64::from(high - low + 1) * std::f64::consts::LN_2));
        Self::factor(high)
    }

    /// One over two to the power `exponent`.
    #[inline]
    pub fn factor(exponent: i32) -> f64 {
        f64::from_bits(((1023 - exponent) as u64) << 52)
    }

    /// Whether any state of the tree's variables has a weight.
    pub fn is_possible(&self, tree: &Tree) -> bool {
        self.roots(tree).all(|root| root > if self.way == Way::Linear { 0.0 } else { f64::NEG_INFINITY })
    }

    /// The logarithm of the sum over all those states, at beta.
    pub fn log_total(&self, model: &Reduced, tree: &Tree) -> f64 {
        let roots = self.roots(tree).map(|root| if self.way == Way::Linear { libm::log(root) } else { root });
        let exponent: f64 = self.scales.iter().map(|&(exponent, _)| f64::from(exponent)).sum();
        let tops: f64 = tree.tables.iter().map(|&table| model.table(table).top).sum();
        roots.sum::<f64>() + exponent * std::f64::consts::LN_2 + model.beta * tops
    }

    fn roots(&self, tree: &Tree) -> impl Iterator<Item = f64> {
        tree.roots.iter().map(|&root| self.entries[tree.steps[root as usize].entries.start])
    }
}

impl Input {
    /// The entries that it lies among, of those of the model and of the steps.
    #[inline(always)]
    pub fn among<'a>(&self, of_model: &'a [f64], of_steps: &'a [f64]) -> &'a [f64] {
        if self.is_step { of_steps } else { of_model }
    }

    /// Where the entry for `state` lies, if only `terms` counted.
    #[inline(always)]
    pub fn index(&self, terms: &[(u32, u32)], state: &[Value]) -> usize {
        let term = |&(variable, stride): &(u32, u32)| usize::from(state[variable as usize]) * stride as usize;
        self.start as usize + terms.iter().map(term).sum::<usize>()
    }
}
