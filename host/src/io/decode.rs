//! Files to pixels.

use std::path::Path;

use image::{DynamicImage, ImageDecoder, ImageError, ImageReader};

use super::{cannot, damaged};
use crate::pixels::Shape;
use crate::{ComponentType, Error, ErrorKind, Image, Result};

pub fn read(path: &Path) -> Result<Image> {
    let mut reader = ImageReader::open(path)
        .and_then(ImageReader::with_guessed_format)
        .map_err(cannot("read it"))?;
    reader.no_limits();
    let mut decoder = reader.into_decoder().map_err(explain)?;
    let ((width, height), color) = (decoder.dimensions(), decoder.color_type());
    let channels = usize::from(color.channel_count());
    let component = match color.bytes_per_pixel() / color.channel_count() {
        1 => ComponentType::U8,
        2 => ComponentType::U16,
        _ => ComponentType::F32,
    };
    Shape::new([width, height], channels, component)?;

    let orientation = decoder.orientation().map_err(explain)?;
    let mut decoded = DynamicImage::from_decoder(decoder).map_err(explain)?;
    decoded.apply_orientation(orientation);
    let (width, height) = (decoded.width(), decoded.height());
    macro_rules! adopt {
        ($($variant:ident),*) => {
            match decoded {
                $(DynamicImage::$variant(pixels) => Image::from_vec(width, height, channels, pixels.into_raw()),)*
                other => Image::from_vec(width, height, 4, other.into_rgba32f().into_raw()),
            }
        };
    }
    adopt!(
        ImageLuma8,
        ImageLumaA8,
        ImageRgb8,
        ImageRgba8,
        ImageLuma16,
        ImageLumaA16,
        ImageRgb16,
        ImageRgba16,
        ImageRgb32F
    )
}

fn explain(error: ImageError) -> Error {
    match error {
        ImageError::Unsupported(cause) => Error::new(
            ErrorKind::Format,
            format_args!("not a supported image: {cause}"),
        ),
        cause => damaged(cause),
    }
}
