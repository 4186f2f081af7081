//! A stream, and the ring of pinned memory that its copies go through. The host packs or unpacks
//! one slot of the ring while the others travel.
//!
//! Rows that lie close together on the device travel in one copy, padding and all.

use std::collections::VecDeque;
use std::iter::Peekable;
use std::mem::ManuallyDrop;

use cust::memory::LockedBuffer;
use cust::sys;
use texwarp_core::Result;
use texwarp_kernels::launch::ROW_ALIGNMENT;

use crate::driver::Checked;
use crate::stream::{Event, Stream};

/// Large enough that a copy's fixed cost is lost in it.
const SLOT_BYTES: usize = 4 << 20;
const SLOTS: usize = 4;

/// Bytes on the host, and their place on the device.
#[derive(Clone, Copy)]
pub struct Span {
    /// The start of the device allocation, which one copy may not leave.
    pub allocation: u64,
    pub device: u64,
    pub host: *mut u8,
    pub bytes: usize,
}

/// One copy between the ring and the device.
struct Memcpy {
    allocation: u64,
    device: u64,
    staged: *mut u8,
    bytes: usize,
}

pub struct Queue {
    own_stream: Stream,
    /// Another library's, which takes its place for one session.
    borrowed_stream: Option<ManuallyDrop<Stream>>,
    ring: LockedBuffer<u8>,
    /// For each slot, what follows its last copy.
    events: Vec<Event>,
    /// The slots that queued copies may still use, oldest first. The current one is not among them.
    in_flight: VecDeque<usize>,
    /// The slot that is being filled, and how far.
    slot: usize,
    used: usize,
    /// Work may have been queued since the last wait for all of it.
    is_busy: bool,
    /// The current slot's event follows all of that work.
    is_sealed: bool,
}

impl Queue {
    pub fn new() -> Result<Self> {
        Ok(Self {
            own_stream: Stream::new()?,
            borrowed_stream: None,
            // SAFETY: the buffer is reached through raw pointers alone.
            ring: unsafe { LockedBuffer::uninitialized(SLOTS * SLOT_BYTES) }
                .or_cannot("pin host memory")?,
            events: (0..SLOTS).map(|_| Event::new()).collect::<Result<_>>()?,
            in_flight: VecDeque::new(),
            slot: 0,
            used: 0,
            is_busy: false,
            is_sealed: false,
        })
    }

    /// For queueing work.
    pub fn stream(&mut self) -> &Stream {
        self.is_busy = true;
        self.current_stream()
    }

    fn current_stream(&self) -> &Stream {
        self.borrowed_stream.as_deref().unwrap_or(&self.own_stream)
    }

    /// For a queue that has drained. It uses this stream until it is sealed.
    pub fn redirect(&mut self, stream: ManuallyDrop<Stream>) {
        self.borrowed_stream = Some(stream);
    }

    pub fn is_redirected(&self) -> bool {
        self.borrowed_stream.is_some()
    }

    /// Marks the end of the work, and lets go of a borrowed stream. No more is queued before a wait.
    pub fn seal(&mut self) -> Result<()> {
        let outcome = self.events[self.slot].record(self.current_stream());
        (self.borrowed_stream, self.is_busy, self.is_sealed) = (None, true, true);
        outcome
    }

    /// For a sealed queue.
    pub fn has_drained(&self) -> Result<bool> {
        self.events[self.slot].has_passed()
    }

