//! The majority filter. A thread counts the votes of one pixel after another.

use core::mem::offset_of;

use crate::filter::majority::{Vote, Voters};
use crate::filter::warp::{TILE_SIDE, TileTransform};
use crate::gpu::{block, texels, thread};
use crate::lanes::{Word, closure};
use crate::launch::filter::FilterJob;
use crate::launch::vote::{Footprints, VoteJob};
use crate::launch::{BLOCK_WARPS, Batch, Task};

#[inline(always)]
pub unsafe fn run(batch: &Batch<VoteJob, TileTransform>) {
    const { assert!(offset_of!(VoteJob, sampler) == offset_of!(FilterJob, sampler)) };
    // SAFETY: the whole block loads the task. Each pixel is within the output and has one thread, and a vote loads
    // only texels of its labels.
    unsafe {
        block::load_task(batch, thread::block_index());
        let (x, mut y) = (thread::lane_id(), thread::warp_id());
        while y < TILE_SIDE {
            thread::keep_rolled();
            thread::compiler_barrier();
            let (job, task) = (
                block::job::<VoteJob>(),
                block::task::<Task<TileTransform>>(),
            );
            let (column, row, bytes) = (task.at[0] + x, task.at[1] + y, job.labels.texel_bytes);
            if column >= job.size[0] || row >= job.size[1] {
                return;
            }
            let mut class = job.labels.border;
            if let Some(voters) = voters(&job, &task, x, y) {
                let load = closure!(|address| {
                    let [low, high, ..] = texels::load(address, bytes);
                    u64::from(low.0 as u32) | u64::from(high.0 as u32) << 32
                });
                let vote = Vote::new(&job.labels, job.sampler.wrap, voters, load);
                class = match vote.unanimous() {
                    Some(class) => class,
                    None => vote.by_passes(),
                };
            }
            let words = [
                Word(class as i32),
                Word((class >> 32) as i32),
                Word(0),
                Word(0),
            ];
            texels::store(job.output.address_of(column, row, bytes), bytes, words);
            y += BLOCK_WARPS;
        }
    }
}

/// Those of the pixel at (`x`, `y`) within the tile. `None` if it shows the border.
///
/// # Safety
/// The output has the pixel.
#[inline(always)]
unsafe fn voters(job: &VoteJob, task: &Task<TileTransform>, x: u32, y: u32) -> Option<Voters> {
    let (column, row) = (task.at[0] + x, task.at[1] + y);
    let lookup = match job.footprints {
        Footprints::Resize => return Some(Voters::of_resize(&job.steps, column, row)),
        Footprints::Warp => task.detail.pixel(false, x as f32, y as f32).0,
        // SAFETY: the map has the output's size.
        Footprints::Map => unsafe { (job.map).lookup(true, Word(column as i32), Word(row as i32)) },
    };
    match lookup.valid {
        true => Some(Voters::of_lookup(&lookup)),
        false => None,
    }
}
