//! The sRGB transfer function (IEC 61966-2-1), on a scale of 0 to 1. Its straight part goes on
//! below 0, and its curve above 1.

use core::f32::consts::LN_2;

use super::elementary::{exp2, log2};
use crate::lanes::{Int, Lanes, closure};

const TOE_SLOPE: f32 = 12.92;
const TOE_END: f32 = 0.04045;
const OFFSET: f32 = 0.055;
const GAMMA: f32 = 2.4;

#[inline(always)]
pub fn to_linear<F: Lanes>(encoded: F) -> F {
    F::out_of_line(
        #[inline(always)]
        move || curve_to_linear(encoded),
    )
}

#[inline(always)]
fn curve_to_linear<F: Lanes>(encoded: F) -> F {
    // base^2 * base^0.4 loses less than base^2.4, and is exactly 1 for white.
    let base = (encoded - 1.0).fma(F::splat(1.0 / (1.0 + OFFSET)), F::splat(1.0));
    let curve = base * base * exp2(log2(base) * (GAMMA - 2.0));
    F::select(
        F::splat(TOE_END).lt(encoded),
        curve,
        encoded * (1.0 / TOE_SLOPE),
    )
}

#[inline(always)]
pub fn from_linear<F: Lanes>(linear: F) -> F {
    F::out_of_line(
        #[inline(always)]
        move || curve_from_linear(linear),
    )
}

#[inline(always)]
fn curve_from_linear<F: Lanes>(linear: F) -> F {
    let root = exp2(log2(linear) * (1.0 / GAMMA));
    let curve = (root - 1.0).fma(F::splat(1.0 + OFFSET), F::splat(1.0));
    F::select(
        F::splat(TOE_END / TOE_SLOPE).lt(linear),
        curve,
        linear * TOE_SLOPE,
    )
}

/// White in [`LINEAR_OF_CODE`]. Sixteen bits are within 0.03 of a code, and let AVX-512 keep the
/// table in registers.
pub const TABLE_WHITE: f32 = 65535.0;

/// The 8-bit code, not yet rounded, of light on the table's scale. It is within 0.03 of the curve,
/// and ends at white.
#[inline(always)]
pub fn code_of_linear<F: Lanes>(linear: F) -> F {
    // With linear = 2^e m, the root is 2^(e / 2.4) times a minimax cubic of m, which lies in [1, 2).
    let bits = linear.min(F::splat(TABLE_WHITE)).to_bits();
    let m = F::from_bits(bits & F::Int::splat(0x007f_ffff) | F::Int::splat(0x3f80_0000));
    let root = m
        .fma(F::splat(0.024_393_54), F::splat(-0.176_295_67))
        .fma(m, F::splat(0.692_972_1))
        .fma(m, F::splat(0.459_014_48));
    F::select(
        F::splat(TABLE_WHITE * TOE_END / TOE_SLOPE).lt(linear),
        root.fma(F::srgb_octave(bits >> 23), F::splat(-255.0 * OFFSET)),
        linear * (255.0 * TOE_SLOPE / TABLE_WHITE),
    )
}

/// What the root of m is multiplied by. Above the toe e is 7 to 15, so the low four bits of the biased
/// exponent, e - 1, tell it.
#[inline(always)]
pub fn octave<F: Lanes>(nibble: F) -> F {
    // Taylor's series around e = 11, whose value is 1.055 * 255 * (2^11 / white)^(1 / 2.4).
    const AT_11: f32 = 63.48185;
    let t = (nibble - 10.0) * (LN_2 / GAMMA);
    let term = closure!(|sum: F, factorial: f32| sum.fma(t, F::splat(AT_11 / factorial)));
    let high = term(term(term(F::splat(AT_11 / 5040.0), 720.0), 120.0), 24.0);
    term(term(term(term(high, 6.0), 2.0), 1.0), 1.0)
}

