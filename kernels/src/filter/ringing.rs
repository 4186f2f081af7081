//! A floor under filters that have negative lobes. In linear light the lobe on a bright texel can
//! outweigh all that a dark one gives, which would draw a black line beside every highlight.

use super::format::Format;
use super::texel::{Texel, each};
use crate::lanes::Lanes;

/// The share of the darkest central texel that one pass of a separable filter keeps.
pub const KEPT_BY_PASS: f32 = 2.0 / 3.0;

/// The same for a filter that takes both axes at once.
pub const KEPT_BY_LOOKUP: f32 = KEPT_BY_PASS * KEPT_BY_PASS;

/// The texels of a lookup that weigh more than this, where the centre weighs 1, are central.
const CENTRAL_WEIGHT: f32 = 1.0 / 16.0;

/// Negative numbers are not light. They lower the floor by this many times their weight, which
/// leaves signed data to the linear filter.
const NEGATIVE_GAIN: f32 = 16.0;

#[inline(always)]
pub fn is_central<F: Lanes>(weight: F) -> F::Mask {
    F::splat(CENTRAL_WEIGHT).lt(weight)
}

#[derive(Clone, Copy)]
pub struct Floor<F> {
    darkest: Texel<F>,
    negative: Texel<F>,
}

impl<F: Lanes> Default for Floor<F> {
    #[inline(always)]
    fn default() -> Self {
        Self {
            darkest: [F::splat(f32::INFINITY); 4],
            negative: [F::splat(0.0); 4],
        }
    }
}

impl<F: Lanes> Floor<F> {
    #[inline(always)]
    pub fn of_central([first, second]: [Texel<F>; 2]) -> Self {
        Self {
            darkest: each!(|c| first[c].min(second[c])),
            ..Self::default()
        }
    }

    /// There must be at least one.
    #[inline(always)]
    pub fn add_central(&mut self, texel: Texel<F>) {
        self.darkest = each!(|c| texel[c].min(self.darkest[c]));
    }

    #[inline(always)]
    pub fn with_central(mut self, texel: Texel<F>) -> Self {
        self.add_central(texel);
        self
    }

    /// For every texel of a float format, central or not.
    #[inline(always)]
    pub fn add_signed(&mut self, weight: F, texel: Texel<F>) {
        let (weight, negative) = (weight.abs(), self.negative);
        self.negative = each!(|c| texel[c].limit(f32::MIN, 0.0).fma(weight, negative[c]));
    }

    #[inline(always)]
    pub fn add_if_central(&mut self, weight: F, texel: Texel<F>) {
        let (is_central, darkest) = (is_central(weight), self.darkest);
        self.darkest = each!(|c| F::select(is_central, texel[c].min(darkest[c]), darkest[c]));
    }

    /// For every texel of a lookup.
    #[inline(always)]
    pub fn add(&mut self, format: Format, weight: F, texel: Texel<F>) {
        self.add_if_central(weight, texel);
        if format.component.is_float() {
            self.add_signed(weight, texel);
        }
    }

    /// The lanes that the floor would raise if no texel were negative.
    #[inline(always)]
    pub fn may_raise(&self, value: Texel<F>, kept: f32) -> F::Mask {
        let [red, green, blue, alpha] = each!(|c| value[c].lt(self.darkest[c] * kept));
        red | green | blue | alpha
    }

    /// [`Floor::may_raise`] in the slots that a format has, so that code for its class keeps no others.
    #[inline(always)]
    pub fn may_raise_in(&self, format: Format, value: Texel<F>, kept: f32) -> F::Mask {
        self.may_raise(
            each!(|c| if format.has(c) {
                value[c]
            } else {
                F::splat(f32::INFINITY)
            }),
            kept,
        )
    }

    /// [`Floor::raise`] for integers, none of which is negative or NaN.
    #[inline(always)]
    pub fn raise_unsigned(&self, value: Texel<F>, kept: f32) -> Texel<F> {
        each!(|c| value[c].max(self.darkest[c] * kept))
    }

    /// `per_weight` is the reciprocal of the weights' sum. NaN stays.
    #[inline(always)]
    pub fn raise(&self, value: Texel<F>, kept: f32, per_weight: F) -> Texel<F> {
        each!(|c| {
            let floor = self.darkest[c] * kept + self.negative[c] * (per_weight * NEGATIVE_GAIN);
            F::select(value[c].lt(floor), floor, value[c])
        })
    }
}
