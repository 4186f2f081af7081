//! A stream, and the pinned memory that its copies go through.
//!
//! Rows that lie close together on the device travel in one copy, padding and all.

use cust::memory::LockedBuffer;
use cust::stream::{Stream, StreamFlags};
use cust::sys;
use texwarp_kernels::launch::ROW_ALIGNMENT;

use super::driver::Checked;
use crate::Result;

/// Large enough that a copy's fixed cost is lost in it.
const STAGING_BYTES: usize = 16 << 20;

/// Bytes on the host, and their place on the device.
#[derive(Clone, Copy)]
pub struct Span {
    /// The start of the device allocation, which one copy may not leave.
    pub allocation: u64,
    pub device: u64,
    pub host: *mut u8,
    pub bytes: usize,
}

/// One copy between the staging buffer and the device.
struct Run {
    allocation: u64,
    device: u64,
    offset: usize,
    bytes: usize,
}

pub struct Queue {
    pub stream: Stream,
    staging: LockedBuffer<u8>,
    /// Queued copies may still use the staging buffer up to here.
    used: usize,
}

impl Queue {
    pub fn new() -> Result<Self> {
        let stream = Stream::new(StreamFlags::NON_BLOCKING, None).or_cannot("create a stream")?;
        // SAFETY: the buffer is reached through raw pointers alone.
        let staging =
            unsafe { LockedBuffer::uninitialized(STAGING_BYTES) }.or_cannot("pin host memory")?;
        Ok(Self {
            stream,
            staging,
            used: 0,
        })
    }

    pub fn wait(&mut self) -> Result<()> {
        self.stream.synchronize().or_cannot("finish its work")?;
        self.used = 0;
        Ok(())
    }

    /// Waits before the memory of a session is freed, whatever became of its steps.
    pub fn abandon(&mut self) -> Result<()> {
        // A failure of the call itself says nothing about the queue, so it gets another try.
        self.wait().or_else(|_| self.wait())
    }

    /// Queues copies to the device. The host's bytes have been read when it returns.
    ///
    /// # Safety
    /// Both sides of each span are allocated, and the gaps between spans are padding.
    pub unsafe fn upload(&mut self, spans: impl Iterator<Item = Span>) -> Result<()> {
        let mut spans = pieces(spans).peekable();
        while spans.peek().is_some() {
            let staging = self.staging.as_mut_ptr();
            let runs = self.pack(&mut spans, |span, offset| {
                // SAFETY: the caller vouches for the span, and no queued copy uses this offset.
                unsafe {
                    span.host
                        .copy_to_nonoverlapping(staging.add(offset), span.bytes)
                }
            });
            for Run {
                device,
                offset,
                bytes,
                ..
            } in runs
            {
                // SAFETY: the run is within the staging buffer and one allocation.
                unsafe {
                    sys::cuMemcpyHtoDAsync_v2(
                        device,
                        staging.add(offset).cast(),
                        bytes,
                        self.stream.as_inner(),
                    )
                }
                .or_cannot("copy to the GPU")?;
            }
            if spans.peek().is_some() {
                self.wait()?;
            }
        }
        Ok(())
    }

    /// Copies from the device once the queued work is done, and waits for it.
    ///
    /// # Safety
    /// Both sides of each span are allocated.
    pub unsafe fn download(&mut self, spans: impl Iterator<Item = Span>) -> Result<()> {
        let mut spans = pieces(spans).peekable();
        while spans.peek().is_some() {
            let (staging, mut placed) = (self.staging.as_mut_ptr(), Vec::new());
            for Run {
                device,
                offset,
                bytes,
                ..
            } in self.pack(&mut spans, |span, offset| placed.push((span, offset)))
            {
                // SAFETY: the run is within the staging buffer and one allocation.
                unsafe {
                    sys::cuMemcpyDtoHAsync_v2(
                        staging.add(offset).cast(),
                        device,
                        bytes,
                        self.stream.as_inner(),
                    )
                }
                .or_cannot("copy from the GPU")?;
            }
            self.wait()?;
            for (span, offset) in placed {
                // SAFETY: the caller vouches for the span, whose copy has arrived.
                unsafe {
                    span.host
                        .copy_from_nonoverlapping(staging.add(offset), span.bytes)
                }
            }
        }
        Ok(())
    }

    /// Gives spans their offsets in the staging buffer until it is full.
    fn pack(
        &mut self,
        spans: &mut std::iter::Peekable<impl Iterator<Item = Span>>,
        mut place: impl FnMut(Span, usize),
    ) -> Vec<Run> {
        let mut runs = Vec::<Run>::new();
        while let Some(span) =
            spans.next_if(|span| self.used + ROW_ALIGNMENT as usize + span.bytes <= STAGING_BYTES)
        {
            let gap_after = |run: &Run| {
                let gap = span.device.checked_sub(run.device + run.bytes as u64)?;
                (run.allocation == span.allocation && gap < ROW_ALIGNMENT.into())
                    .then_some(gap as usize)
            };
            match runs.last_mut().and_then(|run| Some((gap_after(run)?, run))) {
                Some((gap, run)) => {
                    self.used += gap;
                    run.bytes += gap + span.bytes;
                }
                None => {
                    let Span {
                        allocation,
                        device,
                        bytes,
                        ..
                    } = span;
                    runs.push(Run {
                        allocation,
                        device,
                        offset: self.used,
                        bytes,
                    });
                }
            }
            place(span, self.used);
            self.used += span.bytes;
        }
        runs
    }
}

/// The spans, cut so that each fits the staging buffer.
fn pieces(spans: impl Iterator<Item = Span>) -> impl Iterator<Item = Span> {
    const PIECE: usize = STAGING_BYTES / 16;
    spans.flat_map(|span| {
        (0..span.bytes).step_by(PIECE).map(move |start| Span {
            device: span.device + start as u64,
            host: span.host.wrapping_add(start),
            bytes: PIECE.min(span.bytes - start),
            ..span
        })
    })
}
