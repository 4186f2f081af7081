//! One texel of a compressed block, decoded where it lies.

use super::{Packing, bc, etc};
use crate::filter::level::Surface;
use crate::lanes::{Int, Lanes, Stored};

/// # Safety
/// The surface holds the texel's block, counting rows of blocks from `first_row`.
#[inline(always)]
pub unsafe fn read<F: Lanes>(
    packing: Packing,
    surface: &Surface,
    x: F::Int,
    y: F::Int,
    first_row: F::Int,
) -> Stored<F> {
    use Packing::{Bc1, Bc2, Bc3, Bc4, Etc2, Etc2Alpha, Etc2PunchThrough};
    let (int, row) = (F::Int::splat, first_row + (y >> 2));
    let (zero, across, down) = (int(0), x & int(3), y & int(3));
    let texel = down << 2 | across;
    // A long block has alpha or red first, and then what a short one holds.
    let halves = if matches!(packing, Bc1 | Bc4 | Etc2 | Etc2PunchThrough) {
        1
    } else {
        2
    };
    let (mut word, mut half) = (zero, 0);
    while half < halves {
        // SAFETY: the caller vouches for the block.
        let [low, high, ..] =
            unsafe { F::gather(surface, 8, (x >> 2) * int(halves) + int(half), row) };
        word = word
            | match (packing, half) {
                (Bc1, _) | (Bc2 | Bc3, 1) => bc::color(low, high, texel, packing == Bc1),
                (Bc2, _) => bc::explicit_alpha(low, high, texel) << 24,
                (Etc2Alpha, 0) => etc::alpha([low, high], across, down) << 24,
                (Etc2 | Etc2PunchThrough | Etc2Alpha, _) => {
                    etc::color([low, high], across, down, packing == Etc2PunchThrough)
                }
                _ => {
                    bc::ramp(low, high, texel) << if packing == Bc3 { 24 } else { 8 * half as u32 }
                }
            };
        half += 1;
    }
    [word, zero, zero, zero]
}
