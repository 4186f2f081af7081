//! A texel as the filters see it.

use crate::lanes::Lanes;

/// Three colours and alpha, ready to be averaged: linear and premultiplied where the format asks
/// for it. Grey is the first colour. [`super::format::Format`] gives the units.
pub type Texel<F> = [F; 4];

pub const ALPHA: usize = 3;

/// `array::from_fn` for four values, but certain to be inlined and unrolled.
#[macro_export]
macro_rules! each {
    ($($closure:tt)*) => {
        $crate::filter::texel::four(#[inline(always)] $($closure)*)
    };
}
pub use each;

#[inline(always)]
pub fn four<T>(value: impl Fn(usize) -> T) -> [T; 4] {
    [value(0), value(1), value(2), value(3)]
}

#[inline(always)]
pub fn splat<F: Lanes>(texel: Texel<f32>) -> Texel<F> {
    each!(|c| F::splat(texel[c]),)
}

#[inline(always)]
pub fn lerp<F: Lanes>(from: Texel<F>, to: Texel<F>, t: F) -> Texel<F> {
    each!(|c| from[c].lerp(to[c], t),)
}

#[inline(always)]
pub fn select<F: Lanes>(mask: F::Mask, yes: Texel<F>, no: Texel<F>) -> Texel<F> {
    each!(|c| F::select(mask, yes[c], no[c]),)
}
