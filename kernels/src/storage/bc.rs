//! One texel of a block of BC1 to BC5.

use crate::lanes::{Int, Mask, closure};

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
pub fn color<I: Int>(ends: I, indices: I, texel: I, is_bc1: bool) -> I {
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
pub fn ramp<I: Int>(low: I, high: I, texel: I) -> I {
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

#[inline(always)]
pub fn explicit_alpha<I: Int>(low: I, high: I, texel: I) -> I {
    let eight = I::select(texel.below(8), low, high);
    (eight.shift_right((texel & I::splat(7)) << 2) & I::splat(15)) * I::splat(17)
}
