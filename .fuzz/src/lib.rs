//! What the fuzz targets check: any bytes give a model or an error that names the file, and never a panic.

use std::sync::LazyLock;

use foresample::io::{Content, Format, ModelFile, read_cases_from, read_evidence_from, read_model_from};
use foresample::{Error, Model, Result};

/// Models up to this size are built too.
const SMALL: usize = 256;

/// Reads a model, in the given format or in the one that its content shows.
pub fn model(bytes: &[u8], format: Option<Format>) {
    let Some(file) = accepted(read_model_from(bytes, "in", format)) else { return };
    let n = file.labels.len();
    match file.content {
        Content::Graph(graph) => assert_eq!(graph.vertex_count(), n),
        Content::Quadratic(terms) if n <= SMALL => observe(terms.build(1.0), n),
        Content::Quadratic(terms) => assert_eq!(terms.variables(), n),
        Content::Factors(graph) if n <= SMALL => observe(graph.build(1.0), n),
        Content::Factors(graph) => assert_eq!(graph.variables(), n),
        Content::Pairwise(arrays) => observe(arrays.build(1.0), n),
        Content::Constrained(problem) => assert_eq!(problem.variables(), n),
        _ => unreachable!("a kind of model that is not fuzzed"),
    }
}

static NETWORK: LazyLock<ModelFile> = LazyLock::new(|| {
    read_model_from(&include_bytes!("../../examples/sprinkler.bif")[..], "network", None).unwrap()
});

/// Reads evidence for a small network.
pub fn evidence(bytes: &[u8]) {
    let Content::Factors(mut graph) = NETWORK.content.clone() else { unreachable!() };
    if let Some(clamped) = accepted(read_evidence_from(bytes, "in", &mut graph, &NETWORK.labels)) {
        assert!(clamped <= graph.variables());
        observe(graph.build(1.0), graph.variables());
    }
}

/// Reads a table of cases for a small network.
pub fn cases(bytes: &[u8]) {
    static MODEL: LazyLock<Model> = LazyLock::new(|| {
        let Content::Factors(graph) = &NETWORK.content else { unreachable!() };
        graph.build(1.0).unwrap()
    });
    let Some(cases) = accepted(read_cases_from(bytes, "in", &MODEL, &NETWORK.labels)) else { return };
    assert!(cases.names.is_empty() || cases.names.len() == cases.rows.len());
    for row in &cases.rows {
        assert_eq!(row.len(), cases.variables.len());
        for (&variable, value) in cases.variables.iter().zip(row) {
            assert!(value.is_none_or(|value| usize::from(value) < MODEL.domain(variable)));
        }
    }
}

/// Reads a protocol of temperatures and fields.
pub fn protocol(bytes: &[u8]) {
    if let Some(rows) = accepted(foresample::internals::read_protocol(bytes, "in", &mut Vec::new())) {
        assert!(!rows.is_empty() && rows.is_sorted_by(|a, b| a.time < b.time));
    }
}

fn accepted<T>(read: Result<T>) -> Option<T> {
    read.inspect_err(|error| assert!(matches!(error, Error::Parse { .. }), "{error}")).ok()
}

/// A model may be refused, as where no state is feasible.
fn observe(model: Result<Model>, variables: usize) {
    if let Ok(model) = model {
        assert_eq!(model.variables(), variables);
        drop(model.observe(&vec![0; variables]));
    }
}
