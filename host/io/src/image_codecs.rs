//! What the readers share that go through the `image` crate: BMP, GIF, HDR, PNM, TGA and WebP.

use image::error::{UnsupportedError, UnsupportedErrorKind};
use image::{ImageDecoder, ImageError, ImageResult, Limits};
use texwarp_core::{ComponentType, Error, Result, Shape};

use crate::codec::{Codec, Opened};
use crate::color::profile::Metadata;
use crate::container::BY_IMAGEMAGICK;
use crate::errors::{damaged, unsupported};

pub fn describe(decoder: ImageResult<impl ImageDecoder + 'static>) -> Result<Opened> {
    describe_boxed(Box::new(decoder.map_err(refused)?))
}

fn describe_boxed(mut decoder: Box<dyn ImageDecoder>) -> Result<Opened> {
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

pub fn refused(error: ImageError) -> Error {
    // The outer messages name the crate's own types.
    let mut cause: &dyn std::error::Error = &error;
    while let Some(inner) = cause.source() {
        cause = inner;
    }
    match &error {
        ImageError::Unsupported(own) => unsupported(
            format_args!("this variant of the format ({})", feature(own)),
            BY_IMAGEMAGICK,
        ),
        _ => damaged(cause),
    }
    .caused_by(error)
}

fn feature(error: &UnsupportedError) -> String {
    match error.kind() {
        UnsupportedErrorKind::GenericFeature(feature) => feature,
        UnsupportedErrorKind::Color(pixel) => format!("pixels of {} bits", pixel.bits_per_pixel()),
        _ => error.to_string(),
    }
}
