//! The maths of one sample, written once for every back end but the golden model.

pub mod address;
pub mod assembly;
pub mod boxes;
pub mod convolve;
pub mod cube;
pub mod elementary;
pub mod ewa;
pub mod footprint;
pub mod format;
pub mod halving;
pub mod isotropic;
pub mod level;
pub mod lookups;
pub mod sampler;
pub mod srgb;
pub mod state;
pub mod taps;
pub mod texel;
pub mod warp;
