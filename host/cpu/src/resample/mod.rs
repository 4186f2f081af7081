//! Separable resampling, a few vectors' width of output rows at a time.
//!
//! Down the columns, lanes are neighbouring texels. The results are transposed, so that along the
//! rows lanes are neighbouring rows. Both ways, a tap is then one load and one fused multiply-add.

mod columns;
mod row_group;
mod rows;
mod taps;

use std::ops::Range;

use texwarp_core::requests::{Plane, ResampleRequest, Weights};
use texwarp_core::{Result, Simd};
use texwarp_kernels::filter::convolve::repeated;

use self::rows::{Band, Window};
use self::taps::AxisWeights;
use crate::copies::{can_copy, copy_texels};
use crate::cpu::Cpu;
use crate::simd::vectorised;

const ROWS_PER_PART: u32 = 16;

pub fn run(cpu: &Cpu, jobs: &[ResampleRequest]) -> Result<()> {
    let (tables, indices) = Weights::of_jobs(jobs)?;
    let axes: Vec<_> = tables.iter().map(AxisWeights::new).collect();
    let windows: Vec<_> = indices
        .iter()
        .map(|&[across, _]| Window::new(&axes[across]))
        .collect();
    // The source rows that two parts share are decoded twice, and few instruction sets decode sRGB fast.
    let part_rows = |job: &ResampleRequest| {
        let decodes_slowly = job.source_format().srgb && cpu.instructions.simd() != Simd::Avx512;
        ROWS_PER_PART
            << u32::from(decodes_slowly && job.axes[1].taps() > 8.0 && job.axes[0].taps() < 256.0)
    };
    let parts = jobs
        .iter()
        .map(|job| job.axes[1].outputs.div_ceil(part_rows(job)) as usize);
    let outputs =
        |job: &ResampleRequest| job.axes[0].outputs as usize * job.axes[1].outputs as usize;
    let texels = jobs
        .iter()
        .map(|job| job.source.shape.texels() + outputs(job))
        .sum();
    cpu.try_each_part(parts, texels, &|index, part| {
        let (job, axes) = (&jobs[index], indices[index].map(|table| &axes[table]));
        let top = part as u32 * part_rows(job);
        let rows = top..job.axes[1].outputs.min(top + part_rows(job));
        let copied = job.output.filter(|output| {
            let takes_one = axes.iter().all(|axis| axis.short_length == Some(1));
            takes_one && job.unrounded.is_none() && can_copy(job.source_format(), &output.surface)
        });
        if let Some(output) = copied {
            copy_rows(job.source, axes.map(|axis| axis.weights), output, rows);
            return Ok(());
        }
        let window = &windows[index];
        let band = Band {
            job,
            axes,
            window,
            rows,
        };
        // SAFETY: the rows are within the outputs, and no other part has them.
        unsafe { vectorised!(cpu.instructions, |V| band.fill::<V>()) }
    })
}

/// For spans of one texel.
fn copy_rows(source: &Plane, [across, down]: [&Weights; 2], output: &Plane, rows: Range<u32>) {
    let (bytes, [width, height]) = (source.shape.format().texel_bytes(), source.shape.size);
    let offsets: Vec<_> = across
        .spans
        .iter()
        .map(|span| repeated(span.start, width) * bytes)
        .collect();
    for y in rows {
        let row = source
            .surface
            .address_of(0, repeated(down.spans[y as usize].start, height), 0);
        // SAFETY: the texels are within the source, and no other part has this row.
        unsafe {
            copy_texels(
                bytes,
                row as *const u8,
                &offsets,
                output.surface.address_of(0, y, 0) as *mut u8,
            )
        };
    }
}
