//! Block-compressed textures.

use std::borrow::Cow;
use std::fmt;

use super::BlockCoding;
use crate::encoding::Encoding;
use crate::{Alpha, Color, Layout, PixelLevels, Result, Shape, swizzle};

/// A texture of any kind with its levels, in blocks of 4x4 texels.
#[derive(Clone)]
pub struct BlockLevels {
    /// One that has a format.
    pub coding: BlockCoding,
    pub layout: Layout,
    /// Of level 0 when it is decoded. An opaque texture leaves out the blocks' fourth channel.
    pub shape: Shape,
    /// Slice after slice.
    pub levels: Vec<Vec<u8>>,
}

impl BlockLevels {
    /// Expands every level to texels.
    pub fn decode(&self) -> Result<PixelLevels> {
        let encoding = Encoding::Blocks(self.coding);
        let level = |(number, blocks): (usize, &Vec<u8>)| {
            let level = self.layout.level(number);
            let image = encoding.decode(level, &|slice| {
                &blocks[slice * encoding.slice_bytes(level) as usize..]
            })?;
            Ok(swizzle(Cow::Owned(image), &b"rgba"[..self.shape.channels])?.into_owned())
        };
        let levels = self.levels.iter().enumerate().map(level);
        let Layout { kind, slices, .. } = self.layout;
        let Shape { color, alpha, .. } = self.shape;
        let decoded = PixelLevels::new(kind, slices, levels.collect::<Result<_>>()?)?;
        Ok(decoded.with_color(color).with_alpha(alpha))
    }

    /// Says how the stored colours relate to light. No block changes.
    #[must_use]
    pub fn with_color(mut self, color: Color) -> Self {
        self.shape.color = color;
        self
    }

    /// Says what the alpha channel means. No block changes.
    #[must_use]
    pub fn with_alpha(mut self, alpha: Alpha) -> Self {
        self.shape.alpha = alpha;
        self
    }
}

impl fmt::Debug for BlockLevels {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .debug_tuple("BlockLevels")
            .field(&self.coding)
            .field(&self.shape)
            .finish_non_exhaustive()
    }
}
