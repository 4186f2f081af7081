//! A blur by running means of floats. Each round of rows is decoded into a ring, averaged down its columns, and
//! then along its lines.

mod means;
mod stages;
mod strip;

use std::ops::Range;

use texwarp_core::Result;
use texwarp_core::requests::BlurRequest;
use texwarp_kernels::filter::address::Wrap;
use texwarp_kernels::filter::box_means::{BoxMeans, MOST_GROUP_ROWS};
use texwarp_kernels::filter::box_sums::Boxes;
use texwarp_kernels::filter::level::Surface;

use self::means::{Across, Down, MOST_SIDE, SCALE};
use self::strip::Strip;
use super::edges::wrapped;
use super::lines_for;
use crate::formats::grey_f32;
use crate::lines::{Aligned, Lines, Pace, Row};
use crate::simd::{Vector, WIDEST};

/// What a strip's rows should take, unless its margins would then outweigh it.
const STRIP_BYTES: usize = 256 << 10;

const LEAST_ROUND_ROWS: usize = 4;

/// The most floats in a step of the means.
const WIDEST_STEP: usize = 4 * WIDEST;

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
            has_bare_floats: lines.format == grey_f32(lines.format)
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
            let number = self.boxes.border[self.lines.slot_of(channel)];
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
