//! What one process keeps of a model, when a chain is spread over several.

use std::ops::Range;
use std::sync::Arc;

use super::{Coding, Fields, Kind, Model, View};
use crate::error::Result;

impl Model {
    /// Only the vertices `held` can be updated and tallied in it. It still knows every domain, and what a whole
    /// state's tally stands for.
    pub(crate) fn part(&self, held: Range<usize>) -> Result<Self> {
        let mut kind = self.kind.clone();
        match &mut kind {
            Kind::Ising(ising) => {
                if let Fields::Each(fields) = &mut ising.fields {
                    // The zeros around them take no memory.
                    let mut kept = vec![0.0; fields.len()];
                    kept[held.clone()].copy_from_slice(&fields[held.clone()]);
                    *fields = Arc::new(kept);
                }
                ising.graph = ising.graph.part(held)?;
            }
            Kind::Potts(potts) => potts.graph = potts.graph.part(held)?,
            Kind::Hardcore(hardcore) => hardcore.graph = hardcore.graph.part(held)?,
            Kind::Coloring(coloring) => coloring.graph = coloring.graph.part(held)?,
            Kind::Custom(custom) => custom.graph = custom.graph.part(held)?,
            Kind::Factors(factors) => *factors = factors.part(held)?,
        }
        let for_decoding = |Coding { blocks, domains, graph, has_zeros_left, .. }: &Coding| -> Result<_> {
            let (blocks, domains, has_zeros_left) = (blocks.clone(), domains.clone(), *has_zeros_left);
            Ok(Coding {
                blocks,
                domains,
                has_zeros_left,
                graph: graph.part(0..0)?,
                constraints: Default::default(),
                source: None,
            })
        };
        let tables = self.coding().map(for_decoding).transpose()?;
        Ok(Self { kind, view: self.view.as_ref().map(|view| Arc::new(View { tables, ..**view })) })
    }
}
