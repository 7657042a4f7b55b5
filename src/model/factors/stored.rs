//! A factor graph as a job stores it.

use serde::{Deserialize, Serialize};

use super::FactorGraph;
use crate::error::{Result, require};
use crate::graph::MAX_WEIGHT;

#[derive(Serialize, Deserialize)]
pub struct StoredTables {
    domains: Vec<usize>,
    factors: Vec<StoredFactor>,
    evidence: Vec<(usize, usize)>,
    proposals: Vec<(usize, Vec<f64>)>,
    #[serde(default)]
    has_spins: bool,
}

#[derive(Serialize, Deserialize)]
struct StoredFactor {
    scope: Vec<usize>,
    /// The entries themselves could not be recovered bit for bit.
    #[serde(with = "crate::reals")]
    logs: Vec<f64>,
}

impl StoredTables {
    pub fn of(graph: &FactorGraph) -> Self {
        let factors = graph.factors.iter();
        Self {
            domains: graph.domains.iter().map(|&domain| domain.into()).collect(),
            factors: factors
                .map(|factor| StoredFactor {
                    scope: factor.variables().collect(),
                    logs: graph.table(factor).into(),
                })
                .collect(),
            evidence: graph.evidence.iter().map(|(&variable, &value)| (variable, value.into())).collect(),
            proposals: graph.proposals.clone().into_iter().collect(),
            has_spins: graph.has_spins,
        }
    }

    /// Checks everything, since anyone may have written it.
    pub fn load(self) -> Result<FactorGraph> {
        require!(!self.has_spins || self.domains.iter().all(|&domain| domain == 2), "a spin has two values");
        let mut graph = FactorGraph { has_spins: self.has_spins, ..FactorGraph::new(&self.domains)? };
        let is_log = |log: &f64| log.abs() <= MAX_WEIGHT || *log == f64::NEG_INFINITY;
        for (number, StoredFactor { scope, logs }) in self.factors.into_iter().enumerate() {
            require!(logs.iter().all(is_log), "factor {number} has a logarithm that is out of range");
            graph.add_logs(&scope, logs.into_iter())?;
        }
        for (variable, value) in self.evidence {
            graph.clamp(variable, value)?;
        }
        for (variable, shares) in self.proposals {
            graph.set_proposal(variable, &shares)?;
            // Dividing shares by their sum once more could change their last bits.
            if (shares.iter().sum::<f64>() - 1.0).abs() < 1e-9 {
                graph.proposals.insert(variable, shares);
            }
        }
        Ok(graph)
    }
}
