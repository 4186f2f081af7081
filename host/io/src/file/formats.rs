//! Gives a file to the reader of its format.

use std::io::BufReader;

use image::ImageFormat;
use texwarp_core::{Result, Shape};

use super::reading::Reading;
use super::source::Source;
use crate::codec::{Contents, Opened};
use crate::container::{self, Container, Format};
use crate::fate::Losses;
use crate::{
    astc, bmp, dds, gif_file, hdr, heif, jpeg, ktx, openexr, png_file, pnm, pvr, tga, tif, webp,
};

pub fn open_picture(source: Source, reading: &Reading) -> Result<Opened> {
    let file = || Ok(BufReader::with_capacity(64 << 10, source.open()?));
    match container::picture_format(source)? {
        Format::Heif => heif::open(source),
        #[cfg(feature = "jxl")]
        Format::JpegXl => crate::jxl::open(source),
        #[cfg(not(feature = "jxl"))]
        Format::JpegXl => Err(crate::errors::unsupported(
            "JPEG XL",
            "build texwarp with its feature `jxl`",
        )),
        Format::Pfm => pnm::open_floats(file()?),
        Format::Known(ImageFormat::Bmp) => bmp::open(file()?, reading),
        Format::Known(ImageFormat::Gif) => gif_file::open(file()?, source, reading),
        Format::Known(ImageFormat::Hdr) => hdr::open(file()?),
        Format::Known(ImageFormat::Jpeg) => jpeg::open(file()?, reading),
        Format::Known(ImageFormat::OpenExr) => openexr::open(file()?),
        Format::Known(ImageFormat::Png) => png_file::open(file, reading),
        Format::Known(ImageFormat::Pnm) => pnm::open(file()?, reading),
        Format::Known(ImageFormat::Tiff) => tif::open(source, reading),
        Format::Known(ImageFormat::WebP) => webp::open(file()?),
        Format::Known(_) => tga::open(file()?, reading),
    }
}

/// The shape of level 0, and what the file holds that no output will.
pub fn texture_header(source: Source, container: Container) -> Result<(Shape, Losses)> {
    /// With a descriptor and keys.
    const LONGEST_HEADER: u64 = 64 << 10;
    let start = source.start(LONGEST_HEADER)?;
    let (texture, losses) = match container {
        Container::Dds => return Ok((dds::shape(&start)?, Losses::default())),
        Container::Astc => (astc::header(&start)?, Losses::default()),
        Container::Ktx1 => ktx::version1::header(&start).map(|own| (own.texture, own.losses))?,
        Container::Pvr => pvr::header(&start).map(|own| (own.texture, own.losses))?,
        _ => return Ok((ktx::shape(&start)?, ktx::losses(&start))),
    };
    Ok((texture.shape()?, losses))
}

pub fn texture_contents(
    source: Source,
    container: Container,
    most_levels: usize,
) -> Result<Contents> {
    let file = source.read_all()?;
    match container {
        Container::Astc => astc::read(&file),
        Container::Dds => dds::read(&file, most_levels),
        Container::Ktx1 => ktx::version1::read(&file, most_levels),
        Container::Pvr => pvr::read(&file, most_levels),
        _ => ktx::read(&file, most_levels),
    }
}
