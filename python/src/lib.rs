//! `texwarp._native`. The Python package checks and arranges its arguments, and calls this.

mod arrays;
mod engine;
mod operations;
mod options;

use pyo3::exceptions::{PyException, PyMemoryError, PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use texwarp::ErrorKind;

pyo3::create_exception!(
    texwarp,
    VerificationError,
    PyException,
    "A result disagrees with the golden model."
);

/// Turns the library's errors into Python's.
trait OrRaise<T> {
    fn or_raise(self) -> PyResult<T>;
}

impl<T> OrRaise<T> for texwarp::Result<T> {
    fn or_raise(self) -> PyResult<T> {
        self.map_err(|error| match (error.kind(), error.to_string()) {
            (ErrorKind::InvalidInput, message) => PyValueError::new_err(message),
            (ErrorKind::Io | ErrorKind::Format, message) => PyOSError::new_err(message),
            (ErrorKind::OutOfMemory, message) => PyMemoryError::new_err(message),
            (ErrorKind::Verification, message) => VerificationError::new_err(message),
            (_, message) => PyRuntimeError::new_err(message),
        })
    }
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add(
        "VerificationError",
        module.py().get_type::<VerificationError>(),
    )?;
    module.add_class::<arrays::Numbers>()?;
    module.add_class::<engine::Engine>()?;
    module.add_class::<engine::Texture>()
}
