//! A resize's instructions in AVX2.

use std::arch::x86_64::*;

use texwarp_kernels::filter::texel::each;
use texwarp_kernels::lanes::{Lanes, closure};

use super::Resampling;
use crate::simd::avx2::{Floats, Ints, shuffle};
use crate::simd::x86::registers;

/// Sixteen neighbouring entries of the kernels' sRGB table. With x for a code's low four bits, each is
///
/// `base + (slope >> 8) + ((bias + 4 x slope + (74 - 1.5 x (15 - x)) bend) >> 8)`
///
/// plus entry `(x + corrections) % 16` of [`CORRECTIONS`], unless that index is negative.
struct Parabola {
    base: i32,
    slope: u16,
    bend: u8,
    bias: u8,
    corrections: i8,
}

const fn parabola(base: i32, slope: u16, bend: u8, bias: u8, corrections: i8) -> Parabola {
    Parabola {
        base,
        slope,
        bend,
        bias,
        corrections,
    }
}

/// By a code's high four bits. They come from a search around the least-squares fit for those that are exact.
const PARABOLAS: [Parabola; 16] = [
    parabola(-83, 1664, 0, 0, 2),
    parabola(297, 2378, 117, 151, -15),
    parabola(893, 3906, 137, 34, -16),
    parabola(1873, 5630, 151, 81, -15),
    parabola(3284, 7523, 164, 120, -16),
    parabola(5170, 9565, 176, 24, -15),
    parabola(7567, 11738, 186, 166, -14),
    parabola(10508, 14033, 195, 233, -15),
    parabola(14023, 16445, 204, 208, -16),
    parabola(18142, 18957, 213, 98, -16),
    parabola(22890, 21571, 222, 102, -16),
    parabola(28292, 24281, 229, 157, -16),
    parabola(34371, 27079, 236, 156, -16),
    parabola(41150, 29957, 244, 100, -16),
    parabola(48650, 32922, 250, 184, -16),
    parabola(56892, 35964, 255, 58, -16),
];

/// The first is for a code that its parabola misses. The others are for the curve's straight toe.
const CORRECTIONS: [u8; 16] = [1, 0, 77, 71, 65, 59, 53, 46, 40, 34, 28, 22, 16, 10, 6, 3];

impl Resampling for Floats {
    #[inline(always)]
    unsafe fn widen_bytes(start: *const u8) -> Ints {
        // SAFETY: the caller vouches for eight bytes.
        Ints(unsafe { _mm256_cvtepu8_epi32(_mm_loadl_epi64(start.cast())) })
    }

    #[inline(always)]
    unsafe fn widen_shorts(start: *const u8) -> Ints {
        // SAFETY: the caller vouches for 16 bytes.
        Ints(unsafe { _mm256_cvtepu16_epi32(_mm_loadu_si128(start.cast())) })
    }

    /// A gather is slow on many processors, so this evaluates the [`PARABOLAS`] for all 32 codes at once.
    #[inline(always)]
    unsafe fn load_linear(start: *const u8) -> [Self; 4] {
        // SAFETY: the caller vouches for 32 bytes.
        unsafe {
            // Unpacking works within quads, and undoes this order.
            let order = _mm256_setr_epi32(0, 2, 4, 6, 1, 3, 5, 7);
            let codes = _mm256_permutevar8x32_epi32(_mm256_loadu_si256(start.cast()), order);
            let nibble = _mm256_set1_epi8(15);
            let low = _mm256_and_si256(codes, nibble);
            let high = _mm256_and_si256(_mm256_srli_epi16::<4>(codes), nibble);
            macro_rules! look_up {
                ($indices:expr, $i:ident => $value:expr) => {
                    _mm256_shuffle_epi8(shuffle!($i => $value), $indices)
                };
            }
            let pairs = closure!(|low, high| [
                _mm256_unpacklo_epi8(low, high),
                _mm256_unpackhi_epi8(low, high)
            ]);
            let place = _mm256_add_epi8(low, look_up!(high, i => PARABOLAS[i].corrections));
            let corrected = _mm256_add_epi8(
                look_up!(high, i => PARABOLAS[i].base),
                look_up!(place, i => CORRECTIONS[i]),
            );
            let base = pairs(corrected, look_up!(high, i => PARABOLAS[i].base >> 8));
            let coarse = pairs(
                look_up!(high, i => PARABOLAS[i].bias),
                look_up!(high, i => PARABOLAS[i].slope >> 8),
            );
            let fine = pairs(
                look_up!(high, i => PARABOLAS[i].slope),
                look_up!(high, i => PARABOLAS[i].bend),
            );
            let terms = pairs(
                _mm256_slli_epi16::<2>(low),
                look_up!(low, i => 74 - 3 * (i * (15 - i)) as i32 / 2),
            );
            let half = closure!(|i: usize| {
                let whole = _mm256_maddubs_epi16(coarse[i], _mm256_slli_epi16::<8>(terms[i]));
                let fraction = _mm256_add_epi16(_mm256_maddubs_epi16(fine[i], terms[i]), coarse[i]);
                _mm256_add_epi16(
                    _mm256_add_epi16(base[i], whole),
                    _mm256_srli_epi16::<8>(fraction),
                )
            });
            let (shorts, zero) = ([half(0), half(1)], _mm256_setzero_si256());
            each!(|i| Self::from_int(Ints(match i % 2 {
                0 => _mm256_unpacklo_epi16(shorts[i / 2], zero),
                _ => _mm256_unpackhi_epi16(shorts[i / 2], zero),
            })))
        }
    }

    #[inline(always)]
    fn to_shorts(low: Self, high: Self) -> Ints {
        Ints(registers!(_mm256_shuffle_epi8(
            _mm256_packus_epi32(low.round_to_int().0, high.round_to_int().0),
            shuffle!(i => i % 2 + i / 4 * 2 + i % 4 / 2 * 8)
        )))
    }

    #[inline(always)]
    fn exchange_quads([a, b, c, d]: [Self; 4]) -> [Self; 4] {
        let low = registers!(_mm256_permute2f128_ps::<0x20>(a.0, b.0));
        let high = registers!(_mm256_permute2f128_ps::<0x31>(a.0, b.0));
        [Self(low), Self(high), c, d]
    }

    #[inline(always)]
    unsafe fn shuffle_bytes(source: *const u8, indices: Self, target: *mut u8) {
        // SAFETY: the caller vouches for 16 bytes on both sides.
        unsafe {
            let indices = _mm256_castsi256_si128(indices.to_bits().0);
            let bytes = _mm_shuffle_epi8(_mm_loadu_si128(source.cast()), indices);
            _mm_storeu_si128(target.cast(), bytes);
        }
    }
}
