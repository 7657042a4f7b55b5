//! Pairwise models under evidence, and Potts models in the form that can take it.

use std::collections::BTreeMap;

use super::{Arrays, Edge, Energies};
use crate::error::{Error, Result, require};
use crate::graph::{filled, with_room};
use crate::model::{Form, Observed, Potts, Reduced, Value};

impl Energies {
    /// The model with the energy of `potts`. It has a table for each different weight.
    pub(in crate::model) fn of_potts(potts: &Potts) -> Result<Self> {
        let Potts { graph, beta, .. } = potts;
        require!(
            *beta >= 0.0,
            "beta is {beta}: a Potts model with evidence needs 0 or more, so negate its weights instead"
        );
        let (q, mut numbers, mut edges) =
            (usize::from(potts.colors), BTreeMap::new(), with_room(graph.edge_count())?);
        edges.extend(graph.edges().map(|(u, v, weight)| {
            let next = numbers.len() as u32;
            Edge {
                first: u as u32,
                second: v as u32,
                table: *numbers.entry(weight.to_bits()).or_insert(next),
            }
        }));
        let mut tables = filled(0.0, numbers.len().saturating_mul(q * q))?;
        for (weight, table) in numbers {
            let diagonal = tables[table as usize * q * q..][..q * q].iter_mut().step_by(q + 1);
            diagonal.for_each(|energy| *energy -= f64::from_bits(weight));
        }
        let unary = filled(0.0, graph.vertex_count().saturating_mul(q))?;
        Ok(Self::new(Arrays::new((q, unary), (edges, None), (tables, Form::Listed))?.into(), *beta))
    }

    /// The model without the edges of the `observed` variables, which has the same energy wherever those have their values. Each
    /// such edge joins the unary energies of its free end. What no free variable can change is in those of the observed ones,
    /// alike for all their values.
    pub(in crate::model) fn given(&self, observed: &Observed) -> Result<Self> {
        let (arrays, q) = (&*self.arrays, self.arrays.values);
        let values = observed.by_variable(arrays.graph.vertex_count())?;
        let (mut unary, mut edges) = (with_room(arrays.unary.len())?, with_room(arrays.edges.len())?);
        for (vertex, own) in values.iter().enumerate() {
            let start = unary.len();
            let value = |at: usize| own.unwrap_or(at as Value);
            unary.extend((0..q).map(|at| arrays.unary(vertex)[usize::from(value(at))]));
            // An edge between two observed variables counts at its first end.
            for &end in arrays.ends(vertex).iter().filter(|end| own.is_none() || !end.is_second()) {
                let Some(other) = values[end.other as usize] else { continue };
                (0..q).for_each(|at| unary[start + at] += arrays.entry(end, value(at), other));
            }
            if unary[start..].iter().all(|energy: &f64| energy.is_infinite()) {
                return Err(Error::Infeasible(format!(
                    "the evidence is impossible: it leaves variable {vertex} no value of finite energy"
                )));
            }
        }
        let is_free = |vertex: u32| values[vertex as usize].is_none();
        edges.extend(arrays.edges.iter().filter(|edge| is_free(edge.first) && is_free(edge.second)));
        let tables = tables_of(&mut edges, arrays)?;
        Ok(Self::new(Arrays::new((q, unary), (edges, None), (tables, Form::Listed))?.into(), self.beta))
    }

    /// The tables as elimination reads them, with only its own value left to each `observed` variable.
    pub(in crate::model) fn reduced(
        &self,
        mut observed: impl Iterator<Item = (usize, Value)>,
    ) -> Result<Reduced> {
        let mut tables = self.as_factor_graph()?;
        observed.try_for_each(|(variable, value)| tables.clamp(variable, value.into()).map(drop))?;
        tables.reduced(self.beta)
    }
}

/// Copies the tables of `arrays` that `edges` use, and gives the edges their new numbers.
fn tables_of(edges: &mut [Edge], arrays: &Arrays) -> Result<Vec<f64>> {
    let (mut numbers, mut tables) = (vec![None; arrays.table_ranges.len()], with_room(arrays.tables.len())?);
    for edge in edges {
        edge.table = *numbers[edge.table as usize].get_or_insert_with(|| {
            let number = tables.len() / (arrays.values * arrays.values);
            tables.extend_from_slice(arrays.table(edge.table));
            number as u32
        });
    }
    Ok(tables)
}
