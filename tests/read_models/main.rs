//! The formats of whole models: what they read, what they refuse, and how they are told apart.

#[path = "../common/data.rs"]
mod data;
#[path = "../common/npz.rs"]
mod npz;
#[path = "../common/reading.rs"]
#[expect(dead_code, reason = "the helpers for graphs are not needed here")]
mod reading;
#[path = "../common/saving.rs"]
mod saving;

mod arrays;
mod clauses;
mod costs;
mod counting;
mod evidence;
mod foreign;
mod limits;
mod linear;
mod matrices;
mod names;
mod networks;
mod properties;
mod protocols;
mod pseudo_boolean;
mod quadratic;
mod relatives;

use foresample::io::{Content, ModelFile, read_model_from};
use foresample::{Error, FactorGraph, Value};

const SPRINKLER: &str = include_str!("../../examples/sprinkler.bif");

/// Reads a file called `in`, which suggests no format.
#[track_caller]
fn read(bytes: impl AsRef<[u8]>) -> ModelFile {
    read_model_from(bytes.as_ref(), "in", None).unwrap()
}

#[track_caller]
fn factors(file: &ModelFile) -> FactorGraph {
    let Content::Factors(graph) = &file.content else { panic!("{} is no factor graph", file.format) };
    graph.clone()
}

/// Everything about a model or a description of one, to compare with another.
fn dump(content: &impl std::fmt::Debug) -> String {
    format!("{content:?}")
}

fn labels(file: &ModelFile) -> Vec<String> {
    file.labels.iter().map(String::from).collect()
}

#[track_caller]
fn energy(file: &ModelFile, state: &[Value]) -> f64 {
    let model = match &file.content {
        Content::Quadratic(terms) => terms.build(1.0),
        Content::Factors(graph) => graph.build(1.0),
        Content::Pairwise(arrays) => arrays.build(1.0),
        Content::Graph(_) => panic!("a graph has no energy"),
        _ => unreachable!(),
    };
    model.unwrap().observe(state).unwrap().energy.unwrap()
}

#[track_caller]
fn assert_names_cause(error: Error, place: &str, cause: &str) {
    let message = error.to_string();
    assert!(matches!(error, Error::Parse { .. }), "{message}");
    assert!(
        message.starts_with(&format!("{place}: ")) && message.contains(cause),
        "{place}, {cause}: {message}"
    );
}

/// Asserts that a file called `in` is refused with a message that starts with `place` and holds `cause`.
#[track_caller]
fn assert_refused(bytes: impl AsRef<[u8]>, place: &str, cause: &str) {
    assert_names_cause(read_model_from(bytes.as_ref(), "in", None).expect_err(cause), place, cause);
}
