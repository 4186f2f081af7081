//! NVIDIA's driver, found at run time, and its statuses as errors.

mod failure;
mod forward;
mod jit;
mod library;
mod status;

use cust::error::CudaError;
use cust::{CudaFlags, sys};
pub use failure::Checked;
use failure::UPDATE_DRIVER;
pub use forward::cuCtxRecordEvent;
pub use jit::compile;
use library::Unavailable;
use texwarp_core::{Error, ErrorKind, Result};

/// The first to take PTX 7.0.
const OLDEST_CUDA: u32 = 11;

/// Whether the machine simply has no NVIDIA driver, or no GPU for it.
pub fn is_absent() -> bool {
    match library::driver() {
        Ok(driver) if driver.has("cuInit") => {
            cust::init(CudaFlags::empty()) == Err(CudaError::NoDevice)
        }
        Ok(_) | Err(Unavailable::Forked) => false,
        Err(Unavailable::NotLoaded(_)) => true,
    }
}

/// Loads the driver and initialises it, or says why there is no GPU to use.
pub fn start() -> Result<()> {
    let too_old = |how: String| {
        let message = format_args!("NVIDIA's driver is too old: {how}. {UPDATE_DRIVER}");
        Err(Error::new(ErrorKind::Backend, message))
    };
    let driver = library::driver()?;
    if let Some(function) = forward::REQUIRED.iter().find(|name| !driver.has(name)) {
        return too_old(format!("{} lacks {function}", library::FILE_NAME));
    }
    cust::init(CudaFlags::empty()).or_cannot("start")?;

    match version()? {
        [major, minor] if major < OLDEST_CUDA => too_old(format!("it is for CUDA {major}.{minor}")),
        _ => Ok(()),
    }
}

/// The newest CUDA that the driver serves: major and minor.
pub fn version() -> Result<[u32; 2]> {
    let mut version = 0;
    // SAFETY: the driver writes one integer.
    unsafe { sys::cuDriverGetVersion(&mut version) }.or_cannot("read the driver's version")?;
    let version = version.max(0).cast_unsigned();
    Ok([version / 1000, version % 1000 / 10])
}
