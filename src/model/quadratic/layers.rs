//! The Ising model of a restricted Boltzmann machine. Training builds one at every step, and the time goes into memory, so
//! this reads the weights once and copies none.

use std::sync::Arc;

use fearless_simd::{Level, dispatch};

use crate::error::Result;
use crate::graph::{Graph, Layered};
use crate::model::{FixedPoint, Ising};

/// A variable of 0 and 1 is (s + 1) / 2, so an edge's weight is this times its term's bias.
const SCALE: f64 = -0.25;
/// A row is summed in this many interleaved parts, which vectors of any width add alike.
const PARTS: usize = 8;

/// The model on the `graph` of two layers, and what must be added to its energy. The terms are in variables of 0 and 1, and
/// `biases` has a row for each of the `visible` units.
pub fn ising(
    (graph, visible): (&Graph, usize),
    (offset, linear, biases): (f64, &[f64], &Arc<Vec<f64>>),
    beta: f64,
) -> Result<(Ising, f64)> {
    let hidden = linear.len() - visible;
    let (mut sums, mut magnitudes) = (vec![0.0; linear.len()], vec![0.0; hidden]);
    let (of_visible, of_hidden) = sums.split_at_mut(visible);
    dispatch!(Level::new(), _ => for (row, of_row) in biases.chunks(hidden).zip(of_visible) {
        for ((sum, magnitude), bias) in of_hidden.iter_mut().zip(&mut magnitudes).zip(row) {
            *sum += bias;
            *magnitude += bias.abs();
        }
        let ((whole, rest), mut parts) = (row.as_chunks::<PARTS>(), [0.0; PARTS]);
        for biases in whole {
            parts.iter_mut().zip(biases).for_each(|(part, bias)| *part += bias);
        }
        *of_row = parts.iter().chain(rest).sum();
    });
    let offset = offset + 0.5 * linear.iter().sum::<f64>() - SCALE * of_hidden.iter().sum::<f64>();
    let fields = Vec::from_iter(sums.iter().zip(linear).map(|(sum, bias)| SCALE * sum - 0.5 * bias));
    let mut ising = Ising::new(graph.clone(), beta)?.with_fields(&fields)?;
    ising.graph =
        graph.with_layers(Layered { sizes: [visible, hidden], numbers: biases.clone(), scale: SCALE })?;
    let terms = magnitudes.iter().map(|sum| SCALE * sum).chain(fields);
    ising.grid = FixedPoint::for_sum(terms.map(f64::abs).sum());
    Ok((ising, offset))
}
