//! The ways in which texture files store texels.

use std::borrow::Cow;

use crate::{BlockCoding, ComponentType, Layout, Pixels, Result, Shape, swizzle, widening};

/// What to do about a format that has no [`Encoding`].
pub const REMEDY: &str =
    "convert the file to BC1 to BC7, ETC2 or ASTC, or to unsigned or float texels";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    /// This many little-endian components.
    Plain(ComponentType, usize),
    /// A little-endian word of 1 to 4 bytes, and each channel's bits in it. Unused masks are zero
    /// and come last.
    Packed(usize, [u32; 4]),
    Blocks(BlockCoding),
}

impl Encoding {
    pub const BGR8: Self = Self::Packed(3, [0xff_0000, 0xff00, 0xff, 0]);
    pub const BGRX8: Self = Self::Packed(4, [0xff_0000, 0xff00, 0xff, 0]);
    pub const BGRA8: Self = Self::Packed(4, [0xff_0000, 0xff00, 0xff, 0xff00_0000]);
    // These are named from the highest bit down, as in Vulkan.
    pub const R5G6B5: Self = Self::Packed(2, [0xf800, 0x7e0, 0x1f, 0]);
    pub const A1R5G5B5: Self = Self::Packed(2, [0x7c00, 0x3e0, 0x1f, 0x8000]);
    pub const R4G4B4A4: Self = Self::Packed(2, [0xf000, 0xf00, 0xf0, 0xf]);
    pub const A2B10G10R10: Self = Self::Packed(4, [0x3ff, 0xf_fc00, 0x3ff0_0000, 0xc000_0000]);

    pub fn channels(self) -> usize {
        match self {
            Self::Plain(_, channels) => channels,
            Self::Packed(_, masks) => masks.iter().take_while(|&&mask| mask != 0).count(),
            Self::Blocks(coding) => coding.channels(),
        }
    }

    fn component(self) -> ComponentType {
        match self {
            Self::Plain(component, _) => component,
            Self::Blocks(coding) => coding.component(),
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

    pub fn slice_bytes(self, level: Layout) -> u64 {
        let texels = level.size.map(|side| side as usize);
        let ([across, down], bytes) = match self {
            Self::Plain(component, channels) => (texels, channels * component.bytes()),
            Self::Packed(bytes, _) => (texels, bytes),
            Self::Blocks(coding) => (coding.counts(level.size), coding.bytes()),
        };
        across as u64 * down as u64 * bytes as u64
    }

    pub fn level_bytes(self, level: Layout) -> u64 {
        self.slice_bytes(level) * u64::from(level.slices)
    }

    /// Decodes a level. `slice` gives bytes that start with those of the slice it is asked for.
    pub fn decode<'a>(self, level: Layout, slice: &dyn Fn(usize) -> &'a [u8]) -> Result<Pixels> {
        let (shape, height) = (self.shape(level)?, level.size[1]);
        if let Self::Blocks(coding) = self {
            return coding.decode(shape, level.size, slice);
        }
        let length = (self.slice_bytes(level) / u64::from(height)) as usize;
        Pixels::from_rows(shape, |stacked_y, row| {
            let (z, y) = ((stacked_y / height) as usize, (stacked_y % height) as usize);
            let stored = &slice(z)[y * length..][..length];
            if let Self::Packed(bytes, masks) = self {
                return unpack(stored.chunks_exact(bytes), masks, &shape, row);
            }
            row.copy_from_slice(stored);
            if cfg!(target_endian = "big") {
                swap_bytes(row, shape.number.bytes());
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
