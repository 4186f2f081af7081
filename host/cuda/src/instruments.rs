//! What a GPU tells and does for `texwarp bench`, `verify` and `report`.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use cust::device::{Device as Gpu, DeviceAttribute};
use cust::sys;
use texwarp_core::requests::{GpuSpecification, Instruments, UnitTexture};
use texwarp_core::{PixelView, Result, lock};

use crate::driver::{self, Checked};
use crate::session::{Cuda, CudaSession};
use crate::stream::Stream;
use crate::texture_unit::MipmappedTexture;

/// Each is absent or off until it is first asked for.
#[derive(Default)]
pub struct Probes {
    pub kernel_time: Mutex<Option<Duration>>,
    launches: Mutex<Option<Vec<&'static str>>>,
    evicts_cache: AtomicBool,
}

impl Probes {
    /// For a kernel that is about to be loaded and launched.
    pub fn note_launch(&self, kernel: &'static str) {
        (lock(&self.launches).iter_mut()).for_each(|launches| launches.push(kernel));
    }
}

impl Instruments for Cuda {
    fn specification(&self) -> Result<GpuSpecification> {
        let gpu = Gpu::get_device(self.device.ordinal).or_cannot("find the GPU")?;
        let number = |attribute| {
            let number = gpu.get_attribute(attribute).or_cannot("query the GPU");
            number.map(i32::cast_unsigned)
        };
        let _current = self.device.enter()?;
        let (_free, total) = cust::memory::mem_get_info().or_cannot("measure its memory")?;
        Ok(GpuSpecification {
            cuda: driver::version()?,
            compute_capability: [
                number(DeviceAttribute::ComputeCapabilityMajor)?,
                number(DeviceAttribute::ComputeCapabilityMinor)?,
            ],
            multiprocessors: number(DeviceAttribute::MultiprocessorCount)?,
            memory_bytes: total,
            l2_bytes: number(DeviceAttribute::L2CacheSize)? as usize,
        })
    }

    fn evict_cache(&self) {
        self.probes.evicts_cache.store(true, Ordering::Relaxed);
    }

    fn take_launches(&self) -> Vec<&'static str> {
        let launches = lock(&self.probes.launches).replace(Vec::new());
        launches.unwrap_or_default()
    }

    fn bind(&self, levels: &[PixelView]) -> Result<Box<dyn UnitTexture + '_>> {
        Ok(Box::new(MipmappedTexture::new(self, levels)?))
    }
}

impl CudaSession<'_> {
    /// Queues a launch on the stream, and adds its time to the total if a benchmark has asked for that.
    pub fn timed(&mut self, mut launch: impl FnMut(&Stream) -> Result<()>) -> Result<()> {
        let probes = &self.cuda.probes;
        let is_timed = lock(&probes.kernel_time).is_some();
        if is_timed && probes.evicts_cache.swap(false, Ordering::Relaxed) {
            self.overwrite_cache()?;
        }
        let stream = self.queue().stream();
        if !is_timed {
            return launch(stream);
        }
        let elapsed = stream.time(|| launch(stream))?;
        (lock(&probes.kernel_time).iter_mut()).for_each(|total| *total += elapsed);
        Ok(())
    }

    /// No driver call empties L2. Twice its size leaves little there, whatever it chooses to replace.
    fn overwrite_cache(&mut self) -> Result<()> {
        let bytes = 2 * self.cuda.specification()?.l2_bytes.max(1);
        let address = self.reserve(bytes)?.address;
        // SAFETY: the session holds these bytes, and its stream is alive.
        unsafe { sys::cuMemsetD8Async(address, 0, bytes, self.queue().stream().handle()) }
            .or_cannot("overwrite its cache")
    }
}
