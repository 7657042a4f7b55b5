//! A pairwise model as a job stores it.

use serde::{Deserialize, Serialize};

use super::{Arrays, Pairwise, Shaped, check_energies, read_edges, rows_of};
use crate::error::{Result, require};
use crate::model::{Form, MAX_DOMAIN};

#[derive(Serialize, Deserialize)]
pub struct StoredArrays {
    values: usize,
    #[serde(with = "crate::reals")]
    unary: Vec<f64>,
    /// The different tables, one after another.
    #[serde(with = "crate::reals")]
    tables: Vec<f64>,
    /// The two ends of each edge, and the number of its table.
    edges: Vec<[u32; 3]>,
    #[serde(default)]
    form: Form,
}

impl StoredArrays {
    pub fn of(Pairwise(arrays): &Pairwise) -> Self {
        let edges = arrays.edges.iter().map(|edge| [edge.first, edge.second, edge.table]).collect();
        Self {
            values: arrays.values,
            unary: arrays.unary.clone(),
            tables: arrays.tables.clone(),
            edges,
            form: arrays.form,
        }
    }

    /// Checks everything, since anyone may have written it.
    pub fn load(self) -> Result<Pairwise> {
        let Self { values, unary, tables, edges: listed, form } = self;
        let Shaped { shape, numbers: unary } = rows_of(unary, values)?;
        let is_whole = values <= MAX_DOMAIN
            && tables.len().is_multiple_of(values * values)
            && listed.iter().all(|edge| (edge[2] as usize) < tables.len() / (values * values));
        let n = shape[0] as u32;
        let has_form = match form {
            Form::Listed => true,
            Form::Shared => listed.iter().all(|edge| edge[2] == 0),
            Form::Dense => (0..n)
                .flat_map(|i| (i + 1..n).map(move |j| [i, j]))
                .eq(listed.iter().map(|edge| [edge[0], edge[1]])),
            Form::Layers(_) => false,
        };
        require!(is_whole && has_form && !unary.is_empty(), "the stored arrays do not fit each other");
        check_energies("unary", &shape, 0, &unary)?;
        check_energies("tables", &[tables.len() / (values * values), values, values], 0, &tables)?;
        let numbers = listed.iter().flat_map(|edge| [edge[0], edge[1]]).map(f64::from);
        let mut edges = read_edges(Shaped { shape: vec![listed.len(), 2], numbers }, shape[0])?;
        edges.iter_mut().zip(&listed).for_each(|(edge, listed)| edge.table = listed[2]);
        Ok(Pairwise(Arrays::new((values, unary), (edges, None), (tables, form))?.into()))
    }
}
