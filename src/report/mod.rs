//! The forms that results are shown in: a summary, JSON, an HTML page, a picture and a film. None of them knows of runs.

#[cfg(feature = "report")]
#[allow(dead_code)]
pub mod film;
#[cfg(feature = "report")]
pub mod page;
#[cfg(feature = "report")]
pub mod picture;
mod summary;

pub use summary::{Report, Table, with_error};

pub use crate::words::{counted, rounded};

/// The outcome of drawing, which is done in memory.
#[cfg(feature = "report")]
pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

#[cfg(feature = "report")]
pub fn not_drawn(cause: Box<dyn std::error::Error + Send + Sync>) -> crate::Error {
    crate::Error::Invalid(format!("a figure could not be drawn: {cause}"))
}
