//! The maths of one sample, written once for every back end but the golden model.

pub mod address;
pub mod boxes;
pub mod convolve;
pub mod elementary;
pub mod footprint;
pub mod format;
pub mod halving;
pub mod level;
pub mod sampler;
pub mod srgb;
pub mod texel;
pub mod warp;
