//! From the sums of columns to stored codes in one loop, where each is the mean of one box.

use std::hint::black_box;

use texwarp_kernels::filter::format::Component;
use texwarp_kernels::lanes::{Int, closure};

use super::{Band, Sums};
use crate::lines::{by_constant, by_stride, load, store};
use crate::simd::{Scan, Staged, Vector, WIDEST, prefetch_far};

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

/// Gives the sums of the boxes along a line, a vector at a time.
trait BoxSums<V: Vector> {
    /// # Safety
    /// The vector begins at most a step beyond the line.
    unsafe fn next(&mut self) -> V::Int;
}

/// Adds up the columns of each box.
struct Added {
    columns: *const u8,
    reach: usize,
    /// The bytes from one column's sums to the next one's.
    apart: usize,
}

impl<V: Vector> BoxSums<V> for Added {
    #[inline(always)]
    unsafe fn next(&mut self) -> V::Int {
        // SAFETY: the margins are wider than the reach by a step.
        unsafe {
            let mut sum: V::Int = load(self.columns);
            for distance in 1..self.reach + 1 {
                let bytes = distance * self.apart;
                sum = sum
                    + (load::<V::Int, _>(self.columns.sub(bytes)) + load(self.columns.add(bytes)));
            }
            self.columns = self.columns.add(size_of::<V>());
            sum
        }
    }
}

/// Each box gains a column and loses one. If a column's sums are an odd number of shorts, it is made from the
/// box before last, whose sums lie in the same halves of their lanes.
struct Running<V: Vector> {
    gained: *const u8,
    /// The bytes from one column's sums to the next one's, and those of a box's width of them.
    apart: usize,
    side: usize,
    scan: Scan<V>,
}

impl<V: Vector> Running<V> {
    /// # Safety
    /// The line's margins are a column wider than the reach, and have two vectors of zeros before them.
    #[inline(always)]
    unsafe fn new(
        Added {
            columns,
            reach,
            apart,
        }: Added,
    ) -> Self {
        let lanes = if apart.is_multiple_of(4) {
            apart / 4
        } else {
            apart / 2
        };
        let mut boxes = Self {
            gained: columns.wrapping_add(reach * apart),
            apart,
            side: (2 * reach + 1) * apart,
            scan: Scan::new(lanes as u32),
        };
        for before in (1..(boxes.side + apart).div_ceil(size_of::<V>()) + 1).rev() {
            // SAFETY: the vector begins among the zeros, or after them.
            let columns = unsafe { boxes.columns(boxes.gained.sub(before * size_of::<V>())) };
            boxes.scan.next(columns);
        }
        boxes
    }

    /// # Safety
    /// A vector is readable here, and a column before.
    #[inline(always)]
    unsafe fn columns(&self, start: *const u8) -> V::Int {
        // SAFETY: those are the two vectors.
        unsafe {
            match self.apart.is_multiple_of(4) {
                true => load(start),
                false => load::<V::Int, _>(start) + load(start.sub(self.apart)),
            }
        }
    }
}

impl<V: Vector> BoxSums<V> for Running<V> {
    #[inline(always)]
    unsafe fn next(&mut self) -> V::Int {
        // SAFETY: the margins are wider than the reach by a step.
        let change =
            unsafe { self.columns(self.gained) - self.columns(self.gained.sub(self.side)) };
        self.gained = self.gained.wrapping_add(size_of::<V>());
        self.scan.next(change)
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
    unsafe fn write_means<V: Vector>(
        self,
        mut sums: impl BoxSums<V>,
        per_area: f32,
        is_byte: bool,
    ) {
        // SAFETY: a step is one vector of codes, which begins within the row.
        unsafe {
            let mut mean = closure!(|| (V::from_int(sums.next()) * per_area).round_to_int());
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
        mut sums: impl BoxSums<V>,
        [bias, first, second]: [V::Int; 3],
    ) {
        // SAFETY: a step is one vector of codes, which begins within the row.
        unsafe {
            let mut mean =
                closure!(|| V::scale_shorts(V::scale_shorts(sums.next() + bias, first), second));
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
        let (reach, stride) = (self.reach.near as usize, self.lines.stride);
        let rows = (0..count).map(closure!(move |row| (
            self.row(row).cast_const(),
            self.output(top + row as u32)
        )));
        // SAFETY: the rows are the caller's, and each loop is chosen for the sums that it reads.
        unsafe {
            if self.sums == Sums::Short {
                let Division { bias, factors } = Division::by((2 * self.boxes.reach + 1).pow(2));
                let both =
                    closure!(|short: u16| V::Int::splat((u32::from(short) * 0x1_0001) as i32));
                // Knowing that all halves are alike, the compiler multiplies in 32 bits.
                let division = black_box([both(bias), both(factors[0]), both(factors[1])]);
                let apart = 2 * stride as usize;
                return match reach <= MOST_ADDED_SHORT_REACH {
                    true => by_constant!(V, [1, 2, 3], |reach| for (columns, output) in rows {
                        output.write_short_means::<V>(
                            Added {
                                columns,
                                reach,
                                apart,
                            },
                            division,
                        );
                    }),
                    false => by_stride!(V, |stride| for (columns, output) in rows {
                        let sums = Running::new(Added {
                            columns,
                            reach,
                            apart: 2 * stride as usize,
                        });
                        output.write_short_means::<V>(sums, division);
                    }),
                };
            }
            let per_area = self.boxes.mean([0.0; 2], [1.0f32; 4])[0];
            let (is_byte, apart) = (
                self.lines.format.component == Component::U8,
                4 * stride as usize,
            );
            match reach <= MOST_ADDED_REACH {
                true => by_constant!(V, [1, 2], |reach| for (columns, output) in rows {
                    output.write_means::<V>(
                        Added {
                            columns,
                            reach,
                            apart,
                        },
                        per_area,
                        is_byte,
                    );
                }),
                false => by_stride!(V, |stride| for (columns, output) in rows {
                    let sums = Running::new(Added {
                        columns,
                        reach,
                        apart: 4 * stride as usize,
                    });
                    output.write_means::<V>(sums, per_area, is_byte);
                }),
            }
        }
    }
}
