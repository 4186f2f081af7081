//! The integer arithmetic of a resize that gives Pillow's bytes.

use super::texel::each;
use crate::lanes::{Int, Lanes};

/// Of a weight. With a byte's eight, that leaves a sum its sign and one bit to overshoot by.
pub const FRACTION_BITS: u32 = 22;

/// A sum starts here, so that it is rounded to the nearest.
pub const HALF: i32 = 1 << (FRACTION_BITS - 1);

/// The byte that a finished sum stands for.
#[inline(always)]
pub fn to_byte<I: Int>(sum: I) -> I {
    (sum.max(I::splat(0)) >> FRACTION_BITS).min(I::splat(255))
}

/// The four bytes of a word.
#[inline(always)]
pub fn bytes_of<I: Int>(word: I) -> [I; 4] {
    each!(|i| (word >> (8 * i as u32)) & I::splat(255))
}

/// Changes the colours among four bytes, which are whole texels of two or four `channels`.
#[inline(always)]
fn by_alpha<I: Int>([a, b, c, d]: [I; 4], channels: usize, change: impl Fn(I, I) -> I) -> [I; 4] {
    match channels {
        2 => [change(a, b), b, change(c, d), d],
        _ => [change(a, d), change(b, d), change(c, d), d],
    }
}

/// Each colour becomes the byte that is nearest to its product with alpha.
#[inline(always)]
pub fn premultiplied<I: Int>(bytes: [I; 4], channels: usize) -> [I; 4] {
    by_alpha(
        bytes,
        channels,
        #[inline(always)]
        |color, alpha| ((color * alpha + I::splat(128)) * I::splat(257)) >> 16,
    )
}

/// The way back rounds down, and leaves a colour that cannot be seen as it is.
#[inline(always)]
pub fn unpremultiplied<F: Lanes>(bytes: [F::Int; 4], channels: usize) -> [F::Int; 4] {
    by_alpha(
        bytes,
        channels,
        #[inline(always)]
        |color, alpha| {
            // A quotient of such small integers is whole, or else too far from whole for `f32` to round it there.
            let alpha = F::Int::select(alpha.below(1), F::Int::splat(255), alpha);
            let quotient = F::from_int(color) * 255.0 / F::from_int(alpha);
            quotient.min(F::splat(255.0)).floor().round_to_int()
        },
    )
}
