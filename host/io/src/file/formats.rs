//! Gives a picture to the reader of its format.

use std::io::BufReader;

use image::ImageFormat;
use texwarp_core::Result;

use super::reading::Reading;
use super::source::Source;
use crate::codec::Opened;
use crate::container::{self, Format};
use crate::{bmp, gif_file, hdr, heif, jpeg, openexr, png_file, pnm, tga, tif, webp};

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
