//! Annealing: what is asked for, the temperatures, the rounds, and the polishing that follows each.

mod annealer;
mod cooling;
mod excerpt;
mod found;
mod pilot;
mod polishing;
mod settings;
mod top;

pub use annealer::Annealer;
pub(super) use annealer::{Outset, Progress};
pub use cooling::Cooling;
pub use found::{Annealed, Checked, Discovery, Ranked, Stop};
pub use settings::Annealing;
pub(super) use top::{Point, Top};
