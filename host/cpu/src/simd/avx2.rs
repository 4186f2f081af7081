//! Eight lanes with AVX2.

use std::arch::x86_64::*;

use texwarp_kernels::filter::level::Surface;
use texwarp_kernels::filter::texel::each;
use texwarp_kernels::inlined;
use texwarp_kernels::lanes::{Int, Lanes, Mask, Stored, closure};

use super::srgb::LINEAR_FLOATS;
use super::vector::{Vector, map_lanes, operators, scalar_operators};
use super::x86::{self, Gather, entry_point, registers, shared_loads, shared_methods, two_pairs};

entry_point!("avx2", "fma", "f16c");

#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Floats(pub(super) __m256);

#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Ints(pub(super) __m256i);

/// A true lane is all ones.
#[derive(Clone, Copy)]
pub struct Masks(pub(super) __m256);

operators! { Masks:
    BitAnd::bitand(a, b: Masks) = registers!(_mm256_and_ps(a, b.0));
    BitOr::bitor(a, b: Masks) = registers!(_mm256_or_ps(a, b.0));
    Not::not(a) = registers!(_mm256_xor_ps(a, Self::splat(true).0));
}

impl Mask for Masks {
    inlined! {
        fn splat(value: bool) -> Self = Self(Floats::from_bits(Ints::splat(-i32::from(value))).0);
        fn any(self) -> bool = registers!(_mm256_movemask_ps(self.0)) != 0;
        fn all(self) -> bool = registers!(_mm256_movemask_ps(self.0)) == 0xff;
    }
}

operators! { Ints:
    Add::add(a, b: Ints) = registers!(_mm256_add_epi32(a, b.0));
    Sub::sub(a, b: Ints) = registers!(_mm256_sub_epi32(a, b.0));
    Mul::mul(a, b: Ints) = registers!(_mm256_mullo_epi32(a, b.0));
    BitAnd::bitand(a, b: Ints) = registers!(_mm256_and_si256(a, b.0));
    BitOr::bitor(a, b: Ints) = registers!(_mm256_or_si256(a, b.0));
    Shl::shl(a, b: u32) = registers!(_mm256_sllv_epi32(a, _mm256_set1_epi32(b as i32)));
    Shr::shr(a, b: u32) = registers!(_mm256_srlv_epi32(a, _mm256_set1_epi32(b as i32)));
}

impl Ints {
    #[inline(always)]
    fn reduce(self, pick: impl Fn(Self, Self) -> Self) -> i32 {
        let four = pick(
            self,
            Self(registers!(_mm256_permute2x128_si256::<1>(self.0, self.0))),
        );
        let two = pick(
            four,
            Self(registers!(_mm256_shuffle_epi32::<0b1110>(four.0))),
        );
        let one = pick(two, Self(registers!(_mm256_shuffle_epi32::<1>(two.0))));
        registers!(_mm256_cvtsi256_si32(one.0))
    }

    /// The low halves of the lanes, whose high halves are zero.
    #[inline(always)]
    fn narrow(self) -> __m128i {
        registers!(_mm_packus_epi32(
            _mm256_castsi256_si128(self.0),
            _mm256_extracti128_si256::<1>(self.0)
        ))
    }
}

impl Int for Ints {
    type Mask = Masks;

    inlined! {
        fn splat(value: i32) -> Self = Self(registers!(_mm256_set1_epi32(value)));
        fn min(self, other: Self) -> Self = Self(registers!(_mm256_min_epi32(self.0, other.0)));
        fn max(self, other: Self) -> Self = Self(registers!(_mm256_max_epi32(self.0, other.0)));
        fn lt(self, other: Self) -> Masks = Masks(registers!(_mm256_castsi256_ps(_mm256_cmpgt_epi32(other.0, self.0))));
        // Moving both to the bottom of the signed range compares them as unsigned.
        fn below(self, limit: u32) -> Masks = (self + Self::splat(i32::MIN)).lt(Self::splat(limit as i32 ^ i32::MIN));
        fn select(mask: Masks, yes: Self, no: Self) -> Self =
            Floats::select(mask, Floats::from_bits(yes), Floats::from_bits(no)).to_bits();
        fn shift_right(self, counts: Self) -> Self = Self(registers!(_mm256_srlv_epi32(self.0, counts.0)));
        fn smallest(self) -> i32 = self.reduce(Self::min);
        fn largest(self) -> i32 = self.reduce(Self::max);
    }
}

