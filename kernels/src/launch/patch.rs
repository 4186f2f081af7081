//! The arguments of the kernels that warp from a patch of decoded texels.

use crate::filter::assembly::Footprint;
use crate::filter::level::{Level, Surface};
use crate::filter::state::SamplerState;
use crate::filter::window::Window;

/// The sizes of the parts that a tile may be drawn in, largest first. The last two leave some of a block's
/// warps idle while they filter.
pub const PARTS: [[u32; 2]; 5] = [[32, 32], [32, 16], [32, 8], [16, 8], [8, 8]];
pub const MOST_PARTS: u32 = 16;

/// What a warp's filter comes to, where that is the same for every pixel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PatchFilter {
    Bilinear,
    Bicubic,
    Lanczos,
    /// [`PatchJob::window`].
    Window,
    /// [`PatchJob::footprint`].
    Probes,
}

/// Its tasks are those of a [`super::filter::FilterJob`], for a warp whose pixels are all visible.
#[derive(Clone, Copy)]
#[repr(C, align(16))]
pub struct PatchJob {
    pub sampler: SamplerState,
    pub output: Surface,
    /// The only one that is read.
    pub level: Level,
    pub size: [u32; 2],
    /// One of [`PARTS`].
    pub part: [u32; 2],
    /// The columns and the rows that a part reads. They fit the arena, after a row of parts' results.
    pub patch: [u32; 2],
    /// The bytes from one of those rows to the next.
    pub pitch: u32,
    /// No texel that a lookup reads lies this far before it.
    pub reach: [f32; 2],
    pub window: Window<f32>,
    pub footprint: Footprint<f32>,
}
