//! The formats of QUBOs and spin models.

pub(super) mod biqmac;
pub(super) mod bqm;
pub(super) mod coo;
pub(super) mod qbsolv;

use super::listing::push;
use super::text::Line;
use crate::error::Result;
use crate::model::Quadratic;

/// Adds the entry of a matrix. One on the diagonal is a linear term, for spins too.
fn add_entry(model: &mut Quadratic, u: usize, v: usize, bias: f64) -> Result<()> {
    if u == v { model.add_linear(u, bias) } else { model.add_quadratic(u, v, bias) }.map(drop)
}

/// Where each pair of variables was listed, for formats that list it once.
#[derive(Default)]
struct Pairs(Vec<([u32; 2], u64)>);

impl Pairs {
    fn push(&mut self, row: Line, u: u32, v: u32) -> Result<()> {
        push(&mut self.0, ([u.min(v), u.max(v)], row.number))
    }

    /// The numbers of two lines that list the same pair, in either order.
    fn repeated(mut self) -> Option<[u64; 2]> {
        self.0.sort_unstable();
        self.0.windows(2).find(|two| two[0].0 == two[1].0).map(|two| [two[0].1, two[1].1])
    }
}
