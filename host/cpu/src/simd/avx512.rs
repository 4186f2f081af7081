//! Sixteen lanes with AVX-512.

use std::arch::x86_64::*;

use texwarp_kernels::filter::level::Surface;
use texwarp_kernels::filter::srgb::LINEAR_OF_CODE;
use texwarp_kernels::filter::texel::each;
use texwarp_kernels::inlined;
use texwarp_kernels::lanes::{Int, Lanes, Mask, Stored, closure};

use super::vector::{Vector, map_lanes, operators, scalar_operators};
use super::x86::{self, Gather, entry_point, registers, shared_loads, shared_methods, two_pairs};

entry_point!(
    "avx512f",
    "avx512bw",
    "avx512dq",
    "avx512vl",
    "avx512vbmi",
    "avx512vnni",
    "bmi2"
);

#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Floats(pub(super) __m512);

#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Ints(pub(super) __m512i);

#[derive(Clone, Copy)]
pub struct Masks(pub(super) __mmask16);

/// A constant vector of `$count` elements, each an expression in its number.
macro_rules! table {
    ([$type:ty; $count:literal], $index:ident => $value:expr) => {
        const {
            let (mut table, mut $index) = ([0; $count], 0);
            while $index < $count {
                table[$index] = ($value) as $type;
                $index += 1;
            }
            bytemuck::must_cast::<[$type; $count], __m512i>(table)
        }
    };
}
pub(super) use table;

operators! { Masks:
    BitAnd::bitand(a, b: Masks) = a & b.0;
    BitOr::bitor(a, b: Masks) = a | b.0;
    Not::not(a) = !a;
}

impl Mask for Masks {
    inlined! {
        fn splat(value: bool) -> Self = Self(if value { u16::MAX } else { 0 });
        fn any(self) -> bool = self.0 != 0;
        fn all(self) -> bool = self.0 == u16::MAX;
    }
}

operators! { Ints:
    Add::add(a, b: Ints) = registers!(_mm512_add_epi32(a, b.0));
    Sub::sub(a, b: Ints) = registers!(_mm512_sub_epi32(a, b.0));
    Mul::mul(a, b: Ints) = registers!(_mm512_mullo_epi32(a, b.0));
    BitAnd::bitand(a, b: Ints) = registers!(_mm512_and_si512(a, b.0));
    BitOr::bitor(a, b: Ints) = registers!(_mm512_or_si512(a, b.0));
    Shl::shl(a, b: u32) = registers!(_mm512_sllv_epi32(a, _mm512_set1_epi32(b as i32)));
    Shr::shr(a, b: u32) = registers!(_mm512_srlv_epi32(a, _mm512_set1_epi32(b as i32)));
}

impl Int for Ints {
    type Mask = Masks;

    inlined! {
        fn splat(value: i32) -> Self = Self(registers!(_mm512_set1_epi32(value)));
        fn min(self, other: Self) -> Self = Self(registers!(_mm512_min_epi32(self.0, other.0)));
        fn max(self, other: Self) -> Self = Self(registers!(_mm512_max_epi32(self.0, other.0)));
        fn lt(self, other: Self) -> Masks = Masks(registers!(_mm512_cmplt_epi32_mask(self.0, other.0)));
        fn below(self, limit: u32) -> Masks =
            Masks(registers!(_mm512_cmplt_epu32_mask(self.0, Self::splat(limit as i32).0)));
        fn select(mask: Masks, yes: Self, no: Self) -> Self =
            Self(registers!(_mm512_mask_blend_epi32(mask.0, no.0, yes.0)));
        fn shift_right(self, counts: Self) -> Self = Self(registers!(_mm512_srlv_epi32(self.0, counts.0)));
        fn smallest(self) -> i32 = registers!(_mm512_reduce_min_epi32(self.0));
        fn largest(self) -> i32 = registers!(_mm512_reduce_max_epi32(self.0));
    }
}

