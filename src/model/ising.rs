//! The Ising model, and max-cut as its mirror image.

use std::hint::select_unpredictable;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicU8;

use super::exchanging::{Exchanging, sum_around};
use super::local::{NO_FIELD, count, times_beta};
use super::{
    Bounds, Cell, Cells, Distribution, Fingerprint, FixedPoint, Heat, Kind, Known, LocalModel,
    NeighborBounds, Observables, Observed, SoftEnergy, Tally, Temperature, Value, check_beta,
};
use crate::error::{Result, require};
use crate::graph::{Graph, MAX_WEIGHT, WEIGHT_RULE, with_room};

/// Spins of -1 and 1 with probability proportional to `exp(-beta E)`, where `E = -sum w s s' - sum h s`.
///
/// In a state, value 0 is spin -1 and value 1 is spin 1.
///
/// ```
/// use foresample::{Graph, Ising, Model};
///
/// let ring = Ising::new(Graph::torus(&[4])?, 0.5)?.with_field(0.25)?;
/// assert_eq!(Model::from(ring).observe(&[1, 1, 1, 1])?.energy, Some(-5.0));
/// # Ok::<(), foresample::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Ising {
    pub(crate) graph: Graph,
    pub(crate) beta: f64,
    /// Multiplies every weight: 1, or -1 for max-cut.
    pub(crate) sign: f64,
    pub(crate) fields: Fields,
    /// See [`Heat::field`].
    pub(crate) added_field: f64,
    pub(crate) grid: FixedPoint,
    /// The sum of the weights, for max-cut.
    total_weight: Option<f64>,
    /// The spins that evidence has cut off. A tally counts them at these values, whatever the engines hold.
    observed: Option<Observed>,
}

#[derive(Clone, Debug)]
pub(crate) enum Fields {
    Uniform(f64),
    Each(Arc<Vec<f64>>),
}

impl Fields {
    #[inline(always)]
    pub fn at(&self, vertex: usize) -> f64 {
        match self {
            Self::Uniform(field) => *field,
            Self::Each(fields) => fields[vertex],
        }
    }
}

impl Ising {
    /// The model on `graph` at inverse temperature `beta`, which may be negative or infinite.
    pub fn new(graph: Graph, beta: f64) -> Result<Self> {
        check_beta(beta)?;
        let grid = FixedPoint::new(&graph, 0.0);
        Ok(Self {
            graph,
            beta,
            sign: 1.0,
            fields: Fields::Uniform(0.0),
            added_field: NO_FIELD,
            grid,
            total_weight: None,
            observed: None,
        })
    }

    /// The model with `E = +sum w s s'`, whose lowest energy is the largest cut.
    pub fn max_cut(graph: Graph, beta: f64) -> Result<Self> {
        let total_weight = Some(graph.edges().map(|(_, _, weight)| weight).sum());
        Ok(Self { sign: -1.0, total_weight, ..Self::new(graph, beta)? })
    }

    /// Sets one field `h` for every vertex.
    pub fn with_field(self, field: f64) -> Result<Self> {
        require!(field.abs() <= MAX_WEIGHT, "the field is {field:e}: {WEIGHT_RULE}");
        let grid = FixedPoint::new(&self.graph, field.abs() * self.graph.vertex_count() as f64);
        Ok(Self { fields: Fields::Uniform(field), grid, ..self })
    }

    /// Sets a field for each vertex.
    pub fn with_fields(self, fields: &[f64]) -> Result<Self> {
        let n = self.graph.vertex_count();
        require!(fields.len() == n, "{n} vertices need {n} fields, not {}", fields.len());
        for (vertex, field) in fields.iter().enumerate() {
            require!(field.abs() <= MAX_WEIGHT, "the field of vertex {vertex} is {field:e}: {WEIGHT_RULE}");
        }
        let grid = FixedPoint::new(&self.graph, fields.iter().map(|field| field.abs()).sum());
        Ok(Self { fields: Fields::Each(fields.to_vec().into()), grid, ..self })
    }

    #[inline(always)]
    pub(crate) fn field(&self, vertex: usize) -> f64 {
        self.fields.at(vertex)
    }

    /// The weights of `vertex`, and its field.
    pub(crate) fn terms(&self, vertex: usize) -> impl Iterator<Item = f64> {
        self.graph.neighbors(vertex).map(|(_, weight)| weight).chain([self.field(vertex)])
    }

    pub(crate) fn has_no_field(&self) -> bool {
        match &self.fields {
            Fields::Uniform(field) => *field == 0.0,
            Fields::Each(fields) => fields.iter().all(|&field| field == 0.0),
        }
    }

