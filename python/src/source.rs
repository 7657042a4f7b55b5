//! What models are made from: names, graphs, quadratic terms, factor tables and pairwise arrays.

use std::path::PathBuf;

use foresample::io::Labels;
use foresample::job::front::{Shaped, kept_sites};
use foresample::job::{self, Host};
use foresample::{FactorGraph, Graph, Pairwise, Quadratic};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;

use crate::arrays::{copied, floats, integers};
use crate::guard::{KEYWORDS, detached};
use crate::job::{Request, invalid};

/// The first ends, the second ends and the weights.
type Edges<'py> = (Bound<'py, PyBytes>, Bound<'py, PyBytes>, Bound<'py, PyBytes>);

fn triples<'a>((u, v, weights): &'a Edges) -> impl Iterator<Item = (usize, usize, f64)> + Send + use<'a> {
    let ends = integers(u.as_bytes()).zip(integers(v.as_bytes()));
    ends.zip(floats(weights.as_bytes())).map(|((u, v), weight)| (u as usize, v as usize, weight))
}

#[pyclass(frozen, module = "foresample._native")]
pub struct Source(pub job::Source);

#[pymethods]
impl Source {
    /// A name that is not looked at yet.
    #[staticmethod]
    fn named(name: PathBuf) -> Self {
        Self(name.into())
    }

    /// The file of `request`, which is read now, or its generator.
    #[staticmethod]
    fn open(py: Python<'_>, request: Request) -> PyResult<Self> {
        detached(py, || {
            let mut job = request.job()?;
            job.open(Host::new().terms(KEYWORDS)).map(|()| Self(job.source))
        })
    }

    /// The vertices, out of `vertices`, that dilution keeps.
    #[staticmethod]
    fn kept(py: Python<'_>, vertices: usize, chance: f64, seed: u64) -> PyResult<Vec<u32>> {
        detached(py, || kept_sites(vertices, chance, seed))
    }

    #[staticmethod]
    fn graph(py: Python<'_>, variables: usize, edges: Edges<'_>, remarks: Vec<String>) -> PyResult<Self> {
        let edges = triples(&edges);
        detached(py, || {
            Ok(Self(job::Source::from(Graph::from_weighted_edges(variables, edges)?).with_remarks(remarks)))
        })
    }

    #[staticmethod]
    fn quadratic(
        py: Python<'_>,
        has_spins: bool,
        linear: &[u8],
        edges: Edges<'_>,
        offset: f64,
    ) -> PyResult<Self> {
        let (variables, mut edges) = (linear.len() / size_of::<f64>(), triples(&edges));
        detached(py, move || {
            let mut terms =
                if has_spins { Quadratic::spin(variables) } else { Quadratic::binary(variables) }?;
            terms.add_offset(offset)?;
            floats(linear)
                .enumerate()
                .try_for_each(|(variable, bias)| terms.add_linear(variable, bias).map(drop))?;
            edges.try_for_each(|(u, v, bias)| terms.add_quadratic(u, v, bias).map(drop))?;
            Ok(Self(terms.into()))
        })
    }

    #[staticmethod]
    fn rbm(
        py: Python<'_>,
        weights: Bound<'_, PyAny>,
        visible: Bound<'_, PyAny>,
        hidden: Bound<'_, PyAny>,
    ) -> PyResult<Self> {
        let (weights, visible, hidden) = (copied(&weights)?, copied(&visible)?, copied(&hidden)?);
        detached(py, || Ok(Self(Quadratic::rbm(&weights.numbers, &visible.numbers, &hidden.numbers)?.into())))
    }

