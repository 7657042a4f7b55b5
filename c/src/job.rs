//! Runs a whole job, from JSON to JSON.

use std::ffi::{CString, c_char};

use foresample::Error;
use foresample::job::Job;
use serde_json::json;

use crate::pointers::text;
use crate::status::{c_string, caught};

#[unsafe(no_mangle)]
unsafe extern "C" fn foresample_run(job: *const c_char) -> *mut c_char {
    let answer = caught(|| {
        // SAFETY: the header asks for null or a C string.
        let job = unsafe { text("job", job) }?;
        let job: Job = serde_json::from_str(job).map_err(|cause| Error::Invalid(format!("job: {cause}")))?;
        Ok(job.run()?.json())
    });
    c_string(&answer.unwrap_or_else(|error| json!({ "error": error.to_string() }).to_string())).into_raw()
}

#[unsafe(no_mangle)]
unsafe extern "C" fn foresample_free_text(text: *mut c_char) {
    if !text.is_null() {
        // SAFETY: the header asks for a text of `foresample_run`, as it was and only once. That came from `into_raw`.
        drop(unsafe { CString::from_raw(text) });
    }
}
