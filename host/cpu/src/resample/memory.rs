//! The memory that a thread's stages hand to each other.

use std::cell::Cell;

use texwarp_core::requests::Plane;
use texwarp_core::{Buffer, Result};

use crate::simd::CACHE_LINE;

pub const FLOAT: usize = size_of::<f32>();

const LARGEST_KEPT_BYTES: usize = 1 << 20;

thread_local!(static KEPT: Cell<Option<Buffer>> = const { Cell::new(None) });

/// A buffer that the thread keeps for its next part, unless it is large.
pub struct Memory(Option<Buffer>);

impl Memory {
    /// With the starts of areas of so many bytes, which are aligned to cache lines and hold anything.
    #[inline]
    pub fn new<const N: usize>(bytes: [usize; N]) -> Result<(Self, [*mut u8; N])> {
        let mut total = 0;
        let offsets = bytes.map(|bytes| (total, total += bytes.next_multiple_of(CACHE_LINE)).0);
        let buffer = match KEPT.try_with(Cell::take) {
            Ok(Some(kept)) if kept.size() >= total => kept,
            _ => Buffer::uninitialized(total, CACHE_LINE)?,
        };
        let starts = offsets.map(|offset| buffer.start().wrapping_add(offset));
        Ok((Self(Some(buffer)), starts))
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        let buffer = (self.0.take()).filter(|buffer| buffer.size() <= LARGEST_KEPT_BYTES);
        // A thread that is ending keeps nothing.
        _ = KEPT.try_with(|kept| kept.set(buffer));
    }
}

/// Rows that lie a constant number of bytes apart.
#[derive(Clone, Copy)]
pub struct Grid {
    pub start: *mut u8,
    pub pitch: usize,
}

impl Grid {
    #[inline(always)]
    pub fn of(plane: &Plane) -> Self {
        Self {
            start: plane.surface.address as *mut u8,
            pitch: plane.surface.pitch as usize,
        }
    }

    #[inline(always)]
    pub fn at(self, row: usize, byte: usize) -> *mut u8 {
        self.start.wrapping_add(row * self.pitch + byte)
    }

    /// The grid from this row and byte on. The row may lie before the first.
    #[inline(always)]
    pub fn from(self, row: isize, byte: usize) -> Self {
        let start = self.start.wrapping_offset(row * self.pitch as isize);
        Self {
            start: start.wrapping_add(byte),
            ..self
        }
    }
}

/// # Safety
/// A vector's bytes are readable there.
#[inline(always)]
pub unsafe fn read<V>(address: *const u8) -> V {
    // SAFETY: the caller vouches for the bytes, which need no alignment.
    unsafe { address.cast::<V>().read_unaligned() }
}

/// # Safety
/// A vector's bytes there are this thread's to write.
#[inline(always)]
pub unsafe fn write<V>(address: *mut u8, vector: V) {
    // SAFETY: the caller owns the bytes, which need no alignment.
    unsafe { address.cast::<V>().write_unaligned(vector) }
}
