//! A single lane: a GPU thread, or the host when it prepares one value.

use core::ops::{Add, BitAnd, BitOr, Mul, Shl, Shr, Sub};

use super::{Int, Lanes, Mask, Stored, machine};
use crate::filter::level::Surface;

/// An `i32` with the wrapping arithmetic of a vector lane.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(transparent)]
pub struct Word(pub i32);

macro_rules! operators {
    ($($name:ident::$method:ident($a:ident, $b:ident: $right:ty) = $value:expr;)*) => {$(
        impl $name<$right> for Word {
            type Output = Self;
            #[inline(always)]
            fn $method(self, $b: $right) -> Self {
                let $a = self.0;
                Self($value)
            }
        }
    )*};
}

operators! {
    Add::add(a, b: Word) = a.wrapping_add(b.0);
    Sub::sub(a, b: Word) = a.wrapping_sub(b.0);
    Mul::mul(a, b: Word) = a.wrapping_mul(b.0);
    BitAnd::bitand(a, b: Word) = a & b.0;
    BitOr::bitor(a, b: Word) = a | b.0;
    Shl::shl(a, b: u32) = a << b;
    Shr::shr(a, b: u32) = (a as u32 >> b) as i32;
}

/// Writes the one-line methods of a lane type, each inlined.
#[macro_export]
macro_rules! inlined {
    ($(fn $name:ident($($argument:tt)*) -> $result:ty = $value:expr;)*) => {$(
        #[inline(always)]
        fn $name($($argument)*) -> $result {
            $value
        }
    )*};
}

impl Mask for bool {
    inlined! {
        fn splat(value: bool) -> Self = value;
        fn any(self) -> bool = self;
        fn all(self) -> bool = self;
    }
}

impl Int for Word {
    type Mask = bool;

    inlined! {
        fn splat(value: i32) -> Self = Self(value);
        fn min(self, other: Self) -> Self = Self(self.0.min(other.0));
        fn max(self, other: Self) -> Self = Self(self.0.max(other.0));
        fn lt(self, other: Self) -> bool = self.0 < other.0;
        fn below(self, limit: u32) -> bool = (self.0 as u32) < limit;
        fn select(mask: bool, yes: Self, no: Self) -> Self = if mask { yes } else { no };
        fn shift_right(self, counts: Self) -> Self = self >> counts.0 as u32;
        fn smallest(self) -> i32 = self.0;
        fn largest(self) -> i32 = self.0;
    }
}

impl Lanes for f32 {
    type Mask = bool;
    type Int = Word;

    inlined! {
        fn splat(value: f32) -> Self = value;
        fn fma(self, factor: Self, term: Self) -> Self = machine::fma(self, factor, term);
        fn sqrt(self) -> Self = machine::sqrt(self);
        fn floor(self) -> Self = machine::floor(self);
        fn abs(self) -> Self = f32::abs(self);
        fn min(self, other: Self) -> Self = f32::min(self, other);
        fn max(self, other: Self) -> Self = f32::max(self, other);
        fn lt(self, other: Self) -> bool = self < other;
        fn le(self, other: Self) -> bool = self <= other;
        fn select(mask: bool, yes: Self, no: Self) -> Self = if mask { yes } else { no };
        fn round_to_int(self) -> Word = Word(machine::round_to_int(self));
        fn from_int(value: Word) -> Self = value.0 as f32;
        fn to_bits(self) -> Word = Word(f32::to_bits(self) as i32);
        fn from_bits(bits: Word) -> Self = f32::from_bits(bits.0 as u32);
        fn to_half(self) -> Word = Word(machine::to_half(self).into());
        fn from_half(bits: Word) -> Self = machine::from_half(bits.0 as u16);
        fn map_lanes(values: [Self; 4], map: impl Fn([f32; 4]) -> [f32; 4]) -> [Self; 4] = map(values);
    }

    #[cfg(target_arch = "nvptx64")]
    #[inline(always)]
    fn to_bytes(numbers: [Self; 4]) -> Word {
        Word(machine::to_bytes(numbers) as i32)
    }

    #[cfg(target_arch = "nvptx64")]
    #[inline(always)]
    fn srgb_octave(bits: Word) -> Self {
        machine::srgb_octave(bits.0 as u32)
    }

    #[inline(never)]
    fn out_of_line<T>(body: impl FnOnce() -> T) -> T {
        body()
    }

    #[inline(always)]
    fn linear_of_codes(codes: Word) -> [Self; 3] {
        [
            machine::linear_of_code(codes.0 as u8),
            machine::linear_of_code((codes.0 >> 8) as u8),
            machine::linear_of_code((codes.0 >> 16) as u8),
        ]
    }

    #[inline(always)]
    unsafe fn gather(surface: &Surface, bytes: u32, x: Word, y: Word) -> Stored<Self> {
        // SAFETY: the caller vouches for the position.
        unsafe { machine::load_texel(surface.address_of(x.0 as u32, y.0 as u32, bytes), bytes) }
    }
}
