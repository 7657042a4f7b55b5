//! NumPy's arrays of real numbers, for matrices, states and pairwise models, and its arrays of text, for labels.

use npyz::{DType, Endianness, NpyHeader, Order, TypeChar};

use crate::error::{Error, Result, require};

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";
/// The header of a plain array is far shorter, has one dictionary and one tuple, and too few digits to overflow.
const MOST_HEADER_BYTES: usize = 1024;
const MOST_HEADER_DIGITS: usize = 19;
/// A float holds every whole number below this.
const MOST_EXACT: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;

pub(super) struct Array<'a> {
    pub shape: Vec<usize>,
    /// What a step along each axis adds to the place of an entry.
    strides: Vec<usize>,
    kind: TypeChar,
    /// The type, as NumPy writes it.
    name: String,
    size: usize,
    is_big_endian: bool,
    entries: &'a [u8],
}

impl<'a> Array<'a> {
    /// An array of numbers that is not empty.
    pub fn parse(bytes: &'a [u8]) -> Result<Self> {
        let array = Self::parse_any(bytes)?;
        array.check_numbers()?;
        require!(!array.entries.is_empty(), "the array is empty");
        Ok(array)
    }

    /// An array of any plain type.
    pub fn parse_any(mut bytes: &'a [u8]) -> Result<Self> {
        require!(
            has_plain_header(bytes),
            "the NumPy file's header is damaged, or is not that of a plain array of numbers"
        );
        let header = NpyHeader::from_reader(&mut bytes)
            .map_err(|cause| Error::Invalid(format!("the NumPy file's header is damaged: {cause}")))?;
        let DType::Plain(plain) = header.dtype() else { unreachable!("other types need more brackets") };
        let kind = plain.type_char();
        require!(
            kind != TypeChar::Object,
            "the array holds Python objects, which cannot be read: save numbers or text"
        );
        let size = plain.num_bytes().unwrap_or(usize::MAX);
        let (wanted, found) = (u128::from(header.len()) * size as u128, bytes.len());
        require!(
            wanted == found as u128,
            "the array needs {wanted} bytes, but the file has {found}: it is truncated or damaged"
        );
        let shape = Vec::from_iter(header.shape().iter().map(|&len| len as usize));
        let stride = |axis: usize| {
            if header.order() == Order::C { &shape[axis + 1..] } else { &shape[..axis] }.iter().product()
        };
        let (strides, is_big_endian) =
            ((0..shape.len()).map(stride).collect(), plain.endianness() == Endianness::Big);
        Ok(Self { shape, strides, kind, name: plain.to_string(), size, is_big_endian, entries: bytes })
    }

    pub fn check_numbers(&self) -> Result<()> {
        require!(
            matches!(
                (self.kind, self.size),
                (TypeChar::Bool, 1)
                    | (TypeChar::Int | TypeChar::Uint, 1 | 2 | 4 | 8)
                    | (TypeChar::Float, 4 | 8)
            ),
            "the array's type is {}: it must be of integers, booleans, float32 or float64",
            self.name
        );
        Ok(())
    }

    /// Every entry of an array of numbers, with the last axis changing fastest.
    pub fn numbers(&self) -> impl Iterator<Item = f64> {
        let mut indices = vec![0; self.shape.len()];
        (0..self.entries.len() / self.size).map(move |_| {
            let number = self.get(&indices);
            for (index, &len) in indices.iter_mut().zip(&self.shape).rev() {
                *index = if *index + 1 < len { *index + 1 } else { 0 };
                if *index > 0 {
                    break;
                }
            }
            number
        })
    }

    /// The entries of a list of words or whole numbers, as text.
    pub fn texts(&self) -> Result<Vec<String>> {
        let entries = self.entries.chunks(self.size.max(1));
        let letter = |&bytes: &[u8; 4]| {
            char::from_u32(if self.is_big_endian {
                u32::from_be_bytes(bytes)
            } else {
                u32::from_le_bytes(bytes)
            })
        };
        let texts: Option<Vec<String>> = match self.kind {
            TypeChar::UnicodeStr => {
                entries.map(|entry| entry.as_chunks().0.iter().map(letter).collect()).collect()
            }
            TypeChar::ByteStr => entries.map(|entry| String::from_utf8(entry.into()).ok()).collect(),
            TypeChar::Int | TypeChar::Uint if self.check_numbers().is_ok() => {
                self.numbers().map(|number| (number.abs() < MOST_EXACT).then(|| number.to_string())).collect()
            }
            _ => None,
        };
        let unfit = || {
            Error::Invalid(format!(
                "the array, of type {}, must hold text or whole numbers below 2^53",
                self.name
            ))
        };
        Ok(texts.ok_or_else(unfit)?.iter().map(|text| text.trim_end_matches('\0').into()).collect())
    }

    /// The entry at these indices, one for each axis.
    pub fn get(&self, indices: &[usize]) -> f64 {
        let place: usize = indices.iter().zip(&self.strides).map(|(index, stride)| index * stride).sum();
        let mut bytes = [0; 8];
        bytes[..self.size].copy_from_slice(&self.entries[place * self.size..][..self.size]);
        if self.is_big_endian {
            bytes[..self.size].reverse();
        }
        let (bits, spare) = (u64::from_le_bytes(bytes), 64 - 8 * self.size);
        match (self.kind, self.size) {
            (TypeChar::Float, 4) => f32::from_bits(bits as u32).into(),
            (TypeChar::Float, _) => f64::from_bits(bits),
            (TypeChar::Int, _) => ((bits << spare) as i64 >> spare) as f64,
            _ => bits as f64,
        }
    }
}

/// Keeps from the parser what could make it take long, take much memory or overflow.
fn has_plain_header(bytes: &[u8]) -> bool {
    let (len, rest) = match bytes.get(MAGIC.len()..) {
        Some([1, _, a, b, rest @ ..]) => (u16::from_le_bytes([*a, *b]).into(), rest),
        Some([_, _, a, b, c, d, rest @ ..]) => (u32::from_le_bytes([*a, *b, *c, *d]) as usize, rest),
        _ => return false,
    };
    rest.get(..len).filter(|_| len <= MOST_HEADER_BYTES).is_some_and(|header| {
        let count = |wanted: &[u8]| header.iter().filter(|byte| wanted.contains(byte)).count();
        [count(b"{"), count(b"("), count(b"[xX")] == [1, 1, 0] && count(b"0123456789") <= MOST_HEADER_DIGITS
    })
}
