//! What a back end is asked to do, as plain data, and the traits that serve it. Back ends know no
//! files, and plan nothing.

mod filter;
mod map;
mod mips;
mod missing;
pub mod paging;
mod pattern;
mod plane;
mod resample;
pub mod scene;
mod sharing;
mod spec;
mod storage;
mod summed_area;
mod transfer;
mod weights;
mod window;

pub use filter::{FilterRequest, Filterable};
pub use map::Map;
pub use mips::{Cutoff, MipsPlan, NormalCoding};
pub use missing::{JoinRequest, Missing, SplitRequest};
pub use pattern::{Pattern, SamplePlan, Values, WarpPlan};
pub use plane::{Extent, Plane, Rows, surface_of};
pub use resample::{Axis, ResampleRequest};
use scene::Rasteriser;
pub use sharing::{DEFAULT_STREAM, Fence, SharedGpu, SharedMemory, StreamHandle};
pub use spec::{ResizeSpec, Target, WarpSpec};
pub use storage::Storage;
pub use summed_area::{BlurPlan, BlurRequest, SumRequest};
pub use transfer::{Export, Scaling, TransferRequest};
pub use weights::Weights;
pub use window::Window;

use crate::{Backend, PixelView, Pixels, Result};
use std::sync::Arc;

use texwarp_kernels::filter::level::Surface;

use crate::{Buffer, NumberType, Shape, Strided};

/// A back end that has started.
pub trait Processor: Send + Sync {
    fn backend(&self) -> Backend;
    fn name(&self) -> String;
    fn open(&self) -> Result<Box<dyn Session + '_>>;

    /// How long its kernels have run since the last call, by the device's own clock. The first call
    /// starts the measuring, which makes every launch wait.
    fn take_kernel_time(&self) -> Option<std::time::Duration> {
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
}

/// A sequence of steps on one back end, for one thread. Each takes a whole batch, and may return
/// before it is done. The defaults serve back ends that compute in host memory.
///
/// A step's outputs come fresh from [`Session::allocate`], and it writes all of their texels.
pub trait Session {
    fn upload<'a>(&mut self, images: &[PixelView<'a>]) -> Result<Vec<Plane<'a>>> {
        Ok(images.iter().map(Plane::borrow).collect())
    }

    /// Their address, for as long as they and the session last.
    fn upload_numbers(&mut self, numbers: &[f32]) -> Result<u64> {
        Ok(numbers.as_ptr() as u64)
    }

    fn allocate_rows(&mut self, extents: &[Extent]) -> Result<Vec<Rows<'static>>> {
        extents.iter().copied().map(Rows::on_host).collect()
    }

    /// Replaces whole rows from `top` on.
    ///
    /// # Safety
    /// No other thread or session is using those rows.
    unsafe fn write_rows(&mut self, rows: &Rows, top: u32, bytes: &[u8]) -> Result<()> {
        for (y, row) in (top..).zip(bytes.chunks(rows.extent.row_bytes)) {
            // SAFETY: the rows are on the host, and the caller has them to itself.
            unsafe { rows.write_row(y, row) };
        }
        Ok(())
    }

    /// Waits for the rows, each of which an earlier step has written.
    fn download_rows(&mut self, rows: Vec<Rows>) -> Result<Vec<Buffer>> {
        rows.into_iter().map(Rows::into_buffer).collect()
    }

    /// As [`Session::download_rows`], into rows that the host already has.
    ///
    /// # Safety
    /// Each pair has one extent, and nothing else is using its host rows.
    unsafe fn download_into(&mut self, pairs: &[(Rows, Rows)]) -> Result<()> {
        for (rows, host) in pairs {
            for (y, row) in (0..).zip(rows.bytes().chunks(rows.surface.pitch as usize)) {
                // SAFETY: the caller gives this session the host rows to write.
                unsafe { host.write_row(y, &row[..rows.extent.row_bytes]) };
            }
        }
        Ok(())
    }

    fn allocate(&mut self, shapes: &[Shape]) -> Result<Vec<Plane<'static>>> {
        let rows = self.allocate_rows(&shapes.iter().map(Extent::of).collect::<Vec<_>>())?;
        Ok(shapes
            .iter()
            .zip(rows)
            .map(|(&shape, rows)| Plane { shape, rows })
            .collect())
    }

    fn download(&mut self, planes: Vec<Plane>) -> Result<Vec<Pixels>> {
        assert!(
            planes
                .iter()
                .all(|plane| plane.extent.bytes() == plane.shape.bytes()),
            "the rows hold no texels"
        );
        let (shapes, rows): (Vec<_>, _) = planes
            .into_iter()
            .map(|plane| (plane.shape, plane.rows))
            .unzip();
        let buffers = self.download_rows(rows)?;
        // SAFETY: a plane's extent is that of its image, and a step writes all of its output.
        Ok(shapes
            .into_iter()
            .zip(buffers)
            .map(|(shape, buffer)| unsafe { Pixels::from_buffer(shape, buffer) })
            .collect())
    }

    /// Waits for every step, so that other sessions may read the results.
    fn finish(&mut self) -> Result<()> {
        Ok(())
    }

    /// Fills the later levels of each pyramid from its first, with the box filter.
    fn build_pyramids(&mut self, pyramids: &[&[Plane]]) -> Result<()>;

    /// Whether [`Session::filter`] takes blank pyramids, and fills what it reads of them.
    fn fills_levels(&self) -> bool {
        false
    }

    fn filter(&mut self, jobs: &[FilterRequest]) -> Result<()>;

    /// Copies RGBA8 levels into tiles, or gives none if this back end does not read tiles.
    fn retile(&mut self, _levels: &[Plane]) -> Result<Vec<Rows<'static>>> {
        Ok(Vec::new())
    }

    /// The golden model has none, since it draws a scene in its own way.
    fn rasteriser(&mut self) -> Option<&mut dyn Rasteriser> {
        None
    }

    fn resample(&mut self, jobs: &[ResampleRequest]) -> Result<()>;

    fn sum(&mut self, jobs: &[SumRequest]) -> Result<()>;

    fn blur(&mut self, jobs: &[BlurRequest]) -> Result<()>;

    /// # Safety
    /// The arrays are in the back end's memory, and nothing else uses them until its work is done.
    unsafe fn transfer(&mut self, jobs: &[TransferRequest]) -> Result<()>;

    /// # Safety
    /// As [`Session::transfer`].
    unsafe fn split(&mut self, jobs: &[SplitRequest]) -> Result<()>;

    /// # Safety
    /// As [`Session::transfer`].
    unsafe fn join(&mut self, jobs: &[JoinRequest]) -> Result<()>;

    /// What its kernels need the address of each row to be a multiple of.
    fn row_alignment(&self, _shape: &Shape) -> u64 {
        1
    }

    /// Whether its resizes, its blurs and its filters of plain texels take an output that is
    /// [exporting](texwarp_kernels::filter::level::Surface::is_exporting).
    fn exports_as_it_draws(&self) -> bool {
        true
    }

    /// Runs a kernel of the `micro` module on rows without gaps. `output` is as large as `source`.
    fn micro(
        &mut self,
        kernel: texwarp_kernels::launch::micro::Micro,
        _source: &Rows,
        _output: &Rows,
    ) -> Result<()> {
        Err(crate::Error::invalid(format_args!(
            "{kernel:?} is a kernel of the cuda back end"
        )))
    }
}

