//! Files to textures, with their blocks or their tiles left as they are.

use std::path::Path;

use super::container::Container;
use super::file::{Reading, Writing, files_fault};
use super::profile::Metadata;
use super::tiled_tiff::TiledFile;
use super::{Contents, Notice, cannot, dds, ktx, unsupported};
use crate::{Color, CompressedData, Engine, Result, Texture};

/// A tiled pyramid whose first level is larger than this is read on demand, into a cache of this size.
pub const DEFAULT_CACHE_BYTES: usize = 256 << 20;

/// A file that has been looked at, and the way that it will be sampled.
pub enum TextureFile {
    Whole,
    Blocks(CompressedData),
    Pages(Box<TiledFile>, usize),
}

impl Reading {
    /// With a cache, the file must be a tiled TIFF, and is read on demand whatever its size.
    pub fn texture_file(&self, path: &Path, cache_bytes: Option<usize>) -> Result<TextureFile> {
        let tiles = || files_fault(path, || TiledFile::open(path, self.color, self.alpha));
        if let Some(bytes) = cache_bytes {
            return Ok(TextureFile::Pages(Box::new(tiles()?), bytes));
        }
        if let Some(file) = tiles()
            .ok()
            .filter(|file| file.shapes[0].bytes() > DEFAULT_CACHE_BYTES)
        {
            return Ok(TextureFile::Pages(Box::new(file), DEFAULT_CACHE_BYTES));
        }
        // One level alone is expanded, so that a pyramid can be built from it.
        let blocks = self
            .levels
            .then(|| self.blocks(path))
            .transpose()?
            .flatten();
        Ok(blocks
            .filter(|data| data.levels.len() > 1)
            .map_or(TextureFile::Whole, TextureFile::Blocks))
    }

    fn blocks(&self, path: &Path) -> Result<Option<CompressedData>> {
        let contents = files_fault(path, || {
            let whole = || std::fs::read(path).map_err(cannot("read it"));
            match Container::found_in(path)? {
                Some(Container::Dds) => dds::read(&whole()?, usize::MAX).map(Some),
                Some(Container::Ktx2) => ktx::read(&whole()?, usize::MAX).map(Some),
                _ => Ok(None),
            }
        })?;
        let Some(Contents::Blocks(data)) = contents else {
            return Ok(None);
        };
        let data = if self.color == Color::Auto {
            data
        } else {
            data.with_color(self.color)
        };
        Ok(Some(
            self.alpha
                .into_iter()
                .fold(data, CompressedData::with_alpha),
        ))
    }

    pub fn texture(
        &self,
        engine: &Engine,
        path: &Path,
        file: TextureFile,
    ) -> Result<(Texture, Metadata, Vec<Notice>)> {
        Ok(match file {
            TextureFile::Whole => {
                let decoded = self.decode(path)?;
                (
                    Texture::from_data(engine, &decoded.data)?,
                    decoded.metadata,
                    decoded.notices,
                )
            }
            TextureFile::Blocks(data) => (
                Texture::from_compressed(engine, &data)?,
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
    pub fn open(&self, engine: &Engine, path: impl AsRef<Path>) -> Result<Texture> {
        let (reading, path) = (
            Reading {
                color: self.color,
                alpha: self.alpha,
                levels: true,
                verbatim: true,
                halvings: 0,
            },
            path.as_ref(),
        );
        Ok(reading
            .texture(engine, path, reading.texture_file(path, self.cache_bytes)?)?
            .0)
    }
}

impl Texture {
    /// Reads a file with its stored levels. Compressed blocks that come with levels stay compressed,
    /// and a tiled pyramidal TIFF of more than 256 MiB becomes [virtual](TextureReader::cache).
    /// Textures of those two sorts can only be warped, remapped and sampled.
    pub fn open(engine: &Engine, path: impl AsRef<Path>) -> Result<Self> {
        Self::reader().open(engine, path)
    }

    /// The default settings of [`Texture::open`], to change.
    pub fn reader() -> TextureReader {
        TextureReader::default()
    }
}

impl CompressedData {
    /// Reads the blocks of a DDS or KTX2 file.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let refusal = || {
            unsupported(
                "a file that has no blocks, or flips or swizzles them,",
                "use TextureData::open",
            )
            .in_file(path.as_ref())
        };
        Reading::default()
            .blocks(path.as_ref())?
            .ok_or_else(refusal)
    }

    /// Writes a .dds or .ktx2 file, which appears whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        Writing::default().blocks(self, path.as_ref())
    }
}

#[cfg(feature = "jobs")]
impl Writing {
    /// Compresses the levels and writes them, and says what the blocks could not keep.
    pub fn compressed(
        &self,
        engine: &Engine,
        data: &crate::TextureData,
        format: crate::BlockFormat,
        metadata: &Metadata,
        path: &Path,
    ) -> Result<Vec<Notice>> {
        let restored = metadata
            .restore(&data.levels)?
            .map(|levels| crate::TextureData::new(data.kind, data.slices, levels))
            .transpose()?;
        let data = restored.as_ref().unwrap_or(data);
        self.blocks(
            &CompressedData::encode(engine, data, format).map_err(|error| error.in_file(path))?,
            path,
        )?;

        let (base, white) = (
            data.levels[0].view(),
            data.levels[0].component_type().white(),
        );
        let is_partial = |pixel: [f64; 4]| ![0.0, white].contains(&pixel[base.channels() - 1]);
        let losses = [
            (base.component_type().bytes() > 1).then(|| {
                format!(
                    "{format} has 8 bits from 0 to 1, so the {} numbers are rounded",
                    base.component_type()
                )
            }),
            (base.channels() > format.channels()).then(|| {
                format!(
                    "{format} keeps {} of the {} channels",
                    format.channels(),
                    base.channels()
                )
            }),
            (format == crate::BlockFormat::Bc1
                && base.shape.has_alpha()
                && base.pixels().any(is_partial))
            .then(|| "bc1 keeps alpha as on or off: bc3 keeps its steps".into()),
        ];
        Ok(losses
            .into_iter()
            .flatten()
            .map(Notice)
            .chain(metadata.lost_in("compressed"))
            .collect())
    }
}