    /// Each factor is a scope and the number of one of `tables`, which hold weights or else `are_energies`.
    #[staticmethod]
    fn factors(
        py: Python<'_>,
        domains: Vec<usize>,
        factors: Vec<(Vec<usize>, usize)>,
        tables: Vec<PyBackedBytes>,
        are_energies: bool,
    ) -> PyResult<Self> {
        detached(py, || {
            let (mut graph, mut first_factor) = (FactorGraph::new(&domains)?, vec![None; tables.len()]);
            for (number, (scope, table)) in factors.into_iter().enumerate() {
                let entries = || Vec::from_iter(floats(&tables[table]));
                match *first_factor[table].get_or_insert(number) {
                    first if first < number => graph.repeat_factor(first, &scope),
                    _ if are_energies => graph.add_energies(&scope, &entries()),
                    _ => graph.add_factor(&scope, &entries()),
                }?;
            }
            Ok(Self(graph.into()))
        })
    }

    #[staticmethod]
    fn pairwise(
        py: Python<'_>,
        unary: Bound<'_, PyAny>,
        edges: Option<Bound<'_, PyAny>>,
        tables: Bound<'_, PyAny>,
    ) -> PyResult<Self> {
        let (unary, edges, tables) =
            (copied(&unary)?, edges.as_ref().map(copied).transpose()?, copied(&tables)?);
        let in_turn =
            |Shaped { shape, numbers }: Shaped<Vec<f64>>| Shaped { shape, numbers: numbers.into_iter() };
        detached(py, || {
            let (arrays, remarks) = Pairwise::from_arrays(unary, edges.map(in_turn), in_turn(tables))?;
            Ok(Self(job::Source::from(arrays).with_remarks(remarks)))
        })
    }

    #[staticmethod]
    fn polynomial(
        py: Python<'_>,
        variables: usize,
        has_spins: bool,
        terms: Vec<(Vec<usize>, f64)>,
    ) -> PyResult<Self> {
        detached(py, || Ok(Self(FactorGraph::polynomial(variables, has_spins, terms)?.into())))
    }

    /// From the JSON in which a job stores a source.
    #[staticmethod]
    fn stored(py: Python<'_>, json: &str) -> PyResult<Self> {
        // By way of a value, so that an error does not cite a place in text that the user never saw.
        detached(py, || {
            serde_json::from_str(json).and_then(serde_json::from_value).map(Self).map_err(invalid)
        })
    }

    /// With the text that files show for its labels, and the `note` that gives those back after a checkpoint.
    fn with_names(
        &self,
        py: Python<'_>,
        names: Vec<String>,
        values: Vec<Vec<String>>,
        note: Option<String>,
    ) -> PyResult<Self> {
        detached(py, || self.0.clone().with_names(&names, &values, note).map(Self))
    }

    fn names(&self) -> Option<Names> {
        Some(Names { labels: self.0.labels()?.clone(), source: Self(self.0.clone()) })
    }

    /// From a pickle.
    #[new]
    fn new(py: Python<'_>, stored: &str) -> PyResult<Self> {
        detached(py, || serde_json::from_str(stored).map(Self).map_err(invalid))
    }

    fn __getnewargs__(&self, py: Python<'_>) -> PyResult<(String,)> {
        detached(py, || Ok((serde_json::to_string(&self.0).map_err(invalid)?,)))
    }
}

/// The library's labels, which are turned into Python's only if they are asked for.
#[pyclass(frozen, module = "foresample._native")]
pub struct Names {
    pub labels: Labels,
    pub source: Source,
}

#[pymethods]
impl Names {
    /// The first label and their count, if they are consecutive numbers.
    fn numbers(&self) -> Option<(u64, usize)> {
        Some((self.labels.counts_from()?, self.labels.len()))
    }

    fn texts(&self) -> Vec<String> {
        self.labels.iter().map(String::from).collect()
    }

    fn values(&self) -> Vec<Vec<String>> {
        self.labels.value_names()
    }

    /// Each variable whose numbers do not count from 0, with the first of them, their step and their count.
    fn integers(&self) -> Vec<(usize, i32, i32, usize)> {
        let numberings = (0..self.labels.len()).filter_map(|at| Some((at, self.labels.numbering(at)?)));
        numberings.map(|(at, numbering)| (at, numbering.first, numbering.step, numbering.count)).collect()
    }

    fn note(&self) -> Option<&str> {
        self.source.0.note()
    }
}
