//! A session's tables in device memory.

use std::sync::Arc;

use bytemuck::Pod;
use texwarp_core::Result;
use texwarp_core::requests::{Rows, Session};
use texwarp_kernels::launch::record::{self, Record};

use crate::allocation::Allocation;
use crate::session::CudaSession;
use crate::staging::Span;

impl CudaSession<'_> {
    /// Uninitialised memory that lasts at least as long as the session.
    pub fn reserve(&mut self, bytes: usize) -> Result<Arc<Allocation>> {
        let allocation = Arc::new(Allocation::new(&self.cuda.device, bytes)?);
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
        let bytes = size_of_val(values);
        let address = self.reserve(bytes)?.address;
        let span = Span {
            allocation: address,
            device: address,
            host: values.as_ptr().cast_mut().cast(),
            bytes,
        };
        // SAFETY: the span is the values and their new allocation.
        unsafe { self.queue().upload([span].into_iter()) }?;
        Ok(address)
    }

    /// As [`CudaSession::upload_table`], for structs that may have padding.
    pub fn upload_records<T: Record>(&mut self, records: &[T]) -> Result<u64> {
        self.upload_table(&record::to_bytes(records))
    }
}
