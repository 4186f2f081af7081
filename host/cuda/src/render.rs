//! Launches of the kernels that draw triangles.

use texwarp_core::requests::scene::{Coverage, Rasteriser, starts};
use texwarp_core::requests::{Extent, Rows, Session};
use texwarp_core::{Error, ErrorKind, Result};
use texwarp_kernels::catalog::kernels;
use texwarp_kernels::launch::BLOCK_THREADS;
use texwarp_kernels::launch::render::{
    BIN_SIDE, FragmentJob, Frame, ResolveJob, Sort, SortJob, Step,
};
use texwarp_kernels::render::triangle::Triangle;

use crate::session::CudaSession;

impl CudaSession<'_> {
    /// A counting sort, in two launches. Gives the counts, and the list, which it makes if there is none.
    ///
    /// # Safety
    /// The memory that the job names outlives the session's work, and a list has room for all that are counted.
    unsafe fn sort(
        &mut self,
        sort: Sort,
        mut job: SortJob,
        blocks: [u32; 2],
        classes: usize,
        list: Option<Rows<'static>>,
    ) -> Result<(Vec<u32>, Rows<'static>)> {
        let kernel = kernels::sort(sort);
        let counters = self.store(&vec![0u32; classes])?;
        job.counters = counters.surface.address;
        // SAFETY: the job's memory is alive, and with no list it only adds to the session's counters.
        unsafe { self.launch(kernel, [(job, blocks)]) }?;
        let [counts] = self.fetch_words([counters])?;
        let starts = starts(counts.iter().copied());
        let room = Extent::of_list::<u32>(starts[classes] as usize + 1);
        let list = match list {
            Some(list) => list,
            None => self.allocate_rows(&[room])?.remove(0),
        };
        (job.counters, job.list) = (self.upload_table(&starts)?, list.surface.address);
        // SAFETY: the list has room for all that were counted, from the starts that the session holds.
        unsafe { self.launch(kernel, (starts[classes] > 0).then_some((job, blocks))) }?;
        Ok((counts, list))
    }
}

impl Rasteriser for CudaSession<'_> {
    unsafe fn cover(&mut self, frame: &Frame, coverage: &mut Coverage) -> Result<Vec<u32>> {
        let tiles = frame.size.map(|side| side.div_ceil(BIN_SIDE));
        let mut job = SortJob {
            frame: *frame,
            counters: 0,
            list: 0,
            starts: 0,
            bins: 0,
            triangle_count: coverage.triangles.len() as u32,
        };
        let [bin_starts, bins] = match &coverage.bins {
            Some(bins) => bins,
            None => {
                let reach = |triangle: &Triangle| triangle.tiles(frame.size, frame.top)[1];
                let pairs = starts(coverage.triangles.iter().map(reach).map(|[x, y]| x * y));
                let total = pairs[coverage.triangles.len()];
                if total > 1 << 30 {
                    return Err(Error::new(
                        ErrorKind::OutOfMemory,
                        "the scene has too many large triangles to bin on the GPU: use --backend cpu",
                    ));
                }
                job.starts = self.upload_table(&pairs)?;
                let blocks = [total.div_ceil(BLOCK_THREADS), 1];
                let classes = (tiles[0] * tiles[1]) as usize;
                // SAFETY: the frame names the scene's rows, and the session holds the starts.
                let (counts, bins) =
                    unsafe { self.sort(Sort::TrianglesByTile, job, blocks, classes, None) }?;
                coverage.bins.insert([self.store(&starts(counts))?, bins])
            }
        };
        (job.starts, job.bins) = (bin_starts.surface.address, bins.surface.address);
        let (sort, list) = (Sort::PixelsByMaterial, Some(coverage.list.clone()));
        // SAFETY: the frame names the scene's rows, and the list has room for every pixel.
        Ok(unsafe { self.sort(sort, job, tiles, coverage.materials, list) }?.0)
    }

    unsafe fn step(&mut self, step: Step, jobs: &[FragmentJob]) -> Result<()> {
        let blocks = |job: &FragmentJob| (*job, [job.count.div_ceil(BLOCK_THREADS), 1]);
        // SAFETY: each job names `count` fragments, and the buffers of their layers.
        unsafe { self.launch(kernels::step(step), jobs.iter().map(blocks)) }
    }

    unsafe fn resolve(&mut self, job: &ResolveJob) -> Result<()> {
        let [width, height] = job.frame.size.map(|side| side / job.samples);
        let blocks = [width.div_ceil(BLOCK_THREADS), height];
        // SAFETY: the job names a band that has been drawn, and this session's output.
        unsafe { self.launch(kernels::resolve(), [(*job, blocks)]) }
    }
}
