//! What a GPU keeps between sessions, and what one session holds.

use std::mem;
use std::sync::{Arc, Mutex};

use texwarp_core::{Result, lock};

use crate::allocation::Allocation;
use crate::device::{Current, Device};
use crate::in_use::{InUse, wait_for_device};
use crate::instruments::Probes;
use crate::staging::Queue;
use crate::weights::KeptWeights;

pub struct Cuda {
    pub device: Arc<Device>,
    /// Streams and pinned memory are slow to make, so sessions hand them on.
    pub idle: Mutex<Vec<Queue>>,
    pub in_use: Arc<InUse>,
    pub weights: KeptWeights,
    pub probes: Probes,
}

impl Drop for Cuda {
    fn drop(&mut self) {
        let _current = self.device.enter();
        drop(self.in_use.clear());
        self.weights.clear();
        lock(&self.idle).clear();
    }
}

/// Steps in order on one stream.
pub struct CudaSession<'a> {
    pub cuda: &'a Cuda,
    /// Present until the session is dropped.
    queue: Option<Queue>,
    /// Kept until the stream has drained, since work that is still queued may use it.
    pub in_use: Vec<Arc<Allocation>>,
    _current: Current<'a>,
}

impl<'a> CudaSession<'a> {
    pub fn open(cuda: &'a Cuda) -> Result<Self> {
        let current = cuda.device.enter()?;
        let finished = cuda.in_use.take_finished()?;
        lock(&cuda.idle).extend(finished);
        let idle = lock(&cuda.idle).pop();
        Ok(Self {
            cuda,
            queue: Some(idle.map_or_else(Queue::new, Ok)?),
            in_use: Vec::new(),
            _current: current,
        })
    }

    pub fn queue(&mut self) -> &mut Queue {
        self.queue.as_mut().expect("the session is open")
    }
}

impl Drop for CudaSession<'_> {
    fn drop(&mut self) {
        if let Some(mut queue) = self.queue.take_if(|queue| queue.is_redirected()) {
            match queue.seal() {
                Ok(()) => self.cuda.in_use.keep(queue, mem::take(&mut self.in_use)),
                Err(_) => drop(wait_for_device()),
            }
        }
        let drained = self.queue.take_if(|queue| queue.abandon().is_ok());
        // One that failed goes too, while the context is current.
        self.queue = None;
        lock(&self.cuda.idle).extend(drained);
        self.in_use.clear();
        self.cuda.device.pool.end_session();
    }
}
