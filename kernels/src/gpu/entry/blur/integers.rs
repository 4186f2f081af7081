//! Running sums of integers. A column's gains a texel and loses one at each row. A warp then runs along a
//! row of those, and a scan tells its lanes where they start.

use core::marker::PhantomData;
use core::ops::Sub;

use super::running::{Column, Place, SumPolicy, bounds, job, results};
use super::to_float;
use crate::filter::format::Format;
use crate::filter::policy::FormatPolicy;
use crate::filter::texel::{Texel, each};
use crate::gpu::scan::{self, Total};
use crate::gpu::{scalar, texels, thread};
use crate::lanes::{Lanes, closure};
use crate::launch::WARP_LANES;
use crate::launch::summed_area::RunningJob;

/// Selects the radii that a kernel is compiled for.
pub trait RadiusPolicy {
    /// As [`crate::filter::box_sums::Boxes::count`].
    const COUNT: u32;
}

pub struct Whole;
pub struct Fractional;

impl RadiusPolicy for Whole {
    const COUNT: u32 = 1;
}

impl RadiusPolicy for Fractional {
    const COUNT: u32 = 2;
}

/// The sum of each slot down one column of a box.
type Sums = [u32; 4];

/// A box's sum is a `T`. Each row has a line in the arena for each height of box.
pub struct Integers<T, R> {
    /// The sum over the last row's box, less its first texel.
    sums: Sums,
    /// That texel.
    dropped: Sums,
    policies: PhantomData<(T, R)>,
}

/// The border counts as zero, and is added with the mean.
///
/// # Safety
/// As [`Column::texel`].
#[inline(always)]
unsafe fn addend<P: FormatPolicy>(
    column: &Column<P>,
    job: &RunningJob,
    format: Format,
    y: i32,
) -> Sums {
    let whole = closure!(|texel: Texel<f32>| each!(|c| match (c as u32) < P::SLOTS {
        true => u32::of(texel[c]),
        false => 0,
    }));
    // SAFETY: the caller vouches for the source.
    unsafe { column.texel(job, format, y, closure!(|| [0; 4]), whole) }
}

impl<T: Total + Sub<Output = T>, P: FormatPolicy, R: RadiusPolicy> SumPolicy<P> for Integers<T, R> {
    const NEW: Self = Self {
        sums: [0; 4],
        dropped: [0; 4],
        policies: PhantomData,
    };

    #[inline(always)]
    unsafe fn start(&mut self, column: &Column<P>, top: u32) {
        // SAFETY: the job has been loaded, and its source is readable.
        unsafe {
            let start = closure!(|format| {
                let job = job::<P>();
                let (reach, mut texel) = (job.boxes.reach as i32, [0; 4]);
                let mut y = top as i32 + reach;
                while y >= top as i32 - reach {
                    thread::keep_rolled();
                    self.sums = each!(|c| self.sums[c] + texel[c]);
                    y -= 1;
                    texel = addend(column, &job, format, y);
                }
                self.dropped = texel;
            });
            texels::by_decoding::<P, _>(job::<P>().boxes.format, start);
        }
    }

    #[inline(always)]
    unsafe fn run_down(&mut self, column: &Column<P>, format: Format, top: u32, rows: u32) {
        // SAFETY: each place is this thread's, and a barrier has followed its last read.
        unsafe {
            let (job, (first, length)) = (job::<P>(), Place::<P>::of_line(0));
            let (reach, mut place) = (job.boxes.reach as i32, first.plus(thread::index()));
            for y in top as i32..(top + rows) as i32 {
                thread::keep_rolled();
                let added = addend(column, &job, format, y + reach);
                let sums = each!(|c| self.sums[c] + added[c]);
                place.write(sums);
                place = place.plus(length);
                if R::COUNT > 1 {
                    let next = addend(column, &job, format, y + reach + 1);
                    place.write(each!(|c| sums[c] + self.dropped[c] + next[c]));
                    place = place.plus(length);
                }
                self.dropped = addend(column, &job, format, y - reach);
                self.sums = each!(|c| sums[c] - self.dropped[c]);
            }
        }
    }

    #[inline(always)]
    unsafe fn run_across(top: u32, [width, rows]: [u32; 2]) {
        if thread::warp_id() < rows {
            // SAFETY: whole warps take this branch.
            unsafe { run_along_row::<T, P, R>(top, width) };
        }
    }
}