    /// Waits for all that has been queued.
    pub fn wait(&mut self) -> Result<()> {
        if self.is_busy {
            if !self.is_sealed {
                self.events[self.slot].record(self.current_stream())?;
            }
            self.events[self.slot].wait()?;
            self.rewind();
        }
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
            let copies = self.pack(&mut spans, |span, staged| {
                // SAFETY: the span's host side is allocated, and no queued copy uses this place.
                unsafe { span.host.copy_to_nonoverlapping(staged, span.bytes) }
            });
            for copy in copies {
                let stream = self.stream().handle();
                // SAFETY: the copy is within the ring and one allocation.
                unsafe {
                    sys::cuMemcpyHtoDAsync_v2(copy.device, copy.staged.cast(), copy.bytes, stream)
                }
                .or_cannot("copy to the GPU")?;
            }
            if spans.peek().is_some() {
                self.send_slot()?;
                if self.in_flight.len() == SLOTS {
                    self.wait_for_oldest()?;
                }
            }
        }
        Ok(())
    }

    /// Copies from the device once the queued work is done, and waits for it.
    ///
    /// # Safety
    /// Both sides of each span are allocated.
    pub unsafe fn download(&mut self, spans: impl Iterator<Item = Span>) -> Result<()> {
        let (mut spans, mut arriving) = (pieces(spans).peekable(), VecDeque::new());
        if spans.peek().is_none() {
            return self.wait();
        }
        // The stream orders these copies after the uploads, so their slots need no wait.
        self.in_flight.clear();
        self.used = 0;
        loop {
            while arriving.len() < SLOTS && spans.peek().is_some() {
                let mut placed = Vec::new();
                for copy in self.pack(&mut spans, |span, staged| placed.push((span, staged))) {
                    let (staged, stream) = (copy.staged.cast(), self.stream().handle());
                    // SAFETY: the copy is within the ring and one allocation.
                    unsafe { sys::cuMemcpyDtoHAsync_v2(staged, copy.device, copy.bytes, stream) }
                        .or_cannot("copy from the GPU")?;
                }
                self.send_slot()?;
                arriving.push_back(placed);
            }
            let Some(placed) = arriving.pop_front() else {
                self.rewind();
                return Ok(());
            };
            self.wait_for_oldest()?;
            for (span, staged) in placed {
                // SAFETY: the span's host side is allocated, and its copy has arrived.
                unsafe { span.host.copy_from_nonoverlapping(staged, span.bytes) }
            }
        }
    }

    /// Moves on to the next slot, which is the oldest in flight if all are.
    fn send_slot(&mut self) -> Result<()> {
        self.events[self.slot].record(self.current_stream())?;
        self.in_flight.push_back(self.slot);
        (self.slot, self.used) = ((self.slot + 1) % SLOTS, 0);
        Ok(())
    }

    fn wait_for_oldest(&mut self) -> Result<()> {
        self.events[self.in_flight[0]].wait()?;
        self.in_flight.pop_front();
        Ok(())
    }

    /// Once the stream has drained.
    fn rewind(&mut self) {
        self.in_flight.clear();
        (self.slot, self.used, self.is_busy, self.is_sealed) = (0, 0, false, false);
    }

    /// Gives spans their places in the current slot until it is full.
    fn pack(
        &mut self,
        spans: &mut Peekable<impl Iterator<Item = Span>>,
        mut place: impl FnMut(Span, *mut u8),
    ) -> Vec<Memcpy> {
        let slot = self.ring.as_mut_ptr().wrapping_add(self.slot * SLOT_BYTES);
        let mut copies = Vec::<Memcpy>::new();
        while let Some(span) =
            spans.next_if(|span| self.used + ROW_ALIGNMENT as usize + span.bytes <= SLOT_BYTES)
        {
            let gap_after = |copy: &Memcpy| {
                let gap = span.device.checked_sub(copy.device + copy.bytes as u64)?;
                (copy.allocation == span.allocation && gap < ROW_ALIGNMENT.into())
                    .then_some(gap as usize)
            };
            match copies
                .last_mut()
                .and_then(|copy| Some((gap_after(copy)?, copy)))
            {
                Some((gap, copy)) => {
                    self.used += gap;
                    copy.bytes += gap + span.bytes;
                }
                None => copies.push(Memcpy {
                    allocation: span.allocation,
                    device: span.device,
                    staged: slot.wrapping_add(self.used),
                    bytes: span.bytes,
                }),
            }
            place(span, slot.wrapping_add(self.used));
            self.used += span.bytes;
        }
        copies
    }
}

/// The spans, cut so that each fits a slot.
fn pieces(spans: impl Iterator<Item = Span>) -> impl Iterator<Item = Span> {
    const PIECE: usize = SLOT_BYTES / 16;
    spans.flat_map(|span| {
        (0..span.bytes).step_by(PIECE).map(move |start| Span {
            device: span.device + start as u64,
            host: span.host.wrapping_add(start),
            bytes: PIECE.min(span.bytes - start),
            ..span
        })
    })
}
