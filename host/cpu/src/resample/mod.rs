//! Separable resampling, a tile at a time.
//!
//! Down the columns, lanes are neighbouring numbers of a row, whatever their channels. The results are
//! transposed, so that along the rows lanes are neighbouring rows. Both ways, a tap is then one load and
//! one fused multiply-add.

mod columns;
mod decode;
mod lookahead;
mod memory;
mod mend;
mod nearest;
mod rows;
mod store;
mod sums;
mod tables;
#[cfg(test)]
mod tests;
mod tile;
mod tiling;
mod transpose;

use texwarp_core::Result;
use texwarp_core::requests::ResampleRequest;

use self::tables::Tables;
use self::tiling::band_rows;
use crate::cpu::Cpu;
use crate::simd::vectorised;

/// The texels that a part reads and writes. It ends soon enough for an interrupt.
const PART_TEXELS: [usize; 2] = [1 << 14, 1 << 21];

const PARTS_PER_THREAD: usize = 8;

pub fn run(cpu: &Cpu, jobs: &[ResampleRequest]) -> Result<()> {
    let tables = Tables::of_jobs(jobs, cpu.instructions)?;
    let texels_of = |job: &ResampleRequest| {
        job.source.shape.texels() + job.axes[0].outputs as usize * job.axes[1].outputs as usize
    };
    let texels = jobs.iter().map(texels_of).sum();
    let part_texels = match cpu.workers.threads() {
        1 => PART_TEXELS[1],
        threads => usize::clamp(
            texels / (threads * PARTS_PER_THREAD),
            PART_TEXELS[0],
            PART_TEXELS[1],
        ),
    };
    let part_rows = |job: &ResampleRequest| {
        let parts = texels_of(job).div_ceil(part_texels) as u32;
        (job.axes[1].outputs.div_ceil(parts)).next_multiple_of(band_rows(job))
    };
    let parts = (jobs.iter()).map(|job| job.axes[1].outputs.div_ceil(part_rows(job)) as usize);
    cpu.try_each_part(parts, texels, &|index, part| {
        let (job, tables) = (&jobs[index], &tables[index]);
        let count = part_rows(job) as usize;
        let rows = part * count..(job.axes[1].outputs as usize).min((part + 1) * count);
        // SAFETY: the tables are the job's, the rows are within its outputs, and no other part has them.
        unsafe {
            match (&tables.shuffles, job.output) {
                (Some(shuffles), Some(output)) => vectorised!(cpu.instructions, |V| {
                    shuffles.copy::<V>(job.source, &tables.axes[1].weights, output, rows)
                }),
                _ => vectorised!(cpu.instructions, |V| tiling::fill::<V>(job, tables, rows)),
            }
        }
    })
}
