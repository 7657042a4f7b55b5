//! The native half of the Python package. It hands jobs to the library, and leaves labels and the checking of types to
//! the Python half. Options cross as JSON, and arrays as bytes in the machine's order.

mod arrays;
mod chains;
mod guard;
mod job;
mod outcome;
mod query;
mod source;
mod training;

use pyo3::prelude::*;

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add("CHAIN_VERSION", foresample::CHAIN_VERSION)?;
    module.add_class::<source::Source>()?;
    module.add_class::<source::Names>()?;
    module.add_class::<chains::Chains>()?;
    module.add_class::<training::Pairing>()?;
    module.add_class::<query::Query>()?;
    module.add_function(wrap_pyfunction!(query::has_evidence_beside, module)?)?;
    module.add_function(wrap_pyfunction!(job::run, module)?)?;
    module.add_function(wrap_pyfunction!(outcome::plots, module)?)
}
