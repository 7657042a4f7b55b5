//! Pairwise models from arrays of energies: their description, and the checks of it.

mod evidence;
mod local;
mod reader;
mod start;
mod stored;
mod whole;

use std::sync::{Arc, OnceLock};

pub use local::Energies;
use reader::{TableReader, check_energies, read_edges, wrong_shape};
pub use stored::StoredArrays;

use super::{FixedPoint, Form, MAX_DOMAIN, Model, Pairing, Value, Weights, check_beta};
use crate::error::{Result, require};
use crate::graph::{Graph, check_size, filled};

/// The most that the magnitudes of a state's terms may add to, if they are to be summed on a grid. A term is then off by
/// under 2^-25. Huge energies often stand in for infinite ones, and must not cost the others their precision.
const MOST_ON_GRID: f64 = (1u64 << 34) as f64;

/// Variables of `q` values each, with the energy `E = sum unary[v][x_v] + sum table[x_u][x_v]` over the variables `v` and
/// the edges `(u, v)`. An infinite energy forbids. It serves images, Potts models of proteins, and clock models.
///
/// Arrays are flat, with the last axis changing fastest. An edge that is listed twice adds both of its tables. Equal tables
/// are stored once, and a clone shares the storage.
///
/// ```
/// use foresample::{Pairwise, Sampler};
///
/// // Three pixels of two labels in a row. The ends prefer different labels, and neighbours pay 1 to differ.
/// let unary = vec![0.0, 3.0, 0.0, 0.0, 3.0, 0.0];
/// let model = Pairwise::new(2, unary, &[(0, 1), (1, 2)], &[0.0, 1.0, 1.0, 0.0])?.build(1.0)?;
/// assert_eq!(model.observe(&[0, 0, 1])?.energy, Some(1.0));
/// Sampler::builder(&model).seed(1).build()?.run(100)?;
/// # Ok::<(), foresample::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Pairwise(Arc<Arrays>);

/// An array of any shape.
pub struct Shaped<N> {
    /// The length of each axis.
    pub shape: Vec<usize>,
    /// The entries, with the last axis changing fastest.
    pub numbers: N,
}

#[derive(Debug)]
struct Arrays {
    values: usize,
    unary: Vec<f64>,
    /// The different tables, one after another, with a row for each value of an edge's first end.
    tables: Vec<f64>,
    edges: Vec<Edge>,
    /// How the tables were given.
    form: Form,
    graph: Graph,
    /// Where each vertex's `ends` start, and then their number.
    starts: Vec<u32>,
    /// By vertex, and then in the order in which the edges were listed.
    ends: Vec<End>,
    /// The range of all unary energies, and that of each table.
    unary_range: Extremes,
    table_ranges: Vec<Extremes>,
    /// The greatest finite entry of any table.
    table_ceiling: f64,
    /// The grid of the energies, unless it would be too coarse.
    grid: Option<FixedPoint>,
    may_be_narrow: OnceLock<bool>,
}

#[derive(Clone, Copy, Debug)]
pub struct Edge {
    pub first: u32,
    pub second: u32,
    pub table: u32,
}

/// An edge as one of its vertices sees it.
#[derive(Clone, Copy, Debug, Default)]
pub struct End {
    other: u32,
    /// Twice the number of the table, plus 1 if the vertex is the edge's second end.
    side: u32,
}

/// The least and the greatest of some finite energies, which are 0 if there are none, and whether any other is infinite.
#[derive(Clone, Copy, Debug)]
struct Extremes {
    least: f64,
    most: f64,
    forbids: bool,
}

impl Pairwise {
    /// A model of variables with this many `values`. `unary` has that many energies for each variable. `tables` is one table
    /// of `values * values` energies that all `edges` share, or one for each edge, with a row for each value of the edge's
    /// first end.
    ///
    /// # Errors
    /// If a length is wrong, an energy is NaN or minus infinity, or an edge does not join two different variables.
    pub fn new(values: usize, unary: Vec<f64>, edges: &[(usize, usize)], tables: &[f64]) -> Result<Self> {
        let (unary, shared) = (rows_of(unary, values)?, values.saturating_mul(values));
        let shape = if tables.len() == shared { vec![values; 2] } else { vec![edges.len(), values, values] };
        require!(
            tables.len() == shared || Some(tables.len()) == shared.checked_mul(edges.len()),
            "tables has {} energies: it must have {shared} for all edges together, or for each of the {}",
            tables.len(),
            edges.len()
        );
        let ends = edges.iter().flat_map(|&(u, v)| [u as f64, v as f64]);
        let edges = Shaped { shape: vec![edges.len(), 2], numbers: ends };
        Ok(Self::from_arrays(unary, Some(edges), Shaped { shape, numbers: tables.iter().copied() })?.0)
    }

