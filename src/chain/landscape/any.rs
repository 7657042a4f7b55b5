//! The landscape of any model with an energy. Its scores are rounded, so each step is checked against the exact tally.

use super::regions::Regions;
use super::{Depth, Height, Landscape, is_taken};
use crate::chain::SweepKey;
use crate::model::{LocalModel, Value, tally_state};

/// A model that is [`softened`](super::softened).
pub struct Any<M>(pub M);

impl<M: LocalModel> Any<M> {
    /// Gives each variable in turn its best value, and tells whether any changed.
    fn improve(&self, state: &mut [Value]) -> bool {
        let (mut scores, mut has_changed) = (Vec::new(), false);
        for vertex in 0..state.len() {
            scores.resize(self.0.domain(vertex).into(), 0.0);
            self.0.scores(vertex, &*state, &mut scores);
            let own = usize::from(state[vertex]);
            let best = (0..scores.len())
                .fold(own, |best, value| if scores[value] > scores[best] { value } else { best });
            (state[vertex], has_changed) = (best as Value, has_changed || best != own);
        }
        has_changed
    }

    fn height(&self, state: &[Value]) -> Height {
        tally_state(&self.0, state).into()
    }
}

impl<M: LocalModel> Landscape for Any<M> {
    fn descend(&self, state: &mut [Value], _: Depth) -> Height {
        let (mut height, mut next) = (self.height(state), state.to_vec());
        while let Some(lower) =
            self.improve(&mut next).then(|| self.height(&next)).filter(|&next| next < height)
        {
            height = lower;
            state.copy_from_slice(&next);
        }
        height
    }

    fn recombine(&self, state: &mut [Value], other: &[Value], key: SweepKey) -> bool {
        let (model, before, mut regions) = (&self.0, state.to_vec(), Regions::new(state.len()));
        for least in (0..state.len()).filter(|&vertex| before[vertex] != other[vertex]) {
            let Some((members, _)) = regions.from(least, model.graph(), |_, _, v| before[v] != other[v])
            else {
                continue;
            };
            let mut gain = 0.0;
            for vertex in members.iter().map(|&vertex| vertex as usize) {
                let (from, to) = (before[vertex], other[vertex]);
                gain += model.log_ratio(vertex, from, to, &*state).unwrap_or(f64::NAN)
                    + model.log_prior_ratio(vertex, from, to);
                state[vertex] = to;
            }
            if !is_taken(gain.partial_cmp(&0.0), key, least) {
                members.iter().for_each(|&vertex| state[vertex as usize] = before[vertex as usize]);
            }
        }
        if *state != before && self.height(state) > self.height(&before) {
            state.copy_from_slice(&before);
        }
        *state != before
    }
}
