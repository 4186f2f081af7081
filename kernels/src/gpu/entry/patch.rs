//! Warps that read one level, with the same filter at every pixel. A block draws its tile part by part,
//! each from a [`Patch`].

mod interpolation;

use crate::filter::assembly::Aniso;
use crate::filter::format::Format;
use crate::filter::held::HeldState;
use crate::filter::level::{Coordinate, Level, Position, Surface};
use crate::filter::policy::{FormatPolicy, Select};
use crate::filter::sharp::Sharp;
use crate::filter::taps::Taps;
use crate::filter::texel::Texel;
use crate::filter::warp::{TILE_SIDE, TileTransform};
use crate::gpu::patch::{InPatch, Patch};
use crate::gpu::results::Results;
use crate::gpu::shared::shared_array;
use crate::gpu::{block, scalar, texels, thread, warp};
use crate::lanes::{Lanes, Word, closure};
use crate::launch::patch::{MOST_PARTS, PatchFilter, PatchJob};
use crate::launch::{BLOCK_THREADS, Batch, Task};

/// Some pixels of a tile, and where their patch lies.
#[derive(Clone, Copy)]
#[repr(C)]
struct Part {
    /// Within the tile.
    start: [u32; 2],
    end: [u32; 2],
    corner: [i32; 2],
    /// That of the patch's surface.
    address: u32,
    flags: u32,
}

const IS_WITHIN_LEVEL: u32 = 1;
const ENDS_ROW: u32 = 2;
const ENDS_TILE: u32 = 4;

shared_array!(parts: [Part; MOST_PARTS]);

/// Read where it is needed, which leaves the registers to the filter.
///
/// # Safety
/// The block has loaded its job.
#[inline(always)]
unsafe fn job<T: FormatPolicy>() -> PatchJob {
    // SAFETY: this module's kernels load a `PatchJob` before a barrier, and never write it again.
    let mut job: PatchJob = unsafe { block::job() };
    job.sampler.format = job.sampler.format.fixed::<T>();
    job
}

/// # Safety
/// The block has loaded its task.
#[inline(always)]
unsafe fn task() -> Task<TileTransform> {
    // SAFETY: it was loaded before a barrier.
    unsafe { block::task() }
}

#[inline(always)]
fn results(format: Format) -> Results {
    Results::of_format(block::arena(), TILE_SIDE, format)
}

#[inline(always)]
fn patch(job: &PatchJob, part: &Part) -> Patch {
    Patch {
        surface: Surface {
            address: part.address.into(),
            pitch: job.pitch,
            gather_limit: 0,
        },
        corner: part.corner,
        size: job.patch,
    }
}

#[inline(always)]
pub unsafe fn draw<T: FormatPolicy>(batch: &Batch<PatchJob, TileTransform>, filter: PatchFilter) {
    // SAFETY: the whole block takes each part. A barrier lies between the filling of a patch, its use, and
    // the next filling; and likewise for the results. The host vouches that the patch holds every tap.
    unsafe {
        block::load_task(batch, thread::block_index());
        survey::<T>();
        thread::sync_threads();
        block::prepare_codes(job::<T>().sampler.format);
        let mut next = parts();
        loop {
            let (job, part) = (closure!(|| job::<T>()), closure!(|| next.read()));
            let is_within = part().flags & IS_WITHIN_LEVEL != 0;
            let has_negatives =
                patch(&job(), &part()).fill::<T>(&job().sampler, &job().level, is_within);
            draw_part::<T>(filter, part, has_negatives);
            thread::sync_threads();
            let (
                Part {
                    start, end, flags, ..
                },
                [left, top],
            ) = (part(), task().at);
            if flags & ENDS_ROW != 0 {
                results(job().sampler.format).store(
                    &job().output,
                    [left, top + start[1]],
                    [end[0], end[1] - start[1]],
                );
            }
            if flags & ENDS_TILE != 0 {
                return;
            }
            next = next.element(1);
        }
    }
}

#[inline(always)]
fn position(transform: &TileTransform, x: u32, y: u32) -> Position<f32> {
    Position {
        origin: transform.origin,
        offset: match transform.is_affine() {
            true => transform.visible_offset::<f32, true>(x as f32, y as f32),
            false => transform.visible_offset::<f32, false>(x as f32, y as f32),
        },
    }
}

