//! Writes marginals as a UAI `.MAR` file or as CSV.

use std::io::{self, Write};
use std::path::Path;

use super::output::Output;
use super::{csv_cell, has_extension, value_cell};
use crate::error::{Result, require};
use crate::io::Labels;
use crate::model::Model;
use crate::stats::Marginals;

/// A file for marginals: `.MAR`, or `.csv` with the columns `variable,value,probability,mcse,rhat`.
#[derive(Debug)]
pub struct MarginalsFile {
    output: Output,
    is_csv: bool,
}

impl MarginalsFile {
    /// Checks the name's ending, and that the file can be written. What it holds is not touched yet.
    pub fn check(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let is_csv = has_extension(path, "csv");
        require!(
            is_csv || has_extension(path, "mar"),
            "{}: a marginals file must end in .MAR or .csv",
            path.display()
        );
        Ok(Self { output: Output::check(path)?, is_csv })
    }

    /// Replaces the file's content. It is an error if no draw was counted.
    pub fn write(&self, marginals: &Marginals, model: &Model, labels: &Labels) -> Result<()> {
        require!(
            marginals.has_values(),
            "there are no marginals to write: no draw was taken, or none met the model's constraints"
        );
        labels.check_count(marginals.variables())?;
        self.output.write(|out| {
            if self.is_csv { write_csv(out, marginals, model, labels) } else { write_mar(out, marginals) }
        })
    }
}

fn write_csv(out: &mut dyn Write, marginals: &Marginals, model: &Model, labels: &Labels) -> io::Result<()> {
    writeln!(out, "variable,value,probability,mcse,rhat")?;
    for (variable, label) in labels.iter().enumerate() {
        let (label, rhat) = (csv_cell(label), marginals.rhat(variable));
        for ((probability, mcse), value) in
            marginals.of(variable).into_iter().zip(marginals.errors(variable)).zip(0..)
        {
            writeln!(
                out,
                "{label},{},{probability},{mcse},{rhat}",
                value_cell(model, labels, variable, value)
            )?;
        }
    }
    Ok(())
}

fn write_mar(out: &mut dyn Write, marginals: &Marginals) -> io::Result<()> {
    write!(out, "MAR\n{}", marginals.variables())?;
    for variable in 0..marginals.variables() {
        let probabilities = marginals.of(variable);
        write!(out, " {}", probabilities.len())?;
        probabilities.iter().try_for_each(|probability| write!(out, " {probability}"))?;
    }
    writeln!(out)
}
