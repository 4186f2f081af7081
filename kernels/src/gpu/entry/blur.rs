//! Box blurs: by running sums, from a table of integers, or from one of `f64`.

mod boxes;
mod floats;
mod integers;
mod running;

pub use self::boxes::from_integers;
pub use self::floats::Floats;
pub use self::integers::{Fractional, Integers, Whole};
pub use self::running::by_running_sums;
use crate::filter::box_sums::Boxes;
use crate::filter::format::Format;
use crate::filter::level::Surface;
use crate::filter::policy::FormatPolicy;
use crate::filter::texel::Texel;
use crate::gpu::results::Results;
use crate::gpu::scan::Total;
use crate::gpu::{block, thread};
use crate::lanes::{Lanes, Word, closure};
use crate::launch::summed_area::{BLUR_TILE_SIDE, BlurJob};
use crate::launch::{BLOCK_WARPS, Batch};

#[inline(always)]
pub unsafe fn from_floats<P: FormatPolicy>(batch: &Batch<BlurJob, ()>) {
    // SAFETY: the whole block is here, and only pixels within the image are asked for.
    unsafe {
        let (_, task) = block::load_task(batch, thread::block_index());
        // Read where it is needed, which leaves the registers to the sums.
        let job = closure!(|| {
            let mut job: BlurJob = block::job();
            job.table.format = job.table.format.fixed::<P>();
            job
        });
        let (pixel, output) = (
            closure!(|x, y| job().pixel(x, y)),
            closure!(|| job().output),
        );
        draw_tile(task.at, job().table.size, job().table.format, output, pixel);
    }
}

/// Stores what `pixel` gives for each of a tile's that lies within `size`.
///
/// # Safety
/// The whole block calls this, once. The output has that size and format, and the tile is this block's.
#[inline(always)]
unsafe fn draw_tile(
    tile: [u32; 2],
    size: [u32; 2],
    format: Format,
    output: impl Fn() -> Surface,
    pixel: impl Fn(u32, u32) -> Texel<f32>,
) {
    let ([left, mut top], (results, rows)) = (
        tile.map(|tile| tile * BLUR_TILE_SIDE),
        Results::in_stripes(format),
    );
    let (width, bottom) = (
        BLUR_TILE_SIDE.min(size[0] - left),
        size[1].min(top + BLUR_TILE_SIDE),
    );
    // SAFETY: each pixel has one thread, and barriers lie on both sides of the store.
    unsafe {
        block::prepare_encoding(format);
        while top < bottom {
            let (x, mut y, height) = (thread::lane_id(), thread::warp_id(), rows.min(bottom - top));
            while x < width && y < height {
                results.put(format, x, y, pixel(left + x, top + y));
                y += BLOCK_WARPS;
            }
            thread::sync_threads();
            results.store(&output(), [left, top], [width, height]);
            thread::sync_threads();
            top += rows;
        }
    }
}

/// The sum of a whole box, rounded as the CPU's two parts of it are.
#[inline(always)]
fn to_float<T: Total>(boxes: &Boxes, sum: T) -> f32 {
    let ([low, high], bits) = (sum.words(), u32::from(boxes.low_bits));
    match T::WORDS {
        1 => f32::from_int(Word(low as i32)),
        _ => boxes.widen(
            Word((high << (32 - bits) | low >> bits) as i32),
            Word(low as i32 & boxes.low_mask()),
        ),
    }
}
