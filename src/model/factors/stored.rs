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
    #[serde(default)]
    ceiling: Option<f64>,
}

#[derive(Serialize, Deserialize)]
struct StoredFactor {
    scope: Vec<usize>,
    /// The entries themselves could not be recovered bit for bit.
    #[serde(with = "crate::reals")]
    logs: Vec<f64>,
    /// An earlier factor that has the same table, which is then left out.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    repeats: Option<usize>,
}

impl StoredTables {
    pub fn of(graph: &FactorGraph) -> Self {
        let mut first_with = foldhash::HashMap::default();
        let stored = |(number, factor): (usize, &super::Factor)| {
            let repeats =
                Some(*first_with.entry(factor.table).or_insert(number)).filter(|&first| first < number);
            let logs = if repeats.is_some() { Vec::new() } else { graph.table(factor).into() };
            StoredFactor { scope: factor.variables().collect(), logs, repeats }
        };
        Self {
            domains: graph.domains.iter().map(|&domain| domain.into()).collect(),
            factors: graph.factors.iter().enumerate().map(stored).collect(),
            evidence: graph.evidence.iter().map(|(&variable, &value)| (variable, value.into())).collect(),
            proposals: graph.proposals.clone().into_iter().collect(),
            has_spins: graph.has_spins,
            ceiling: graph.ceiling,
        }
    }

    /// Checks everything, since anyone may have written it.
    pub fn load(self) -> Result<FactorGraph> {
        require!(!self.has_spins || self.domains.iter().all(|&domain| domain == 2), "a spin has two values");
        let mut graph = FactorGraph {
            has_spins: self.has_spins,
            ceiling: self.ceiling,
            ..FactorGraph::new(&self.domains)?
        };
        let is_log = |log: &f64| log.abs() <= MAX_WEIGHT || *log == f64::NEG_INFINITY;
        for (number, StoredFactor { scope, logs, repeats }) in self.factors.into_iter().enumerate() {
            require!(logs.iter().all(is_log), "factor {number} has a logarithm that is out of range");
            match repeats {
                Some(earlier) => graph.repeat_factor(earlier, &scope),
                None => graph.add_logs(&scope, logs.into_iter()),
            }?;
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
