//! [`Summing`] with plain arrays.

use texwarp_kernels::filter::texel::each;
use texwarp_kernels::lanes::Word;

use super::{Doubles, Summing};
use crate::simd::portable::{Floats, Ints, inlined, operators};

#[inline(always)]
fn shorts(vector: Ints) -> [u16; 8] {
    bytemuck::must_cast(vector.0.map(|word| word.0))
}

#[inline(always)]
fn from_numbers(numbers: impl bytemuck::Pod) -> Ints {
    Ints(bytemuck::must_cast::<_, [i32; 4]>(numbers).map(Word))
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
        fn pack_bytes(vectors: [Ints; 4]) -> Ints = from_numbers(vectors.map(|vector| vector.0.map(|word| word.0 as u8)));
        fn pack_shorts(vectors: [Ints; 2]) -> Ints = from_numbers(vectors.map(|vector| vector.0.map(|word| word.0 as u16)));
        fn pack_short_bytes(vectors: [Ints; 2]) -> Ints = from_numbers(vectors.map(|vector| shorts(vector).map(|short| short as u8)));
    }

    #[inline(always)]
    fn running_sums(Ints(mut values): Ints, stride: u32) -> Ints {
        for lane in stride as usize..4 {
            values[lane] = values[lane] + values[lane - stride as usize];
        }
        Ints(values)
    }

    #[inline(always)]
    unsafe fn weigh_bytes(start: *const u8, weights: &[Ints; 4]) -> Ints {
        // SAFETY: the caller vouches for the four bytes.
        let bytes = unsafe { start.cast::<[u8; 4]>().read() };
        Ints(each!(|lane| {
            let weights = weights[0].0[lane].0.to_le_bytes();
            let [a, b, c, d] = each!(|byte| i32::from(bytes[byte]) * i32::from(weights[byte]));
            Word(a + b + c + d)
        }))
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
        from_numbers(unsafe { start.cast::<[u8; 8]>().read() }.map(u16::from))
    }

    #[inline(always)]
    fn scale_shorts(values: Ints, factors: Ints) -> Ints {
        let (values, factors) = (shorts(values), shorts(factors));
        let scaled: [u16; 8] =
            std::array::from_fn(|i| ((u32::from(values[i]) * u32::from(factors[i])) >> 16) as u16);
        from_numbers(scaled)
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
        fn has_nan(self) -> bool = self.0.iter().any(|lane| lane.is_nan());
        fn canonical(self) -> Self = Self(each!(|i| if self.0[i].is_nan() { f64::NAN } else { self.0[i] }));
        fn shifted_up(earlier: Self, values: Self, lanes: usize) -> Self =
            Self(each!(|i| [earlier, values][(4 + i - lanes) / 4].0[(4 + i - lanes) % 4]));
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
