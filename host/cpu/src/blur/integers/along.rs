//! The sums of boxes along a line, from those of its columns.

use texwarp_kernels::lanes::closure;

use crate::lines::{load, store};
use crate::simd::{Scan, Vector};

/// The sums of a line's columns, of 16 or 32 bits, with the [spare bytes](super::SPARE) beside its margins.
/// Those are a column wider than the reach.
#[derive(Clone, Copy)]
pub struct Columns {
    pub start: *const u8,
    pub reach: usize,
    /// The bytes from one column's sums to the next one's.
    pub apart: usize,
}

impl Columns {
    /// Adds up the columns of a vector of boxes, and moves on.
    ///
    /// # Safety
    /// The vector is one of a step of four that begins within the line.
    #[inline(always)]
    pub unsafe fn next_boxes<V: Vector>(&mut self) -> V::Int {
        // SAFETY: the margins and the spare bytes hold what lies beyond the line.
        unsafe {
            let mut sum: V::Int = load(self.start);
            for distance in 1..self.reach + 1 {
                let bytes = distance * self.apart;
                sum =
                    sum + (load::<V::Int, _>(self.start.sub(bytes)) + load(self.start.add(bytes)));
            }
            self.start = self.start.add(size_of::<V>());
            sum
        }
    }

    /// Writes the sums of the boxes, of which each gains a column and loses one. They come back as columns that
    /// reach no others.
    ///
    /// # Safety
    /// The line has so many `bytes`, and `boxes` is another like it.
    #[inline(always)]
    pub unsafe fn scan<V: Vector>(self, bytes: usize, boxes: *mut u8) -> Self {
        let (apart, side) = (self.apart, (2 * self.reach + 1) * self.apart);
        // If a column is an odd number of shorts, a box is made from the one before last, whose sums lie in the
        // same halves of their lanes.
        let is_odd = !apart.is_multiple_of(4);
        let mut scan = Scan::<V>::new((apart / if is_odd { 2 } else { 4 }) as u32);
        // SAFETY: the scan begins among the zeros before the margin, and ends within the spare bytes.
        unsafe {
            let read = closure!(|start: *const u8| match is_odd {
                true => load::<V::Int, _>(start) + load(start.sub(apart)),
                false => load(start),
            });
            let gained = self.start.add(self.reach * apart);
            for before in (1..(side + apart).div_ceil(size_of::<V>()) + 1).rev() {
                scan.next(read(gained.sub(before * size_of::<V>())));
            }
            let mut step = closure!(|vector: usize| {
                let offset = vector * size_of::<V>();
                let change = read(gained.add(offset)) - read(gained.add(offset).sub(side));
                store(boxes.add(offset), scan.next(change));
            });
            // After three vectors, every channel is back in its lanes.
            for turn in 0..bytes.div_ceil(3 * size_of::<V>()) {
                step(3 * turn);
                step(3 * turn + 1);
                step(3 * turn + 2);
            }
        }
        Self {
            start: boxes,
            reach: 0,
            ..self
        }
    }
}