impl dyn Session + '_ {
    /// The array as a plane of this shape, if the kernels can read and write it where it is.
    ///
    /// # Safety
    /// The array is in this back end's memory, and outlives the plane's use.
    pub unsafe fn in_place(&self, array: &Strided, shape: Shape) -> Option<Plane<'static>> {
        let (pitch, alignment) = (array.pitch()?, self.row_alignment(&shape));
        let is_aligned = (array.address | u64::from(pitch)).is_multiple_of(alignment);
        // SAFETY: an array that has a pitch has the rows of an image.
        (is_aligned && array.number == shape.number)
            .then(|| unsafe { Plane::of_array(array, shape, pitch) })
    }

    /// A copy on the host of some bytes of this GPU's memory.
    ///
    /// # Safety
    /// They lie in one allocation, and nothing writes them meanwhile.
    pub unsafe fn download_bytes(&mut self, address: u64, length: usize) -> Result<Buffer> {
        let extent = Extent {
            row_bytes: length,
            height: 1,
            alignment: align_of::<u64>(),
        };
        let rows = Rows::on_device(extent, Surface::new(address, 0, length), Arc::new(()));
        Ok(self.download_rows(vec![rows])?.remove(0))
    }

    /// The array as numbers of this type, in one row that has no gaps.
    ///
    /// # Safety
    /// The array is in this back end's memory, and nothing writes it until the session's work is done.
    pub unsafe fn pack(&mut self, from: Strided, number: NumberType) -> Result<Rows<'static>> {
        let shape = Shape {
            number,
            ..from.shape
        };
        let extent = Extent {
            row_bytes: shape.bytes(),
            height: 1,
            alignment: number.bytes(),
        };
        let rows = self.allocate_rows(&[extent])?.remove(0);
        let to = from.in_rows(rows.surface.address, shape.row_bytes(), number);
        // SAFETY: the rows are fresh, and have room for the array.
        unsafe { self.transfer(&[TransferRequest::unscaled(from, to)]) }.map(|()| rows)
    }

    /// A copy of `values`, which are not empty, as one row.
    pub fn store<T: bytemuck::Pod>(&mut self, values: &[T]) -> Result<Rows<'static>> {
        let rows = self
            .allocate_rows(&[Extent::of_list::<T>(values.len())])?
            .remove(0);
        // SAFETY: the rows are fresh.
        unsafe { self.write_rows(&rows, 0, bytemuck::cast_slice(values)) }?;
        Ok(rows)
    }
}
