//! The kernels that make and read summed-area tables.

mod sum;

use crate::filter::format::ANY_FORMAT;
use crate::gpu::{block, texels, thread};
use crate::launch::table::{BLUR_TILE_SIDE, BlurJob, SumJob};
use crate::launch::{BLOCK_THREADS, Batch};

super::kernels! { batch: Batch<SumJob, ()>;
    sum_u32_r8 = sum::tile::<u32, 1>(&batch);
    sum_u32_any = sum::tile::<u32, ANY_FORMAT>(&batch);
    sum_u64_any = sum::tile::<u64, ANY_FORMAT>(&batch);
    sum_f64_any = sum::tile::<f64, ANY_FORMAT>(&batch);
}

super::kernels! { batch: Batch<BlurJob, ()>;
    blur_any = blur_tile(&batch);
}

#[inline(always)]
unsafe fn blur_tile(batch: &Batch<BlurJob, ()>) {
    // SAFETY: the whole block is here. Each pixel is within the image, and has one thread.
    unsafe {
        let (job, task) = block::load_task(batch, thread::block_index());
        let [left, top] = task.at.map(|tile| tile * BLUR_TILE_SIDE);
        let x = left + thread::index() % BLUR_TILE_SIDE;
        let mut y = top + thread::index() / BLUR_TILE_SIDE;
        while x < job.table.size[0] && y < job.table.size[1].min(top + BLUR_TILE_SIDE) {
            texels::write(&job.output, job.format, x, y, job.pixel(x, y));
            y += BLOCK_THREADS / BLUR_TILE_SIDE;
        }
    }
}
