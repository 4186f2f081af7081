//! The usual resampling. A block filters all the source columns of its tile down, into the arena, and then
//! along the rows. A thread makes a group of rows at once, so that a weight serves all of them.

use core::marker::PhantomData;

use super::{Resamples, RunPolicy, Tile, Weights, columns, job, load_span};
use crate::filter::convolve::{Sum, repeated};
use crate::filter::format::Format;
use crate::filter::policy::FormatPolicy;
use crate::filter::ringing::{Floor, KEPT_BY_PASS};
use crate::filter::texel::each;
use crate::gpu::results::Results;
use crate::gpu::shared::Shared;
use crate::gpu::{block, global, scalar, texels, thread};
use crate::lanes::closure;
use crate::launch::BLOCK_THREADS;
use crate::launch::resample::{GROUP_ROWS, ResampleJob, column_bytes};

/// One slot of each row of a group. The sums and floors that take a texel take this as well.
type Quad = [f32; GROUP_ROWS as usize];

#[inline(always)]
pub unsafe fn by_tiles<T: FormatPolicy, R: RunPolicy>(batch: &Resamples) {
    // SAFETY: the whole block loads the task. Each column and each output of a group has one thread, with
    // a barrier after each pass. The host vouches for the spans, and that the tile fits the arena.
    unsafe {
        block::load_task(batch, thread::block_index());
        block::prepare_codes(job::<T>().format);
        let tile = closure!(|| Tile::of(&job::<T>()));
        let for_each_item =
            closure!(|length: u32| Items::new(length, tile().size[1].div_ceil(GROUP_ROWS)));
        for item in for_each_item(tile().columns) {
            filter_down::<T, R>(&job::<T>(), &tile(), item);
        }
        thread::sync_threads();
        for item in for_each_item(tile().size[0]) {
            filter_across::<T, R>(item);
        }
        thread::sync_threads();
        let job = job::<T>();
        if job.output.address != 0 {
            results(&job).store(&job.output, tile().corner, tile().size);
        }
    }
}

/// This thread's share of the columns of all groups, as a column and a group each.
struct Items {
    next: u32,
    length: u32,
    end: u32,
}

impl Items {
    #[inline(always)]
    fn new(length: u32, groups: u32) -> Self {
        Self {
            next: thread::index(),
            length,
            end: length * groups,
        }
    }
}

impl Iterator for Items {
    type Item = [u32; 2];

    #[inline(always)]
    fn next(&mut self) -> Option<[u32; 2]> {
        let index = self.next;
        self.next += BLOCK_THREADS;
        (index < self.end).then(closure!(|| scalar::divided(index, self.length)))
    }
}

#[inline(always)]
fn results(job: &ResampleJob) -> Results {
    Results::of_format(block::arena(), job.tile[0], job.format)
}

/// The place of a group's filtered column. They follow the results in the arena.
#[derive(Clone, Copy)]
struct Column<T>(u32, PhantomData<T>);

impl<T: FormatPolicy> Column<T> {
    #[inline(always)]
    fn new(job: &ResampleJob, tile: &Tile, [column, group]: [u32; 2]) -> Self {
        let first = Self(results(job).after(job.tile[1]).address(), PhantomData);
        first.plus(group * tile.columns + column)
    }

    #[inline(always)]
    fn plus(self, columns: u32) -> Self {
        Self(self.0 + columns * column_bytes(T::SLOTS), PhantomData)
    }

    #[inline(always)]
    fn quads(self) -> Shared<Quad> {
        Shared::at(self.0 & !15)
    }

    /// # Safety
    /// It was written before a barrier.
    #[inline(always)]
    unsafe fn read(self) -> [Quad; 4] {
        let (quads, none) = (self.quads(), [0.0; 4]);
        // SAFETY: it has a quad for each slot that its class keeps.
        unsafe {
            [
                quads.read(),
                if T::SLOTS > 1 {
                    quads.read_at::<1>()
                } else {
                    none
                },
                if T::SLOTS > 2 {
                    quads.read_at::<2>()
                } else {
                    none
                },
                if T::SLOTS > 3 {
                    quads.read_at::<3>()
                } else {
                    none
                },
            ]
        }
    }
}

