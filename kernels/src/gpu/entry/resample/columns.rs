//! The filter down one source column.

use super::{RunPolicy, Weights, load_span};
use crate::filter::convolve::{Sum, repeated};
use crate::filter::format::Format;
use crate::filter::policy::FormatPolicy;
use crate::filter::ringing::{Floor, KEPT_BY_PASS};
use crate::filter::texel::{Texel, each};
use crate::gpu::{global, texels, thread};
use crate::lanes::{Lanes, closure};
use crate::launch::resample::{Axis, GROUP_ROWS, ResampleJob};

/// A texel for each row of a group.
pub type Group = [Texel<f32>; GROUP_ROWS as usize];

/// Column `x`, filtered to output row `y`.
///
/// # Safety
/// The job's source has this column, and its outputs this row. `format` is the source's.
#[inline(always)]
pub unsafe fn to_row<T: FormatPolicy, R: RunPolicy>(
    job: &ResampleJob,
    format: Format,
    x: u32,
    y: u32,
) -> Texel<f32> {
    let (down, pitch) = (&job.axes[1], u64::from(job.source.pitch));
    // SAFETY: the host vouches for the span, and repeated indices are within the source.
    unsafe {
        let span = load_span(down, y);
        let first = job.source.address_of(x, 0, format.texel_bytes());
        let is_anchored = job.format.needs_anchor();
        // The address of a tap's texel, and how many rows there are from it to the end of the source.
        let place = closure!(|tap: u32| {
            let (row, height) = (span.start + tap as i32, down.sources as i32);
            let row = if R::IS_PLAIN {
                row as u32
            } else {
                repeated(row, down.sources)
            };
            (first + u64::from(row) * pitch, height as u32 - row)
        });
        let read = closure!(|tap: u32| texels::read::<T>(place(tap).0, format));
        let (mut sum, mut tap) = (
            Sum::new(is_anchored.then(closure!(|| read(0)))),
            u32::from(is_anchored),
        );
        let mut weights = Weights::from_tap(down, y, tap);
        while tap < span.count {
            // These taps are in one run, and do not go round the end of the source.
            let (mut address, rows_left) = place(tap);
            let end = match R::IS_PLAIN {
                true => span.count,
                false => (span.count.min((tap | (down.run_length - 1)) + 1)).min(tap + rows_left),
            };
            loop {
                thread::keep_rolled();
                sum.add(weights.next(), texels::read::<T>(address, format));
                (address, tap) = (address + pitch, tap + 1);
                if tap == end {
                    break;
                }
            }
            if R::IS_PLAIN {
                break;
            } else if tap < span.count && tap & (down.run_length - 1) == 0 {
                sum.close_run();
            }
        }
        thread::compiler_barrier();
        let job = &super::job::<T>();
        let down = &job.axes[1];
        let sum = job.format.trim(sum.finish_span(&span, job.border));
        if !down.has_floors {
            return sum;
        }
        let central = closure!(|number| read(R::central_tap(&span, number)));
        let mut floor = floor_of(span.center.count, sum, central);
        if !floor.may_raise(sum, KEPT_BY_PASS) {
            return sum;
        }
        if job.format.component.is_float() {
            let mut weights = Weights::from_tap(down, y, 0);
            for tap in 0..span.count {
                thread::keep_rolled();
                floor.add_signed(weights.next(), read(tap));
            }
        }
        job.format.trim(span.raise(floor, job.border, sum))
    }
}

/// The floor of `count` central texels, or else one above it that does not raise the sum either. The two in
/// the middle mostly show that, and in an enlargement they are all.
#[inline(always)]
fn floor_of(count: u32, sum: Texel<f32>, central: impl Fn(u32) -> Texel<f32>) -> Floor<f32> {
    let mut floor = Floor::of_central([central((count - 1) / 2), central(count / 2)]);
    if count > 2 && floor.may_raise(sum, KEPT_BY_PASS) {
        // From both ends to the middle.
        let mut number = 0;
        loop {
            thread::keep_rolled();
            floor.add_central(central(number));
            floor.add_central(central(count - 1 - number));
            number += 1;
            if number == (count - 1) / 2 {
                break;
            }
        }
    }
    floor
}

/// Column `x` of bytes, filtered to the group of output rows from `top` on. Each texel is decoded once for
/// all of them, and weighs nothing in those whose spans do not hold it.
///
/// # Safety
/// As [`to_row`]. These are the group's source rows, so its spans lie within the source, and have no share of
/// the border.
#[inline(always)]
pub unsafe fn to_group<T: FormatPolicy, R: RunPolicy>(
    job: &ResampleJob,
    format: Format,
    x: u32,
    top: u32,
    [first, end]: [u32; 2],
) -> Group {
    let (down, pitch) = (&job.axes[1], u64::from(job.source.pitch));
    let column = job.source.address_of(x, 0, format.texel_bytes());
    let mut address = column + u64::from(first) * pitch;
    let mut weights = job.groups.weights + 4 * u64::from(top) * u64::from(job.groups.stride);
    // SAFETY: the host vouches for the rows and their weights.
    unsafe {
        let span = closure!(|down: &Axis, row: usize| load_span(
            down,
            (top + row as u32).min(down.outputs - 1)
        ));
        let mut add_rows = closure!(|mut runs: Group, count: u32| {
            let last = weights + 16 * u64::from(count);
            loop {
                thread::keep_rolled();
                let (texel, own) = (
                    texels::read::<T>(address, format),
                    global::load_u32x4(weights),
                );
                runs = each!(|row| format.trim(each!(
                    |c| texel[c].fma(f32::from_bits(own[row]), runs[row][c])
                )));
                (address, weights) = (address + pitch, weights + 16);
                if weights == last {
                    return runs;
                }
            }
        });
        let mut sums = [[0.0; 4]; 4];
        if !R::IS_PLAIN {
            // Each output closes its runs at rows of its own. One that closes beyond its span adds nothing.
            let (mut runs, mut row) = (sums, first);
            let mut closings = each!(|row| span(down, row).start as u32 + down.run_length);
            while row < end {
                let stop = (closings[0]
                    .min(closings[1])
                    .min(closings[2].min(closings[3])))
                .min(end);
                (runs, row) = (add_rows(runs, stop - row), stop);
                let closes = each!(|i| closings[i] == stop || stop == end);
                sums = each!(|i| if closes[i] {
                    format.trim(each!(|c| sums[i][c] + runs[i][c]))
                } else {
                    sums[i]
                });
                runs = each!(|i| if closes[i] { [0.0; 4] } else { runs[i] });
                closings = each!(|i| closings[i] + if closes[i] { down.run_length } else { 0 });
            }
        } else {
            sums = add_rows(sums, end - first);
        }
        thread::compiler_barrier();
        let job = &super::job::<T>();
        let (down, pitch, column) = (
            &job.axes[1],
            u64::from(job.source.pitch),
            job.source.address_of(x, 0, format.texel_bytes()),
        );
        if !down.has_floors {
            return sums;
        }
        each!(|row| {
            let span = span(down, row);
            let center = span.start as u32 + span.center.first;
            let central = closure!(|number: u32| texels::read::<T>(
                column + u64::from(center + number) * pitch,
                format
            ));
            format.trim(
                floor_of(span.center.count, sums[row], central)
                    .raise_unsigned(sums[row], KEPT_BY_PASS),
            )
        })
    }
}
