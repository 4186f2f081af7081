//! The CUDA back end: the committed PTX, launched through `cust`.

mod device;
mod driver;
mod filter;
mod indirect;
mod launch;
mod memory;
mod micro;
mod missing;
mod pool;
mod pyramid;
mod render;
mod resample;
mod row_groups;
mod sharing;
mod staging;
mod stream;
mod summed_area;
mod transfer;

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

pub use device::gpus;
use device::{Current, Device};
use driver::Checked;
pub use driver::is_absent;
use memory::Allocation;
use sharing::InUse;
pub use sharing::gpus_of;
use staging::Queue;

use texwarp_core::requests::{
    BlurRequest, Extent, FilterRequest, JoinRequest, Plane, Processor, ResampleRequest, Rows,
    Session, SharedGpu, SplitRequest, SumRequest, TransferRequest,
};
use texwarp_core::{Backend, PixelView, Result};
use texwarp_core::{Buffer, Shape};

struct Cuda {
    device: Arc<Device>,
    /// Streams and pinned memory are slow to make, so sessions hand them on.
    idle: Mutex<Vec<Queue>>,
    in_use: Arc<InUse>,
    /// Present once a benchmark has asked for it.
    kernel_time: Mutex<Option<Duration>>,
}

pub fn start(ordinal: u32) -> Result<Box<dyn Processor>> {
    Ok(Box::new(Cuda {
        device: Arc::new(Device::open(ordinal)?),
        idle: Mutex::default(),
        in_use: Arc::default(),
        kernel_time: Mutex::default(),
    }))
}

impl Drop for Cuda {
    fn drop(&mut self) {
        let _current = self.device.enter();
        drop(self.in_use.clear());
        self.idle
            .get_mut()
            .unwrap_or_else(PoisonError::into_inner)
            .clear();
    }
}

impl Processor for Cuda {
    fn backend(&self) -> Backend {
        Backend::Cuda
    }

    fn name(&self) -> String {
        self.device.name.clone()
    }

    fn take_kernel_time(&self) -> Option<Duration> {
        Some(
            self.kernel_time
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .replace(Duration::ZERO)
                .unwrap_or_default(),
        )
    }

    /// One each to upload, to compute and to download.
    fn streams(&self) -> usize {
        3
    }

    fn free_bytes(&self) -> Result<usize> {
        let _current = self.device.enter()?;
        self.device.pool.clear();
        let (free, _total) = cust::memory::mem_get_info().or_cannot("measure its free memory")?;
        Ok(free)
    }

    fn as_shared_gpu(&self) -> Option<&dyn SharedGpu> {
        Some(self)
    }

    fn open(&self) -> Result<Box<dyn Session + '_>> {
        Ok(Box::new(CudaSession::open(self)?))
    }
}

/// Steps in order on one stream.
struct CudaSession<'a> {
    cuda: &'a Cuda,
    /// Present until the session is dropped.
    queue: Option<Queue>,
    /// Kept until the stream has drained, since work that is still queued may use it.
    in_use: Vec<Arc<Allocation>>,
    _current: Current<'a>,
}

impl<'a> CudaSession<'a> {
    fn open(cuda: &'a Cuda) -> Result<Self> {
        let current = cuda.device.enter()?;
        let finished = cuda.in_use.take_finished()?;
        let idle = {
            let mut idle = cuda.idle.lock().unwrap_or_else(PoisonError::into_inner);
            idle.extend(finished);
            idle.pop()
        };
        Ok(Self {
            cuda,
            queue: Some(idle.map_or_else(Queue::new, Ok)?),
            in_use: Vec::new(),
            _current: current,
        })
    }

    fn queue(&mut self) -> &mut Queue {
        self.queue.as_mut().expect("the session is open")
    }
}

