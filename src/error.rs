//! The one error type of the library.

use std::path::PathBuf;

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a model could not be built, read or sampled.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument or a setting is out of range. The text says which, and what is allowed.
    #[error("{0}")]
    Invalid(String),

    /// A file's content is wrong.
    #[error("{file}{}: {cause}", line.map(|line| format!(":{line}")).unwrap_or_default())]
    #[non_exhaustive]
    Parse {
        /// The file's name, as it was given.
        file: String,
        /// The line, counted from 1, if one line is at fault.
        line: Option<u64>,
        /// What is wrong there.
        cause: String,
    },

    /// A file could not be read or written.
    #[error("{}: {cause}", path.display())]
    #[non_exhaustive]
    Io {
        /// The file.
        path: PathBuf,
        /// What the system said.
        cause: std::io::Error,
    },

    /// No state that meets the model's hard constraints was found.
    #[error("{0}")]
    Infeasible(String),

    /// The bounds of a perfect draw have not closed within their limit.
    #[error("{0}")]
    Unclosed(String),

    /// The machine has too little memory for the model or the run. The text says how much was wanted.
    #[error("{0}")]
    OutOfMemory(String),

    /// The run was cancelled. Every chain is left at a valid step, and can go on.
    #[error("the run was cancelled")]
    Cancelled,

    /// A callback of the caller's returned this error, which ended the run.
    #[error(transparent)]
    Callback(Box<dyn std::error::Error + Send + Sync>),

    /// A worker panicked or could not be started. The sampler cannot go on.
    #[error("a worker failed: {0}")]
    Worker(String),
}

/// Returns [`Error::Invalid`] with a formatted message unless the condition holds.
macro_rules! require {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::Error::Invalid(format!($($message)+)));
        }
    };
}
pub(crate) use require;

/// Returns [`Error::OutOfMemory`] unless the condition holds. The message goes on from "there is not enough memory".
macro_rules! require_memory {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::Error::out_of_memory(format_args!($($message)+)));
        }
    };
}
pub(crate) use require_memory;

impl Error {
    pub(crate) fn out_of_memory(detail: impl std::fmt::Display) -> Self {
        Self::OutOfMemory(format!("there is not enough memory{detail}"))
    }
}

/// What a caught panic said.
pub(crate) fn panic_message(panic: &(dyn std::any::Any + Send)) -> String {
    let text = panic.downcast_ref::<&str>().copied().or(panic.downcast_ref::<String>().map(String::as_str));
    format!("it panicked: {}", text.unwrap_or("no message"))
}
