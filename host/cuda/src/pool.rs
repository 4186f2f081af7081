//! Device memory that is kept for the next batch, since allocating and freeing wait for the device.

use std::collections::VecDeque;
use std::sync::Mutex;

use cust::memory::DeviceBuffer;
use texwarp_core::{ErrorKind, Result, lock};

use crate::driver::Checked;

/// Beyond this much, a buffer is freed once this many sessions have had no use for it. So batches
/// of any size reuse their memory, and one large image leaves no lasting mark.
const LASTING_BYTES: usize = 256 << 20;
const IDLE_SESSIONS: u64 = 16;

/// Bounds the search for a buffer.
const MOST_BUFFERS: usize = 256;

/// The device's context must be current in every call.
#[derive(Default)]
pub struct Pool(Mutex<Spare>);

#[derive(Default)]
struct Spare {
    /// Oldest first, each with the number of sessions that had ended when it was given back.
    buffers: VecDeque<(DeviceBuffer<u8>, u64)>,
    sessions: u64,
}

impl Pool {
    /// At least `bytes` of uninitialised memory.
    pub fn take(&self, bytes: usize) -> Result<DeviceBuffer<u8>> {
        let buffers = &mut lock(&self.0).buffers;
        let sizes = buffers.iter().map(|(buffer, _)| buffer.len()).enumerate();
        let fitting = sizes.filter(|(_, size)| (bytes..=2 * bytes).contains(size));
        let best = fitting.min_by_key(|&(_, size)| size);
        if let Some((buffer, _)) = best.and_then(|(index, _)| buffers.remove(index)) {
            return Ok(buffer);
        }
        let step = format!("allocate {} MiB on the GPU", bytes.div_ceil(1 << 20));
        // SAFETY: each step writes its memory before another reads it.
        let allocate = |bytes| unsafe { DeviceBuffer::<u8>::uninitialized(bytes) }.or_cannot(&step);
        match allocate(with_slack(bytes)) {
            Err(error) if error.kind() == ErrorKind::OutOfMemory => {
                buffers.clear();
                allocate(bytes)
            }
            outcome => outcome,
        }
    }

    /// No queued work may use the buffer.
    pub fn give_back(&self, buffer: DeviceBuffer<u8>) {
        let Spare { buffers, sessions } = &mut *lock(&self.0);
        buffers.push_back((buffer, *sessions));
        if buffers.len() > MOST_BUFFERS {
            buffers.pop_front();
        }
    }

    pub fn end_session(&self) {
        let Spare { buffers, sessions } = &mut *lock(&self.0);
        *sessions += 1;
        let mut bytes: usize = buffers.iter().map(|(buffer, _)| buffer.len()).sum();
        while bytes > LASTING_BYTES && *sessions - buffers[0].1 > IDLE_SESSIONS {
            bytes -= buffers[0].0.len();
            buffers.pop_front();
        }
    }

    pub fn clear(&self) {
        lock(&self.0).buffers.clear();
    }
}

/// Up to an eighth more for a large buffer, so that it also serves a slightly larger photo.
fn with_slack(bytes: usize) -> usize {
    match bytes.checked_ilog2() {
        Some(power @ 22..) => bytes.next_multiple_of(1 << (power - 3)),
        _ => bytes,
    }
}
