//! What one process keeps of a model, when a chain is spread over several.

use std::ops::Range;
use std::sync::Arc;

use super::{Coding, Distribution, Evidence, Model, View, with_local};
use crate::error::Result;

impl Model {
    /// Only the vertices `held` can be updated and tallied in it. It still knows every domain, and what a whole
    /// state's tally stands for.
    pub(crate) fn part(&self, held: Range<usize>) -> Result<Self> {
        let kind = with_local!(self, local => local.part(held)?.into());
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
        let evidence = self.evidence().map(Evidence::part).transpose()?;
        Ok(Self {
            kind,
            view: self.view.as_ref().map(|view| {
                Arc::new(View { tables, evidence, frame: None, own_terms: view.own_terms.clone(), ..**view })
            }),
        })
    }
}
