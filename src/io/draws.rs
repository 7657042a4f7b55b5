//! Reads each chain's last draw from a file of samples, as it was written.

use std::collections::BTreeMap;

use super::npy::Array;
use super::{Labels, Numbering, write};
use crate::error::{Result, require};
use crate::model::{Model, Value};

/// `None` unless the bytes are just what a run on this model writes. No guess at a separator or an encoding is then
/// needed, whatever the labels hold.
pub(super) fn from_csv(bytes: &[u8], model: &Model, labels: &Labels) -> Option<Vec<Vec<Value>>> {
    let headers = [write::samples_header(labels), write::first_samples_header(labels)];
    let rows = str::from_utf8(headers.iter().find_map(|header| bytes.strip_prefix(&header[..]))?).ok()?;
    let last: BTreeMap<u64, &str> =
        rows.lines().map(|row| Some((row.split(',').next()?.parse().ok()?, row))).collect::<Option<_>>()?;
    let state = |row: &str| {
        let cells = Vec::from_iter(row.split(',').skip(2));
        let value = |(variable, cell): (usize, &&str)| {
            Numbering::of(model, labels, variable).value(cell.parse().ok()?)
        };
        (cells.len() == model.variables()).then(|| cells.iter().enumerate().map(value).collect())?
    };
    last.into_values().map(state).collect::<Option<Vec<_>>>().filter(|states| !states.is_empty())
}

/// From an array by chain, draw and variable, by chain and variable, or by variable.
pub(super) fn from_npy(bytes: &[u8], model: &Model, labels: &Labels) -> Result<Vec<Vec<Value>>> {
    let (array, n) = (Array::parse(bytes)?, model.variables());
    let shape = &array.shape;
    require!(
        shape.len() <= 3 && shape.last() == Some(&n),
        "the array's shape is {shape:?}, but a state has {n} variables"
    );
    let value = |chain: usize, variable: usize| {
        let number = match shape[..] {
            [_, draws, _] => array.get(&[chain, draws - 1, variable]),
            [_, _] => array.get(&[chain, variable]),
            _ => array.get(&[variable]),
        };
        let numbering = Numbering::of(model, labels, variable);
        let value = numbering.value(number);
        require!(
            value.is_some(),
            "variable {} must be {}, not {number}",
            labels.get(variable),
            numbering.allowed()
        );
        Ok(value.unwrap_or_default())
    };
    let chains = if shape.len() > 1 { shape[0] } else { 1 };
    (0..chains).map(|chain| (0..n).map(|variable| value(chain, variable)).collect()).collect()
}
