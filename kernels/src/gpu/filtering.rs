//! The body of the kernels in which each thread filters lookups of its own.

use super::reduction::WarpReduction;
use super::results::Results;
use super::{block, scalar, texels, thread};
use crate::catalog::{Listed, Method};
use crate::filter::assembly::assemble;
use crate::filter::held::HeldState;
use crate::filter::level::Level;
use crate::filter::lookups::{encode_result, result_format};
use crate::filter::policy::{FilterPolicy, FormatPolicy, Policy};
use crate::filter::sampler::Sampler;
use crate::filter::state::SamplerState;
use crate::filter::taps::Taps;
use crate::filter::texel::Texel;
use crate::filter::warp::{TILE_SIDE, TileTransform, with_background};
use crate::lanes::{Word, closure};
use crate::launch::filter::{BLOCK_POINTS, FilterJob, PatternTag};
use crate::launch::{BLOCK_THREADS, Batch, Task};

pub type Filterings = Batch<FilterJob, TileTransform>;

/// The patterns that a kernel is compiled for.
#[derive(Clone, Copy, PartialEq)]
pub enum Serves {
    Warps,
    MapsAndPoints,
    All,
}

/// A warp takes 16x2 pixels: one row of 32 would read twice the sectors of a rotated source.
const WARP_WIDTH: u32 = 16;
const WARPS_ACROSS: u32 = TILE_SIDE / WARP_WIDTH;

/// Read where it is needed, which leaves the registers to the filter.
///
/// # Safety
/// The block has loaded its job.
#[inline(always)]
pub unsafe fn job() -> FilterJob {
    // SAFETY: each job that a filter's kernel loads starts with a `FilterJob`, and stays as it is.
    unsafe { block::job() }
}

/// That of the block's job.
///
/// # Safety
/// The block has loaded its job, which the host built for the policy.
#[inline(always)]
pub unsafe fn sampler<P: Policy>() -> Sampler<P> {
    const { assert!(core::mem::offset_of!(FilterJob, sampler) == 0) };
    // SAFETY: the job starts with its state, and nothing writes it after the barrier that followed
    // its load. The host keeps the levels alive until the launch is done.
    unsafe {
        let state = HeldState::load(block::job_address::<FilterJob>().cast());
        Sampler::new(job().levels as *const Level, state)
    }
}

/// # Safety
/// The whole block calls this, and the host vouches for the batch and the policy.
#[inline(always)]
pub unsafe fn direct<P: Policy>(batch: &Filterings, serves: Serves) {
    // SAFETY: the whole block loads the task. Each lookup exists, and has one thread.
    unsafe {
        let (first_job, first_task) = block::load_task(batch, thread::block_index());
        if serves != Serves::MapsAndPoints && first_task.at[0] >= first_job.size[0] {
            // Another job draws this warp.
            return;
        }
        let first_sampler = sampler::<P>();
        block::prepare_codes(first_job.sampler.format.fixed::<P::Format>());
        // A long filter needs the registers more than it minds reading its task again.
        let is_short =
            serves == Serves::Warps && !P::Format::IS_ANY && !P::Filter::READS_DERIVATIVES;
        let job = || if is_short { first_job } else { job() };
        let task = || {
            if is_short {
                first_task
            } else {
                block::task::<Task<TileTransform>>()
            }
        };
        let is_warp = serves == Serves::Warps
            || (serves == Serves::All && first_job.pattern == PatternTag::Warp);
        let is_points = !is_warp && first_job.pattern == PatternTag::Points;

        let (lane, warp) = (thread::lane_id(), thread::warp_id());
        let (x, mut y, step, rows) = match is_points {
            true => (0, thread::index(), BLOCK_THREADS, BLOCK_POINTS),
            false => (
                warp % WARPS_ACROSS * WARP_WIDTH + lane % WARP_WIDTH,
                warp / WARPS_ACROSS * 2 + lane / WARP_WIDTH,
                BLOCK_THREADS / TILE_SIDE,
                TILE_SIDE,
            ),
        };
        // A short filter has the registers to keep its level, which would else be loaded for each pixel.
        let source = first_job.levels as *const Level;
        let base = is_short.then(closure!(|| scalar::load_level(source)));
        let results = closure!(|| Results::in_stripes(job().sampler.format.fixed::<P::Format>()));
        let stripe_rows = closure!(|| if is_points { rows } else { results().1 });
        let height = closure!(|| rows.min(job().size[1] - task().at[1]));
        let mut stripe = 0;
        loop {
            while y < height().min(stripe + stripe_rows()) && task().at[0] + x < job().size[0] {
                let sampler = if is_short {
                    first_sampler
                } else {
                    sampler::<P>()
                };
                let lookup = closure!(|| {
                    let [left, top] = task().at;
                    if is_warp {
                        task().detail.pixel(sampler.is_ewa(), x as f32, y as f32)
                    } else if is_points {
                        (
                            job().points.lookup(
                                sampler.state(),
                                sampler.size(),
                                Word((top + y) as i32),
                            ),
                            None,
                        )
                    } else {
                        (
                            job().map.lookup(
                                P::Filter::READS_DERIVATIVES,
                                Word((left + x) as i32),
                                Word((top + y) as i32),
                            ),
                            None,
                        )
                    }
                });
                let value = if const { P::Filter::METHOD.is(Method::Aniso) } {
                    assemble(
                        &sampler,
                        #[inline(always)]
                        || lookup().0,
                        WarpReduction::new(false, P::Format::IS_ANY),
                    )
                } else if let (Method::Bilinear, Some(level)) = (P::Filter::METHOD, base) {
                    let taps = Taps::<f32, P>::new(sampler.state(), level, source, Word(0), 0.0);
                    let (lookup, _) = lookup();
                    taps.or_border(lookup.valid, taps.bilinear(lookup.at.on_base(0.5)))
                } else {
                    let (lookup, share) = lookup();
                    with_background(job().sampler.border, sampler.sample(&lookup), share)
                };
                if !is_short {
                    thread::compiler_barrier();
                }
                if is_points {
                    store_result(sampler.state(), task().at[1] + y, value);
                } else {
                    (results().0).put(sampler.format(), x, y - stripe, value);
                }
                y += step;
            }
            if is_points {
                return;
            }
            thread::sync_threads();
            let [left, top] = task().at;
            let size = [
                TILE_SIDE.min(job().size[0] - left),
                stripe_rows().min(height() - stripe),
            ];
            results().0.store(&job().output, [left, top + stripe], size);
            stripe += stripe_rows();
            if stripe >= height() {
                return;
            }
            thread::sync_threads();
        }
    }
}

/// # Safety
/// The point exists, and is this thread's to write.
#[inline(always)]
pub unsafe fn store_result(state: &SamplerState, point: u32, value: Texel<f32>) {
    let bytes = result_format(state).texel_bytes();
    // SAFETY: the output has a result for each point.
    unsafe {
        texels::store(
            job().output.address_of(point, 0, bytes),
            bytes,
            encode_result(state, value),
        )
    }
}
