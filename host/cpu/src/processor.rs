//! The CPU as a back end: each request goes to the module that serves it.

use std::sync::Arc;

use texwarp_core::requests::scene::Rasteriser;
use texwarp_core::requests::{
    BlurRequest, FilterRequest, GradientLookups, JoinRequest, Plane, Processor, ResampleRequest,
    ScatterRequest, Session, SplitRequest, SpreadRequest, SumRequest, TransferRequest, VoteRequest,
};
use texwarp_core::{Backend, Error, Few, Region, Result, Simd, Workers};

use crate::cpu::Cpu;
use crate::simd::InstructionSet;
use crate::{
    blur, filter, gradient, indirect, missing, pyramid, resample, summed_area, transfer, vote,
};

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
        let whole = |levels: &[Plane]| Region::whole(levels[0].shape.size);
        pyramid::build(self, pyramids.iter().map(|&levels| (levels, whole(levels))))
    }

    fn fills_levels(&self) -> bool {
        true
    }

    fn filter(&mut self, jobs: &[FilterRequest]) -> Result<()> {
        let (indirect, plain): (Few<_>, Few<_>) = jobs
            .iter()
            .partition(|job| job.source.storage.is_indirect());
        filter::run(self, &plain)?;
        indirect
            .into_iter()
            .try_for_each(|job| indirect::run(self, job))
    }

    fn rasteriser(&mut self) -> Option<&mut dyn Rasteriser> {
        Some(self)
    }

    fn resample(&mut self, jobs: &[ResampleRequest]) -> Result<()> {
        let (fixed, floats): (Few<_>, Few<_>) = jobs.iter().partition(|job| job.is_fixed_point());
        if !fixed.is_empty() {
            let passes = ResampleRequest::passes(&fixed, self)?;
            (passes.iter()).try_for_each(|passes| resample::run_passes(self, passes))?;
        }
        resample::run(self, &floats)
    }

    fn vote(&mut self, jobs: &[VoteRequest]) -> Result<()> {
        vote::run(self, jobs);
        Ok(())
    }

    fn sum(&mut self, jobs: &[SumRequest]) -> Result<()> {
        summed_area::run(self, jobs)
    }

    fn blur(&mut self, jobs: &[BlurRequest]) -> Result<()> {
        blur::run(self, jobs)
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
        // SAFETY: the trait's caller promises that the jobs' arrays are readable and writable.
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
