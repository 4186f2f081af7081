//! The arguments of the pyramid kernel, and how a pyramid is split into its passes.

use super::{BLOCK_THREADS, WARP_LANES};
use crate::filter::format::Format;
use crate::filter::level::{Surface, level_size};

super::module!(MODULE = "pyramid");

/// While sizes stay even, a block takes a square tile through this many levels.
pub const TILE_DEPTH: u32 = 6;
pub const TILE_SIDE: u32 = 1 << TILE_DEPTH;

/// At any size, a warp takes a strip through this many levels. More would overlap too much.
pub const STRIP_DEPTH: u32 = 3;
/// The source texels that a strip owns. With its overlap, it is 4 wide for each lane.
pub const STRIP_SIZE: [u32; 2] = [120, 64];
/// A block's strips lie one below another.
pub const STRIPS_PER_BLOCK: u32 = BLOCK_THREADS / WARP_LANES;

/// A few levels of one pyramid. A task's `at` counts tiles, or blocks of strips.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(16))]
pub struct PyramidPass {
    pub source: Surface,
    pub outputs: [Surface; TILE_DEPTH as usize],
    /// Takes the last level unrounded too, for the next pass. Its address is 0 if there is none.
    pub carry: Surface,
    pub source_format: Format,
    pub format: Format,
    pub shape: PassShape,
}

#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct PassShape {
    pub source_size: [u32; 2],
    /// How many levels the pass makes.
    pub depth: u32,
    pub tiled: bool,
}

impl PassShape {
    /// The next pass, when `remaining` levels are wanted below a source of this size.
    pub fn new(source_size: [u32; 2], remaining: u32) -> Self {
        let even_levels = (source_size[0] | source_size[1]).trailing_zeros();
        let tiled = even_levels >= STRIP_DEPTH;
        let depth = if tiled {
            even_levels.min(TILE_DEPTH)
        } else {
            STRIP_DEPTH
        };
        Self {
            source_size,
            depth: depth.min(remaining),
            tiled,
        }
    }

    /// Strips across and down. The last ones also own what their overlap alone covers.
    #[inline(always)]
    pub fn strips(&self) -> [u32; 2] {
        let [width, height] = level_size(self.source_size, STRIP_DEPTH);
        [
            width.div_ceil(STRIP_SIZE[0] >> STRIP_DEPTH),
            height.div_ceil(STRIP_SIZE[1] >> STRIP_DEPTH),
        ]
    }

    /// Blocks across and down.
    pub fn blocks(&self) -> [u32; 2] {
        if self.tiled {
            return self.source_size.map(|size| size.div_ceil(TILE_SIDE));
        }
        let [across, down] = self.strips();
        [across, down.div_ceil(STRIPS_PER_BLOCK)]
    }
}
