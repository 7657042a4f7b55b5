//! The order parameters that are read from whole states, and which of them suits a model.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Draw;

use crate::graph::Graph;
use crate::model::{Kind, Model, Observables, Value};

/// Up to this many variables in all chains together, every draw is measured.
const FEW: usize = 4096;
/// A larger run measures its own order parameter in one of `STRIDES.0` draws, and the others in one of `STRIDES.1`,
/// since reading a state out of a vector kernel costs several sweeps.
const STRIDES: (u64, u64) = (8, 256);
/// A larger ferromagnet has no order parameter but its own, since the others need copies of whole states.
const MOST_WITH_OTHERS: usize = 1 << 24;

/// What sets the ordered phase of a model apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Order {
    Magnetization,
    Staggered,
    Overlap,
    Potts,
    /// The magnetisation with its sign. Checkpoints hold a variant by its number, so a new one goes last.
    Signed,
}

/// The order parameter that was asked for. The default leaves it to the model.
#[derive(Clone, Debug, Default)]
pub struct Choice {
    pub order: Option<Order>,
    /// For a staggered order, 1 for each vertex that is turned over and 0 for the others. By default they are the sublattices.
    pub turned: Option<Arc<[u8]>>,
}

impl Order {
    /// The observable that is its size.
    pub fn name(self) -> &'static str {
        match self {
            Self::Magnetization => "abs_magnetization",
            Self::Staggered => "staggered_magnetization",
            Self::Overlap => "overlap",
            Self::Potts => "order",
            Self::Signed => "magnetization",
        }
    }

    pub fn read(self, observables: &Observables) -> Option<f64> {
        match self {
            Self::Magnetization => observables.magnetization.map(f64::abs),
            Self::Staggered => observables.staggered_magnetization,
            Self::Overlap => observables.overlap,
            Self::Potts => observables.order,
            Self::Signed => observables.magnetization,
        }
    }

    /// Whether it is the mean spin, with or without its sign.
    pub fn is_uniform(self) -> bool {
        matches!(self, Self::Magnetization | Self::Signed)
    }
}

/// Adds the order parameters to the observables of draws.
#[derive(Clone, Debug, Default)]
pub struct Gauge {
    /// The model's own order parameter.
    pub order: Option<Order>,
    /// The gauge measures the draws whose index is a multiple of this. It is 0 if there is nothing to measure.
    pub stride: u64,
    /// The colours of a Potts model, and otherwise 2.
    pub colors: usize,
    /// The sublattice of each vertex, 0 or 1, if the graph has two.
    sublattices: Option<Arc<[u8]>>,
    has_overlap: bool,
    pub is_symmetric: bool,
    /// The state of the chain before, for the overlap.
    partner: Vec<Value>,
    /// Where the last state that was measured has order of the model's own kind, its values here are alike.
    field: Vec<Value>,
}

impl Gauge {
    /// For this many `chains` of a whole model, with the order of `choice` as its own if that can be measured. Where states
    /// `are_at_hand`, each draw has its own order parameter.
    pub fn chosen(choice: &Choice, model: &Model, chains: usize, are_at_hand: bool) -> Self {
        let (mut this, wanted) = (Self { colors: 2, ..Self::default() }, choice.order);
        let sublattices = |graph: &Graph| {
            choice.turned.clone().or_else(|| {
                let sides = (graph.edge_count() > 0).then(|| graph.sublattices()).flatten()?;
                Some((0..model.variables()).map(|vertex| u8::from(sides.of(vertex))).collect())
            })
        };
        match &model.whole().kind {
            // The commonest colour tells nothing of order among neighbours that repel each other.
            Kind::Potts(potts) if potts.colors > 1 && potts.is_attractive() => {
                (this.order, this.colors) = (Some(Order::Potts), potts.colors.into())
            }
            Kind::Ising(ising) if model.has_spins() => {
                let (graph, sign) = (&ising.graph, ising.sign * ising.beta_sign());
                let has = |wanted: f64| match graph.is_weighted() || graph.is_unbuilt() {
                    true => graph.edges().any(|edge| edge.2 * sign * wanted > 0.0),
                    false => graph.edge_count() > 0 && sign == wanted,
                };
                let is_opposed = has(-1.0);
                let has_others = is_opposed
                    || model.variables() <= MOST_WITH_OTHERS
                    || wanted.is_some_and(|order| !order.is_uniform());
                this.sublattices = has_others.then(|| sublattices(graph)).flatten();
                (this.has_overlap, this.is_symmetric) = (has_others && chains > 1, model.is_symmetric());
                this.order = wanted.filter(|&order| this.can_measure(order)).or_else(|| {
                    Some(match is_opposed {
                        true if this.sublattices.is_some() && !has(1.0) => Order::Staggered,
                        true if this.has_overlap => Order::Overlap,
                        _ => Order::Magnetization,
                    })
                });
            }
            // Hardcore, and spins with terms of more than two, have an order parameter only if one is asked for.
            kind if wanted.is_some() && (model.has_spins() || matches!(kind, Kind::Hardcore(_))) => {
                this.sublattices =
                    (wanted == Some(Order::Staggered)).then(|| sublattices(model.graph())).flatten();
                this.has_overlap = wanted == Some(Order::Overlap) && chains > 1;
                this.order = wanted.filter(|&order| {
                    this.can_measure(order) && (model.has_spins() || order == Order::Staggered)
                });
            }
            Kind::Ising(_)
            | Kind::Potts(_)
            | Kind::Hardcore(_)
            | Kind::Coloring(_)
            | Kind::Factors(_)
            | Kind::Pairwise(_)
            | Kind::Custom(_) => return this,
        }
        this.stride = match this.order {
            None => 0,
            Some(Order::Magnetization | Order::Signed) if this.sublattices.is_none() && !this.has_overlap => {
                0
            }
            _ if model.variables().saturating_mul(chains) <= FEW => 1,
            Some(Order::Magnetization | Order::Signed) => STRIDES.1,
            _ if are_at_hand => 1,
            _ => STRIDES.0,
        };
        this
    }

