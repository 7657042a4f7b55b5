//! The lattice kernel runs Ising and hardcore under the random schedule, if all bonds and fields are alike.

use super::scalar::{Windows, random_shards};
use super::{KernelKind, Offer};
use crate::chain::{Order, Rule};
use crate::engine::Process;
use crate::kernel::sites::{Counted, Sites};
use crate::model::{Kind, Model};

/// Roughly the time of filling one case of the table of outcomes. Annealing and tempering do that for every sweep.
const CASE_NANOS: f64 = 100.0;
/// Its updates are so quick that the fixed cost of a window matters more than whether the window stays in the cache.
const WINDOWS: Windows = Windows { alone: 16_384, most_each: 16_384 };

pub fn offer(process: &Process<Model>) -> Option<Offer> {
    match (&process.model.kind, &process.order) {
        (Kind::Ising(ising), Order::Random) => offer_for(ising.clone(), process.rule),
        (Kind::Hardcore(hardcore), Order::Random) => offer_for(hardcore.clone(), process.rule),
        _ => None,
    }
}

fn offer_for<M: Counted>(model: M, rule: Rule) -> Option<Offer> {
    let counting = model.counting().filter(|_| !model.graph().held().is_empty())?;
    let (degree, n) = (counting.stencil.degree() as f64, model.graph().vertex_count() as f64);
    let at_edges = (1.0 - counting.stencil.inner_share()) * (6.0 + 0.5 * degree);
    let nanos = 2.5 + 0.5 * degree + at_edges + CASE_NANOS * 4.0 * degree / n;
    Some(Offer::of_shards(KernelKind::Lattice, nanos, 3.0 * degree, move |setup| {
        let (own, counting, level) = (model.clone(), counting.clone(), setup.tuning.simd.level()?);
        random_shards::<_, M::Slot>(setup, (model.graph(), WINDOWS), move |layout| {
            Sites::new((own.clone(), rule), counting.clone(), level, layout.shards() > 1)
        })
    }))
}
