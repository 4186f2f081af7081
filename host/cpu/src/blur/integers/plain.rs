//! From the sums of columns straight to stored codes, where each is the mean of one box.

use texwarp_kernels::filter::format::Component;
use texwarp_kernels::lanes::{Int, closure};

use super::along::Columns;
use super::{Band, Sums};
use crate::lines::{by_constant, by_stride, store};
use crate::simd::{Staged, Vector, WIDEST, prefetch_far};

/// Up to these reaches, to add up a box's columns is cheaper than a scan: of 32 bits, and of 16.
const MOST_ADDED_REACH: usize = 2;
const MOST_ADDED_SHORT_REACH: usize = 3;

const OUTPUT_AHEAD: usize = 2048;

/// Rounds a sum of bytes over an odd area to the nearest integer, in 16 bits. No quotient lies so near a
/// tie that floats would round it the other way.
#[derive(Clone, Copy)]
pub struct Division {
    pub bias: u16,
    /// Each multiplies, and drops the low half of its product.
    pub factors: [u16; 2],
}

impl Division {
    pub fn by(area: u32) -> Self {
        let shift = area.ilog2();
        let (factor, rest) = ((1 << 16 << shift) / area, (1 << 16 << shift) % area);
        // Of the two factors, the nearer is exact. The lesser needs one more in the sum.
        let is_lesser = 2 * rest < area;
        Self {
            bias: (area / 2 + u32::from(is_lesser)) as u16,
            factors: [(factor + u32::from(!is_lesser)) as u16, 1 << (16 - shift)],
        }
    }
}

/// Where the means of a row go.
#[derive(Clone, Copy)]
struct Output {
    start: *mut u8,
    bytes: usize,
    /// So many bytes may be written, since the band's later rows follow without a gap.
    room: usize,
    /// The row of the source that the next round gains.
    upcoming: *const u8,
}

impl Output {
    /// # Safety
    /// The room is this thread's to write.
    #[inline(always)]
    unsafe fn write<V: Vector>(self, mut codes: impl FnMut() -> V::Int) {
        let (mut offset, mut last) = (0, Staged::<WIDEST>::new());
        // SAFETY: a vector that would pass the room is staged, and only its part within the row is copied.
        unsafe {
            while offset < self.bytes {
                prefetch_far(self.upcoming.wrapping_add(offset));
                prefetch_far(self.start.wrapping_add(offset + OUTPUT_AHEAD));
                let (start, codes) = (self.start.add(offset), codes());
                if offset + size_of::<V>() > self.room {
                    last.set(0, codes);
                    return start.copy_from_nonoverlapping(last.at(0), self.bytes - offset);
                }
                store(start, codes);
                offset += size_of::<V>();
            }
        }
    }

    /// # Safety
    /// As [`Output::write`], with the row's own sums.
    #[inline(always)]
    unsafe fn write_means<V: Vector>(self, mut sums: Columns, per_area: f32, is_byte: bool) {
        // SAFETY: a step is one vector of codes, which begins within the row.
        unsafe {
            let mut mean =
                closure!(|| (V::from_int(sums.next_boxes::<V>()) * per_area).round_to_int());
            match is_byte {
                true => {
                    self.write::<V>(closure!(|| V::pack_bytes([mean(), mean(), mean(), mean()])))
                }
                false => self.write::<V>(closure!(|| V::pack_shorts([mean(), mean()]))),
            }
        }
    }

    /// # Safety
    /// As [`Output::write`], with the row's own sums.
    #[inline(always)]
    unsafe fn write_short_means<V: Vector>(
        self,
        mut sums: Columns,
        Division { bias, factors }: Division,
    ) {
        let both = closure!(|short: u16| V::Int::splat((u32::from(short) * 0x1_0001) as i32));
        let [bias, first, second] = [both(bias), both(factors[0]), both(factors[1])];
        // SAFETY: a step is one vector of codes, which begins within the row.
        unsafe {
            let mut mean = closure!(|| V::scale_shorts(
                V::scale_shorts(sums.next_boxes::<V>() + bias, first),
                second
            ));
            self.write::<V>(closure!(|| V::pack_short_bytes([mean(), mean()])));
        }
    }
}

impl Band<'_> {
    #[inline(always)]
    fn output(&self, y: u32) -> Output {
        let bytes = self.length * self.lines.format.component.bytes() as usize;
        let rows = if self.output.pitch as usize == bytes {
            self.rows.end - y
        } else {
            1
        };
        let upcoming = y + self.round as u32 + self.boxes.reach;
        Output {
            start: self.output.address_of(0, y, 0) as *mut u8,
            bytes,
            room: rows as usize * bytes,
            upcoming: self.texels(Some(upcoming.min(self.boxes.size[1] - 1))),
        }
    }

    /// # Safety
    /// The round has the sums of `count` rows from `top` on, with their margins. No later row has been drawn.
    #[inline(always)]
    pub(super) unsafe fn draw_plain<V: Vector>(&self, top: u32, count: usize) {
        let (reach, stride, boxes) = (
            self.reach.near as usize,
            self.lines.stride,
            self.row(self.round + 1),
        );
        let columns = closure!(move |row: usize, reach: usize, apart: u32| Columns {
            start: self.row(row),
            reach,
            apart: apart as usize,
        });
        let output = closure!(move |row: usize| self.output(top + row as u32));
        // SAFETY: the rows are the caller's, and each loop is chosen for the sums that it reads.
        unsafe {
            if self.sums == Sums::Short {
                let division = Division::by((2 * self.boxes.reach + 1).pow(2));
                return match reach <= MOST_ADDED_SHORT_REACH {
                    true => by_constant!(V, [1, 2, 3], |reach| for row in 0..count {
                        output(row)
                            .write_short_means::<V>(columns(row, reach, 2 * stride), division);
                    }),
                    false => by_stride!(V, |stride| for row in 0..count {
                        let sums =
                            columns(row, reach, 2 * stride).scan::<V>(2 * self.length, boxes);
                        output(row).write_short_means::<V>(sums, division);
                    }),
                };
            }
            let per_area = self.boxes.mean([0.0; 2], [1.0f32; 4])[0];
            let is_byte = self.lines.format.component == Component::U8;
            match reach <= MOST_ADDED_REACH {
                true => by_constant!(V, [1, 2], |reach| for row in 0..count {
                    output(row).write_means::<V>(
                        columns(row, reach, 4 * stride),
                        per_area,
                        is_byte,
                    );
                }),
                false => by_stride!(V, |stride| for row in 0..count {
                    let sums = columns(row, reach, 4 * stride).scan::<V>(4 * self.length, boxes);
                    output(row).write_means::<V>(sums, per_area, is_byte);
                }),
            }
        }
    }
}
