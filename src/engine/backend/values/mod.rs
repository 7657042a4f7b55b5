//! The kernels `values` and `batch` run Gibbs' rule under the sweep schedule, for models of tables and for colours.

mod batch;

use std::sync::atomic::AtomicU16;
use std::sync::{Arc, LazyLock};

use batch::Batch;

use super::scalar::sweep_shards;
use super::{KernelKind, Offer};
use crate::chain::{Order, Rule};
use crate::engine::Process;
use crate::graph::{Graph, SweepOrder, check_room};
use crate::kernel::classes::Values;
use crate::kernel::values::{BLOCK, Costs, LazyCosts, MOST_VALUES, Matches, Rows, Survey};
use crate::model::{Kind, LocalModel, Model, Pick, Tabled};

/// The rows of the tables may take so many bytes, and so many more for each entry that the model stores. A table of two
/// variables never needs more, but one of many is copied for each of them.
const FREE_BYTES: usize = 1 << 24;
const BYTES_PER_ENTRY: usize = 32;
/// Rows of more bytes than this do not stay in the cache from one sweep to the next.
const CACHED_BYTES: usize = 1 << 20;
/// Roughly the time of picking in a block, and of each value in it.
const BLOCK_NANOS: f64 = 25.0;
const VALUE_NANOS: f64 = 5.0;
/// Roughly the time of starting on a colour class.
const CLASS_NANOS: f64 = 30.0;

/// Roughly what the sums of an update take.
struct Summing {
    nanos: f64,
    /// The further time of fetching its rows, unless another chain has just read them.
    fetching_nanos: f64,
    /// The memory of the costs.
    bytes: usize,
}

pub fn offers(process: &Process<Model>) -> Vec<Offer> {
    let (Order::Sweep(order), Rule::Gibbs) = (&process.order, process.rule) else { return Vec::new() };
    // At an infinite beta every lane would be in doubt.
    if process.model.beta().is_some_and(f64::is_infinite) {
        return Vec::new();
    }
    // A ladder softens hard constraints, which the costs do not follow.
    let keeps_constraints = !process.is_tempered;
    match &process.model.kind {
        Kind::Potts(potts) if potts.colors > 2 => {
            of_colors(potts, order, potts.graph.clone(), -potts.beta.signum() as f32)
        }
        Kind::Coloring(coloring) if coloring.colors > 2 && keeps_constraints => {
            of_colors(coloring, order, coloring.graph.unweighted(), f32::INFINITY)
        }
        Kind::Factors(factors)
            if factors.is_tabled() && (keeps_constraints || !factors.has_constraints()) =>
        {
            of_tables(factors, order)
        }
        Kind::Pairwise(energies) if keeps_constraints || !energies.has_constraints() => {
            of_tables(energies, order)
        }
        _ => Vec::new(),
    }
}

fn of_colors<M: LocalModel<Slot = AtomicU16>>(
    model: &M,
    order: &Arc<SweepOrder>,
    graph: Graph,
    cost: f32,
) -> Vec<Offer> {
    let summing = Summing { nanos: 2.0 + 0.7 * graph.mean_degree(), fetching_nanos: 0.0, bytes: 0 };
    both(model, order, summing, move |model, order| Matches::costs(model, graph, order.clone(), cost))
}

fn of_tables<M: Tabled<Slot = AtomicU16>>(model: &M, order: &Arc<SweepOrder>) -> Vec<Offer> {
    let (survey, n) = (Survey::of(model), model.graph().held().len().max(1) as f64);
    if !survey.fits() || survey.shared_bytes() > FREE_BYTES + BYTES_PER_ENTRY * model.stored_entries() {
        return Vec::new();
    }
    let summing = Summing {
        nanos: 4.0 + (0.7 * survey.arguments as f64 + 0.4 * survey.added as f64) / n,
        fetching_nanos: if survey.shared_bytes() > CACHED_BYTES {
            3.0 * survey.terms as f64 / n
        } else {
            0.0
        },
        bytes: survey.bytes(),
    };
    both(model, order, summing, move |model, order| Rows::costs(model, order, survey))
}

/// The offers for one chain at a time and for a batch of them, which share the costs that `make` gives.
fn both<M: LocalModel<Slot = AtomicU16>>(
    model: &M,
    order: &Arc<SweepOrder>,
    summing: Summing,
    make: impl FnOnce(&M, &Arc<SweepOrder>) -> Costs + Send + 'static,
) -> Vec<Offer> {
    let n = model.graph().vertex_count();
    let domains = || (0..n).map(|vertex| usize::from(model.domain(vertex)));
    if domains().any(|domain| domain > MOST_VALUES) {
        return Vec::new();
    }
    // A block takes as long as its variable with the most values.
    let widest =
        Vec::from_iter(domains()).chunks(BLOCK).filter_map(|block| block.iter().max()).sum::<usize>();
    let (values, classes) =
        (widest as f64 / n.div_ceil(BLOCK) as f64, (order.class_starts.len() - 1) as f64 / n as f64);
    let picking = BLOCK_NANOS + VALUE_NANOS * values;
    let alone =
        summing.nanos + summing.fetching_nanos + picking / BLOCK as f64 + classes * (picking + CLASS_NANOS);
    // Chains share no words of noise, so Gumbel-max hashes eight times as much.
    let hashing = if M::PICK == Pick::GumbelMax { 3.0 * values } else { 3.0 };
    let together = BLOCK as f64 * (summing.nanos + hashing) + picking + CLASS_NANOS;

    let (own, shared) = (model.clone(), order.clone());
    let costs: LazyCosts = Arc::new(LazyLock::new(Box::new(move || Arc::new(make(&own, &shared)))));
    let parts = (model.clone(), order.clone(), costs);
    let (model, order, costs) = parts.clone();
    let values =
        Offer::of_shards(KernelKind::Values, alone, 18.0 + 1.8 * model.graph().mean_degree(), move |setup| {
            let (costs, level) = (costs.clone(), setup.tuning.simd.level()?);
            check_room(summing.bytes)?;
            Ok(sweep_shards(setup, (model.clone(), Rule::Gibbs), order.clone(), move |plain| {
                Box::new(Values::new(plain, costs.clone(), level))
            }))
        });
    let (model, order, costs) = parts;
    let batch = Offer::of_teams(KernelKind::Batch, together, BLOCK, move |setup, teams| {
        let level = setup.tuning.simd.level()?;
        check_room(summing.bytes)?;
        Ok(teams
            .iter()
            .map(|states| Box::new(Batch::new((&model, &order), costs.clone(), level, states)) as _)
            .collect())
    });
    vec![values, batch]
}
