//! Box blurs: by running sums where integers serve, and else from a table, a row at a time.

mod reach;
mod running;

use texwarp_core::Result;
use texwarp_core::requests::BlurRequest;
use texwarp_kernels::lanes::closure;
use texwarp_kernels::launch::summed_area::BlurJob;

use crate::codec::encode_row;
use crate::cpu::Cpu;
use crate::simd::{Vector, vectorised};

pub fn run(cpu: &Cpu, jobs: &[BlurRequest]) -> Result<()> {
    let (mut by_sums, mut by_table) = (Vec::new(), Vec::new());
    for job in jobs {
        match job.plan.boxes() {
            Some(boxes) => by_sums.push((job, boxes)),
            None => by_table.push(job.for_kernels()),
        }
    }
    read_tables(cpu, &by_table);
    running::run(cpu, &by_sums)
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
        encode_row(job.table.format, job.output, y, width, means);
    }
}
