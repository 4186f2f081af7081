//! What a back end does to draw triangles, beside its lookups.

use texwarp_kernels::launch::render::{FragmentJob, Frame, ResolveJob, Step};
use texwarp_kernels::render::triangle::Triangle;

use crate::Result;
use crate::requests::Rows;

/// The addresses in every argument are of rows that outlive the session's work.
pub trait Rasteriser {
    /// Finds each pixel's next fragment, lists the pixels that have one by its material, and gives
    /// the length of each material's part of the list.
    ///
    /// # Safety
    /// The frame names this back end's copy of the scene and its buffers for the band, and the
    /// coverage's list has room for every pixel.
    unsafe fn cover(&mut self, frame: &Frame, coverage: &mut Coverage) -> Result<Vec<u32>>;

    /// # Safety
    /// The jobs name the fragments that [`Rasteriser::cover`] listed, and their layers' buffers. The
    /// earlier steps and their lookups have run.
    unsafe fn step(&mut self, step: Step, jobs: &[FragmentJob]) -> Result<()>;

    /// # Safety
    /// The job's band has been drawn, and its output is this session's to write.
    unsafe fn resolve(&mut self, job: &ResolveJob) -> Result<()>;
}

/// What lasts while one band is drawn.
pub struct Coverage<'a> {
    /// The host's copy of the frame's.
    pub triangles: &'a [Triangle],
    pub materials: usize,
    /// Room for the number of each pixel.
    pub list: Rows<'static>,
    /// A GPU's starts of the tiles' bins, and the bins.
    pub bins: Option<[Rows<'static>; 2]>,
}

/// Where each count starts when they lie end to end, and then their sum.
pub fn starts(counts: impl IntoIterator<Item = u32>) -> Vec<u32> {
    let ends = counts.into_iter().scan(0u32, |sum, count| {
        *sum = sum.saturating_add(count);
        Some(*sum)
    });
    [0].into_iter().chain(ends).collect()
}
