//! Separable resampling, a tile at a time.
//!
//! Down the columns, lanes are neighbouring numbers of a row, whatever their channels. The results are
//! transposed, so that along the rows lanes are neighbouring rows. Both ways, a tap is then one load and
//! one fused multiply-add.

mod columns;
mod decode;
mod fixed_point;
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
use texwarp_core::requests::{Pass, ResampleRequest};

use self::tables::{Table, Tables};
use self::tiling::band_rows;
use crate::cpu::Cpu;
use crate::simd::{WIDEST, vectorised};

/// The texels that a part reads and writes. It ends soon enough for an interrupt.
const PART_TEXELS: [usize; 2] = [1 << 14, 1 << 21];

const PARTS_PER_THREAD: usize = 8;

fn part_texels(cpu: &Cpu, texels: usize) -> usize {
    match cpu.workers.threads() {
        1 => PART_TEXELS[1],
        threads => (texels / (threads * PARTS_PER_THREAD)).clamp(PART_TEXELS[0], PART_TEXELS[1]),
    }
}

pub fn run_passes(cpu: &Cpu, passes: &[Pass]) -> Result<()> {
    let tables = Table::of_passes(passes)?;
    let texels_of =
        |pass: &Pass| (pass.output.shape.texels() as f64 * pass.axis.stretch()) as usize;
    let texels = passes.iter().map(texels_of).sum();
    let height = |pass: &Pass| pass.output.shape.size[1] as usize;
    let part_rows = |pass: &Pass| {
        let parts = texels_of(pass).div_ceil(part_texels(cpu, texels));
        height(pass).div_ceil(parts).next_multiple_of(WIDEST)
    };
    let parts = passes
        .iter()
        .map(|pass| height(pass).div_ceil(part_rows(pass)));
    cpu.try_each_part(parts, texels, &|index, part| {
        let (pass, table, count) = (&passes[index], &*tables[index], part_rows(&passes[index]));
        let rows = part * count..height(pass).min((part + 1) * count);
        // SAFETY: the table is the pass's, the rows are within its output, and no other part has them.
        unsafe {
            vectorised!(cpu.instructions, |V| fixed_point::fill::<V>(
                pass, table, rows
            ))
        }
    })
}

pub fn run(cpu: &Cpu, jobs: &[&ResampleRequest]) -> Result<()> {
    let tables = Tables::of_jobs(jobs, cpu.instructions)?;
    let texels_of = |job: &ResampleRequest| {
        job.source.shape.texels() + job.axes[0].outputs as usize * job.axes[1].outputs as usize
    };
    let texels = jobs.iter().copied().map(texels_of).sum();
    let part_texels = part_texels(cpu, texels);
    let part_rows = |job: &ResampleRequest| {
        let parts = texels_of(job).div_ceil(part_texels) as u32;
        (job.axes[1].outputs.div_ceil(parts)).next_multiple_of(band_rows(job))
    };
    let parts = (jobs.iter()).map(|job| job.axes[1].outputs.div_ceil(part_rows(job)) as usize);
    cpu.try_each_part(parts, texels, &|index, part| {
        let (job, tables) = (jobs[index], &tables[index]);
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
