//! Recognises a factor graph that is an Ising model, so that it gets the vector kernels.

use super::{Blocks, FactorGraph};
use crate::model::{Ising, Quadratic};

/// The Ising model and the offset of its energy, if no block has more than two values, no factor has more than
/// two such blocks, and no zero is left. A block of one value becomes a spin that nothing reads.
pub fn as_ising(graph: &FactorGraph, blocks: &Blocks, beta: f64) -> Option<(Ising, f64)> {
    if !graph.proposals.is_empty()
        || blocks.has_zeros_left
        || blocks.blocks.iter().any(|block| block.len() > 2)
    {
        return None;
    }
    let mut terms = Quadratic::spin(graph.variables()).ok()?;
    for factor in &graph.factors {
        let (fixed, free) = blocks.offsets(&factor.scope);
        let energy = |offset: usize| -graph.table(factor)[fixed + offset];
        match &free[..] {
            [] => terms.add_offset(energy(0)),
            [(u, offsets)] => {
                let [down, up] = [energy(offsets[0]), energy(offsets[1])];
                terms.add_offset((up + down) / 2.0).ok()?.add_linear(*u, (up - down) / 2.0)
            }
            [(u, first), (v, second)] => {
                let [[a, b], [c, d]] = [0, 1].map(|x| [0, 1].map(|y| energy(first[x] + second[y]) / 4.0));
                terms.add_offset((a + b) + (c + d)).ok()?.add_quadratic(*u, *v, (a + d) - (b + c)).ok()?;
                terms.add_linear(*u, (c + d) - (a + b)).ok()?.add_linear(*v, (b + d) - (a + c))
            }
            _ => return None,
        }
        .ok()?;
    }
    let (ising, offset) = terms.to_ising(beta).ok()?;
    if !graph.has_spins {
        return Some((ising, offset));
    }
    // The magnetisation must count a fixed spin at its own value.
    let fixed = blocks.blocks.iter().filter(|block| block.len() == 1);
    let values = fixed.flat_map(|block| block.members.iter().copied().zip(block.rows.iter().copied()));
    Some((ising.counting(values.collect()), offset))
}
