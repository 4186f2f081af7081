//! log2 and exp2 from exactly rounded operations, since no two maths libraries agree to the bit.

use core::f32::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use crate::lanes::{Int, Lanes};

const MANTISSA_BITS: u32 = 23;
const EXPONENT_BIAS: i32 = 127;

/// For normal, positive `x`. Exact at powers of two.
#[inline(always)]
pub fn log2<F: Lanes>(x: F) -> F {
    // Split x into 2^exponent * m, with m in [1/sqrt 2, sqrt 2).
    let lowest_m = F::Int::splat(FRAC_1_SQRT_2.to_bits() as i32);
    let shifted = x.to_bits() - lowest_m + F::Int::splat(EXPONENT_BIAS << MANTISSA_BITS);
    let exponent = F::from_int((shifted >> MANTISSA_BITS) - F::Int::splat(EXPONENT_BIAS));
    let m = F::from_bits((shifted & F::Int::splat((1 << MANTISSA_BITS) - 1)) + lowest_m);

    // ln m = 2 atanh s = 2 (s + s^3/3 + s^5/5 + ...), and |s| < 0.172.
    let s = (m - 1.0) / (m + 1.0);
    let s2 = s * s;
    const K: f32 = 2.0 * LOG2_E;
    F::splat(K / 7.0)
        .fma(s2, F::splat(K / 5.0))
        .fma(s2, F::splat(K / 3.0))
        .fma(s2, F::splat(K))
        .fma(s, exponent)
}

/// Saturates outside the range of normal numbers.
#[inline(always)]
pub fn exp2<F: Lanes>(x: F) -> F {
    let x = x.limit(-126.0, 127.0);
    let whole = x.round_to_int();
    let scale = F::from_bits((whole + F::Int::splat(EXPONENT_BIAS)) << MANTISSA_BITS);

    // Taylor's series of e^r, and |r| < 0.347.
    let r = (x - F::from_int(whole)) * LN_2;
    let series = F::splat(1.0 / 720.0)
        .fma(r, F::splat(1.0 / 120.0))
        .fma(r, F::splat(1.0 / 24.0))
        .fma(r, F::splat(1.0 / 6.0))
        .fma(r, F::splat(1.0 / 2.0))
        .fma(r, F::splat(1.0))
        .fma(r, F::splat(1.0));
    series * scale
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn log2_and_exp2_are_accurate_to_a_few_roundings() {
        for step in -4000..=4000 {
            let x = step as f32 / 997.0;
            let power = f64::from(x).exp2();
            assert!((f64::from(exp2(x)) / power - 1.0).abs() < 3e-7, "exp2({x})");
            let power = power as f32;
            assert!(
                (f64::from(log2(power)) - f64::from(power).log2()).abs() < 4e-7,
                "log2({power})"
            );
        }
    }

    #[test]
    fn powers_of_two_are_exact() {
        for exponent in -100..=100 {
            assert_eq!(log2(2f32.powi(exponent)), exponent as f32);
            assert_eq!(exp2(exponent as f32), 2f32.powi(exponent));
        }
    }
}