    /// Whether it has what `order` needs, in a model of two values.
    fn can_measure(&self, order: Order) -> bool {
        match order {
            Order::Magnetization | Order::Signed => true,
            Order::Staggered => self.sublattices.is_some(),
            Order::Overlap => self.has_overlap,
            Order::Potts => false,
        }
    }

    /// Measures only the model's own order parameter, in at least one of every `stride` draws.
    pub fn own_alone(mut self, stride: Option<u64>) -> Self {
        self.sublattices.take_if(|_| self.order != Some(Order::Staggered));
        self.has_overlap &= self.order == Some(Order::Overlap);
        self.stride = match self.order {
            Some(Order::Magnetization | Order::Signed) => stride.unwrap_or(0),
            _ => self.stride.min(stride.unwrap_or(u64::MAX)),
        };
        self
    }

    /// `draw` with all its observables, and if it has the model's own order, a field that is uniform where that is whole.
    /// Draws must come in the order of their chains.
    pub fn measure<'a: 'b, 'b>(&'b mut self, draw: &Draw<'a>) -> (Draw<'a>, Option<&'b [Value]>) {
        let (mut draw, state) = (*draw, draw.state);
        if self.stride == 0 || !draw.index.is_multiple_of(self.stride) || state.is_empty() {
            return (draw, None);
        }
        let Self { order, field, partner, .. } = self;
        let (seen, n) = (&mut draw.observables, state.len() as f64);
        let mean_spin =
            |field: &[Value]| 1.0 - 2.0 * field.iter().map(|&value| u32::from(value)).sum::<u32>() as f64 / n;
        if *order == Some(Order::Potts) {
            let (most, colors) =
                (counts(state, self.colors).into_iter().max().unwrap_or(0), self.colors as f64);
            seen.order = Some((colors * f64::from(most) / n - 1.0) / (colors - 1.0));
        }
        if let Some(sides) = &self.sublattices {
            field.clear();
            field.extend(state.iter().zip(&sides[..]).map(|(&value, &side)| value ^ Value::from(side)));
            seen.staggered_magnetization = Some(mean_spin(field).abs());
        }
        if self.has_overlap && draw.chain % 2 == 0 {
            state.clone_into(partner);
        } else if self.has_overlap {
            partner.iter_mut().zip(state).for_each(|(other, value)| *other ^= value);
            seen.overlap = Some(mean_spin(partner))
                .map(|overlap| if self.is_symmetric { overlap.abs() } else { overlap });
        }
        let field = match order {
            Some(Order::Staggered) => Some(&field[..]),
            Some(Order::Overlap) => seen.overlap.map(|_| &partner[..]),
            _ => Some(state),
        };
        (draw, field)
    }
}

/// How many of `values` have each of this many `colors`.
pub(super) fn counts(values: &[Value], colors: usize) -> Vec<u32> {
    // Counting few colours one at a time runs in vectors.
    if colors <= 8 {
        let count = |color: Value| {
            values.chunks(1 << 15).map(move |part| part.iter().map(|&v| u16::from(v == color)).sum::<u16>())
        };
        return (0..colors as Value).map(|color| count(color).map(u32::from).sum()).collect();
    }
    let mut counts = vec![0; colors];
    values.iter().for_each(|&value| counts[usize::from(value)] += 1);
    counts
}
