//! Numbers that carry their derivatives by a lookup's position. A filter's weights, worked out in these,
//! come with their slopes, so no filter has code for its derivative.

use core::ops::{Add, Div, Mul, Sub};

use super::{Int, Lanes, Stored};
use crate::filter::level::Surface;

/// The number type of a filter's weights, for lookups in lanes of `F`.
pub trait Weight<F: Lanes>: Lanes<Int = F::Int, Mask = F::Mask> {
    /// A number that does not depend on the position.
    fn constant(value: F) -> Self;

    /// One that grows at this `rate` with the position along an axis.
    fn moving(value: F, axis: usize, rate: F) -> Self;

    /// The lanes in which it is not zero, or is about to change.
    fn has_say(self) -> F::Mask;
}

impl<F: Lanes> Weight<F> for F {
    crate::inlined! {
        fn constant(value: F) -> Self = value;
        fn moving(value: F, _axis: usize, _rate: F) -> Self = value;
        fn has_say(self) -> F::Mask = F::splat(0.0).lt(self.abs());
    }
}

#[derive(Clone, Copy)]
pub struct Dual<F> {
    pub value: F,
    /// By u and by v, in base texels.
    pub slopes: [F; 2],
}

impl<F: Lanes> Dual<F> {
    #[inline(always)]
    fn new(value: F, slope: impl Fn(usize) -> F) -> Self {
        Self {
            value,
            slopes: [slope(0), slope(1)],
        }
    }

    /// `value`, which is one of the two, with the slopes of `self` where it `is_own`.
    #[inline(always)]
    fn either(self, other: Self, is_own: F::Mask, value: F) -> Self {
        Self {
            value,
            ..Self::select(is_own, self, other)
        }
    }
}

macro_rules! dual {
    ($value:expr, |$axis:ident| $slope:expr) => {
        Dual::new(
            $value,
            #[inline(always)]
            |$axis| $slope,
        )
    };
}

impl<F: Lanes> Weight<F> for Dual<F> {
    crate::inlined! {
        fn constant(value: F) -> Self = Self { value, slopes: [F::splat(0.0); 2] };
        fn moving(value: F, axis: usize, rate: F) -> Self = dual!(value, |i| if i == axis { rate } else { F::splat(0.0) });
        fn has_say(self) -> F::Mask =
            F::Int::splat(0).lt((self.value.to_bits() | self.slopes[0].to_bits() | self.slopes[1].to_bits()) & F::Int::splat(i32::MAX));
    }
}

macro_rules! operators {
    ($($name:ident::$method:ident($a:ident, $b:ident: $right:ty) = $value:expr;)*) => {$(
        #[allow(clippy::suspicious_arithmetic_impl)]
        impl<F: Lanes> $name<$right> for Dual<F> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, $b: $right) -> Self {
                let $a = self;
                $value
            }
        }
    )*};
}

operators! {
    Add::add(a, b: Self) = dual!(a.value + b.value, |i| a.slopes[i] + b.slopes[i]);
    Sub::sub(a, b: Self) = dual!(a.value - b.value, |i| a.slopes[i] - b.slopes[i]);
    Mul::mul(a, b: Self) = dual!(a.value * b.value, |i| a.slopes[i].fma(b.value, a.value * b.slopes[i]));
    Div::div(a, b: Self) = {
        let (quotient, per_b) = (a.value / b.value, b.value.reciprocal());
        dual!(quotient, |i| (a.slopes[i] - quotient * b.slopes[i]) * per_b)
    };
    Add::add(a, b: f32) = Self { value: a.value + b, ..a };
    Sub::sub(a, b: f32) = Self { value: a.value - b, ..a };
    Mul::mul(a, b: f32) = dual!(a.value * b, |i| a.slopes[i] * b);
}

/// Each value is what `F` gives. What goes through bits or integers has no slope.
impl<F: Lanes> Lanes for Dual<F> {
    type Mask = F::Mask;
    type Int = F::Int;

    crate::inlined! {
        fn splat(value: f32) -> Self = Self::constant(F::splat(value));
        fn fma(self, factor: Self, term: Self) -> Self = dual!(self.value.fma(factor.value, term.value), |i| {
            self.slopes[i].fma(factor.value, self.value.fma(factor.slopes[i], term.slopes[i]))
        });
        fn sqrt(self) -> Self = dual!(self.value.sqrt(), |i| self.slopes[i] / (self.value.sqrt() * 2.0));
        fn floor(self) -> Self = Self::constant(self.value.floor());
        fn abs(self) -> Self = (self * -1.0).either(self, self.value.lt(F::splat(0.0)), self.value.abs());
        fn min(self, other: Self) -> Self = self.either(other, self.lt(other), self.value.min(other.value));
        fn max(self, other: Self) -> Self = self.either(other, other.lt(self), self.value.max(other.value));
        fn lt(self, other: Self) -> F::Mask = self.value.lt(other.value);
        fn le(self, other: Self) -> F::Mask = self.value.le(other.value);
        fn select(mask: F::Mask, yes: Self, no: Self) -> Self =
            dual!(F::select(mask, yes.value, no.value), |i| F::select(mask, yes.slopes[i], no.slopes[i]));
        fn round_to_int(self) -> F::Int = self.value.round_to_int();
        fn from_int(value: F::Int) -> Self = Self::constant(F::from_int(value));
        fn to_bits(self) -> F::Int = self.value.to_bits();
        fn from_bits(bits: F::Int) -> Self = Self::constant(F::from_bits(bits));
        fn to_half(self) -> F::Int = self.value.to_half();
        fn from_half(bits: F::Int) -> Self = Self::constant(F::from_half(bits));
        fn linear_of_codes(codes: F::Int) -> [Self; 3] = F::linear_of_codes(codes).map(Self::constant);
        fn map_lanes(values: [Self; 4], map: impl Fn([f32; 4]) -> [f32; 4]) -> [Self; 4] =
            F::map_lanes(values.map(|own| own.value), map).map(Self::constant);
    }

    #[inline(always)]
    fn out_of_line<T>(body: impl FnOnce() -> T) -> T {
        F::out_of_line(body)
    }

    #[inline(always)]
    unsafe fn gather(surface: &Surface, bytes: u32, x: F::Int, y: F::Int) -> Stored<Self> {
        // SAFETY: the surface holds each lane's texel, as the trait's caller promises.
        unsafe { F::gather(surface, bytes, x, y) }
    }
}