    /// A model with an edge between every two of its `n` variables. `tables` has the shape `(n, n, values, values)`, and
    /// the tables `[i][j]` with `i < j` are read.
    ///
    /// # Errors
    /// If a length is wrong, or an energy is NaN or minus infinity.
    pub fn dense(values: usize, unary: Vec<f64>, tables: &[f64]) -> Result<Self> {
        let unary = rows_of(unary, values)?;
        let (n, len) = (unary.shape[0], unary.numbers.len());
        require!(
            Some(tables.len()) == len.checked_mul(len),
            "tables has {} energies: it must have {n} x {n} x {values} x {values}",
            tables.len()
        );
        let tables = Shaped { shape: vec![n, n, values, values], numbers: tables.iter().copied() };
        Ok(Self::from_arrays(unary, None::<Shaped<std::iter::Empty<f64>>>, tables)?.0)
    }

    /// The number of variables.
    pub fn variables(&self) -> usize {
        self.0.graph.vertex_count()
    }

    /// The number of values of each variable.
    pub fn values(&self) -> usize {
        self.0.values
    }

    /// The model with probability proportional to `exp(-beta E)`, where `beta` must not be negative.
    pub fn build(&self, beta: f64) -> Result<Model> {
        check_beta(beta)?;
        require!(beta >= 0.0, "beta is {beta}: for a pairwise model it must be 0 or more");
        Ok(Model { kind: Energies::new(self.0.clone(), beta).into(), view: None })
    }

    /// The model of arrays with any shapes, and a warning for any numbers that it leaves out. Without `edges`, the tables
    /// are a dense tensor. Each array must have as many numbers as its shape says.
    #[doc(hidden)]
    pub fn from_arrays(
        unary: Shaped<Vec<f64>>,
        edges: Option<Shaped<impl Iterator<Item = f64>>>,
        tables: Shaped<impl Iterator<Item = f64>>,
    ) -> Result<(Self, Vec<String>)> {
        let &[n, q] = &unary.shape[..] else {
            return Err(wrong_shape(
                "unary",
                &unary.shape,
                "(n, q), with a row of q energies for each variable",
            ));
        };
        require!(n > 0, "unary has no rows: a model needs at least one variable");
        require!(
            (1..=MAX_DOMAIN).contains(&q),
            "unary has {q} energies in a row: a variable must have 1 to {MAX_DOMAIN} values"
        );
        check_size(n as u128, 0)?;
        check_energies("unary", &unary.shape, 0, &unary.numbers)?;
        let edges = edges.map(|edges| read_edges(edges, n)).transpose()?;
        Self::read((q, unary.numbers), edges, tables, None)
    }

    /// A model with these edges and other `weights`, and a warning for any numbers that are left out.
    pub(crate) fn with_weights<T: Copy + Into<f64>>(
        &self,
        weights: Weights<T>,
    ) -> Result<(Self, Vec<String>)> {
        let Weights::Pairwise { unary, tables } = weights else {
            return Err(weights.misfit("pairwise arrays"));
        };
        let [of_unary, shape] = self.pairing()?.shapes();
        for (name, shape, numbers) in [("unary", &of_unary, unary), ("tables", &shape, tables)] {
            let len: usize = shape.iter().product();
            require!(numbers.len() == len, "{name} has {} energies: it must have {len}", numbers.len());
        }
        let unary = Vec::from_iter(unary.iter().map(|&energy| energy.into()));
        check_energies("unary", &of_unary, 0, &unary)?;
        let Arrays { values, edges, form, graph, .. } = &*self.0;
        let edges = (*form != Form::Dense).then(|| edges.clone());
        let tables = Shaped { shape, numbers: tables.iter().map(|&energy| energy.into()) };
        Self::read((*values, unary), edges, tables, Some(graph.clone()))
    }

    pub(crate) fn pairing(&self) -> Result<Pairing> {
        let Arrays { values, edges, form, .. } = &*self.0;
        let pairs = Pairing::listing(edges.iter().map(|edge| (edge.first, edge.second)))?;
        Ok(Pairing {
            variables: self.variables(),
            values: Some(*values),
            has_spins: false,
            form: *form,
            pairs,
        })
    }

    /// Reads the `tables` of a model whose other arrays have been checked. The `graph` of its edges may be known already.
    fn read(
        (q, unary): (usize, Vec<f64>),
        edges: Option<Vec<Edge>>,
        tables: Shaped<impl Iterator<Item = f64>>,
        graph: Option<Graph>,
    ) -> Result<(Self, Vec<String>)> {
        let listed = if tables.shape.len() == 2 { Form::Shared } else { Form::Listed };
        let (mut reader, mut warnings) = (TableReader::new(tables, q), Vec::new());
        let (edges, form) = match edges {
            Some(edges) => (reader.listed(edges)?, listed),
            None => (reader.dense(unary.len() / q, &mut warnings)?, Form::Dense),
        };
        let arrays = Arrays::new((q, unary), (edges, graph), (reader.distinct.into_items(), form))?;
        Ok((Self(arrays.into()), warnings))
    }
}

