//! A back end that has started.

use std::time::Duration;

use super::{Instruments, Session, SharedGpu};
use crate::{Backend, Result};

/// It opens a session for each thread that has work for it.
pub trait Processor: Send + Sync {
    fn backend(&self) -> Backend;
    fn name(&self) -> String;
    fn open(&self) -> Result<Box<dyn Session + '_>>;

    /// How long its kernels have run since the last call, by the device's own clock. The first call
    /// starts the measuring, which makes every launch wait.
    fn take_kernel_time(&self) -> Option<Duration> {
        None
    }

    /// How many sessions keep it busy, when each waits for its own copies.
    fn streams(&self) -> usize {
        1
    }

    /// The memory that it could allocate now.
    fn free_bytes(&self) -> Result<usize> {
        Ok(usize::MAX)
    }

    fn as_shared_gpu(&self) -> Option<&dyn SharedGpu> {
        None
    }

    fn instruments(&self) -> Option<&dyn Instruments> {
        None
    }
}
