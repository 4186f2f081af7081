//! A blur of one radius, by running sums of integers. A thread runs down each column of a tile and its
//! margins. A warp then runs along each row of those sums, and a scan tells its lanes where they start.

use core::marker::PhantomData;
use core::ops::Sub;

use super::to_float;
use crate::filter::address::Wrap;
use crate::filter::format::Format;
use crate::filter::policy::FormatPolicy;
use crate::filter::texel::each;
use crate::gpu::results::Results;
use crate::gpu::scan::{self, Total};
use crate::gpu::shared::Shared;
use crate::gpu::{block, texels, thread};
use crate::lanes::{Int, Lanes, Word, closure};
use crate::launch::summed_area::RunningJob;
use crate::launch::{Batch, Task, WARP_LANES};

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

#[inline(always)]
pub unsafe fn by_running_sums<T: Total + Sub<Output = T>, P: FormatPolicy, R: RadiusPolicy>(
    batch: &Batch<RunningJob, ()>,
) {
    // SAFETY: the whole block takes each round of rows, with barriers between the sums' writes, their reads
    // and the results' store. The host vouches that they fit the arena.
    unsafe {
        block::load_task(batch, thread::block_index());
        block::prepare_codes(job::<P>().boxes.format);
        // The tile's first column or row, and the one after its last.
        let bounds = closure!(|axis: usize| {
            let (job, start) = (
                job::<P>(),
                block::task::<Task<()>>().at[axis] * job::<P>().tile[axis],
            );
            [start, job.boxes.size[axis].min(start + job.tile[axis])]
        });
        let (width, margin) = (
            closure!(|| bounds(0)[1] - bounds(0)[0]),
            closure!(|| job::<P>().boxes.margin()),
        );
        let has_column = closure!(|| thread::index() < width() + 2 * margin());
        let (mut column, mut top) = (
            Column::<P>::new((bounds(0)[0] + thread::index()) as i32 - margin() as i32),
            bounds(1)[0],
        );
        if has_column() {
            texels::by_decoding::<P, _>(
                job::<P>().boxes.format,
                closure!(|format| column.start(format, top)),
            );
        }
        while top < bounds(1)[1] {
            let rows = closure!(|| job::<P>().rows.min(bounds(1)[1] - top));
            if has_column() {
                texels::by_decoding::<P, _>(
                    job::<P>().boxes.format,
                    closure!(|format| column.run::<R>(format, top, rows())),
                );
            }
            thread::sync_threads();
            if thread::warp_id() < rows() {
                run_along_row::<T, P, R>([bounds(0)[0], top + thread::warp_id()], width());
            }
            thread::sync_threads();
            results::<P>().store(&job::<P>().output, [bounds(0)[0], top], [width(), rows()]);
            top += rows();
        }
    }
}

/// # Safety
/// The block has loaded its job.
#[inline(always)]
unsafe fn job<P: FormatPolicy>() -> RunningJob {
    // SAFETY: it was loaded before a barrier, and is never written again.
    let mut job: RunningJob = unsafe { block::job() };
    job.boxes.format = job.boxes.format.fixed::<P>();
    job
}

/// # Safety
/// The block has loaded its job.
#[inline(always)]
unsafe fn results<P: FormatPolicy>() -> Results {
    // SAFETY: as the caller says.
    let job = unsafe { job::<P>() };
    Results::of_format(block::arena(), job.tile[0], job.boxes.format)
}

/// A place among the columns' sums, which follow the results in the arena. Each row has a line of them for
/// each height of box, with only the slots that its class keeps.
#[derive(Clone, Copy)]
struct Place<P>(Shared<u32>, PhantomData<P>);

impl<P: FormatPolicy> Place<P> {
    /// The start of a row's first line, and the length of a line.
    ///
    /// # Safety
    /// The block has loaded its job.
    #[inline(always)]
    unsafe fn of_row(row: u32) -> (Self, u32) {
        // SAFETY: the job has been loaded.
        let (job, results) = unsafe { (job::<P>(), results::<P>()) };
        let (first, length) = (
            Self(results.after(job.rows).cast(), PhantomData),
            job.tile[0] + 2 * job.boxes.margin(),
        );
        (first.plus(row * job.boxes.count() * length), length)
    }

    #[inline(always)]
    fn plus(self, columns: u32) -> Self {
        Self(self.0.element(columns * P::SLOTS), PhantomData)
    }

    /// # Safety
    /// The sums were written before a barrier.
    #[inline(always)]
    unsafe fn read<T: Total>(self) -> [T; 4] {
        // SAFETY: they have these slots.
        let sums = unsafe { self.0.read_slots::<0>(P::SLOTS) };
        each!(|c| T::from_words([sums[c], 0]))
    }
}

/// One thread's column of the source, as it is continued beyond its edges.
struct Column<P> {
    /// The address of its first texel, and how many it has: none if it is all border.
    first: u64,
    length: u32,
    /// The sum over the last row's box, less its first texel.
    sums: Sums,
    /// That texel.
    dropped: Sums,
    policy: PhantomData<P>,
}

impl<P: FormatPolicy> Column<P> {
    /// # Safety
    /// The block has loaded its job, as it has for the other methods.
    #[inline(always)]
    unsafe fn new(x: i32) -> Self {
        // SAFETY: the job has been loaded.
        let RunningJob {
            boxes,
            source,
            per_length,
            ..
        } = unsafe { job::<P>() };
        let within = match Word(x).below(boxes.size[0]) {
            true => x,
            false => texels::wrapped(x, boxes.wrap[0], boxes.size[0], per_length[0]),
        };
        Self {
            first: source.address_of(within.max(0) as u32, 0, boxes.format.texel_bytes()),
            length: if within < 0 { 0 } else { boxes.size[1] },
            sums: [0; 4],
            dropped: [0; 4],
            policy: PhantomData,
        }
    }

