//! Box blurs: by running sums where they serve, and else from a table, a row at a time.

mod edges;
mod floats;
mod integers;
#[cfg(test)]
mod tests;

use texwarp_core::Result;
use texwarp_core::requests::BlurRequest;
use texwarp_kernels::filter::box_means::MOST_GROUP_ROWS;
use texwarp_kernels::filter::box_sums::Boxes;
use texwarp_kernels::lanes::closure;
use texwarp_kernels::launch::summed_area::BlurJob;

use crate::codec::encode_row;
use crate::cpu::Cpu;
use crate::lines::Lines;
use crate::simd::{Vector, vectorised};

pub fn run(cpu: &Cpu, jobs: &[BlurRequest]) -> Result<()> {
    let (mut by_sums, mut by_table) = (Vec::new(), Vec::new());
    for job in jobs {
        match job.plan.boxes() {
            Some(boxes) => by_sums.push((job, boxes)),
            None => by_table.push(job.for_kernels()),
        }
    }
    if !by_table.is_empty() {
        read_tables(cpu, &by_table);
    }
    run_sums(cpu, &by_sums)
}

fn run_sums(cpu: &Cpu, jobs: &[(&BlurRequest, Boxes)]) -> Result<()> {
    // Each band first reads a box's height of rows, so there are no more than threads.
    let share = cpu.workers.threads().div_ceil(jobs.len().max(1)) as u32;
    let band_rows = |boxes: &Boxes| {
        let group = if boxes.is_exact { 1 } else { MOST_GROUP_ROWS };
        (boxes.size[1].div_ceil(share).max(boxes.reach)).next_multiple_of(group)
    };
    let bands = jobs
        .iter()
        .map(|(_, boxes)| boxes.size[1].div_ceil(band_rows(boxes)) as usize);
    let texels = jobs.iter().map(|(job, _)| job.source.shape.texels()).sum();
    cpu.try_each_part(bands, texels, &|index, band| {
        let (job, boxes) = &jobs[index];
        let top = band as u32 * band_rows(boxes);
        let rows = top..boxes.size[1].min(top + band_rows(boxes));
        if boxes.is_exact {
            let band = integers::Band::new(job, boxes, rows)?;
            vectorised!(cpu.instructions, |V| band.draw::<V>());
        } else {
            let band = floats::Band::new(job, boxes, rows)?;
            vectorised!(cpu.instructions, |V| band.draw::<V>());
        }
        Ok(())
    })
}

/// An export converts whole texels, which it takes by channel.
fn lines_for(job: &BlurRequest, boxes: &Boxes) -> Lines {
    match job.output.surface.is_exporting() {
        true => Lines::by_channel(boxes.format),
        false => Lines::of(boxes.format),
    }
}

fn read_tables(cpu: &Cpu, jobs: &[BlurJob]) {
    let rows = jobs.iter().map(|job| job.table.size[1] as usize);
    let texels = jobs
        .iter()
        .map(|job| job.table.size[0] as usize * job.table.size[1] as usize)
        .sum();
    cpu.for_each_part(rows, texels, &|job, y| {
        // SAFETY: each row is given to one thread.
        unsafe { vectorised!(cpu.instructions, |V| read_row::<V>(&jobs[job], y as u32)) }
    });
}

/// # Safety
/// The output has this row, which is this thread's to write.
#[inline(always)]
unsafe fn read_row<V: Vector>(job: &BlurJob, y: u32) {
    let width = job.table.size[0];
    // SAFETY: spare lanes repeat the last column, so every pixel is within the image.
    unsafe {
        let means = closure!(|x: u32| {
            let columns = (V::iota() + x as f32).min(V::splat((width - 1) as f32));
            V::map_lanes(
                [columns; 4],
                closure!(|[x, ..]: [f32; 4]| job.pixel(x as u32, y)),
            )
        });
        encode_row(job.table.format, job.output, [0, y], width, means);
    }
}
