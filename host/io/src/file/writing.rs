//! Chooses the writer of a result. Errors name the file, which appears whole or not at all.

use std::path::Path;

use texwarp_core::{BlockLevels, Error, Layout, Notice, PixelLevels, Pixels, Result, require};

use crate::codec::check_room;
use crate::color::profile::Metadata;
use crate::compression::Compression;
use crate::encode::{self, Writing};
use crate::errors::naming;
use crate::tags::Shown;
use crate::{container, dds, ktx, npy, tiled_tiff};

impl Writing {
    /// Of every format that is read and written, in lower case.
    pub const EXTENSIONS: &[&str] = container::EXTENSIONS;

    pub fn extension_of(path: &Path) -> Option<&'static str> {
        container::extension_of(path)
    }

    /// That of the format which it writes to this path.
    pub fn extension(&self, path: &Path) -> Option<&'static str> {
        self.format.or_else(|| container::extension_of(path))
    }

    /// Pixels that are more than an image go only to a TIFF, an EXR or a .npy file.
    pub fn image(&self, image: &Pixels, metadata: &Metadata, path: &Path) -> Result<Vec<Notice>> {
        let (layout, levels) = (Layout::flat(image.shape.size), std::slice::from_ref(image));
        naming(path, |path| {
            self.write(layout, levels, false, metadata, path)
        })
    }

    /// To a DDS, a KTX2 or a tiled TIFF file.
    pub fn texture(
        &self,
        data: &PixelLevels,
        metadata: &Metadata,
        path: &Path,
    ) -> Result<Vec<Notice>> {
        naming(path, |path| {
            require!(
                matches!(self.extension(path), Some("dds" | "ktx2" | "tif" | "tiff")),
                "its extension names no texture format: use dds, ktx2 or tif"
            );
            self.write(data.layout(), &data.levels, true, metadata, path)
        })
    }

    /// To a DDS or a KTX2 file.
    pub fn blocks(&self, data: &BlockLevels, path: &Path) -> Result<()> {
        naming(path, |path| match self.extension(path) {
            Some("dds") => dds::write_blocks(path, data),
            Some("ktx2") => ktx::write_blocks(path, data, self.supercompression()),
            _ => Err(Error::invalid(
                "compressed blocks need the extension dds or ktx2",
            )),
        })
    }

    fn supercompression(&self) -> Compression {
        self.compression.unwrap_or(Compression::None)
    }

    fn write(
        &self,
        layout: Layout,
        levels: &[Pixels],
        is_texture: bool,
        metadata: &Metadata,
        path: &Path,
    ) -> Result<Vec<Notice>> {
        let extension = self.extension(path).ok_or_else(|| {
            let known = Self::EXTENSIONS.join(", ");
            Error::invalid(format_args!(
                "its extension names no format: use one of {known}"
            ))
        })?;
        let shape = levels[0].shape;
        if !shape.is_image() && metadata.tags.shown.is_none() {
            let mut metadata = metadata.clone();
            metadata.tags.shown = Some(Shown::FIRST_BAND);
            return self.write(layout, levels, is_texture, &metadata, path);
        }
        let has_bands = metadata.tags.shown.is_some();
        require!(
            !has_bands || matches!(extension, "tif" | "tiff" | "exr" | "npy"),
            "it cannot hold {} channels of {}: use tif, exr or npy",
            shape.channels,
            shape.number
        );
        let restored = match Self::holds_linear_light(extension) {
            true => None,
            false => metadata.restore(levels)?,
        };
        let levels = restored.as_deref().unwrap_or(levels);
        check_room(Self::encoding_bytes(&shape, extension))?;
        let compression = self.compression.unwrap_or_default();
        let mut notices = match extension {
            "dds" => dds::write(path, layout, levels)?,
            "ktx2" => {
                ktx::write(path, layout, levels, self.supercompression()).map(|()| Vec::new())?
            }
            "npy" => npy::write_image(path, &levels[0]).map(|()| Vec::new())?,
            _ if is_texture => tiled_tiff::write(path, layout, levels, metadata, compression)?,
            _ if has_bands => {
                encode::write_bands(&levels[0], extension, compression, metadata, path)?
            }
            _ => encode::write(&levels[0], extension, self, metadata, path)?,
        };
        if matches!(extension, "dds" | "ktx2" | "npy") {
            notices.extend(metadata.lost_in(extension));
        }
        notices.extend(metadata.tags.lost_in(extension));
        Ok(notices)
    }
}
