//! One texel of a block of BC1 to BC5, decoded where it lies.

use super::Packing;
use crate::filter::level::Surface;
use crate::lanes::{Int, Lanes, Mask, Stored, closure};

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
    let (int, row) = (F::Int::splat, first_row + (y >> 2));
    let (zero, texel) = (int(0), (y & int(3)) << 2 | x & int(3));
    // A long block has alpha or red first, and then what a short one holds.
    let halves = if matches!(packing, Packing::Bc1 | Packing::Bc4) {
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
                (Packing::Bc1, _) | (Packing::Bc2 | Packing::Bc3, 1) => {
                    color(low, high, texel, packing == Packing::Bc1)
                }
                (Packing::Bc2, _) => {
                    ((F::Int::select(texel.below(8), low, high).shift_right((texel & int(7)) << 2)
                        & int(15))
                        * int(17))
                        << 24
                }
                _ => {
                    ramp(low, high, texel)
                        << if packing == Packing::Bc3 {
                            24
                        } else {
                            8 * half as u32
                        }
                }
            };
        half += 1;
    }
    [word, zero, zero, zero]
}

/// The code nearest to `step / steps` of the way. `per_step` is 2^16 / `steps`, rounded up.
#[inline(always)]
fn blend<I: Int>(first: I, last: I, step: I, [steps, per_step]: [I; 2]) -> I {
    ((first * (steps - step) + last * step + (steps >> 1)) * per_step) >> 16
}

#[inline(always)]
fn steps<I: Int>(is_fine: I::Mask, fine: i32, coarse: i32) -> [I; 2] {
    [
        I::select(is_fine, I::splat(fine), I::splat(coarse)),
        I::select(
            is_fine,
            I::splat(0xffff / fine + 1),
            I::splat(0xffff / coarse + 1),
        ),
    ]
}

/// Indices 0 and 1 are the ends, and the others lie in order between them.
#[inline(always)]
fn step_of<I: Int>(index: I, steps: I) -> I {
    I::select(index.below(2), index * steps, index - I::splat(1))
}

/// Only BC1 has alpha here, and its three-colour mode.
#[inline(always)]
fn color<I: Int>(ends: I, indices: I, texel: I, is_bc1: bool) -> I {
    let (first, last) = (ends & I::splat(0xffff), ends >> 16);
    let (index, has_four) = (
        indices.shift_right(texel << 1) & I::splat(3),
        last.lt(first) | I::Mask::splat(!is_bc1),
    );
    let steps = steps(has_four, 3, 2);
    let channel = closure!(|shift: u32, width: u32| {
        let widened = closure!(|end: I| {
            let bits = end >> shift & I::splat((1 << width) - 1);
            bits << (8 - width) | bits >> (2 * width - 8)
        });
        blend(
            widened(first),
            widened(last),
            step_of(index, steps[0]),
            steps,
        )
    });
    let opaque = channel(11, 5)
        | channel(5, 6) << 8
        | channel(0, 5) << 16
        | I::splat(if is_bc1 { 0xff << 24 } else { 0 });
    I::select(has_four | index.below(3), opaque, I::splat(0))
}

#[inline(always)]
fn ramp<I: Int>(low: I, high: I, texel: I) -> I {
    let (first, last) = (low & I::splat(255), low >> 8 & I::splat(255));
    let eight_indices = I::select(texel.below(8), low >> 16 | high << 16, high >> 8);
    let (index, has_eight) = (
        eight_indices.shift_right((texel & I::splat(7)) * I::splat(3)) & I::splat(7),
        last.lt(first),
    );
    let steps = steps(has_eight, 7, 5);
    I::select(
        has_eight | index.below(6),
        blend(first, last, step_of(index, steps[0]), steps),
        (index & I::splat(1)) * I::splat(255),
    )
}
