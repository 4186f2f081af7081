//! A GPU that other libraries use too. Only [`Pending`] is public; the rest serves the Python package.

use std::fmt;

use texwarp_core::requests::{self, Fence, SharedGpu};
use texwarp_core::{Error, Result, Stack, require};

use super::cuda;
use super::devices::Device;
use super::handle::Engine;

/// Work that has been queued on a stream. Dropping this does not wait for it.
pub struct Pending(Option<Box<dyn Fence>>);

impl Pending {
    pub(super) const DONE: Self = Self(None);

    /// # Safety
    /// The stream is alive.
    pub(super) unsafe fn after(gpu: &dyn SharedGpu, stream: usize) -> Result<Self> {
        // SAFETY: the caller's stream is alive.
        Ok(Self(Some(unsafe { gpu.fence(stream) }?)))
    }

    /// Whether the work has finished.
    ///
    /// # Errors
    /// `Backend` if the GPU has failed.
    pub fn is_done(&self) -> Result<bool> {
        self.0.as_ref().map_or(Ok(true), |fence| fence.has_passed())
    }

    /// Waits for the work.
    ///
    /// # Errors
    /// `Backend` if the GPU has failed.
    pub fn wait(&self) -> Result<()> {
        self.0.as_ref().map_or(Ok(()), |fence| fence.wait())
    }

    /// Makes a stream's later work wait for this, and not the host.
    ///
    /// # Safety
    /// The stream is alive.
    #[doc(hidden)]
    pub unsafe fn hold_back(&self, stream: usize) -> Result<()> {
        // SAFETY: the caller's stream is alive.
        self.0
            .as_ref()
            .map_or(Ok(()), |fence| unsafe { fence.hold_back(stream) })
    }
}

impl fmt::Debug for Pending {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("Pending").finish_non_exhaustive()
    }
}

/// Memory for a result. Its owner keeps it until the engine's work on it is done. Once an export has been
/// noted, it may be dropped while other libraries' work on it is queued.
pub struct SharedMemory(Box<dyn requests::SharedMemory>);

#[allow(missing_docs)]
impl SharedMemory {
    pub fn address(&self) -> u64 {
        self.0.address()
    }

    pub fn note_export(&self) {
        self.0.note_export();
    }
}

/// One of an engine's GPUs. The methods that take a stream need it to be alive.
pub struct Gpu<'a>(&'a Device);

#[allow(missing_docs, clippy::missing_errors_doc, clippy::missing_safety_doc)]
impl<'a> Gpu<'a> {
    pub fn new(engine: &'a Engine, ordinal: u32) -> Result<Self> {
        engine.gpu_numbered(ordinal).map(Self)
    }

    /// The number of the GPU whose memory this is.
    pub fn ordinal_of(address: u64) -> Result<u32> {
        cuda::gpus_of(&[address])?[0].ok_or_else(|| unknown(address))
    }

    pub fn allocate_shared(&self, bytes: usize) -> Result<SharedMemory> {
        self.0
            .shared()
            .allocate_shared(bytes.max(1))
            .map(SharedMemory)
    }

    /// Fails if the stream is being captured into a graph.
    pub unsafe fn check_not_captured(&self, stream: usize) -> Result<()> {
        // SAFETY: the caller's stream is alive.
        unsafe { self.0.shared().check_not_captured(stream) }
    }

    /// All that the stream holds now.
    pub unsafe fn pending(&self, stream: usize) -> Result<Pending> {
        // SAFETY: the caller's stream is alive.
        unsafe { Pending::after(self.0.shared(), stream) }
    }

    /// Copies bytes to the host once the stream's work is done. Nothing else may be writing them.
    pub unsafe fn read(&self, address: u64, length: usize, stream: usize) -> Result<Vec<u8>> {
        // SAFETY: the caller's stream is alive, it vouches for the bytes, and a download writes all of its buffer.
        unsafe {
            let mut session = self.0.shared().open_on(stream)?;
            Ok(session.download_bytes(address, length)?.bytes().to_vec())
        }
    }
}

fn unknown(address: u64) -> Error {
    Error::invalid(format_args!(
        "an array is said to be on a GPU, but the driver knows no memory at {address:#x}"
    ))
}

impl Engine {
    /// The one GPU that has both ends of all these arrays.
    pub(crate) fn gpu_holding(&self, arrays: &[&Stack]) -> Result<&Device> {
        let ends = arrays
            .iter()
            .flat_map(|array| [array.span().start as u64, array.span().end as u64 - 1]);
        let ends: Vec<_> = ends.collect();
        let ordinals = (cuda::gpus_of(&ends)?.into_iter().zip(ends))
            .map(|(ordinal, address)| ordinal.ok_or_else(|| unknown(address)))
            .collect::<Result<Vec<_>>>()?;
        for ordinal in &ordinals {
            require!(
                *ordinal == ordinals[0],
                "one array is on GPU {}, and another on GPU {ordinal}",
                ordinals[0]
            );
        }
        self.gpu_numbered(ordinals[0])
    }
}
