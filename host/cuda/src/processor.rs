//! A GPU as a back end.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use texwarp_core::requests::{Instruments, Processor, Session, SharedGpu};
use texwarp_core::{Backend, Result, lock};

use crate::device::Device;
use crate::driver::Checked;
use crate::session::{Cuda, CudaSession};

pub fn start(ordinal: u32) -> Result<Box<dyn Processor>> {
    Ok(Box::new(Cuda {
        device: Arc::new(Device::open(ordinal)?),
        idle: Mutex::default(),
        in_use: Arc::default(),
        weights: Default::default(),
        probes: Default::default(),
    }))
}

impl Processor for Cuda {
    fn backend(&self) -> Backend {
        Backend::Cuda
    }

    fn name(&self) -> String {
        self.device.name.clone()
    }

    fn take_kernel_time(&self) -> Option<Duration> {
        let total = lock(&self.probes.kernel_time).replace(Duration::ZERO);
        Some(total.unwrap_or_default())
    }

    /// One each to upload, to compute and to download.
    fn streams(&self) -> usize {
        3
    }

    fn free_bytes(&self) -> Result<usize> {
        let _current = self.device.enter()?;
        self.weights.clear();
        self.device.pool.clear();
        let (free, _total) = cust::memory::mem_get_info().or_cannot("measure its free memory")?;
        Ok(free)
    }

    fn as_shared_gpu(&self) -> Option<&dyn SharedGpu> {
        Some(self)
    }

    fn instruments(&self) -> Option<&dyn Instruments> {
        Some(self)
    }

    fn open(&self) -> Result<Box<dyn Session + '_>> {
        Ok(Box::new(CudaSession::open(self)?))
    }
}
