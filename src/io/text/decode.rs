//! Turns bytes into text, such that the ways of saving one text all give the same string.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use unicode_normalization::{IsNormalized, UnicodeNormalization, is_nfc_quick};

use crate::error::{Error, Result};
use crate::graph::with_room;

/// How some files that are not text begin, and what to say of them.
const SIGNATURES: [(&[u8], &str); 12] = [
    (b"\x89HDF\r\n", "in HDF5, which cannot be read: save its edges as CSV"),
    (
        b"MATLAB 5.0 MAT",
        "a MAT file of MATLAB's, which cannot be read: save its matrix as CSV or Matrix Market",
    ),
    (b"PAR1\x15", "in Parquet, which cannot be read: save it as CSV"),
    (b"\xd0\xcf\x11\xe0", "an old Excel or Office file, which cannot be read: save it as CSV"),
    (b"X\n\0\0\0", "an RDS file of R's, which cannot be read: save its table as CSV"),
    (b"BZh91AY", "packed with bzip2: unpack it first"),
    (b"\xfd7zXZ\0", "packed twice: unpack it first"),
    (
        b"DIMOD",
        "in a binary format of dimod's: save it with json.dump(bqm.to_serializable(), file), or as COO",
    ),
    (b"\x28\xb5\x2f\xfd", "packed with zstd: unpack it first"),
    (b"\x1f\x8b", "gzipped twice: unpack it first"),
    (b"\xff\xfe\0\0", "in UTF-32: save it as UTF-8"),
    (b"\0\0\xfe\xff", "in UTF-32: save it as UTF-8"),
];

/// The text, and the first line with bytes that had to be read as Windows-1252.
pub(super) fn decode(mut bytes: Vec<u8>, name: &str) -> Result<(String, Option<u64>)> {
    if let Some(encoding) = utf16(&bytes) {
        bytes = from_utf16(&bytes, encoding)?.into_bytes();
    }
    // DOS ends a text with Ctrl-Z.
    bytes.pop_if(|last| *last == 0x1a);
    unify_line_ends(&mut bytes);
    refuse_nul(&bytes, name)?;
    let (text, first_legacy_line) = match String::from_utf8(bytes) {
        Ok(text) => (text, None),
        Err(error) => {
            let line = line_of(error.as_bytes(), error.utf8_error().valid_up_to());
            (from_legacy(error.as_bytes())?, Some(line))
        }
    };
    Ok((unify_characters(text)?, first_legacy_line))
}

/// Refuses a file whose first bytes show that it is not text.
pub(super) fn refuse_binary(start: &[u8], name: &str) -> Result<()> {
    if let Some((_, kind)) = SIGNATURES.iter().find(|(signature, _)| start.starts_with(signature)) {
        return Err(Error::Invalid(format!("the file is {kind}")));
    }
    if matches!(start, [0x80, 4 | 5, 0x95, ..]) {
        return Err(Error::Invalid(
            "the file is a Python pickle, which cannot be read: give the object to the Python package".into(),
        ));
    }
    if is_binary_dimacs(start) {
        return Err(Error::Invalid(
            "the file is in DIMACS's binary form: convert it to text, as with bin2asc".into(),
        ));
    }
    if utf16(start).is_some() { Ok(()) } else { refuse_nul(start, name) }
}

/// Such a file gives the length of its comments and its problem line, and has rows of bits after them.
fn is_binary_dimacs(start: &[u8]) -> bool {
    let preamble = || {
        let (length, rest) = start.split_at(memchr::memchr(b'\n', start)? + 1);
        rest.get(..str::from_utf8(length).ok()?.trim().parse().ok()?)
    };
    preamble().is_some_and(|preamble| {
        preamble.ends_with(b"\n")
            && preamble.split(|&byte| byte == b'\n').any(|line| line.starts_with(b"p "))
            && preamble.split(|&byte| byte == b'\n').all(|line| matches!(line, [] | [b'c' | b'p', ..]))
    })
}

