//! Image, texture and array files.

pub(crate) mod atomic;
mod cmyk;
mod container;
mod convert;
mod dds;
pub(crate) mod decode;
mod encode;
mod exif;
pub(crate) mod file;
mod geo;
mod heif;
mod jpeg;
mod ktx;
pub(crate) mod npy;
mod openexr;
mod png_file;
pub(crate) mod profile;
pub(crate) mod raster;
#[cfg(feature = "jobs")]
pub(crate) mod stream;
pub(crate) mod tags;
#[cfg(feature = "render")]
pub(crate) mod text;
mod tif;
pub(crate) mod tiled_tiff;
mod webp;

use std::fmt;
use std::path::Path;

use crate::{
    CompressedData, Error, ErrorKind, Image, Notice, Result, Samples, SumTable, TextureData,
};
use container::Container;
#[cfg(feature = "jobs")]
pub(crate) use container::is_picture;
use file::{Reading, Writing};
use profile::Metadata;

impl Image {
    /// Reads a file, recognised by its content, and turns it upright. Of a DDS or KTX2 file this is
    /// level 0, with its slices stacked. The numbers are the stored ones: jobs from file to file are
    /// what honours and carries a colour profile.
    ///
    /// # Errors
    /// `Io` if the file cannot be read, and `Format` if it is damaged or not supported.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Ok(Reading {
            verbatim: true,
            ..Reading::default()
        }
        .decode(path.as_ref())?
        .data
        .levels
        .swap_remove(0))
    }

    /// Writes a file in the format that its extension names, and says what that format could not
    /// keep. The file appears whole or not at all.
    ///
    /// # Errors
    /// `InvalidInput` for an extension that cannot hold it, and `Io` or `StorageFull` if it cannot
    /// be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<Vec<Notice>> {
        Writing::default().image(self, &Metadata::default(), path.as_ref())
    }
}

impl TextureData {
    /// Reads a DDS or KTX2 file with all its levels. Any other file that [`Image::open`] reads
    /// gives a 2D texture of one level.
    ///
    /// # Errors
    /// `Io` if the file cannot be read, and `Format` if it is damaged or not supported.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Ok(Reading {
            verbatim: true,
            levels: true,
            ..Reading::default()
        }
        .decode(path.as_ref())?
        .data)
    }

    /// Writes a .dds, a .ktx2 or a tiled pyramidal .tif file, and says what that format could not
    /// keep. The file appears whole or not at all.
    ///
    /// # Errors
    /// `InvalidInput` for an extension that cannot hold it, and `Io` or `StorageFull` if it cannot
    /// be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<Vec<Notice>> {
        Writing::default().texture(self, &Metadata::default(), path.as_ref())
    }
}

impl CompressedData {
    /// Reads the blocks of a DDS or KTX2 file.
    ///
    /// # Errors
    /// `Io` if the file cannot be read, and `Format` if it is damaged or not supported.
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
    ///
    /// # Errors
    /// `InvalidInput` for an extension that cannot hold it, and `Io` or `StorageFull` if it cannot
    /// be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        Writing::default().blocks(self, path.as_ref())
    }
}

impl SumTable {
    /// Writes a .npy file of H x W sums for one channel, and of H x W x C for more. The file
    /// appears whole or not at all.
    ///
    /// # Errors
    /// `InvalidInput` for an extension that cannot hold it, and `Io` or `StorageFull` if it cannot
    /// be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        naming(path.as_ref(), |path| match Container::named_by(path) {
            Some(Container::Npy) => npy::write_table(path, self),
            _ => Err(Error::invalid("a table of sums needs the extension npy")),
        })
    }
}

impl Samples {
    /// Writes a .npy file of N x C numbers. The file appears whole or not at all.
    ///
    /// # Errors
    /// `InvalidInput` for an extension that cannot hold it, and `Io` or `StorageFull` if it cannot
    /// be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        naming(path.as_ref(), |path| match Container::named_by(path) {
            Some(Container::Npy) => npy::write_rows(path, self.values(), self.channels()),
            _ => Err(Error::invalid("samples need the extension npy")),
        })
    }
}

/// The file up to its numbers, if it is a .npy file.
#[cfg(feature = "jobs")]
pub(crate) fn open_array(path: &Path) -> Result<Option<npy::Array>> {
    naming(path, |path| match Container::found_in(path)? {
        Some(Container::Npy) => npy::Array::open(path).map(Some),
        _ => Ok(None),
    })
}

/// The file up to its pixels, if it holds a picture with more than an image does.
#[cfg(feature = "jobs")]
pub(crate) fn open_raster(path: &Path) -> Result<Option<decode::Picture>> {
    file::files_fault(path, || {
        let picture = Container::found_in(path)?
            .is_none()
            .then(|| decode::Picture::open(path, 0, false));
        Ok(picture
            .transpose()?
            .filter(|picture| !picture.raster.is_image()))
    })
}

/// The numbers of an N x columns array, and how many columns it has.
pub(crate) fn read_rows(path: &Path) -> Result<(Vec<f32>, usize)> {
    naming(path, |path| match npy::read_floats(path)? {
        (shape, numbers) if (1..=2).contains(&shape.len()) => {
            Ok((numbers, shape.get(1).copied().unwrap_or(1)))
        }
        (shape, _) => Err(Error::invalid(format_args!(
            "points are an N x columns array, not one of shape {shape:?}"
        ))),
    })
}

/// An array of any number type becomes `f32`.
pub(crate) fn read_map(path: &Path) -> Result<Image> {
    if !matches!(naming(path, Container::found_in)?, Some(Container::Npy)) {
        return Image::open(path);
    }
    naming(path, |path| {
        let (shape, numbers) = npy::read_floats(path)?;
        match shape[..] {
            [height, width, 2] => Image::from_vec(
                width.try_into().unwrap_or(u32::MAX),
                height.try_into().unwrap_or(u32::MAX),
                2,
                numbers,
            ),
            _ => Err(Error::invalid(format_args!(
                "a map is an H x W x 2 array, not one of shape {shape:?}"
            ))),
        }
    })
}

/// What a DDS or KTX2 file holds.
enum Contents {
    Texels(TextureData),
    Blocks(CompressedData),
}

impl Contents {
    fn expanded(self) -> Result<TextureData> {
        match self {
            Self::Texels(data) => Ok(data),
            Self::Blocks(data) => data.decode(),
        }
    }
}

fn naming<T>(path: &Path, action: impl FnOnce(&Path) -> Result<T>) -> Result<T> {
    action(path).map_err(|error| error.in_file(path))
}

pub(crate) fn cannot(action: &str) -> impl Fn(std::io::Error) -> Error {
    move |cause| Error::new(ErrorKind::Io, format!("cannot {action}: {cause}")).caused_by(cause)
}

fn damaged(cause: impl fmt::Display) -> Error {
    let message = format_args!("the file is damaged or cut short: {cause}");
    Error::new(ErrorKind::Format, message)
}

fn unsupported(what: impl fmt::Display, remedy: &str) -> Error {
    let message = format_args!("{what} is not supported: {remedy}");
    Error::new(ErrorKind::Format, message)
}

fn unencodable(cause: impl fmt::Display) -> Error {
    Error::new(ErrorKind::Format, format_args!("cannot encode it: {cause}"))
}
