//! What an exchange needs to know of a model: how the weight of a state changes when two vertices trade their values.

use super::{LocalModel, Value};
use crate::graph::Graph;

/// A model, seen from two vertices at once.
///
/// The ratio is not that of two single changes in turn. The state between those may break a constraint which neither end
/// breaks, and at infinite beta their ratios may be infinite with opposite signs.
pub trait Exchanging: LocalModel {
    /// The logarithm of the weight of `state` with the values of `u` and `v` exchanged, over its weight as it is. The two
    /// values must differ. The method may write to `state`, but leaves it as it was.
    fn log_ratio_of_exchange(&self, u: usize, v: usize, state: &mut [Value]) -> f64;
}

/// The sum of each edge's weight times the `term` of its far end, over the edges of `vertex` but that to its `partner`.
#[inline(always)]
pub fn sum_around(graph: &Graph, vertex: usize, partner: usize, term: impl Fn(usize) -> i32) -> f64 {
    let Some(weights) = graph.weights() else { return count_around(graph, vertex, partner, term).into() };
    let edges = graph.row(vertex).iter().zip(&weights[graph.span(vertex)]);
    edges.fold(0.0, |sum, (&other, weight)| {
        sum + weight * f64::from(i32::from(other as usize != partner) * term(other as usize))
    })
}

/// The sum of `term` over the neighbours of `vertex` but its `partner`, whatever the weights of the edges.
#[inline(always)]
pub fn count_around(graph: &Graph, vertex: usize, partner: usize, term: impl Fn(usize) -> i32) -> i32 {
    graph.row(vertex).iter().map(|&other| i32::from(other as usize != partner) * term(other as usize)).sum()
}

/// What `score` gives for `state`, and then for `state` with the values of `u` and `v` exchanged.
#[inline(always)]
pub fn before_and_after(
    (u, v): (usize, usize),
    state: &mut [Value],
    score: impl Fn(&[Value]) -> f64,
) -> (f64, f64) {
    let before = score(state);
    state.swap(u, v);
    let after = score(state);
    state.swap(u, v);
    (before, after)
}
