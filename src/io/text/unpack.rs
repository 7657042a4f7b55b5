//! Reads a stream to its end, through gzip or xz if it is packed, and stops early where that is hopeless.

use std::cell::Cell;
use std::io::{self, BufRead, BufReader, ErrorKind, Read};

use flate2::bufread::GzDecoder;
use lzma_rust2::XzReader;

use super::decode::refuse_binary;
use crate::error::{Error, Result, require, require_memory};
use crate::io::{npy, npz};

/// How much is read between two checks.
const BLOCK: usize = 1 << 20;
/// A packed stream may unpack to this many bytes, and [`MAX_RATIO`] more for each of its own.
const FREE_BYTES: u64 = 64 << 20;
/// Graphs pack to between a third and a tenth of their size. Endless repetition reaches a thousandth.
const MAX_RATIO: u64 = 100;
/// Twice what `xz -9` needs for unpacking.
const MOST_XZ_KILOBYTES: u32 = 132 << 10;

const GZIP: &[u8] = b"\x1f\x8b";
const XZ: &[u8] = b"\xfd7zXZ\0";

/// The stream's bytes, unpacked. They are text, a NumPy array or an archive of those.
pub(in crate::io) fn read(reader: &mut dyn Read, name: &str) -> Result<Vec<u8>> {
    let failed = |cause| Error::Io { path: name.into(), cause };
    let (mut magic, packed) = (Vec::new(), Cell::new(0));
    reader.take(XZ.len() as u64).read_to_end(&mut magic).map_err(failed)?;
    let stream = Counted { inner: magic.as_slice().chain(reader), count: &packed };
    let (kind, decoder): (_, Box<dyn Read>) = if magic.starts_with(GZIP) {
        ("gzip", Box::new(Members(Some(GzDecoder::new(BufReader::new(stream))))))
    } else if magic == XZ {
        ("xz", Box::new(XzReader::new_mem_limit(BufReader::new(stream), true, MOST_XZ_KILOBYTES)))
    } else {
        return read_blocks(stream, name, failed, |_| Ok(()));
    };
    let damaged = |cause: io::Error| match cause.kind() {
        _ if cause.raw_os_error().is_some() => failed(cause),
        ErrorKind::UnexpectedEof => Error::Invalid(format!("the {kind} stream is truncated")),
        ErrorKind::OutOfMemory => {
            Error::Invalid(format!("the {kind} stream needs more memory than the limit: unpack it first"))
        }
        _ => Error::Invalid(format!("the {kind} stream is damaged: {cause}")),
    };
    read_blocks(decoder, name, damaged, |unpacked| {
        require!(
            unpacked <= FREE_BYTES + MAX_RATIO * packed.get(),
            "the {kind} stream unpacks to over {MAX_RATIO} times its size, which is the limit beyond {} MB: \
             if the file is sound, unpack it first",
            FREE_BYTES >> 20
        );
        Ok(())
    })
}

struct Counted<'a, R> {
    inner: R,
    count: &'a Cell<u64>,
}

impl<R: Read> Read for Counted<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.inner.read(buffer).inspect(|&read| self.count.set(self.count.get() + read as u64))
    }
}

/// The members of a gzip file, one after another. Tapes and some archives pad them with zeros.
struct Members<R>(Option<GzDecoder<R>>);

impl<R: BufRead> Read for Members<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let read = member.read(buffer)?;
            if read > 0 || buffer.is_empty() {
                return Ok(read);
            }
            let rest = member.get_mut();
            while let zeros @ 1.. = rest.fill_buf()?.iter().take_while(|&&byte| byte == 0).count() {
                rest.consume(zeros);
            }
            let has_more = !rest.fill_buf()?.is_empty();
            self.0 = self.0.take().filter(|_| has_more).map(|member| GzDecoder::new(member.into_inner()));
        }
        Ok(0)
    }
}

/// Reads to the end. After each block, `check` sees the length so far.
fn read_blocks(
    mut reader: impl Read,
    name: &str,
    failed: impl Fn(io::Error) -> Error,
    check: impl Fn(u64) -> Result<()>,
) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    loop {
        require_memory!(
            bytes.try_reserve(BLOCK).is_ok() || bytes.try_reserve_exact(BLOCK).is_ok(),
            " for more than {} MB of text",
            bytes.len() >> 20
        );
        let read = reader.by_ref().take(BLOCK as u64).read_to_end(&mut bytes).map_err(&failed)?;
        if read == bytes.len() && ![npy::MAGIC, npz::MAGIC].iter().any(|magic| bytes.starts_with(magic)) {
            refuse_binary(&bytes, name)?;
        }
        check(bytes.len() as u64)?;
        if read < BLOCK {
            bytes.shrink_to_fit();
            return Ok(bytes);
        }
    }
}
