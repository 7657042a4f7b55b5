//! The native half of the Python package. It hands calls to the library, and leaves labels, defaults and the
//! checking of types to the Python half. Arrays cross as bytes in the machine's order.

mod anneal;
mod arrays;
mod chains;
mod draws;
mod guard;
mod settings;
mod source;

use pyo3::prelude::*;

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add("CHAIN_VERSION", foresample::CHAIN_VERSION)?;
    module.add_class::<source::Source>()?;
    module.add_class::<source::Model>()?;
    module.add_class::<chains::Chains>()?;
    module.add_function(wrap_pyfunction!(anneal::anneal, module)?)
}
