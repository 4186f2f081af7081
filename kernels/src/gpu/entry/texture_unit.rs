//! A perspective warp as a GPU programmer would write it: one `tex` for each pixel.

use crate::filter::elementary::log2;
use crate::filter::format::{Format, FormatClass};
use crate::filter::policy::VerbatimRgba8;
use crate::filter::texel::{ALPHA, each};
use crate::gpu::scalar::fma;
use crate::gpu::{block, texels, texture, thread};
use crate::launch::texture_unit::{UNIT_TILE_SIDE, UnitFilter, UnitJob};
use crate::launch::{BLOCK_WARPS, Batch};

#[inline(always)]
pub unsafe fn warp(batch: &Batch<UnitJob, ()>, filter: UnitFilter) {
    // SAFETY: the whole block loads the task, and each tile has one block.
    unsafe {
        let (job, task) = block::load_task(batch, thread::block_index());
        // The usual format gets a loop with no branch on it, as it does in our own kernels.
        match job.format.class() {
            FormatClass::VerbatimRgba8 => {
                fill_tile(&job, task.at, filter, job.format.fixed::<VerbatimRgba8>())
            }
            _ => fill_tile(&job, task.at, filter, job.format.verbatim()),
        }
    }
}

/// # Safety
/// The job's texture and output are alive, and the tile is this block's to write.
#[inline(always)]
unsafe fn fill_tile(job: &UnitJob, tile: [u32; 2], filter: UnitFilter, format: Format) {
    let x = tile[0] * UNIT_TILE_SIDE + thread::lane_id();
    for round in 0..UNIT_TILE_SIDE / BLOCK_WARPS {
        let y = tile[1] * UNIT_TILE_SIDE + round * BLOCK_WARPS + thread::warp_id();
        if x < job.size[0] && y < job.size[1] {
            // SAFETY: the texture is alive, and the pixel is within the output.
            unsafe {
                let mut texel = fetch(job, filter, x as f32 + 0.5, y as f32 + 0.5);
                if format.channels == 2 {
                    texel[ALPHA] = texel[1];
                }
                let white = format.component.full_scale();
                texels::write(&job.output, format, x, y, each!(|c| texel[c] * white));
            }
        }
    }
}

/// # Safety
/// The job's texture is alive.
#[inline(always)]
unsafe fn fetch(job: &UnitJob, filter: UnitFilter, x: f32, y: f32) -> [f32; 4] {
    let [s, t, q] = job.to_texture;
    let apply = |row: [f32; 3]| fma(row[0], x, fma(row[1], y, row[2]));
    let per_q = 1.0 / apply(q);
    let at = [apply(s) * per_q, apply(t) * per_q];
    let derivative = |axis: usize| {
        [
            fma(-at[0], q[axis], s[axis]) * per_q,
            fma(-at[1], q[axis], t[axis]) * per_q,
        ]
    };
    let (dx, dy) = (derivative(0), derivative(1));
    let squared_length = |step: [f32; 2]| {
        let [across, down] = [step[0] * job.texels[0], step[1] * job.texels[1]];
        fma(across, across, down * down)
    };
    // SAFETY: the caller vouches for the texture.
    unsafe {
        match filter {
            UnitFilter::Bilinear => texture::fetch(job.texture, at),
            UnitFilter::Trilinear => {
                let longest = squared_length(dx).max(squared_length(dy));
                texture::fetch_level(job.texture, at, 0.5 * log2(longest))
            }
            UnitFilter::Aniso => texture::fetch_gradients(job.texture, at, dx, dy),
        }
    }
}
