//! The formats that are read through the `image` crate's trait: BMP, GIF, HDR, PNM, TGA, WebP and JPEG XL.

use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use image::codecs::bmp::BmpDecoder;
use image::codecs::gif::GifDecoder;
use image::codecs::hdr::HdrDecoder;
use image::codecs::pnm::PnmDecoder;
use image::codecs::tga::TgaDecoder;
use image::codecs::webp::WebPDecoder;
use image::{ImageDecoder, ImageError, ImageFormat, ImageResult, Limits};
use texwarp_core::{ComponentType, Error, Result, Shape};

use crate::codec::{Codec, Opened};
use crate::errors::{damaged, unsupported};
use crate::profile::Metadata;

pub fn open(file: BufReader<File>, format: ImageFormat, path: &Path) -> Result<Opened> {
    match format {
        ImageFormat::Bmp => open_with(BmpDecoder::new(file)),
        ImageFormat::Hdr => open_with(HdrDecoder::new(file)),
        ImageFormat::Pnm => open_with(PnmDecoder::new(file)),
        ImageFormat::Tga => open_with(TgaDecoder::new(file)),
        ImageFormat::Gif => Ok(Opened {
            has_more: is_animated_gif(path) == Some(true),
            ..open_with(GifDecoder::new(file))?
        }),
        ImageFormat::WebP => {
            let decoder = WebPDecoder::new(file);
            Ok(Opened {
                has_more: decoder.as_ref().is_ok_and(WebPDecoder::has_animation),
                fewest_file_bytes: 0,
                ..open_with(decoder)?
            })
        }
        _ => Err(unsupported_variant()),
    }
}

fn open_with(decoder: ImageResult<impl ImageDecoder + 'static>) -> Result<Opened> {
    describe(Box::new(decoder.map_err(refused)?))
}

fn describe(mut decoder: Box<dyn ImageDecoder>) -> Result<Opened> {
    let color = decoder.color_type();
    let component = match color.bytes_per_pixel() / color.channel_count() {
        1 => ComponentType::U8,
        2 => ComponentType::U16,
        _ => ComponentType::F32,
    };
    let shape = Shape::new(
        decoder.dimensions().into(),
        color.channel_count().into(),
        component,
    )?;
    let mut metadata = Metadata::new(decoder.icc_profile().ok().flatten(), None, None);
    let orientation = metadata.tags.describe(
        decoder.exif_metadata().ok().flatten(),
        decoder.xmp_metadata().ok().flatten(),
    );
    metadata.tags.is_bilevel = decoder.original_color_type() == image::ExtendedColorType::L1;
    let mut limits = Limits::no_limits();
    limits.max_alloc = Some(24 * shape.bytes() as u64 + (64 << 20));
    decoder.set_limits(limits).map_err(refused)?;
    let codec = Codec::whole(|bytes, _| decoder.read_image_boxed(bytes).map_err(refused));
    Ok(Opened {
        orientation,
        ..Opened::new(shape, codec, metadata)
    })
}

fn is_animated_gif(path: &Path) -> Option<bool> {
    let mut options = gif::DecodeOptions::new();
    options.skip_frame_decoding(true);
    let mut gif = options.read_info(File::open(path).ok()?).ok()?;
    gif.read_next_frame().ok()?;
    Some(gif.next_frame_info().ok()?.is_some())
}

#[cfg(feature = "jxl")]
pub fn open_jxl(file: BufReader<File>, path: &Path) -> Result<Opened> {
    let opened = open_with(jxl_oxide::integration::JxlDecoder::new(file))?;
    let mut header = jxl_oxide::JxlImage::builder().build_uninit();
    let start = crate::container::start_of(path, 1 << 16)?;
    let has_more = header.feed_bytes(&start).is_ok()
        && match header.try_init() {
            Ok(jxl_oxide::InitializeResult::Initialized(image)) => {
                image.image_header().metadata.animation.is_some()
            }
            _ => false,
        };
    Ok(Opened {
        // The decoder turns the picture by the codestream's orientation, which EXIF only repeats.
        orientation: image::metadata::Orientation::NoTransforms,
        has_more,
        fewest_file_bytes: 0,
        ..opened
    })
}

#[cfg(not(feature = "jxl"))]
pub fn open_jxl(_: BufReader<File>, _: &Path) -> Result<Opened> {
    let remedy = "build texwarp with its feature `jxl`";
    Err(unsupported("JPEG XL", remedy))
}

fn unsupported_variant() -> Error {
    let remedy = "convert the file to PNG or TIFF";
    unsupported("this variant of the format", remedy)
}

fn refused(error: ImageError) -> Error {
    // The outer messages name the crate's own types.
    let mut cause: &dyn std::error::Error = &error;
    while let Some(inner) = cause.source() {
        cause = inner;
    }
    match error {
        ImageError::Unsupported(_) => unsupported_variant(),
        _ => damaged(cause),
    }
    .caused_by(error)
}
