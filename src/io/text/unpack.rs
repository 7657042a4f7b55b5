//! Reads a stream to its end, through gzip if it is packed, and stops early where that is hopeless.

use std::io::{self, ErrorKind, Read};

use flate2::read::MultiGzDecoder;

use super::decode::refuse_binary;
use crate::error::{Error, Result, require};

/// How much is read between two checks.
const BLOCK: usize = 1 << 20;
/// A gzip stream may unpack to this many bytes, and [`MAX_RATIO`] more for each of its own.
const FREE_BYTES: u64 = 64 << 20;
/// Graphs pack to between a third and a tenth of their size. Endless repetition reaches a thousandth.
const MAX_RATIO: u64 = 100;

const GZIP: &[u8] = b"\x1f\x8b";

/// The stream's bytes, unpacked.
pub(super) fn read(reader: &mut dyn Read, name: &str) -> Result<Vec<u8>> {
    let failed = |cause| Error::Io { path: name.into(), cause };
    let mut magic = Vec::new();
    reader.take(GZIP.len() as u64).read_to_end(&mut magic).map_err(failed)?;
    // The limit counts down, and so tells how many packed bytes have been read.
    let packed = magic.as_slice().chain(reader).take(u64::MAX);
    if magic != GZIP {
        return read_blocks(packed, name, failed, |_, _| Ok(()));
    }
    let damaged = |cause: io::Error| match cause.kind() {
        ErrorKind::UnexpectedEof => Error::Invalid("the gzip stream is truncated".into()),
        ErrorKind::InvalidInput | ErrorKind::InvalidData => {
            Error::Invalid(format!("the gzip stream is damaged: {cause}"))
        }
        _ => failed(cause),
    };
    read_blocks(MultiGzDecoder::new(packed), name, damaged, |decoder, unpacked| {
        let packed = u64::MAX - decoder.get_ref().limit();
        require!(
            unpacked <= FREE_BYTES + MAX_RATIO * packed,
            "the gzip stream unpacks to over {MAX_RATIO} times its size, which is the limit beyond {} MB: \
             if the file is sound, unpack it first",
            FREE_BYTES >> 20
        );
        Ok(())
    })
}

/// Reads to the end. After each block, `check` sees the reader and the length so far.
fn read_blocks<R: Read>(
    mut reader: R,
    name: &str,
    failed: impl Fn(io::Error) -> Error,
    check: impl Fn(&R, u64) -> Result<()>,
) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    loop {
        require!(
            bytes.try_reserve(BLOCK).is_ok() || bytes.try_reserve_exact(BLOCK).is_ok(),
            "there is not enough memory for more than {} MB of text",
            bytes.len() >> 20
        );
        let read = reader.by_ref().take(BLOCK as u64).read_to_end(&mut bytes).map_err(&failed)?;
        if read == bytes.len() {
            refuse_binary(&bytes, name)?;
        }
        check(&reader, bytes.len() as u64)?;
        if read < BLOCK {
            bytes.shrink_to_fit();
            return Ok(bytes);
        }
    }
}
