//! The landscape of a pairwise model, with the expansion move of Boykov, Veksler and Zabih (2001): any set of variables may
//! change to one value at once, and a minimum cut finds the best set.

use super::any::Any;
use super::cut::{Flow, Network};
use super::{Depth, Height, Landscape};
use crate::chain::SweepKey;
use crate::model::{Energies, LocalModel, Value};
use crate::watch::Watch;

/// A gain is taken for rounding error if it is below this share of the summed sizes of its terms.
const ROUNDING: f64 = 1e-9;

pub struct Expanding {
    singles: Any<Energies>,
    network: Network,
    /// For each edge, its arc from the first end and its arc from the second.
    arcs: Vec<[u32; 2]>,
}

impl Expanding {
    /// The landscape of a model that has been [`softened`](super::softened).
    pub fn new(model: Energies) -> Self {
        let (starts, arcs) = model.places();
        let arcs = Vec::from_iter(arcs);
        let network = Network::new(
            starts,
            model.edges().iter().map(|edge| [edge.first, edge.second]).zip(arcs.iter().copied()),
        );
        Self { singles: Any(model), network, arcs }
    }

    /// Expands one value after another, until none has helped since its last turn. Tells whether any did.
    fn expand_all(&self, state: &mut [Value], watch: &Watch) -> bool {
        let (values, mut flow) = (self.singles.0.domain(0), Flow::new(&self.network));
        let (mut turns_left, mut has_changed) = (values, false);
        for value in (0..values).cycle() {
            if turns_left == 0 || !watch.goes_on() {
                break;
            }
            turns_left -= 1;
            if self.expand(state, value, &mut flow, watch) {
                (turns_left, has_changed) = (values - 1, true);
            }
        }
        has_changed
    }

    /// Changes the best set of variables to `value`, if that lowers the energy.
    fn expand(&self, state: &mut [Value], value: Value, flow: &mut Flow, watch: &Watch) -> bool {
        let model = &self.singles.0;
        let gain_of =
            |vertex: usize, own: Value| model.of_vertex(vertex, own) - model.of_vertex(vertex, value);
        flow.excess
            .iter_mut()
            .zip(&*state)
            .enumerate()
            .for_each(|(vertex, (gain, &own))| *gain = gain_of(vertex, own));
        for (&edge, &[forth, back]) in model.edges().iter().zip(&self.arcs) {
            let (u, v) = (edge.first as usize, edge.second as usize);
            let (neither, both) =
                (model.of_edge(edge, state[u], state[v]), model.of_edge(edge, value, value));
            let (first, second) =
                (model.of_edge(edge, value, state[v]), model.of_edge(edge, state[u], value));
            // A cut cannot reward ends that part. Where the table would, the reward is left out, so that the cut's cost
            // is never below the true one, and equals it if nothing changes.
            let parting = (first + second - neither - both) / 2.0;
            (flow.room[forth as usize], flow.room[back as usize]) = (parting.max(0.0), parting.max(0.0));
            flow.excess[u] += (neither - both + second - first) / 2.0;
            flow.excess[v] += (neither - both + first - second) / 2.0;
        }
        if !flow.saturate(&self.network, watch) {
            return false;
        }

        let next = |vertex: usize| if flow.is_cut_off(vertex) { value } else { state[vertex] };
        let of_vertices = (0..state.len())
            .filter(|&vertex| flow.is_cut_off(vertex))
            .map(|vertex| gain_of(vertex, state[vertex]));
        let of_edges = model.edges().iter().filter_map(|&edge| {
            let (u, v) = (edge.first as usize, edge.second as usize);
            (flow.is_cut_off(u) || flow.is_cut_off(v))
                .then(|| model.of_edge(edge, state[u], state[v]) - model.of_edge(edge, next(u), next(v)))
        });
        let (gain, size) = of_vertices
            .chain(of_edges)
            .fold((0.0, 0.0), |(gain, size), part| (gain + part, size + part.abs()));
        let helps = gain > ROUNDING * size;
        (0..state.len())
            .filter(|&vertex| helps && flow.is_cut_off(vertex))
            .for_each(|vertex| state[vertex] = value);
        helps
    }
}

impl Landscape for Expanding {
    fn descend(&self, state: &mut [Value], depth: Depth, watch: &Watch) -> Height {
        // Where expansions have ended, they need no other turn unless a single change has followed.
        let mut expanded = Vec::new();
        self.singles.descend_with(state, watch, |state| {
            let has_changed = depth == Depth::Domains && expanded != state && self.expand_all(state, watch);
            state.clone_into(&mut expanded);
            has_changed
        })
    }

    fn recombine(&self, state: &mut [Value], other: &[Value], key: SweepKey) -> bool {
        self.singles.recombine(state, other, key)
    }
}
