//! Work on other libraries' streams, and memory that they use.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use cust::sys::{self, CUpointer_attribute, CUresult};

use super::device::Device;
use super::driver::{self, Checked};
use super::memory::Allocation;
use super::staging::Queue;
use super::stream::{Event, Stream};
use super::{Cuda, CudaSession};
use texwarp_core::requests::{
    DEFAULT_STREAM, Fence, Session, SharedGpu, SharedMemory, StreamHandle,
};
use texwarp_core::{ErrorKind, Result};

/// Each holds a ring of pinned memory. A host that is further ahead waits for the oldest.
const MOST_UNFINISHED: usize = 8;

/// Beyond either, memory that has been given back is worth a wait for the whole device.
const MOST_RETURNED_BYTES: usize = 1 << 30;
const MOST_RETURNED: usize = 1024;

/// Memory that queued work may still use. The context must be current in every call.
#[derive(Default)]
pub struct InUse(Mutex<Held>);

#[derive(Default)]
struct Held {
    /// Sessions that have ended, oldest first.
    unfinished: VecDeque<(Queue, Vec<Arc<Allocation>>)>,
    /// Shared memory that was dropped, each with what follows its last use. Another library's stream may be gone by the time
    /// that its array is, so memory that was used on one has nothing.
    returned: Vec<(Allocation, Option<Event>)>,
}

impl InUse {
    fn held(&self) -> MutexGuard<'_, Held> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// `queue` has been sealed.
    pub fn keep(&self, queue: Queue, allocations: Vec<Arc<Allocation>>) {
        self.held().unfinished.push_back((queue, allocations));
    }

    /// The queues of the sessions that have finished, whose memory goes back to the pool.
    pub fn take_finished(&self) -> Result<Vec<Queue>> {
        let (unfinished, mut finished) = (&mut self.held().unfinished, Vec::new());
        loop {
            let is_full = unfinished.len() >= MOST_UNFINISHED;
            match unfinished.front_mut() {
                Some((oldest, _)) if is_full || oldest.has_drained()? => oldest.wait()?,
                _ => return Ok(finished),
            }
            finished.extend(unfinished.pop_front().map(|(queue, _)| queue));
        }
    }

    /// Waits for the whole device, if anything is held, and lets go of all.
    pub fn clear(&self) -> Result<()> {
        let held = &mut *self.held();
        if held.unfinished.is_empty() && held.returned.is_empty() {
            return Ok(());
        }
        let outcome = wait_for_device();
        *held = Held::default();
        outcome
    }

    fn free_returned(&self) -> Result<()> {
        let mut held = self.held();
        let has_passed = |event: &Event| event.has_passed().unwrap_or(false);
        held.returned
            .retain(|(_, last_use)| !last_use.as_ref().is_some_and(has_passed));
        let bytes: usize = held.returned.iter().map(|(memory, _)| memory.bytes()).sum();
        if bytes > MOST_RETURNED_BYTES || held.returned.len() > MOST_RETURNED {
            wait_for_device()?;
            held.returned.clear();
        }
        Ok(())
    }
}

pub fn wait_for_device() -> Result<()> {
    // SAFETY: it takes no argument.
    unsafe { sys::cuCtxSynchronize() }.or_cannot("finish its work")
}

/// For each address, the GPU whose memory it is, if the driver knows it.
pub fn gpus_of(addresses: &[u64]) -> Result<Vec<Option<u32>>> {
    driver::start()?;
    let gpu_of = |&address: &u64| {
        let (mut ordinal, attribute) = (
            0u32,
            CUpointer_attribute::CU_POINTER_ATTRIBUTE_DEVICE_ORDINAL,
        );
        // SAFETY: the driver writes one integer.
        match unsafe { sys::cuPointerGetAttribute((&raw mut ordinal).cast(), attribute, address) } {
            CUresult::CUDA_ERROR_INVALID_VALUE => Ok(None),
            status => status
                .or_cannot("look an address up")
                .map(|()| Some(ordinal)),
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

    unsafe fn fence(&self, stream: StreamHandle) -> Result<Box<dyn Fence>> {
        let _current = self.device.enter()?;
        // SAFETY: the caller's stream is alive, and its context is current.
        let event = unsafe { Event::after(stream) }?;
        Ok(Box::new(Mark {
            event,
            device: self.device.clone(),
        }))
    }

    fn allocate_shared(&self, bytes: usize) -> Result<Box<dyn SharedMemory>> {
        let _current = self.device.enter()?;
        self.in_use.free_returned()?;
        let allocation = match Allocation::new(&self.device, bytes) {
            Err(error) if error.kind() == ErrorKind::OutOfMemory => {
                self.in_use.clear()?;
                Allocation::new(&self.device, bytes)
            }
            outcome => outcome,
        };
        Ok(Box::new(SharedAllocation {
            allocation: Some(allocation?),
            is_on_other_streams: AtomicBool::new(false),
            in_use: self.in_use.clone(),
            device: self.device.clone(),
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
    is_on_other_streams: AtomicBool,
    in_use: Arc<InUse>,
    device: Arc<Device>,
}

impl SharedMemory for SharedAllocation {
    fn address(&self) -> u64 {
        self.allocation
            .as_ref()
            .map_or(0, |allocation| allocation.address)
    }

    fn note_stream(&self, stream: StreamHandle) {
        self.is_on_other_streams
            .fetch_or(stream != DEFAULT_STREAM, Ordering::Relaxed);
    }
}

impl Drop for SharedAllocation {
    fn drop(&mut self) {
        let Ok(_current) = self.device.enter() else {
            // In a forked child, the memory is the parent's.
            return std::mem::forget(self.allocation.take());
        };
        let last_use = match self.is_on_other_streams.get_mut() {
            true => None,
            // SAFETY: the default stream lives as long as its context.
            false => unsafe { Event::after(DEFAULT_STREAM) }.ok(),
        };
        let returned = self
            .allocation
            .take()
            .map(|allocation| (allocation, last_use));
        self.in_use.held().returned.extend(returned);
    }
}
