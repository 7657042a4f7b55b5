//! The tables of a factor graph, as logarithms. Equal tables are stored once, and looked through once.

use super::extremes;
use crate::error::{Result, require};
use crate::graph::with_room;
use crate::model::Distinct;

/// The most entries in all different tables together.
const MAX_ENTRIES: usize = u32::MAX as usize;

#[derive(Clone, Debug, Default)]
pub struct Tables {
    logs: Distinct<f64>,
    outlines: Vec<Outline>,
    /// The weights of the tables that have come twice, so that a third copy needs no logarithms.
    repeated: Distinct<f64>,
    /// The number of the table that each run of weights in `repeated` gives.
    table_of_repeated: Vec<usize>,
}

/// What is known of a table without reading it.
#[derive(Clone, Copy, Debug)]
pub struct Outline {
    /// The least and the greatest of the logarithms that are not of zero.
    pub least: f64,
    pub most: f64,
    pub has_zero: bool,
}

impl Tables {
    /// Gives the number of the table with these `weights`. `complaint` words the error for a weight that is out of range.
    pub fn add_weights(&mut self, weights: &[f64], complaint: impl Fn(f64) -> String) -> Result<usize> {
        if let Some(number) = self.repeated.find(weights) {
            return Ok(self.table_of_repeated[number]);
        }
        for &weight in weights {
            require!(weight >= 0.0 && weight.is_finite(), "{}", complaint(weight));
        }
        let (known, table) =
            (self.outlines.len(), self.add_logs(weights.iter().map(|&weight| libm::log(weight)))?);
        if table < known {
            self.repeated.add(weights)?;
            self.table_of_repeated.push(table);
        }
        Ok(table)
    }

    /// Gives the number of the table with these logarithms.
    pub fn add_logs(&mut self, logs: impl ExactSizeIterator<Item = f64>) -> Result<usize> {
        require!(
            self.entries().len() + logs.len() <= MAX_ENTRIES,
            "the tables have more than the limit of {MAX_ENTRIES} entries"
        );
        let mut run = with_room(logs.len())?;
        run.extend(logs);
        let table = self.logs.add(&run)?;
        if table == self.outlines.len() {
            let (least, most) = extremes(&run);
            self.outlines.push(Outline { least, most, has_zero: run.contains(&f64::NEG_INFINITY) });
        }
        Ok(table)
    }

    /// The logarithms of all tables, one after another.
    #[inline(always)]
    pub fn entries(&self) -> &[f64] {
        self.logs.items()
    }

    /// Where `table` lies among the entries.
    pub fn range(&self, table: usize) -> std::ops::Range<usize> {
        self.logs.range(table)
    }

    pub fn logs(&self, table: usize) -> &[f64] {
        self.logs.run(table)
    }

    pub fn outline(&self, table: usize) -> Outline {
        self.outlines[table]
    }
}
