//! Streams and events, through the driver's own calls: cust's streams cannot be non-blocking, and
//! its events take no other.

use std::ffi::c_void;
use std::mem::ManuallyDrop;
use std::ptr;
use std::time::Duration;

use cust::event::EventFlags;
use cust::function::Function;
use cust::stream::StreamFlags;
use cust::sys::{self, CUresult};
use texwarp_core::Result;
use texwarp_core::requests::StreamHandle;
use texwarp_kernels::launch::BLOCK_THREADS;

use crate::device::Device;
use crate::driver::{self, Checked};

/// A stream that does not synchronise with the default one, which other libraries keep busy.
pub struct Stream(sys::CUstream);

/// An event whose waits put the thread to sleep. A wait for a stream would spin, unless the flags
/// of the whole context were changed, which other libraries share.
pub struct Event(sys::CUevent);

// SAFETY: the driver takes a stream from any thread.
unsafe impl Send for Stream {}
// SAFETY: the driver takes an event from any thread.
unsafe impl Send for Event {}
// SAFETY: the driver locks what it must.
unsafe impl Sync for Event {}

impl Stream {
    pub fn new() -> Result<Self> {
        let mut handle = ptr::null_mut();
        // SAFETY: the driver writes one handle.
        unsafe { sys::cuStreamCreate(&mut handle, StreamFlags::NON_BLOCKING.bits()) }
            .or_cannot("create a stream")?;
        Ok(Self(handle))
    }

    /// # Safety
    /// The stream is alive for as long as this is used.
    pub unsafe fn borrow(handle: StreamHandle) -> ManuallyDrop<Self> {
        ManuallyDrop::new(Self(handle as sys::CUstream))
    }

    /// Makes later work wait, and not the host.
    pub fn wait_for(&self, event: &Event) -> Result<()> {
        // SAFETY: both handles are alive.
        unsafe { sys::cuStreamWaitEvent(self.0, event.0, 0) }.or_cannot("order two streams")
    }

    /// Whether work on it would go into a graph, or else spoil the capture of one.
    pub fn is_captured(&self) -> Result<bool> {
        let mut state = 0u32;
        // SAFETY: the handle is alive, and the driver writes one enum, which is read as a number.
        match unsafe { sys::cuStreamIsCapturing(self.0, (&raw mut state).cast()) } {
            CUresult::CUDA_ERROR_STREAM_CAPTURE_IMPLICIT => Ok(true),
            status => status.or_cannot("query a stream").map(|()| state != 0),
        }
    }

    pub fn handle(&self) -> sys::CUstream {
        self.0
    }

    /// # Safety
    /// The kernel takes one `T`, and that is valid for a grid of this many blocks.
    pub unsafe fn launch<T>(&self, kernel: &Function, blocks: u32, argument: &mut T) -> CUresult {
        let mut arguments = [ptr::from_mut(argument).cast::<c_void>()];
        let (arguments, extra) = (arguments.as_mut_ptr(), ptr::null_mut());
        let (kernel, threads) = (kernel.to_raw(), BLOCK_THREADS);
        // SAFETY: both handles are alive, and `arguments` points to the one `T` that the kernel takes.
        unsafe {
            sys::cuLaunchKernel(
                kernel, blocks, 1, 1, threads, 1, 1, 0, self.0, arguments, extra,
            )
        }
    }

    /// How long the device takes over what `work` queues.
    pub fn time(&self, work: impl FnOnce() -> Result<()>) -> Result<Duration> {
        let flags = EventFlags::BLOCKING_SYNC;
        let (start, end) = (Event::with_flags(flags)?, Event::with_flags(flags)?);
        start.record(self)?;
        work()?;
        end.record(self)?;
        end.wait()?;
        let mut milliseconds = 0.0;
        // SAFETY: both events are alive, and the driver writes one number.
        unsafe { sys::cuEventElapsedTime(&mut milliseconds, start.0, end.0) }
            .or_cannot("read its clock")?;
        Ok(Duration::from_secs_f32(milliseconds.max(0.0) / 1e3))
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        // SAFETY: the handle is this value's alone.
        unsafe { sys::cuStreamDestroy_v2(self.0) };
    }
}

impl Event {
    pub fn new() -> Result<Self> {
        Self::with_flags(EventFlags::BLOCKING_SYNC | EventFlags::DISABLE_TIMING)
    }

    /// One that stands for all that a stream holds now.
    pub fn after(stream: &Stream) -> Result<Self> {
        let event = Self::new()?;
        event.record(stream).map(|()| event)
    }

    /// One that stands for all that every stream of the device holds now. Drivers before CUDA 12.5 have none.
    pub fn after_all(device: &Device) -> Result<Option<Self>> {
        let event = Self::new()?;
        // SAFETY: both handles are alive.
        match unsafe { driver::cuCtxRecordEvent(device.context(), event.0) } {
            CUresult::CUDA_ERROR_NOT_SUPPORTED => Ok(None),
            status => status.or_cannot("record an event").map(|()| Some(event)),
        }
    }

    pub fn has_passed(&self) -> Result<bool> {
        // SAFETY: the handle is alive.
        match unsafe { sys::cuEventQuery(self.0) } {
            CUresult::CUDA_ERROR_NOT_READY => Ok(false),
            status => status.or_cannot("finish its work").map(|()| true),
        }
    }

    fn with_flags(flags: EventFlags) -> Result<Self> {
        let mut handle = ptr::null_mut();
        // SAFETY: the driver writes one handle.
        unsafe { sys::cuEventCreate(&mut handle, flags.bits()) }.or_cannot("create an event")?;
        Ok(Self(handle))
    }

    /// Makes the event stand for all that the stream holds now.
    pub fn record(&self, stream: &Stream) -> Result<()> {
        // SAFETY: both handles are alive.
        unsafe { sys::cuEventRecord(self.0, stream.0) }.or_cannot("record an event")
    }

    pub fn wait(&self) -> Result<()> {
        // SAFETY: the handle is alive.
        unsafe { sys::cuEventSynchronize(self.0) }.or_cannot("finish its work")
    }
}

impl Drop for Event {
    fn drop(&mut self) {
        // SAFETY: the handle is this value's alone.
        unsafe { sys::cuEventDestroy_v2(self.0) };
    }
}
