//! A session's tables in device memory.

use std::sync::Arc;

use bytemuck::Pod;
use texwarp_core::requests::{Rows, Session};
use texwarp_core::{ErrorKind, Result};
use texwarp_kernels::launch::record::{self, Record};

use crate::allocation::Allocation;
use crate::session::CudaSession;
use crate::staging::Span;

impl CudaSession<'_> {
    /// Uninitialised memory that lasts at least as long as the session.
    pub fn reserve(&mut self, bytes: usize) -> Result<Arc<Allocation>> {
        let allocation = Arc::new(match Allocation::new(&self.cuda.device, bytes) {
            Err(error) if error.kind() == ErrorKind::OutOfMemory && self.cuda.weights.clear() => {
                Allocation::new(&self.cuda.device, bytes)
            }
            outcome => outcome,
        }?);
        self.in_use.push(allocation.clone());
        Ok(allocation)
    }

    /// A copy of `values`, which are not empty, that can be fetched again.
    pub fn store<T: Pod>(&mut self, values: &[T]) -> Result<Rows<'static>> {
        (self as &mut dyn Session).store(values)
    }

    /// Waits for lists of words.
    pub fn fetch_words<const N: usize>(&mut self, rows: [Rows; N]) -> Result<[Vec<u32>; N]> {
        let buffers = self.download_rows(rows.into())?;
        // SAFETY: a download writes all of its buffer.
        let bytes = |index: usize| unsafe { buffers[index].bytes() };
        Ok(std::array::from_fn(|i| {
            bytemuck::pod_collect_to_vec(bytes(i))
        }))
    }

    /// The device address of a copy of `values`, which lasts as long as the session.
    pub fn upload_table<T: Pod>(&mut self, values: &[T]) -> Result<u64> {
        Ok(self.upload_bytes(bytemuck::cast_slice(values))?.address)
    }

    /// As [`CudaSession::upload_table`], with what keeps the copy for longer.
    pub fn upload_bytes(&mut self, bytes: &[u8]) -> Result<Arc<Allocation>> {
        let allocation = self.reserve(bytes.len())?;
        let span = Span {
            allocation: allocation.address,
            device: allocation.address,
            host: bytes.as_ptr().cast_mut(),
            bytes: bytes.len(),
        };
        // SAFETY: the span is the bytes and their new allocation.
        unsafe { self.queue().upload([span].into_iter()) }?;
        Ok(allocation)
    }

    /// As [`CudaSession::upload_table`], for structs that may have padding.
    pub fn upload_records<T: Record>(&mut self, records: &[T]) -> Result<u64> {
        self.upload_table(&record::to_bytes(records))
    }
}
