//! The driver's statuses as errors.

use cust::error::{CudaError, CudaResult};
use cust::sys::cudaError_enum as Status;

use crate::{Error, ErrorKind, Result};

pub trait Checked<T> {
    /// `step` completes "CUDA could not ...".
    fn or_cannot(self, step: &str) -> Result<T>;
}

impl<T> Checked<T> for CudaResult<T> {
    fn or_cannot(self, step: &str) -> Result<T> {
        // The `Display` of cust's errors calls the driver, and panics if that fails too.
        self.map_err(|error| failure(step, &error, error == CudaError::OutOfMemory))
    }
}

impl Checked<()> for Status {
    fn or_cannot(self, step: &str) -> Result<()> {
        match self {
            Status::CUDA_SUCCESS => Ok(()),
            status => Err(failure(
                step,
                &status,
                status == Status::CUDA_ERROR_OUT_OF_MEMORY,
            )),
        }
    }
}

fn failure(step: &str, cause: &dyn std::fmt::Debug, out_of_memory: bool) -> Error {
    let kind = if out_of_memory {
        ErrorKind::OutOfMemory
    } else {
        ErrorKind::Backend
    };
    Error::new(kind, format_args!("CUDA could not {step}: {cause:?}"))
}
