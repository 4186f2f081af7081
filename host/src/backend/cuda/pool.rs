//! Device memory that is kept for the next batch, since allocating and freeing wait for the device.

use std::collections::VecDeque;
use std::sync::{Mutex, MutexGuard, PoisonError};

use cust::memory::DeviceBuffer;

use super::driver::Checked;
use crate::{ErrorKind, Result};

/// Beyond these the oldest buffers are freed, so one large image leaves no lasting mark.
const MOST_BYTES: usize = 256 << 20;
const MOST_BUFFERS: usize = 64;

/// The device's context must be current in every call.
#[derive(Default)]
pub struct Pool(Mutex<VecDeque<DeviceBuffer<u8>>>);

impl Pool {
    fn spare(&self) -> MutexGuard<'_, VecDeque<DeviceBuffer<u8>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// At least `bytes` of uninitialised memory.
    pub fn take(&self, bytes: usize) -> Result<DeviceBuffer<u8>> {
        let mut spare = self.spare();
        let fitting = spare
            .iter()
            .enumerate()
            .filter(|(_, buffer)| (bytes..=2 * bytes).contains(&buffer.len()));
        let best = fitting
            .min_by_key(|(_, buffer)| buffer.len())
            .map(|(index, _)| index);
        if let Some(buffer) = best.and_then(|index| spare.remove(index)) {
            return Ok(buffer);
        }
        let step = format!("allocate {} MiB on the GPU", bytes.div_ceil(1 << 20));
        // SAFETY: each step writes its memory before another reads it.
        let allocate = || unsafe { DeviceBuffer::<u8>::uninitialized(bytes) }.or_cannot(&step);
        match allocate() {
            Err(error) if error.kind() == ErrorKind::OutOfMemory && !spare.is_empty() => {
                spare.clear();
                allocate()
            }
            outcome => outcome,
        }
    }

    /// No queued work may use the buffer.
    pub fn give_back(&self, buffer: DeviceBuffer<u8>) {
        let mut spare = self.spare();
        spare.push_back(buffer);
        while spare.len() > MOST_BUFFERS
            || spare.iter().map(|buffer| buffer.len()).sum::<usize>() > MOST_BYTES
        {
            spare.pop_front();
        }
    }

    pub fn clear(&self) {
        self.spare().clear();
    }
}
