//! Decodes the block-compressed formats BC1 to BC5, as Direct3D defines them.

use std::array;

use super::{BlockCoding, TEXELS};

/// The texels of a block in rows from the top, with zero for the channels that they lack.
pub(super) fn decode(coding: BlockCoding, block: &[u8]) -> [[u8; 4]; TEXELS] {
    let half = |index: usize| u64::from_le_bytes(array::from_fn(|i| block[8 * index + i]));
    let with_alpha = |alphas: [u8; TEXELS]| {
        let colors = colors(half(1), false);
        array::from_fn(|i| [colors[i][0], colors[i][1], colors[i][2], alphas[i]])
    };
    match coding {
        BlockCoding::Bc1 => colors(half(0), true),
        BlockCoding::Bc2 => with_alpha(array::from_fn(|i| widen(half(0) >> (4 * i), 4))),
        BlockCoding::Bc3 => with_alpha(ramp(half(0))),
        BlockCoding::Bc4 => ramp(half(0)).map(|red| [red, 0, 0, 0]),
        _ => {
            let (reds, greens) = (ramp(half(0)), ramp(half(1)));
            array::from_fn(|i| [reds[i], greens[i], 0, 0])
        }
    }
}

/// Two 5:6:5 colours, then 2 bits a texel. In BC1 alone, ends that do not descend trade one of the
/// blends for transparent black.
fn colors(bits: u64, may_be_transparent: bool) -> [[u8; 4]; TEXELS] {
    let ends = [bits as u16, (bits >> 16) as u16];
    let palette = color_palette(ends, may_be_transparent && ends[0] <= ends[1]);
    array::from_fn(|i| palette[(bits >> (32 + 2 * i)) as usize & 3])
}

#[inline]
pub fn color_palette(ends: [u16; 2], has_three: bool) -> [[u8; 4]; 4] {
    let [first, last] = ends
        .map(u64::from)
        .map(|end| [widen(end >> 11, 5), widen(end >> 5, 6), widen(end, 5), 255]);
    let between = |step, steps| array::from_fn(|c| blend(first[c], last[c], step, steps));
    if has_three {
        [first, last, between(1, 2), [0; 4]]
    } else {
        [first, last, between(1, 3), between(2, 3)]
    }
}

/// Two 8-bit values, then 3 bits a texel.
fn ramp(bits: u64) -> [u8; TEXELS] {
    let palette = ramp_palette([bits as u8, (bits >> 8) as u8]);
    array::from_fn(|i| palette[(bits >> (16 + 3 * i)) as usize & 7])
}

/// Ends that do not descend trade two blends for 0 and 255.
#[inline]
pub fn ramp_palette([first, last]: [u8; 2]) -> [u8; 8] {
    array::from_fn(|index| match index as u32 {
        0 => first,
        1 => last,
        index if first > last => blend(first, last, index - 1, 7),
        6 => 0,
        7 => 255,
        index => blend(first, last, index - 1, 5),
    })
}

/// The code nearest to `step / steps` of the way from `first` to `last`.
fn blend(first: u8, last: u8, step: u32, steps: u32) -> u8 {
    ((u32::from(first) * (steps - step) + u32::from(last) * step + steps / 2) / steps) as u8
}

/// The lowest `width` bits, 4 to 8 of them, repeated to fill a byte.
fn widen(bits: u64, width: u32) -> u8 {
    let high = (bits as u8) << (8 - width);
    high | (high >> width)
}