impl Drop for CudaSession<'_> {
    fn drop(&mut self) {
        if let Some(mut queue) = self.queue.take_if(|queue| queue.is_redirected()) {
            match queue.seal() {
                Ok(()) => self
                    .cuda
                    .in_use
                    .keep(queue, std::mem::take(&mut self.in_use)),
                Err(_) => drop(sharing::wait_for_device()),
            }
        }
        let drained = self
            .queue
            .take()
            .and_then(|mut queue| queue.abandon().is_ok().then_some(queue));
        self.cuda
            .idle
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .extend(drained);
        self.in_use.clear();
        self.cuda.device.pool.end_session();
    }
}

impl Session for CudaSession<'_> {
    fn upload<'a>(&mut self, images: &[PixelView<'a>]) -> Result<Vec<Plane<'a>>> {
        self.upload_planes(images)
    }

    fn upload_numbers(&mut self, numbers: &[f32]) -> Result<u64> {
        self.upload_table(numbers)
    }

    fn allocate_rows(&mut self, extents: &[Extent]) -> Result<Vec<Rows<'static>>> {
        self.reserve_rows(extents)
    }

    fn download_rows(&mut self, rows: Vec<Rows>) -> Result<Vec<Buffer>> {
        self.copy_to_host(&rows)
    }

    unsafe fn download_into(&mut self, pairs: &[(Rows, Rows)]) -> Result<()> {
        // SAFETY: the caller gives this session the host rows to write.
        unsafe { self.copy_from_rows(pairs) }
    }

    unsafe fn write_rows(&mut self, rows: &Rows, top: u32, bytes: &[u8]) -> Result<()> {
        self.copy_to_rows(rows, top, bytes.chunks(rows.extent.row_bytes))
    }

    fn finish(&mut self) -> Result<()> {
        self.queue().wait()
    }

    fn build_pyramids(&mut self, pyramids: &[&[Plane]]) -> Result<()> {
        pyramid::build(self, pyramids)
    }

    fn filter(&mut self, jobs: &[FilterRequest]) -> Result<()> {
        let (indirect, plain): (Vec<_>, Vec<_>) = jobs
            .iter()
            .partition(|job| job.source.storage.is_indirect());
        filter::run(self, &plain)?;
        indirect::run(self, &indirect)
    }

    fn retile(&mut self, levels: &[Plane]) -> Result<Vec<Rows<'static>>> {
        filter::retile(self, levels)
    }

    fn rasteriser(&mut self) -> Option<&mut dyn texwarp_core::requests::scene::Rasteriser> {
        Some(self)
    }

    fn resample(&mut self, jobs: &[ResampleRequest]) -> Result<()> {
        resample::run(self, jobs)
    }

    fn sum(&mut self, jobs: &[SumRequest]) -> Result<()> {
        summed_area::sum(self, jobs)
    }

    fn blur(&mut self, jobs: &[BlurRequest]) -> Result<()> {
        summed_area::blur(self, jobs)
    }

    unsafe fn transfer(&mut self, jobs: &[TransferRequest]) -> Result<()> {
        // SAFETY: the caller keeps the arrays on this device, and for this session alone.
        unsafe { transfer::run(self, jobs) }
    }

    unsafe fn split(&mut self, jobs: &[SplitRequest]) -> Result<()> {
        // SAFETY: the arrays are on this device, and nothing else uses them meanwhile.
        unsafe { missing::split(self, jobs) }
    }

    unsafe fn join(&mut self, jobs: &[JoinRequest]) -> Result<()> {
        // SAFETY: the arrays are on this device, and nothing else uses them meanwhile.
        unsafe { missing::join(self, jobs) }
    }

    /// That of the widest access. Kernels load four texels of 1, 3 or 4 bytes at once.
    fn row_alignment(&self, shape: &Shape) -> u64 {
        match shape.texel_bytes() as u64 {
            1 | 3 => 4,
            4 => 16,
            bytes => 1 << bytes.trailing_zeros(),
        }
    }

    fn micro(
        &mut self,
        kernel: texwarp_kernels::launch::micro::Micro,
        source: &Rows,
        output: &Rows,
    ) -> Result<()> {
        micro::run(self, kernel, source, output)
    }
}
