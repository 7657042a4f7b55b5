//! Writes one state as CSV.

use std::path::Path;

use super::output::Output;
use super::{as_text, csv_cell, shown};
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
            labels.iter().zip(state).try_for_each(|(label, &value)| {
                writeln!(out, "{},{}", csv_cell(as_text(label)), shown(model, value))
            })
        })
    }
}
