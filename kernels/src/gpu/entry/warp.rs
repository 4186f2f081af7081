//! The warp kernel: a block fills one tile of one output.

use crate::filter::format::ANY_FORMAT;
use crate::filter::level::Level;
use crate::filter::sampler::{Filter, Sampler};
use crate::filter::warp::{TILE_SIDE, TileTransform};
use crate::gpu::{block, texels, thread};
use crate::launch::warp::WarpJob;
use crate::launch::{BLOCK_THREADS, Batch};

type Warps = Batch<WarpJob, TileTransform>;

/// A warp takes 16x2 pixels: one row of 32 would read twice the sectors of a rotated source.
const WARP_WIDTH: u32 = 16;
const WARPS_ACROSS: u32 = TILE_SIDE / WARP_WIDTH;
const ROWS_AT_ONCE: u32 = BLOCK_THREADS / TILE_SIDE;

#[inline(always)]
unsafe fn fill_tile<const VARIANT: u8>(batch: &Warps, filter: Filter) {
    // SAFETY: the whole block is here, and the host vouches for the job's levels and variant.
    let (job, task, sampler) = unsafe {
        let (job, task) = block::load_task(batch, thread::block_index());
        let sampler = Sampler::new::<VARIANT>(job.levels as *const Level, &job.sampler);
        block::prepare_decoding(sampler.format());
        (job, task, sampler)
    };
    let (lane, warp) = (thread::lane_id(), thread::warp_id());
    let x = warp % WARPS_ACROSS * WARP_WIDTH + lane % WARP_WIDTH;
    let mut y = warp / WARPS_ACROSS * 2 + lane / WARP_WIDTH;
    if task.at[0] + x >= job.size[0] {
        return;
    }
    let rows = TILE_SIDE.min(job.size[1] - task.at[1]);
    let bytes = sampler.format().texel_bytes();
    while y < rows {
        let pixel = task.detail.pixel(&sampler, filter, x as f32, y as f32);
        // SAFETY: the pixel is within the output, and no other thread has it.
        unsafe {
            texels::store(
                job.output.address_of(task.at[0] + x, task.at[1] + y, bytes),
                bytes,
                pixel,
            )
        };
        y += ROWS_AT_ONCE;
    }
}

super::kernels! { batch: Warps;
    warp_nearest_any = fill_tile::<ANY_FORMAT>(&batch, Filter::Nearest);
    warp_nearest_r8 = fill_tile::<1>(&batch, Filter::Nearest);
    warp_nearest_rgb8 = fill_tile::<3>(&batch, Filter::Nearest);
    warp_nearest_rgba8 = fill_tile::<4>(&batch, Filter::Nearest);
    warp_bilinear_any = fill_tile::<ANY_FORMAT>(&batch, Filter::Bilinear);
    warp_bilinear_r8 = fill_tile::<1>(&batch, Filter::Bilinear);
    warp_bilinear_rgb8 = fill_tile::<3>(&batch, Filter::Bilinear);
    warp_bilinear_rgba8 = fill_tile::<4>(&batch, Filter::Bilinear);
    warp_trilinear_any = fill_tile::<ANY_FORMAT>(&batch, Filter::Trilinear);
    warp_trilinear_r8 = fill_tile::<1>(&batch, Filter::Trilinear);
    warp_trilinear_rgb8 = fill_tile::<3>(&batch, Filter::Trilinear);
    warp_trilinear_rgba8 = fill_tile::<4>(&batch, Filter::Trilinear);
    warp_aniso_any = fill_tile::<ANY_FORMAT>(&batch, Filter::Aniso);
    warp_aniso_r8 = fill_tile::<1>(&batch, Filter::Aniso);
    warp_aniso_rgb8 = fill_tile::<3>(&batch, Filter::Aniso);
    warp_aniso_rgba8 = fill_tile::<4>(&batch, Filter::Aniso);
    warp_rip_any = fill_tile::<ANY_FORMAT>(&batch, Filter::Rip);
    warp_sat_any = fill_tile::<ANY_FORMAT>(&batch, Filter::Sat);
}
