//! The driver's statuses as errors that say what to do.

use cust::error::{CudaError, CudaResult};
use cust::sys::CUresult;
use texwarp_core::{Error, ErrorKind, Result};

use super::{library, status};

pub const UPDATE_DRIVER: &str = "Update the driver to version 450 (CUDA 11.0) or later";

pub trait Checked<T> {
    /// `step` completes "CUDA could not ...". Call it on the thread that made the driver call.
    fn or_cannot(self, step: &str) -> Result<T>;
}

impl<T> Checked<T> for CudaResult<T> {
    fn or_cannot(self, step: &str) -> Result<T> {
        self.map_err(|error| match error {
            // cust's own refusal of a size that overflows.
            CudaError::InvalidMemoryAllocation => failure(step, CudaError::InvalidValue as u32),
            error => failure(step, status::widen(error as u32)),
        })
    }
}

impl Checked<()> for CUresult {
    fn or_cannot(self, step: &str) -> Result<()> {
        match self {
            CUresult::CUDA_SUCCESS => Ok(()),
            error => Err(failure(step, status::widen(error as u32))),
        }
    }
}

fn failure(step: &str, status: u32) -> Error {
    let driver = match library::driver() {
        Ok(driver) => driver,
        Err(reason) => return reason.into(),
    };
    // A stub library names nothing.
    let name = (driver.name_of(status))
        .map(|name| name.to_string_lossy().into_owned())
        .or_else(|| status::variant(status).map(|variant| format!("{variant:?}")))
        .unwrap_or_else(|| "an error that the driver does not name".into());
    let advice = advice(status).map_or_else(String::new, |advice| format!(". {advice}"));
    let kind = if status == CudaError::OutOfMemory as u32 {
        ErrorKind::OutOfMemory
    } else {
        ErrorKind::Backend
    };
    let message = format_args!("CUDA could not {step}: {name} (status {status}){advice}");
    Error::new(kind, message)
}

/// For the statuses that a machine's set-up causes.
fn advice(status: u32) -> Option<&'static str> {
    Some(match status {
        3 => {
            "If this process was forked after another library started CUDA, spawn it instead; \
             otherwise see whether `nvidia-smi` works"
        }
        34 => {
            "The library that was loaded is the toolkit's stub. Install NVIDIA's driver, and take \
             the `stubs` folder off the library path"
        }
        46 => {
            "The GPU is busy, or its compute mode excludes this process. See who has it with \
             `nvidia-smi`, or choose another GPU"
        }
        100 => "The driver sees no GPU. Check `nvidia-smi` and CUDA_VISIBLE_DEVICES",
        101 => "`texwarp devices` lists the GPUs and their numbers",
        214 => "The GPU's memory is faulty. Reset the GPU, and see `nvidia-smi -q -d ECC`",
        221 => {
            "The driver's PTX compiler (libnvidia-ptxjitcompiler) is missing. Reinstall the \
             driver, or add that library to the container"
        }
        222 => UPDATE_DRIVER,
        223 => "The driver may not compile PTX. Unset CUDA_DISABLE_PTX_JIT",
        702 => "A display's watchdog stopped the kernel. Use a GPU that drives no display",
        802 => "The system is not ready. On a machine with NVSwitch, start nvidia-fabricmanager",
        803 => {
            "The driver's library and its kernel module differ in version. Restart the machine \
             if the driver was just updated"
        }
        804 => {
            "This GPU cannot use CUDA's forward-compatibility libraries. Take the `compat` \
             folder off the library path, or update the driver"
        }
        _ => return None,
    })
}
