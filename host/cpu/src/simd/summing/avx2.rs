//! [`Summing`] with AVX2.

use std::arch::x86_64::*;

use texwarp_kernels::inlined;
use texwarp_kernels::lanes::closure;

use super::{Doubles, Summing};
use crate::simd::avx2::{Floats, Ints};
use crate::simd::vector::{Vector, operators};
use crate::simd::x86::registers;

/// A byte shuffle that pairs the codes of even and odd texels. Each half of the register holds the codes from
/// its byte of `starts` on, and gets its four of `lanes`.
const fn pairing(bytes: usize, stride: usize, starts: [usize; 2], lanes: [usize; 8]) -> __m256i {
    let (mut table, mut i) = ([0x80; 32], 0);
    while i < 32 {
        let lane = lanes[i / 4];
        let code = lane + (lane / stride + i / 2 % 2) * stride;
        if i % 2 < bytes {
            table[i] = (code * bytes + i % 2 - starts[i / 16]) as u8;
        }
        i += 1;
    }
    bytemuck::must_cast::<[u8; 32], _>(table)
}

/// The intrinsic is compiled as a product of 32 bits, unless its factors are constants or are loaded beside it.
#[target_feature(enable = "avx2")]
#[inline]
fn high_products(mut shorts: __m256i, factors: __m256i) -> __m256i {
    registers!(std::arch::asm!(
        "vpmulhuw {0}, {0}, {1}",
        inout(ymm_reg) shorts,
        in(ymm_reg) factors,
        options(pure, nomem, nostack, preserves_flags)
    ));
    shorts
}

/// Zeros, and then the lower half. The intrinsic may be compiled as an insertion into whatever register is at hand,
/// which then waits for the sums in that.
#[target_feature(enable = "avx2")]
#[inline]
fn lower_half_up(values: __m256i) -> __m256i {
    let moved;
    registers!(std::arch::asm!(
        "vperm2i128 {0}, {1}, {1}, 8",
        lateout(ymm_reg) moved,
        in(ymm_reg) values,
        options(pure, nomem, nostack, preserves_flags)
    ));
    moved
}

impl Summing for Floats {
    type Doubles = F64s;

    inlined! {
        fn scale_shorts(shorts: Ints, factors: Ints) -> Ints = Ints(registers!(high_products(shorts.0, factors.0)));
        fn pack_shorts(vectors: [Ints; 2]) -> Ints =
            Ints(registers!(_mm256_permute4x64_epi64::<0b11_01_10_00>(_mm256_packus_epi32(vectors[0].0, vectors[1].0))));
        fn pack_short_bytes(vectors: [Ints; 2]) -> Ints =
            Ints(registers!(_mm256_permute4x64_epi64::<0b11_01_10_00>(_mm256_packus_epi16(vectors[0].0, vectors[1].0))));
    }

