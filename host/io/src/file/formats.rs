//! Gives a picture to the reader of its format.

use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use image::ImageFormat;
use texwarp_core::Result;

use super::reading::Reading;
use crate::codec::Opened;
use crate::container::{self, Format};
use crate::errors::cannot;
use crate::{bmp, gif_file, hdr, heif, jpeg, openexr, png_file, pnm, tga, tif, webp};

pub fn open_picture(path: &Path, reading: &Reading) -> Result<Opened> {
    let file = || {
        let file = File::open(path).map_err(cannot("read it"));
        file.map(|file| BufReader::with_capacity(64 << 10, file))
    };
    match container::picture_format(path)? {
        Format::Heif => heif::open(path),
        #[cfg(feature = "jxl")]
        Format::JpegXl => crate::jxl::open(path),
        #[cfg(not(feature = "jxl"))]
        Format::JpegXl => Err(crate::errors::unsupported(
            "JPEG XL",
            "build texwarp with its feature `jxl`",
        )),
        Format::Pfm => pnm::open_floats(file()?),
        Format::Known(ImageFormat::Bmp) => bmp::open(file()?, reading),
        Format::Known(ImageFormat::Gif) => gif_file::open(file()?, path, reading),
        Format::Known(ImageFormat::Hdr) => hdr::open(file()?),
        Format::Known(ImageFormat::Jpeg) => jpeg::open(file()?, reading.halvings),
        Format::Known(ImageFormat::OpenExr) => openexr::open(file()?),
        Format::Known(ImageFormat::Png) => png_file::open(file, reading),
        Format::Known(ImageFormat::Pnm) => pnm::open(file()?, reading),
        Format::Known(ImageFormat::Tiff) => tif::open(path, reading),
        Format::Known(ImageFormat::WebP) => webp::open(file()?),
        Format::Known(_) => tga::open(file()?, reading),
    }
}
