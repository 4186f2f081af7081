//! [`Summing`] with AVX-512.

use std::arch::x86_64::*;

use texwarp_kernels::inlined;
use texwarp_kernels::lanes::{Int, closure};

use super::{Doubles, Summing};
use crate::simd::avx512::{Floats, Ints, table};
use crate::simd::vector::operators;
use crate::simd::x86::registers;

/// A [`table`] that depends on a stride.
macro_rules! table_by_stride {
    ($stride:expr, $array:tt, $index:ident, $name:ident => $value:expr) => {
        match $stride {
            1 => table!($array, $index => { let $name = 1; $value }),
            2 => table!($array, $index => { let $name = 2; $value }),
            3 => table!($array, $index => { let $name = 3; $value }),
            _ => table!($array, $index => { let $name = 4; $value }),
        }
    };
}

/// The place of a lane's number among the even texels, or the odd ones.
const fn place(lane: usize, odd: usize, stride: usize) -> usize {
    lane + (lane / stride + odd) * stride
}

/// The intrinsic is compiled as a product of 32 bits, unless its factors are constants or are loaded beside it.
#[target_feature(enable = "avx512bw")]
#[inline]
fn high_products(mut shorts: __m512i, factors: __m512i) -> __m512i {
    registers!(std::arch::asm!(
        "vpmulhuw {0}, {0}, {1}",
        inout(zmm_reg) shorts,
        in(zmm_reg) factors,
        options(pure, nomem, nostack, preserves_flags)
    ));
    shorts
}

impl Summing for Floats {
    type Doubles = F64s;

    inlined! {
        fn scale_shorts(shorts: Ints, factors: Ints) -> Ints = Ints(registers!(high_products(shorts.0, factors.0)));
        fn pack_shorts(vectors: [Ints; 2]) -> Ints =
            Ints(registers!(_mm512_permutex2var_epi16(vectors[0].0, table!([u16; 32], i => 2 * i), vectors[1].0)));
        fn pack_short_bytes(vectors: [Ints; 2]) -> Ints =
            Ints(registers!(_mm512_permutex2var_epi8(vectors[0].0, table!([u8; 64], i => 2 * i), vectors[1].0)));
    }

    #[inline(always)]
    fn pack_bytes([a, b, c, d]: [Ints; 4]) -> Ints {
        Ints(registers!(_mm512_permutexvar_epi32(
            table!([i32; 16], i => i % 4 * 4 + i / 4),
            _mm512_packus_epi16(_mm512_packus_epi32(a.0, b.0), _mm512_packus_epi32(c.0, d.0))
        )))
    }

    #[inline(always)]
    fn running_sums(mut values: Ints, stride: u32) -> Ints {
        for lanes in [stride, 2 * stride, 4 * stride, 8 * stride] {
            if lanes < 16 {
                let order = Ints(table!([i32; 16], i => 16 + i)) - Ints::splat(lanes as i32);
                values = values
                    + Ints(registers!(_mm512_permutex2var_epi32(
                        _mm512_setzero_si512(),
                        order.0,
                        values.0
                    )));
            }
        }
        values
    }

    #[inline(always)]
    unsafe fn weigh_bytes(start: *const u8, weights: &[Ints; 4]) -> Ints {
        // SAFETY: the caller vouches for the 16 bytes.
        let add = closure!(|sums, word: usize| unsafe {
            _mm512_dpbusd_epi32(
                sums,
                _mm512_set1_epi32(start.cast::<i32>().add(word).read_unaligned()),
                weights[word].0,
            )
        });
        Ints(add(add(add(add(Ints::splat(0).0, 0), 1), 2), 3))
    }

    #[inline(always)]
    unsafe fn load_alternate(start: *const f32, stride: u32) -> [Self; 2] {
        let even = table_by_stride!(stride, [i32; 16], i, stride => place(i, 0, stride));
        let odd = table_by_stride!(stride, [i32; 16], i, stride => place(i, 1, stride));
        // SAFETY: the mask leaves out what follows ten texels of three numbers.
        unsafe {
            let left = _mm512_loadu_ps(start);
            let right = match stride {
                3 => _mm512_maskz_loadu_ps(u16::MAX >> 2, start.add(16)),
                _ => _mm512_loadu_ps(start.add(16)),
            };
            [
                Self(_mm512_permutex2var_ps(left, even, right)),
                Self(_mm512_permutex2var_ps(left, odd, right)),
            ]
        }
    }

