//! A blur by running means of floats. A band is drawn in strips, whose decoded rows fit the cache.

use std::ops::Range;

use texwarp_core::requests::BlurRequest;
use texwarp_core::{Buffer, Result, interrupt};
use texwarp_kernels::filter::box_means::{BoxMeans, addend};
use texwarp_kernels::filter::box_sums::Boxes;
use texwarp_kernels::filter::format::Format;
use texwarp_kernels::filter::texel::{Texel, each};
use texwarp_kernels::lanes::{Int, closure};

use super::wrapped;
use crate::codec::encode_row;
use crate::formats::by_format;
use crate::simd::{CACHE_LINE, Vector, WIDEST, stage};

/// What a strip's rows should take, unless its margins would then outweigh it.
const STRIP_BYTES: usize = 192 << 10;

/// The means take four neighbouring vectors at once, in place of a texel's slots.
const WIDEST_STEP: usize = 4 * WIDEST;

/// Its rows each have a line of floats for every channel, with both margins.
pub struct Band<'a> {
    job: &'a BlurRequest<'a>,
    boxes: &'a Boxes,
    means: BoxMeans,
    rows: Range<u32>,
    strip_width: u32,
    /// The rows that are averaged at once, in whole groups.
    round: u32,
    /// A ring of decoded rows, then the means of a round's columns, and then a line for the runs.
    memory: Buffer,
    ring_rows: u32,
    /// The floats from one line to the next, and from one row to the next.
    line: usize,
    pitch: usize,
}

/// The first place of each step in a line of this length.
#[inline(always)]
fn steps<V: Vector>(length: u32) -> impl Iterator<Item = usize> {
    (0..length as usize).step_by(4 * V::WIDTH as usize)
}

/// # Safety
/// Four vectors are readable from `place` on.
#[inline(always)]
unsafe fn read<V: Vector>(place: *const f32) -> Texel<V> {
    // SAFETY: as the caller says.
    each!(|vector| unsafe { place.cast::<V>().add(vector).read_unaligned() })
}

/// # Safety
/// Four aligned vectors from `place` on are this thread's to write.
#[inline(always)]
unsafe fn write<V: Vector>(place: *mut f32, vectors: Texel<V>) {
    // SAFETY: as the caller says.
    unsafe { place.cast::<Texel<V>>().write(vectors) }
}

impl<'a> Band<'a> {
    /// `rows` start at a multiple of a group's.
    pub fn new(job: &'a BlurRequest, boxes: &'a Boxes, rows: Range<u32>) -> Result<Self> {
        let (means, margins) = (BoxMeans::new(boxes), 2 * boxes.margin() as usize);
        let (round, channels) = (means.group_rows.max(8), usize::from(boxes.format.channels));
        let ring_rows = round + 2 * boxes.reach + 2;
        let held_rows = (ring_rows + round + 1) as usize;
        let columns = (STRIP_BYTES / (held_rows * channels * size_of::<f32>())).max(4 * margins);
        let strip_width =
            (columns.next_multiple_of(WIDEST_STEP) - margins).min(boxes.size[0] as usize);
        // A step that starts within a line may read past it, into the next line or the spare step.
        let line = (strip_width + margins).next_multiple_of(WIDEST_STEP);
        // An odd number of steps keeps a column's rows in different sets of the cache.
        let pitch = ((line * channels / WIDEST_STEP) | 1) * WIDEST_STEP;
        let floats = held_rows * pitch + WIDEST_STEP;
        Ok(Self {
            job,
            boxes,
            means,
            rows,
            strip_width: strip_width as u32,
            round,
            memory: Buffer::zeroed(floats * size_of::<f32>(), CACHE_LINE)?,
            ring_rows,
            line,
            pitch,
        })
    }

    #[inline(always)]
    fn row(&self, number: u32) -> *mut f32 {
        (self.memory.start().cast::<f32>()).wrapping_add(number as usize * self.pitch)
    }

    /// Where a slot's line starts in a row.
    #[inline(always)]
    fn line_of(&self, format: Format, slot: usize) -> usize {
        slot.min(usize::from(format.channels) - 1) * self.line
    }

    /// Decodes a row of the source into `target`. `columns` has the texel of each place from `first` on, or
    /// -1 for the border, in whole vectors.
    #[inline(always)]
    fn decode<V: Vector>(&self, y: i32, first: i32, columns: &[i32], target: *mut f32) {
        let (boxes, source, row) = (
            self.boxes,
            self.job.source.surface,
            wrapped(self.boxes, 1, y),
        );
        // SAFETY: the place begins a vector of each line.
        let keep = closure!(|format: Format, place: u32, texel: Texel<V>| unsafe {
            let start = target.add(place as usize);
            each!(|slot| if format.has(slot) {
                start
                    .add(self.line_of(format, slot))
                    .cast::<V>()
                    .write(texel[slot])
            });
        });
        // The places whose vectors lie wholly within the source.
        let (format, length) = (boxes.format, columns.len() as u32);
        let start = (first.min(0).unsigned_abs().next_multiple_of(V::WIDTH)).min(length);
        let end = (boxes.size[0] as i32 - first) as u32 / V::WIDTH * V::WIDTH;
        let inner = start..row.map_or(start, |_| end.clamp(start, length));
        let y = row.unwrap_or(0);
        let places = inner.clone();
        by_format!(
            V,
            [rgb_f32, grey_f32, any],
            |format| for place in V::steps(places) {
                let x = place.wrapping_add_signed(first);
                // SAFETY: this vector's texels are within the source.
                keep(
                    format,
                    place,
                    addend(unsafe { V::read(&source, format, [x, y], V::WIDTH) }),
                );
            }
        );
        stage!(
            V,
            for place in V::steps(0..inner.start).chain(V::steps(inner.end..length)) {
                let (zero, border) = (V::Int::splat(0), each!(|c| V::splat(boxes.border[c])));
                if row.is_none() {
                    keep(format, place, border);
                    continue;
                }
                // SAFETY: the columns come in whole vectors, and none lies beyond the source.
                let (x, stored) = unsafe {
                    let x = columns
                        .as_ptr()
                        .add(place as usize)
                        .cast::<V::Int>()
                        .read_unaligned();
                    (
                        x,
                        V::gather(
                            &source,
                            format.texel_bytes(),
                            x.max(zero),
                            V::Int::splat(y as i32),
                        ),
                    )
                };
                let texel = addend(format.decode::<V>(stored));
                keep(
                    format,
                    place,
                    each!(|c| V::select(x.lt(zero), border[c], texel[c])),
                );
            }
        );
    }

