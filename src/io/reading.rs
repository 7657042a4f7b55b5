//! What the caller says of a file, beyond its name.

use super::Format;
use crate::warning::Terms;

#[derive(Clone, Copy)]
pub(crate) struct Reading {
    /// How messages name options.
    pub terms: Terms,
    /// A format that was given. It settles every doubt about what the file is.
    pub format: Option<Format>,
    /// Whether a matrix or a list holds the entries of a QUBO, rather than a graph.
    pub as_qubo: bool,
    /// Which problem of several, counted from 1.
    pub problem: Option<usize>,
    /// Whether the file belongs to a run that release 0.2 or an earlier one saved. Such a run goes on with the model that
    /// it had: without the lines of model counters, with Hugin's tables as they stand, and with fields by their place.
    pub as_released: bool,
}

impl Reading {
    pub fn in_format(format: Option<Format>) -> Self {
        Self { terms: Terms::COMMAND, format, as_qubo: false, problem: None, as_released: false }
    }
}
