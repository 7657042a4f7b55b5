//! Graphs, quadratic terms and factor tables, and the models that are built from them.

use std::path::PathBuf;

use foresample::io::{Content, Labels, read_evidence, read_model, read_states};
use foresample::{Coloring, Error, FactorGraph, Graph, Hardcore, Ising, Potts, Quadratic, Result, Value};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::arrays::{Cells, floats, indices};
use crate::guard::detached;

/// The first ends, the second ends and the weights.
type Edges<'py> = (Bound<'py, PyBytes>, Bound<'py, PyBytes>, Bound<'py, PyBytes>);

fn triples<'a>((u, v, weights): &'a Edges) -> impl Iterator<Item = (usize, usize, f64)> + Send + use<'a> {
    let ends = indices(u.as_bytes()).zip(indices(v.as_bytes()));
    ends.zip(floats(weights.as_bytes())).map(|((u, v), weight)| (u, v, weight))
}

/// What a model is built from.
#[pyclass(frozen, module = "foresample._native")]
pub struct Source {
    content: Content,
    labels: Labels,
    /// What a reader had to say.
    #[pyo3(get)]
    remarks: Vec<String>,
}

impl Source {
    fn numbered(content: Content, variables: usize) -> Self {
        Self { content, labels: Labels::numbered(0, variables), remarks: Vec::new() }
    }

    fn of_graph(graph: Graph) -> Self {
        let variables = graph.vertex_count();
        Self::numbered(Content::Graph(graph), variables)
    }

    fn with(&self, content: Content) -> Self {
        Self { content, labels: self.labels.clone(), remarks: Vec::new() }
    }

    fn model(&self, model: impl Into<foresample::Model>) -> Model {
        Model { model: model.into(), labels: self.labels.clone() }
    }

    fn as_graph(&self) -> Result<Graph> {
        let Content::Graph(graph) = &self.content else { return Err(invalid("this needs a graph")) };
        Ok(graph.clone())
    }

    fn as_tables(&self) -> Result<FactorGraph> {
        let Content::Factors(tables) = &self.content else {
            return Err(invalid("evidence needs a factor graph"));
        };
        Ok(tables.clone())
    }
}

fn invalid(cause: &str) -> Error {
    Error::Invalid(cause.into())
}

#[pymethods]
impl Source {
    #[staticmethod]
    fn read(py: Python<'_>, path: PathBuf, format: Option<String>) -> PyResult<Self> {
        detached(py, || {
            let file = read_model(path, format.map(|name| name.parse()).transpose()?)?;
            Ok(Self {
                content: file.content,
                labels: file.labels,
                remarks: [file.notices, file.warnings].concat(),
            })
        })
    }

    #[staticmethod]
    fn generate(py: Python<'_>, name: &str, numbers: Vec<usize>, seed: u64) -> PyResult<Self> {
        let generate = || match (name, &numbers[..]) {
            ("torus", sides) => Graph::torus(sides),
            ("grid", sides) => Graph::grid(sides),
            ("regular", &[n, degree]) => Graph::random_regular(n, degree, seed),
            ("complete", &[n]) => Graph::complete(n),
            ("sk", &[n]) => Graph::sherrington_kirkpatrick(n, seed),
            _ => Err(invalid("there is no such generator")),
        };
        detached(py, || generate().map(Self::of_graph))
    }

    #[staticmethod]
    fn graph(py: Python<'_>, variables: usize, edges: Edges<'_>) -> PyResult<Self> {
        let edges = triples(&edges);
        detached(py, || Graph::from_weighted_edges(variables, edges).map(Self::of_graph))
    }

    #[staticmethod]
    fn quadratic(
        py: Python<'_>,
        has_spins: bool,
        linear: &[u8],
        edges: Edges<'_>,
        offset: f64,
    ) -> PyResult<Self> {
        let (variables, edges) = (linear.len() / size_of::<f64>(), triples(&edges));
        detached(py, || {
            let mut terms =
                if has_spins { Quadratic::spin(variables) } else { Quadratic::binary(variables) }?;
            terms.add_offset(offset)?;
            for (variable, bias) in floats(linear).enumerate() {
                terms.add_linear(variable, bias)?;
            }
            for (u, v, bias) in edges {
                terms.add_quadratic(u, v, bias)?;
            }
            Ok(Self::numbered(Content::Quadratic(terms), variables))
        })
    }

