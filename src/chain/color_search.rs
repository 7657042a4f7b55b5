//! Looks for a proper colouring where colours are scarce: Brélaz's DSATUR, then the tabu search of Hertz
//! and de Werra. Its effort is counted in operations, so the result does not depend on the machine.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::graph::Graph;
use crate::model::Value;
use crate::random::below;

/// The most moves that the tabu search weighs, and the most for each pair of a vertex and a colour.
const EFFORT: usize = 200_000_000;
const EFFORT_PER_PAIR: usize = 100_000;
/// The tabu search keeps two counters for each such pair, and is skipped beyond this many.
const MOST_PAIRS: usize = 1 << 25;

/// A proper colouring with `colors` colours, if one is found.
pub fn search(graph: &Graph, colors: Value) -> Option<Vec<Value>> {
    let (greedy, colors) = (by_saturation(graph), usize::from(colors));
    let state = greedy.iter().map(|&color| (color % colors) as Value).collect();
    if greedy.iter().all(|&color| color < colors) {
        Some(state)
    } else if colors > 2 && greedy.len() * colors <= MOST_PAIRS {
        tabu_search(graph, colors, state)
    } else {
        // With two colours DSATUR never misses.
        None
    }
}

/// Colours next the vertex that sees the most colours, with the lowest colour that it does not see.
pub fn by_saturation(graph: &Graph) -> Vec<usize> {
    let n = graph.vertex_count();
    let mut colors = vec![None; n];
    let mut seen: Vec<Vec<u32>> = vec![Vec::new(); n];
    let rank = |vertex: usize, seen: usize| (seen, graph.row(vertex).len(), Reverse(vertex));
    let mut queue: BinaryHeap<_> = (0..n).map(|vertex| rank(vertex, 0)).collect();
    while let Some((_, _, Reverse(vertex))) = queue.pop() {
        if colors[vertex].is_some() {
            continue;
        }
        let color =
            std::mem::take(&mut seen[vertex]).into_iter().zip(0..).take_while(|(a, b)| a == b).count();
        colors[vertex] = Some(color);
        for (other, _) in graph.neighbors(vertex).filter(|&(other, _)| colors[other].is_none()) {
            if let Err(at) = seen[other].binary_search(&(color as u32)) {
                seen[other].insert(at, color as u32);
                queue.push(rank(other, seen[other].len()));
            }
        }
    }
    colors.into_iter().flatten().collect()
}

/// Moves a clashing vertex to the colour that helps most, and bars the way back for a while.
fn tabu_search(graph: &Graph, colors: usize, mut state: Vec<Value>) -> Option<Vec<Value>> {
    let n = state.len();
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    let pair = |vertex: usize, color: Value| vertex * colors + usize::from(color);
    let (mut neighbors_with, mut barred_until) = (vec![0i32; n * colors], vec![0u32; n * colors]);
    for (u, v, _) in graph.edges() {
        neighbors_with[pair(u, state[v])] += 1;
        neighbors_with[pair(v, state[u])] += 1;
    }
    let mut clashing: BTreeSet<usize> = (0..n).filter(|&v| neighbors_with[pair(v, state[v])] > 0).collect();
    let (mut effort, mut turn) = (EFFORT.min(EFFORT_PER_PAIR * n * colors), 0);
    while !clashing.is_empty() {
        effort = effort.checked_sub(clashing.len() * colors)?;
        turn += 1;
        let (mut best, mut least, mut ties) = (None, i32::MAX, 0);
        for &vertex in &clashing {
            for color in (0..colors as Value).filter(|&color| color != state[vertex]) {
                let change =
                    neighbors_with[pair(vertex, color)] - neighbors_with[pair(vertex, state[vertex])];
                if change <= least && barred_until[pair(vertex, color)] <= turn {
                    ties = if change < least { 1 } else { ties + 1 };
                    least = change;
                    if below(rng.next_u64(), ties) == 0 {
                        best = Some((vertex, color));
                    }
                }
            }
        }
        let Some((vertex, color)) = best else { continue };
        let old = std::mem::replace(&mut state[vertex], color);
        barred_until[pair(vertex, old)] =
            turn + (1 + below(rng.next_u64(), 10) + clashing.len() * 3 / 5) as u32;
        effort = effort.checked_sub(graph.row(vertex).len())?;
        for (other, _) in graph.neighbors(vertex) {
            neighbors_with[pair(other, old)] -= 1;
            neighbors_with[pair(other, color)] += 1;
        }
        let affected = graph.neighbors(vertex).map(|(other, _)| other).chain([vertex]);
        for other in affected.filter(|&other| state[other] == old || state[other] == color) {
            if neighbors_with[pair(other, state[other])] > 0 {
                clashing.insert(other);
            } else {
                clashing.remove(&other);
            }
        }
    }
    Some(state)
}
