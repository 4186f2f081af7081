//! A blur by running means of floats. Each round of rows is decoded into a ring, averaged down its columns, and
//! then along its lines.

mod means;
mod strip;

use std::ops::Range;

use texwarp_core::Result;
use texwarp_core::requests::BlurRequest;
use texwarp_kernels::filter::address::Wrap;
use texwarp_kernels::filter::box_means::{BoxMeans, MOST_GROUP_ROWS, addend};
use texwarp_kernels::filter::box_sums::Boxes;
use texwarp_kernels::filter::format::{Component, Format};
use texwarp_kernels::filter::headroom::is_finite;
use texwarp_kernels::filter::level::Surface;
use texwarp_kernels::filter::texel::ALPHA;
use texwarp_kernels::lanes::{Mask, closure};

use self::means::{Across, Down, Groups, MOST_SIDE, SCALE, write};
use self::strip::Strip;
use super::edges::wrapped;
use super::lines_for;
use crate::codec::encode_row;
use crate::formats::plain;
use crate::lines::{Aligned, Lines, Pace, Row, by_constant, by_lines, each_vector};
use crate::simd::{Vector, WIDEST, prefetch_lines};

/// What a strip's rows should take, unless its margins would then outweigh it.
const STRIP_BYTES: usize = 256 << 10;

const LEAST_ROUND_ROWS: usize = 4;

/// The most floats in a step of the means.
const WIDEST_STEP: usize = 4 * WIDEST;

const FLOATS: Format = plain(Component::F32, 1, false);

pub struct Band<'a> {
    boxes: &'a Boxes,
    source: Surface,
    output: Surface,
    rows: Range<u32>,
    lines: Lines,
    /// The lines hold a step of `f32`, and a mean is stored as it is.
    has_bare_floats: bool,
    down: Down,
    across: Across,
    strips: usize,
    /// The rows that are averaged at once, in whole groups.
    round: usize,
    ring_rows: usize,
    /// The ring of decoded rows, and then those of [`Held`].
    memory: Aligned,
    /// The places of a line before the first that is decoded, and all of its places.
    lead: usize,
    pitch: usize,
}

/// The rows that follow the ring.
enum Held {
    Border,
    Runs,
    /// The means of boxes, until they are encoded.
    Means,
    /// The first of a round's means of columns.
    Columns,
}

/// The first place of each step over a line. The last ends with the line, unless that is shorter than one.
#[inline(always)]
fn steps<V: Vector>(length: usize) -> impl Iterator<Item = usize> {
    let step = 4 * V::WIDTH as usize;
    (0..length.div_ceil(step)).map(move |number| (number * step).min(length.saturating_sub(step)))
}

impl<'a> Band<'a> {
    /// `rows` start at a multiple of a group's.
    pub fn new(job: &BlurRequest, boxes: &'a Boxes, rows: Range<u32>) -> Result<Self> {
        let (means, lines) = (BoxMeans::new(boxes), lines_for(job, boxes));
        let (width, margin, stride) = (
            boxes.size[0] as usize,
            boxes.margin() as usize,
            lines.stride as usize,
        );
        let round = LEAST_ROUND_ROWS.max(means.group_rows as usize);
        let ring_rows = round + 2 * boxes.reach as usize + 2;
        let held_lines = (ring_rows + Held::Columns as usize + round) * lines.count();
        let columns = STRIP_BYTES / (held_lines * stride * size_of::<f32>());
        let strips = width.div_ceil(columns.max(8 * margin).max(2 * WIDEST_STEP));
        let lead = ((margin + 1) * stride).next_multiple_of(WIDEST);
        let places = lead
            + ((width.div_ceil(strips) + 2 * margin) * stride)
                .max(WIDEST_STEP + 2 * margin * stride);
        // An odd number of cache lines keeps a column's rows in different sets of the cache.
        let pitch = (places.div_ceil(WIDEST) | 1) * WIDEST;
        let bytes = held_lines * pitch * size_of::<f32>();
        let band = Self {
            boxes,
            source: job.source.surface,
            output: job.output.surface,
            rows,
            lines,
            has_bare_floats: lines.format == FLOATS
                && width * stride >= WIDEST_STEP
                && !job.output.surface.is_exporting()
                && !boxes.border.iter().any(|number| number.is_nan()),
            down: Down::new(&means),
            across: Across::new(&means, stride),
            strips,
            round,
            ring_rows,
            // Only a line that is shorter than a step is read beyond what was written.
            memory: match width * stride < WIDEST_STEP {
                true => Aligned::zeroed(bytes)?,
                false => Aligned::uninitialized(bytes)?,
            },
            lead,
            pitch,
        };
        if boxes.wrap.contains(&Wrap::Border) {
            band.fill_border();
        }
        Ok(band)
    }

