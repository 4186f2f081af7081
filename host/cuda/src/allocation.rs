//! Device memory, from a device's pool and back to it.

use std::sync::Arc;

use cust::memory::DeviceBuffer;
use texwarp_core::Result;

use crate::device::Device;

/// Device memory that may be dropped on any thread.
pub struct Allocation {
    pub address: u64,
    buffer: Option<DeviceBuffer<u8>>,
    device: Arc<Device>,
}

impl Allocation {
    /// Uninitialised. The context must be current.
    pub fn new(device: &Arc<Device>, bytes: usize) -> Result<Self> {
        let buffer = device.pool.take(bytes)?;
        Ok(Self {
            address: buffer.as_device_ptr().as_raw(),
            buffer: Some(buffer),
            device: device.clone(),
        })
    }

    pub fn bytes(&self) -> usize {
        self.buffer.as_ref().map_or(0, |buffer| buffer.len())
    }
}

impl Drop for Allocation {
    fn drop(&mut self) {
        let _current = self.device.enter();
        if let Some(buffer) = self.buffer.take() {
            self.device.pool.give_back(buffer);
        }
    }
}
