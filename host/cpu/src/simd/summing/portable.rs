//! [`Summing`] with plain arrays.

use texwarp_kernels::filter::texel::each;
use texwarp_kernels::inlined;
use texwarp_kernels::lanes::Word;

use super::{Doubles, Summing};
use crate::simd::portable::{Floats, Ints};
use crate::simd::vector::operators;

#[inline(always)]
fn shifted_up<T: Copy>(earlier: [T; 4], values: [T; 4], lanes: usize) -> [T; 4] {
    each!(|i| match i < lanes {
        true => earlier[4 + i - lanes],
        false => values[i - lanes],
    })
}

/// The place of a lane's number among the even texels. A spare lane repeats the first.
#[inline(always)]
fn even_place(lane: usize, stride: usize) -> usize {
    let lane = lane % (4 / stride * stride);
    lane + lane / stride * stride
}

impl Summing for Floats {
    type Doubles = F64s;

    inlined! {
        fn shifted_up(earlier: Ints, values: Ints, lanes: u32) -> Ints = Ints(shifted_up(earlier.0, values.0, lanes as usize));
    }

    #[inline(always)]
    unsafe fn load_alternate(start: *const f32, stride: u32) -> [Self; 2] {
        // SAFETY: the places are within the caller's two vectors.
        [0, stride as usize]
            .map(|odd| unsafe { Self(each!(|i| *start.add(even_place(i, stride as usize) + odd))) })
    }

    #[inline(always)]
    unsafe fn load_alternate_codes(start: *const u8, bytes: u32, stride: u32) -> Ints {
        // SAFETY: the places are those of the caller's texels.
        let code = |place: usize| unsafe {
            match bytes {
                1 => i32::from(*start.add(place)),
                _ => i32::from(start.cast::<u16>().add(place).read_unaligned()),
            }
        };
        Ints(each!(|i| {
            let place = even_place(i, stride as usize);
            Word(code(place) | code(place + stride as usize) << 16)
        }))
    }

    #[inline(always)]
    unsafe fn load_shorts(start: *const u8) -> Ints {
        // SAFETY: the caller vouches for the eight bytes.
        let shorts = unsafe { start.cast::<[u8; 8]>().read() }.map(u16::from);
        Ints(bytemuck::must_cast::<_, [i32; 4]>(shorts).map(Word))
    }

    #[inline(always)]
    unsafe fn store_scaled_shorts(start: *mut u8, shorts: Ints, factor: u16, shift: u32) {
        let shorts: [u16; 8] = bytemuck::must_cast(shorts.0.map(|word| word.0));
        let scaled = |short| ((u32::from(short) * u32::from(factor)) >> 16 >> shift) as u8;
        // SAFETY: the caller owns the eight bytes.
        unsafe { start.cast::<[u8; 8]>().write(shorts.map(scaled)) }
    }
}

#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct F64s([f64; 4]);

operators! { F64s:
    Add::add(a, b: F64s) = each!(|i| a[i] + b.0[i]);
}

impl Doubles for F64s {
    const WIDTH: usize = 4;

    inlined! {
        fn zero() -> Self = Self([0.0; 4]);
        fn canonical(self) -> Self = Self(each!(|i| if self.0[i].is_nan() { f64::NAN } else { self.0[i] }));
        fn shifted_up(earlier: Self, values: Self, lanes: usize) -> Self = Self(shifted_up(earlier.0, values.0, lanes));
        fn repeat_last(self, stride: usize, first: usize) -> Self = Self(each!(|i| self.0[4 - stride + (first + i) % stride]));
        fn deinterleave_pairs(vectors: [Self; 2]) -> [Self; 2] =
            [0, 2].map(|first| Self(each!(|i| vectors[i / 2].0[first + i % 2])));
        fn interleave_pairs(vectors: [Self; 2]) -> [Self; 2] = Self::deinterleave_pairs(vectors);
        fn deinterleave_fours(vectors: [Self; 4]) -> [Self; 4] = each!(|i| Self(each!(|j| vectors[j].0[i])));
        fn interleave_fours(vectors: [Self; 4]) -> [Self; 4] = Self::deinterleave_fours(vectors);
    }

    #[inline(always)]
    unsafe fn load_floats(start: *const f32) -> Self {
        // SAFETY: the caller vouches for the four floats.
        Self(unsafe { start.cast::<[f32; 4]>().read() }.map(f64::from))
    }

    #[inline(always)]
    unsafe fn store_first(self, start: *mut f64, count: usize) {
        // SAFETY: the caller owns so many, and the array has more.
        unsafe { start.copy_from_nonoverlapping(self.0.as_ptr(), count) }
    }
}