    #[inline(always)]
    fn pack_bytes([a, b, c, d]: [Ints; 4]) -> Ints {
        Ints(registers!(_mm256_permutevar8x32_epi32(
            _mm256_packus_epi16(_mm256_packus_epi32(a.0, b.0), _mm256_packus_epi32(c.0, d.0)),
            _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7)
        )))
    }

    /// Each half is summed by itself, and then the upper one gains the last texel of the lower.
    #[inline(always)]
    fn running_sums(mut values: Ints, stride: u32) -> Ints {
        registers!({
            if stride == 1 {
                values = values + Ints(_mm256_slli_si256::<4>(values.0));
            }
            match stride {
                1 | 2 => values = values + Ints(_mm256_slli_si256::<8>(values.0)),
                3 => values = values + Ints(_mm256_slli_si256::<12>(values.0)),
                _ => {}
            }
            let lower = lower_half_up(values.0);
            values
                + Ints(match stride {
                    1 => _mm256_shuffle_epi32::<0b11_11_11_11>(lower),
                    2 => _mm256_shuffle_epi32::<0b11_10_11_10>(lower),
                    3 => _mm256_shuffle_epi32::<0b01_11_10_01>(lower),
                    _ => lower,
                })
        })
    }

    #[inline(always)]
    unsafe fn weigh_bytes(start: *const u8, weights: &[Ints; 4]) -> Ints {
        // SAFETY: the caller vouches for the eight bytes.
        Ints(unsafe {
            let pairs = closure!(|word: usize| _mm256_maddubs_epi16(
                _mm256_set1_epi32(start.cast::<i32>().add(word).read_unaligned()),
                weights[word].0
            ));
            _mm256_madd_epi16(_mm256_add_epi16(pairs(0), pairs(1)), _mm256_set1_epi16(1))
        })
    }

    #[inline(always)]
    unsafe fn load_alternate(start: *const f32, stride: u32) -> [Self; 2] {
        // SAFETY: twelve floats are read at a stride of three, and else sixteen.
        unsafe {
            let from = closure!(|place: usize| _mm256_loadu_ps(start.add(place)));
            let [even, odd] = match stride {
                1 => return Self::deinterleave(Self(from(0)), Self(from(8))),
                2 => {
                    let [left, right] = [
                        _mm256_blend_ps::<0xf0>(from(0), from(4)),
                        _mm256_blend_ps::<0xf0>(from(4), from(8)),
                    ];
                    [
                        _mm256_shuffle_ps::<0b01_00_01_00>(left, right),
                        _mm256_shuffle_ps::<0b11_10_11_10>(left, right),
                    ]
                }
                3 => [
                    _mm256_blend_ps::<0xf8>(from(0), from(3)),
                    _mm256_blend_ps::<0xf8>(
                        from(3),
                        _mm256_permutevar8x32_ps(
                            from(4),
                            _mm256_setr_epi32(0, 0, 0, 5, 6, 7, 7, 7),
                        ),
                    ),
                ],
                _ => [
                    _mm256_permute2f128_ps::<0x20>(from(0), from(8)),
                    _mm256_permute2f128_ps::<0x31>(from(0), from(8)),
                ],
            };
            [Self(even), Self(odd)]
        }
    }

    #[inline(always)]
    unsafe fn load_alternate_codes(start: *const u8, bytes: u32, stride: u32) -> Ints {
        const ALL: [usize; 8] = [0, 1, 2, 3, 4, 5, 6, 7];
        // SAFETY: four texels of three codes are read, and else sixteen codes.
        Ints(unsafe {
            let (codes, order) = match (bytes, stride) {
                (1, 3) => {
                    let eight = closure!(|byte| _mm256_set1_epi64x(
                        start.add(byte).cast::<i64>().read_unaligned()
                    ));
                    (
                        _mm256_blend_epi32::<0xcc>(eight(0), _mm256_srli_epi64::<32>(eight(4))),
                        const { pairing(1, 3, [0, 0], [0, 1, 2, 3, 4, 5, 5, 5]) },
                    )
                }
                (1, _) => (
                    _mm256_broadcastsi128_si256(_mm_loadu_si128(start.cast())),
                    match stride {
                        1 => const { pairing(1, 1, [0, 0], ALL) },
                        2 => const { pairing(1, 2, [0, 0], ALL) },
                        _ => const { pairing(1, 4, [0, 0], ALL) },
                    },
                ),
                (_, 1) => return Ints(_mm256_loadu_si256(start.cast())),
                (_, 3) => {
                    let texels = _mm256_shuffle_epi8(
                        _mm256_loadu2_m128i(start.add(8).cast(), start.cast()),
                        const { pairing(2, 3, [0, 8], [0, 1, 2, 2, 3, 4, 5, 5]) },
                    );
                    let close_up = _mm256_setr_epi32(0, 1, 2, 4, 5, 6, 7, 7);
                    return Ints(_mm256_permutevar8x32_epi32(texels, close_up));
                }
                _ => (
                    _mm256_loadu_si256(start.cast()),
                    match stride {
                        2 => const { pairing(2, 2, [0, 16], ALL) },
                        _ => const { pairing(2, 4, [0, 16], ALL) },
                    },
                ),
            };
            _mm256_shuffle_epi8(codes, order)
        })
    }

    #[inline(always)]
    unsafe fn load_shorts(start: *const u8) -> Ints {
        // SAFETY: the caller vouches for the 16 bytes.
        Ints(unsafe { _mm256_cvtepu8_epi16(_mm_loadu_si128(start.cast())) })
    }
}

