//! Any model with an energy of tables, written as a factor graph, so that queries can eliminate its variables.

use super::{FactorGraph, Kind, Model, View};
use crate::error::{Error, Result, require};
use crate::graph::{Graph, filled};

const FORBIDDEN: f64 = f64::INFINITY;

impl Model {
    /// A factor graph, and the beta at which it gives each state the weight that this model gives it.
    pub(crate) fn as_tables(&self) -> Result<(FactorGraph, f64)> {
        let beta = self.beta().unwrap_or(1.0);
        require!(beta.is_finite(), "beta is {beta}: for a query it must be finite");
        require!(
            !self.has_sums(),
            "a query needs tables, and this model has constraints too long for them: sample it"
        );
        if let Some((tables, _)) = self.coding().and_then(|coding| coding.source.as_ref()) {
            return Ok((tables.clone(), beta));
        }
        if self.evidence().is_some() {
            let (mut tables, beta) = self.without_evidence()?.as_tables()?;
            self.observed()
                .try_for_each(|(variable, value)| tables.clamp(variable, value.into()).map(drop))?;
            return Ok((tables, beta));
        }
        // The models on graphs have beta multiplied in, since theirs may be negative.
        let mut tables = match &self.kind {
            Kind::Pairwise(energies) => return Ok((energies.as_factor_graph()?, beta)),
            Kind::Ising(ising) => {
                let coupling = beta * ising.sign;
                let of_edge = |weight, a, b| if a == b { -coupling * weight } else { coupling * weight };
                let mut tables = of_edges(&ising.graph, 2, of_edge)?;
                for vertex in 0..self.variables() {
                    let field = beta * ising.field(vertex);
                    tables.add_energies(&[vertex], &[field, -field])?;
                }
                tables
            }
            Kind::Potts(potts) => {
                let of_edge = |weight, a, b| if a == b { -beta * weight } else { 0.0 };
                of_edges(&potts.graph, potts.colors.into(), of_edge)?
            }
            Kind::Hardcore(hardcore) => {
                let of_edge = |_, a, b| if (a, b) == (1, 1) { FORBIDDEN } else { 0.0 };
                let mut tables = of_edges(&hardcore.graph, 2, of_edge)?;
                for vertex in 0..self.variables() {
                    tables.add_energies(&[vertex], &[0.0, -hardcore.log_fugacity])?;
                }
                tables
            }
            Kind::Coloring(coloring) => {
                let of_edge = |_, a, b| if a == b { FORBIDDEN } else { 0.0 };
                of_edges(&coloring.graph, coloring.colors.into(), of_edge)?
            }
            Kind::Factors(_) | Kind::Custom(_) => {
                return Err(Error::Invalid(
                    "a query needs the model's tables, and a custom model has none".into(),
                ));
            }
        };
        // Every field is named, since whatever else a view comes to hold must reach the tables too.
        if let Some(View { offset, has_spins: _, tables: _, evidence: _, frame: _, own_terms: _ }) =
            self.view.as_deref()
        {
            tables.add_energies(&[], &[beta * offset])?;
        }
        Ok((tables, 1.0))
    }
}

/// A factor for each edge, whose `energy` follows from the edge's weight and the values of its ends.
fn of_edges(graph: &Graph, values: usize, energy: impl Fn(f64, usize, usize) -> f64) -> Result<FactorGraph> {
    let mut tables = FactorGraph::new(&filled(values, graph.vertex_count())?)?;
    let (mut table, mut last_weight) = (filled(0.0, values * values)?, None);
    for (number, (u, v, weight)) in graph.edges().enumerate() {
        if last_weight.replace(weight) == Some(weight) {
            tables.repeat_factor(number - 1, &[u, v])?;
        } else {
            table
                .iter_mut()
                .zip(0..)
                .for_each(|(entry, at)| *entry = energy(weight, at / values, at % values));
            tables.add_energies(&[u, v], &table)?;
        }
    }
    Ok(tables)
}
