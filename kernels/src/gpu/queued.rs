//! Footprint assembly of scattered points. A warp runs as long as its longest footprint, so a block
//! first sorts its points into queues by their number of probes.

use super::filtering::{self, Filterings, job, store_result};
use super::reduction::WarpReduction;
use crate::filter::assembly::{self, Aniso, Footprint};
use crate::filter::elementary::log2;
use crate::filter::policy::Policy;
use crate::filter::warp::TileTransform;
use crate::gpu::queues::{self, CLASSES};
use crate::gpu::shared::shared_array;
use crate::gpu::{block, thread};
use crate::lanes::{Lanes, Word, closure};
use crate::launch::filter::BLOCK_POINTS;
use crate::launch::{BLOCK_THREADS, Task, WARP_LANES};

/// From one class to the next, lines grow by a fourteenth. The longest, class 0, have over 128 probes.
const CLASSES_PER_OCTAVE: f32 = 10.0;

/// A warp to each is faster than a lane to each, for up to this many of the longest.
const MOST_SHARED: u32 = 16;

// Each thread's place in the queues, for which the probes leave no register.
shared_array!(turns: [u32; BLOCK_THREADS]);

/// # Safety
/// The whole block calls this, and the host vouches for the batch and the policy.
#[inline(always)]
pub unsafe fn assemble<P: Policy<Filter = Aniso>>(batch: &Filterings) {
    // SAFETY: the whole block loads the task and sorts. Each point has one place in the queues, and
    // a warp that shares one is whole.
    unsafe {
        let (first_job, _) = block::load_task(batch, thread::block_index());
        block::prepare_codes(first_job.sampler.format.fixed::<P::Format>());
        let sampler = || filtering::sampler::<P>();
        let first = || block::task::<Task<TileTransform>>().at[1];
        let count = || BLOCK_POINTS.min(job().size[1] - first());
        let lookup = closure!(|point: u32| job().points.lookup::<f32>(
            sampler().state(),
            sampler().size(),
            Word((first() + point) as i32)
        ));
        queues::sort(
            count(),
            #[inline(always)]
            |point| class(&Footprint::of(&sampler(), &lookup(point))),
        );

        let shared = || {
            Some(queues::first_length())
                .filter(|&longest| longest <= MOST_SHARED)
                .unwrap_or(0)
        };
        let place = closure!(|| turns().element(thread::index()));
        let turn = closure!(|| {
            thread::compiler_barrier();
            place().read()
        });
        let together = closure!(|| turn() < WARP_LANES * shared());
        let point = closure!(|| queues::item(if together() {
            turn() / WARP_LANES
        } else {
            turn() - (WARP_LANES - 1) * shared()
        }));
        place().write(thread::index());
        while turn() < (WARP_LANES - 1) * shared() + count() {
            let value = assembly::assemble(
                &sampler(),
                #[inline(always)]
                || lookup(point()),
                WarpReduction::new(together(), true),
            );
            if !together() || turn().is_multiple_of(WARP_LANES) {
                store_result(sampler().state(), first() + point(), value);
            }
            place().write(turn() + BLOCK_THREADS);
        }
    }
}

/// Footprints that have a Gaussian alone come first, and the longer ones first among their like.
#[inline(always)]
fn class(footprint: &Footprint<f32>) -> u32 {
    const SHORTEST: u32 = CLASSES - 3;
    if footprint.has_tent() {
        return CLASSES - 1 - u32::from(footprint.has_gaussian());
    }
    let octaves = log2(footprint.reach2()) * 0.5;
    SHORTEST - ((octaves * CLASSES_PER_OCTAVE).round_to_int().0 as u32).min(SHORTEST)
}
