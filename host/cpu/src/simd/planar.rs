//! Unrounded texels between two stages, laid out as vectors hold them.

use texwarp_kernels::filter::format::Format;
use texwarp_kernels::filter::texel::{Texel, each};

use super::vector::Vector;

/// The start of a row of `Texel<V>`, whose memory must outlive it. Only the slots that a format has are used.
#[derive(Clone, Copy)]
pub struct Planar(pub *mut Texel<f32>);

impl Planar {
    /// The row from a later texel on, which begins a vector.
    #[inline(always)]
    pub fn skip(self, texels: u32) -> Self {
        Self(self.0.wrapping_add(texels as usize))
    }

    /// # Safety
    /// This vector of texels has been written, for the same format and vector type.
    #[inline(always)]
    pub unsafe fn read<V: Vector>(self, format: Format, x: u32) -> Texel<V> {
        let slots = self.0.wrapping_add(x as usize).cast::<V>();
        // SAFETY: the caller vouches for the slots that the format has.
        unsafe {
            each!(|slot| if format.has(slot) {
                slots.add(slot).read()
            } else {
                V::splat(0.0)
            })
        }
    }

    /// # Safety
    /// `x` is within the row and a multiple of the vector's width. No other thread uses the row.
    #[inline(always)]
    pub unsafe fn write<V: Vector>(self, format: Format, x: u32, texel: Texel<V>) {
        let slots = self.0.wrapping_add(x as usize).cast::<V>();
        each!(|slot| {
            if format.has(slot) {
                // SAFETY: the caller vouches for the position.
                unsafe { slots.add(slot).write(texel[slot]) }
            }
        });
    }
}
