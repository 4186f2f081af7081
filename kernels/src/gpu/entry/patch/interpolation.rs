//! Interpolation in a patch, where a tap is a load and a multiply-add for each channel.

use crate::filter::format::Format;
use crate::filter::interpolation::{MOST_TAPS, Sum, Weights, central_floor, offset};
use crate::filter::level::{Coordinate, Surface};
use crate::filter::policy::FormatPolicy;
use crate::filter::ringing::{Floor, KEPT_BY_LOOKUP};
use crate::filter::state::Interpolation;
use crate::filter::texel::{Texel, each};
use crate::gpu::patch::Place;
use crate::gpu::{scalar, thread};
use crate::lanes::{Lanes, closure};

/// # Safety
/// The patch has been filled, and holds the lookup's texels.
#[inline(always)]
pub unsafe fn bilinear<T: FormatPolicy>(
    patch: &Surface,
    format: Format,
    [u, v]: [Coordinate<f32>; 2],
) -> Texel<f32> {
    let row = closure!(|down: i32| {
        let first = Place::<T>::of(patch, u.whole.0, v.whole.0 + down);
        // SAFETY: the patch holds both texels.
        unsafe { format.lerp(first.read::<0>(), first.read::<1>(), u.fraction) }
    });
    format.lerp(row(0), row(1), v.fraction)
}

/// [`crate::filter::interpolation::interpolate`], unrolled.
///
/// # Safety
/// As [`bilinear`].
#[inline(always)]
pub unsafe fn windowed<T: FormatPolicy, const TAPS: u32>(
    patch: &Surface,
    format: Format,
    [u, v]: [Coordinate<f32>; 2],
    is_light: bool,
    has_negatives: bool,
) -> Texel<f32> {
    let kind = if TAPS == 4 {
        Interpolation::CatmullRom
    } else {
        Interpolation::Lanczos3
    };
    let (across, down, before) = (
        Weights::new(kind, u.fraction),
        Weights::new(kind, v.fraction),
        TAPS as i32 / 2 - 1,
    );
    let place = closure!(|right: i32, row: u32| Place::<T>::of(
        patch,
        u.whole.0 - before + right,
        v.whole.0 + offset(row)
    ));
    // SAFETY: the patch holds each tap of the lookup.
    let read = closure!(|column: u32, row: u32| unsafe {
        match before + offset(column) {
            0 => place(0, row).read::<0>(),
            1 => place(0, row).read::<1>(),
            2 => place(0, row).read::<2>(),
            3 => place(0, row).read::<3>(),
            4 => place(0, row).read::<4>(),
            _ => place(0, row).read::<5>(),
        }
    });
    // A class that has bytes too takes the branch once, and not at each tap.
    let mean = closure!(|is_anchored: bool| {
        let mut sums = [Sum::start(is_anchored, 0.0, 0.0); 4];
        let mut add = closure!(
            |is_first: bool, weight: f32, texels: [Texel<f32>; MOST_TAPS]| {
                sums = each!(|c| {
                    let term =
                        closure!(|row: u32| (down.values[row as usize], texels[row as usize][c]));
                    match (is_first, Sum::of::<TAPS>(is_anchored, term)) {
                        (true, value) => Sum::start(is_anchored, weight, value),
                        (false, value) => sums[c].plus(is_anchored, weight, value),
                    }
                });
            }
        );
        // With anchors for four slots, only a loop keeps ptxas from loading too far ahead.
        let unrolled = if is_anchored && T::SLOTS * TAPS > 18 {
            1
        } else {
            TAPS
        };
        each_tap(closure!(|column: u32| if column < unrolled {
            // One column at a time, or else its loads would take all the registers.
            thread::compiler_barrier();
            let texels = each_tap(closure!(|row| read(column, row)));
            add(column == 0, across.values[column as usize], texels);
        }));
        if unrolled < TAPS {
            let mut weights = across.values;
            for column in 1..scalar::opaque(TAPS) {
                thread::keep_rolled();
                weights = rotated(weights);
                // SAFETY: these are taps of the lookup.
                let read =
                    closure!(|row| unsafe { place(before + offset(column), row).read::<0>() });
                add(false, weights[0], each_tap(read));
            }
        }
        format.trim(each!(|c| sums[c].total(is_anchored)))
    });
    let mean = if format.needs_anchor() {
        mean(true)
    } else {
        mean(false)
    };
    if !is_light {
        return mean;
    }
    thread::compiler_barrier();
    let mut floor: Floor<f32> = central_floor(
        [&across, &down],
        each!(|corner| read(corner as u32 % 2, corner as u32 / 2)),
    );
    if !format.component.is_float() {
        return floor.raise_unsigned(mean, KEPT_BY_LOOKUP);
    }
    let scale = across.total * down.total;
    if has_negatives && floor.may_raise_in(format, mean, KEPT_BY_LOOKUP) {
        // The same order as there: pairs of columns from the left.
        let [w0, w1, w2, w3, w4, w5] = across.values;
        let mut from_left = if TAPS == 4 {
            [w2, w0, w1, w3, 0.0, 0.0]
        } else {
            [w4, w2, w0, w1, w3, w5]
        };
        for pair in 0..scalar::opaque(TAPS / 2) {
            let ([left, right, ..], mut weights) = (from_left, down.values);
            for row in 0..scalar::opaque(TAPS) {
                thread::keep_rolled();
                // SAFETY: these are taps of the lookup.
                unsafe {
                    let first = place(2 * pair as i32, row);
                    floor.add_signed(left * weights[0] * scale, first.read::<0>());
                    floor.add_signed(right * weights[0] * scale, first.read::<1>());
                }
                weights = rotated(weights);
            }
            from_left = rotated(rotated(from_left));
        }
        return floor.raise(mean, KEPT_BY_LOOKUP, scale.reciprocal());
    }
    floor.raise(mean, KEPT_BY_LOOKUP, 1.0)
}

/// Registers cannot be indexed, so weights rotate past a loop's body.
#[inline(always)]
fn rotated([first, a, b, c, d, e]: [f32; MOST_TAPS]) -> [f32; MOST_TAPS] {
    [a, b, c, d, e, first]
}

/// Unrolled, so that the tap is a constant. A load whose value is not used is left out.
#[inline(always)]
fn each_tap<R>(mut body: impl FnMut(u32) -> R) -> [R; MOST_TAPS] {
    [body(0), body(1), body(2), body(3), body(4), body(5)]
}