/// The generator of [`LINEAR_OF_CODE`].
#[inline(always)]
pub fn table_entry(code: u8) -> i32 {
    (curve_to_linear(f32::from(code) * (1.0 / 255.0)) * TABLE_WHITE)
        .round_to_int()
        .0
}

/// The linear light of each 8-bit code.
pub static LINEAR_OF_CODE: [u16; 256] = [
    0, 20, 40, 60, 80, 99, 119, 139, 159, 179, 199, 219, 241, 264, 288, 313, 340, 367, 396, 427,
    458, 491, 526, 562, 599, 637, 677, 718, 761, 805, 851, 898, 947, 997, 1048, 1101, 1156, 1212,
    1270, 1330, 1391, 1453, 1517, 1583, 1651, 1720, 1790, 1863, 1937, 2013, 2090, 2170, 2250, 2333,
    2418, 2504, 2592, 2681, 2773, 2866, 2961, 3058, 3157, 3258, 3360, 3464, 3570, 3678, 3788, 3900,
    4014, 4129, 4247, 4366, 4488, 4611, 4736, 4864, 4993, 5124, 5257, 5392, 5530, 5669, 5810, 5953,
    6099, 6246, 6395, 6547, 6700, 6856, 7014, 7174, 7335, 7500, 7666, 7834, 8004, 8177, 8352, 8528,
    8708, 8889, 9072, 9258, 9445, 9635, 9828, 10022, 10219, 10417, 10619, 10822, 11028, 11235,
    11446, 11658, 11873, 12090, 12309, 12530, 12754, 12980, 13209, 13440, 13673, 13909, 14146,
    14387, 14629, 14874, 15122, 15371, 15623, 15878, 16135, 16394, 16656, 16920, 17187, 17456,
    17727, 18001, 18277, 18556, 18837, 19121, 19407, 19696, 19987, 20281, 20577, 20876, 21177,
    21481, 21787, 22096, 22407, 22721, 23038, 23357, 23678, 24002, 24329, 24658, 24990, 25325,
    25662, 26001, 26344, 26688, 27036, 27386, 27739, 28094, 28452, 28813, 29176, 29542, 29911,
    30282, 30656, 31033, 31412, 31794, 32179, 32567, 32957, 33350, 33745, 34143, 34544, 34948,
    35355, 35764, 36176, 36591, 37008, 37429, 37852, 38278, 38706, 39138, 39572, 40009, 40449,
    40891, 41337, 41785, 42236, 42690, 43147, 43606, 44069, 44534, 45002, 45473, 45947, 46423,
    46903, 47385, 47871, 48359, 48850, 49344, 49841, 50341, 50844, 51349, 51858, 52369, 52884,
    53401, 53921, 54445, 54971, 55500, 56032, 56567, 57105, 57646, 58190, 58737, 59287, 59840,
    60396, 60955, 61517, 62082, 62650, 63221, 63795, 64372, 64952, 65535,
];

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_table_matches_its_generator() {
        let generated: [u16; 256] = core::array::from_fn(|code| table_entry(code as u8) as u16);
        assert_eq!(generated, LINEAR_OF_CODE);
    }

    #[test]
    fn the_short_curve_follows_the_long_one() {
        for linear in (0..=u16::MAX).map(f32::from) {
            assert!(
                (code_of_linear(linear) - from_linear(linear / TABLE_WHITE) * 255.0).abs() < 0.03,
                "{linear}"
            );
        }
    }

    #[test]
    fn every_code_survives_the_round_trip() {
        for (code, &linear) in LINEAR_OF_CODE.iter().enumerate() {
            let encoded = code_of_linear(f32::from(linear));
            assert!((encoded - code as f32).abs() < 0.05, "8-bit code {code}");
        }
        for code in 0..=u16::MAX {
            let encoded = from_linear(to_linear(f32::from(code) / 65535.0)) * 65535.0;
            assert!(
                (encoded - f32::from(code)).abs() < 0.05,
                "16-bit code {code}"
            );
        }
    }
}
