//! The kernels' bodies, which [`crate::catalog`] makes entry points of. Each file here becomes one PTX
//! module, of which the host loads each kernel on its first use.
//!
//! # Safety
//! The whole block calls a body, with a batch that the host built for its policies.

#[cfg(ptx_module = "blur")]
pub mod blur;
#[cfg(ptx_module = "general")]
pub mod general;
#[cfg(ptx_module = "gradient")]
pub mod gradient;
#[cfg(ptx_module = "indirect")]
pub mod indirect;
#[cfg(ptx_module = "lookup")]
pub mod lookup;
#[cfg(ptx_module = "micro")]
pub mod micro;
#[cfg(ptx_module = "patch")]
pub mod patch;
#[cfg(ptx_module = "pyramid")]
pub mod pyramid;
#[cfg(ptx_module = "render")]
pub mod render;
#[cfg(ptx_module = "resample")]
pub mod resample;
#[cfg(ptx_module = "summed_area")]
pub mod summed_area;
#[cfg(ptx_module = "texture_unit")]
pub mod texture_unit;
#[cfg(ptx_module = "tiled")]
pub mod tiled;
#[cfg(ptx_module = "tiles")]
pub mod tiles;
#[cfg(ptx_module = "transfer")]
pub mod transfer;
#[cfg(ptx_module = "vote")]
pub mod vote;
#[cfg(ptx_module = "warp")]
pub mod warp;
