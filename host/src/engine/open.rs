//! Files to textures, with their blocks or their tiles left as they are.

use std::path::Path;

use texwarp_core::BlockLevels;
use texwarp_io::file::{Reading, files_fault};
use texwarp_io::profile::Metadata;
use texwarp_io::tiled_tiff::TiledFile;

use crate::{Backend, Color, Engine, Mips, Notice, Result, Texture};

/// A tiled pyramid whose first level is larger than this is read on demand, into a cache of this size.
pub const DEFAULT_CACHE_BYTES: usize = 256 << 20;

/// A file that has been looked at, and the way that it will be sampled.
pub enum TextureFile {
    Whole,
    Blocks(BlockLevels),
    Pages(Box<TiledFile>, usize),
}

/// With a cache, the file must be a tiled TIFF, and is read on demand whatever its size.
pub fn texture_file(
    reading: &Reading,
    path: &Path,
    cache_bytes: Option<usize>,
) -> Result<TextureFile> {
    let mips = |last: &texwarp_core::Pixels| {
        let engine = Engine::builder().backend(Backend::Cpu).threads(1).build()?;
        Ok(engine
            .run(last, &Mips::new())?
            .into_iter()
            .map(|level| level.0)
            .collect())
    };
    let tiles = || {
        files_fault(path, || {
            TiledFile::open(path, reading.color, reading.alpha, mips)
        })
    };
    if let Some(bytes) = cache_bytes {
        return Ok(TextureFile::Pages(Box::new(tiles()?), bytes));
    }
    if let Some(file) = tiles()
        .ok()
        .filter(|file| file.shapes[0].bytes() > DEFAULT_CACHE_BYTES)
    {
        return Ok(TextureFile::Pages(Box::new(file), DEFAULT_CACHE_BYTES));
    }
    // One level alone is expanded, so that a pyramid can be built from it. So are blocks that no kernel reads.
    let blocks = reading
        .levels
        .then(|| reading.blocks(path))
        .transpose()?
        .flatten();
    Ok(blocks
        .filter(|data| data.levels.len() > 1 && data.coding.packing().is_some())
        .map_or(TextureFile::Whole, TextureFile::Blocks))
}

pub fn texture_of(
    reading: &Reading,
    engine: &Engine,
    path: &Path,
    file: TextureFile,
) -> Result<(Texture, Metadata, Vec<Notice>)> {
    Ok(match file {
        TextureFile::Whole => {
            let decoded = reading.decode(path)?;
            (
                Texture::from_levels(engine, &decoded.data)?,
                decoded.description.metadata,
                decoded.description.notices,
            )
        }
        TextureFile::Blocks(data) => (
            Texture::from_compressed(engine, &crate::CompressedData(data))?,
            Metadata::default(),
            Vec::new(),
        ),
        TextureFile::Pages(file, cache_bytes) => {
            let (metadata, notices) = (file.metadata.clone(), file.notices.clone());
            (
                Texture::paged(engine, *file, cache_bytes)?,
                metadata,
                notices,
            )
        }
    })
}

/// How a file becomes a [`Texture`].
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct TextureReader {
    color: Color,
    alpha: Option<crate::Alpha>,
    cache_bytes: Option<usize>,
}

impl TextureReader {
    /// Overrules what the file says of its colours.
    pub fn color(self, color: Color) -> Self {
        Self { color, ..self }
    }

    /// Overrules what the file says of its alpha channel.
    pub fn alpha(self, alpha: crate::Alpha) -> Self {
        Self {
            alpha: Some(alpha),
            ..self
        }
    }

    /// Makes a virtual texture of a tiled pyramidal TIFF. Its tiles are read as lookups need them,
    /// into a cache of this many bytes with the engine.
    pub fn cache(self, bytes: usize) -> Self {
        Self {
            cache_bytes: Some(bytes),
            ..self
        }
    }

    /// As [`Texture::open`].
    ///
    /// # Errors
    /// `Io` if the file cannot be read, and `Format` if it is damaged or not supported. Else as
    /// [`Texture::new`].
    pub fn open(&self, engine: &Engine, path: impl AsRef<Path>) -> Result<Texture> {
        let (texture, notices) = self.read(engine, path.as_ref())?;
        notices
            .into_iter()
            .for_each(|notice| engine.shared.notify(notice.0));
        Ok(texture)
    }

    /// With what the texture lacks of the file. Each notice names that.
    pub(crate) fn read(&self, engine: &Engine, path: &Path) -> Result<(Texture, Vec<Notice>)> {
        let reading = Reading {
            color: self.color,
            alpha: self.alpha,
            levels: true,
            verbatim: true,
            ..Reading::default()
        };
        let file = texture_file(&reading, path, self.cache_bytes)?;
        let (texture, metadata, mut notices) = texture_of(&reading, engine, path, file)?;
        if self.color == Color::Auto && !metadata.is_srgb_or_linear(&texture.shape()) {
            let text = "a texture's colours are taken as sRGB, which these are not: `texwarp resize --scale 1 --profile srgb` converts them";
            notices.push(Notice(text.into()));
        }
        let named = |notice| Notice(format!("{}: {notice}", path.display()));
        Ok((texture, notices.into_iter().map(named).collect()))
    }
}

impl Texture {
    /// Reads a file with its stored levels. Compressed blocks that come with levels stay compressed,
    /// and a tiled pyramidal TIFF of more than 256 MiB becomes [virtual](TextureReader::cache).
    /// Textures of those two sorts can only be warped, remapped and sampled. What else the file holds
    /// gets a [notice](Engine::take_notices).
    ///
    /// # Errors
    /// `Io` if the file cannot be read, and `Format` if it is damaged or not supported. Else as
    /// [`Texture::new`].
    pub fn open(engine: &Engine, path: impl AsRef<Path>) -> Result<Self> {
        Self::reader().open(engine, path)
    }

    /// The default settings of [`Texture::open`], to change.
    pub fn reader() -> TextureReader {
        TextureReader::default()
    }
}
