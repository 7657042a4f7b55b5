//! Reads the bytes of numpy arrays.

use foresample::job::front::Shaped;
use pyo3::buffer::{Element, PyBuffer};
use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::prelude::*;

/// Copies a C-contiguous array of `float32` or `float64`. It makes no other copy on the way, since the array may be large.
pub fn copied(array: &Bound<'_, PyAny>) -> PyResult<Shaped<Vec<f64>>> {
    match PyBuffer::<f32>::get(array) {
        Ok(buffer) => widened(array.py(), &buffer),
        Err(_) => widened(array.py(), &PyBuffer::<f64>::get(array)?),
    }
}

fn widened<T: Element + Into<f64>>(py: Python<'_>, buffer: &PyBuffer<T>) -> PyResult<Shaped<Vec<f64>>> {
    let cells = buffer.as_slice(py).ok_or_else(|| PyValueError::new_err("the array is not contiguous"))?;
    let mut numbers = Vec::new();
    numbers.try_reserve_exact(cells.len()).map_err(|cause| PyMemoryError::new_err(cause.to_string()))?;
    numbers.extend(cells.iter().map(|cell| cell.get().into()));
    Ok(Shaped { shape: buffer.shape().into(), numbers })
}

pub fn floats(bytes: &[u8]) -> impl Iterator<Item = f64> {
    bytes.as_chunks().0.iter().map(|&chunk| f64::from_ne_bytes(chunk))
}

/// From `int32`.
pub fn integers(bytes: &[u8]) -> impl Iterator<Item = i32> {
    bytes.as_chunks().0.iter().map(|&chunk| i32::from_ne_bytes(chunk))
}
