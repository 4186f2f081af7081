//! Summed-area tables.

mod bands;
mod floats;
mod integers;
#[cfg(test)]
mod tests;
mod tile;

use texwarp_core::requests::SumRequest;
use texwarp_core::{Result, SumType};

use crate::cpu::Cpu;
use crate::simd::vectorised;

/// A table is shared among threads from this many sums on, since that reads its source twice.
const SUMS_WORTH_SHARING: usize = 1 << 19;

pub fn run(cpu: &Cpu, jobs: &[SumRequest]) -> Result<()> {
    let band_count = |job: &SumRequest| {
        let shape = job.source.shape;
        let shared =
            job.sum_type != SumType::F64 && shape.texels() * shape.channels >= SUMS_WORTH_SHARING;
        if shared {
            cpu.workers
                .threads()
                .div_ceil(jobs.len())
                .min(shape.size[1] as usize)
        } else {
            1
        }
    };
    let texels = jobs.iter().map(|job| job.source.shape.texels()).sum();
    let starts: Vec<_> = jobs
        .iter()
        .map(|job| bands::split(cpu, job, band_count(job)))
        .collect();
    cpu.try_each_part(
        starts.iter().map(Vec::len),
        texels,
        &|job, band| match jobs[job].sum_type {
            SumType::F64 => vectorised!(cpu.instructions, |V| floats::fill::<V>(&jobs[job])),
            _ => integers::fill(cpu, &jobs[job], &starts[job][band]),
        },
    )
}