    /// Fills its row, and puts its mean before each line of columns.
    fn fill_border(&self) {
        let (channels, stride) = (
            usize::from(self.boxes.format.channels),
            self.lines.stride as usize,
        );
        let before = Strip::border_texel(self.boxes).unsigned_abs() as usize * stride;
        for channel in 0..channels {
            let number = self.boxes.border[if (channels, channel) == (2, 1) {
                ALPHA
            } else {
                channel
            }];
            let (line, first) = (channel / stride, channel % stride);
            // SAFETY: the places are within the lines, whose lead is a texel wider than a margin.
            unsafe {
                for place in (first..self.pitch - self.lead).step_by(stride) {
                    self.held(Held::Border).line(line).add(place).write(number);
                }
                for row in 0..self.round {
                    (self.columns(row).line(line).sub(before - first)).write(number * SCALE + 0.0);
                }
            }
        }
    }

    #[inline(always)]
    fn row(&self, number: usize) -> Row {
        let (start, pitch) = (self.memory.start(), self.pitch);
        Row { start, pitch }.skip(number * self.lines.count() * pitch + self.lead)
    }

    #[inline(always)]
    fn held(&self, row: Held) -> Row {
        self.row(self.ring_rows + row as usize)
    }

    #[inline(always)]
    fn columns(&self, row: usize) -> Row {
        self.row(self.ring_rows + Held::Columns as usize + row)
    }

    #[inline(always)]
    fn address(&self, surface: Surface, x: i32, y: u32) -> *mut u8 {
        surface.address_of(x as u32, y, self.boxes.format.texel_bytes()) as *mut u8
    }

    /// # Safety
    /// The source has the row, and `target` is one of the ring's.
    #[inline(always)]
    unsafe fn decode<V: Vector>(&self, strip: &Strip, y: u32, target: Row) {
        let (format, stride, width) = (
            self.lines.format,
            self.lines.stride as usize,
            self.boxes.size[0] as i32,
        );
        let mut x = strip.decoded.start;
        while x < strip.decoded.end {
            // The columns beyond an edge are those at the other one.
            let first = x + width * (i32::from(x < 0) - i32::from(x >= width));
            let count = (strip.decoded.end - x).min(width - first);
            let start = self.address(self.source, first, y);
            let target = target.skip((x - strip.decoded.start) as usize * stride);
            by_lines!(V, |format| {
                let bytes = format.texel_bytes();
                // SAFETY: only the lanes within the source's row are read, and a line has a spare vector.
                let step = closure!(|place: usize, count: u32| unsafe {
                    let stored = V::load_texels(start.add(place * bytes as usize), bytes, count);
                    target.write::<V>(format, place, addend(format.decode(stored)));
                });
                each_vector::<V>(count as usize * stride, step);
            });
            x += count;
        }
    }

    /// Gives whether all the texels were finite.
    ///
    /// # Safety
    /// `window` has the rows that the first `count` of a round read.
    #[inline(always)]
    unsafe fn average_columns<V: Vector>(
        &self,
        strip: &Strip,
        window: &[*const f32],
        count: usize,
    ) -> bool {
        let (lines, pitch, columns) = (self.lines.count(), self.pitch, self.columns(0).start);
        let (down, length) = (&self.down, strip.decoded.len() * self.lines.stride as usize);
        // The loops of a small whole radius are unrolled.
        let unrolled = if down.shape.has_edges || !count.is_multiple_of(down.shape.rows) {
            0
        } else {
            down.shape.reach
        };
        by_constant!(V, [1, 2, 3], |unrolled| {
            let shape = match unrolled {
                1..=3 => Groups {
                    reach: unrolled,
                    rows: 1 << (2 * unrolled + 1).ilog2(),
                    has_edges: false,
                },
                _ => down.shape,
            };
            let mut spoilt = V::splat(0.0);
            for line in 0..lines {
                let mut top = 0;
                while top < count {
                    let rows = if (1..=3).contains(&unrolled) {
                        shape.rows
                    } else {
                        shape.rows.min(count - top)
                    };
                    for place in steps::<V>(length).map(|place| line * pitch + place) {
                        // SAFETY: a round is whole groups, and each line has room for a step.
                        let [a, b, c, d] = unsafe {
                            let output = (columns.add(top * lines * pitch + place), lines * pitch);
                            down.group::<V>(shape, window.as_ptr().add(top), place, rows, output)
                        };
                        spoilt = spoilt + ((a + b) + (c + d));
                    }
                    top += shape.rows;
                }
            }
            is_finite(spoilt).all()
        })
    }