fn rows_of(unary: Vec<f64>, values: usize) -> Result<Shaped<Vec<f64>>> {
    require!(
        values > 0 && unary.len().is_multiple_of(values),
        "unary has {} energies: it must have {values} for each variable, and at least 1",
        unary.len()
    );
    Ok(Shaped { shape: vec![unary.len() / values, values], numbers: unary })
}

impl Arrays {
    /// From arrays that have been checked.
    fn new(
        (values, unary): (usize, Vec<f64>),
        (edges, graph): (Vec<Edge>, Option<Graph>),
        (tables, form): (Vec<f64>, Form),
    ) -> Result<Self> {
        let (n, pairs) =
            (unary.len() / values, edges.iter().map(|edge| (edge.first as usize, edge.second as usize)));
        let graph = graph.map_or_else(|| Graph::from_edges(n, pairs), Ok)?;
        let mut starts = filled(0, n + 1)?;
        edges.iter().flat_map(|edge| [edge.first, edge.second]).for_each(|end| starts[end as usize + 1] += 1);
        (0..n).for_each(|vertex| starts[vertex + 1] += starts[vertex]);
        let mut ends = filled(End::default(), 2 * edges.len())?;
        for (edge, [first, second]) in edges.iter().zip(places(&edges, &starts)) {
            ends[first as usize] = End { other: edge.second, side: 2 * edge.table };
            ends[second as usize] = End { other: edge.first, side: 2 * edge.table + 1 };
        }
        let (unary_range, table_ranges) =
            (Extremes::of(&unary), Vec::from_iter(tables.chunks(values * values).map(Extremes::of)));
        let table_ceiling = table_ranges.iter().map(|range| range.most).reduce(f64::max).unwrap_or(0.0);
        let of_tables = edges.iter().map(|edge| table_ranges[edge.table as usize].magnitude(table_ceiling));
        let of_rows = unary.chunks(values).map(|row| Extremes::of(row).magnitude(unary_range.most));
        let sum: f64 = of_rows.chain(of_tables).sum();
        let grid = (sum <= MOST_ON_GRID).then(|| FixedPoint::for_sum(sum));
        let may_be_narrow = OnceLock::new();
        Ok(Self {
            values,
            unary,
            tables,
            edges,
            form,
            graph,
            starts,
            ends,
            unary_range,
            table_ranges,
            table_ceiling,
            grid,
            may_be_narrow,
        })
    }

    #[inline(always)]
    fn unary(&self, vertex: usize) -> &[f64] {
        &self.unary[vertex * self.values..][..self.values]
    }

    #[inline(always)]
    fn table(&self, number: u32) -> &[f64] {
        &self.tables[number as usize * self.values * self.values..][..self.values * self.values]
    }

    #[inline(always)]
    fn ends(&self, vertex: usize) -> &[End] {
        &self.ends[self.starts[vertex] as usize..self.starts[vertex + 1] as usize]
    }

    /// The energy of an edge whose vertex at `end` has the value `own`, and whose other vertex has the value `other`.
    #[inline(always)]
    fn entry(&self, end: End, own: Value, other: Value) -> f64 {
        self.tables[self.index(end, own, other)]
    }

    /// Where that energy is in the tables.
    #[inline(always)]
    fn index(&self, end: End, own: Value, other: Value) -> usize {
        let (row, column) = if end.is_second() { (other, own) } else { (own, other) };
        ((end.side / 2) as usize * self.values + usize::from(row)) * self.values + usize::from(column)
    }
}

/// For each edge, the places of its two ends among those of all vertices.
fn places(edges: &[Edge], starts: &[u32]) -> impl Iterator<Item = [u32; 2]> {
    let mut next = starts.to_vec();
    edges.iter().map(move |edge| {
        [edge.first, edge.second].map(|vertex| {
            next[vertex as usize] += 1;
            next[vertex as usize] - 1
        })
    })
}

impl End {
    #[inline(always)]
    fn is_second(self) -> bool {
        self.side % 2 == 1
    }
}

impl Extremes {
    fn of(energies: &[f64]) -> Self {
        let (mut least, mut most, mut forbids) = (f64::MAX, f64::MIN, false);
        for &energy in energies {
            let is_finite = energy < f64::INFINITY;
            least = if energy < least { energy } else { least };
            most = if is_finite & (energy > most) { energy } else { most };
            forbids |= !is_finite;
        }
        if least > most { Self { least: 0.0, most: 0.0, forbids } } else { Self { least, most, forbids } }
    }

    /// The largest magnitude, where a forbidden entry counts as `ceiling`.
    fn magnitude(self, ceiling: f64) -> f64 {
        self.least.abs().max(self.most.abs()).max(if self.forbids { ceiling.abs() } else { 0.0 })
    }

    fn spread(self) -> f64 {
        self.most - self.least
    }
}
