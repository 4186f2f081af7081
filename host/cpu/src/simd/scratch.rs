//! Vectors of unrounded texels, packed to the channels that a format has.

use texwarp_core::{Buffer, Result};
use texwarp_kernels::filter::format::Format;
use texwarp_kernels::filter::texel::{ALPHA, Texel, each};
use texwarp_kernels::lanes::closure;

use super::vector::{CACHE_LINE, Vector, WIDEST, stage};

/// A place in a buffer, which must outlive it.
#[derive(Clone, Copy)]
pub struct Scratch<V>(*mut V);

impl<V: Vector> Scratch<V> {
    pub fn allocate(entries: usize, format: Format) -> Result<Buffer> {
        Buffer::uninitialized(
            entries * usize::from(format.channels) * size_of::<V>(),
            CACHE_LINE,
        )
    }

    #[inline(always)]
    pub fn within(buffer: &Buffer) -> Self {
        Self(buffer.start().cast())
    }

    #[inline(always)]
    pub fn skip(self, entries: usize, format: Format) -> Self {
        Self(self.0.wrapping_add(entries * usize::from(format.channels)))
    }

    #[inline(always)]
    fn slot(self, format: Format, entry: usize, slot: usize) -> *mut V {
        let channel = if slot == ALPHA {
            usize::from(format.channels) - 1
        } else {
            slot
        };
        self.skip(entry, format).0.wrapping_add(channel)
    }

    /// # Safety
    /// The entry has been written.
    #[inline(always)]
    pub unsafe fn read(self, format: Format, entry: usize) -> Texel<V> {
        // SAFETY: the caller vouches for the entry.
        unsafe {
            each!(|slot| if format.has(slot) {
                self.slot(format, entry, slot).read()
            } else {
                V::splat(0.0)
            })
        }
    }

    /// # Safety
    /// The entry is within the buffer.
    #[inline(always)]
    pub unsafe fn write(self, format: Format, entry: usize, texel: Texel<V>) {
        // SAFETY: the caller vouches for the entry.
        unsafe {
            each!(|slot| if format.has(slot) {
                self.slot(format, entry, slot).write(texel[slot])
            })
        };
    }

    /// Moves `count` entries from `start` on to the front.
    ///
    /// # Safety
    /// They are within the buffer.
    #[inline(always)]
    pub unsafe fn copy_from(self, format: Format, start: usize, count: usize) {
        // SAFETY: the caller vouches for the entries.
        unsafe {
            self.0.copy_from(
                self.skip(start, format).0,
                count * usize::from(format.channels),
            )
        }
    }

    /// The vectors from this place on, whatever entries they form.
    #[inline(always)]
    pub fn vectors(self) -> *mut V {
        self.0
    }

    /// Swaps lanes with entries, in a vector's width of entries that have `channels` vectors each. If
    /// they are `flat`, an entry holds the numbers of its texels in order, and not channel by channel.
    ///
    /// # Safety
    /// These entries have been written, and as many from `target` on are within the buffer.
    #[inline(always)]
    pub unsafe fn transpose_into(self, channels: usize, is_flat: bool, target: Self) {
        let (start, step) = if is_flat {
            (V::WIDTH as usize, 1)
        } else {
            (1, channels)
        };
        stage!(
            V,
            for channel in 0..channels {
                // SAFETY: the caller vouches for the entries.
                unsafe {
                    transpose(
                        self.0.add(channel),
                        channels,
                        target.0.add(channel * start),
                        step,
                    )
                };
            }
        );
    }
}

/// Transposes a square of vectors, which lie the given steps apart.
///
/// # Safety
/// The first are readable, and the others this thread's to write.
#[inline(always)]
unsafe fn transpose<V: Vector>(from: *const V, from_step: usize, to: *mut V, to_step: usize) {
    let lanes = V::WIDTH as usize;
    // SAFETY: each side is touched at a vector's width of steps, which the caller vouches for.
    unsafe {
        if const { (V::WIDTH as usize) < WIDEST } {
            // The loads move the quads, since shuffles between them are slow.
            for first in (0..lanes).step_by(4) {
                let rows =
                    V::transpose_quads(each!(|i| V::load_quads(closure!(|quad: usize| from
                        .add((4 * quad + i) * from_step)
                        .cast::<f32>()
                        .add(first)
                        .cast()))));
                each!(|i| to.add((first + i) * to_step).write(rows[i]));
            }
            return;
        }
        let mut rows = [V::splat(0.0); WIDEST];
        for (i, row) in rows.iter_mut().enumerate() {
            *row = from.add(i * from_step).read();
        }
        // Each round rotates the bits of (entry, lane) by one place.
        for _ in 0..WIDEST.ilog2() {
            let pairs = rows;
            for i in 0..WIDEST / 2 {
                [rows[i], rows[i + WIDEST / 2]] = V::deinterleave(pairs[2 * i], pairs[2 * i + 1]);
            }
        }
        for (i, row) in rows.iter().enumerate() {
            to.add(i * to_step).write(*row);
        }
    }
}
