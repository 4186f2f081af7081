//! One GPU: its context, its spare memory and the kernels loaded into it.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::marker::PhantomData;
use std::ptr;
use std::sync::{Arc, Mutex};

use cust::context::Context;
use cust::device::{Device as Gpu, DeviceAttribute};
use cust::module::Module;
use cust::sys;
use texwarp_core::{Error, ErrorKind, Result, lock};
use texwarp_kernels::catalog::Kernel;

use crate::driver::{self, Checked};
use crate::pool::Pool;

/// The major compute capability that the PTX is written for.
const OLDEST_ARCHITECTURE: i32 = 7;

pub struct Device {
    pub name: String,
    pub ordinal: u32,
    pub pool: Pool,
    modules: Mutex<HashMap<&'static str, Arc<Module>>>,
    /// The primary context, which other libraries in the process share.
    context: Context,
}

/// Keeps a device's context current on this thread, and then puts the caller's own back.
pub struct Current<'a> {
    previous: sys::CUcontext,
    device: PhantomData<&'a Device>,
}

impl Current<'_> {
    fn save() -> Result<Self> {
        let mut previous = ptr::null_mut();
        // SAFETY: the driver writes one handle.
        unsafe { sys::cuCtxGetCurrent(&mut previous) }.or_cannot("read the thread's context")?;
        Ok(Self {
            previous,
            device: PhantomData,
        })
    }
}

impl Drop for Current<'_> {
    fn drop(&mut self) {
        // SAFETY: the handle is null, or was current on this thread.
        unsafe { sys::cuCtxSetCurrent(self.previous) };
    }
}

pub fn gpus() -> Result<Vec<String>> {
    driver::start()?;
    let count = Gpu::num_devices().or_cannot("count the GPUs")?;
    let name = |ordinal| Gpu::get_device(ordinal)?.name();
    (0..count)
        .map(|ordinal| name(ordinal).or_cannot("name the GPU"))
        .collect()
}

impl Device {
    pub fn open(ordinal: u32) -> Result<Self> {
        driver::start()?;
        let device = Gpu::get_device(ordinal).or_cannot(&format!("find GPU {ordinal}"))?;
        let name = device.name().or_cannot("name the GPU")?;
        let major = device
            .get_attribute(DeviceAttribute::ComputeCapabilityMajor)
            .or_cannot("query the GPU")?;
        if major < OLDEST_ARCHITECTURE {
            let message = format!(
                "{name} has compute capability {major}, and {OLDEST_ARCHITECTURE} is needed"
            );
            return Err(Error::new(ErrorKind::Backend, message));
        }
        let _current = Current::save()?;
        let context = Context::new(device).or_cannot("open the GPU")?;
        Ok(Self {
            name,
            ordinal,
            pool: Pool::default(),
            modules: Mutex::default(),
            context,
        })
    }

    pub fn context(&self) -> sys::CUcontext {
        self.context.as_raw()
    }

    pub fn enter(&self) -> Result<Current<'_>> {
        let current = Current::save()?;
        // SAFETY: the context lives as long as the guard.
        unsafe { sys::cuCtxSetCurrent(self.context()) }.or_cannot("select the GPU")?;
        Ok(current)
    }

    /// Has the driver compile the kernel on first use, as a module of its own. The context must be current.
    pub fn module<Job, Detail>(&self, kernel: &Kernel<Job, Detail>) -> Result<Arc<Module>> {
        let mut modules = lock(&self.modules);
        Ok(match modules.entry(kernel.name()) {
            Entry::Occupied(loaded) => loaded.get().clone(),
            Entry::Vacant(place) => place
                .insert(Arc::new(driver::compile(kernel.name(), kernel.ptx())?))
                .clone(),
        })
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        let _current = self.enter();
        self.pool.clear();
        lock(&self.modules).clear();
    }
}
