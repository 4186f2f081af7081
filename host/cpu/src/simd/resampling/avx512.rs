//! A resize's instructions in AVX-512.

use std::arch::x86_64::*;

use texwarp_kernels::filter::srgb::LINEAR_OF_CODE;
use texwarp_kernels::filter::texel::each;
use texwarp_kernels::lanes::Lanes;

use super::Resampling;
use crate::simd::avx512::{Floats, Ints, table};
use crate::simd::x86::registers;

impl Resampling for Floats {
    const SHUFFLED_BYTES: usize = 64;

    #[inline(always)]
    unsafe fn widen_bytes(start: *const u8) -> Ints {
        // SAFETY: the caller vouches for 16 bytes.
        Ints(unsafe { _mm512_cvtepu8_epi32(_mm_loadu_si128(start.cast())) })
    }

    #[inline(always)]
    unsafe fn widen_shorts(start: *const u8) -> Ints {
        // SAFETY: the caller vouches for 32 bytes.
        Ints(unsafe { _mm512_cvtepu16_epi32(_mm256_loadu_si256(start.cast())) })
    }

    /// All 64 codes are looked up at once, first for their low bytes and then for their high ones.
    #[inline(always)]
    unsafe fn load_linear(start: *const u8) -> [Self; 4] {
        // SAFETY: the caller vouches for 64 bytes.
        unsafe {
            // Unpacking works within quads, and undoes this order.
            let order = table!([i32; 16], i => i % 4 * 4 + i / 4);
            let codes = _mm512_permutexvar_epi32(order, _mm512_loadu_si512(start.cast()));
            let is_bright = _mm512_movepi8_mask(codes);
            macro_rules! look_up {
                ($shift:literal) => {
                    _mm512_mask_blend_epi8(is_bright, look_up!($shift, 0), look_up!($shift, 128))
                };
                ($shift:literal, $first:literal) => {
                    _mm512_permutex2var_epi8(
                        table!([u8; 64], i => LINEAR_OF_CODE[$first + i] >> $shift),
                        codes,
                        table!([u8; 64], i => LINEAR_OF_CODE[$first + 64 + i] >> $shift),
                    )
                };
            }
            let (low, high, zero) = (look_up!(0), look_up!(8), _mm512_setzero_si512());
            let shorts = [
                _mm512_unpacklo_epi8(low, high),
                _mm512_unpackhi_epi8(low, high),
            ];
            each!(|i| Self::from_int(Ints(match i % 2 {
                0 => _mm512_unpacklo_epi16(shorts[i / 2], zero),
                _ => _mm512_unpackhi_epi16(shorts[i / 2], zero),
            })))
        }
    }

    #[inline(always)]
    fn to_shorts(low: Self, high: Self) -> Ints {
        Ints(registers!(_mm512_shuffle_epi8(
            _mm512_packus_epi32(low.round_to_int().0, high.round_to_int().0),
            table!([u8; 64], i => i % 2 + i % 16 / 4 * 2 + i % 4 / 2 * 8)
        )))
    }

    #[inline(always)]
    fn exchange_quads([a, b, c, d]: [Self; 4]) -> [Self; 4] {
        const EVEN: i32 = 0b10_00_10_00;
        const ODD: i32 = 0b11_01_11_01;
        registers!({
            let even = [
                _mm512_shuffle_f32x4::<EVEN>(a.0, b.0),
                _mm512_shuffle_f32x4::<EVEN>(c.0, d.0),
            ];
            let odd = [
                _mm512_shuffle_f32x4::<ODD>(a.0, b.0),
                _mm512_shuffle_f32x4::<ODD>(c.0, d.0),
            ];
            [
                Self(_mm512_shuffle_f32x4::<EVEN>(even[0], even[1])),
                Self(_mm512_shuffle_f32x4::<EVEN>(odd[0], odd[1])),
                Self(_mm512_shuffle_f32x4::<ODD>(even[0], even[1])),
                Self(_mm512_shuffle_f32x4::<ODD>(odd[0], odd[1])),
            ]
        })
    }

    #[inline(always)]
    unsafe fn store_first(self, start: *mut u8, bytes: usize) {
        // SAFETY: the mask keeps the store within the caller's bytes.
        unsafe {
            let mask = _bzhi_u64(u64::MAX, bytes as u32);
            _mm512_mask_storeu_epi8(start.cast(), mask, self.to_bits().0);
        }
    }

    #[inline(always)]
    unsafe fn shuffle_bytes(source: *const u8, indices: Self, target: *mut u8) {
        // SAFETY: the caller vouches for 64 bytes on both sides.
        unsafe {
            let bytes =
                _mm512_permutexvar_epi8(indices.to_bits().0, _mm512_loadu_si512(source.cast()));
            _mm512_storeu_si512(target.cast(), bytes);
        }
    }
}
