//! Sums of gradients in 64-bit fixed point. Integers add up alike in any order, so a scatter gives the same
//! bytes on every back end and in every run.
//!
//! A sum's two lowest bits are no digits. They say that it has met +infinity and -infinity, and a NaN sets both.

use super::headroom::is_finite;
use crate::lanes::{Int, Lanes, Mask, machine};

const FLAG_BITS: u32 = 2;

/// A term is rounded by way of an `f64`, which has room for a few more.
const MOST_TERM_BITS: u32 = 48;

/// The weights of one lookup have magnitudes that add up to less than 2 to this power.
const WEIGHT_BITS: u32 = 2;

/// How many bits the largest gradient takes, if all lookups of an image of this size may add to one texel.
#[inline(always)]
pub fn term_bits([width, height]: [u32; 2]) -> u32 {
    let count_bits = u32::BITS - (width * height - 1).leading_zeros();
    (63 - FLAG_BITS - WEIGHT_BITS - count_bits).min(MOST_TERM_BITS)
}

/// The bits of a finite number's magnitude, which order as it does. Other numbers give 0.
#[inline(always)]
pub fn magnitude<F: Lanes>(number: F) -> F::Int {
    F::select(is_finite(number), number.abs(), F::splat(0.0)).to_bits()
}

/// The power of two that takes one channel's gradients to fixed point.
#[derive(Clone, Copy)]
pub struct Scale(i32);

impl Scale {
    /// `peak` is the channel's greatest [`magnitude`].
    #[inline(always)]
    pub fn new(peak: u32, term_bits: u32) -> Self {
        let above_peak = (peak >> 23) as i32 - 126;
        // Both factors stay normal numbers.
        Self((term_bits as i32 - above_peak).clamp(-124, 124))
    }

    #[inline(always)]
    pub fn factor(self) -> f32 {
        f32::from_bits(((127 + self.0) as u32) << 23)
    }

    /// What one unit of a sum is worth.
    #[inline(always)]
    pub fn unit(self) -> f32 {
        f32::from_bits(((127 - FLAG_BITS as i32 - self.0) as u32) << 23)
    }
}

/// What a finite scaled gradient adds to a sum, under a weight. Both are `f32`, so their product is exact,
/// whether it is fused or not.
#[inline(always)]
pub fn term(gradient: f64, weight: f64, has_fma: bool) -> i64 {
    /// Near this number, the last bit of an `f64` is worth 1. Unlike a cast, that has vector instructions everywhere.
    const OFFSET: f64 = (3u64 << 51) as f64;
    let rounded = match has_fma {
        true => machine::fma_f64(gradient, weight, OFFSET),
        false => gradient * weight + OFFSET,
    };
    (rounded.to_bits().wrapping_sub(OFFSET.to_bits()) << FLAG_BITS) as i64
}

/// The bits that any other sets, from its product with the weight.
#[inline(always)]
pub fn flags(product: f32) -> i64 {
    i64::from(product != f32::NEG_INFINITY) | i64::from(product != f32::INFINITY) << 1
}

/// A sum as a float, from its low word and its high one.
#[inline(always)]
pub fn total<F: Lanes>([low, high]: [F::Int; 2], unit: F) -> F {
    let int = F::Int::splat;
    // The low word is taken as signed, so that a small negative sum is no difference of large numbers.
    let high = F::from_int(high + (low >> 31));
    let finite = high.fma(F::splat((1u64 << 32) as f32), F::from_int(low)) * unit;
    let flags = low & int(3);
    if flags.lt(int(1)).all() {
        return finite;
    }
    // The first flag gives +infinity, the second gives it the sign too, and both make a NaN.
    let other = int(0x7f80_0000) | flags >> 1 << 31 | (flags & flags >> 1) << 22;
    F::select(flags.lt(int(1)), finite, F::from_bits(other))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lanes::Word;

    fn through_fixed_point(numbers: &[f32]) -> f32 {
        let peak = numbers.iter().map(|&own| magnitude(own).0 as u32).max();
        let scale = Scale::new(peak.unwrap(), term_bits([numbers.len() as u32, 1]));
        let add = |sum: i64, number: &f32| match number * scale.factor() {
            product if product.is_finite() => sum + term(product.into(), 1.0, false),
            product => sum | flags(product),
        };
        let sum = numbers.iter().fold(0, add);
        total([Word(sum as i32), Word((sum >> 32) as i32)], scale.unit())
    }

    #[test]
    fn numbers_of_any_size_come_back_whole() {
        // The last bit of this is the finest unit there is.
        assert_eq!(through_fixed_point(&[4e-31]), 4e-31);
        for number in [-1e-20, 0.0, 0.3, -1.0, 1e20, f32::MAX] {
            assert_eq!(through_fixed_point(&[number]), number);
            assert_eq!(
                through_fixed_point(&[number, -number, number / 1024.0]),
                number / 1024.0
            );
        }
    }

    #[test]
    fn the_largest_sum_does_not_overflow() {
        let numbers = std::vec![-1.999_999_9; 1 << 20];
        assert_eq!(through_fixed_point(&numbers), numbers[0] * (1 << 20) as f32);
    }

    #[test]
    fn what_is_not_finite_adds_as_floats_do() {
        let infinity = f32::INFINITY;
        assert_eq!(through_fixed_point(&[-3.0, infinity, -1.0]), infinity);
        assert_eq!(through_fixed_point(&[3.0, -infinity, -infinity]), -infinity);
        assert!(through_fixed_point(&[infinity, 1.0, -infinity]).is_nan());
        assert!(through_fixed_point(&[1.0, f32::NAN]).is_nan());
    }
}
