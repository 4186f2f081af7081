//! Images of what another program may make of each texel, beyond the allowance for our own kernels.
//! The model filters them as it does the texels.

use glam::DVec4;
use texwarp_core::{Alpha, Color, NumberType, Pixels, Result, Shape};

use crate::estimate::Estimate;
use crate::judge::Candidate;
use crate::picture::Coding;

/// A texture unit keeps 8 fraction bits of a weight, and may round them either way.
pub const UNIT_WEIGHT_ERROR: f64 = 1.0 / 256.0;

/// How far `f32` may misplace a position that is counted from the image's corner, as a share of its side.
pub const POSITION_ERROR: f64 = 1.0 / (1 << 22) as f64;

/// The magnitudes of a filter's weights add up to less than this.
pub const WEIGHT_MAGNITUDE: f64 = 2.5;

/// An image of floats that are taken as they are.
pub fn image(like: Shape, texel: impl Fn(u32, u32) -> DVec4) -> Result<Pixels> {
    Coding(like.unrounded()).round(texel)
}

/// As [`image`], for values in the scale of this coding, which keep their floor under ringing.
pub fn unrounded(coding: Coding, texel: impl Fn(u32, u32) -> DVec4) -> Result<Pixels> {
    let shape = Shape {
        color: if coding.0.is_light() {
            Color::Auto
        } else {
            Color::Data
        },
        alpha: Alpha::Separate,
        ..coding.0.with_number(NumberType::F32)
    };
    Coding(shape).round(texel)
}

/// What a fetch changes by when its weights move by 1: the larger step to a neighbour along each axis.
/// `texel` takes an offset from the one that is meant.
pub fn contrast(axes: usize, texel: impl Fn([i64; 3]) -> Estimate) -> DVec4 {
    let own = texel([0; 3]).value;
    let along = |axis: usize| {
        let [before, after] = [-1, 1].map(|step| {
            let offset = std::array::from_fn(|other| if other == axis { step } else { 0 });
            (texel(offset).value - own).abs()
        });
        before.max(after)
    };
    (0..axes).map(along).sum()
}

/// How far apart the texels are that a level may hold for this value. That is nothing unless the value is all but
/// halfway between two, or else the level `is_coarse`, and may be a code out anywhere.
pub fn rounding(coding: Coding, exact: Estimate, is_coarse: bool) -> DVec4 {
    let (bounds, number) = (Candidate::from(exact).own_bounds(coding), coding.0.number);
    let step = f64::from(is_coarse && number.is_code());
    let decoded = |end: fn(&crate::Bounds) -> f64, step: f64| {
        let stored = |own: &crate::Bounds| match end(own).is_finite() {
            true => number.round(end(own) + step),
            false => number.round(own.wanted),
        };
        coding.decode(bounds.each_ref().map(stored)).value
    };
    (decoded(|own| own.most, step) - decoded(|own| own.least, 0.0)).abs()
}
