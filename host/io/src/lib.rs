//! Image, texture and array files.

pub mod atomic;
mod cmyk;
mod container;
mod convert;
mod dds;
pub mod decode;
mod encode;
mod exif;
pub mod file;
mod geo;
mod heif;
mod jpeg;
mod ktx;
pub mod npy;
mod openexr;
mod png_file;
pub mod profile;
pub mod raster;
pub mod stream;
pub mod tags;
pub mod text;
mod tif;
pub mod tiled_tiff;
mod webp;

use std::fmt;
use std::path::Path;

use container::Container;
pub use container::is_picture;
use file::Reading;
use texwarp_core::{BlockLevels, Error, ErrorKind, PixelLevels, Pixels, Result};

/// The stored numbers of a file's first level.
pub fn read_image(path: &Path) -> Result<Pixels> {
    let reading = Reading {
        verbatim: true,
        ..Reading::default()
    };
    Ok(reading.decode(path)?.data.levels.swap_remove(0))
}

/// The stored numbers of all its levels.
pub fn read_levels(path: &Path) -> Result<PixelLevels> {
    let reading = Reading {
        verbatim: true,
        levels: true,
        ..Reading::default()
    };
    Ok(reading.decode(path)?.data)
}

pub fn read_blocks(path: &Path) -> Result<BlockLevels> {
    let what = "a file that has no blocks, or flips or swizzles them,";
    let refusal = || unsupported(what, "use TextureData::open").in_file(path);
    Reading::default().blocks(path)?.ok_or_else(refusal)
}

pub fn write_sums(path: &Path, table: &Pixels) -> Result<()> {
    naming(path, |path| match Container::named_by(path) {
        Some(Container::Npy) => npy::write_image(path, table),
        _ => Err(Error::invalid("a table of sums needs the extension npy")),
    })
}

pub fn write_samples(path: &Path, values: &[f32], channels: usize) -> Result<()> {
    naming(path, |path| match Container::named_by(path) {
        Some(Container::Npy) => npy::write_rows(path, values, channels),
        _ => Err(Error::invalid("samples need the extension npy")),
    })
}

/// The file up to its numbers, if it is a .npy file.
pub fn open_array(path: &Path) -> Result<Option<npy::Array>> {
    naming(path, |path| match Container::found_in(path)? {
        Some(Container::Npy) => npy::Array::open(path).map(Some),
        _ => Ok(None),
    })
}

/// The file up to its pixels, if it holds a picture with more than an image does.
pub fn open_raster(path: &Path) -> Result<Option<decode::Picture>> {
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
pub fn read_rows(path: &Path) -> Result<(Vec<f32>, usize)> {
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
pub fn read_map(path: &Path) -> Result<Pixels> {
    if !matches!(naming(path, Container::found_in)?, Some(Container::Npy)) {
        return read_image(path);
    }
    naming(path, |path| {
        let (shape, numbers) = npy::read_floats(path)?;
        match shape[..] {
            [height, width, 2] => Pixels::from_vec(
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
    Texels(PixelLevels),
    Blocks(BlockLevels),
}

impl Contents {
    fn expanded(self) -> Result<PixelLevels> {
        match self {
            Self::Texels(data) => Ok(data),
            Self::Blocks(data) => data.decode(),
        }
    }
}

fn naming<T>(path: &Path, action: impl FnOnce(&Path) -> Result<T>) -> Result<T> {
    action(path).map_err(|error| error.in_file(path))
}

pub fn cannot(action: &str) -> impl Fn(std::io::Error) -> Error {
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