operators! { Floats:
    Add::add(a, b: Floats) = registers!(_mm256_add_ps(a, b.0));
    Sub::sub(a, b: Floats) = registers!(_mm256_sub_ps(a, b.0));
    Mul::mul(a, b: Floats) = registers!(_mm256_mul_ps(a, b.0));
    Div::div(a, b: Floats) = registers!(_mm256_div_ps(a, b.0));
}
scalar_operators!(Floats);

impl Lanes for Floats {
    type Mask = Masks;
    type Int = Ints;

    inlined! {
        fn map_lanes(values: [Self; 4], map: impl Fn([f32; 4]) -> [f32; 4]) -> [Self; 4] =
            map_lanes::<Self, 8>(values, map);
        fn splat(value: f32) -> Self = Self(registers!(_mm256_set1_ps(value)));
        fn fma(self, factor: Self, term: Self) -> Self = Self(registers!(_mm256_fmadd_ps(self.0, factor.0, term.0)));
        fn sqrt(self) -> Self = Self(registers!(_mm256_sqrt_ps(self.0)));
        fn floor(self) -> Self = Self(registers!(_mm256_floor_ps(self.0)));
        fn abs(self) -> Self = Self::from_bits(self.to_bits() & Ints::splat(i32::MAX));
        fn min(self, other: Self) -> Self = Self(registers!(_mm256_min_ps(self.0, other.0)));
        fn max(self, other: Self) -> Self = Self(registers!(_mm256_max_ps(self.0, other.0)));
        fn lt(self, other: Self) -> Masks = Masks(registers!(_mm256_cmp_ps::<_CMP_LT_OQ>(self.0, other.0)));
        fn le(self, other: Self) -> Masks = Masks(registers!(_mm256_cmp_ps::<_CMP_LE_OQ>(self.0, other.0)));
        fn select(mask: Masks, yes: Self, no: Self) -> Self = Self(registers!(_mm256_blendv_ps(no.0, yes.0, mask.0)));
        fn round_to_int(self) -> Ints = Ints(registers!(_mm256_cvtps_epi32(self.0)));
        fn from_int(value: Ints) -> Self = Self(registers!(_mm256_cvtepi32_ps(value.0)));
        fn to_bits(self) -> Ints = Ints(registers!(_mm256_castps_si256(self.0)));
        fn from_bits(bits: Ints) -> Self = Self(registers!(_mm256_castsi256_ps(bits.0)));
        fn to_half(self) -> Ints =
            Ints(registers!(_mm256_cvtepu16_epi32(_mm256_cvtps_ph::<_MM_FROUND_TO_NEAREST_INT>(self.0))));
        fn from_half(bits: Ints) -> Self = Self(registers!(_mm256_cvtph_ps((bits & Ints::splat(0xffff)).narrow())));
    }

    #[inline(always)]
    fn linear_of_codes(codes: Ints) -> [Self; 3] {
        // SAFETY: the table has an entry for every byte.
        let look_up = closure!(|shift: u32| unsafe {
            Self(_mm256_i32gather_ps::<4>(
                LINEAR_FLOATS.as_ptr(),
                (codes >> shift & Ints::splat(0xff)).0,
            ))
        });
        [look_up(0), look_up(8), look_up(16)]
    }

    #[inline(always)]
    fn of_nibble(bits: Ints, function: impl Fn(Self) -> Self) -> Self {
        let half = closure!(|first: f32| Self::from_bits(Self::permute(
            function(Self::iota() + first).to_bits(),
            bits
        )));
        // A blend reads only the sign.
        Self::select(Masks(Self::from_bits(bits << 28).0), half(8.0), half(0.0))
    }

    #[inline(always)]
    fn to_bytes(numbers: [Self; 4]) -> Ints {
        let [a, b, c, d] = each!(|i| numbers[i].round_to_int().0);
        registers!({
            let planar = _mm256_packus_epi16(_mm256_packs_epi32(a, b), _mm256_packs_epi32(c, d));
            let interleave = _mm_setr_epi8(0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15);
            Ints(_mm256_shuffle_epi8(
                planar,
                _mm256_broadcastsi128_si256(interleave),
            ))
        })
    }

    shared_methods!();
}

impl Gather for Floats {
    #[inline(always)]
    fn interleave(even: Ints, odd: Ints) -> [Ints; 2] {
        let (even, odd) = (swap_middle(even.0), swap_middle(odd.0));
        registers!([
            Ints(_mm256_unpacklo_epi32(even, odd)),
            Ints(_mm256_unpackhi_epi32(even, odd))
        ])
    }
}

