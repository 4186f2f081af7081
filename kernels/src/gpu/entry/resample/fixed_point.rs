//! One pass of a resize that gives Pillow's bytes. A thread makes a pixel.

use super::{Weights, load_span};
use crate::filter::convert::join;
use crate::filter::fixed_point::{
    FRACTION_BITS, HALF, bytes_of, premultiplied, to_byte, unpremultiplied,
};
use crate::filter::texel::each;
use crate::gpu::results::Results;
use crate::gpu::{block, texels, thread};
use crate::lanes::{Lanes, Word};
use crate::launch::Batch;
use crate::launch::resample::{PASS_TILE, PassJob};

#[inline(always)]
pub unsafe fn by_pixels(batch: &Batch<PassJob, ()>) {
    // SAFETY: the whole block loads the task, and stores the results after a barrier. The host vouches for the spans.
    unsafe {
        let (job, task) = block::load_task(batch, thread::block_index());
        let corner = [0, 1].map(|axis| task.at[axis] * PASS_TILE[axis]);
        let size = [0, 1].map(|axis| PASS_TILE[axis].min(job.size[axis] - corner[axis]));
        let (results, x, y) = (
            Results::in_stripes(job.format).0,
            thread::lane_id(),
            thread::warp_id(),
        );
        if x < size[0] && y < size[1] {
            let (bytes, column, row) = (job.format.texel_bytes(), corner[0] + x, corner[1] + y);
            let output = if job.is_down { row } else { column };
            let span = load_span(&job.axis, output);
            let (mut address, step) = match job.is_down {
                true => (
                    job.source.address_of(column, span.start as u32, bytes),
                    job.source.pitch,
                ),
                false => (job.source.address_of(span.start as u32, row, bytes), bytes),
            };
            let (mut weights, mut sums) =
                (Weights::from_tap(&job.axis, output, 0), [Word(HALF); 4]);
            for _ in 0..span.count {
                thread::keep_rolled();
                let weight = (weights.next() * (1 << FRACTION_BITS) as f32).round_to_int();
                let mut numbers = bytes_of(texels::load(address, bytes)[0]);
                if job.premultiplies {
                    numbers = premultiplied(numbers, bytes as usize);
                }
                sums = each!(|c| sums[c] + numbers[c] * weight);
                address += u64::from(step);
            }
            let mut numbers = each!(|c| to_byte(sums[c]));
            if job.unpremultiplies {
                numbers = unpremultiplied::<f32>(numbers, bytes as usize);
            }
            results.put(job.format, x, y, job.format.decode(join::<f32>(numbers, 1)));
        }
        thread::sync_threads();
        results.store(&job.output, corner, size);
    }
}
