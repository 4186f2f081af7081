//! Stored numbers to the floats that are filtered, in the order that they lie in memory.

use texwarp_kernels::filter::format::{Component, Format};
use texwarp_kernels::filter::srgb::to_linear;
use texwarp_kernels::filter::texel::each;
use texwarp_kernels::lanes::Int;

use super::lookahead::Lookahead;
use super::memory::{FLOAT, Grid, read, write};
use crate::formats::{any_grey, by_format, plain};
use crate::simd::Vector;

/// The vectors of a row that are decoded or summed at once.
pub const BLOCK: usize = 4;

/// The format of decoded rows.
pub const FLOATS: Format = plain(Component::F32, 1, false);

#[inline(always)]
pub const fn block_numbers<V: Vector>() -> usize {
    BLOCK * V::WIDTH as usize
}

/// A vector of numbers, as they are.
///
/// # Safety
/// They are readable.
#[inline(always)]
unsafe fn load<V: Vector>(component: Component, start: *const u8) -> V {
    // SAFETY: each arm reads a vector of numbers of its size.
    unsafe {
        match component {
            Component::U8 => V::from_int(V::widen_bytes(start)),
            Component::U16 => V::from_int(V::widen_shorts(start)),
            Component::F16 => V::from_half(V::widen_shorts(start)),
            Component::F32 => read(start),
        }
    }
}

/// The format as grey, if all its channels are decoded alike.
#[inline(always)]
pub fn by_lane(format: Format) -> Format {
    match format.channels == 3 || format == format.verbatim() {
        true => any_grey(format),
        false => format,
    }
}

/// Decodes the first `numbers` of some `rows`. Zeros fill the last block.
///
/// # Safety
/// The source has them, and the first begins a texel if there is alpha. `target` has room.
#[inline(always)]
pub unsafe fn decode<V: Vector>(
    format: Format,
    source: Grid,
    [numbers, rows]: [usize; 2],
    target: Grid,
    lookahead: &mut Lookahead,
) {
    let format = by_lane(format);
    let (bytes, block) = (format.component.bytes() as usize, block_numbers::<V>());
    let (whole, rest) = (numbers / block, numbers % block);
    // SAFETY: whole blocks lie within the source. The rest is copied to its place in `target`, where it
    // is decoded as a whole block.
    unsafe {
        decode_blocks::<V>(format, source, [whole, rows], target, lookahead);
        if rest > 0 {
            let last = target.from(0, whole * block * FLOAT);
            for row in 0..rows {
                write(last.at(row, 0), [V::splat(0.0); BLOCK]);
                (last.at(row, 0))
                    .copy_from_nonoverlapping(source.at(row, whole * block * bytes), rest * bytes);
            }
            decode_blocks::<V>(format, last, [1, rows], last, lookahead);
        }
    }
}

#[inline(always)]
unsafe fn decode_blocks<V: Vector>(
    format: Format,
    source: Grid,
    [blocks, rows]: [usize; 2],
    target: Grid,
    lookahead: &mut Lookahead,
) {
    by_format!(V, [srgb_grey8, any_rgba8, any], |format| {
        let (block, mut ahead) = (block_numbers::<V>(), *lookahead);
        let block_bytes = block * format.component.bytes() as usize;
        for row in 0..if blocks > 0 { rows } else { 0 } {
            ahead.fetch(blocks * block);
            for i in 0..blocks {
                // SAFETY: the caller vouches for the block on both sides.
                unsafe {
                    let floats =
                        decode_block::<V, false>(format, source.at(row, i * block_bytes), BLOCK);
                    write(target.at(row, i * block * FLOAT), floats);
                }
            }
        }
        *lookahead = ahead;
    });
}

/// What [`Format::decode`] gives, for a format of one, two or four channels. Saying that it `IS_VERBATIM`
/// spares the compiler the code of the others.
///
/// # Safety
/// So many `vectors` of numbers are readable, which then repeat. For 8-bit sRGB they are a whole block.
#[inline(always)]
pub unsafe fn decode_block<V: Vector, const IS_VERBATIM: bool>(
    format: Format,
    start: *const u8,
    vectors: usize,
) -> [V; BLOCK] {
    let step = (V::WIDTH * format.component.bytes()) as usize;
    // SAFETY: the caller vouches for the block.
    let numbers = each!(|i| unsafe { load::<V>(format.component, start.add(i % vectors * step)) });
    if const { IS_VERBATIM } {
        return numbers;
    }
    let colors = match (format.srgb, format.component) {
        (false, _) => numbers,
        // SAFETY: a block is four vectors.
        (_, Component::U8) => unsafe { V::load_linear(start) },
        (_, component) => each!(|i| to_linear(numbers[i] * (1.0 / component.full_scale()))),
    };
    if format.channels == 1 {
        return colors;
    }
    let lane = V::iota().round_to_int();
    let is_color = lane.lt(lane | V::Int::splat(i32::from(format.channels) - 1));
    if format.uses_srgb_table() && format.channels == 4 {
        // SAFETY: a block of these has a word for each lane.
        let alphas = V::from_int(unsafe { read::<V>(start) }.to_bits() >> 24).to_bits();
        return each!(|i| {
            let texel = (lane >> 2) + V::Int::splat(i as i32 * V::WIDTH as i32 / 4);
            let alpha = V::from_bits(V::permute(alphas, texel));
            let color = if format.straight_alpha {
                colors[i] * alpha
            } else {
                colors[i]
            };
            V::select(is_color, color, alpha)
        });
    }
    each!(|i| {
        let color = match (format.straight_alpha, format.channels) {
            (false, _) => colors[i],
            (_, 4) => colors[i] * numbers[i].spread(3),
            _ => {
                colors[i] * V::from_bits(V::permute(numbers[i].to_bits(), lane | V::Int::splat(1)))
            }
        };
        V::select(is_color, color, numbers[i])
    })
}
