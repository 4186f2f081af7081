//! From the sums of columns to stored codes in one loop, where each is the mean of one box.

use texwarp_kernels::filter::format::Component;
use texwarp_kernels::lanes::{Int, closure};

use super::{Band, Sums};
use crate::lines::{by_stride, each_step, each_vector, load};
use crate::simd::{Scan, Vector, prefetch_far, stage};

/// Up to this reach, to add up a box's columns is cheaper than a scan.
const MOST_ADDED_REACH: usize = 2;

const OUTPUT_AHEAD: usize = 2048;

/// Rounds a sum of bytes over an odd area to the nearest integer, in 16 bits. No quotient lies so near a
/// tie that floats would round it the other way.
#[derive(Clone, Copy)]
pub struct Division {
    pub bias: u16,
    pub factor: u16,
    pub shift: u32,
}

impl Division {
    pub fn by(area: u32) -> Self {
        let shift = area.ilog2();
        let (factor, rest) = ((1 << 16 << shift) / area, (1 << 16 << shift) % area);
        // Of the two factors, the nearer is exact. The lesser needs one more in the sum.
        let is_lesser = 2 * rest < area;
        Self {
            bias: (area / 2 + u32::from(is_lesser)) as u16,
            factor: (factor + u32::from(!is_lesser)) as u16,
            shift,
        }
    }
}

/// The sums of a row's columns, with where its means go.
#[derive(Clone, Copy)]
struct Line {
    columns: *const u8,
    output: *mut u8,
    /// The row of the source that the next round gains.
    upcoming: *const u8,
}

impl Line {
    #[inline(always)]
    fn prefetch(self, offset: usize) {
        prefetch_far(self.upcoming.wrapping_add(offset));
        prefetch_far(self.output.wrapping_add(offset + OUTPUT_AHEAD));
    }

    /// # Safety
    /// The output has `count` codes from this place on.
    #[inline(always)]
    unsafe fn store<V: Vector>(self, is_byte: bool, place: usize, count: u32, means: V) {
        let codes = [means.round_to_int(); 4];
        // SAFETY: the caller vouches for the codes.
        let store = closure!(|bytes: u32| unsafe {
            self.prefetch(place * bytes as usize);
            V::store_texels(self.output.add(place * bytes as usize), bytes, count, codes);
        });
        if is_byte { store(1) } else { store(2) }
    }
}

/// The sum of the columns up to `reach` from those at `center`, which lie so many bytes `apart`.
///
/// # Safety
/// A vector is readable at each.
#[inline(always)]
unsafe fn added<V: Vector>(center: *const u8, reach: usize, apart: usize) -> V::Int {
    // SAFETY: only those columns are read.
    unsafe {
        let mut sum: V::Int = load(center);
        for distance in 1..reach + 1 {
            sum = sum
                + (load::<V::Int, _>(center.sub(distance * apart))
                    + load(center.add(distance * apart)));
        }
        sum
    }
}

/// Runs a stage in which a reach is a constant, if it is one of those listed.
macro_rules! by_reach {
    ($V:ty, [$($case:literal),*], |$reach:ident| $body:expr) => {
        match $reach {
            $($case if const { !<$V>::IS_FALLBACK } => stage!($V, {
                let $reach = $case;
                $body
            }),)*
            _ => stage!($V, $body),
        }
    };
}

impl Band<'_> {
    #[inline(always)]
    fn line(&self, top: u32, number: usize) -> Line {
        let y = top + number as u32;
        let upcoming = y + self.round as u32 + self.boxes.reach;
        Line {
            columns: self.row(number),
            output: self.output.address_of(0, y, 0) as *mut u8,
            upcoming: self.texels(Some(upcoming.min(self.boxes.size[1] - 1))),
        }
    }

    /// # Safety
    /// The round has the sums of `count` rows from `top` on, with their margins. Those rows are this thread's.
    #[inline(always)]
    pub(super) unsafe fn draw_plain<V: Vector>(&self, top: u32, count: usize) {
        let (reach, stride, length) = (self.reach.near as usize, self.lines.stride, self.length);
        if self.sums == Sums::Short {
            let Division {
                bias,
                factor,
                shift,
            } = Division::by((2 * self.boxes.reach + 1).pow(2));
            return by_reach!(V, [1, 2, 3, 4], |reach| for number in 0..count {
                let (line, bias) = (
                    self.line(top, number),
                    V::Int::splat(i32::from(bias) * 0x1_0001),
                );
                // SAFETY: the steps are within the row, and the margins are wider than the reach.
                let step = closure!(|place: usize| unsafe {
                    line.prefetch(place);
                    let sums = added::<V>(line.columns.add(2 * place), reach, 2 * stride as usize);
                    V::store_scaled_shorts(line.output.add(place), sums + bias, factor, shift);
                });
                each_step(length, 2 * V::WIDTH as usize, step);
            });
        }
        let per_area = self.boxes.mean([0.0; 2], [1.0f32; 4])[0];
        let is_byte = self.lines.format.component == Component::U8;
        if reach <= MOST_ADDED_REACH {
            return by_reach!(V, [1, 2], |reach| for number in 0..count {
                let line = self.line(top, number);
                // SAFETY: only the lanes within the row are stored, and the margins are wider than the reach.
                let step = closure!(|place: usize, count: u32| unsafe {
                    let sums = added::<V>(line.columns.add(4 * place), reach, 4 * stride as usize);
                    line.store(is_byte, place, count, V::from_int(sums) * per_area);
                });
                each_vector::<V>(length, step);
            });
        }
        by_stride!(V, |stride| for number in 0..count {
            // SAFETY: the line is one of the caller's.
            unsafe {
                scan::<V>(
                    self.line(top, number),
                    is_byte,
                    length,
                    reach,
                    stride,
                    per_area,
                )
            }
        })
    }
}

/// Each box gains a column and loses one.
///
/// # Safety
/// The line has `length` places, and margins a texel wider than the reach. A vector of zeros lies before those.
#[inline(always)]
unsafe fn scan<V: Vector>(
    line: Line,
    is_byte: bool,
    length: usize,
    reach: usize,
    stride: u32,
    per_area: f32,
) {
    let (width, side) = (V::WIDTH as usize, (2 * reach + 1) * stride as usize);
    let mut scan = Scan::<V>::new(stride);
    // SAFETY: the loads stay within the margins and their spare vectors, and the stores within the row.
    unsafe {
        let gained = line.columns.cast::<i32>().add(reach * stride as usize);
        for before in (1..side.div_ceil(width) + 1).rev() {
            scan.next(load(gained.sub(before * width)));
        }
        let mut step = closure!(|place: usize, count: u32| {
            let change = load::<V::Int, _>(gained.add(place)) - load(gained.add(place).sub(side));
            line.store(
                is_byte,
                place,
                count,
                V::from_int(scan.next(change)) * per_area,
            );
        });
        for vector in 0..length / width {
            step(vector * width, V::WIDTH);
        }
        if !length.is_multiple_of(width) {
            step(length / width * width, (length % width) as u32);
        }
    }
}