    #[inline(always)]
    unsafe fn load_alternate_codes(start: *const u8, bytes: u32, stride: u32) -> Ints {
        let order = table_by_stride!(stride, [u16; 32], i, stride => place(i / 2, i % 2, stride));
        // The masks leave out what follows ten texels of three codes.
        const THIRTY: u32 = u32::MAX >> 2;
        // SAFETY: only the caller's texels are read.
        Ints(unsafe {
            let low_bytes = closure!(|codes| _mm512_maskz_permutexvar_epi8(
                u64::MAX / 3,
                order,
                _mm512_castsi256_si512(codes)
            ));
            match (bytes, stride) {
                (1, 1) => Self::load_shorts(start).0,
                (1, 3) => low_bytes(_mm256_maskz_loadu_epi8(THIRTY, start.cast())),
                (1, _) => low_bytes(_mm256_loadu_si256(start.cast())),
                (_, 1) => _mm512_loadu_si512(start.cast()),
                (_, 3) => {
                    _mm512_permutexvar_epi16(order, _mm512_maskz_loadu_epi16(THIRTY, start.cast()))
                }
                _ => _mm512_permutexvar_epi16(order, _mm512_loadu_si512(start.cast())),
            }
        })
    }

    #[inline(always)]
    unsafe fn load_shorts(start: *const u8) -> Ints {
        // SAFETY: the caller vouches for the 32 bytes.
        Ints(unsafe { _mm512_cvtepu8_epi16(_mm256_loadu_si256(start.cast())) })
    }
}

#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct F64s(__m512d);

operators! { F64s:
    Add::add(a, b: F64s) = registers!(_mm512_add_pd(a, b.0));
}

/// Two vectors of the lanes that the orders name, among those of two others.
#[inline(always)]
fn reorder([F64s(left), F64s(right)]: [F64s; 2], [first, second]: [__m512i; 2]) -> [F64s; 2] {
    registers!([
        F64s(_mm512_permutex2var_pd(left, first, right)),
        F64s(_mm512_permutex2var_pd(left, second, right))
    ])
}

impl Doubles for F64s {
    const WIDTH: usize = 8;

    inlined! {
        fn zero() -> Self = Self(registers!(_mm512_setzero_pd()));
        fn has_nan(self) -> bool = registers!(_mm512_cmp_pd_mask::<_CMP_UNORD_Q>(self.0, self.0)) != 0;
        fn canonical(self) -> Self = Self(registers!(_mm512_mask_blend_pd(
            _mm512_cmp_pd_mask::<_CMP_UNORD_Q>(self.0, self.0),
            self.0,
            _mm512_set1_pd(f64::NAN)
        )));
        fn deinterleave_pairs(vectors: [Self; 2]) -> [Self; 2] =
            reorder(vectors, [table!([i64; 8], i => place(i, 0, 2)), table!([i64; 8], i => place(i, 1, 2))]);
        fn interleave_pairs(vectors: [Self; 2]) -> [Self; 2] =
            reorder(vectors, [table!([i64; 8], i => [0, 1, 8, 9, 2, 3, 10, 11][i]), table!([i64; 8], i => [4, 5, 12, 13, 6, 7, 14, 15][i])]);
    }

    #[inline(always)]
    unsafe fn load_floats(start: *const f32) -> Self {
        // SAFETY: the caller vouches for the eight floats.
        Self(unsafe { _mm512_cvtps_pd(_mm256_loadu_ps(start)) })
    }

    #[inline(always)]
    unsafe fn store_first(self, start: *mut f64, count: usize) {
        // SAFETY: the mask keeps the store to the caller's lanes.
        unsafe { _mm512_mask_storeu_pd(start, (1 << count) - 1, self.0) }
    }

    #[inline(always)]
    fn shifted_up(earlier: Self, values: Self, lanes: usize) -> Self {
        Self(registers!({
            let order = _mm512_sub_epi64(
                table!([i64; 8], i => 8 + i),
                _mm512_set1_epi64(lanes as i64),
            );
            _mm512_permutex2var_pd(earlier.0, order, values.0)
        }))
    }

    #[inline(always)]
    fn repeat_last(self, stride: usize, first: usize) -> Self {
        let order = match first {
            0 => table_by_stride!(stride, [i64; 8], i, stride => 8 - stride + i % stride),
            1 => table!([i64; 8], i => 5 + (i + 1) % 3),
            _ => table!([i64; 8], i => 5 + (i + 2) % 3),
        };
        Self(registers!(_mm512_permutexvar_pd(order, self.0)))
    }

    #[inline(always)]
    fn deinterleave_fours([a, b, c, d]: [Self; 4]) -> [Self; 4] {
        let orders = [
            table!([i64; 8], i => 2 * i),
            table!([i64; 8], i => 2 * i + 1),
        ];
        let (left, right) = (reorder([a, b], orders), reorder([c, d], orders));
        let [first, third] = reorder([left[0], right[0]], orders);
        let [second, fourth] = reorder([left[1], right[1]], orders);
        [first, second, third, fourth]
    }

    #[inline(always)]
    fn interleave_fours([first, second, third, fourth]: [Self; 4]) -> [Self; 4] {
        let orders = [
            table!([i64; 8], i => i / 2 + i % 2 * 8),
            table!([i64; 8], i => 4 + i / 2 + i % 2 * 8),
        ];
        let (even, odd) = (
            reorder([first, third], orders),
            reorder([second, fourth], orders),
        );
        let ([a, b], [c, d]) = (
            reorder([even[0], odd[0]], orders),
            reorder([even[1], odd[1]], orders),
        );
        [a, b, c, d]
    }
}
