//! Rounds a model's weights to small integers, and bounds what that does to a local field.

use crate::graph::Graph;
use crate::model::{Fields, Ising};

/// Beyond this exponent a unit, or its inverse, would leave the normal numbers.
const MOST_EXPONENT: i32 = 1000;

/// The size in whose units weights and fields are rounded.
#[derive(Clone, Copy, Debug)]
pub struct Rounding {
    size: f64,
    per_unit: f64,
    /// The most by which a rounded local field differs from the reference loop's, in units. At 0, every weight
    /// is a whole number of units, and the reference loop's sums are exact.
    pub error: i32,
    /// The most that a rounded local field can be.
    pub reach: i32,
    /// How many low bits are zero in every rounded term.
    spare_bits: u32,
    /// Roughly the share of updates that `error` leaves undecided.
    pub doubt: f64,
    /// A vertex with more neighbours is a *hub*, whose field is not rounded.
    pub most_degree: usize,
}

/// The most units in a local field, and in a single term.
#[derive(Clone, Copy)]
pub struct Room {
    field: f64,
    term: f64,
    /// Whether the unit must be a power of two even if that is not exact.
    is_binary: bool,
}

impl Room {
    /// For fields that are summed in 16 bits.
    pub const WIDE: Self = Self { field: 30_000.0, term: 30_000.0, is_binary: false };
    /// For 16-bit terms that are summed in 32 bits.
    pub const DENSE: Self = Self { field: 1e9, term: 32_000.0, is_binary: true };
}

impl Rounding {
    /// [`Rounding::new`] for the graph and fields of `model`.
    pub fn of_ising(model: &Ising, room: Room) -> Option<Self> {
        Self::new(&model.graph, &model.fields, room)
    }

    /// The finest unit for `graph` and `fields` that fits `room`, if there is one.
    pub(crate) fn new(graph: &Graph, fields: &Fields, room: Room) -> Option<Self> {
        Self::without_hubs(graph, fields, room, usize::MAX)
    }

    /// Likewise, but it holds only for the vertices with up to `most_degree` neighbours. One hub would otherwise make
    /// the unit too coarse for all the rest.
    pub(crate) fn without_hubs(
        graph: &Graph,
        fields: &Fields,
        room: Room,
        most_degree: usize,
    ) -> Option<Self> {
        // Where all terms are alike and the degrees nearly so, the vertex with the most of them stands for all.
        let is_even = !graph.is_weighted()
            && graph.max_degree() <= most_degree.min(2 * graph.mean_degree() as usize + 2);
        let busiest = || graph.held().find(|&v| graph.span(v).len() == graph.max_degree());
        let sample = (is_even && matches!(fields, Fields::Uniform(_))).then(busiest).flatten();
        let vertices = sample.map_or(graph.held(), |busiest| busiest..busiest + 1);
        let vertices = vertices.filter(|&vertex| graph.span(vertex).len() <= most_degree);
        let terms = |vertex| graph.neighbors(vertex).map(|(_, weight)| weight).chain([fields.at(vertex)]);
        let need = vertices.clone().fold(0.0, |need: f64, vertex| {
            let (sum, most) = terms(vertex).fold((0.0, 0.0f64), |(sum, most), term| {
                (sum + term.abs(), if term.abs() > most { term.abs() } else { most })
            });
            need.max(sum / room.field).max(most / room.term)
        });
        let exponent = libm::frexp(need).1;
        if exponent.abs() > MOST_EXPONENT {
            return None;
        }
        let binary = Self::survey(libm::ldexp(1.0, exponent), vertices.clone(), terms, room);
        let is_final = room.is_binary || need == 0.0 || binary.is_some_and(|rounding| rounding.error == 0);
        let rounding = if is_final { binary } else { Self::survey(need, vertices, terms, room) };
        Some(Self { most_degree, ..rounding? })
    }

    /// What rounding the `terms` of `vertices` to `size` does.
    fn survey<I: Iterator<Item = f64>>(
        size: f64,
        vertices: impl Iterator<Item = usize>,
        terms: impl Fn(usize) -> I,
        room: Room,
    ) -> Option<Self> {
        let mut rounding = Self {
            size,
            per_unit: 1.0 / size,
            error: 0,
            reach: 0,
            spare_bits: 0,
            doubt: 0.0,
            most_degree: 0,
        };
        let (mut bits, mut spreads) = (0, Vec::new());
        for vertex in vertices {
            let (mut reach, mut squares) = (0i64, 0.0);
            let counted = terms(vertex).inspect(|&term| {
                let rounded = rounding.round(term);
                (reach, bits, squares) =
                    (reach + rounded.abs(), bits | rounded, squares + (rounded * rounded) as f64);
            });
            let error = rounding.error_of(counted);
            rounding.error = rounding.error.max(error);
            rounding.reach = rounding.reach.max(reach.try_into().ok()?);
            spreads.push(squares.sqrt() as f32);
        }
        let doubt = |&spread: &f32| (0.5 * f64::from(rounding.error) / f64::from(spread + 0.5)).min(1.0);
        rounding.doubt = spreads.iter().map(doubt).sum::<f64>() / spreads.len().max(1) as f64;
        rounding.spare_bits = bits.trailing_zeros().min(16);
        (f64::from(rounding.reach) + f64::from(rounding.error) <= 1.08 * room.field).then_some(rounding)
    }

    /// The most by which the rounded sum of `terms` differs from the reference loop's, whatever their signs.
    #[inline]
    pub fn error_of(self, terms: impl Iterator<Item = f64>) -> i32 {
        let (is_binary, mut error, mut is_exact) = (libm::frexp(self.size).0 == 0.5, 0.0, true);
        for term in terms {
            let rounded = self.round(term) as f64;
            error += (term * self.per_unit - rounded).abs();
            is_exact &= term == 0.0 || is_binary && rounded * self.size == term;
        }
        // The hundredth covers the rounding of the reference loop's own sum.
        if is_exact { 0 } else { (error + 0.01) as i32 + 1 }
    }

    /// The coarsest unit that is still exact, if local fields then fit a byte.
    pub fn narrowed(self) -> Option<Self> {
        self.clamped().filter(|_| self.reach >> self.spare_bits <= i8::MAX.into())
    }

    /// The coarsest unit that is still exact, for local fields that are clamped to a byte.
    pub fn clamped(self) -> Option<Self> {
        let (reach, per_unit) = (
            (self.reach >> self.spare_bits).min(i8::MAX.into()),
            self.per_unit / f64::from(1 << self.spare_bits),
        );
        (self.error == 0).then_some(Self { size: 1.0 / per_unit, per_unit, reach, spare_bits: 0, ..self })
    }

    /// The unit itself.
    #[inline(always)]
    pub fn size(self) -> f64 {
        self.size
    }

    /// `term` in units.
    #[inline(always)]
    pub fn round(self, term: f64) -> i64 {
        let units = term * self.per_unit;
        (units + 0.5f64.copysign(units)) as i64
    }
}
