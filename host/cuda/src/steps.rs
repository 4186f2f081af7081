//! The steps of a session: its copies, and which launches serve each request.

use texwarp_core::requests::scene::Rasteriser;
use texwarp_core::requests::{
    BlurRequest, Extent, FilterRequest, GradientLookups, JoinRequest, Plane, ResampleRequest, Rows,
    ScatterRequest, Session, SplitRequest, SpreadRequest, SumRequest, TransferRequest, VoteRequest,
};
use texwarp_core::{Buffer, PixelView, Result, Shape};
use texwarp_kernels::catalog::kernels;
use texwarp_kernels::filter::level::Surface;
use texwarp_kernels::launch::ROW_ALIGNMENT;
use texwarp_kernels::launch::micro::{BLOCK_WORDS, Micro, MicroJob};

use crate::allocation::Allocation;
use crate::session::CudaSession;
use crate::staging::Span;
use crate::{filter, gradient, indirect, pyramid, resample, summed_area, transfer, vote};

impl Session for CudaSession<'_> {
    fn upload<'a>(&mut self, images: &[PixelView<'a>]) -> Result<Vec<Plane<'a>>> {
        let planes = self.allocate(&images.iter().map(|image| image.shape).collect::<Vec<_>>())?;
        let rows = planes.iter().zip(images).flat_map(|(plane, image)| {
            (0..image.height()).map(|y| row_span(plane, y, image.row(y).as_ptr()))
        });
        // SAFETY: each span is a row of a view and of its new plane.
        unsafe { self.queue().upload(rows) }?;
        Ok(planes)
    }

    fn upload_numbers(&mut self, numbers: &[f32]) -> Result<u64> {
        self.upload_table(numbers)
    }

    /// The rows lie in order in one allocation, so that a batch is copied in one piece.
    fn allocate_rows(&mut self, extents: &[Extent]) -> Result<Vec<Rows<'static>>> {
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

    fn download_rows(&mut self, rows: Vec<Rows>) -> Result<Vec<Buffer>> {
        let pairs = rows
            .iter()
            .map(|rows| Ok((rows.clone(), Rows::on_host(rows.extent)?)));
        let pairs = pairs.collect::<Result<Vec<_>>>()?;
        // SAFETY: the host rows are fresh, and have the extents of the device's.
        unsafe { self.download_into(&pairs) }?;
        pairs.into_iter().map(|pair| pair.1.into_buffer()).collect()
    }

    unsafe fn download_into(&mut self, pairs: &[(Rows, Rows)]) -> Result<()> {
        let spans = pairs.iter().flat_map(|(rows, host)| {
            let start = |y| host.surface.address_of(0, y, 0) as *const u8;
            (0..rows.extent.height).map(move |y| row_span(rows, y, start(y)))
        });
        // SAFETY: each span is a whole row on both sides, and nothing else uses the host's.
        unsafe { self.queue().download(spans) }
    }

    unsafe fn write_rows(&mut self, rows: &Rows, top: u32, bytes: &[u8]) -> Result<()> {
        let new = (top..).zip(bytes.chunks(rows.extent.row_bytes));
        let spans = new.map(|(y, row)| {
            assert!(y < rows.extent.height && row.len() == rows.extent.row_bytes);
            row_span(rows, y, row.as_ptr())
        });
        // SAFETY: each span is a whole row on both sides.
        unsafe { self.queue().upload(spans) }
    }

    fn finish(&mut self) -> Result<()> {
        self.queue().wait()
    }

    fn build_pyramids(&mut self, pyramids: &[&[Plane]]) -> Result<()> {
        pyramid::build(self, pyramids)
    }

    fn filter(&mut self, jobs: &[FilterRequest]) -> Result<()> {
        let (indirect, plain): (Vec<_>, Vec<_>) = jobs
            .iter()
            .partition(|job| job.source.storage.is_indirect());
        filter::run(self, &plain)?;
        indirect::run(self, &indirect)
    }

    fn retile(&mut self, levels: &[Plane]) -> Result<Vec<Rows<'static>>> {
        filter::retile(self, levels)
    }

    fn rasteriser(&mut self) -> Option<&mut dyn Rasteriser> {
        Some(self)
    }

    fn resample(&mut self, jobs: &[ResampleRequest]) -> Result<()> {
        resample::run(self, jobs)
    }

    fn vote(&mut self, jobs: &[VoteRequest]) -> Result<()> {
        vote::run(self, jobs)
    }

    fn sum(&mut self, jobs: &[SumRequest]) -> Result<()> {
        summed_area::sum(self, jobs)
    }

    fn blur(&mut self, jobs: &[BlurRequest]) -> Result<()> {
        summed_area::blur(self, jobs)
    }

    fn spread(&mut self, jobs: &[SpreadRequest]) -> Result<()> {
        gradient::spread(self, jobs)
    }

    fn scatter(&mut self, jobs: &[ScatterRequest]) -> Result<()> {
        gradient::scatter(self, jobs)
    }

    unsafe fn differentiate(&mut self, jobs: &[GradientLookups]) -> Result<()> {
        // SAFETY: the gradients are in this back end's memory, and nothing writes them meanwhile.
        unsafe { gradient::differentiate(self, jobs) }
    }

    unsafe fn transfer(&mut self, jobs: &[TransferRequest]) -> Result<()> {
        let jobs = jobs.iter().filter(|job| !job.from.is_empty());
        let casts = jobs.clone().flat_map(TransferRequest::casts);
        // SAFETY: the arrays stay on this device, and nothing else uses them meanwhile.
        unsafe { transfer::run(self, kernels::cast(), casts, |job| job.size) }?;
        let jobs = jobs.flat_map(TransferRequest::for_kernels);
        let jobs = jobs.map(|job| {
            (
                job,
                [0, 1].map(|axis| job.size[axis].div_ceil(job.tile()[axis])),
            )
        });
        // SAFETY: the arrays stay on this device, and nothing else uses them meanwhile.
        unsafe { self.launch(kernels::transfer(), jobs) }
    }

    unsafe fn split(&mut self, jobs: &[SplitRequest]) -> Result<()> {
        let jobs = jobs.iter().map(SplitRequest::for_kernels);
        // SAFETY: the arrays stay on this device, and nothing else uses them meanwhile.
        unsafe { transfer::run(self, kernels::split(), jobs, |job| job.size) }
    }

    unsafe fn join(&mut self, jobs: &[JoinRequest]) -> Result<()> {
        let jobs = jobs.iter().map(JoinRequest::for_kernels);
        // SAFETY: the arrays stay on this device, and nothing else uses them meanwhile.
        unsafe { transfer::run(self, kernels::join(), jobs, |job| job.size) }
    }

    /// That of the widest access. Kernels load four texels of 1, 3 or 4 bytes at once.
    fn row_alignment(&self, shape: &Shape) -> u64 {
        match shape.texel_bytes() as u64 {
            1 | 3 => 4,
            4 => 16,
            bytes => 1 << bytes.trailing_zeros(),
        }
    }

    fn micro(&mut self, kernel: Micro, source: &Rows, output: &Rows) -> Result<()> {
        assert!(output.extent.bytes() >= source.extent.bytes());
        let blocks = source.extent.bytes() / (4 * BLOCK_WORDS as usize);
        let job = MicroJob {
            source: source.surface.address,
            output: output.surface.address,
        };
        // SAFETY: both rows have the words of every block, and outlive the session.
        unsafe { self.launch(kernels::micro(kernel), [(job, [blocks as u32, 1])]) }
    }
}

/// Row `y` on the device, and as many bytes from `host` on.
fn row_span(rows: &Rows, y: u32, host: *const u8) -> Span {
    // A caller's array counts as an allocation of its own.
    let own = rows.device_owner::<Allocation>();
    Span {
        allocation: own.map_or(rows.surface.address, |own| own.address),
        device: rows.surface.address_of(0, y, 0),
        host: host.cast_mut(),
        bytes: rows.extent.row_bytes,
    }
}
