//! The arguments of the warp kernels. A task is one tile, and `at` its first pixel.

use crate::filter::level::Surface;
use crate::filter::sampler::SamplerState;

super::module!(MODULE = "warp");

#[derive(Clone, Copy, Debug)]
#[repr(C, align(16))]
pub struct WarpJob {
    pub sampler: SamplerState,
    pub output: Surface,
    pub size: [u32; 2],
    /// The device address of the texture's `Level`s.
    pub levels: u64,
}
