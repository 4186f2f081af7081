//! The steps that a back end serves.

use std::sync::Arc;

use texwarp_kernels::filter::level::Surface;
use texwarp_kernels::launch::micro::Micro;

use super::scene::Rasteriser;
use super::{
    BlurRequest, Extent, FilterRequest, GradientLookups, JoinRequest, Plane, ResampleRequest, Rows,
    ScatterRequest, SplitRequest, SpreadRequest, SumRequest, TransferRequest, VoteRequest,
};
use crate::{Buffer, Error, Few, NumberType, PixelView, Pixels, Result, Shape, Stack, Strided};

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
        if shapes.is_empty() {
            return Ok(Vec::new());
        }
        let rows = self.allocate_rows(&shapes.iter().map(Extent::of).collect::<Few<_>>())?;
        let plane = |(&shape, rows)| Plane { shape, rows };
        Ok(shapes.iter().zip(rows).map(plane).collect())
    }

    fn download(&mut self, planes: Vec<Plane>) -> Result<Vec<Pixels>> {
        let holds_texels = |plane: &Plane| plane.extent.bytes() == plane.shape.bytes();
        assert!(planes.iter().all(holds_texels), "the rows hold no texels");
        let shapes: Vec<_> = planes.iter().map(|plane| plane.shape).collect();
        let buffers = self.download_rows(planes.into_iter().map(|plane| plane.rows).collect())?;
        // SAFETY: a plane's extent is that of its image, and a step writes all of its output.
        let pixels = |(shape, buffer)| unsafe { Pixels::from_buffer(shape, buffer) };
        Ok(shapes.into_iter().zip(buffers).map(pixels).collect())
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

    fn vote(&mut self, jobs: &[VoteRequest]) -> Result<()>;

    fn sum(&mut self, jobs: &[SumRequest]) -> Result<()>;

    fn blur(&mut self, jobs: &[BlurRequest]) -> Result<()>;

    fn spread(&mut self, jobs: &[SpreadRequest]) -> Result<()>;

    fn scatter(&mut self, jobs: &[ScatterRequest]) -> Result<()>;

    /// # Safety
    /// The gradients are in the back end's memory, and nothing writes them until its work is done.
    unsafe fn differentiate(&mut self, jobs: &[GradientLookups]) -> Result<()>;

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

    /// Whether its resizes, its blurs, its gradients and its filters of plain texels take an output that is
    /// [exporting](texwarp_kernels::filter::level::Surface::is_exporting).
    fn exports_as_it_draws(&self) -> bool {
        true
    }

    /// Runs a kernel of the `micro` module on rows without gaps. `output` is as large as `source`.
    fn micro(&mut self, kernel: Micro, _source: &Rows, _output: &Rows) -> Result<()> {
        Err(Error::invalid(format_args!(
            "{kernel:?} is a kernel of the cuda back end"
        )))
    }
}

impl dyn Session + '_ {
    pub fn allocate_one(&mut self, extent: Extent) -> Result<Rows<'static>> {
        Ok(self.allocate_rows(&[extent])?.remove(0))
    }

    /// The array as a plane of this shape, if the kernels can read and write it where it is.
    ///
    /// # Safety
    /// The array is in this back end's memory, and outlives the plane's use.
    #[inline]
    pub unsafe fn in_place(&self, array: &Strided, shape: Shape) -> Option<Plane<'static>> {
        let (pitch, alignment) = (array.pitch()?, self.row_alignment(&shape));
        let is_aligned =
            alignment == 1 || (array.address | u64::from(pitch)).is_multiple_of(alignment);
        // SAFETY: an array that has a pitch has the rows of an image.
        (is_aligned && array.number == shape.number)
            .then(|| unsafe { Plane::of_array(array, shape, pitch) })
    }

    /// A copy on the host of an array of this GPU's, with its strides. It needs no room on the GPU.
    ///
    /// # Safety
    /// It lies in one allocation, and nothing writes it meanwhile.
    pub unsafe fn download_array(&mut self, array: Strided) -> Result<(Buffer, Strided)> {
        let span = Stack::from(array).span();
        // SAFETY: these are the bytes from the array's first to its last.
        let copy =
            unsafe { self.download_bytes(span.start as u64, (span.end - span.start) as usize) }?;
        let address = copy.start() as u64 + (array.address - span.start as u64);
        Ok((
            copy,
            Strided {
                address,
                is_on_device: false,
                ..array
            },
        ))
    }

    /// The other way. The copy lasts as long as this session of a GPU.
    ///
    /// # Safety
    /// As [`Session::download_array`], for an array on the host.
    pub unsafe fn upload_array(&mut self, array: Strided) -> Result<Strided> {
        let span = Stack::from(array).span();
        // SAFETY: these are the bytes from the array's first to its last.
        let bytes = unsafe {
            std::slice::from_raw_parts(span.start as *const u8, (span.end - span.start) as usize)
        };
        let address = self.store(bytes)?.surface.address + (array.address - span.start as u64);
        Ok(Strided {
            address,
            is_on_device: true,
            ..array
        })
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
        let shape = from.with_number(number);
        let extent = Extent {
            row_bytes: shape.bytes(),
            height: 1,
            alignment: number.bytes(),
        };
        let rows = self.allocate_one(extent)?;
        let to = from.in_rows(rows.surface.address, shape.row_bytes(), number);
        // SAFETY: the rows are fresh, and have room for the array.
        unsafe { self.transfer(&[TransferRequest::unscaled(from, to)]) }.map(|()| rows)
    }

    /// A copy of `values`, which are not empty, as one row.
    pub fn store<T: bytemuck::Pod>(&mut self, values: &[T]) -> Result<Rows<'static>> {
        let rows = self.allocate_one(Extent::of_list::<T>(values.len()))?;
        // SAFETY: the rows are fresh.
        unsafe { self.write_rows(&rows, 0, bytemuck::cast_slice(values)) }?;
        Ok(rows)
    }
}