/// # Safety
/// The column is one of the tile's, and has one thread.
#[inline(always)]
unsafe fn filter_down<T: FormatPolicy, R: RunPolicy>(
    job: &ResampleJob,
    tile: &Tile,
    item @ [column, group]: [u32; 2],
) {
    let (x, top) = (
        tile.left + column as i32,
        tile.corner[1] + group * GROUP_ROWS,
    );
    let x = if R::IS_PLAIN {
        x as u32
    } else {
        repeated(x, job.axes[0].sources)
    };
    let quads = Column::<T>::new(job, tile, item).quads();
    // SAFETY: a class of bytes has a record for each group, and the column's place is this thread's.
    unsafe {
        let rows = match T::IS_ANY || T::IS_WIDE {
            true => [0; 2],
            false => global::load_u32x2(job.groups.rows + u64::from(8 * (top / GROUP_ROWS))),
        };
        if rows[1] > 0 {
            let sums = texels::by_decoding::<T, _>(
                job.source_format,
                closure!(|format| columns::to_group::<T, R>(job, format, x, top, rows)),
            );
            each!(|c| if (c as u32) < T::SLOTS {
                quads.element(c as u32).write(each!(|row| sums[row][c]));
            });
            return;
        }
        let row_by_row = closure!(|format| for row in 0..scalar::opaque(GROUP_ROWS) {
            thread::keep_rolled();
            let job = &super::job::<T>();
            let sum =
                columns::to_row::<T, R>(job, format, x, (top + row).min(job.axes[1].outputs - 1));
            each!(|c| if (c as u32) < T::SLOTS {
                quads
                    .element(c as u32)
                    .cast::<f32>()
                    .element(row)
                    .write(sum[c]);
            });
        });
        match T::IS_WIDE {
            true => texels::by_decoding::<T, _>(job.source_format, row_by_row),
            false => row_by_row(job.source_format),
        }
    }
}

/// # Safety
/// The output is one of the tile's, and has one thread. A barrier has followed the writes of the columns.
#[inline(always)]
unsafe fn filter_across<T: FormatPolicy, R: RunPolicy>(item @ [x, group]: [u32; 2]) {
    // SAFETY: the block has loaded its job, and the output is as the caller says.
    unsafe {
        // Anchors and the totals of runs take registers too. Where all would not fit, two slots are summed at a
        // time, and the code for the others is left out.
        let burdens = u32::from(T::IS_WIDE || T::IS_ANY) + u32::from(!R::IS_PLAIN);
        let is_heavy = T::SLOTS + burdens > 4;
        let quads = if is_heavy {
            let [red, green, ..] = row_sums::<T, R>(item);
            thread::compiler_barrier();
            let [.., blue, alpha] = row_sums::<T, R>(item);
            [red, green, blue, alpha]
        } else {
            row_sums::<T, R>(item)
        };
        let job = job::<T>();
        let texels = each!(|row| job.format.trim(each!(|c| quads[c][row])));
        put_rows::<T>(&job, &Tile::of(&job), [x, group * GROUP_ROWS], texels);
    }
}