    /// The model with the opposite energy.
    pub(super) fn negated(&self) -> Self {
        let fields = match &self.fields {
            Fields::Uniform(field) => Fields::Uniform(-field),
            Fields::Each(fields) => Fields::Each(Arc::new(fields.iter().map(|field| -field).collect())),
        };
        Self { sign: -self.sign, fields, total_weight: None, ..self.clone() }
    }

    /// The model in which the edges of the `observed` spins weigh nothing, and what must be added to its energy. Those spins
    /// pull on their neighbours through the fields. The edges stay, so that a lattice keeps its kernel.
    pub(super) fn given(&self, observed: &Observed) -> Result<(Self, f64)> {
        let (graph, n) = (self.graph.whole()?, self.graph.vertex_count());
        let (values, mut fields, mut constant) = (observed.by_variable(n)?, with_room(n)?, 0.0);
        for (vertex, own) in values.iter().enumerate() {
            let pulls =
                graph.neighbors(vertex).filter_map(|(other, weight)| Some(signed(weight, values[other]?)));
            let (field, pull) = (self.field(vertex), self.sign * pulls.sum::<f64>());
            // An edge between two observed spins is met from both of its ends.
            constant -= own.map_or(0.0, |own| signed(field + pull / 2.0, own));
            fields.push(if own.is_some() { 0.0 } else { field + pull });
        }
        let graph = graph.with_weights_by_row(|u, later, weights| {
            let earlier = graph.row(u).len() - later.len();
            for (weight, (v, own)) in weights.iter_mut().zip(graph.neighbors(u).skip(earlier)) {
                *weight = if values[u].or(values[v]).is_some() { 0.0 } else { own };
            }
        })?;
        let cut_off = Self { graph, total_weight: None, ..self.clone() }.counting(observed.clone());
        Ok((cut_off.with_fields(&fields)?, constant))
    }

    /// The model whose tallies count these spins, which nothing may read, at their `observed` values.
    pub(super) fn counting(self, observed: Observed) -> Self {
        let has_any = observed.iter().next().is_some();
        Self { observed: has_any.then_some(observed), ..self }
    }

    /// The cut of a state of max-cut that has this `energy`. With a field the energy no longer determines it.
    pub(super) fn cut(&self, energy: f64) -> Option<f64> {
        let has_field = !matches!(self.fields, Fields::Uniform(0.0));
        self.total_weight.filter(|_| !has_field).map(|total| (total - energy) / 2.0)
    }

    /// What to multiply weights and fields by, so that beta can be taken as its magnitude.
    pub(crate) fn beta_sign(&self) -> f64 {
        if self.beta < 0.0 { -1.0 } else { 1.0 }
    }

    /// What pulls `vertex` up, where its neighbours' weighted spins add to `sum`.
    #[inline(always)]
    pub(crate) fn local_field(&self, vertex: usize, sum: f64) -> f64 {
        (self.field(vertex) + self.added_field) + self.sign * sum
    }

    /// The log ratio of moving `vertex` to `to`, where its neighbours' weighted spins add to `sum`.
    #[inline(always)]
    pub(crate) fn ratio_from_sum(&self, vertex: usize, to: Value, sum: f64) -> f64 {
        times_beta(self.beta, signed(2.0 * self.local_field(vertex, sum), to))
    }
}

impl Distribution for Ising {
    fn name(&self) -> &'static str {
        "ising"
    }

    fn temperature(&self) -> Temperature {
        Temperature::Beta(self.beta)
    }

    fn at_beta(&self, beta: f64) -> Result<Kind> {
        Ok(Kind::Ising(Self { beta, ..self.clone() }))
    }

    fn soft_energy(&self, tally: Tally) -> SoftEnergy {
        SoftEnergy::new(self.grid.energy(tally), tally)
    }

    fn observables(&self, tally: Tally) -> Observables {
        let (n, energy) = (self.graph.vertex_count() as f64, self.grid.energy(tally));
        Observables {
            energy: Some(energy),
            magnetization: Some((2.0 * tally.ones as f64 - n) / n),
            cut: self.cut(energy),
            ..Observables::default()
        }
    }

    fn spreads(&self, vertex: usize) -> impl Iterator<Item = f64> {
        self.terms(vertex).map(|term| 2.0 * term.abs())
    }

    fn fingerprint(&self, print: &mut Fingerprint) {
        print.add((0..self.graph.vertex_count()).map(|vertex| self.field(vertex)).chain([self.sign]));
    }

    fn part(&self, held: Range<usize>) -> Result<Self> {
        let mut part = Self { graph: self.graph.part(held.clone())?, ..self.clone() };
        if let Fields::Each(fields) = &mut part.fields {
            // The zeros around them take no memory.
            let mut kept = vec![0.0; fields.len()];
            kept[held.clone()].copy_from_slice(&fields[held]);
            *fields = Arc::new(kept);
        }
        Ok(part)
    }
}

