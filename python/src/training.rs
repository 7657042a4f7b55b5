//! The weights and the pairs of a model that is being trained.

use foresample::Weights;
use foresample::job::front;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyTuple};

use crate::arrays::bytes_of;

/// The pairs of variables that a model has weights for.
#[pyclass(frozen, module = "foresample._native")]
pub struct Pairing(pub front::Pairing);

#[pymethods]
impl Pairing {
    /// The two variables of each pair, as `uint32`.
    fn ends<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyByteArray>> {
        bytes_of(py, self.0.ends(), |&(u, v)| {
            let ([a, b, c, d], [e, f, g, h]) = (u.to_ne_bytes(), v.to_ne_bytes());
            [a, b, c, d, e, f, g, h]
        })
    }

    /// The shapes of the terms of one variable, and of those of two.
    fn shapes<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyTuple>, Bound<'py, PyTuple>)> {
        let [singles, pairs] = self.0.shapes();
        Ok((PyTuple::new(py, singles)?, PyTuple::new(py, pairs)?))
    }
}

/// The weights that `arrays` are, for a model that is `made_of` what [`front::Chains::made_of`] says.
pub fn weights<'a, T>(made_of: &str, arrays: &'a [Vec<T>]) -> PyResult<Weights<'a, T>> {
    match (made_of, arrays) {
        ("rbm", [weights, visible_bias, hidden_bias]) => {
            Ok(Weights::Rbm { weights, visible_bias, hidden_bias })
        }
        ("pairwise", [unary, tables]) => Ok(Weights::Pairwise { unary, tables }),
        ("ising" | "qubo", [linear, quadratic]) => Ok(Weights::Quadratic { linear, quadratic }),
        _ => Err(PyValueError::new_err(format!("these are not the arrays of a model of the kind {made_of}"))),
    }
}