    /// The border counts as zero, and is added with the mean.
    #[inline(always)]
    unsafe fn texel(&self, job: &RunningJob, format: Format, mut y: i32) -> Sums {
        if !Word(y).below(self.length) {
            let wrap = if self.length == 0 {
                Wrap::Border
            } else {
                job.boxes.wrap[1]
            };
            y = texels::wrapped(y, wrap, self.length, job.per_length[1]);
            if y < 0 {
                return [0; 4];
            }
        }
        let address = self.first + u64::from(y as u32) * u64::from(job.source.pitch);
        // SAFETY: the row is within the source.
        let texel = unsafe { texels::read::<P>(address, format) };
        each!(|c| if (c as u32) < P::SLOTS {
            u32::of(texel[c])
        } else {
            0
        })
    }

    /// Makes it ready for row `top`.
    #[inline(always)]
    unsafe fn start(&mut self, format: Format, top: u32) {
        // SAFETY: the job has been loaded, and its source is readable.
        unsafe {
            let job = job::<P>();
            let (reach, mut texel) = (job.boxes.reach as i32, [0; 4]);
            let mut y = top as i32 + reach;
            while y >= top as i32 - reach {
                thread::keep_rolled();
                self.sums = each!(|c| self.sums[c] + texel[c]);
                y -= 1;
                texel = self.texel(&job, format, y);
            }
            self.dropped = texel;
        }
    }

    /// Writes its sums for the next rows.
    #[inline(always)]
    unsafe fn run<R: RadiusPolicy>(&mut self, format: Format, top: u32, rows: u32) {
        // SAFETY: each place is this thread's, and a barrier has followed its last read.
        unsafe {
            let (job, (first, length)) = (job::<P>(), Place::<P>::of_row(0));
            let (reach, mut place) = (job.boxes.reach as i32, first.plus(thread::index()));
            for y in top as i32..(top + rows) as i32 {
                thread::keep_rolled();
                let added = self.texel(&job, format, y + reach);
                let sums = each!(|c| self.sums[c] + added[c]);
                place.0.write_slots(P::SLOTS, sums);
                place = place.plus(length);
                if R::COUNT > 1 {
                    let next = self.texel(&job, format, y + reach + 1);
                    place
                        .0
                        .write_slots(P::SLOTS, each!(|c| sums[c] + self.dropped[c] + next[c]));
                    place = place.plus(length);
                }
                self.dropped = self.texel(&job, format, y - reach);
                self.sums = each!(|c| sums[c] - self.dropped[c]);
            }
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
    [left, y]: [u32; 2],
    width: u32,
) {
    // SAFETY: the lines have the tile's width and both margins, and each pixel has one lane.
    unsafe {
        let (boxes, results) = (job::<P>().boxes, results::<P>());
        let (row, length) = Place::<P>::of_row(thread::warp_id());
        let (lane, run, span) = (
            thread::lane_id(),
            width.div_ceil(WARP_LANES),
            2 * boxes.reach,
        );
        let (start, end) = (lane * run, width.min(lane * run + run));
        // The first column of the narrower box around a pixel.
        let first =
            closure!(|down: usize, x: u32| row.plus(down as u32 * length + x + R::COUNT - 1));
        let add = closure!(|a: [T; 4], b: [T; 4]| each!(|c| a[c] + b[c]));
        let subtract = closure!(|a: [T; 4], b: [T; 4]| each!(|c| a[c] - b[c]));

        // The sum of the box around this lane's first pixel, but for its last column.
        let open_box = closure!(|down: usize| {
            let (mut of_first, mut change) = ([T::ZERO; 4], [T::ZERO; 4]);
            let mut x = lane;
            while x < span {
                thread::keep_rolled();
                of_first = add(of_first, first(down, x).read());
                x += WARP_LANES;
            }
            for x in start..end {
                thread::keep_rolled();
                change = add(
                    change,
                    subtract(first(down, x + span).read(), first(down, x).read()),
                );
            }
            each!(|c| match (c as u32) < P::SLOTS {
                true => scan::total_of_warp(of_first[c]) + scan::across_warp(change[c]).0,
                false => T::ZERO,
            })
        });
        let mut open = [
            open_box(0),
            if R::COUNT > 1 {
                open_box(1)
            } else {
                [T::ZERO; 4]
            },
        ];

        for x in start..end {
            thread::keep_rolled();
            let mut total = [0.0; 4];
            let mut add_boxes = closure!(|down: usize| {
                let narrow = add(open[down], first(down, x + span).read());
                open[down] = subtract(narrow, first(down, x).read());
                if R::COUNT == 1 {
                    return total = each!(|c| to_float(&boxes, narrow[c]));
                }
                let sides = add(
                    row.plus(down as u32 * length + x).read(),
                    first(down, x + span + 1).read(),
                );
                let (wide, share) = (add(narrow, sides), boxes.share(down as u32));
                total =
                    each!(|c| to_float(&boxes, narrow[c]).fma(boxes.share(0) * share, total[c]));
                total = each!(|c| to_float(&boxes, wide[c]).fma(boxes.share(1) * share, total[c]));
            });
            add_boxes(0);
            if R::COUNT > 1 {
                add_boxes(1);
            }
            let mean = boxes.mean([(left + x) as f32, y as f32], total);
            results.put(boxes.format, x, thread::warp_id(), boxes.format.trim(mean));
        }
    }
}
