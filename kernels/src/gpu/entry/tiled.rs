//! Warps of RGBA8 textures whose texels lie in tiles, and the copy that lays them so.

use crate::filter::policy::{FilterPolicy, FormatPolicy, Select};
use crate::gpu::filtering::{Filterings, Serves, direct};
use crate::gpu::{block, global, thread};
use crate::lanes::Word;
use crate::launch::Batch;
use crate::launch::filter::{RETILE_BLOCK, RetileJob};
use crate::storage::{InTiles, tiled};

#[inline(always)]
pub unsafe fn filter<M: FilterPolicy, T: FormatPolicy>(batch: &Filterings) {
    // SAFETY: the whole block is here, and the host chose this kernel for the job's filter and
    // format, and for a warp of tiles.
    unsafe { direct::<Select<M, InTiles, T>>(batch, Serves::Warps) }
}

#[inline(always)]
pub unsafe fn retile(batch: &Batch<RetileJob, ()>) {
    let [width, height] = RETILE_BLOCK;
    // SAFETY: the whole block loads the task, and each texel has one thread.
    unsafe {
        let (job, task) = block::load_task(batch, thread::block_index());
        let (x, y) = (
            task.at[0] * width + thread::index() % width,
            task.at[1] * height + thread::index() / width,
        );
        if x < job.size[0] && y < job.size[1] {
            let [column, row] = tiled(Word(x as i32), Word(y as i32));
            global::store_u32(
                job.output.address_of(column.0 as u32, row.0 as u32, 4),
                global::load_u32(job.source.address_of(x, y, 4)),
            );
        }
    }
}
