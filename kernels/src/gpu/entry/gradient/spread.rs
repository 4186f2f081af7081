//! The steps before and after a scatter. The one after is also the adjoint of a resize.

use crate::filter::adjoint::{Scale, total};
use crate::filter::texel::each;
use crate::gpu::{arrays, block, global, thread};
use crate::lanes::{Word, closure};
use crate::launch::gradient::{CLEARED_BYTES, ClearJob, SPREAD_BLOCK, SpreadJob, Terms};
use crate::launch::{BLOCK_THREADS, Batch};

#[inline(always)]
pub unsafe fn clear(batch: &Batch<ClearJob, ()>) {
    // SAFETY: the whole block loads the task, and each 16 of the job's bytes have one thread.
    unsafe {
        let (job, task) = block::load_task(batch, thread::block_index());
        let start = u64::from(task.at[0]) * CLEARED_BYTES;
        let mut offset = start + u64::from(16 * thread::index());
        while offset < job.bytes.min(start + CLEARED_BYTES) {
            global::store_u32x4(job.address + offset, [0; 4]);
            offset += u64::from(16 * BLOCK_THREADS);
        }
    }
}

/// The weighted sum of what `texel` gives for an output's terms, in their order.
///
/// # Safety
/// The axis has this output.
#[inline(always)]
unsafe fn sum(axis: Terms, output: u32, texel: impl Fn(u32) -> [f32; 4]) -> [f32; 4] {
    // SAFETY: the tables have a start for each output and one more, and the terms between them.
    unsafe {
        let start = closure!(|output: u32| match axis.starts {
            0 => output,
            starts => global::load_u32(starts + 4 * u64::from(output)),
        });
        let (mut sum, mut next, end) = ([0.0; 4], start(output), start(output + 1));
        while next < end {
            thread::keep_rolled();
            let [index, weight] = match axis.starts {
                0 => [next, 1f32.to_bits()],
                _ => global::load_u32x2(axis.terms + 8 * u64::from(next)),
            };
            let numbers = texel(index);
            (sum, next) = (
                each!(|c| sum[c] + numbers[c] * f32::from_bits(weight)),
                next + 1,
            );
        }
        sum
    }
}

#[inline(always)]
pub unsafe fn spread(batch: &Batch<SpreadJob, ()>) {
    // SAFETY: the whole block loads the task. The terms name texels of the source, and each output has one thread.
    unsafe {
        let (job, task) = block::load_task(batch, thread::block_index());
        let ([width, height], channels) = (SPREAD_BLOCK, job.channels);
        let (x, y) = (
            task.at[0] * width + thread::index() % width,
            task.at[1] * height + thread::index() / width,
        );
        if x >= job.size[0] || y >= job.size[1] {
            return;
        }
        let mut numbers = [0.0; 4];
        if job.source.address != 0 {
            let texel = closure!(|column: u32, row: u32| {
                let address = job.source.address_of(column, row, 4 * channels);
                each!(|c| match (c as u32) < channels {
                    true => f32::from_bits(global::load_u32(address + 4 * c as u64)),
                    false => 0.0,
                })
            });
            let column = closure!(|column: u32| sum(
                job.axes[1],
                y,
                closure!(|row: u32| texel(column, row))
            ));
            numbers = sum(job.axes[0], x, column);
        }
        if job.sums.address != 0 {
            let (address, peaks) = (
                job.sums.address_of(x, y, 8 * channels),
                global::load_u32x4(job.peaks),
            );
            numbers = each!(|c| match (c as u32) < channels {
                true => {
                    let [low, high] = global::load_u32x2(address + 8 * c as u64);
                    numbers[c]
                        + total(
                            [Word(low as i32), Word(high as i32)],
                            Scale::new(peaks[c], job.term_bits).unit(),
                        )
                }
                false => 0.0,
            });
        }
        arrays::store_floats(&job.output, channels, [x, y], numbers);
    }
}
