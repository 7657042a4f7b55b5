//! Turns the state of a run into bytes and back.
//!
//! The bytes are `postcard`'s encoding of the saved types, so the fields of those, and their order, are part of the
//! checkpoint format. To change one, raise [`STATE_VERSION`] and keep the old type to read from.

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::error::{Error, Result};

/// The version of the bytes of [`Resumable::save`]. Later releases read every earlier one.
const STATE_VERSION: u32 = 1;

/// Something whose state can be saved, and put back into one that was set up alike.
pub trait Resumable {
    /// The present state, as bytes. [`Checkpoint`](crate::io::Checkpoint) stores such bytes safely.
    fn save(&self) -> Vec<u8>;

    /// Takes on a saved state. It is an error if that came from another model or other settings.
    fn restore(&mut self, saved: &[u8]) -> Result<()>;
}

pub(crate) fn encode(state: &impl Serialize) -> Vec<u8> {
    encode_part(&(STATE_VERSION, state))
}

pub(crate) fn decode<T: DeserializeOwned>(saved: &[u8]) -> Result<T> {
    let (state, rest) = decode_start(saved)?;
    check_end(rest).map(|()| state)
}

/// Decodes the start of a saved state, and also gives the bytes that follow it.
pub(crate) fn decode_start<T: DeserializeOwned>(saved: &[u8]) -> Result<(T, &[u8])> {
    let ((STATE_VERSION, state), rest) = decode_part(saved)? else { return Err(damaged()) };
    Ok((state, rest))
}

/// The bytes of a part that follows the start of a saved state.
pub(crate) fn encode_part(part: &impl Serialize) -> Vec<u8> {
    postcard::to_allocvec(part).expect("memory takes any state")
}

/// Decodes such a part, and also gives the bytes that follow it.
pub(crate) fn decode_part<T: DeserializeOwned>(saved: &[u8]) -> Result<(T, &[u8])> {
    postcard::take_from_bytes(saved).map_err(|_| damaged())
}

/// Refuses bytes that are left over after the last part.
pub(crate) fn check_end(rest: &[u8]) -> Result<()> {
    if rest.is_empty() { Ok(()) } else { Err(damaged()) }
}

fn damaged() -> Error {
    Error::Invalid("the saved state is damaged, or is of something else, or of a later release".into())
}