/// `number` times the spin of `value`.
#[inline(always)]
pub(crate) fn signed(number: f64, value: Value) -> f64 {
    f64::from_bits(number.to_bits() ^ (u64::from(!value) << 63))
}

impl LocalModel for Ising {
    type Slot = AtomicU8;

    #[inline(always)]
    fn graph(&self) -> &Graph {
        &self.graph
    }

    #[inline(always)]
    fn domain(&self, _vertex: usize) -> Value {
        2
    }

    fn set_heat(&mut self, heat: Heat) {
        (self.beta, self.added_field) = (heat.beta, heat.field);
    }

    #[inline(always)]
    fn log_ratio<C: Cells + ?Sized>(&self, vertex: usize, _from: Value, to: Value, cells: &C) -> Option<f64> {
        let row = self.graph.row(vertex);
        let (mut ups, mut sum, mut flags) = (0, 0.0, C::Cell::default());
        if let Some(weights) = self.graph.weights() {
            for (&other, &weight) in row.iter().zip(&weights[self.graph.span(vertex)]) {
                let cell = cells.at(other as usize);
                sum += signed(weight, cell.value());
                flags = flags | cell;
            }
        } else {
            for &other in row {
                let cell = cells.at(other as usize);
                ups += i32::from(cell.value() & 1);
                flags = flags | cell;
            }
            sum = f64::from(2 * ups - row.len() as i32);
        }
        (!flags.is_pending()).then(|| self.ratio_from_sum(vertex, to, sum))
    }

    #[inline]
    fn log_ratio_bounds(
        &self,
        vertex: usize,
        _from: Value,
        to: Value,
        around: &impl NeighborBounds,
    ) -> Bounds {
        if !self.graph.is_weighted() {
            let (row, mut ups, mut unknown) = (self.graph.row(vertex), 0, 0);
            for known in row.iter().map(|&other| around.has(other as usize, 1)) {
                (ups, unknown) =
                    (ups + i32::from(known == Known::Yes), unknown + i32::from(known == Known::Maybe));
            }
            let low = 2 * ups - row.len() as i32;
            let sum = Bounds { low: low.into(), high: (low + 2 * unknown).into() };
            return sum.map(|sum| self.ratio_from_sum(vertex, to, sum));
        }
        let mut sum = Bounds::default();
        for (other, weight) in self.graph.neighbors(vertex) {
            // A choice between floats is compiled to a branch, which would go wrong half of the time.
            let (low, high) = match around.has(other, 1) {
                Known::Maybe => (-weight.abs(), weight.abs()),
                known => [signed(weight, (known == Known::Yes).into()); 2].into(),
            };
            sum = Bounds { low: sum.low + low, high: sum.high + high };
        }
        sum.map(|sum| self.ratio_from_sum(vertex, to, sum))
    }

    #[inline(always)]
    fn tally<C: Cells + ?Sized>(&self, vertex: usize, cells: &C) -> Tally {
        let (row, value) = (self.graph.row(vertex), cells.at(vertex).value());
        let times_spin = |term: i64, value: Value| select_unpredictable(value == 1, term, -term);
        let sum = match self.graph.weights() {
            Some(weights) => (row.iter().zip(&weights[self.graph.span(vertex)]))
                .map(|(&other, &weight)| times_spin(self.grid.fix(weight), cells.at(other as usize).value()))
                .sum(),
            None if row.is_empty() => 0,
            None => {
                (2 * i64::from(count(row, 1, cells).unwrap_or(0)) - row.len() as i64) * self.grid.fix(1.0)
            }
        };
        let pull = self.sign as i64 * sum + 2 * self.grid.fix(self.field(vertex));
        Tally { energy: -times_spin(pull, value), ones: value.into(), violations: 0 }
    }

    fn tallies_whole_states(&self) -> bool {
        self.observed.is_some()
    }

    fn complete(&self, tally: Tally, state: &[Value]) -> Tally {
        let Some(observed) = &self.observed else { return tally };
        // The ones are counted anew, since the reference engine's tallies are completed twice.
        let held: i64 = state.iter().map(|&value| i64::from(value)).sum();
        let missing: i64 =
            observed.iter().map(|(spin, value)| i64::from(value) - i64::from(state[spin])).sum();
        Tally { ones: held + missing, ..tally }
    }
}

impl Exchanging for Ising {
    #[inline(always)]
    fn log_ratio_of_exchange(&self, u: usize, v: usize, state: &mut [Value]) -> f64 {
        let spin = |vertex: usize| 2 * i32::from(state[vertex]) - 1;
        let sum = sum_around(&self.graph, u, v, spin) - sum_around(&self.graph, v, u, spin);
        // The fields are subtracted first, so that a uniform one cancels exactly.
        let pull = (self.field(u) - self.field(v)) + self.sign * sum;
        times_beta(self.beta, signed(2.0 * pull, state[v]))
    }
}
