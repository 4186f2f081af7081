//! Block-compressed textures.

use std::borrow::Cow;
use std::fmt;

use crate::vocabulary::encoding::Encoding;
use crate::vocabulary::{Layout, Shape, swizzle};
use crate::{Alpha, BlockFormat, Color, Result, TextureData};

/// A texture of any kind with its levels, in blocks of 4x4 texels.
#[derive(Clone)]
pub struct CompressedData {
    pub(crate) format: BlockFormat,
    pub(crate) layout: Layout,
    /// Of level 0 when it is decoded. An opaque texture leaves out the blocks' fourth channel.
    pub(crate) shape: Shape,
    /// Slice after slice.
    pub(crate) levels: Vec<Vec<u8>>,
}

impl CompressedData {
    /// Expands every level to 8-bit texels.
    ///
    /// # Errors
    /// `OutOfMemory` if the result cannot be allocated.
    pub fn decode(&self) -> Result<TextureData> {
        let encoding = Encoding::Blocks(self.format);
        let level = |(number, blocks): (usize, &Vec<u8>)| {
            let level = self.layout.level(number);
            let image = encoding.decode(level, |slice| {
                &blocks[slice * encoding.slice_bytes(level) as usize..]
            })?;
            Ok(swizzle(Cow::Owned(image), &b"rgba"[..self.shape.channels])?.into_owned())
        };
        let levels = self
            .levels
            .iter()
            .enumerate()
            .map(level)
            .collect::<Result<_>>()?;
        Ok(
            TextureData::new(self.layout.kind, self.layout.slices, levels)?
                .with_color(self.shape.color)
                .with_alpha(self.shape.alpha),
        )
    }

    /// The format of the blocks.
    pub fn format(&self) -> BlockFormat {
        self.format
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

impl fmt::Debug for CompressedData {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .debug_tuple("CompressedData")
            .field(&self.format)
            .field(&self.shape)
            .finish_non_exhaustive()
    }
}
