//! A blur by running sums of integers. The sum of each column gains a row and loses one, and a box's is the
//! sum of those along its width. Each stage takes a round of rows.

mod along;
mod columns;
mod general;
mod plain;
mod reach;

use std::ops::Range;

use texwarp_core::Result;
use texwarp_core::requests::BlurRequest;
use texwarp_kernels::filter::address::Wrap;
use texwarp_kernels::filter::box_sums::Boxes;
use texwarp_kernels::filter::format::Component;
use texwarp_kernels::filter::level::Surface;

use self::columns::Slide;
#[cfg(test)]
pub use self::plain::Division;
use self::reach::Reach;
use super::edges::{Margins, wrapped};
use super::lines_for;
use crate::lines::{Aligned, Lines, Pace};
use crate::simd::{CACHE_LINE, Vector, WIDEST};

/// The most rows of a round, and what their sums should take.
const MOST_ROUND_ROWS: usize = 8;
const ROUND_BYTES: usize = 12 << 10;

/// Up to this reach, the sum of a box of bytes fits 16 bits.
const MOST_SHORT_REACH: u32 = 7;

/// The bytes beside a line's margins: the zeros that a scan begins with, and what a step of four vectors reads beyond.
const SPARE: [usize; 2] = [2 * CACHE_LINE, 4 * CACHE_LINE];

/// How the sums become pixels.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Sums {
    /// A pixel's numbers are those of one box over its area, and are stored as they are.
    Plain,
    /// The same, with sums of 16 bits.
    Short,
    General,
}

pub struct Band<'a> {
    boxes: &'a Boxes,
    source: Surface,
    output: Surface,
    rows: Range<u32>,
    lines: Lines,
    sums: Sums,
    /// Along the rows.
    reach: Reach,
    margins: Margins,
    /// The sums of the columns for each row of a round, a row of zeros, one for the sums along a row, and one for
    /// its means if they are general.
    memory: Aligned,
    round: usize,
    /// The places of a line that lie within the image.
    length: usize,
    /// The bytes of a line before those, and all of its bytes.
    lead: usize,
    pitch: usize,
    /// A row has the image's lines for each height of box, and twice if the sums are wide.
    lines_of_row: usize,
}

impl<'a> Band<'a> {
    pub fn new(job: &BlurRequest, boxes: &'a Boxes, rows: Range<u32>) -> Result<Self> {
        let (reach, output) = (
            Reach::new(boxes.wrap[0], boxes.size[0], boxes.reach),
            job.output.surface,
        );
        // A border's colour, and what lies beyond the reach, add another number to each channel.
        let has_border = boxes.wrap.contains(&Wrap::Border) && boxes.border != [0.0; 4];
        let lines = match has_border || !reach.beyond.is_empty() {
            true => Lines::by_channel(boxes.format),
            false => lines_for(job, boxes),
        };
        let (width, stride) = (boxes.size[0] as i32, lines.stride as usize);
        let length = width as usize * stride;
        let lines_of_row = (boxes.count() as usize * lines.count()) << u32::from(boxes.is_wide);
        let is_plain = lines_of_row == 1
            && !(lines.format.srgb || has_border || output.is_exporting())
            && reach.beyond.is_empty();
        let is_short = lines.format.component == Component::U8
            && (1..=MOST_SHORT_REACH).contains(&boxes.reach)
            && length >= 2 * WIDEST;
        let (sums, sum_bytes) = match (is_plain, is_short) {
            (true, true) => (Sums::Short, 2),
            (true, false) => (Sums::Plain, 4),
            (false, _) => (Sums::General, 4),
        };

        let margin = (reach.near + boxes.count()) as i32;
        let margin_bytes = margin as usize * stride * sum_bytes;
        let lead = (SPARE[0] + margin_bytes).next_multiple_of(CACHE_LINE);
        let pitch =
            lead + (length * sum_bytes + margin_bytes + SPARE[1]).next_multiple_of(CACHE_LINE);
        let round = (ROUND_BYTES / (lines_of_row * pitch)).clamp(1, MOST_ROUND_ROWS);
        let held_rows = round + 2 + usize::from(sums == Sums::General);
        let beside = (-margin..0).chain(width..width + margin);
        let copies = beside.filter_map(|x| Some([x, wrapped(boxes, 0, x)? as i32]));
        Ok(Self {
            boxes,
            source: job.source.surface,
            output,
            rows,
            lines,
            sums,
            reach,
            margins: Margins::new(stride * sum_bytes, 2 * margin as usize, copies),
            memory: Aligned::zeroed(held_rows * lines_of_row * pitch)?,
            round,
            length,
            lead,
            pitch,
            lines_of_row,
        })
    }

