//! Box blurs: by running sums where integers serve, and else from a table, a row at a time.

mod running;

use texwarp_kernels::filter::policy::FormatPolicy;
use texwarp_kernels::launch::summed_area::BlurJob;

use super::simd::{Kernel, Vector};
use super::{Cpu, transfer};
use texwarp_core::Result;
use texwarp_core::requests::BlurRequest;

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
        cpu.instructions.run_any(Row(&jobs[job], y as u32))
    });
}

struct Row<'a>(&'a BlurJob, u32);

impl Kernel for Row<'_> {
    #[inline(always)]
    fn run<V: Vector, T: FormatPolicy>(self) {
        let Self(job, y) = self;
        let width = job.table.size[0];
        for x in (0..width).step_by(V::WIDTH as usize) {
            let columns = (V::iota() + x as f32).min(V::splat((width - 1) as f32));
            // SAFETY: the pixels are within the image, in a row that no other part has.
            unsafe {
                let means = V::map_lanes(
                    [columns; 4],
                    #[inline(always)]
                    |[x, ..]| job.pixel(x as u32, y),
                );
                transfer::write(&job.output, job.table.format, [x, y], width - x, means);
            }
        }
    }
}
