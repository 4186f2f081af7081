//! The arguments of the kernels that move numbers between arrays.

use super::BLOCK_THREADS;
use crate::filter::cast::Class;
use crate::filter::convert::{Array, Export};
use crate::filter::missing::Rule;

/// A block that casts, splits or joins takes this many pixels from its task's `at` on, row after row.
pub const BLOCK_PIXELS: u32 = 8 * BLOCK_THREADS;

/// What the largest [tile](TransferJob::tile) takes on its way through shared memory.
pub const TILE_BYTES: u32 = 24 << 10;

/// A task's `at` counts tiles.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(16))]
pub struct TransferJob {
    pub export: Export,
    pub from: Array,
    pub size: [u32; 2],
}

impl TransferJob {
    /// Those of a number as lanes hold it.
    #[inline(always)]
    pub fn number_bytes(&self) -> u32 {
        self.from.scalar.bytes().min(4)
    }

    /// Its rows are long, so that few sectors are shared with its neighbours, unless the image is narrow.
    #[inline(always)]
    pub fn tile(&self) -> [u32; 2] {
        match self.number_bytes() * u32::from(self.export.channels) {
            _ if self.size[0] <= 32 => [32, 48],
            ..=6 => [512, 8],
            7..=12 => [256, 8],
            _ => [192, 8],
        }
    }
}

/// From labels to another type. Each array of the pair has one channel.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(16))]
pub struct CastJob {
    pub from: Array,
    pub to: Array,
    pub size: [u32; 2],
    pub classes: [Class; 2],
}

/// From a source to its values and their weights.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(16))]
pub struct SplitJob {
    pub layers: [Export; 2],
    pub rule: Rule,
    pub from: Array,
    /// A byte for each number, which is not 0 if that is missing. The address is 0 if there is none.
    pub mask: Array,
    pub size: [u32; 2],
}

/// From filtered values and weights to a result.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(16))]
pub struct JoinJob {
    /// If the rule has a wide nodata, this writes `f64`, and the rule's filler is written as that.
    pub export: Export,
    /// Gets 1 for each missing number, and 0 for the others. The address is 0 if there is none.
    pub mask: Export,
    pub rule: Rule,
    pub layers: [Array; 2],
    pub size: [u32; 2],
}
