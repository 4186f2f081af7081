//! The number types that the filter maths is generic over: one value in a GPU thread, a vector of
//! them on the CPU.
//!
//! Every operation is exactly rounded and acts on each lane alone, which is why all back ends give
//! the same bytes. Everything generic over [`Lanes`] is `#[inline(always)]`, closures too: a CPU's
//! vector instructions are enabled only in the function that it is inlined into.

mod dual;
#[cfg(not(target_arch = "nvptx64"))]
pub(crate) mod host;
mod scalar;

use core::ops::{Add, BitAnd, BitOr, Div, Mul, Not, Shl, Shr, Sub};

pub use dual::{Dual, Weight};
#[cfg(not(target_arch = "nvptx64"))]
pub(crate) use host as machine;
pub use scalar::Word;

#[cfg(target_arch = "nvptx64")]
pub(crate) use crate::gpu::scalar as machine;

use crate::filter::level::Surface;

/// The bytes of one stored texel in each lane, as little-endian words. Bytes past the texel's end
/// hold anything.
pub type Stored<F> = [<F as Lanes>::Int; 4];

/// One truth value in each lane.
pub trait Mask: Copy + BitAnd<Output = Self> + BitOr<Output = Self> + Not<Output = Self> {
    fn splat(value: bool) -> Self;
    fn any(self) -> bool;
    fn all(self) -> bool;
}

/// One `i32` in each lane. Arithmetic wraps, and `>>` shifts zeros in.
pub trait Int:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + BitAnd<Output = Self>
    + BitOr<Output = Self>
    + Shl<u32, Output = Self>
    + Shr<u32, Output = Self>
{
    type Mask: Mask;

    fn splat(value: i32) -> Self;
    fn min(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;
    fn lt(self, other: Self) -> Self::Mask;
    /// Whether `0 <= self < limit`.
    fn below(self, limit: u32) -> Self::Mask;
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self;
    /// `>>` by a count for each lane, which is below 32.
    fn shift_right(self, counts: Self) -> Self;
    fn smallest(self) -> i32;
    fn largest(self) -> i32;
}

/// One `f32` in each lane.
pub trait Lanes:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f32, Output = Self>
    + Sub<f32, Output = Self>
    + Mul<f32, Output = Self>
{
    type Mask: Mask;
    type Int: Int<Mask = Self::Mask>;

    /// Whether [`Lanes::gather_pair`] is cheaper than two gathers.
    const GATHERS_PAIRS: bool = false;

    fn splat(value: f32) -> Self;
    /// `self * factor + term`, rounded once.
    fn fma(self, factor: Self, term: Self) -> Self;
    fn sqrt(self) -> Self;
    fn floor(self) -> Self;
    fn abs(self) -> Self;
    /// A NaN in `self` gives `other`, which must be a number. Zero may take either sign.
    fn min(self, other: Self) -> Self;
    /// As [`Lanes::min`].
    fn max(self, other: Self) -> Self;
    fn lt(self, other: Self) -> Self::Mask;
    fn le(self, other: Self) -> Self::Mask;
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self;
    /// The nearest integer, ties to even. `self` must be within the range of `i32`.
    fn round_to_int(self) -> Self::Int;
    fn from_int(value: Self::Int) -> Self;
    fn to_bits(self) -> Self::Int;
    fn from_bits(bits: Self::Int) -> Self;
    /// The nearest `f16`, in the low 16 bits.
    fn to_half(self) -> Self::Int;
    /// The `f16` in the low 16 bits.
    fn from_half(bits: Self::Int) -> Self;

    /// Looks each of the three low bytes up in [`crate::filter::srgb::LINEAR_OF_CODE`].
    fn linear_of_codes(codes: Self::Int) -> [Self; 3];

    /// Reads the texel at (`x`, `y`).
    ///
    /// # Safety
    /// `surface` is readable, holds texels of `bytes` bytes, and contains every lane's position.
    unsafe fn gather(surface: &Surface, bytes: u32, x: Self::Int, y: Self::Int) -> Stored<Self>;

    /// Reads the texels at (`x`, `y`) and (`x + 1`, `y`).
    ///
    /// # Safety
    /// As [`Lanes::gather`], for both texels.
    #[inline(always)]
    unsafe fn gather_pair(
        surface: &Surface,
        bytes: u32,
        x: Self::Int,
        y: Self::Int,
    ) -> [Stored<Self>; 2] {
        let right = x + Self::Int::splat(1);
        // SAFETY: the caller vouches for both texels.
        unsafe {
            [
                Self::gather(surface, bytes, x, y),
                Self::gather(surface, bytes, right, y),
            ]
        }
    }

    /// Calls `body` without inlining it, for long code that is seldom used. It is compiled once,
    /// not at every tap of every filter.
    fn out_of_line<T>(body: impl FnOnce() -> T) -> T;

    /// [`Lanes::out_of_line`] on a CPU. A GPU would pass the captures in local memory, and inlines it.
    #[inline(always)]
    fn seldom<T>(body: impl FnOnce() -> T) -> T {
        if cfg!(target_arch = "nvptx64") {
            body()
        } else {
            Self::out_of_line(body)
        }
    }

    /// Runs scalar code on each lane in turn.
    fn map_lanes(values: [Self; 4], map: impl Fn([f32; 4]) -> [f32; 4]) -> [Self; 4];

    /// `function` of the low four bits. A vector of 16 lanes can hold all its values, and look them up.
    #[inline(always)]
    fn of_nibble(bits: Self::Int, function: impl Fn(Self) -> Self) -> Self {
        function(Self::from_int(bits & Self::Int::splat(15)))
    }

    /// [`crate::filter::srgb::octave`] of the low four bits. A GPU looks it up in shared memory.
    #[inline(always)]
    fn srgb_octave(bits: Self::Int) -> Self {
        // A function's name would be called through a shim, which is not always inlined.
        #[allow(clippy::redundant_closure)]
        Self::of_nibble(bits, closure!(|nibble| crate::filter::srgb::octave(nibble)))
    }

    /// Four numbers within the range of `i32`, as the nearest bytes of a word.
    #[inline(always)]
    fn to_bytes(numbers: [Self; 4]) -> Self::Int {
        let [a, b, c, d] = crate::each!(|i| numbers[i].limit(0.0, 255.0).round_to_int());
        a | b << 8 | c << 16 | d << 24
    }

    /// A NaN gives `low`.
    #[inline(always)]
    fn limit(self, low: f32, high: f32) -> Self {
        self.max(Self::splat(low)).min(Self::splat(high))
    }

    #[inline(always)]
    fn reciprocal(self) -> Self {
        Self::splat(1.0) / self
    }

    /// Exact where both ends are equal, so that a constant image stays constant.
    #[inline(always)]
    fn lerp(self, to: Self, t: Self) -> Self {
        (to - self).fma(t, self)
    }
}

/// Two neighbouring texels of up to four `bytes` each, from the two words at the first.
#[inline(always)]
pub fn split_pair<I: Int>([low, high]: [I; 2], bytes: u32) -> [I; 2] {
    match bytes {
        4 => [low, high],
        3 => [low, low >> 24 | high << 8],
        _ => [low, low >> (8 * bytes)],
    }
}

/// Makes a named closure `#[inline(always)]`, which stable Rust allows on arguments alone.
#[macro_export]
macro_rules! closure {
    ($($closure:tt)*) => {
        core::convert::identity(#[inline(always)] $($closure)*)
    };
}
pub use closure;
