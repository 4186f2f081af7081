//! Textures with their levels, as DDS and KTX2 files hold them: in texels, or in compressed blocks.

use std::path::Path;

use texwarp_core::{
    Alpha, BlockFormat, BlockLevels, Color, Notice, PixelLevels, Result, TextureKind,
};
use texwarp_io::file::Writing;

use super::image::Image;

/// The pixels of a texture and of its smaller levels.
///
/// Each level is one [`Image`], with its slices stacked from the top down.
#[derive(Clone, Debug, PartialEq)]
pub struct TextureData(pub(crate) PixelLevels);

impl TextureData {
    /// Takes over `levels`, the largest first, which has `slices` layers, depth slices or faces.
    ///
    /// Each side halves from one level to the next, rounding down to at least 1, and the chain may
    /// stop early. Every level takes the [`Color`] and [`Alpha`] of the first.
    ///
    /// # Errors
    /// `InvalidInput` if the slices do not suit the kind, or a level has the wrong size or type.
    pub fn new(kind: TextureKind, slices: u32, levels: Vec<Image>) -> Result<Self> {
        let levels = levels.into_iter().map(|level| level.0);
        PixelLevels::new(kind, slices, levels.collect()).map(Self)
    }

    /// Reads a DDS, KTX or PVR file with all its levels. Any other file that [`Image::open`] reads
    /// gives a 2D texture of one level.
    ///
    /// # Errors
    /// `Io` if the file cannot be read, and `Format` if it is damaged or not supported.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        texwarp_io::read_levels(path.as_ref()).map(Self)
    }

    /// Writes a .dds, a .ktx2 or a tiled pyramidal .tif file, and says what that format could not
    /// keep. The file appears whole or not at all.
    ///
    /// # Errors
    /// `InvalidInput` for an extension that cannot hold it, and `Io` or `StorageFull` if it cannot
    /// be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<Vec<Notice>> {
        Writing::default().texture(&self.0, &Default::default(), path.as_ref())
    }

    /// What the slices are.
    pub fn kind(&self) -> TextureKind {
        self.0.kind
    }

    /// The width of level 0.
    pub fn width(&self) -> u32 {
        self.0.layout().size[0]
    }

    /// The height of one slice of level 0.
    pub fn height(&self) -> u32 {
        self.0.layout().size[1]
    }

    /// The number of layers, depth slices or faces at level 0, and 1 for the other kinds.
    pub fn slices(&self) -> u32 {
        self.0.slices
    }

    /// The levels, the largest first.
    pub fn levels(&self) -> &[Image] {
        let levels = &self.0.levels;
        // SAFETY: `Image` is a transparent wrapper of `Pixels`.
        unsafe { std::slice::from_raw_parts(levels.as_ptr().cast(), levels.len()) }
    }

    /// Says how the stored colours relate to light. No pixel changes.
    #[must_use]
    pub fn with_color(self, color: Color) -> Self {
        Self(self.0.with_color(color))
    }

    /// Says what the alpha channel means. No pixel changes.
    #[must_use]
    pub fn with_alpha(self, alpha: Alpha) -> Self {
        Self(self.0.with_alpha(alpha))
    }
}

/// A texture of any kind with its levels, in blocks of 4x4 texels.
#[derive(Clone, Debug)]
pub struct CompressedData(pub(crate) BlockLevels);

impl CompressedData {
    /// Reads the blocks of a DDS, KTX or PVR file, if they are of a [`BlockFormat`].
    ///
    /// # Errors
    /// `Io` if the file cannot be read, and `Format` if it is damaged or not supported.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        texwarp_io::read_blocks(path.as_ref()).map(Self)
    }

    /// Writes a .dds or .ktx2 file, which appears whole or not at all. ETC2 and EAC need the second.
    ///
    /// # Errors
    /// `InvalidInput` for an extension that cannot hold it, and `Io` or `StorageFull` if it cannot
    /// be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        Writing::default().blocks(&self.0, path.as_ref())
    }

    /// Expands every level to texels of 8 bits, or for EAC of 16.
    ///
    /// # Errors
    /// `OutOfMemory` if the result cannot be allocated.
    pub fn decode(&self) -> Result<TextureData> {
        self.0.decode().map(TextureData)
    }

    /// The format of the blocks.
    pub fn format(&self) -> BlockFormat {
        self.0
            .coding
            .format()
            .expect("other blocks are expanded as they are read")
    }

    /// Says how the stored colours relate to light. No block changes.
    #[must_use]
    pub fn with_color(self, color: Color) -> Self {
        Self(self.0.with_color(color))
    }

    /// Says what the alpha channel means. No block changes.
    #[must_use]
    pub fn with_alpha(self, alpha: Alpha) -> Self {
        Self(self.0.with_alpha(alpha))
    }
}
