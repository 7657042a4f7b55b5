//! The cluster moves, written as plainly as they are defined.
//!
//! A bond's bits depend on its edge, and a cluster's on its least vertex. So any way of finding the clusters gives the
//! same bytes.

use super::{SweepKey, Uniform, log};
use crate::graph::{Graph, Sets};
use crate::model::{Fields, Kind, Model, Value, times_beta};
use crate::random::below;

/// The streams of random bits for bonds, for the clusters' values, for the pairing of colours, and for Houdayer's move.
const BONDS: u32 = 2;
const VALUES: u32 = 3;
const PAIRS: u32 = 4;
const EXCHANGES: u32 = 5;

/// An Ising or Potts model as Swendsen and Wang's move sees it.
#[derive(Clone, Debug)]
pub struct Bonding {
    pub graph: Graph,
    pub beta: f64,
    /// What a weight is multiplied by to give the energy that its edge saves when its ends are alike.
    pub gain: f64,
    /// The fields on the spins, unless all are 0.
    pub fields: Option<Fields>,
    pub colors: Value,
    /// Whether a cluster takes any colour. Otherwise its vertices all change to their partners, or none does.
    pub recolors: bool,
}

/// The bits of one update.
pub struct Dice {
    key: SweepKey,
    /// The key of the clusters' values.
    pub values: SweepKey,
    /// Each colour's partner, which may be itself. Empty if clusters take any colour.
    partners: Vec<Value>,
}

impl Bonding {
    /// `None` for a model of another kind.
    pub fn new(model: &Model) -> Option<Self> {
        match &model.kind {
            Kind::Ising(ising) => Some(Self {
                graph: ising.graph.clone(),
                beta: ising.beta,
                gain: 2.0 * ising.sign,
                fields: (!ising.has_no_field()).then(|| ising.fields.clone()),
                colors: 2,
                recolors: false,
            }),
            Kind::Potts(potts) => Some(Self {
                graph: potts.graph.clone(),
                beta: potts.beta,
                gain: 1.0,
                fields: None,
                colors: potts.colors,
                recolors: potts.is_attractive(),
            }),
            Kind::Hardcore(_)
            | Kind::Coloring(_)
            | Kind::Factors(_)
            | Kind::Pairwise(_)
            | Kind::Custom(_) => None,
        }
    }

    /// Whether neither has fields, and they differ in nothing but beta.
    pub fn has_terms_of(&self, other: &Self) -> bool {
        let kind = |own: &Self| (own.gain, own.colors, own.recolors, own.fields.is_none());
        self.fields.is_none()
            && kind(self) == kind(other)
            && self.graph.has_edges_of(&other.graph)
            && self.graph.weights() == other.graph.weights()
    }

    /// Whether one state satisfies every edge and every field.
    pub fn is_unfrustrated(&self) -> bool {
        let sign = if self.beta < 0.0 { -self.gain } else { self.gain };
        if self.recolors || self.colors != 2 {
            return self.recolors;
        }
        let is_ferromagnet = sign > 0.0 && !self.graph.is_weighted();
        let sides = if is_ferromagnet {
            None
        } else {
            Some(self.graph.split(|w| (w != 0.0).then_some(sign * w < 0.0)))
        };
        let Some(sides) = sides.map_or(Some(None), |found| found.map(Some)) else { return false };
        let pulls = self.fields.iter().flat_map(|fields| {
            let pull = |vertex| (fields.at(vertex), sides.as_ref().is_some_and(|sides| sides.of(vertex)));
            (0..self.graph.vertex_count())
                .map(pull)
                .filter(|pull| pull.0 != 0.0)
                .map(|(field, side)| (field < 0.0) ^ side)
        });
        pulls.clone().all(|is_down| is_down) || pulls.clone().all(|is_down| !is_down)
    }

    /// Whether single sites would add nothing to clusters, so that a sweep without tempering is the cluster update alone.
    pub fn stands_alone(&self) -> bool {
        self.fields.is_none() && self.is_unfrustrated()
    }

    /// How much an edge of this weight favours ends that are alike, as a logarithm.
    #[inline(always)]
    pub fn strength(&self, weight: f64) -> f64 {
        times_beta(self.beta, self.gain * weight)
    }

