//! The landscape of any model with an energy. Its scores are rounded, so each step is checked against the exact tally.

use super::regions::Regions;
use super::{Depth, Height, Landscape, is_minor, is_taken, must_stop};
use crate::chain::SweepKey;
use crate::model::{LocalModel, Value, tally_state};
use crate::watch::Watch;

/// The most values of its neighbours that a domain tries to take.
const MOST_RIVALS: usize = 4;

/// The landscape of a model that has been [`softened`](super::softened).
pub struct Any<M>(pub M);

impl<M: LocalModel> Any<M> {
    /// Gives each variable in turn its best value, and tells whether any changed. It passes over a variable that is `settled`,
    /// which means that no neighbour has changed since its last turn.
    fn improve(&self, state: &mut [Value], settled: &mut [bool], watch: &Watch) -> bool {
        let (mut scores, mut has_changed) = (Vec::new(), false);
        for vertex in (0..state.len()).take_while(|&vertex| !must_stop(vertex, watch)) {
            if std::mem::replace(&mut settled[vertex], true) {
                continue;
            }
            scores.resize(self.0.domain(vertex).into(), 0.0);
            self.0.scores(vertex, &*state, &mut scores);
            let own = usize::from(state[vertex]);
            let best = (0..scores.len())
                .fold(own, |best, value| if scores[value] > scores[best] { value } else { best });
            if best != own {
                (state[vertex], has_changed) = (best as Value, true);
                self.0.graph().row(vertex).iter().for_each(|&other| settled[other as usize] = false);
            }
        }
        has_changed
    }

    /// Goes downhill by single changes. Where none helps it calls `wider`, which tries a larger change and tells whether it
    /// made one.
    pub fn descend_with(
        &self,
        state: &mut [Value],
        watch: &Watch,
        mut wider: impl FnMut(&mut [Value]) -> bool,
    ) -> Height {
        let (mut height, mut next, mut settled) =
            (self.height(state), state.to_vec(), vec![false; state.len()]);
        let mut step = |state: &mut [Value]| {
            self.improve(state, &mut settled, watch) || {
                settled.fill(false);
                wider(state)
            }
        };
        while let Some(lower) = step(&mut next).then(|| self.height(&next)).filter(|&next| next < height) {
            height = lower;
            state.copy_from_slice(&next);
            if !watch.goes_on() {
                break;
            }
        }
        height
    }

    /// Gives each domain of equal values that of a neighbour, if it helps.
    fn merge_domains(&self, state: &mut [Value], watch: &Watch) -> bool {
        let (graph, mut regions, mut has_changed) = (self.0.graph(), Regions::new(state.len()), false);
        for least in (0..state.len()).take_while(|&least| !must_stop(least, watch)) {
            let Some((members, _)) = regions.from(least, graph, |u, _, v| state[u] == state[v]) else {
                continue;
            };
            let (own, vertices) = (state[least], members.iter().map(|&vertex| vertex as usize));
            let most = vertices.clone().map(|vertex| self.0.domain(vertex)).min().unwrap_or(0);
            let mut values = Vec::new();
            for value in vertices.flat_map(|vertex| graph.row(vertex)).map(|&other| state[other as usize]) {
                if value != own && value < most && values.len() < MOST_RIVALS && !values.contains(&value) {
                    values.push(value);
                }
            }
            has_changed |= values
                .into_iter()
                .any(|value| self.try_region(members, state, (|_| own, |_| value), |gain| gain > 0.0));
        }
        has_changed
    }

    /// Changes `members` from their values `before` to those `after`, and keeps the change if `is_wanted`
    /// accepts its gain in log weight.
    fn try_region(
        &self,
        members: &[u32],
        state: &mut [Value],
        (before, after): (impl Fn(usize) -> Value, impl Fn(usize) -> Value),
        is_wanted: impl Fn(f64) -> bool,
    ) -> bool {
        let (model, vertices, mut gain) = (&self.0, members.iter().map(|&vertex| vertex as usize), 0.0);
        for vertex in vertices.clone() {
            let (from, to) = (before(vertex), after(vertex));
            gain += model.log_ratio(vertex, from, to, &*state).unwrap_or(f64::NAN)
                + model.log_prior_ratio(vertex, from, to);
            state[vertex] = to;
        }
        let is_kept = is_wanted(gain);
        vertices.filter(|_| !is_kept).for_each(|vertex| state[vertex] = before(vertex));
        is_kept
    }

    fn height(&self, state: &[Value]) -> Height {
        tally_state(&self.0, state).into()
    }
}

impl<M: LocalModel> Landscape for Any<M> {
    fn descend(&self, state: &mut [Value], depth: Depth, watch: &Watch) -> Height {
        self.descend_with(state, watch, |state| depth == Depth::Domains && self.merge_domains(state, watch))
    }

    fn recombine(&self, state: &mut [Value], other: &[Value], key: SweepKey) -> bool {
        let (model, before, mut regions) = (&self.0, state.to_vec(), Regions::new(state.len()));
        let differing = (0..state.len()).filter(|&vertex| before[vertex] != other[vertex]);
        let count = differing.clone().count();
        for least in differing {
            let Some((members, _)) = regions.from(least, model.graph(), |_, _, v| before[v] != other[v])
            else {
                continue;
            };
            let values = (|vertex: usize| before[vertex], |vertex: usize| other[vertex]);
            if is_minor(members, count) {
                self.try_region(members, state, values, |gain| is_taken(gain.partial_cmp(&0.0), key, least));
            }
        }
        if *state != before && self.height(state) > self.height(&before) {
            state.copy_from_slice(&before);
        }
        *state != before
    }
}