operators! { Floats:
    Add::add(a, b: Floats) = registers!(_mm512_add_ps(a, b.0));
    Sub::sub(a, b: Floats) = registers!(_mm512_sub_ps(a, b.0));
    Mul::mul(a, b: Floats) = registers!(_mm512_mul_ps(a, b.0));
    Div::div(a, b: Floats) = registers!(_mm512_div_ps(a, b.0));
}
scalar_operators!(Floats);

const DOWNWARD: i32 = _MM_FROUND_TO_NEG_INF | _MM_FROUND_NO_EXC;

impl Lanes for Floats {
    type Mask = Masks;
    type Int = Ints;

    inlined! {
        fn map_lanes(values: [Self; 4], map: impl Fn([f32; 4]) -> [f32; 4]) -> [Self; 4] =
            map_lanes::<Self, 16>(values, map);
        fn splat(value: f32) -> Self = Self(registers!(_mm512_set1_ps(value)));
        fn fma(self, factor: Self, term: Self) -> Self = Self(registers!(_mm512_fmadd_ps(self.0, factor.0, term.0)));
        fn sqrt(self) -> Self = Self(registers!(_mm512_sqrt_ps(self.0)));
        fn floor(self) -> Self = Self(registers!(_mm512_roundscale_ps::<DOWNWARD>(self.0)));
        fn abs(self) -> Self = Self(registers!(_mm512_abs_ps(self.0)));
        fn min(self, other: Self) -> Self = Self(registers!(_mm512_min_ps(self.0, other.0)));
        fn max(self, other: Self) -> Self = Self(registers!(_mm512_max_ps(self.0, other.0)));
        fn lt(self, other: Self) -> Masks = Masks(registers!(_mm512_cmp_ps_mask::<_CMP_LT_OQ>(self.0, other.0)));
        fn le(self, other: Self) -> Masks = Masks(registers!(_mm512_cmp_ps_mask::<_CMP_LE_OQ>(self.0, other.0)));
        fn select(mask: Masks, yes: Self, no: Self) -> Self =
            Self(registers!(_mm512_mask_blend_ps(mask.0, no.0, yes.0)));
        fn round_to_int(self) -> Ints = Ints(registers!(_mm512_cvtps_epi32(self.0)));
        fn from_int(value: Ints) -> Self = Self(registers!(_mm512_cvtepi32_ps(value.0)));
        fn to_bits(self) -> Ints = Ints(registers!(_mm512_castps_si512(self.0)));
        fn from_bits(bits: Ints) -> Self = Self(registers!(_mm512_castsi512_ps(bits.0)));
        fn to_half(self) -> Ints =
            Ints(registers!(_mm512_cvtepu16_epi32(_mm512_cvtps_ph::<_MM_FROUND_TO_NEAREST_INT>(self.0))));
        fn from_half(bits: Ints) -> Self = Self(registers!(_mm512_cvtph_ps(_mm512_cvtepi32_epi16(bits.0))));
    }

    inlined! {
        fn of_nibble(bits: Ints, function: impl Fn(Self) -> Self) -> Self = Self::from_bits(Self::permute(function(Self::iota()).to_bits(), bits));
    }

    #[inline(always)]
    fn to_bytes(numbers: [Self; 4]) -> Ints {
        let [a, b, c, d] = each!(|i| numbers[i].round_to_int().0);
        let planar = registers!(_mm512_packus_epi16(
            _mm512_packs_epi32(a, b),
            _mm512_packs_epi32(c, d)
        ));
        Ints(registers!(_mm512_shuffle_epi8(
            planar,
            table!([u8; 64], i => i % 4 * 4 + i % 16 / 4)
        )))
    }