#[inline(always)]
fn join(quad: impl Fn(usize) -> __m128) -> Floats {
    Floats(registers!(_mm256_set_m128(quad(1), quad(0))))
}

/// Swaps the two middle pairs of lanes.
#[inline(always)]
fn swap_middle(value: __m256i) -> __m256i {
    registers!(_mm256_permute4x64_epi64::<0b11_01_10_00>(value))
}

/// Copies fewer than 128 bytes, as two pieces that overlap. A call would make the loop around it spill its vectors.
///
/// # Safety
/// As [`std::ptr::copy_nonoverlapping`].
#[inline(always)]
unsafe fn copy_short(from: *const u8, to: *mut u8, length: usize) {
    macro_rules! ends {
        ($($piece:literal)*) => {
            $(if length >= $piece {
                // SAFETY: both pieces lie within the length.
                unsafe {
                    from.cast::<[u8; $piece]>().copy_to_nonoverlapping(to.cast(), 1);
                    from.add(length - $piece).cast::<[u8; $piece]>().copy_to_nonoverlapping(to.add(length - $piece).cast(), 1);
                }
            } else)* {}
        };
    }
    ends!(64 32 16 8 4 2 1);
}

/// A byte shuffle of both halves of a register, each byte an expression in its number within them.
macro_rules! shuffle {
    ($index:ident => $value:expr) => {
        const {
            let (mut table, mut byte) = ([0; 32], 0);
            while byte < 32 {
                let $index = byte % 16;
                table[byte] = ($value) as u8;
                byte += 1;
            }
            bytemuck::must_cast::<[u8; 32], __m256i>(table)
        }
    };
}
pub(super) use shuffle;

// Texels of 3, 6 and 12 bytes are padded to 4, 8 and 16. That turns 24 bytes of memory into one
// register, whose words then only need to be dealt out. Less than a vector goes through the stack.
impl Vector for Floats {
    const WIDTH: u32 = 8;

    inlined! {
        fn permute(values: Ints, lanes: Ints) -> Ints = Ints(registers!(_mm256_permutevar8x32_epi32(values.0, lanes.0)));
        fn iota() -> Self = Self(registers!(_mm256_setr_ps(0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0)));
        fn deinterleave(left: Self, right: Self) -> [Self; 2] = x86::optimised_once!({
            let even = Self(registers!(_mm256_shuffle_ps::<0b10_00_10_00>(left.0, right.0))).to_bits();
            let odd = Self(registers!(_mm256_shuffle_ps::<0b11_01_11_01>(left.0, right.0))).to_bits();
            [Self::from_bits(Ints(swap_middle(even.0))), Self::from_bits(Ints(swap_middle(odd.0)))]
        });
    }

    #[inline(always)]
    fn transpose_quads([a, b, c, d]: [Self; 4]) -> [Self; 4] {
        registers!({
            let low = [_mm256_unpacklo_ps(a.0, b.0), _mm256_unpacklo_ps(c.0, d.0)];
            let high = [_mm256_unpackhi_ps(a.0, b.0), _mm256_unpackhi_ps(c.0, d.0)];
            [
                Self(_mm256_shuffle_ps::<0b01_00_01_00>(low[0], low[1])),
                Self(_mm256_shuffle_ps::<0b11_10_11_10>(low[0], low[1])),
                Self(_mm256_shuffle_ps::<0b01_00_01_00>(high[0], high[1])),
                Self(_mm256_shuffle_ps::<0b11_10_11_10>(high[0], high[1])),
            ]
        })
    }

    #[inline(always)]
    fn spread(self, lane: usize) -> Self {
        Self(registers!(_mm256_permutevar_ps(
            self.0,
            Ints::splat(lane as i32).0
        )))
    }

    shared_loads!();

    #[inline(always)]
    unsafe fn load_two_quads(address: impl Fn(usize) -> *const u8) -> [Self; 2] {
        // SAFETY: the caller vouches for 32 bytes at each quad's address.
        unsafe {
            let (left, right) = (
                _mm256_loadu_ps(address(0).cast()),
                _mm256_loadu_ps(address(1).cast()),
            );
            [
                Self(_mm256_permute2f128_ps::<0x20>(left, right)),
                Self(_mm256_permute2f128_ps::<0x31>(left, right)),
            ]
        }
    }

