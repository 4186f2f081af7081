//! A GPU that other libraries use too. Only [`Pending`] is public; the rest serves the Python package.

use std::fmt;

use crate::engine::{Device, cuda};
use crate::{ComponentType, Engine, Error, Result};
use texwarp_core::requests::{self, Fence, Plane, SharedGpu};
use texwarp_core::{Shape, Stack, Strided, require};

/// Work that has been queued on a stream. Dropping this does not wait for it.
pub struct Pending(Option<Box<dyn Fence>>);

impl Pending {
    pub(super) const DONE: Self = Self(None);

    /// # Safety
    /// The stream is alive.
    pub(super) unsafe fn after(gpu: &dyn SharedGpu, stream: usize) -> Result<Self> {
        // SAFETY: the same contract.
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
        // SAFETY: the same contract.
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

/// Memory for a result. It may be dropped while work on it is queued, on the default stream or on one
/// that was noted.
pub struct Loan(Box<dyn requests::Loan>);

#[allow(missing_docs)]
impl Loan {
    pub fn address(&self) -> u64 {
        self.0.address()
    }

    pub fn note_stream(&self, stream: usize) {
        self.0.note_stream(stream);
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

    pub fn lend(&self, bytes: usize) -> Result<Loan> {
        self.0.shared().lend(bytes.max(1)).map(Loan)
    }

    /// All that the stream holds now.
    pub unsafe fn pending(&self, stream: usize) -> Result<Pending> {
        // SAFETY: the same contract.
        unsafe { Pending::after(self.0.shared(), stream) }
    }

    /// Copies bytes to the host once the stream's work is done. Nothing else may be writing them.
    pub unsafe fn read(&self, address: u64, length: usize, stream: usize) -> Result<Vec<u8>> {
        const PIECE: usize = 1 << 24;
        // SAFETY: the same contract.
        let (mut session, mut bytes) = (unsafe { self.0.shared().open_on(stream) }?, Vec::new());
        for start in (0..length).step_by(PIECE) {
            let shape = Shape::new([PIECE.min(length - start) as u32, 1], 1, ComponentType::U8)?;
            let piece = Strided {
                address: address + start as u64,
                shape,
                strides: [1, 0, 0],
                is_on_device: true,
            };
            // SAFETY: the caller vouches for the bytes.
            let plane = unsafe { Plane::of_array(&piece, shape, shape.size[0]) };
            bytes.extend(session.download(vec![plane])?[0].as_bytes());
        }
        Ok(bytes)
    }
}

fn unknown(address: u64) -> Error {
    Error::invalid(format_args!(
        "an array is said to be on a GPU, but the driver knows no memory at {address:#x}"
    ))
}

impl Engine {
    /// The one GPU that has both ends of all these arrays.
    pub(super) fn gpu_holding(&self, arrays: &[&Stack]) -> Result<&Device> {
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
