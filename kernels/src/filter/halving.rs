//! The box filter from one pyramid level to the next, along one axis.
//!
//! Every back end halves vertically and then horizontally, and carries `f32` values down the whole
//! chain. So rounding does not build up, and the split into passes does not show in the result.

use super::format::{Component, Format};
use super::texel::{self, ALPHA, Texel, each};
use crate::lanes::{Lanes, Stored};

/// The weight of a transparent texel. Beside any visible one it is lost in rounding, so it shows only
/// where all are transparent, and there the colours that they hide get their plain mean.
const TRANSPARENT_WEIGHT: f32 = 1.0 / (1u128 << 80) as f32;

/// Whether [`decode`] and [`encode`] carry hidden colours. A hidden `f32` could outweigh any weight.
#[inline(always)]
pub const fn keeps_hidden_colors(format: Format) -> bool {
    format.straight_alpha && !matches!(format.component, Component::F32)
}

/// What a texel's colours are multiplied by, in a format that keeps hidden colours.
#[inline(always)]
pub fn weight<F: Lanes>(alpha: F) -> F {
    alpha + TRANSPARENT_WEIGHT
}

/// From a texel of the [unweighted](Format::unweighted) format to what is halved.
#[inline(always)]
pub fn weighted<F: Lanes>(format: Format, mut texel: Texel<F>) -> Texel<F> {
    if keeps_hidden_colors(format) {
        texel[ALPHA] = weight(texel[ALPHA]);
    }
    format.premultiplied(texel)
}

/// The way back.
#[inline(always)]
pub fn unweighted<F: Lanes>(format: Format, texel: Texel<F>) -> Texel<F> {
    format.unpremultiplied(texel, true)
}

/// [`Format::decode`] for a pyramid.
#[inline(always)]
pub fn decode<F: Lanes>(format: Format, stored: Stored<F>) -> Texel<F> {
    format.trim(weighted(format, format.unweighted().decode::<F>(stored)))
}

/// [`Format::encode`] for a pyramid.
#[inline(always)]
pub fn encode<F: Lanes>(format: Format, texel: Texel<F>) -> Stored<F> {
    format.unweighted().encode(unweighted(format, texel))
}

/// One output of an axis of even size.
#[inline(always)]
pub fn mean<F: Lanes>(first: Texel<F>, second: Texel<F>) -> Texel<F> {
    // Each is halved first, so that the largest floats do not overflow.
    each!(|c| first[c].fma(F::splat(0.5), second[c] * 0.5))
}

/// Output i of an axis of 2n + 1 texels weighs its three by area, (n - i, n, i + 1) / (2n + 1).
/// Each is folded in by its share of the weight so far, which keeps a constant exact.
#[derive(Clone, Copy)]
pub struct OddShares<F> {
    pub second: F,
    pub third: F,
}

impl<F: Lanes> OddShares<F> {
    #[inline(always)]
    pub fn new(output: F, source_size: u32) -> Self {
        let n = (source_size / 2) as f32;
        Self {
            second: F::splat(n) / (F::splat(n + n) - output),
            third: (output + 1.0) / F::splat(source_size as f32),
        }
    }

    #[inline(always)]
    pub fn mean(self, [first, second, third]: [Texel<F>; 3]) -> Texel<F> {
        texel::lerp(texel::lerp(first, second, self.second), third, self.third)
    }
}

/// Output number `output` of an axis of any size, from the texels at twice that index and on.
#[inline(always)]
pub fn halve<F: Lanes>(texels: [Texel<F>; 3], output: F, source_size: u32) -> Texel<F> {
    if source_size & 1 == 0 {
        mean(texels[0], texels[1])
    } else if source_size == 1 {
        texels[0]
    } else {
        OddShares::new(output, source_size).mean(texels)
    }
}

/// How many texels a run of outputs, `depth` levels down, reads beyond its own 2^depth each: every
/// odd size on the way adds one texel of its level.
#[inline(always)]
pub fn overlap(source_size: u32, depth: u32) -> u32 {
    source_size & ((1 << depth) - 1)
}
