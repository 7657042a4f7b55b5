//! Writes one state as CSV.

use std::path::Path;

use super::output::Output;
use super::{csv_cell, value_cell};
use crate::error::Result;
use crate::io::Labels;
use crate::model::{Model, Value};

/// A CSV file with the columns `variable,value`, which [`read_states`](crate::io::read_states) reads back.
#[derive(Debug)]
pub struct StateFile(Output);

impl StateFile {
    /// Checks that the file can be written. What it holds is not touched yet.
    pub fn check(path: impl AsRef<Path>) -> Result<Self> {
        Output::check(path.as_ref()).map(Self)
    }

    /// Replaces the file's content.
    pub fn write(&self, state: &[Value], model: &Model, labels: &Labels) -> Result<()> {
        model.check_state(state)?;
        labels.check_count(state.len())?;
        self.0.write(|out| {
            writeln!(out, "variable,value")?;
            labels.iter().zip(state).enumerate().try_for_each(|(variable, (label, &value))| {
                writeln!(out, "{},{}", csv_cell(label), value_cell(model, labels, variable, value))
            })
        })
    }
}
