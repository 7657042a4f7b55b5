//! The spread of repeated timings.

/// The lower quartile, the median and the upper quartile, each by its nearest rank.
pub fn quartiles(mut values: Vec<f64>) -> [f64; 3] {
    values.sort_by(f64::total_cmp);
    [1, 2, 3].map(|quarter| values[((values.len() - 1) * quarter + 2) / 4])
}
