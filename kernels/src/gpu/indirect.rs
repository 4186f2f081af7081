//! The body of the kernels that filter compressed and virtual textures.

use super::filtering::{job, sampler, store_result};
use super::shared::shared_array;
use super::{atomic, block, global, texels, thread, warp};
use crate::filter::policy::{FilterPolicy, Policy};
use crate::filter::warp::{TILE_SIDE, TileTransform, with_background};
use crate::lanes::{Int, Lanes, Word};
use crate::launch::filter::{BLOCK_POINTS, IndirectJob, PatternTag, Wanted};
use crate::launch::{BLOCK_THREADS, Batch, WARP_LANES};
use crate::storage::pages::ABSENT;

shared_array!(
    /// The first and the last page that each thread's lookup missed, which are often on two levels.
    missed: [[i32; 2]; BLOCK_THREADS]
);

#[inline(always)]
pub fn note_absent<F: Lanes>(entry: F::Int) {
    let (own, entry) = (missed().element(thread::index()), entry.largest());
    // SAFETY: the element is this thread's, which set it before its lookup.
    unsafe {
        let [first, _] = own.read();
        own.write([if first == ABSENT { entry } else { first }, entry]);
    }
}

/// A warp takes a word of the wanted lookups at a time.
///
/// # Safety
/// The whole block calls this, and the host vouches for the batch.
#[inline(always)]
pub unsafe fn filter<P: Policy>(batch: &Batch<IndirectJob, TileTransform>) {
    // SAFETY: the whole block loads the task, and warps stay whole. A lookup has one thread.
    unsafe {
        let (indirect, task) = block::load_task(batch, thread::block_index());
        block::prepare_codes(job().sampler.format);
        let (lane, pattern) = (thread::lane_id(), job().pattern);
        let words = if pattern == PatternTag::Points {
            BLOCK_POINTS / WARP_LANES
        } else {
            TILE_SIDE
        };
        let mut word = thread::warp_id();
        while word < words {
            let mask = indirect.wanted
                + u64::from(thread::block_index()) * size_of::<Wanted>() as u64
                + u64::from(4 * word);
            let is_wanted = indirect.wanted == 0 || atomic::load_published(mask) >> lane & 1 != 0;
            let (x, y) = match pattern {
                PatternTag::Points => (0, task.at[1] + word * WARP_LANES + lane),
                _ => (task.at[0] + lane, task.at[1] + word),
            };
            let own = missed().element(thread::index());
            own.write([ABSENT; 2]);
            if is_wanted && x < job().size[0] && y < job().size[1] {
                let sampler = sampler::<P>();
                let (lookup, share) = match pattern {
                    PatternTag::Warp => {
                        task.detail
                            .pixel(sampler.is_ewa(), lane as f32, word as f32)
                    }
                    PatternTag::Map => (
                        job().map.lookup(
                            P::Filter::READS_DERIVATIVES,
                            Word(x as i32),
                            Word(y as i32),
                        ),
                        None,
                    ),
                    PatternTag::Points => (
                        job()
                            .points
                            .lookup(sampler.state(), sampler.size(), Word(y as i32)),
                        None,
                    ),
                };
                // A lookup that missed a page is stored too, and again when it has run again.
                let value = with_background(job().sampler.border, sampler.sample(&lookup), share);
                match pattern {
                    PatternTag::Points => store_result(sampler.state(), y, value),
                    _ => texels::write(&job().output, sampler.format(), x, y, value),
                }
            }
            if indirect.wanted != 0 {
                let [first, last] = own.read();
                let unfinished = warp::ballot(first != ABSENT);
                warp::sync();
                if lane == 0 {
                    global::store_u32(mask, unfinished);
                }
                if unfinished != 0 {
                    request(&indirect, first);
                    request(&indirect, if last == first { ABSENT } else { last });
                }
            }
            word += BLOCK_THREADS / WARP_LANES;
        }
    }
}

/// One lane speaks for all that missed a page, and one atomic finds room for the whole warp's pages.
/// What finds no room is asked for again in the next round.
///
/// # Safety
/// The whole warp makes this call.
#[inline(always)]
unsafe fn request(job: &IndirectJob, entry: i32) {
    // SAFETY: the caller vouches for the warp, and each place goes to one lane.
    unsafe {
        let speaks =
            warp::match_any(entry as u32).trailing_zeros() == thread::lane_id() && entry != ABSENT;
        let counter = atomic::Counter::new(speaks.then_some(0));
        if let Some(place) = atomic::take_slot(job.requests, counter)
            && place < job.most_requests
        {
            global::store_u32(job.requests + 4 * u64::from(1 + place), entry as u32);
        }
    }
}
