//! The Ising model of a restricted Boltzmann machine. Training builds one at every step, and the time goes into memory, so
//! this writes each weight once and in order.

use crate::error::Result;
use crate::graph::{Graph, with_room};
use crate::model::{FixedPoint, Ising};

/// So many columns are a cache line, and are transposed together.
const COLUMNS: usize = 8;

/// The model on the `graph` of two layers, and what must be added to its energy. The terms are in variables of 0 and 1, and
/// `biases` has a row for each of the `visible` units.
pub fn ising(
    (graph, visible): (&Graph, usize),
    (offset, linear, biases): (f64, &[f64], &[f64]),
    beta: f64,
) -> Result<(Ising, f64)> {
    let (hidden, mut weights) = (linear.len() - visible, with_room(2 * biases.len())?);
    // Each unit's weights are summed in ascending order, and so are the magnitudes of each hidden unit's.
    let (mut sums, mut magnitudes) = (vec![0.0; linear.len()], vec![0.0; hidden]);
    let (of_visible, of_hidden) = sums.split_at_mut(visible);
    for row in biases.chunks(hidden) {
        // A variable of 0 and 1 is (s + 1) / 2.
        weights.extend(row.iter().map(|bias| -0.25 * bias));
        for ((sum, magnitude), weight) in
            of_hidden.iter_mut().zip(&mut magnitudes).zip(&weights[weights.len() - hidden..])
        {
            *sum += weight;
            *magnitude += weight.abs();
        }
    }
    let mut strip = vec![[0.0; COLUMNS]; visible];
    for first in (0..hidden).step_by(COLUMNS) {
        for (part, row) in strip.iter_mut().zip(weights.chunks(hidden)) {
            match row[first..].first_chunk() {
                Some(whole) => *part = *whole,
                None => part[..hidden - first].copy_from_slice(&row[first..]),
            }
        }
        for column in 0..COLUMNS.min(hidden - first) {
            weights.extend(strip.iter().map(|part| part[column]));
            of_visible
                .iter_mut()
                .zip(&weights[weights.len() - visible..])
                .for_each(|(sum, weight)| *sum += weight);
        }
    }
    let offset = offset + 0.5 * linear.iter().sum::<f64>() - of_hidden.iter().sum::<f64>();
    let fields = Vec::from_iter(sums.iter().zip(linear).map(|(sum, bias)| sum - 0.5 * bias));
    let mut ising = Ising::new(graph.clone(), beta)?.with_fields(&fields)?;
    ising.graph = graph.clone().with_weights(Some(weights));
    ising.grid = FixedPoint::for_sum(magnitudes.iter().chain(&fields).map(|term| term.abs()).sum());
    Ok((ising, offset))
}