    #[inline(always)]
    unsafe fn load_pairs(address: impl Fn(usize) -> *const u8) -> [Ints; 2] {
        // SAFETY: the caller vouches for eight bytes at each lane's address.
        unsafe {
            let two = closure!(|first: usize| two_pairs(address(first), address(first + 1)));
            let (left, right) = (
                _mm256_set_m128(two(4), two(0)),
                _mm256_set_m128(two(6), two(2)),
            );
            [
                Self(_mm256_shuffle_ps::<0b10_00_10_00>(left, right)).to_bits(),
                Self(_mm256_shuffle_ps::<0b11_01_11_01>(left, right)).to_bits(),
            ]
        }
    }

    #[inline(always)]
    unsafe fn store_quads(self, address: impl Fn(usize) -> *mut u8) {
        // SAFETY: the caller owns the 16 bytes at each quad's address.
        unsafe {
            _mm_storeu_ps(address(0).cast(), _mm256_castps256_ps128(self.0));
            _mm_storeu_ps(address(1).cast(), _mm256_extractf128_ps::<1>(self.0));
        }
    }

    #[inline(always)]
    unsafe fn load_texels(mut start: *const u8, bytes: u32, count: u32) -> Stored<Self> {
        let mut partial: [u8; 128];
        let zero = Ints::splat(0);
        // SAFETY: the loads cover one vector of texels, in the caller's memory or in `partial`.
        unsafe {
            if count < Self::WIDTH {
                partial = [0; 128];
                copy_short(start, partial.as_mut_ptr(), (count * bytes) as usize);
                start = partial.as_ptr();
            }
            let padded = closure!(|register: usize| {
                let spread = match bytes {
                    3 => shuffle!(i => i - i / 4),
                    6 => shuffle!(i => i - i / 8 * 2),
                    12 => shuffle!(i => i),
                    _ => return _mm256_loadu_si256(start.add(32 * register).cast()),
                };
                let start = start.add(24 * register);
                let high = _mm_srli_si128::<4>(_mm_loadu_si128(start.add(8).cast()));
                _mm256_shuffle_epi8(
                    _mm256_set_m128i(high, _mm_loadu_si128(start.cast())),
                    spread,
                )
            });
            let word = match bytes {
                1 => _mm256_cvtepu8_epi32(_mm_loadl_epi64(start.cast())),
                2 => _mm256_cvtepu16_epi32(_mm_loadu_si128(start.cast())),
                _ => return x86::from_registers::<Self>(bytes, closure!(|i| Ints(padded(i)))),
            };
            [Ints(word), zero, zero, zero]
        }
    }

    #[inline(always)]
    unsafe fn store_texels(output: *mut u8, bytes: u32, count: u32, texels: Stored<Self>) {
        let mut partial = std::mem::MaybeUninit::<[u8; 128]>::uninit();
        let start = if count < Self::WIDTH {
            partial.as_mut_ptr().cast()
        } else {
            output
        };
        // SAFETY: the stores cover one vector of texels, in the caller's memory or in `partial`.
        unsafe {
            let unpadded = closure!(|register: usize, Ints(value): Ints| {
                let close_up = match bytes {
                    3 => shuffle!(i => i + i / 3),
                    6 => shuffle!(i => i + i / 6 * 2),
                    12 => shuffle!(i => i),
                    _ => return _mm256_storeu_si256(start.add(32 * register).cast(), value),
                };
                let words = _mm256_setr_epi32(0, 1, 2, 4, 5, 6, 3, 7);
                let value =
                    _mm256_permutevar8x32_epi32(_mm256_shuffle_epi8(value, close_up), words);
                _mm_storeu_si128(
                    start.add(24 * register).cast(),
                    _mm256_castsi256_si128(value),
                );
                _mm_storel_epi64(
                    start.add(24 * register + 16).cast(),
                    _mm256_extracti128_si256::<1>(value),
                );
            });
            match bytes {
                1 => {
                    let halves = (texels[0] & Ints::splat(0xff)).narrow();
                    _mm_storel_epi64(start.cast(), _mm_packus_epi16(halves, halves));
                }
                2 => _mm_storeu_si128(start.cast(), (texels[0] & Ints::splat(0xffff)).narrow()),
                _ => x86::to_registers::<Self>(bytes, texels, unpadded),
            }
            if count < Self::WIDTH {
                copy_short(start, output, (count * bytes) as usize);
            }
        }
    }
}
