//! Turns the caller's pointers into references, after every check that can be made of them.

use std::ffi::{CStr, c_char};
use std::mem::MaybeUninit;
use std::slice;

use foresample::{Error, Result};

/// Refuses a pointer that cannot be that of `len` items.
fn check<T>(name: &str, start: *const T, len: usize) -> Result<()> {
    let fault = if start.is_null() {
        "is NULL"
    } else if !start.is_aligned() {
        "is not aligned for its type"
    } else if len > isize::MAX as usize / size_of::<T>() {
        "has a length that no array can have"
    } else {
        return Ok(());
    };
    Err(Error::Invalid(format!("{name} {fault}")))
}

/// An array to read. An empty one may be null.
///
/// # Safety
/// Unless it is null, `start` points to `len` items that do not change during `'a`.
pub unsafe fn array<'a, T>(name: &str, start: *const T, len: usize) -> Result<&'a [T]> {
    if len == 0 {
        return Ok(&[]);
    }
    check(name, start, len)?;
    // SAFETY: the pointer is aligned and not null, the size fits an `isize`, and the caller vouches for the items.
    Ok(unsafe { slice::from_raw_parts(start, len) })
}

/// An array to fill, which need not be initialised.
///
/// # Safety
/// Unless it is null, `start` points to room for `len` items that nothing else uses during `'a`.
pub unsafe fn room<'a, T>(name: &str, start: *mut T, len: usize) -> Result<&'a mut [MaybeUninit<T>]> {
    check(name, start, len)?;
    // SAFETY: the pointer is aligned and not null, the size fits an `isize`, and the caller vouches for the room.
    Ok(unsafe { slice::from_raw_parts_mut(start.cast(), len) })
}

/// One object to read and change.
///
/// # Safety
/// Unless it is null, `pointer` points to an object that nothing else uses during `'a`.
pub unsafe fn object<'a, T>(name: &str, pointer: *mut T) -> Result<&'a mut T> {
    check(name, pointer, 1)?;
    // SAFETY: the pointer is aligned and not null, and the caller vouches for the object.
    Ok(unsafe { &mut *pointer })
}

/// A text in UTF-8.
///
/// # Safety
/// Unless it is null, `start` points to bytes that end with a zero and do not change during `'a`.
pub unsafe fn text<'a>(name: &str, start: *const c_char) -> Result<&'a str> {
    check(name, start, 1)?;
    // SAFETY: the pointer is not null, and the caller vouches for the bytes.
    let bytes = unsafe { CStr::from_ptr(start) };
    bytes.to_str().map_err(|cause| Error::Invalid(format!("{name} is not UTF-8: {cause}")))
}
