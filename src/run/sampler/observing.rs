//! Adds a custom model's own observables to its draws.

use std::sync::Arc;

use crate::model::CustomModel;
use crate::stats::Draw;

/// Takes draws that all have their states, and hands them on to `each` with the observables of `observer`, if there is
/// one. A draw keeps its state if `states_every` divides its index.
pub fn with_own(
    observer: Option<Arc<dyn CustomModel>>,
    states_every: u64,
    each: &mut dyn FnMut(&Draw),
) -> impl FnMut(&Draw) {
    let mut own = Vec::new();
    move |draw| {
        own.clear();
        observer.iter().for_each(|model| model.observe(draw.state, &mut own));
        let state = if draw.index.checked_rem(states_every) == Some(0) { draw.state } else { &[] };
        each(&Draw { state, own: &own, ..*draw });
    }
}
