//! Work on other libraries' streams, and memory that they use.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use cust::sys::{self, CUpointer_attribute, CUresult};
use texwarp_core::requests::{Fence, Session, SharedGpu, SharedMemory, StreamHandle};
use texwarp_core::{Error, ErrorKind, Result};

use crate::allocation::Allocation;
use crate::device::Device;
use crate::driver::{self, Checked};
use crate::in_use::InUse;
use crate::session::{Cuda, CudaSession};
use crate::stream::{Event, Stream};

/// For each address, the GPU whose memory it is, if the driver knows it.
pub fn gpus_of(addresses: &[u64]) -> Result<Vec<Option<u32>>> {
    driver::start()?;
    let gpu_of = |&address: &u64| {
        let mut ordinal = 0u32;
        let attribute = CUpointer_attribute::CU_POINTER_ATTRIBUTE_DEVICE_ORDINAL;
        // SAFETY: the driver writes one integer.
        match unsafe { sys::cuPointerGetAttribute((&raw mut ordinal).cast(), attribute, address) } {
            CUresult::CUDA_ERROR_INVALID_VALUE => Ok(None),
            status => status
                .or_cannot("look an address up")
                .and(Ok(Some(ordinal))),
        }
    };
    addresses.iter().map(gpu_of).collect()
}

impl SharedGpu for Cuda {
    fn ordinal(&self) -> u32 {
        self.device.ordinal
    }

    unsafe fn open_on(&self, stream: StreamHandle) -> Result<Box<dyn Session + '_>> {
        let mut session = CudaSession::open(self)?;
        // SAFETY: the caller's stream outlives the session, which seals its queue as it ends.
        session.queue().redirect(unsafe { Stream::borrow(stream) });
        Ok(Box::new(session))
    }

    unsafe fn check_not_captured(&self, stream: StreamHandle) -> Result<()> {
        let _current = self.device.enter()?;
        // SAFETY: the caller's stream is alive, and its context is current.
        match unsafe { Stream::borrow(stream) }.is_captured()? {
            // A graph would replay copies from pinned memory, and launches on pooled memory, that later calls reuse.
            true => Err(Error::new(
                ErrorKind::Backend,
                "the stream is being captured into a CUDA graph, which cannot hold texwarp's work: \
                 make this call before or after the capture",
            )),
            false => Ok(()),
        }
    }

    unsafe fn fence(&self, stream: StreamHandle) -> Result<Box<dyn Fence>> {
        let _current = self.device.enter()?;
        // SAFETY: the caller's stream is alive, and its context is current.
        let event = Event::after(&*unsafe { Stream::borrow(stream) })?;
        Ok(Box::new(Mark {
            event,
            device: self.device.clone(),
        }))
    }

    fn allocate_shared(&self, bytes: usize) -> Result<Box<dyn SharedMemory>> {
        let _current = self.device.enter()?;
        self.in_use.free_returned(&self.device)?;
        let allocation = match Allocation::new(&self.device, bytes) {
            Err(error) if error.kind() == ErrorKind::OutOfMemory => {
                self.in_use.clear()?;
                self.weights.clear();
                Allocation::new(&self.device, bytes)
            }
            outcome => outcome,
        };
        Ok(Box::new(SharedAllocation {
            allocation: Some(allocation?),
            is_exported: AtomicBool::new(false),
            in_use: self.in_use.clone(),
        }))
    }

    fn reclaim(&self) -> Result<()> {
        let _current = self.device.enter()?;
        self.in_use.clear()
    }
}

struct Mark {
    event: Event,
    /// Keeps the event's context alive.
    device: Arc<Device>,
}

impl Fence for Mark {
    fn has_passed(&self) -> Result<bool> {
        self.event.has_passed()
    }

    fn wait(&self) -> Result<()> {
        self.event.wait()
    }

    unsafe fn hold_back(&self, stream: StreamHandle) -> Result<()> {
        // The default stream is that of the current context.
        let _current = self.device.enter()?;
        // SAFETY: the caller's stream is alive, and its context is current.
        unsafe { Stream::borrow(stream) }.wait_for(&self.event)
    }
}

struct SharedAllocation {
    /// Present until it is dropped.
    allocation: Option<Allocation>,
    is_exported: AtomicBool,
    in_use: Arc<InUse>,
}

impl SharedMemory for SharedAllocation {
    fn address(&self) -> u64 {
        self.allocation
            .as_ref()
            .map_or(0, |allocation| allocation.address)
    }

    fn note_export(&self) {
        self.is_exported.store(true, Ordering::Relaxed);
    }
}

/// It makes no driver call, since a garbage collector may drop it during another library's capture.
impl Drop for SharedAllocation {
    fn drop(&mut self) {
        if let Some(allocation) = self.allocation.take() {
            (self.in_use).give_back(allocation, *self.is_exported.get_mut());
        }
    }
}
