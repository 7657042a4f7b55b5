//! The default range of beta, from what changes cost in a few local minima.
//!
//! A penalty shows in the weights, but seldom in the cheapest change that a good state allows. The pilot's starts need no
//! seed, so the range depends on the model alone.

use rand::Rng;

use super::excerpt::excerpt;
use crate::chain::{ChainKey, Depth, landscape, softened};
use crate::error::Result;
use crate::model::{Distribution, LocalModel, Model, Value, with_local};
use crate::random::below;
use crate::watch::Watch;

/// The range for a model whose energy is constant.
const FLAT_RANGE: (f64, f64) = (0.1, 1.0);
/// A model of `n` variables gets `VARIABLES / n` pairs of descents, but at least one and at most `MOST_PAIRS`.
const VARIABLES: usize = 128;
const MOST_PAIRS: usize = 4;
/// Beyond this many edges, descents get a thread each.
const EDGES_FOR_THREADS: usize = 1 << 16;
/// A cost below this share of the sum of its vertex's terms is taken for rounding error.
const ROUNDING: f64 = 1e-11;
/// In a pairwise model no greater cost than this is rounding. Its huge energies often stand in for infinite ones, and would
/// otherwise hide all the rest.
const MOST_ROUNDING: f64 = 1e-6;
/// The hot beta times the typical barrier is this, so the barrier is crossed with probability `exp(-HOT)`.
const HOT: f64 = 1.8;
/// At the cold end, one of the cheap changes is taken once in this many sweeps.
const COLD: f64 = 100.0;
/// The cheapest `1 / IGNORED_PART` of the costs do not set the cold end, unless they form a scale of their own.
const IGNORED_PART: usize = 20;
/// The cheapest costs form a scale of their own if evenly spread costs would crowd as near to zero with a probability below
/// `exp(-SURPRISE)`.
const SURPRISE: f64 = 7.0;

/// The hot and the cold beta for an inner `model`. If `watch` stops the descents, the range comes from where they stood.
pub fn beta_range(model: &Model, threads: usize, watch: &Watch) -> Result<(f64, f64)> {
    let (whole, model) = (model.variables(), &excerpt(model)?.unwrap_or_else(|| model.clone()));
    let (n, landscape, model) = (model.variables(), landscape(model, false)?, softened(model));
    let count = 2 * (VARIABLES / n).clamp(1, MOST_PAIRS);
    let least = Vec::from_iter(
        (0..n).map(|vertex| ROUNDING * with_local!(model, local => local.spreads(vertex).sum::<f64>())),
    );
    let cap = if model.is_pairwise() { MOST_ROUNDING } else { f64::INFINITY };
    let descents = watch.spread(
        if model.graph().edge_count() > EDGES_FOR_THREADS { threads } else { 1 },
        0..count,
        |number, watch| {
            let rng = &mut ChainKey::new(0, number).start_rng();
            let value = |vertex| below(rng.next_u64(), model.domain(vertex)) as Value;
            let mut state = Vec::from_iter((0..n).map(value));
            landscape.descend(&mut state, Depth::Singles, watch);
            (with_local!(model, local => costs(local, &state, (&least, cap), None)), state)
        },
    );
    let all =
        Vec::from_iter(descents.iter().flat_map(|(costs, _)| costs).copied().filter(|&cost| cost > 0.0));
    // A variable on which two descents agree may be pinned, however high its barrier. The others must be melted.
    let (is_binary, mut barriers) = (model.is_binary(), Vec::new());
    for [first, second] in descents.as_chunks().0 {
        let toward = |(cheapest, state): &(Vec<f64>, Vec<Value>), other: &[Value]| match is_binary {
            true => cheapest.clone(),
            false => with_local!(model, local => costs(local, state, (&least, cap), Some(other))),
        };
        let (there, back) = (toward(first, &second.1), toward(second, &first.1));
        let differing = (0..n).filter(|&vertex| first.1[vertex] != second.1[vertex]);
        barriers.extend(differing.map(|vertex| there[vertex].min(back[vertex])));
    }
    let Some(barrier) = typical(&barriers).or_else(|| typical(&all)) else { return Ok(FLAT_RANGE) };
    let cold = cold(all, count, whole / n).min(f64::MAX);
    Ok(((HOT / barrier).min(cold), cold))
}

/// For each vertex, the cheapest of its changes that costs more than `least` or `cap` and breaks no constraint, or else 0. Given
/// a `goal`, only the change to that counts.
fn costs(
    model: &impl LocalModel,
    state: &[Value],
    (least, cap): (&[f64], f64),
    goal: Option<&[Value]>,
) -> Vec<f64> {
    let mut scores = Vec::new();
    let cost = |(vertex, &least): (usize, &f64)| {
        scores.resize(model.domain(vertex).into(), 0.0);
        model.scores(vertex, state, &mut scores);
        let values = goal.map_or(0..scores.len(), |goal| goal[vertex].into()..usize::from(goal[vertex]) + 1);
        let costs = scores[values].iter().map(|score| (scores[usize::from(state[vertex])] - score).abs());
        costs
            .filter(|&cost| cost > least.min(cap) && ROUNDING * cost <= 1.5 * least + f64::MIN_POSITIVE)
            .reduce(f64::min)
            .unwrap_or(0.0)
    };
    least.iter().enumerate().map(cost).collect()
}

/// The mean of `costs`, each weighted by itself, unless all are 0.
fn typical(costs: &[f64]) -> Option<f64> {
    let costs = costs.iter().copied();
    let most = Some(costs.clone().fold(0.0, f64::max)).filter(|&most| most > 0.0)?;
    let (sum, squares) = costs
        .map(|cost| cost / most)
        .fold((0.0, 0.0), |(sum, squares), cost| (sum + cost, squares + cost * cost));
    Some(most * (squares / sum))
}

/// The cold beta, from the `costs` of this many `descents`, each of which covered `1 / parts` of the model. Among many real
/// costs a few are tiny by chance, and cooling far enough to freeze those would waste most sweeps.
fn cold(mut costs: Vec<f64>, descents: usize, parts: usize) -> f64 {
    let ignored = costs.len() / IGNORED_PART;
    let (cheapest, &mut usual, _) = costs.select_nth_unstable_by(ignored, f64::total_cmp);
    cheapest.sort_unstable_by(f64::total_cmp);
    let stands_apart = |&(rank, &cost): &(usize, &f64)| {
        let crowding =
            libm::log((rank + 1) as f64 / (ignored + 1) as f64) + libm::log(usual) - libm::log(cost);
        (rank / descents + 1) as f64 * (crowding - 1.0) >= SURPRISE
    };
    let far_below = cheapest.iter().take_while(|&&cost| 4.0 * cost < usual);
    let small = far_below.enumerate().find(stands_apart).map_or(usual, |(_, &cost)| cost);
    let cheap = costs.iter().filter(|&&cost| cost < 2.0 * small).count().div_ceil(descents);
    libm::log(COLD * (cheap * parts) as f64) / small
}