/// Makes the warp's row of results. A lane takes a run of neighbouring pixels, with a sum for each
/// height of box.
///
/// # Safety
/// The whole warp calls this, after a barrier that followed the writes of its row's sums.
#[inline(always)]
unsafe fn run_along_row<T: Total + Sub<Output = T>, P: FormatPolicy, R: RadiusPolicy>(
    top: u32,
    width: u32,
) {
    // SAFETY: the lines have the tile's width and both margins, and each pixel has one lane.
    unsafe {
        let read_job = closure!(|| {
            thread::compiler_barrier();
            (
                job::<P>().boxes,
                results::<P>(job::<P>().boxes.format),
                bounds::<P>(0)[0],
            )
        });
        let (boxes, results, left) = read_job();
        let (row, length) = Place::<P>::of_line(thread::warp_id() * R::COUNT);
        let (lane, run, span) = (
            thread::lane_id(),
            width.div_ceil(WARP_LANES),
            2 * boxes.reach,
        );
        let (start, end) = (lane * run, width.min(lane * run + run));
        // The first column of the narrower box around a pixel.
        let first = closure!(|down: u32, x: u32| row.plus(down * length + x + R::COUNT - 1));
        let read = closure!(|place: Place<P>| {
            let sums = place.read();
            each!(|c| T::from_words([sums[c], 0]))
        });
        let add = closure!(|a: [T; 4], b: [T; 4]| each!(|c| a[c] + b[c]));
        let subtract = closure!(|a: [T; 4], b: [T; 4]| each!(|c| a[c] - b[c]));

        // The sum of the box around this lane's first pixel, but for its last column.
        let open_box = closure!(|down: u32| {
            let (mut of_first, mut change) = ([T::ZERO; 4], [T::ZERO; 4]);
            let mut x = lane;
            while x < span {
                thread::keep_rolled();
                of_first = add(of_first, read(first(down, x)));
                x += WARP_LANES;
            }
            for x in start..end {
                thread::keep_rolled();
                change = add(
                    change,
                    subtract(read(first(down, x + span)), read(first(down, x))),
                );
            }
            each!(|c| match (c as u32) < P::SLOTS {
                true => scan::total_of_warp(of_first[c]) + scan::across_warp(change[c]).0,
                false => T::ZERO,
            })
        });
        let mut open = [[T::ZERO; 4]; 2];
        for_each_height::<T, P, R>(&mut open, closure!(|down, _| open_box(down)));

        for x in start..end {
            thread::keep_rolled();
            let mut total = [0.0; 4];
            let add_boxes = closure!(|down: u32, open: [T; 4]| {
                let narrow = add(open, read(first(down, x + span)));
                if R::COUNT == 1 {
                    total = each!(|c| to_float(&boxes, narrow[c]));
                } else {
                    let sides = add(
                        read(row.plus(down * length + x)),
                        read(first(down, x + span + 1)),
                    );
                    let (wide, share) = (add(narrow, sides), boxes.share(down));
                    total = each!(
                        |c| to_float(&boxes, narrow[c]).fma(boxes.share(0) * share, total[c])
                    );
                    total =
                        each!(|c| to_float(&boxes, wide[c]).fma(boxes.share(1) * share, total[c]));
                }
                subtract(narrow, read(first(down, x)))
            });
            for_each_height::<T, P, R>(&mut open, add_boxes);
            let (boxes, results, left) = match is_heavy::<P, R>() {
                true => read_job(),
                false => (boxes, results, left),
            };
            let mean = boxes.mean([(left + x) as f32, (top + thread::warp_id()) as f32], total);
            results.put(boxes.format, x, thread::warp_id(), boxes.format.trim(mean));
        }
    }
}

/// Two heights of four slots would take too many registers at once.
#[inline(always)]
fn is_heavy<P: FormatPolicy, R: RadiusPolicy>() -> bool {
    R::COUNT * P::SLOTS == 8
}

/// Replaces the sums for each height of box by what `body` makes of them.
#[inline(always)]
fn for_each_height<T: Total, P: FormatPolicy, R: RadiusPolicy>(
    sums: &mut [[T; 4]; 2],
    mut body: impl FnMut(u32, [T; 4]) -> [T; 4],
) {
    if is_heavy::<P, R>() {
        // Registers cannot be indexed, so the heights rotate past the loop's body.
        for down in 0..scalar::opaque(R::COUNT) {
            thread::keep_rolled();
            *sums = [sums[1], body(down, sums[0])];
        }
        return;
    }
    sums[0] = body(0, sums[0]);
    if R::COUNT > 1 {
        sums[1] = body(1, sums[1]);
    }
}
