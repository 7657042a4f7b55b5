//! The random start of a pairwise model.

use rand::Rng;

use super::Energies;
use crate::error::{Error, Result};
use crate::graph::check_room;
use crate::model::{LocalModel, Tabled, Value};
use crate::random::below;

impl Energies {
    /// Gives each variable in turn a random value among those that its earlier neighbours allow. Where that comes to a
    /// dead end, the model is searched as a factor graph is.
    pub(crate) fn random_start(&self, rng: &mut impl Rng) -> Result<Vec<Value>> {
        let (arrays, has_constraints) = (&*self.arrays, self.has_constraints());
        let (n, values) = (arrays.graph.vertex_count(), 0..self.domain(0));
        let (mut state, mut allowed) = (Vec::<Value>::with_capacity(n), Vec::from_iter(values.clone()));
        for vertex in 0..n {
            if has_constraints {
                allowed.clear();
                allowed.extend(values.clone().filter(|&value| self.of_vertex(vertex, value).is_finite()));
                if allowed.is_empty() {
                    return Err(Error::Infeasible(format!(
                        "no state is possible: unary[{vertex}] forbids every value"
                    )));
                }
                for &end in arrays.ends(vertex).iter().filter(|end| (end.other as usize) < vertex) {
                    allowed.retain(|&value| arrays.entry(end, value, state[end.other as usize]).is_finite());
                }
            }
            if allowed.is_empty() {
                // The search lists the pairs of values that each edge allows.
                check_room(self.extent().entries.saturating_mul(2 * size_of::<Value>()))?;
                return self.as_factor_graph()?.search(rng);
            }
            state.push(allowed[below(rng.next_u64(), allowed.len())]);
        }
        Ok(state)
    }
}
