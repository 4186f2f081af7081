//! Integers at even sizes, which are decoded and halved both ways in one loop.

use texwarp_kernels::filter::format::{Component, Format};
use texwarp_kernels::filter::halving;
use texwarp_kernels::filter::texel::{ALPHA, Texel, each};
use texwarp_kernels::lanes::{Int, closure};

use crate::formats::{by_format, bytes_are_slots};
use crate::lines::{Lines, Row, by_stride, each_step, store};
use crate::simd::{Vector, prefetch_far};

/// Whether [`halve`] can make so many places of these lines.
#[inline(always)]
pub fn serves<V: Vector>(Lines { format, .. }: Lines, length: usize) -> bool {
    let has_codes = format == format.verbatim() && !format.component.is_float();
    (has_codes || bytes_are_slots(format)) && length >= V::WIDTH as usize
}

/// The memory `ahead` of each texel is asked for.
///
/// # Safety
/// It [`serves`] the lines. `output` has `length` places and a spare vector, and both rows twice as many.
#[inline(always)]
pub unsafe fn halve<V: Vector>(
    Lines { format, stride }: Lines,
    rows: [*const u8; 2],
    ahead: usize,
    length: usize,
    output: Row,
) {
    // SAFETY: the caller's promises are passed on.
    unsafe {
        if format != format.verbatim() {
            by_format!(V, [any_rgba8, srgb_rgb8, srgb_grey8, any8], |format| {
                halve_light::<V>(format, rows, ahead, length, output)
            })
        } else if format.component == Component::U8 {
            by_stride!(V, |stride| halve_codes::<V, 1>(
                stride, rows, ahead, length, output
            ))
        } else {
            by_stride!(V, |stride| halve_codes::<V, 2>(
                stride, rows, ahead, length, output
            ))
        }
    }
}

/// A sum of four codes is exact as a float, so a sum of integers gives the same.
///
/// # Safety
/// As [`halve`].
#[inline(always)]
unsafe fn halve_codes<V: Vector, const BYTES: u32>(
    stride: u32,
    rows: [*const u8; 2],
    ahead: usize,
    length: usize,
    output: Row,
) {
    let both = closure!(|halves: V::Int| (halves & V::Int::splat(0xffff)) + (halves >> 16));
    // SAFETY: each step is whole texels within the rows.
    let step = closure!(|place: usize| unsafe {
        let pairs = closure!(|row: usize| {
            let start = rows[row].add(2 * place * BYTES as usize);
            prefetch_far(start.wrapping_add(ahead));
            V::load_alternate_codes(start, BYTES, stride)
        });
        let sums = match BYTES {
            1 => both(pairs(0) + pairs(1)),
            _ => both(pairs(0)) + both(pairs(1)),
        };
        store(output.start.add(place), V::from_int(sums) * 0.25);
    });
    each_step(length, (V::WIDTH / stride * stride) as usize, step);
}

/// # Safety
/// As [`halve`].
#[inline(always)]
unsafe fn halve_light<V: Vector>(
    format: Format,
    rows: [*const u8; 2],
    ahead: usize,
    length: usize,
    output: Row,
) {
    let (bytes, width) = (format.texel_bytes(), V::WIDTH as usize);
    let load = closure!(|row: usize, x: usize| {
        let start = rows[row].wrapping_add(x * bytes as usize);
        prefetch_far(start.wrapping_add(ahead));
        // SAFETY: `x` begins a whole vector of the row.
        V::from_bits(unsafe { V::load_texels(start, bytes, V::WIDTH) }[0])
    });
    for vector in 0..length.div_ceil(width) {
        let x = (vector * width).min(length - width);
        let pairs = closure!(|row| {
            let [left, right] = V::deinterleave(load(row, 2 * x), load(row, 2 * x + width));
            [left.to_bits(), right.to_bits()]
        });
        let sums = sum_light::<V>(format, pairs(0), pairs(1));
        // SAFETY: the vector is within the output.
        unsafe { output.write(format, x, each!(|slot| sums[slot] * 0.25)) };
    }
}

/// A colour of 16 bits times an alpha of 8 is exact, so fused sums round as two halvings do.
#[inline(always)]
fn sum_light<V: Vector>(format: Format, upper: [V::Int; 2], lower: [V::Int; 2]) -> Texel<V> {
    let decode = closure!(|word: V::Int| {
        let zero = V::Int::splat(0);
        let mut texel = format.unweighted().decode::<V>([word, zero, zero, zero]);
        if format.straight_alpha {
            texel[ALPHA] = halving::weight(texel[ALPHA]);
        }
        texel
    });
    let column = closure!(|x: usize| {
        let (above, below) = (decode(upper[x]), decode(lower[x]));
        each!(|c| if format.straight_alpha && c != ALPHA {
            above[c].fma(above[ALPHA], below[c] * below[ALPHA])
        } else {
            above[c] + below[c]
        })
    });
    let (left, right) = (column(0), column(1));
    each!(|c| left[c] + right[c])
}