    #[inline(always)]
    fn linear_of_codes(codes: Ints) -> [Self; 3] {
        let [low, high] = look_up_srgb(codes.0);
        static LOW_HALVES: __mmask64 = u64::MAX / 5;
        // SAFETY: it is a reference. Knowing the mask, the compiler spends an instruction on it.
        let low_halves = unsafe { std::ptr::read_volatile(&LOW_HALVES) };
        macro_rules! channel {
            ($c:literal) => {{
                static ORDER: __m512i = table!([u8; 64], i => i / 4 * 4 + $c + i % 2 * 64);
                // SAFETY: it is a reference. Knowing the table, the compiler makes three shuffles of one.
                let bytes = unsafe { std::ptr::read_volatile(&ORDER) };
                Self::from_int(Ints(registers!(_mm512_maskz_permutex2var_epi8(low_halves, low, bytes, high))))
            }};
        }
        [channel!(0), channel!(1), channel!(2)]
    }

    shared_methods!();
}

/// The low and the high bytes of the entries of 64 codes.
#[inline(always)]
fn look_up_srgb(codes: __m512i) -> [__m512i; 2] {
    let is_bright = registers!(_mm512_movepi8_mask(codes));
    macro_rules! look_up {
        ($shift:literal) => {{
            // The dark codes stay in place for the second lookup.
            let bright = _mm512_mask2_permutex2var_epi8(
                table!([u8; 64], i => LINEAR_OF_CODE[128 + i] >> $shift),
                codes,
                is_bright,
                table!([u8; 64], i => LINEAR_OF_CODE[192 + i] >> $shift),
            );
            _mm512_mask2_permutex2var_epi8(
                table!([u8; 64], i => LINEAR_OF_CODE[i] >> $shift),
                bright,
                !is_bright,
                table!([u8; 64], i => LINEAR_OF_CODE[64 + i] >> $shift),
            )
        }};
    }
    registers!([look_up!(0), look_up!(8)])
}

impl Gather for Floats {
    #[inline(always)]
    unsafe fn words(base: *const u8, offsets: Ints) -> Ints {
        // SAFETY: the caller vouches for the offsets.
        Ints(unsafe { _mm512_i32gather_epi32::<1>(offsets.0, base.cast()) })
    }

    #[inline(always)]
    fn interleave(even: Ints, odd: Ints) -> [Ints; 2] {
        let (left, right) = (
            table!([i32; 16], i => i / 2 + i % 2 * 16),
            table!([i32; 16], i => 8 + i / 2 + i % 2 * 16),
        );
        registers!([
            Ints(_mm512_permutex2var_epi32(even.0, left, odd.0)),
            Ints(_mm512_permutex2var_epi32(even.0, right, odd.0))
        ])
    }
}

#[inline(always)]
fn deinterleave(left: __m512i, right: __m512i) -> [Ints; 2] {
    let (even, odd) = (
        table!([i32; 16], i => 2 * i),
        table!([i32; 16], i => 2 * i + 1),
    );
    registers!([
        Ints(_mm512_permutex2var_epi32(left, even, right)),
        Ints(_mm512_permutex2var_epi32(left, odd, right))
    ])
}

#[inline(always)]
fn join(quad: impl Fn(usize) -> __m128) -> Floats {
    let (a, b, c, d) = (quad(0), quad(1), quad(2), quad(3));
    Floats(registers!(_mm512_insertf32x8::<1>(
        _mm512_castps256_ps512(_mm256_set_m128(b, a)),
        _mm256_set_m128(d, c)
    )))
}

/// Which of the 64 bytes from `start` on lie below `end`.
#[inline(always)]
fn byte_mask(start: u32, end: u32) -> __mmask64 {
    registers!(_bzhi_u64(u64::MAX, end.saturating_sub(start).min(64)))
}

// Texels of 3, 6 and 12 bytes are padded to 4, 8 and 16. That turns 48 bytes of memory into one
// register, whose words then only need to be dealt out.
impl Vector for Floats {
    const WIDTH: u32 = 16;

