//! The arguments of the warps through the texture unit, which `texwarp bench` holds ours against.

use crate::filter::format::Format;
use crate::filter::level::Surface;

/// A block makes a square of this many pixels a side.
pub const UNIT_TILE_SIDE: u32 = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnitFilter {
    Bilinear,
    Trilinear,
    /// The texture object says how long a footprint may be.
    Aniso,
}

/// A task's `at` counts tiles.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(16))]
pub struct UnitJob {
    pub output: Surface,
    /// A `CUtexObject`.
    pub texture: u64,
    /// The rows of the matrix from output positions to normalised coordinates.
    pub to_texture: [[f32; 3]; 3],
    /// Of the texture's first level.
    pub texels: [f32; 2],
    pub size: [u32; 2],
    pub format: Format,
}
