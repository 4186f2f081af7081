//! The instructions and the threads that every operation runs on.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use texwarp_core::{Few, Result, Workers};

use crate::simd::InstructionSet;

const PIXELS_PER_PART: u32 = 1 << 14;

pub struct Cpu {
    pub instructions: InstructionSet,
    pub workers: Arc<Workers>,
}

impl Cpu {
    /// Calls `work(job, part)` for each of the `parts[job]` parts of every job.
    pub fn for_each_part(
        &self,
        parts: impl Iterator<Item = usize>,
        texels: usize,
        work: &(dyn Fn(usize, usize) + Sync),
    ) {
        let mut total = 0;
        let starts: Few<_> = parts.map(|count| (total, total += count).0).collect();
        self.workers.for_each(total, texels, &|index| {
            let job = starts.partition_point(|&start| start <= index) - 1;
            work(job, index - starts[job]);
        });
    }

    /// As [`Cpu::for_each_part`], with the first error of any part.
    pub fn try_each_part(
        &self,
        parts: impl Iterator<Item = usize>,
        texels: usize,
        work: &(dyn Fn(usize, usize) -> Result<()> + Sync),
    ) -> Result<()> {
        let failure = OnceLock::new();
        self.for_each_part(parts, texels, &|job, part| {
            if let Err(error) = work(job, part) {
                failure.get_or_init(|| error);
            }
        });
        failure.into_inner().map_or(Ok(()), Err)
    }

    /// Calls `work` with each job's index and some of its rows, until it has had them all.
    pub fn share_rows(&self, sizes: &[[u32; 2]], work: &(dyn Fn(usize, Range<u32>) + Sync)) {
        let rows = |width: u32| PIXELS_PER_PART.div_ceil(width.max(1));
        let parts = (sizes.iter()).map(|&[width, height]| height.div_ceil(rows(width)) as usize);
        let pixels = (sizes.iter()).map(|&[width, height]| width as usize * height as usize);
        self.for_each_part(parts, pixels.sum(), &|index, part| {
            let [width, height] = sizes[index];
            let top = part as u32 * rows(width);
            work(index, top..height.min(top + rows(width)));
        });
    }
}