fn refuse_nul(bytes: &[u8], name: &str) -> Result<()> {
    memchr::memchr(0, bytes).map_or(Ok(()), |at| {
        Err(Error::Parse {
            file: name.into(),
            line: Some(line_of(bytes, at)),
            cause: "there is a NUL byte here: the file is binary or damaged, not text".into(),
        })
    })
}

fn line_of(bytes: &[u8], at: usize) -> u64 {
    memchr::memchr_iter(b'\n', &bytes[..at]).count() as u64 + 1
}

/// The kind of UTF-16 that a byte-order mark shows, or else the zero halves of ASCII characters.
fn utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    if let Some((encoding, _)) = Encoding::for_bom(bytes) {
        return (encoding != UTF_8).then_some(encoding);
    }
    let units = bytes[..bytes.len().min(512)].chunks_exact(2);
    let mostly_zero = |half: usize| {
        2 * units.clone().filter(|unit| unit[half] == 0 && unit[1 - half] != 0).count() > units.len()
    };
    [UTF_16BE, UTF_16LE].into_iter().enumerate().find(|&(half, _)| mostly_zero(half)).map(|found| found.1)
}

fn from_utf16(bytes: &[u8], encoding: &'static Encoding) -> Result<String> {
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let mut text = string_with_room(decoder.max_utf8_buffer_length(bytes.len()).unwrap_or(usize::MAX))?;
    let (_, _, damaged) = decoder.decode_to_string(bytes, &mut text, true);
    if damaged {
        return Err(Error::Invalid("the file's UTF-16 is damaged or truncated".into()));
    }
    Ok(text)
}

/// Keeps what is UTF-8, and reads the other bytes as Windows-1252. That gives each byte a character of its
/// own, so under any other code page the labels are misspelt but stay distinct.
fn from_legacy(bytes: &[u8]) -> Result<String> {
    let all_bytes: Vec<u8> = (0..=u8::MAX).collect();
    let page: Vec<char> = WINDOWS_1252.decode_without_bom_handling(&all_bytes).0.chars().collect();
    let room = bytes.utf8_chunks().map(|chunk| chunk.valid().len() + 3 * chunk.invalid().len()).sum();
    let mut text = string_with_room(room)?;
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().map(|&byte| page[usize::from(byte)]));
    }
    Ok(text)
}

/// Replaces CRLF and bare CR with LF.
fn unify_line_ends(bytes: &mut Vec<u8>) {
    if memchr::memchr(b'\r', bytes).is_none() {
        return;
    }
    let mut previous = 0;
    bytes.retain_mut(|byte| {
        let completes_crlf = std::mem::replace(&mut previous, *byte) == b'\r' && *byte == b'\n';
        if *byte == b'\r' {
            *byte = b'\n';
        }
        !completes_crlf
    });
}

/// Drops byte-order marks, makes no-break spaces plain and composes accents, so that labels which look the
/// same are the same.
fn unify_characters(mut text: String) -> Result<String> {
    const MARK: char = '\u{feff}';
    const NO_BREAK: [char; 2] = ['\u{a0}', '\u{202f}'];
    if text.starts_with(MARK) {
        text.remove(0);
    }
    let composed = || is_nfc_quick(text.chars()) == IsNormalized::Yes;
    if text.is_ascii() || !text.contains(MARK) && !text.contains(NO_BREAK) && composed() {
        return Ok(text);
    }
    let mut plain = string_with_room(text.len())?;
    plain.extend(
        text.chars().filter(|&c| c != MARK).map(|c| if NO_BREAK.contains(&c) { ' ' } else { c }).nfc(),
    );
    Ok(plain)
}

/// An empty string with room for `len` bytes, or an error where the system has no such memory.
pub(in crate::io) fn string_with_room(len: usize) -> Result<String> {
    Ok(String::from_utf8(with_room(len)?).unwrap_or_default())
}
