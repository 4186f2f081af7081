//! A blur of one radius that is too wide for running sums, from a table of integers. Its entries may have
//! wrapped around, since a box's own sum fits.

use super::{draw_tile, to_float};
use crate::filter::address::Wrap;
use crate::filter::box_sums::Boxes;
use crate::filter::level::Surface;
use crate::filter::policy::FormatPolicy;
use crate::filter::texel::{ALPHA, each};
use crate::gpu::scan::Total;
use crate::gpu::{block, global, scalar, thread};
use crate::lanes::{Lanes, closure};
use crate::launch::Batch;
use crate::launch::summed_area::BoxesJob;

#[inline(always)]
pub unsafe fn from_integers<T: Total, P: FormatPolicy>(batch: &Batch<BoxesJob, ()>) {
    // SAFETY: the whole block is here, and only pixels within the image are asked for.
    unsafe {
        let (mut job, task) = block::load_task(batch, thread::block_index());
        job.boxes.format = job.boxes.format.fixed::<P>();
        let boxes = &job.boxes;
        let pixel = closure!(|x: u32, y: u32| {
            let (mut total, count) = ([0.0; 4], boxes.count());
            for number in 0..scalar::opaque(count * count) {
                let (across, down) = (number & 1, number >> 1);
                let sums = sums_of_box::<T>(&job.table, boxes, [x, y], [across, down]);
                let share = boxes.share(across) * boxes.share(down);
                total = each!(|c| to_float(boxes, sums[c]).fma(share, total[c]));
            }
            if boxes.format.channels == 2 {
                total[ALPHA] = total[1];
            }
            boxes.format.trim(boxes.mean([x as f32, y as f32], total))
        });
        draw_tile(
            task.at,
            boxes.size,
            boxes.format,
            closure!(|| job.output),
            pixel,
        );
    }
}

/// For each channel. `wider` is added to the reach along each axis.
///
/// # Safety
/// The table is that of the boxes' image.
#[inline(always)]
unsafe fn sums_of_box<T: Total>(
    table: &Surface,
    boxes: &Boxes,
    at: [u32; 2],
    wider: [u32; 2],
) -> [T; 4] {
    let (channels, bytes) = (u32::from(boxes.format.channels), size_of::<T>() as u32);
    let mut sums = [0u64; 4];
    let mut add = closure!(|columns: i32, rows: i32, times: i64| {
        let address = table.address_of(columns as u32 - 1, rows as u32 - 1, channels * bytes);
        sums = each!(|c| {
            let address = address + c as u64 * u64::from(bytes);
            // SAFETY: the entry is within the table.
            let [low, high] = unsafe {
                match T::WORDS {
                    _ if c as u32 >= channels => [0; 2],
                    1 => [global::load_u32(address), 0],
                    _ => global::load_u32x2(address),
                }
            };
            sums[c]
                .wrapping_add((u64::from(high) << 32 | u64::from(low)).wrapping_mul(times as u64))
        });
    });
    let ends = closure!(|axis: usize| {
        let reach = (boxes.reach + wider[axis]) as i32;
        [at[axis] as i32 - reach, at[axis] as i32 + reach + 1]
    });
    let ([left, right], [top, bottom], [width, height]) = (ends(0), ends(1), boxes.size);
    if left.min(top) > 0 && right <= width as i32 && bottom <= height as i32 {
        add(right, bottom, 1);
        add(left, bottom, -1);
        add(right, top, -1);
        add(left, top, 1);
    } else {
        let columns = Terms::new(boxes.wrap[0], width as i32, [left, right]);
        let mut rows = Terms::new(boxes.wrap[1], height as i32, [top, bottom]);
        while let Some((rows, row_times)) = rows.take_first() {
            let mut columns = columns;
            while let Some((columns, times)) = columns.take_first() {
                add(columns, rows, i64::from(times) * i64::from(row_times));
            }
        }
    }
    each!(|c| T::from_words([sums[c] as u32, (sums[c] >> 32) as u32]))
}

/// The sum over an interval of a wrapped axis, as multiples of sums over its first few texels.
#[derive(Clone, Copy)]
struct Terms([(i32, i32); 5]);

impl Terms {
    #[inline(always)]
    fn new(wrap: Wrap, size: i32, [low, high]: [i32; 2]) -> Self {
        let (low, high) = (
            Prefix::up_to(low, wrap, size),
            Prefix::up_to(high, wrap, size),
        );
        let lasts = high.lasts - low.lasts;
        Self([
            (high.length, high.sign),
            (low.length, -low.sign),
            (size, high.wholes - low.wholes + lasts),
            (size - 1, -lasts),
            (1, high.firsts - low.firsts),
        ])
    }

    /// Removes the first that is not zero, and gives its length and how often it counts.
    #[inline(always)]
    fn take_first(&mut self) -> Option<(i32, i32)> {
        loop {
            let [(length, times), a, b, c, d] = self.0;
            self.0 = [a, b, c, d, (-1, 0)];
            if length < 0 {
                return None;
            } else if length > 0 && times != 0 {
                return Some((length, times));
            }
        }
    }
}

/// The sum of a wrapped axis from 0 up to some texel.
struct Prefix {
    /// Times the first `length` texels.
    sign: i32,
    length: i32,
    /// Times the whole axis, its first texel and its last.
    wholes: i32,
    firsts: i32,
    lasts: i32,
}

impl Prefix {
    #[inline(always)]
    fn up_to(end: i32, wrap: Wrap, size: i32) -> Self {
        let (mut sign, mut length, mut wholes, mut firsts, mut lasts) = (1, end, 0, 0, 0);
        if wrap == Wrap::Clamp {
            (firsts, lasts) = (end.min(0), (end - size).max(0));
        } else if wrap == Wrap::MirrorOnce {
            (sign, length) = if end < 0 { (-1, -end) } else { (1, end) };
            lasts = sign * (length - size).max(0);
        } else if wrap != Wrap::Border {
            // A mirrored period is the axis twice, but for any ends that the copies share.
            let shared = i32::from(wrap == Wrap::Reflect101 && size > 1);
            let copies = if wrap == Wrap::Repeat { 1 } else { 2 };
            let period = (copies * (size - shared)).max(1);
            let periods = end.div_euclid(period);
            (wholes, firsts, lasts) = (copies * periods, -shared * periods, -shared * periods);
            length = end - periods * period;
            if length > size {
                (sign, length) = (-1, period + shared - length);
                (wholes, lasts) = (wholes + 2, lasts - shared);
            }
        }
        Self {
            sign,
            length: length.max(0).min(size),
            wholes,
            firsts,
            lasts,
        }
    }
}
