//! Image, texture and array files.

mod astc;
pub mod atomic;
mod bmp;
mod boxes;
mod codec;
mod color;
mod compression;
mod container;
mod convert;
mod dds;
mod encode;
mod errors;
mod exif;
mod fate;
pub mod file;
mod geo;
mod gif_file;
mod hdr;
mod heif;
mod image_codecs;
mod jpeg;
#[cfg(feature = "jxl")]
mod jxl;
mod ktx;
mod mode;
mod narrow;
pub mod npy;
mod numbers;
mod openexr;
mod palette;
mod photoshop;
mod png_file;
mod pnm;
mod pvr;
mod stored_texture;
pub mod tags;
pub mod text;
mod tga;
mod tif;
pub mod tiled_tiff;
mod upright;
mod webp;
mod xmp;

use std::path::Path;

pub use color::profile;
use container::Container;
pub use container::is_picture;
pub use errors::cannot;
use errors::{naming, unsupported};
use file::Reading;
use texwarp_core::{BlockLevels, Error, NumberType, PixelLevels, Pixels, Result};

/// Why this build decodes JPEG slowly, and the remedy, if it does.
pub const JPEG_WARNING: Option<&str> = option_env!("TEXWARP_JPEG_WARNING");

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
    let what = "a file that has no blocks of a BlockFormat, or flips or swizzles them,";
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
        Some(Container::Npy) => {
            let sides = [values.len() / channels, channels];
            npy::write(
                path,
                &sides,
                NumberType::F32,
                &[bytemuck::cast_slice(values)],
            )
        }
        _ => Err(Error::invalid("samples need the extension npy")),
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
    if !matches!(
        naming(path, |path| Container::found_in(path.into()))?,
        Some(Container::Npy)
    ) {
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
