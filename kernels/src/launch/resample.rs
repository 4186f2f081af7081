//! The arguments of the separable resampling kernels.

use crate::filter::format::Format;
use crate::filter::level::Surface;
use crate::filter::texel::Texel;

/// A thread makes a group of this many output rows at once.
pub const GROUP_ROWS: u32 = 4;

/// Where spans are too long for a tile's columns to fit, a warp filters this many at a time.
pub const CHUNK_COLUMNS: u32 = 4 * super::WARP_LANES;

/// The room that a group's filtered column takes: four rows of each slot, and its share of the gaps that keep
/// lanes which are a few columns apart in different banks. It starts at the multiple of 16 below its place.
#[inline(always)]
pub const fn column_bytes(slots: u32) -> u32 {
    16 * slots + if slots == 4 { 8 } else { 2 }
}

/// A task's `at` is the first output pixel of a tile, and its detail the first source column that it reads.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(16))]
pub struct ResampleJob {
    pub source: Surface,
    /// Each output's address is 0 if it is not wanted.
    pub output: Surface,
    pub unrounded: Surface,
    pub border: Texel<f32>,
    pub axes: [Axis; 2],
    pub groups: Groups,
    /// Its rows are whole groups.
    pub tile: [u32; 2],
    /// How many source columns a tile reads, unless they would pass `end`.
    pub columns: u32,
    pub end: i32,
    pub source_format: Format,
    pub format: Format,
}

#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Axis {
    /// The address of each output's `Span`.
    pub spans: u64,
    /// The address of the weights: tap 0 of every output, then tap 1, and so on.
    pub weights: u64,
    pub sources: u32,
    pub outputs: u32,
    pub run_length: u32,
    /// The numbers are light and the window has negative lobes, so every span has central taps that count.
    pub has_floors: bool,
}

/// The weights down, for kernels that decode a texel of bytes once for a group's rows.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct Groups {
    /// The address of each group's first source row and the one after its last. Both are 0 if its rows are
    /// to be made one by one.
    pub rows: u64,
    /// The address of each output's weight for each of those rows, of which a group has `stride`.
    pub weights: u64,
    pub stride: u32,
}

/// The pixels that a block makes of a [`PassJob`].
pub const PASS_TILE: [u32; 2] = [super::WARP_LANES, super::BLOCK_WARPS];

/// A filter along one axis, from bytes to bytes, in fixed point. A task's `at` counts tiles.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(16))]
pub struct PassJob {
    pub source: Surface,
    pub output: Surface,
    pub axis: Axis,
    /// The output's.
    pub size: [u32; 2],
    /// Of both, as if it had no alpha and no curve.
    pub format: Format,
    pub is_down: bool,
    pub premultiplies: bool,
    pub unpremultiplies: bool,
}