    /// How much its field favours that `vertex` keeps `value`, likewise.
    #[inline(always)]
    pub fn hold_of_field(&self, vertex: usize, value: Value) -> f64 {
        let field = self.fields.as_ref().map_or(0.0, |fields| fields.at(vertex));
        times_beta(self.beta, 2.0 * if value == 1 { field } else { -field })
    }

    pub fn dice(&self, key: SweepKey) -> Dice {
        let mut colors = Vec::from_iter(0..if self.recolors { 0 } else { self.colors });
        for last in (1..colors.len()).rev() {
            colors.swap(last, below(key.step(last as u32).word(Uniform::of_moves(PAIRS)), last + 1));
        }
        let mut partners = vec![0; colors.len()];
        for pair in colors.chunks(2) {
            (partners[usize::from(pair[0])], partners[usize::from(pair[pair.len() - 1])]) =
                (pair[pair.len() - 1], pair[0]);
        }
        Dice { key, values: key.fork(VALUES, 0), partners }
    }
}

impl Dice {
    /// The key of the bonds from each vertex to the one that is `offset` higher, or with 0 to its field.
    #[inline(always)]
    pub fn bonds(&self, offset: u32) -> SweepKey {
        self.key.fork(BONDS, offset)
    }

    /// How much an edge of this `strength` favours that ends with these values change only together.
    #[inline(always)]
    pub fn hold(&self, strength: f64, (a, b): (Value, Value)) -> f64 {
        match a == b {
            true => strength,
            false if self.partners.get(usize::from(a)) == Some(&b) => -strength,
            false => 0.0,
        }
    }

    /// What becomes of `value` in the cluster whose least vertex is `least`.
    #[inline(always)]
    pub fn outcome(&self, colors: Value, least: usize, value: Value) -> Value {
        let bits = self.values.step(least as u32).bits(Uniform::PROPOSAL);
        match self.partners.get(usize::from(value)) {
            None => below(bits, colors.into()) as Value,
            Some(&partner) => [value, partner][below(bits, 2)],
        }
    }
}

/// Takes `state` through Swendsen and Wang's update. A cluster with a bond to a field stays as it is.
pub fn update_clusters(bonding: &Bonding, key: SweepKey, state: &mut [Value]) {
    let (dice, mut sets) = (bonding.dice(key), Sets::new(state.len() + 1));
    let is_bond = |u: usize, offset: usize, hold: f64| {
        -hold <= log(dice.bonds(offset as u32).step(u as u32).bits(Uniform::ACCEPT))
    };
    for (u, v, weight) in bonding.graph.edges() {
        if is_bond(u, v - u, dice.hold(bonding.strength(weight), (state[u], state[v]))) {
            sets.join(u + 1, v + 1);
        }
    }
    for (vertex, &value) in state.iter().enumerate() {
        if is_bond(vertex, 0, bonding.hold_of_field(vertex, value)) {
            sets.join(0, vertex + 1);
        }
    }
    for (vertex, value) in state.iter_mut().enumerate() {
        *value = sets
            .root(vertex + 1)
            .checked_sub(1)
            .map_or(*value, |least| dice.outcome(bonding.colors, least, *value));
    }
}

/// Whether two replicas exchange the cluster of differing spins whose least vertex is `least`.
#[inline(always)]
pub fn is_exchanged(key: SweepKey, least: usize) -> bool {
    key.step(least as u32).word(Uniform::of_moves(EXCHANGES)) >> 63 == 1
}

/// Houdayer's move: each connected set on which two states differ is exchanged between them, or not. The sum of their
/// energies stays.
pub fn exchange_clusters(graph: &Graph, key: SweepKey, first: &mut [Value], second: &mut [Value]) {
    let mut sets = Sets::new(first.len());
    for (u, v, _) in graph.edges().filter(|&(u, v, _)| first[u] != second[u] && first[v] != second[v]) {
        sets.join(u, v);
    }
    for vertex in (0..first.len()).filter(|&vertex| is_exchanged(key, sets.root(vertex))) {
        std::mem::swap(&mut first[vertex], &mut second[vertex]);
    }
}
