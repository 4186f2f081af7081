//! The stages that a round of rows goes through.

use texwarp_kernels::filter::box_means::addend;
use texwarp_kernels::filter::headroom::is_finite;
use texwarp_kernels::lanes::{Mask, closure};

use super::means::{Groups, write};
use super::strip::Strip;
use super::{Band, Held};
use crate::lines::{Lines, Row, by_constant, by_lines, each_vector};
use crate::simd::{Vector, prefetch_lines};

/// The first place of each step over a line. The last ends with the line, unless that is shorter than one.
#[inline(always)]
fn steps<V: Vector>(length: usize) -> impl Iterator<Item = usize> {
    let step = 4 * V::WIDTH as usize;
    (0..length.div_ceil(step)).map(move |number| (number * step).min(length.saturating_sub(step)))
}

impl Band<'_> {
    /// # Safety
    /// The source has the row, and `target` is one of the ring's.
    #[inline(always)]
    pub(super) unsafe fn decode<V: Vector>(&self, strip: &Strip, y: u32, target: Row) {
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
    pub(super) unsafe fn average_columns<V: Vector>(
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
    pub(super) unsafe fn draw_row<V: Vector>(&self, strip: &Strip, columns: Row, y: u32) {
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
                means.encode::<V>(format, self.output, [left as u32 * stride, y], length);
            }
        }
    }
}
