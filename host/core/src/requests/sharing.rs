//! A GPU whose memory and streams other libraries use too.

use super::Session;
use crate::Result;

/// A `CUstream`.
pub type StreamHandle = usize;

/// `CU_STREAM_LEGACY`, with which every blocking stream synchronises.
pub const DEFAULT_STREAM: StreamHandle = 1;

/// # Safety
/// For the methods that take one: the stream is alive, and of this GPU's primary context.
#[allow(clippy::missing_safety_doc)]
pub trait SharedGpu {
    fn ordinal(&self) -> u32;

    /// A session whose steps go on the caller's stream, and that does not wait for them as it ends.
    unsafe fn open_on(&self, stream: StreamHandle) -> Result<Box<dyn Session + '_>>;

    /// Fails if work on the stream would go into a graph. Asking leaves the capture intact.
    unsafe fn check_not_captured(&self, stream: StreamHandle) -> Result<()>;

    /// Stands for all that the stream holds now.
    unsafe fn fence(&self, stream: StreamHandle) -> Result<Box<dyn Fence>>;

    /// Memory for a result that others will use.
    fn allocate_shared(&self, bytes: usize) -> Result<Box<dyn SharedMemory>>;

    /// Waits for the whole device, which frees the memory that queued work held.
    fn reclaim(&self) -> Result<()>;
}

pub trait Fence: Send + Sync {
    fn has_passed(&self) -> Result<bool>;
    fn wait(&self) -> Result<()>;

    /// Makes the stream's later work wait, and not the host.
    ///
    /// # Safety
    /// The stream is alive.
    unsafe fn hold_back(&self, stream: StreamHandle) -> Result<()>;
}

/// Its owner keeps it until our own work on it is done.
pub trait SharedMemory: Send + Sync {
    fn address(&self) -> u64;

    /// Says that another library has it, whose work on any stream may outlast it.
    fn note_export(&self);
}
