//! A checksum of a model, by which a checkpoint knows it again.

use crc32fast::Hasher;

use super::{Distribution, Model, with_local};

/// Takes numbers in blocks, since the checksum is slow on a few bytes at a time.
#[derive(Default)]
pub struct Fingerprint {
    hasher: Hasher,
    block: Vec<u8>,
}

impl Fingerprint {
    pub fn add(&mut self, numbers: impl IntoIterator<Item = f64>) {
        numbers.into_iter().for_each(|number| {
            self.block.extend_from_slice(&number.to_le_bytes());
            if self.block.len() >= 1 << 12 {
                self.hasher.update(&self.block);
                self.block.clear();
            }
        });
    }
}

impl Model {
    /// It covers all that the library can see of the model, which for a custom one is its graph, its domains and a few energies.
    pub(crate) fn fingerprint(&self) -> u32 {
        let (mut print, inner, variables) = (Fingerprint::default(), self.inner(), 0..self.variables());
        print.add(inner.graph().edges().flat_map(|(u, v, weight)| [u as f64, v as f64, weight]));
        print.add(variables.map(|variable| inner.domain(variable) as f64));
        print.add(self.beta().into_iter().chain(self.view.as_ref().map(|view| view.offset)));
        for (leader, members, rows) in self.coding().iter().flat_map(|coding| &coding.blocks) {
            print.add(
                members
                    .iter()
                    .chain([leader])
                    .map(|&member| member as f64)
                    .chain(rows.iter().map(|&value| value.into())),
            );
        }
        print.add(self.observed().flat_map(|(variable, value)| [variable as f64, value.into()]));
        with_local!(self, local => local.fingerprint(&mut print));
        print.hasher.update(&print.block);
        print.hasher.finalize()
    }
}
