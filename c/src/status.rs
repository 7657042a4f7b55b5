//! Turns errors and panics into a status code and a message.

use std::cell::RefCell;
use std::ffi::{CString, c_char, c_int};
use std::panic::{AssertUnwindSafe, catch_unwind};

use foresample::{Error, Result};

// The header has the same numbers.
const OK: c_int = 0;
const INVALID: c_int = 1;
const INFEASIBLE: c_int = 2;
const OUT_OF_MEMORY: c_int = 3;
const FAILED: c_int = 4;

thread_local! {
    static LAST_ERROR: RefCell<CString> = RefCell::default();
}

/// The error for a fault of the library's own. `Callback` is the variant that shows a message as it is.
pub fn bug(detail: &str) -> Error {
    Error::Callback(format!("a bug in foresample: {detail}").into())
}

/// Does `work`, and turns a panic in it into an error.
pub fn caught<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let text =
            panic.downcast_ref::<&str>().copied().or(panic.downcast_ref::<String>().map(String::as_str));
        Err(bug(text.unwrap_or("no message")))
    })
}

/// Does `work` and gives its status. The message of a failure is kept for [`foresample_last_error`].
pub fn status(work: impl FnOnce() -> Result<()>) -> c_int {
    let Err(error) = caught(work) else { return OK };
    // A thread that is ending may have lost its message already, and then gets the status alone.
    let _ = LAST_ERROR.try_with(|last| last.replace(c_string(&error.to_string())));
    match error {
        Error::Invalid(_) => INVALID,
        Error::Infeasible(_) => INFEASIBLE,
        Error::OutOfMemory(_) => OUT_OF_MEMORY,
        _ => FAILED,
    }
}

/// A copy of `text` for C, without any zero bytes that would end it early.
pub fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', "")).unwrap_or_default()
}

#[unsafe(no_mangle)]
extern "C" fn foresample_last_error() -> *const c_char {
    LAST_ERROR.try_with(|last| last.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}