    /// The first column of a row's first line.
    #[inline(always)]
    fn row(&self, number: usize) -> *mut u8 {
        (self.memory.start::<u8>())
            .wrapping_add(number * self.lines_of_row * self.pitch + self.lead)
    }

    /// The bytes from there to the first line of a height, and of the low or the high part of its sums.
    #[inline(always)]
    fn lines_of(&self, height: usize, part: usize) -> usize {
        ((height << u32::from(self.boxes.is_wide)) + part) * self.lines.count() * self.pitch
    }

    /// The texels of the source's row, or zeros for the border.
    #[inline(always)]
    fn texels(&self, y: Option<u32>) -> *const u8 {
        match y {
            Some(y) => self.source.address_of(0, y, 0) as *const u8,
            None => self.row(self.round),
        }
    }

    /// Sums the columns for the row above the band, as the last of a round.
    #[inline(always)]
    fn begin<V: Vector>(&self, height: usize, pace: &mut Pace) {
        let (boxes, y) = (self.boxes, self.rows.start as i32 - 1);
        let Reach { near, beyond } =
            Reach::new(boxes.wrap[1], boxes.size[1], boxes.reach + height as u32);
        let near =
            (y - near as i32..y + near as i32 + 1).filter_map(|y| Some((wrapped(boxes, 1, y)?, 1)));
        let beyond =
            (beyond.into_iter()).flat_map(|(rows, times)| rows.map(move |row| (row, times)));
        let mut rows = near.chain(beyond).peekable();
        let sums = self
            .row(self.round - 1)
            .wrapping_add(self.lines_of(height, 0));
        while let Some((row, mut times)) = rows.next() {
            while let Some((_, more)) = rows.next_if(|&(next, _)| next == row) {
                times = i32::wrapping_add(times, more);
            }
            let slide = Slide {
                gained: self.texels(Some(row)),
                lost: self.texels(None),
                from: sums,
                to: sums,
            };
            pace.count(self.length * self.lines.count());
            // SAFETY: those are rows of texels, and lines of a height.
            unsafe { self.slide::<V>(&[slide], times) };
        }
    }

    #[inline(always)]
    pub fn draw<V: Vector>(&self) {
        let (boxes, mut pace) = (self.boxes, Pace::default());
        for height in 0..boxes.count() as usize {
            self.begin::<V>(height, &mut pace);
        }
        let mut slides = [Slide::NONE; MOST_ROUND_ROWS];
        for top in self.rows.clone().step_by(self.round) {
            let count = self.round.min((self.rows.end - top) as usize);
            pace.count(count * self.length * self.lines_of_row);
            for height in 0..boxes.count() as usize {
                let (reach, lines) = (boxes.reach as i32 + height as i32, self.lines_of(height, 0));
                let mut from = self.row(self.round - 1).wrapping_add(lines);
                for (number, slide) in slides[..count].iter_mut().enumerate() {
                    let (y, to) = (
                        top as i32 + number as i32,
                        self.row(number).wrapping_add(lines),
                    );
                    *slide = Slide {
                        gained: self.texels(wrapped(boxes, 1, y + reach)),
                        lost: self.texels(wrapped(boxes, 1, y - reach - 1)),
                        from,
                        to,
                    };
                    from = to;
                }
                // SAFETY: those are rows of texels, and lines of a height.
                unsafe { self.slide::<V>(&slides[..count], 1) };
            }
            // SAFETY: the lines have margins, and the rows of the output are in this band.
            unsafe {
                self.margins
                    .fill(self.row(0), self.pitch, count * self.lines_of_row);
                match self.sums {
                    Sums::General => self.draw_general::<V>(top, count),
                    _ => self.draw_plain::<V>(top, count),
                }
            }
        }
    }
}