    inlined! {
        fn permute(values: Ints, lanes: Ints) -> Ints = Ints(registers!(_mm512_permutexvar_epi32(lanes.0, values.0)));
        fn iota() -> Self = Self::from_int(Ints(table!([i32; 16], i => i)));
        fn deinterleave(left: Self, right: Self) -> [Self; 2] = {
            let [even, odd] = deinterleave(left.to_bits().0, right.to_bits().0);
            [Self::from_bits(even), Self::from_bits(odd)]
        };
    }

    #[inline(always)]
    fn transpose_quads([a, b, c, d]: [Self; 4]) -> [Self; 4] {
        registers!({
            let low = [_mm512_unpacklo_ps(a.0, b.0), _mm512_unpacklo_ps(c.0, d.0)];
            let high = [_mm512_unpackhi_ps(a.0, b.0), _mm512_unpackhi_ps(c.0, d.0)];
            [
                Self(_mm512_shuffle_ps::<0b01_00_01_00>(low[0], low[1])),
                Self(_mm512_shuffle_ps::<0b11_10_11_10>(low[0], low[1])),
                Self(_mm512_shuffle_ps::<0b01_00_01_00>(high[0], high[1])),
                Self(_mm512_shuffle_ps::<0b11_10_11_10>(high[0], high[1])),
            ]
        })
    }

    #[inline(always)]
    fn spread(self, lane: usize) -> Self {
        Self(registers!(_mm512_permutevar_ps(
            self.0,
            Ints::splat(lane as i32).0
        )))
    }

    shared_loads!();

    #[inline(always)]
    unsafe fn load_two_quads(address: impl Fn(usize) -> *const u8) -> [Self; 2] {
        // SAFETY: the caller vouches for 32 bytes at each quad's address.
        unsafe {
            let two = closure!(|quad: usize| _mm512_insertf32x8::<1>(
                _mm512_castps256_ps512(_mm256_loadu_ps(address(quad).cast())),
                _mm256_loadu_ps(address(quad + 1).cast())
            ));
            let (left, right) = (two(0), two(2));
            [
                Self(_mm512_shuffle_f32x4::<0b10_00_10_00>(left, right)),
                Self(_mm512_shuffle_f32x4::<0b11_01_11_01>(left, right)),
            ]
        }
    }

    #[inline(always)]
    unsafe fn decode_srgb(codes: *const u8, count: u32, entries: *mut u16) {
        for step in 0..count.div_ceil(64) {
            // SAFETY: the mask keeps the load within the codes, and the stores pass them by less than a step.
            unsafe {
                let first = 64 * step as usize;
                let codes =
                    _mm512_maskz_loadu_epi8(byte_mask(64 * step, count), codes.add(first).cast());
                // In this order, interleaving the bytes within each quad leaves the entries in theirs.
                let order = table!([i64; 8], i => i / 2 + i % 2 * 4);
                let [low, high] = look_up_srgb(_mm512_permutexvar_epi64(order, codes));
                _mm512_storeu_si512(entries.add(first).cast(), _mm512_unpacklo_epi8(low, high));
                _mm512_storeu_si512(
                    entries.add(first + 32).cast(),
                    _mm512_unpackhi_epi8(low, high),
                );
            }
        }
    }

    #[inline(always)]
    unsafe fn load_pairs(address: impl Fn(usize) -> *const u8) -> [Ints; 2] {
        // SAFETY: the caller vouches for eight bytes at each lane's address.
        unsafe {
            let two = closure!(|first: usize| two_pairs(address(first), address(first + 1)));
            let eight = closure!(|first: usize| join(closure!(
                |quad: usize| two(first + 2 * quad)
            ))
            .to_bits()
            .0);
            deinterleave(eight(0), eight(8))
        }
    }

