//! A warp as one vector of 32 lanes. A question about a mask is a vote, so code that is generic over lanes
//! branches and loops as a whole warp, and may hold collectives anywhere.
//!
//! Only a whole warp may use these types, with all its lanes in the same call.

use core::ops::{Add, BitAnd, BitOr, Div, Mul, Not, Shl, Shr, Sub};

use super::warp;
use crate::filter::level::Surface;
use crate::filter::texel::each;
use crate::lanes::{Int, Lanes, Mask, Stored, Word, closure};

#[derive(Clone, Copy)]
pub struct Floats(pub f32);

#[derive(Clone, Copy)]
pub struct Ints(pub Word);

#[derive(Clone, Copy)]
pub struct Masks(pub bool);

macro_rules! operators {
    ($type:ty: $($name:ident::$method:ident)*; $right:ty: $($scalar:ident::$by_scalar:ident)*) => {
        $(impl $name for $type {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0))
            }
        })*
        $(impl $scalar<$right> for $type {
            type Output = Self;
            #[inline(always)]
            fn $by_scalar(self, other: $right) -> Self {
                Self(self.0.$by_scalar(other))
            }
        })*
    };
}

operators!(Floats: Add::add Sub::sub Mul::mul Div::div; f32: Add::add Sub::sub Mul::mul);
operators!(Ints: Add::add Sub::sub Mul::mul BitAnd::bitand BitOr::bitor; u32: Shl::shl Shr::shr);
operators!(Masks: BitAnd::bitand BitOr::bitor; bool:);

impl Not for Masks {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        Self(!self.0)
    }
}

impl Mask for Masks {
    crate::inlined! {
        fn splat(value: bool) -> Self = Self(value);
        fn all(self) -> bool = !(!self).any();
    }

    #[inline(always)]
    fn any(self) -> bool {
        // SAFETY: only a whole warp uses this type.
        unsafe { warp::ballot(self.0) != 0 }
    }
}

impl Ints {
    #[inline(always)]
    fn reduce(self, pick: impl Fn(i32, i32) -> i32) -> i32 {
        // SAFETY: only a whole warp uses this type.
        let step =
            closure!(|own: i32, mask: u32| pick(own, unsafe { warp::shuffle_xor_word(own, mask) }));
        step(step(step(step(step(self.0.0, 16), 8), 4), 2), 1)
    }
}

impl Int for Ints {
    type Mask = Masks;

    crate::inlined! {
        fn splat(value: i32) -> Self = Self(Word(value));
        fn min(self, other: Self) -> Self = Self(self.0.min(other.0));
        fn max(self, other: Self) -> Self = Self(self.0.max(other.0));
        fn lt(self, other: Self) -> Masks = Masks(self.0.lt(other.0));
        fn below(self, limit: u32) -> Masks = Masks(self.0.below(limit));
        fn select(mask: Masks, yes: Self, no: Self) -> Self = Self(Word::select(mask.0, yes.0, no.0));
        fn shift_right(self, counts: Self) -> Self = Self(self.0.shift_right(counts.0));
        fn smallest(self) -> i32 = self.reduce(Ord::min);
        fn largest(self) -> i32 = self.reduce(Ord::max);
    }
}

impl Lanes for Floats {
    type Mask = Masks;
    type Int = Ints;

    crate::inlined! {
        fn splat(value: f32) -> Self = Self(value);
        fn fma(self, factor: Self, term: Self) -> Self = Self(self.0.fma(factor.0, term.0));
        fn sqrt(self) -> Self = Self(Lanes::sqrt(self.0));
        fn floor(self) -> Self = Self(Lanes::floor(self.0));
        fn abs(self) -> Self = Self(self.0.abs());
        fn min(self, other: Self) -> Self = Self(self.0.min(other.0));
        fn max(self, other: Self) -> Self = Self(self.0.max(other.0));
        fn lt(self, other: Self) -> Masks = Masks(self.0 < other.0);
        fn le(self, other: Self) -> Masks = Masks(self.0 <= other.0);
        fn select(mask: Masks, yes: Self, no: Self) -> Self = Self(f32::select(mask.0, yes.0, no.0));
        fn round_to_int(self) -> Ints = Ints(self.0.round_to_int());
        fn from_int(value: Ints) -> Self = Self(f32::from_int(value.0));
        fn to_bits(self) -> Ints = Ints(Lanes::to_bits(self.0));
        fn from_bits(bits: Ints) -> Self = Self(Lanes::from_bits(bits.0));
        fn to_half(self) -> Ints = Ints(self.0.to_half());
        fn from_half(bits: Ints) -> Self = Self(f32::from_half(bits.0));
        fn linear_of_codes(codes: Ints) -> [Self; 3] = f32::linear_of_codes(codes.0).map(Self);
        fn map_lanes(values: [Self; 4], map: impl Fn([f32; 4]) -> [f32; 4]) -> [Self; 4] =
            map(values.map(|own| own.0)).map(Self);
    }

    #[inline(always)]
    fn out_of_line<T>(body: impl FnOnce() -> T) -> T {
        body()
    }

    #[inline(always)]
    unsafe fn gather(surface: &Surface, bytes: u32, x: Ints, y: Ints) -> Stored<Self> {
        // SAFETY: the surface holds this lane's texel, as the trait's caller promises.
        let words = unsafe { f32::gather(surface, bytes, x.0, y.0) };
        each!(|word| Ints(words[word]))
    }
}