    /// # Safety
    /// `columns` has the means for this row of the band, with their margins.
    #[inline(always)]
    unsafe fn draw_row<V: Vector>(&self, strip: &Strip, columns: Row, y: u32) {
        let (Lines { format, stride }, mut across, reach) =
            (self.lines, self.across, self.boxes.reach);
        let (left, length) = (strip.columns.start, strip.columns.len() * stride as usize);
        let first = (left - reach as i32 - strip.decoded.start) as isize * stride as isize;
        let (bytes, mut means) = (format.component.bytes() as usize, self.held(Held::Means));
        if self.has_bare_floats {
            means.start = self.address(self.output, left, y).cast();
        }
        // The means need no memory, so the next round's row and the output's next arrive meanwhile.
        let upcoming = [
            self.address(
                self.source,
                strip.decoded.start.max(0),
                y + self.round as u32 + reach + 1,
            ),
            self.address(self.output, left, y + 1),
        ];
        for line in 0..self.lines.count() {
            let (columns, means) = (columns.line(line).wrapping_offset(first), means.line(line));
            let (mut runs, run_length, count) = (columns, across.run_length, across.runs);
            let upcoming = upcoming.map(|row| row.wrapping_add(line * length * bytes));
            // SAFETY: each step is within a line and its margins, or else within the output's row.
            unsafe {
                if let Some(length) = across.runs_for(length) {
                    runs = self.held(Held::Runs).start;
                    by_constant!(
                        V,
                        [2, 3, 4, 5, 6],
                        |run_length| for place in steps::<V>(length) {
                            across.run_length = run_length;
                            write(runs.add(place), across.run::<V>(columns.add(place)));
                        }
                    );
                }
                by_constant!(
                    V,
                    [2, 3, 4, 5, 6, 7],
                    |count| for place in steps::<V>(length) {
                        across.runs = count;
                        for row in upcoming {
                            prefetch_lines(row.wrapping_add(place * bytes), 4 * size_of::<V>());
                        }
                        write(
                            means.add(place),
                            across.mean::<V>(columns.add(place), runs.add(place)),
                        );
                    }
                );
            }
        }
        if !self.has_bare_floats {
            // SAFETY: each place begins a vector of means, and the row's pixels in this strip are this band's.
            unsafe {
                let texels = closure!(|place: u32| means.read::<V>(format, place as usize));
                encode_row(
                    format,
                    self.output,
                    [left as u32 * stride, y],
                    length as u32,
                    texels,
                );
            }
        }
    }

    #[inline(always)]
    fn draw_strip<V: Vector>(&self, strip: &Strip, pace: &mut Pace) {
        let (lines, reach) = (self.lines.count(), self.boxes.reach as usize);
        let mut window = [std::ptr::null(); MOST_SIDE + 1 + MOST_GROUP_ROWS as usize];
        let (mut top, mut filled, mut oldest) = (self.rows.start, 0, 0);
        // Bare floats are read where they lie, until one turns out not to be finite.
        let mut decodes = !self.has_bare_floats
            || strip.decoded.start < 0
            || strip.decoded.end > self.boxes.size[0] as i32;
        while top < self.rows.end {
            let count = self.round.min((self.rows.end - top) as usize);
            pace.count(count * lines * self.pitch);
            while filled < 2 * reach + 2 + count {
                window[filled] =
                    match wrapped(self.boxes, 1, top as i32 - reach as i32 - 1 + filled as i32) {
                        None => self.held(Held::Border).start,
                        Some(y) if !decodes => {
                            self.address(self.source, strip.decoded.start, y).cast()
                        }
                        Some(y) => {
                            let row = self.row(oldest);
                            oldest = if oldest + 1 < self.ring_rows {
                                oldest + 1
                            } else {
                                0
                            };
                            // SAFETY: that is a row of the source, and one of the ring that the window has left.
                            unsafe { self.decode::<V>(strip, y, row) };
                            row.start
                        }
                    };
                filled += 1;
            }
            // SAFETY: each stage writes what the next one reads, and the rows are in this band.
            unsafe {
                if !self.average_columns::<V>(strip, &window, count) && !decodes {
                    (decodes, filled) = (true, 0);
                    continue;
                }
                strip.margins.fill(
                    self.columns(0).start.cast(),
                    self.pitch * size_of::<f32>(),
                    count * lines,
                );
                for row in 0..count {
                    self.draw_row::<V>(strip, self.columns(row), top + row as u32);
                }
            }
            window.copy_within(count..filled, 0);
            (top, filled) = (top + count as u32, filled - count);
        }
    }

    #[inline(always)]
    pub fn draw<V: Vector>(&self) {
        let edge = |strip: usize| (self.boxes.size[0] as usize * strip / self.strips) as i32;
        let mut pace = Pace::default();
        for number in 0..self.strips {
            let strip = Strip::new(
                self.boxes,
                self.lines.stride as usize,
                edge(number)..edge(number + 1),
            );
            self.draw_strip::<V>(&strip, &mut pace);
        }
    }
}