#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct F64s(__m256d);

operators! { F64s:
    Add::add(a, b: F64s) = registers!(_mm256_add_pd(a, b.0));
}

impl Doubles for F64s {
    const WIDTH: usize = 4;

    inlined! {
        fn zero() -> Self = Self(registers!(_mm256_setzero_pd()));
        fn has_nan(self) -> bool = registers!(_mm256_movemask_pd(_mm256_cmp_pd::<_CMP_UNORD_Q>(self.0, self.0))) != 0;
        fn canonical(self) -> Self = Self(registers!(_mm256_blendv_pd(
            self.0,
            _mm256_set1_pd(f64::NAN),
            _mm256_cmp_pd::<_CMP_UNORD_Q>(self.0, self.0)
        )));
        fn interleave_pairs(vectors: [Self; 2]) -> [Self; 2] = Self::deinterleave_pairs(vectors);
        fn interleave_fours(vectors: [Self; 4]) -> [Self; 4] = Self::deinterleave_fours(vectors);
    }

    #[inline(always)]
    unsafe fn load_floats(start: *const f32) -> Self {
        // SAFETY: the caller vouches for the four floats.
        Self(unsafe { _mm256_cvtps_pd(_mm_loadu_ps(start)) })
    }

    #[inline(always)]
    unsafe fn store_first(self, start: *mut f64, count: usize) {
        // SAFETY: the caller owns so many, which are from one to three.
        unsafe {
            let low = _mm256_castpd256_pd128(self.0);
            if count == 1 {
                return _mm_store_sd(start, low);
            }
            _mm_storeu_pd(start, low);
            if count == 3 {
                _mm_store_sd(start.add(2), _mm256_extractf128_pd::<1>(self.0));
            }
        }
    }

    #[inline(always)]
    fn shifted_up(Self(earlier): Self, Self(values): Self, lanes: usize) -> Self {
        Self(registers!({
            let middle = _mm256_permute2f128_pd::<0x21>(earlier, values);
            match lanes {
                0 => values,
                1 => _mm256_shuffle_pd::<0b0101>(middle, values),
                2 => middle,
                _ => _mm256_shuffle_pd::<0b0101>(earlier, middle),
            }
        }))
    }

    #[inline(always)]
    fn repeat_last(self, stride: usize, first: usize) -> Self {
        Self(registers!(match (stride, first) {
            (1, _) => _mm256_permute4x64_pd::<0b11_11_11_11>(self.0),
            (2, _) => _mm256_permute4x64_pd::<0b11_10_11_10>(self.0),
            (3, 0) => _mm256_permute4x64_pd::<0b01_11_10_01>(self.0),
            (3, 1) => _mm256_permute4x64_pd::<0b10_01_11_10>(self.0),
            (3, _) => _mm256_permute4x64_pd::<0b11_10_01_11>(self.0),
            _ => self.0,
        }))
    }

    #[inline(always)]
    fn deinterleave_pairs([Self(left), Self(right)]: [Self; 2]) -> [Self; 2] {
        registers!([
            Self(_mm256_permute2f128_pd::<0x20>(left, right)),
            Self(_mm256_permute2f128_pd::<0x31>(left, right))
        ])
    }

    #[inline(always)]
    fn deinterleave_fours([a, b, c, d]: [Self; 4]) -> [Self; 4] {
        let (even, odd) = (
            Self::deinterleave_pairs([a, c]),
            Self::deinterleave_pairs([b, d]),
        );
        registers!([
            Self(_mm256_unpacklo_pd(even[0].0, odd[0].0)),
            Self(_mm256_unpackhi_pd(even[0].0, odd[0].0)),
            Self(_mm256_unpacklo_pd(even[1].0, odd[1].0)),
            Self(_mm256_unpackhi_pd(even[1].0, odd[1].0))
        ])
    }
}