/// Writes the tile's parts, row by row. Four lanes take the corners of each, which tell where its patch
/// starts, since a warp keeps lines straight.
///
/// # Safety
/// The whole block calls this, and has loaded its job.
#[inline(always)]
unsafe fn survey<T: FormatPolicy>() {
    // SAFETY: whole warps take the branch, and each part has one writer.
    unsafe {
        if thread::index() >= 4 * MOST_PARTS {
            return;
        }
        let (job, task, number) = (job::<T>(), task(), thread::index() / 4);
        let extent = [0, 1].map(|axis| TILE_SIDE.min(job.size[axis] - task.at[axis]));
        let [_, across] = scalar::divided(extent[0] + job.part[0] - 1, job.part[0]);
        let place = scalar::divided(number, across);
        let start = [place[0] * job.part[0], place[1] * job.part[1]];
        let end = [0, 1].map(|axis| extent[axis].min(start[axis] + job.part[axis]));
        if warp::ballot(start[1] < extent[1]) == 0 {
            return;
        }
        let own = closure!(|axis: usize| if thread::lane_id() >> axis & 1 == 0 {
            start[axis]
        } else {
            end[axis] - 1
        });
        let at = position(&task.detail, own(0), own(1)).between_centers(&job.level);
        let least = closure!(|axis: usize| {
            let own = at[axis].whole
                + Lanes::floor(at[axis].fraction - job.reach[axis]).round_to_int()
                + Word(1);
            let pair = own.0.min(warp::shuffle_xor_word(own.0, 1));
            pair.min(warp::shuffle_xor_word(pair, 2))
        });
        let corner = [least(0), least(1)];
        if thread::index().is_multiple_of(4) && start[1] < extent[1] {
            let is_within = closure!(|axis: usize| corner[axis] >= 0
                && corner[axis] as u32 + job.patch[axis] <= job.level.size[axis]);
            let flag = closure!(|flag: u32, is_set: bool| if is_set { flag } else { 0 });
            parts().element(number).write(Part {
                start,
                end,
                corner,
                address: Patch::address::<T>(
                    results(job.sampler.format).after(job.part[1]),
                    job.pitch,
                    corner,
                ),
                flags: flag(IS_WITHIN_LEVEL, is_within(0) && is_within(1))
                    | flag(ENDS_ROW, end[0] == extent[0])
                    | flag(ENDS_TILE, end[0] == extent[0] && end[1] == extent[1]),
            });
        }
    }
}

/// # Safety
/// The part's patch has been filled, and the results are free to take its pixels.
#[inline(always)]
unsafe fn draw_part<T: FormatPolicy>(
    filter: PatchFilter,
    part: impl Fn() -> Part,
    has_negatives: bool,
) {
    // SAFETY: the block has loaded its job, and each pixel has one thread.
    unsafe {
        // The thread's column, its first row, and the step to its next.
        let read = closure!(|| {
            let (job, part) = (job::<T>(), part());
            let [column, row] = scalar::divided(thread::index(), job.part[0]);
            let [_, step] = scalar::divided(BLOCK_THREADS, job.part[0]);
            (
                job,
                part,
                task().detail,
                [part.start[0] + column, part.start[1] + row, step],
            )
        });
        let first @ (_, Part { end, .. }, _, [x, mut y, _]) = read();
        if x >= end[0] || y >= end[1] {
            return;
        }
        // A long filter needs the registers more than it minds reading these again.
        let held = closure!(|| match filter {
            PatchFilter::Bilinear => first,
            _ => {
                thread::compiler_barrier();
                read()
            }
        });
        let mut draw = closure!(|format: Format| loop {
            thread::keep_rolled();
            let (mut job, part, transform, [x, ..]) = held();
            job.sampler.format = format;
            let value = sample::<T>(
                filter,
                &job,
                &patch(&job, &part).surface,
                position(&transform, x, y),
                has_negatives,
            );
            let (job, part, _, [x, _, step]) = held();
            let format = if filter == PatchFilter::Bilinear {
                format
            } else {
                job.sampler.format
            };
            results(format).put(format, x, y - part.start[1], value);
            y += step;
            if y >= part.end[1] {
                return;
            }
        });
        match filter {
            PatchFilter::Bilinear => texels::by_decoding::<T, _>(first.0.sampler.format, draw),
            _ => draw(first.0.sampler.format),
        }
    }
}

/// # Safety
/// The patch has been filled, and holds the lookup's texels. `job` is the block's.
#[inline(always)]
unsafe fn sample<T: FormatPolicy>(
    filter: PatchFilter,
    job: &PatchJob,
    patch: &Surface,
    at: Position<f32>,
    has_negatives: bool,
) -> Texel<f32> {
    let (level, format, is_light) = (
        Level {
            surface: *patch,
            ..job.level
        },
        job.sampler.format,
        job.sampler.options.is_light,
    );
    let on_base = [0, 1].map(|axis| Coordinate::near(Word(at.origin[axis]), at.offset[axis] - 0.5));
    // SAFETY: the job starts with its sampler's state, and a level in a patch is never loaded again.
    unsafe {
        match filter {
            PatchFilter::Bilinear => interpolation::bilinear::<T>(patch, format, on_base),
            PatchFilter::Bicubic => {
                interpolation::windowed::<T, 4>(patch, format, on_base, is_light, has_negatives)
            }
            PatchFilter::Lanczos => {
                interpolation::windowed::<T, 6>(patch, format, on_base, is_light, has_negatives)
            }
            PatchFilter::Window => {
                let state = HeldState::<Select<Sharp, InPatch<T>, T>>::load(block::job_address());
                let taps = Taps::new(&state, level, core::ptr::null(), Word(0), 0.0);
                (job.window).mean(
                    &taps.with_negatives(has_negatives),
                    at.between_centers(&level),
                    true,
                )
            }
            PatchFilter::Probes => {
                let state = HeldState::<Select<Aniso, InPatch<T>, T>>::load(block::job_address());
                let taps = Taps::new(&state, level, core::ptr::null(), Word(0), 0.0);
                job.footprint.mean(&taps, at.between_centers(&level))
            }
        }
    }
}