    #[staticmethod]
    fn factors(py: Python<'_>, domains: Vec<usize>, factors: Vec<(Vec<usize>, Vec<u8>)>) -> PyResult<Self> {
        detached(py, || {
            let mut tables = FactorGraph::new(&domains)?;
            for (scope, table) in factors {
                tables.add_factor(&scope, &Vec::from_iter(floats(&table)))?;
            }
            Ok(Self::numbered(Content::Factors(tables), domains.len()))
        })
    }

    #[getter]
    fn kind(&self) -> &'static str {
        match self.content {
            Content::Graph(_) => "graph",
            Content::Factors(_) => "factors",
            _ => "quadratic",
        }
    }

    #[getter]
    fn variables(&self) -> usize {
        self.labels.len()
    }

    fn labels(&self) -> Vec<String> {
        self.labels.iter().map(String::from).collect()
    }

    /// What a file calls the values of each variable of a factor graph.
    fn value_names(&self) -> Vec<Option<Vec<&str>>> {
        let Content::Factors(tables) = &self.content else { return Vec::new() };
        let names =
            |variable| (0..tables.domain(variable)).map(|value| self.labels.value(variable, value)).collect();
        (0..tables.variables()).map(names).collect()
    }

    fn with_weights(&self, py: Python<'_>, is_gaussian: bool, seed: u64) -> PyResult<Self> {
        detached(py, || {
            let graph = self.as_graph()?;
            let graph =
                if is_gaussian { graph.with_gaussian_weights(seed) } else { graph.with_sign_weights(seed) };
            Ok(self.with(Content::Graph(graph?)))
        })
    }

    fn with_evidence(
        &self,
        py: Python<'_>,
        path: Option<PathBuf>,
        clamped: Vec<(usize, usize)>,
    ) -> PyResult<Self> {
        detached(py, || {
            let mut tables = self.as_tables()?;
            if let Some(path) = path {
                read_evidence(path, &mut tables, &self.labels)?;
            }
            for (variable, value) in clamped {
                tables.clamp(variable, value)?;
            }
            Ok(self.with(Content::Factors(tables)))
        })
    }

    /// The model of quadratic terms or of tables.
    fn build(&self, py: Python<'_>, beta: f64) -> PyResult<Model> {
        let build = || match &self.content {
            Content::Quadratic(terms) => terms.build(beta),
            Content::Factors(tables) => tables.build(beta),
            _ => Err(invalid("this kind of model is not supported")),
        };
        Ok(self.model(detached(py, build)?))
    }

    /// There is one field for all vertices, or one for each.
    fn ising(&self, py: Python<'_>, is_max_cut: bool, beta: f64, fields: &[u8]) -> PyResult<Model> {
        detached(py, || {
            let graph = self.as_graph()?;
            let ising = if is_max_cut { Ising::max_cut(graph, beta) } else { Ising::new(graph, beta) }?;
            Ok(self.model(match Vec::from_iter(floats(fields))[..] {
                [field] => ising.with_field(field)?,
                ref fields => ising.with_fields(fields)?,
            }))
        })
    }

    fn potts(&self, py: Python<'_>, colors: usize, beta: f64) -> PyResult<Model> {
        detached(py, || Ok(self.model(Potts::new(self.as_graph()?, colors, beta)?)))
    }

    fn hardcore(&self, py: Python<'_>, fugacity: f64) -> PyResult<Model> {
        detached(py, || Ok(self.model(Hardcore::new(self.as_graph()?, fugacity)?)))
    }

    fn coloring(&self, py: Python<'_>, colors: Option<usize>) -> PyResult<Model> {
        detached(py, || {
            let graph = self.as_graph()?;
            let colors = colors.unwrap_or(graph.max_degree() + 2);
            Ok(self.model(Coloring::new(graph, colors)?))
        })
    }
}

/// A model that can be run.
#[pyclass(frozen, module = "foresample._native")]
pub struct Model {
    pub model: foresample::Model,
    labels: Labels,
}

#[pymethods]
impl Model {
    #[getter]
    fn has_spins(&self) -> bool {
        self.model.has_spins()
    }

    /// The bytes of one value in an array of states.
    #[getter]
    fn item_size(&self) -> usize {
        Cells::of(&self.model).size()
    }

    fn read_states(&self, py: Python<'_>, path: PathBuf) -> PyResult<Vec<Vec<Value>>> {
        detached(py, || read_states(path, &self.model, &self.labels))
    }
}
