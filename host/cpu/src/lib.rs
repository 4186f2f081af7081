//! The CPU back end: the kernels' maths on vectors, shared out among threads.

mod blur;
mod copies;
mod filter;
mod indirect;
mod lookahead;
mod missing;
mod probe_queue;
mod pyramid;
mod render;
mod resample;
mod simd;
mod srgb;
mod summed_area;
mod tap_pipeline;
mod tiles;
mod transfer;

use std::sync::{Arc, OnceLock};

pub use pyramid::stream::run as stream_pyramid;
use simd::InstructionSet;

use texwarp_core::Workers;
use texwarp_core::requests::{
    BlurRequest, FilterRequest, JoinRequest, Plane, Processor, ResampleRequest, Session,
    SplitRequest, SumRequest, TransferRequest,
};
use texwarp_core::{Backend, Error, Result, Simd};

struct Cpu {
    instructions: InstructionSet,
    workers: Arc<Workers>,
}

pub fn start(simd: Option<Simd>, workers: &Arc<Workers>) -> Result<Box<dyn Processor>> {
    let named = std::env::var("TEXWARP_SIMD")
        .ok()
        .filter(|name| simd.is_none() && !name.is_empty());
    let named = named.map(|name| {
        name.parse()
            .map_err(|error: Error| error.within("TEXWARP_SIMD"))
    });
    let simd = simd.or(named.transpose()?);
    Ok(Box::new(Cpu {
        instructions: simd.map_or_else(|| Ok(InstructionSet::best()), InstructionSet::new)?,
        workers: workers.clone(),
    }))
}

impl Cpu {
    /// Calls `work(job, part)` for each of the `parts[job]` parts of every job.
    fn for_each_part(
        &self,
        parts: impl Iterator<Item = usize>,
        texels: usize,
        work: &(dyn Fn(usize, usize) + Sync),
    ) {
        let mut total = 0;
        let starts: Vec<_> = parts.map(|count| (total, total += count).0).collect();
        self.workers.for_each(total, texels, &|index| {
            let job = starts.partition_point(|&start| start <= index) - 1;
            work(job, index - starts[job]);
        });
    }

    /// As [`Cpu::for_each_part`], with the first error of any part.
    fn try_each_part(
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
}

impl Processor for Cpu {
    fn backend(&self) -> Backend {
        Backend::Cpu
    }

    fn name(&self) -> String {
        let threads = self.workers.threads();
        let plural = if threads == 1 { "" } else { "s" };
        format!("{}, {threads} thread{plural}", self.instructions.simd())
    }

    fn open(&self) -> Result<Box<dyn Session + '_>> {
        Ok(Box::new(self))
    }
}

impl Session for &Cpu {
    fn build_pyramids(&mut self, pyramids: &[&[Plane]]) -> Result<()> {
        pyramid::build(
            self,
            pyramids.iter().map(|&levels| (levels, pyramid::WHOLE)),
        )
    }

    fn fills_levels(&self) -> bool {
        true
    }

    fn filter(&mut self, jobs: &[FilterRequest]) -> Result<()> {
        let (indirect, plain): (Vec<_>, Vec<_>) = jobs
            .iter()
            .partition(|job| job.source.storage.is_indirect());
        filter::run(self, &plain)?;
        indirect
            .into_iter()
            .try_for_each(|job| indirect::run(self, job))
    }

    fn rasteriser(&mut self) -> Option<&mut dyn texwarp_core::requests::scene::Rasteriser> {
        Some(self)
    }

    fn resample(&mut self, jobs: &[ResampleRequest]) -> Result<()> {
        resample::run(self, jobs)
    }

    fn sum(&mut self, jobs: &[SumRequest]) -> Result<()> {
        summed_area::run(self, jobs);
        Ok(())
    }

    fn blur(&mut self, jobs: &[BlurRequest]) -> Result<()> {
        blur::run(self, jobs)
    }

    unsafe fn transfer(&mut self, jobs: &[TransferRequest]) -> Result<()> {
        // SAFETY: the same contract.
        unsafe { transfer::run(self, jobs) };
        Ok(())
    }

    unsafe fn split(&mut self, jobs: &[SplitRequest]) -> Result<()> {
        // SAFETY: the arrays are on the host, and nothing else uses them meanwhile.
        unsafe { missing::split(self, jobs) };
        Ok(())
    }

    unsafe fn join(&mut self, jobs: &[JoinRequest]) -> Result<()> {
        // SAFETY: the arrays are on the host, and nothing else uses them meanwhile.
        unsafe { missing::join(self, jobs) };
        Ok(())
    }
}
