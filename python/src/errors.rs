//! The library's errors, as Python's.

use pyo3::exceptions::{
    PyException, PyMemoryError, PyOSError, PyRuntimeError, PyTypeError, PyValueError,
};
use pyo3::prelude::*;
use texwarp::ErrorKind;
use texwarp::jobs::keywords::Refusal;

pyo3::create_exception!(
    texwarp,
    VerificationError,
    PyException,
    "A result disagrees with the golden model."
);

pub trait OrRaise<T> {
    fn or_raise(self) -> PyResult<T>;
}

impl<T> OrRaise<T> for texwarp::Result<T> {
    fn or_raise(self) -> PyResult<T> {
        self.map_err(|error| match (error.kind(), error.to_string()) {
            (ErrorKind::InvalidInput, message) => PyValueError::new_err(message),
            (ErrorKind::Io | ErrorKind::StorageFull | ErrorKind::Format, message) => {
                PyOSError::new_err(message)
            }
            (ErrorKind::OutOfMemory, message) => PyMemoryError::new_err(message),
            (ErrorKind::Verification, message) => VerificationError::new_err(message),
            (_, message) => PyRuntimeError::new_err(message),
        })
    }
}

pub fn refused(refusal: Refusal) -> PyErr {
    match refusal {
        Refusal::Keywords(message) => PyTypeError::new_err(message),
        Refusal::Value(message) => PyValueError::new_err(message),
    }
}

/// Unless the condition holds, returns that exception with a formatted message.
macro_rules! require {
    ($condition:expr, $exception:ident, $($message:tt)*) => {
        if !$condition {
            return Err(pyo3::exceptions::$exception::new_err(format!($($message)*)));
        }
    };
}
pub(crate) use require;