    /// Averages the columns of a round's rows. `oldest` is where the ring has the first row that they read.
    #[inline(always)]
    fn average_columns<V: Vector>(&self, rows: Range<i32>, oldest: u32, length: u32) {
        let (means, top, pitch) = (self.means, rows.start, self.pitch);
        let (ring_rows, [ring, round]) = (self.ring_rows, [self.row(0), self.row(self.ring_rows)]);
        let shift = oldest as i32 - (top - means.reach as i32 - 1);
        for channel in 0..usize::from(self.boxes.format.channels) {
            for place in steps::<V>(length) {
                let place = channel * self.line + place;
                let decoded = closure!(|y: i32| {
                    let number = (y + shift) as u32;
                    ring.wrapping_add(
                        number.min(number.wrapping_sub(ring_rows)) as usize * pitch + place,
                    )
                });
                let averaged =
                    closure!(|y: i32| round.wrapping_add((y - top) as usize * pitch + place));
                // SAFETY: the ring holds the rows around the round's groups, and lines are whole steps.
                unsafe {
                    means.down::<V>(
                        rows.clone(),
                        &mut [V::splat(0.0); 4],
                        closure!(|y| read(decoded(y))),
                        closure!(|y| read(averaged(y))),
                        closure!(|y, vectors| write(averaged(y), vectors)),
                    );
                }
            }
        }
    }

    /// Replaces the first `width` of a line's means of columns by those of their boxes.
    #[inline(always)]
    fn average_line<V: Vector>(&self, line: *mut f32, width: u32) {
        let (means, runs) = (self.means, self.row(self.ring_rows + self.round));
        let edge = self.boxes.count() as isize - 1;
        // SAFETY: each step starts within the line, and reads less than a step beyond its margin.
        unsafe {
            let from =
                closure!(|start: *mut f32, right: i32| read::<V>(start.offset(right as isize)));
            for place in
                steps::<V>(width + 2 * self.boxes.margin() + 1 - u32::from(means.run_length))
            {
                write(
                    runs.add(place),
                    means.run(closure!(|right| from(line.add(place), right))),
                );
            }
            for place in steps::<V>(width) {
                let [columns, runs] = [line, runs].map(|start| start.add(place).offset(edge));
                let rest = means.rest(closure!(|right| from(columns, right)));
                write(
                    line.add(place),
                    means.mean(rest, closure!(|right| from(runs, right))),
                );
            }
        }
    }

    #[inline(always)]
    fn draw_row<V: Vector>(&self, row: *mut f32, [left, y]: [u32; 2], width: u32) {
        let (format, output) = (self.boxes.format, self.job.output.surface);
        for channel in 0..usize::from(format.channels) {
            self.average_line::<V>(row.wrapping_add(channel * self.line), width);
        }
        let lines = each!(|slot| row.wrapping_add(self.line_of(format, slot)));
        // SAFETY: each `x` begins a vector of means, and the row's pixels in this strip are this band's.
        unsafe {
            let pixels =
                closure!(|x: u32| each!(|slot| lines[slot].add(x as usize).cast::<V>().read()));
            encode_row(format, output, [left, y], width, pixels);
        }
    }

    #[inline(always)]
    pub fn draw<V: Vector>(&self) {
        let (boxes, reach, mut columns) = (self.boxes, self.boxes.reach as i32, Vec::new());
        for left in (0..boxes.size[0]).step_by(self.strip_width as usize) {
            let width = self.strip_width.min(boxes.size[0] - left);
            let (first, length) = (
                left as i32 - boxes.margin() as i32,
                width + 2 * boxes.margin(),
            );
            let places = first..first + length.next_multiple_of(V::WIDTH) as i32;
            columns.clear();
            columns.extend(places.map(|x| wrapped(boxes, 0, x).map_or(-1, |x| x as i32)));
            let (mut next, mut oldest) = (self.rows.start as i32 - reach - 1, 0);
            for top in self.rows.clone().step_by(self.round as usize) {
                // A check reads the clock, which takes as long as a narrow round does.
                if (top - self.rows.start).is_multiple_of(256) {
                    interrupt::check();
                }
                let bottom = self.rows.end.min(top + self.round);
                while next <= (top + self.round) as i32 + reach {
                    self.decode::<V>(next, first, &columns, self.row(oldest));
                    (next, oldest) = (next + 1, (oldest + 1) % self.ring_rows);
                }
                stage!(
                    V,
                    self.average_columns::<V>(top as i32..bottom as i32, oldest, length)
                );
                for y in top..bottom {
                    stage!(
                        V,
                        self.draw_row::<V>(self.row(self.ring_rows + y - top), [left, y], width)
                    );
                }
            }
        }
    }
}