    #[inline(always)]
    unsafe fn store_quads(self, address: impl Fn(usize) -> *mut u8) {
        // SAFETY: the caller owns the 16 bytes at each quad's address.
        unsafe {
            _mm_storeu_ps(address(0).cast(), _mm512_castps512_ps128(self.0));
            _mm_storeu_ps(address(1).cast(), _mm512_extractf32x4_ps::<1>(self.0));
            _mm_storeu_ps(address(2).cast(), _mm512_extractf32x4_ps::<2>(self.0));
            _mm_storeu_ps(address(3).cast(), _mm512_extractf32x4_ps::<3>(self.0));
        }
    }

    #[inline(always)]
    unsafe fn load_texels(start: *const u8, bytes: u32, count: u32) -> Stored<Self> {
        let (end, zero) = (count.min(Self::WIDTH) * bytes, Ints::splat(0));
        // SAFETY: the mask keeps each load within the texels.
        let load = closure!(|offset: u32| unsafe {
            let from = start.wrapping_add(offset as usize);
            // A masked load is slower when it misses the cache.
            if u64::from(count) * u64::from(bytes) >= u64::from(offset) + 64 {
                _mm512_loadu_si512(from.cast())
            } else {
                _mm512_maskz_loadu_epi8(byte_mask(offset, end), from.cast())
            }
        });
        let padded = closure!(|register: u32| {
            let spread = match bytes {
                3 => table!([u8; 64], i => i - i / 4),
                6 => table!([u8; 64], i => i - i / 8 * 2),
                12 => table!([u8; 64], i => i - i / 16 * 4),
                _ => return load(64 * register),
            };
            registers!(_mm512_permutexvar_epi8(spread, load(48 * register)))
        });
        let word = match bytes {
            1 => registers!(_mm512_cvtepu8_epi32(_mm512_castsi512_si128(load(0)))),
            2 => registers!(_mm512_cvtepu16_epi32(_mm512_castsi512_si256(load(0)))),
            _ => return x86::from_registers::<Self>(bytes, closure!(|i| Ints(padded(i as u32)))),
        };
        [Ints(word), zero, zero, zero]
    }

    #[inline(always)]
    unsafe fn store_texels(start: *mut u8, bytes: u32, count: u32, texels: Stored<Self>) {
        let (end, a) = (count.min(Self::WIDTH) * bytes, texels[0]);
        // SAFETY: the mask keeps each store within the texels.
        let store = closure!(|offset: u32, length: u32, value: __m512i| unsafe {
            let to = start.wrapping_add(offset as usize);
            // A masked store costs as much as one of all 64 bytes, which mostly spans two cache lines.
            match length {
                _ if count < Self::WIDTH => _mm512_mask_storeu_epi8(
                    to.cast(),
                    byte_mask(offset, end.min(offset + length)),
                    value,
                ),
                16 => _mm_storeu_si128(to.cast(), _mm512_castsi512_si128(value)),
                64 => _mm512_storeu_si512(to.cast(), value),
                _ => {
                    _mm256_storeu_si256(to.cast(), _mm512_castsi512_si256(value));
                    if length == 48 {
                        _mm_storeu_si128(to.add(32).cast(), _mm512_extracti32x4_epi32::<2>(value));
                    }
                }
            }
        });
        let unpadded = closure!(|register: usize, Ints(value): Ints| {
            let close_up = match bytes {
                3 => table!([u8; 64], i => i + i / 3),
                6 => table!([u8; 64], i => i + i / 6 * 2),
                12 => table!([u8; 64], i => i + i / 12 * 4),
                _ => return store(64 * register as u32, 64, value),
            };
            store(
                48 * register as u32,
                48,
                registers!(_mm512_permutexvar_epi8(close_up, value)),
            );
        });
        match bytes {
            1 => store(
                0,
                16,
                registers!(_mm512_castsi128_si512(_mm512_cvtepi32_epi8(a.0))),
            ),
            2 => store(
                0,
                32,
                registers!(_mm512_castsi256_si512(_mm512_cvtepi32_epi16(a.0))),
            ),
            _ => x86::to_registers::<Self>(bytes, texels, unpadded),
        }
    }
}
