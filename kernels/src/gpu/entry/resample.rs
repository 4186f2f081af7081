//! Separable resampling in one pass: down the columns into shared memory, and then along its rows.

mod groups;
mod rows;

pub use self::groups::by_groups;
pub use self::rows::by_rows;
use crate::filter::convolve::{Center, Span};
use crate::filter::policy::FormatPolicy;
use crate::filter::texel::Texel;
use crate::gpu::{arrays, block, global, texels, thread};
use crate::launch::Batch;
use crate::launch::resample::{Axis, ResampleJob, Segment};

type Resamples = Batch<ResampleJob, Segment>;

/// Read where it is needed, which leaves the registers to the sums.
///
/// # Safety
/// The block has loaded its job.
#[inline(always)]
unsafe fn job<T: FormatPolicy>() -> ResampleJob {
    thread::compiler_barrier();
    // SAFETY: this module's kernels load a `ResampleJob` before a barrier, and never write it again.
    let job: ResampleJob = unsafe { block::job() };
    ResampleJob {
        source_format: job.source_format.fixed::<T>(),
        format: job.format.fixed::<T>(),
        ..job
    }
}

/// A gap after every eight texels keeps lanes that are 2, 4 or 8 apart in different banks.
#[inline(always)]
const fn padded(column: u32) -> u32 {
    column + column / 8
}

/// # Safety
/// The pixel exists, and is this thread's to write.
#[inline(always)]
unsafe fn store(job: &ResampleJob, x: u32, y: u32, value: Texel<f32>) {
    // SAFETY: each output that has an address holds the pixel, and no other thread writes it.
    unsafe {
        if job.output.address != 0 {
            arrays::write(&job.output, job.format, x, y, value);
        }
        if job.unrounded.address != 0 {
            texels::write(&job.unrounded, job.format.unrounded(), x, y, value);
        }
    }
}

/// It has no floor unless the job is of light.
#[inline(always)]
unsafe fn load_span(job: &ResampleJob, axis: usize, output: u32) -> Span {
    let address = job.axes[axis].spans + u64::from(output) * size_of::<Span>() as u64;
    // SAFETY: the caller vouches for the output's number.
    let [start, count, border, first] = unsafe { global::load_u32x4(address) };
    let [central, borders, ..] = match job.is_light {
        // SAFETY: these are the last 16 bytes of that output's span.
        true => unsafe { global::load_u32x4(address + 16) },
        false => [0; 4],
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

#[inline(always)]
unsafe fn load_weight(axis: &Axis, output: u32, tap: u32) -> f32 {
    // SAFETY: the caller vouches for the output's number and the tap's.
    f32::from_bits(unsafe {
        global::load_u32(axis.weights + 4 * u64::from(tap * axis.outputs + output))
    })
}
