//! The arguments of the kernels that work out gradients.

use super::filter::{FilterJob, PatternTag};
use crate::filter::convert::Array;
use crate::filter::level::Surface;
use crate::filter::warp::TILE_SIDE;

/// Lookups, with the loss's derivatives by their results. A task's `at` is the first pixel of a tile of those.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(16))]
pub struct GradientJob {
    /// Its size is the gradient's, whose pixels stand for any points row by row. A scatter's levels hold sums, and
    /// its output a word for each channel's greatest magnitude.
    pub filter: FilterJob,
    pub gradient: Array,
    /// Of the gradient. For slopes there is a table of levels for each four, one after the other.
    pub channels: u32,
    /// By channel, for each four.
    pub border: [f32; 4],
}

/// The size of the tiles of a gradient. One that is a mere list has long ones.
#[inline(always)]
pub fn tile_size(pattern: PatternTag, [width, height]: [u32; 2]) -> [u32; 2] {
    match pattern == PatternTag::Points && width / 16 > height {
        true => [TILE_SIDE * TILE_SIDE, 1],
        false => [TILE_SIDE; 2],
    }
}

/// Writes zeros. A task's `at` is the number of a run of [`CLEARED_BYTES`], and 0.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(16))]
pub struct ClearJob {
    /// Both are multiples of 16.
    pub address: u64,
    pub bytes: u64,
}

pub const CLEARED_BYTES: u64 = 1 << 16;

/// One term of a [`SpreadJob`]'s sum along an axis.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(8))]
pub struct Term {
    pub index: u32,
    pub weight: f32,
}

/// The addresses of the terms of all outputs, and of where each output's begin and the last one's end. Without them,
/// each output is the source's texel of the same number.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct Terms {
    pub terms: u64,
    pub starts: u64,
}

/// The adjoint of a separable filter, down the columns and then along the rows, plus any sums of the output's own.
/// A task's `at` counts blocks of [`SPREAD_BLOCK`] texels.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(16))]
pub struct SpreadJob {
    /// Either may have no address. All three have `channels`: of `f32`, of fixed point, and of `f32`.
    pub source: Surface,
    pub sums: Surface,
    pub output: Surface,
    pub axes: [Terms; 2],
    pub size: [u32; 2],
    pub channels: u32,
    /// As those of the scatter that made the sums.
    pub term_bits: u32,
    pub peaks: u64,
}

pub const SPREAD_BLOCK: [u32; 2] = [32, 8];

/// From the slopes of a warp's pixels to the gradient of its matrix. A task's `at` counts runs of
/// [`super::BLOCK_WARPS`] squares along a row of them, and those rows.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(16))]
pub struct MatrixSumsJob {
    /// Two `f32` for each pixel.
    pub slopes: Surface,
    /// 3x3 `f32`.
    pub output: Surface,
    /// As those of a [`super::filter::DeviceMatrix`].
    pub numbers: Array,
    pub width: u32,
    pub count: u32,
    pub shift: f64,
    /// The address of nine `f64` for each square.
    pub sums: u64,
    pub size: [u32; 2],
    pub is_inverse: bool,
}
