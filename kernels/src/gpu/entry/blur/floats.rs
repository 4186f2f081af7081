//! Running means of floats. A thread takes a column, and then a pixel of each row.

use super::running::{Column, Place, SumPolicy, job, results};
use crate::filter::box_means::{Mean, addend};
use crate::filter::format::Format;
use crate::filter::policy::FormatPolicy;
use crate::filter::texel::{Texel, each};
use crate::gpu::{scalar, texels, thread};
use crate::lanes::closure;

/// The arena has a spare line, and then one for each row. The means of a row's runs go to the line before
/// its own, which is done with by then.
pub struct Floats {
    open: Texel<f32>,
}

#[inline(always)]
unsafe fn read<P: FormatPolicy>(place: Place<P>, right: i32) -> Texel<f32> {
    // SAFETY: the caller vouches that those means were written by this thread, or before a barrier.
    let words = unsafe { place.plus(right as u32).read() };
    each!(|c| f32::from_bits(words[c]))
}

#[inline(always)]
unsafe fn write<P: FormatPolicy>(place: Place<P>, means: Texel<f32>) {
    // SAFETY: the caller vouches that the place is this thread's.
    unsafe { place.write(each!(|c| means[c].to_bits())) }
}

impl<P: FormatPolicy> SumPolicy<P> for Floats {
    const NEW: Self = Self { open: [0.0; 4] };

    #[inline(always)]
    unsafe fn run_down(&mut self, column: &Column<P>, format: Format, top: u32, rows: u32) {
        // SAFETY: each place is this thread's, and a barrier has followed its last read.
        unsafe {
            let (job, (spare, length)) = (job::<P>(), Place::<P>::of_line(0));
            let place =
                closure!(|y: i32| spare.plus((y as u32 - top + 1) * length + thread::index()));
            job.means.down(
                top as i32..(top + rows) as i32,
                &mut self.open,
                closure!(|y| column.texel(
                    &job,
                    format,
                    y,
                    closure!(|| self::job::<P>().boxes.border),
                    addend
                )),
                closure!(|y| read(place(y), 0)),
                closure!(|y, means| write(place(y), means)),
            );
        }
    }

    #[inline(always)]
    unsafe fn run_across(_top: u32, [width, rows]: [u32; 2]) {
        // SAFETY: the whole block takes each row. The lines have the tile's width and both margins, and a
        // barrier lies between the writes of a row's runs and their reads.
        unsafe {
            let (job, x) = (job::<P>(), thread::index());
            let (means, edge) = (job.means, job.boxes.count() as i32 - 1);
            let (spare, length) = Place::<P>::of_line(0);
            let (mut runs, has_run) = (
                spare.plus(x),
                x + u32::from(means.run_length) <= width + 2 * job.boxes.margin(),
            );
            let average_rows = closure!(|format: Format| for y in 0..rows {
                thread::keep_rolled();
                let (columns, mut rest) = (runs.plus(length), Mean::of_nothing());
                if has_run {
                    write(runs, means.run(closure!(|right| read(columns, right))));
                }
                if x < width {
                    rest = means.rest(closure!(|right| read(columns, edge + right)));
                }
                thread::sync_threads();
                // If LLVM saw that this is the same test, it would copy the barrier into both of its arms.
                if scalar::opaque(x) < width {
                    let mean = means.mean(rest, closure!(|right| read(runs, edge + right)));
                    results::<P>(format).put(format, x, y, format.trim(mean));
                }
                runs = columns;
            });
            texels::by_decoding::<P, _>(job.boxes.format, average_rows);
        }
    }
}
