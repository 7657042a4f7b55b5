//! Reads and writes the bytes of numpy arrays.

use foresample::job::front::Shaped;
use pyo3::buffer::{Element, PyBuffer};
use pyo3::prelude::*;
use pyo3::types::PyByteArray;

use crate::guard::OutOfMemoryError;

/// Copies an array of `float32` or `float64`, in C's order.
pub fn copied(array: &Bound<'_, PyAny>) -> PyResult<Shaped<Vec<f64>>> {
    let Ok(narrow) = PyBuffer::<f32>::get(array) else { return as_it_is(array.py(), &PyBuffer::get(array)?) };
    let Shaped { shape, numbers: narrow } = as_it_is(array.py(), &narrow)?;
    let mut numbers = with_room(narrow.len())?;
    numbers.extend(narrow.into_iter().map(f64::from));
    Ok(Shaped { shape, numbers })
}

/// Copies `arrays` in C's order, if all are of `float32`.
pub fn all_narrow(arrays: &[Bound<'_, PyAny>]) -> Option<PyResult<Vec<Vec<f32>>>> {
    let buffers: Vec<PyBuffer<f32>> =
        arrays.iter().map(|array| PyBuffer::get(array).ok()).collect::<Option<_>>()?;
    Some(
        arrays
            .iter()
            .zip(&buffers)
            .map(|(array, buffer)| Ok(as_it_is(array.py(), buffer)?.numbers))
            .collect(),
    )
}

fn as_it_is<T: Element + Default>(py: Python<'_>, buffer: &PyBuffer<T>) -> PyResult<Shaped<Vec<T>>> {
    let mut numbers = with_room(buffer.item_count())?;
    numbers.resize(buffer.item_count(), T::default());
    buffer.copy_to_slice(py, &mut numbers)?;
    Ok(Shaped { shape: buffer.shape().into(), numbers })
}

/// The `bytes` of each of `items`, one after another.
pub fn bytes_of<'py, T, const N: usize>(
    py: Python<'py>,
    items: &[T],
    bytes: impl Fn(&T) -> [u8; N],
) -> PyResult<Bound<'py, PyByteArray>> {
    PyByteArray::new_with(py, N * items.len(), |array| {
        array.as_chunks_mut().0.iter_mut().zip(items).for_each(|(slot, item)| *slot = bytes(item));
        Ok(())
    })
}

fn with_room<T>(len: usize) -> PyResult<Vec<T>> {
    let mut items = Vec::new();
    let refusal = |_| OutOfMemoryError::new_err("there is not enough memory for a copy of the array");
    items.try_reserve_exact(len).map_err(refusal).map(|()| items)
}

pub fn floats(bytes: &[u8]) -> impl Iterator<Item = f64> {
    bytes.as_chunks().0.iter().map(|&chunk| f64::from_ne_bytes(chunk))
}

/// From `uint16`.
pub fn values(bytes: &[u8]) -> Vec<u16> {
    bytes.as_chunks().0.iter().map(|&chunk| u16::from_ne_bytes(chunk)).collect()
}

/// From `int32`.
pub fn integers(bytes: &[u8]) -> impl Iterator<Item = i32> {
    bytes.as_chunks().0.iter().map(|&chunk| i32::from_ne_bytes(chunk))
}
