//! Separable resampling in one pass: down the columns into shared memory, and then along its rows.

mod columns;
mod fixed_point;
mod rows;
mod tiles;

pub use self::fixed_point::by_pixels;
pub use self::rows::by_rows;
pub use self::tiles::by_tiles;
use crate::filter::convolve::{Center, Span};
use crate::filter::policy::FormatPolicy;
use crate::filter::texel::Texel;
use crate::gpu::results::Results;
use crate::gpu::{block, global, texels};
use crate::launch::resample::{Axis, ResampleJob};
use crate::launch::{Batch, Task};

type Resamples = Batch<ResampleJob, i32>;

/// Read where it is needed, which leaves the registers to the sums.
///
/// # Safety
/// The block has loaded its job.
#[inline(always)]
unsafe fn job<T: FormatPolicy>() -> ResampleJob {
    // SAFETY: this module's kernels load a `ResampleJob` before a barrier, and never write it again.
    let job: ResampleJob = unsafe { block::job() };
    ResampleJob {
        source_format: job.source_format.fixed::<T>(),
        format: job.format.fixed::<T>(),
        ..job
    }
}

/// Selects the spans that a kernel is compiled for.
pub trait RunPolicy {
    /// Each is one run of taps, and does not go round the end of the source.
    const IS_PLAIN: bool;

    /// The tap that is this many after the first central one.
    #[inline(always)]
    fn central_tap(span: &Span, number: u32) -> u32 {
        let tap = span.center.first + number;
        if Self::IS_PLAIN {
            tap
        } else {
            tap.min(tap.wrapping_sub(span.count))
        }
    }
}

pub struct PlainRuns;
pub struct AnyRuns;

impl RunPolicy for PlainRuns {
    const IS_PLAIN: bool = true;
}

impl RunPolicy for AnyRuns {
    const IS_PLAIN: bool = false;
}

/// The block's share of its job.
#[derive(Clone, Copy)]
struct Tile {
    corner: [u32; 2],
    size: [u32; 2],
    /// The source columns that it reads.
    left: i32,
    columns: u32,
}

impl Tile {
    /// # Safety
    /// The block has loaded its task.
    #[inline(always)]
    unsafe fn of(job: &ResampleJob) -> Self {
        // SAFETY: it was loaded before a barrier.
        let Task { at, detail, .. } = unsafe { block::task::<Task<i32>>() };
        Self {
            corner: at,
            size: [0, 1].map(|axis| job.tile[axis].min(job.axes[axis].outputs - at[axis])),
            left: detail,
            columns: job.columns.min((job.end - detail) as u32),
        }
    }

    /// Takes the pixel at (`x`, `y`) within the tile.
    ///
    /// # Safety
    /// The pixel exists, and has one thread.
    #[inline(always)]
    unsafe fn put(
        &self,
        job: &ResampleJob,
        results: &Results,
        [x, y]: [u32; 2],
        value: Texel<f32>,
    ) {
        // SAFETY: the results hold the pixel, and so does each output that has an address.
        unsafe {
            results.put(job.format, x, y, value);
            if job.unrounded.address != 0 {
                let [left, top] = self.corner;
                texels::write(
                    &job.unrounded,
                    job.format.unrounded(),
                    left + x,
                    top + y,
                    value,
                );
            }
        }
    }
}

/// # Safety
/// The axis has this output.
#[inline(always)]
unsafe fn load_span(axis: &Axis, output: u32) -> Span {
    let address = axis.spans + u64::from(output) * size_of::<Span>() as u64;
    // SAFETY: these are the 32 bytes of that output's span.
    let ([start, count, border, first], [central, borders, ..]) = unsafe {
        (
            global::load_u32x4(address),
            global::load_u32x4_at::<16>(address),
        )
    };
    Span {
        start: start as i32,
        count,
        border: f32::from_bits(border),
        center: Center {
            first,
            count: central,
            borders,
        },
    }
}

/// An output's weights, tap after tap.
#[derive(Clone, Copy)]
struct Weights {
    address: u64,
    step: u64,
}

impl Weights {
    #[inline(always)]
    fn from_tap(axis: &Axis, output: u32, tap: u32) -> Self {
        Self {
            address: axis.weights + 4 * u64::from(tap * axis.outputs + output),
            step: 4 * u64::from(axis.outputs),
        }
    }

    /// # Safety
    /// The output has another tap.
    #[inline(always)]
    unsafe fn next(&mut self) -> f32 {
        // SAFETY: each tap has a weight.
        let weight = f32::from_bits(unsafe { global::load_u32(self.address) });
        self.address += self.step;
        weight
    }
}
