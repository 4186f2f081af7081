//! The ways in which DDS and KTX2 files store texels.

use std::borrow::Cow;

use super::blocks::{BlockFormat, SIDE};
use super::host_blocks::HostBlocks;
use crate::{ComponentType, Layout, Pixels, Result, Shape, swizzle, widening};

/// What to do about a format that has no [`Encoding`].
pub const REMEDY: &str = "convert the file to BC1 to BC7, or to unsigned or float texels";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    /// This many little-endian components.
    Plain(ComponentType, usize),
    /// A little-endian word of 1 to 4 bytes, and each channel's bits in it. Unused masks are zero
    /// and come last.
    Packed(usize, [u32; 4]),
    Blocks(BlockFormat),
    Expanded(HostBlocks),
}

impl Encoding {
    pub const BGR8: Self = Self::Packed(3, [0xff_0000, 0xff00, 0xff, 0]);
    pub const BGRX8: Self = Self::Packed(4, [0xff_0000, 0xff00, 0xff, 0]);
    pub const BGRA8: Self = Self::Packed(4, [0xff_0000, 0xff00, 0xff, 0xff00_0000]);
    // These are named from the highest bit down, as in Vulkan.
    pub const R5G6B5: Self = Self::Packed(2, [0xf800, 0x7e0, 0x1f, 0]);
    pub const A1R5G5B5: Self = Self::Packed(2, [0x7c00, 0x3e0, 0x1f, 0x8000]);
    pub const A2B10G10R10: Self = Self::Packed(4, [0x3ff, 0xf_fc00, 0x3ff0_0000, 0xc000_0000]);

    pub fn channels(self) -> usize {
        match self {
            Self::Plain(_, channels) => channels,
            Self::Packed(_, masks) => masks.iter().take_while(|&&mask| mask != 0).count(),
            Self::Blocks(format) => format.channels(),
            Self::Expanded(blocks) => blocks.texel().1,
        }
    }

    fn component(self) -> ComponentType {
        match self {
            Self::Plain(component, _) => component,
            Self::Expanded(blocks) => blocks.texel().0,
            Self::Packed(_, masks) if masks.iter().any(|mask| mask.count_ones() > 8) => {
                ComponentType::U16
            }
            _ => ComponentType::U8,
        }
    }

    /// What a level decodes to. Once level 0 has one, no count of bytes here overflows.
    pub fn shape(self, level: Layout) -> Result<Shape> {
        Shape::new(level.stacked_size(), self.channels(), self.component())
    }

    /// The stored size of a row of texels, or of blocks.
    fn row_bytes(self, width: u32) -> usize {
        let width = width as usize;
        match self {
            Self::Plain(component, channels) => width * channels * component.bytes(),
            Self::Packed(bytes, _) => width * bytes,
            Self::Blocks(format) => width.div_ceil(SIDE) * format.bytes(),
            Self::Expanded(blocks) => width.div_ceil(SIDE) * blocks.bytes(),
        }
    }

    /// How many rows of texels a stored row holds.
    fn row_height(self) -> usize {
        match self {
            Self::Blocks(_) | Self::Expanded(_) => SIDE,
            _ => 1,
        }
    }

    pub fn slice_bytes(self, level: Layout) -> u64 {
        let [width, height] = level.size;
        self.row_bytes(width) as u64 * (height as usize).div_ceil(self.row_height()) as u64
    }

    pub fn level_bytes(self, level: Layout) -> u64 {
        self.slice_bytes(level) * u64::from(level.slices)
    }

    /// Decodes a level. `slice` gives bytes that start with those of the slice it is asked for.
    pub fn decode<'a>(self, level: Layout, slice: impl Fn(usize) -> &'a [u8]) -> Result<Pixels> {
        let [width, height] = level.size;
        let (shape, length) = (self.shape(level)?, self.row_bytes(width));
        let (mut decoded_blocks, mut expanded) = (Vec::new(), Vec::new());
        Pixels::from_rows(shape, |stacked_y, row| {
            let (z, y) = ((stacked_y / height) as usize, (stacked_y % height) as usize);
            let stored = &slice(z)[y / self.row_height() * length..][..length];
            match self {
                Self::Plain(component, _) => {
                    row.copy_from_slice(stored);
                    if cfg!(target_endian = "big") {
                        swap_bytes(row, component.bytes());
                    }
                }
                Self::Packed(bytes, masks) => {
                    unpack(stored.chunks_exact(bytes), masks, &shape, row)
                }
                Self::Expanded(blocks) => {
                    if y.is_multiple_of(SIDE) {
                        expanded = stored
                            .chunks_exact(blocks.bytes())
                            .map(|block| blocks.decode(block))
                            .collect();
                    }
                    let length = SIDE * shape.texel_bytes();
                    for (texels, block) in row.chunks_mut(length).zip(&expanded) {
                        texels.copy_from_slice(&block[y % SIDE * length..][..texels.len()]);
                    }
                }
                Self::Blocks(format) => {
                    if y.is_multiple_of(SIDE) {
                        let blocks = stored.chunks_exact(format.bytes());
                        decoded_blocks = blocks.map(|block| format.decode(block)).collect();
                    }
                    for (x, texel) in row.chunks_exact_mut(shape.channels).enumerate() {
                        let decoded = &decoded_blocks[x / SIDE][y % SIDE * SIDE + x % SIDE];
                        texel.copy_from_slice(&decoded[..shape.channels]);
                    }
                }
            }
        })
    }
}

fn unpack<'a>(
    words: impl Iterator<Item = &'a [u8]>,
    masks: [u32; 4],
    shape: &Shape,
    row: &mut [u8],
) {
    let component = shape.component();
    // A field and its mask are shifted alike, so their ratio is the field's share of white.
    let scales = masks.map(|mask| component.white() / f64::from(mask));
    for (texel, bytes) in row.chunks_exact_mut(shape.texel_bytes()).zip(words) {
        let word = bytes
            .iter()
            .rfold(0, |word, &byte| (word << 8) | u32::from(byte));
        for (c, channel) in texel.chunks_exact_mut(component.bytes()).enumerate() {
            component.write(f64::from(word & masks[c]) * scales[c], channel);
        }
    }
}

/// An image's texels as [`Encoding::Plain`] of `stored` channels, which are as many or 4.
pub fn encode(image: &Pixels, stored: usize) -> Result<Cow<'_, [u8]>> {
    let mut bytes = match swizzle(Cow::Borrowed(image), widening(image.channels(), stored))? {
        Cow::Borrowed(same) => Cow::Borrowed(same.as_bytes()),
        Cow::Owned(widened) => Cow::Owned(widened.as_bytes().to_vec()),
    };
    if cfg!(target_endian = "big") {
        swap_bytes(bytes.to_mut(), image.component_type().bytes());
    }
    Ok(bytes)
}

/// Changes the byte order of numbers of `size` bytes.
pub fn swap_bytes(numbers: &mut [u8], size: usize) {
    numbers.chunks_exact_mut(size).for_each(<[u8]>::reverse);
}
