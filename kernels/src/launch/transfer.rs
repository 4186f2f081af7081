//! The arguments of the kernels that move numbers between arrays.

use super::BLOCK_THREADS;
use crate::filter::convert::{Array, Export};
use crate::filter::missing::Rule;

/// A block takes this many pixels from its task's `at` on, row after row.
pub const BLOCK_PIXELS: u32 = 8 * BLOCK_THREADS;

#[derive(Clone, Copy, Debug)]
#[repr(C, align(16))]
pub struct TransferJob {
    pub export: Export,
    pub from: Array,
    pub size: [u32; 2],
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
