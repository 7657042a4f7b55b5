//! Wording that messages share.

/// A count with its noun, such as `1 loop` or `2 loops`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// A number to six significant digits.
pub fn rounded(number: f64) -> String {
    match number.abs() {
        size if size != 0.0 && !(1e-4..1e15).contains(&size) => format!("{number:.5e}"),
        _ if number.fract() == 0.0 => (number + 0.0).to_string(),
        size => format!("{number:.*}", (5.0 - size.log10().floor()).max(0.0) as usize),
    }
}
