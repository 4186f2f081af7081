//! Wrap modes: which texel an index outside the image stands for.

use crate::lanes::{Int, Lanes};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Wrap {
    Border,
    Clamp,
    Repeat,
    Mirror,
    MirrorOnce,
}

impl Wrap {
    /// An index below `size`, for any `index` at all. `Border` gives the nearest texel, which the
    /// caller replaces.
    #[inline(always)]
    pub fn apply<F: Lanes>(self, index: F::Int, size: u32) -> F::Int {
        let (zero, minus_one) = (F::Int::splat(0), F::Int::splat(-1));
        let wrapped = match self {
            Self::Border | Self::Clamp => index,
            Self::MirrorOnce => index.max(minus_one - index),
            Self::Repeat | Self::Mirror => {
                let period = if self == Self::Mirror { 2 * size } else { size };
                let phase = modulo::<F>(index, period);
                // The second half of a mirrored period runs backwards; a plain one never gets there.
                phase.min(F::Int::splat(2 * size as i32 - 1) - phase)
            }
        };
        wrapped.max(zero).min(F::Int::splat(size as i32 - 1))
    }
}

/// Exact within 2^21 periods of zero, far beyond where an `f32` offset names a texel.
#[inline(always)]
fn modulo<F: Lanes>(index: F::Int, period: u32) -> F::Int {
    let step = F::Int::splat(period as i32);
    if period & (period - 1) == 0 {
        return index & (step - F::Int::splat(1));
    }
    // CPU vectors cannot divide integers. The nearest quotient leaves less than a period either way.
    let quotient = (F::from_int(index) * (1.0 / period as f32)).round_to_int();
    let rest = index - quotient * step;
    F::Int::select(rest.lt(F::Int::splat(0)), rest + step, rest)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lanes::Word;

    #[test]
    fn each_mode_lays_three_texels_out_as_specified() {
        for (wrap, expected) in [
            (Wrap::Clamp, [0, 0, 0, 0, 0, 1, 2, 2, 2, 2, 2]),
            (Wrap::Repeat, [2, 0, 1, 2, 0, 1, 2, 0, 1, 2, 0]),
            (Wrap::Mirror, [2, 2, 1, 0, 0, 1, 2, 2, 1, 0, 0]),
            (Wrap::MirrorOnce, [2, 2, 1, 0, 0, 1, 2, 2, 2, 2, 2]),
        ] {
            let actual = core::array::from_fn(|i| wrap.apply::<f32>(Word(i as i32 - 4), 3).0);
            assert_eq!(actual, expected, "{wrap:?}");
        }
    }

    #[test]
    fn repeat_is_exact_far_from_the_image() {
        for size in [3, 7, 600, 4097, 100_000] {
            let far = (i64::from(size) << 21).min(1 << 30) as i32;
            for index in (-far..-far + 3000).chain(far - 3000..far) {
                assert_eq!(
                    Wrap::Repeat.apply::<f32>(Word(index), size).0,
                    index.rem_euclid(size as i32)
                );
            }
        }
    }
}
