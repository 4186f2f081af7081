//! The driver's shared library, which is loaded once and serves only the process that loaded it.

use std::error::Error as _;
use std::ffi::{CStr, c_char};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, Ordering};
use std::{process, ptr};

use libloading::Library;
use texwarp_core::{Error, ErrorKind};

pub const FILE_NAME: &str = if cfg!(windows) {
    "nvcuda.dll"
} else {
    "libcuda.so.1"
};

pub struct Driver(Library);

/// Why this process cannot call the driver.
pub enum Unavailable {
    /// With the system loader's complaint.
    NotLoaded(&'static str),
    Forked,
}

pub fn driver() -> Result<&'static Driver, Unavailable> {
    static LOADED: OnceLock<Result<Driver, String>> = OnceLock::new();
    static LOADING_PROCESS: AtomicU32 = AtomicU32::new(0);

    // Claimed before the loading, so that a child never waits for a thread that it did not inherit.
    let this = process::id();
    let claim = LOADING_PROCESS.compare_exchange(0, this, Ordering::Relaxed, Ordering::Relaxed);
    let is_child = claim.is_err_and(|owner| owner != this);
    if is_child && !matches!(LOADED.get(), Some(Err(_))) {
        return Err(Unavailable::Forked);
    }
    let loaded = LOADED.get_or_init(Driver::load).as_ref();
    loaded.map_err(|complaint| Unavailable::NotLoaded(complaint))
}

impl Driver {
    fn load() -> Result<Self, String> {
        // SAFETY: the driver's initialisers ask nothing of the caller, and it is never unloaded.
        let library = unsafe { Library::new(FILE_NAME) };
        library
            .map(Self)
            .map_err(|error| error.source().unwrap_or(&error).to_string())
    }

    pub fn has(&self, name: &str) -> bool {
        // SAFETY: the function is not called.
        unsafe { self.function::<unsafe extern "C" fn()>(name) }.is_some()
    }

    /// # Safety
    /// `F` is a pointer to a function with the signature that cuda.h gives `name`.
    pub unsafe fn function<F: Copy>(&self, name: &str) -> Option<F> {
        // SAFETY: `F` is the type of the symbol, and the library is never unloaded.
        unsafe { self.0.get::<F>(name) }.ok().map(|symbol| *symbol)
    }

    /// Such as `CUDA_ERROR_OUT_OF_MEMORY`.
    pub fn name_of(&self, status: u32) -> Option<&'static CStr> {
        self.text("cuGetErrorName", status)
    }

    /// Such as "out of memory".
    pub fn description_of(&self, status: u32) -> Option<&'static CStr> {
        self.text("cuGetErrorString", status)
    }

    fn text(&self, function: &str, status: u32) -> Option<&'static CStr> {
        type Describe = unsafe extern "C" fn(u32, *mut *const c_char) -> u32;
        let mut text = ptr::null();
        // SAFETY: both functions have this signature, and give a static string or none.
        unsafe {
            let outcome = self.function::<Describe>(function)?(status, &mut text);
            (outcome == 0 && !text.is_null()).then(|| CStr::from_ptr(text))
        }
    }
}

impl From<Unavailable> for Error {
    fn from(reason: Unavailable) -> Self {
        let message = match reason {
            Unavailable::NotLoaded(complaint) => format!(
                "NVIDIA's driver was not found ({complaint}). To use an NVIDIA GPU, install its \
                 driver, version 450 or later; in a container, also pass the GPU in, as \
                 `docker run --gpus all` does"
            ),
            Unavailable::Forked => "CUDA cannot be used in a process that was forked after it \
                 started. Fork before the first use of the GPU, or spawn the workers instead"
                .into(),
        };
        Self::new(ErrorKind::Backend, message)
    }
}