/// Each slot of an output, in each row of its group.
///
/// # Safety
/// As [`filter_across`].
#[inline(always)]
unsafe fn row_sums<T: FormatPolicy, R: RunPolicy>([x, group]: [u32; 2]) -> [Quad; 4] {
    // SAFETY: the block has loaded its job.
    let (job, tile) = unsafe { (&job::<T>(), &Tile::of(&job::<T>())) };
    let (across, output, format) = (&job.axes[0], tile.corner[0] + x, job.format);
    let has = closure!(|c: usize| (c as u32) < T::SLOTS);
    // SAFETY: the span lies within the tile's columns, and has a weight for each tap.
    unsafe {
        let span = load_span(across, output);
        let first = Column::<T>::new(job, tile, [(span.start - tile.left) as u32, group]);
        let add_taps = closure!(|mut sums: [Sum<f32>; 4], start: u32, end: u32| {
            let (mut weights, mut column) =
                (Weights::from_tap(across, output, start), first.plus(start));
            loop {
                thread::keep_rolled();
                let (weight, quads) = (weights.next(), column.read());
                sums = each!(|c| sums[c].with(weight, quads[c]));
                column = column.plus(1);
                if column.0 == first.plus(end).0 {
                    return sums;
                }
            }
        });
        let is_anchored = format.needs_anchor();
        let (mut sums, mut tap) = (
            each!(|c| Sum::new(is_anchored.then(closure!(|| first.read()[c])))),
            u32::from(is_anchored),
        );
        if R::IS_PLAIN && (!is_anchored || span.count > 1) {
            sums = add_taps(sums, tap, span.count);
        }
        while !R::IS_PLAIN && tap < span.count {
            let end = span.count.min((tap | (across.run_length - 1)) + 1);
            (sums, tap) = (add_taps(each!(|c| sums[c].closed()), tap, end), end);
        }
        thread::compiler_barrier();
        let job = &super::job::<T>();
        if span.border != 0.0 {
            sums = each!(|c| sums[c].with(span.border, [job.border[c]; 4]));
        }
        let mut quads = each!(|c| match R::IS_PLAIN && !is_anchored {
            true => sums[c].only_run(),
            false => sums[c].closed().total(),
        });

        if job.axes[0].has_floors {
            let central = closure!(|number: u32| first.plus(R::central_tap(&span, number)).read());
            let ends = [central(0), central(span.center.count - 1)];
            let mut floors = each!(|c| Floor::of_central([ends[0][c], ends[1][c]]));
            for number in 1..span.center.count - 1 {
                thread::keep_rolled();
                let quads = central(number);
                floors = each!(|c| floors[c].with_central(quads[c]));
            }
            if span.center.borders > 0 {
                floors = each!(|c| floors[c].with_central([job.border[c]; 4]));
            }
            quads = each!(|c| {
                let mut floor = floors[c];
                if !format.component.is_float() {
                    return floor.raise_unsigned(quads[c], KEPT_BY_PASS);
                } else if !has(c) || !floor.may_raise(quads[c], KEPT_BY_PASS) {
                    return quads[c];
                }
                let mut weights = Weights::from_tap(&job.axes[0], output, 0);
                for tap in 0..span.count {
                    thread::keep_rolled();
                    floor.add_signed(weights.next(), first.plus(tap).read()[c]);
                }
                span.raise(floor, [job.border[c]; 4], quads[c])
            });
        }
        quads
    }
}

/// # Safety
/// The pixels have one thread.
#[inline(always)]
unsafe fn put_rows<T: FormatPolicy>(
    job: &ResampleJob,
    tile: &Tile,
    [x, top]: [u32; 2],
    mut texels: columns::Group,
) {
    // SAFETY: the results have room for whole groups, and the other output gets only rows that exist.
    unsafe {
        // Where encoding is short, a loop would add much to it.
        let unrolled = closure!(|format: Format| {
            let results = Results::of_format(block::arena(), job.tile[0], format);
            each!(|row| results.put(format, x, top + row as u32, texels[row]));
        });
        if job.unrounded.address == 0
            && texels::by_usual_decoding::<T, _>(job.format, unrolled).is_some()
        {
            return;
        }
        for y in top..tile.size[1].min(top + scalar::opaque(GROUP_ROWS)) {
            thread::keep_rolled();
            // Registers cannot be indexed, so the rows rotate past the loop's body.
            let [first, a, b, c] = texels;
            tile.put(job, &results(job), [x, y], first);
            texels = [a, b, c, first];
        }
    }
}
