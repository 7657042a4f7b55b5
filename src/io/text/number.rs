//! Reads counts and weights, in the spellings that programs and spreadsheets give them.

use unicode_normalization::UnicodeNormalization;

use super::{Line, Separator, Text, shown};
use crate::error::{Error, Result};
use crate::graph::{MAX_WEIGHT, WEIGHT_RULE};

/// The value of a field that is nothing but digits.
#[inline]
pub(in crate::io) fn digits(field: &str) -> Option<u64> {
    if field.is_empty() {
        return None;
    }
    field.bytes().try_fold(0u64, |value, byte| {
        byte.is_ascii_digit().then_some(())?;
        value.checked_mul(10)?.checked_add(u64::from(byte - b'0'))
    })
}

/// The value of a field that is a whole number and not negative, such as `12`, `12.0` or `1.2e1`.
#[inline]
pub(in crate::io) fn whole(field: &str) -> Option<u64> {
    digits(field).or_else(|| {
        let value = real(field).filter(|_| !may_be_grouped(field, ','))?;
        (value >= 0.0 && value.fract() == 0.0).then_some(value as u64)
    })
}

/// Whether a field is meant as a number. NaN and infinity are, so that they are refused and not passed over.
pub(in crate::io) fn is_number(field: &str) -> bool {
    real(field).is_some()
}

#[inline]
fn real(field: &str) -> Option<f64> {
    field.parse().ok().or_else(|| respelt(field))
}

/// Reads a decimal comma, Fortran's exponent, the typographic minus and full-width digits.
fn respelt(field: &str) -> Option<f64> {
    let mut plain = [0; 64];
    let mut len = 0;
    for c in field.chars() {
        *plain.get_mut(len)? = match c {
            ',' => b'.',
            'd' | 'D' => b'e',
            '\u{2212}' => b'-',
            '\u{ff01}'..='\u{ff5e}' => u8::try_from(c.nfkc().next()?).ok()?,
            _ => u8::try_from(c).ok()?,
        };
        len += 1;
    }
    str::from_utf8(&plain[..len]).ok()?.parse().ok()
}

/// Whether `mark` could group thousands, as in `1,234`, as well as begin the decimals.
fn may_be_grouped(field: &str, mark: char) -> bool {
    field.trim_start_matches(['-', '+', '\u{2212}']).split_once(mark).is_some_and(|(high, low)| {
        high.len() <= 3 && low.len() == 3 && !high.starts_with('0') && digits(high).and(digits(low)).is_some()
    })
}

impl Text {
    fn has_decimal_commas(&self) -> bool {
        let proves = |field: &str| {
            field.trim_matches(',').contains(',') && !may_be_grouped(field, ',') && is_number(field)
        };
        *self.decimal_commas.get_or_init(|| self.rows().flat_map(Line::fields).any(proves))
    }

    /// Whether a number would be a thousand times larger under a convention that this file may follow.
    fn leaves_open(&self, field: &str) -> bool {
        if self.separator == Separator::Mark(b';') {
            may_be_grouped(field, '.') && self.has_decimal_commas()
        } else {
            field.as_bytes().contains(&b',') && may_be_grouped(field, ',') && !self.has_decimal_commas()
        }
    }
}

impl Line<'_> {
    /// A field as a whole number. `what` names its role for the error.
    #[inline]
    pub fn count(self, field: &str, what: &str) -> Result<u64> {
        whole(field).ok_or_else(|| match field {
            "" => self.error(format!("{what} is missing from {}", shown(self.text))),
            _ => self.error(format!("{what} must be a whole number, not {}", shown(field))),
        })
    }

    /// A field as the entry of a factor's table.
    #[inline]
    pub fn table_entry(self, field: &str) -> Result<f64> {
        match real(field) {
            Some(_) if self.source.leaves_open(field) => Err(self.grouped("value", field)),
            Some(entry) if entry >= 0.0 && entry.is_finite() => Ok(entry),
            _ => Err(self.error(format!(
                "a table's value is {}: it must be a finite number, 0 or more",
                shown(field)
            ))),
        }
    }

    /// A field as any number, which may be infinite or NaN. `what` names its role for the error.
    pub fn number(self, field: &str, what: &str) -> Result<f64> {
        match real(field) {
            Some(_) if self.source.leaves_open(field) => Err(self.grouped(what, field)),
            Some(number) => Ok(number),
            None if field.is_empty() => {
                Err(self.error(format!("the {what} is missing from {}", shown(self.text))))
            }
            None => Err(self.error(format!("the {what} is {}: it must be a number", shown(field)))),
        }
    }

    /// A field as the natural logarithm of such an entry.
    pub fn log_entry(self, field: &str) -> Result<f64> {
        if real(field) == Some(f64::NEG_INFINITY) { Ok(f64::NEG_INFINITY) } else { self.weight(field) }
    }

    #[cold]
    fn grouped(self, what: &str, field: &str) -> Error {
        self.error(format!(
            "the {what} {} may have decimals or grouped thousands: write it without grouping, and with one decimal \
             mark throughout",
            shown(field)
        ))
    }

    /// A field as a finite weight.
    #[inline]
    pub fn weight(self, field: &str) -> Result<f64> {
        match real(field) {
            Some(_) if self.source.leaves_open(field) => Err(self.grouped("weight", field)),
            Some(weight) if weight.abs() <= MAX_WEIGHT => Ok(weight),
            _ if field.is_empty() => {
                Err(self.error(format!("a weight is missing from {}", shown(self.text))))
            }
            _ => Err(self.error(format!("the weight is {}: {WEIGHT_RULE}", shown(field)))),
        }
    }
}
