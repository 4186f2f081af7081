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
    #[inline(always)]
    fn or_raise(self) -> PyResult<T> {
        self.map_err(exception)
    }
}

#[cold]
pub fn exception(error: texwarp::Error) -> PyErr {
    let message = error.to_string();
    match error.kind() {
        ErrorKind::InvalidInput => PyValueError::new_err(message),
        ErrorKind::Io | ErrorKind::StorageFull | ErrorKind::Format => PyOSError::new_err(message),
        ErrorKind::OutOfMemory => PyMemoryError::new_err(message),
        ErrorKind::Verification => VerificationError::new_err(message),
        _ => PyRuntimeError::new_err(message),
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
