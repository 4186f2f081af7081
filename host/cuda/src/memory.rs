//! Planes and tables in device memory.

use std::sync::Arc;

use bytemuck::Pod;
use cust::memory::DeviceBuffer;
use texwarp_kernels::filter::level::Surface;
use texwarp_kernels::launch::ROW_ALIGNMENT;
use texwarp_kernels::launch::record::{self, Record};

use super::CudaSession;
use super::device::Device;
use super::staging::Span;
use texwarp_core::Buffer;
use texwarp_core::requests::{Extent, Plane, Rows, Session};
use texwarp_core::{PixelView, Result};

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
        self.buffer
            .take()
            .into_iter()
            .for_each(|buffer| self.device.pool.give_back(buffer));
    }
}

impl CudaSession<'_> {
    /// Uninitialised memory that lasts at least as long as the session.
    pub fn reserve(&mut self, bytes: usize) -> Result<Arc<Allocation>> {
        let allocation = Arc::new(Allocation::new(&self.cuda.device, bytes)?);
        self.in_use.push(allocation.clone());
        Ok(allocation)
    }

    /// The rows lie in order in one allocation, so that a batch is copied in one piece.
    pub fn reserve_rows(&mut self, extents: &[Extent]) -> Result<Vec<Rows<'static>>> {
        if extents.is_empty() {
            return Ok(Vec::new());
        }
        let pitch = |extent: &Extent| extent.row_bytes.next_multiple_of(ROW_ALIGNMENT as usize);
        let bytes = |extent: &Extent| pitch(extent) * extent.height as usize;
        let allocation = self.reserve(extents.iter().map(bytes).sum())?;
        let mut address = allocation.address;
        let rows = extents.iter().map(|extent| {
            let surface = Surface::new(address, pitch(extent) as u32, bytes(extent));
            address += bytes(extent) as u64;
            Rows::on_device(*extent, surface, allocation.clone())
        });
        Ok(rows.collect())
    }

    pub fn upload_planes(&mut self, images: &[PixelView]) -> Result<Vec<Plane<'static>>> {
        let planes = self.allocate(&images.iter().map(|image| image.shape).collect::<Vec<_>>())?;
        let rows = planes.iter().zip(images).flat_map(|(plane, image)| {
            (0..image.height()).map(|y| row_span(plane, y, image.row(y).as_ptr().cast_mut()))
        });
        // SAFETY: each span is a row of a view and of its new plane.
        unsafe { self.queue().upload(rows) }?;
        Ok(planes)
    }

    pub fn copy_to_host(&mut self, all: &[Rows]) -> Result<Vec<Buffer>> {
        let buffers = all
            .iter()
            .map(|rows| rows.extent.allocate())
            .collect::<Result<Vec<_>>>()?;
        let spans = all.iter().zip(&buffers).flat_map(|(rows, buffer)| {
            let start = |y: u32| {
                buffer
                    .start()
                    .wrapping_add(y as usize * rows.extent.row_bytes)
            };
            (0..rows.extent.height).map(move |y| row_span(rows, y, start(y)))
        });
        // SAFETY: each span is a row on the device and in its new buffer.
        unsafe { self.queue().download(spans) }?;
        Ok(buffers)
    }

    /// Replaces whole rows from `top` on.
    pub fn copy_to_rows<'a>(
        &mut self,
        rows: &Rows,
        top: u32,
        new: impl Iterator<Item = &'a [u8]>,
    ) -> Result<()> {
        let spans = (top..).zip(new).map(|(y, row)| {
            assert!(y < rows.extent.height && row.len() == rows.extent.row_bytes);
            row_span(rows, y, row.as_ptr().cast_mut())
        });
        // SAFETY: each span is a whole row on both sides.
        unsafe { self.queue().upload(spans) }
    }

    /// # Safety
    /// The second of each pair is host rows with the extent of the first, which nothing else is using.
    pub unsafe fn copy_from_rows(&mut self, pairs: &[(Rows, Rows)]) -> Result<()> {
        let spans = pairs.iter().flat_map(|(rows, host)| {
            let start = |y| host.surface.address_of(0, y, 0) as *mut u8;
            (0..rows.extent.height).map(move |y| row_span(rows, y, start(y)))
        });
        // SAFETY: each span is a whole row on both sides.
        unsafe { self.queue().download(spans) }
    }

    /// A copy of `values`, which are not empty, that can be fetched again.
    pub fn store<T: Pod>(&mut self, values: &[T]) -> Result<Rows<'static>> {
        (self as &mut dyn Session).store(values)
    }

    pub fn fetch_words<const N: usize>(&mut self, rows: [Rows; N]) -> Result<[Vec<u32>; N]> {
        let buffers = self.copy_to_host(&rows)?;
        Ok(std::array::from_fn(|i| {
            // SAFETY: a download writes all of its buffer.
            unsafe { buffers[i].bytes() }
                .as_chunks()
                .0
                .iter()
                .map(|&word| u32::from_ne_bytes(word))
                .collect()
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

fn row_span(rows: &Rows, y: u32, host: *mut u8) -> Span {
    // A caller's array counts as an allocation of its own.
    let allocation =
        (rows.device_owner::<Allocation>()).map_or(rows.surface.address, |own| own.address);
    Span {
        allocation,
        device: rows.surface.address_of(0, y, 0),
        host,
        bytes: rows.extent.row_bytes,
    }
}
