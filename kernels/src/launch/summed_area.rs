//! The arguments of the kernels that make and read summed-area tables.

use super::{BLOCK_THREADS, WARP_LANES};
use crate::filter::addends::Addends;
use crate::filter::box_means::BoxMeans;
use crate::filter::box_sums::Boxes;
use crate::filter::format::Format;
use crate::filter::level::Surface;
use crate::filter::summed_area::Table;

/// The number type of a table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Total {
    U32,
    U64,
    F64,
}

/// A lane has four sums of each row: four texels of one channel, two of two, or else one.
#[inline(always)]
pub const fn texels_per_lane(channels: u8) -> u32 {
    match channels {
        1 => 4,
        2 => 2,
        _ => 1,
    }
}

/// A warp has a band of rows, and a block a tile of bands. Floats are summed in the order that
/// this implies, on the CPU too.
pub const BAND_ROWS: u32 = 8;
pub const BANDS: u32 = BLOCK_THREADS / WARP_LANES;
pub const TILE_ROWS: u32 = BANDS * BAND_ROWS;
pub const TILE_SUMS: u32 = 4 * WARP_LANES;

/// A task's `at` counts tiles. Tasks are in rows from the top, each from the left.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(16))]
pub struct SumJob {
    pub source: Surface,
    pub output: Surface,
    /// Two words for each tile, zeroed.
    pub flags: u64,
    /// [`SumJob::published_sums`] for each tile.
    pub published: u64,
    /// The address of the image's [peak](Addends::row_of_peak), or 0. The table of finite values raises it.
    pub peak: u64,
    pub size: [u32; 2],
    pub format: Format,
    pub addends: Addends,
}

impl SumJob {
    /// Tiles across and down.
    #[inline(always)]
    pub fn tiles(size: [u32; 2], channels: u8) -> [u32; 2] {
        [
            size[0].div_ceil(WARP_LANES * texels_per_lane(channels)),
            size[1].div_ceil(TILE_ROWS),
        ]
    }

    /// A tile publishes its rows' sums and its columns', each alone and with the tiles before it.
    #[inline(always)]
    pub const fn published_sums(channels: u8) -> u32 {
        2 * (TILE_ROWS * channels as u32 + TILE_SUMS)
    }
}

/// A task is a square of this side, and its `at` counts them.
pub const BLUR_TILE_SIDE: u32 = 32;

#[derive(Clone, Copy, Debug)]
#[repr(C, align(16))]
pub struct BlurJob {
    pub table: Table,
    pub output: Surface,
    /// Its first channel times `radius` is each pixel's radius. Its address is 0 if there is none.
    pub map: Surface,
    pub map_format: Format,
    pub radius: f32,
}

impl BlurJob {
    /// # Safety
    /// The surfaces are readable, and the pixel is within the image.
    #[inline(always)]
    pub unsafe fn pixel(&self, x: u32, y: u32) -> crate::filter::texel::Texel<f32> {
        use crate::lanes::{Lanes, Word};
        // SAFETY: the map has the image's size.
        unsafe {
            let mut radius = self.radius;
            if self.map.address != 0 {
                let stored = f32::gather(
                    &self.map,
                    self.map_format.texel_bytes(),
                    Word(x as i32),
                    Word(y as i32),
                );
                radius *= self.map_format.verbatim().decode::<f32>(stored)[0];
            }
            self.table.blurred(x, y, radius)
        }
    }
}

/// A blur by running sums. A task's `at` counts tiles.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(16))]
pub struct RunningJob {
    pub boxes: Boxes,
    /// Unused if the boxes are exact.
    pub means: BoxMeans,
    pub source: Surface,
    pub output: Surface,
    /// With the boxes' margin on both sides, it has no more columns than a block has threads.
    pub tile: [u32; 2],
    /// As `Wrap::per_length`.
    pub per_length: [f32; 2],
    /// The rows whose sums and results are in the arena at once: no more than a block has warps.
    pub rows: u32,
}

/// Its tasks are those of a [`BlurJob`].
#[derive(Clone, Copy, Debug)]
#[repr(C, align(16))]
pub struct BoxesJob {
    pub boxes: Boxes,
    /// Of the decoded texels: `u64` if the boxes are wide, and else `u32`.
    pub table: Surface,
    pub output: Surface,
}
