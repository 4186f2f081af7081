//! Pixels to files.

use std::io::Cursor;
use std::path::Path;

use image::codecs::jpeg::JpegEncoder;
use image::{ColorType, ImageFormat};
use texwarp_kernels::filter::srgb;

use super::{Notice, atomic};
use crate::pixels::Shape;
use crate::{Color, ComponentType, Error, ErrorKind, Image, Result};

const JPEG_QUALITY: u8 = 90;

pub fn write(image: &Image, path: &Path) -> Result<Vec<Notice>> {
    let format = ImageFormat::from_path(path)
        .ok()
        .filter(|format| format.writing_enabled());
    let format = format.ok_or_else(|| {
        Error::invalid("its extension names no format: use png, jpg, webp, tiff, bmp, tga, gif, pnm, exr, hdr, dds, ktx2 or npy")
    })?;
    let (shape, notices) = nearest_shape(format, image.shape);
    let converted = (shape != image.shape)
        .then(|| convert(image, shape))
        .transpose()?;
    let (pixels, [width, height]) = (converted.as_ref().unwrap_or(image).as_bytes(), shape.size);

    let mut file = Cursor::new(Vec::new());
    let color = color_type(&shape);
    match format {
        ImageFormat::Jpeg => JpegEncoder::new_with_quality(&mut file, JPEG_QUALITY).encode(
            pixels,
            width,
            height,
            color.into(),
        ),
        _ => image::write_buffer_with_format(&mut file, pixels, width, height, color, format),
    }
    .map_err(|cause| Error::new(ErrorKind::Format, format_args!("cannot encode it: {cause}")))?;
    atomic::write(path, file.get_ref())?;
    Ok(notices)
}

/// The closest that a format comes to `shape`, and what is lost on the way.
fn nearest_shape(format: ImageFormat, shape: Shape) -> (Shape, Vec<Notice>) {
    use ImageFormat::{Gif, Hdr, Jpeg, OpenExr, Png, Tiff};
    let component = match (format, shape.component) {
        (OpenExr | Hdr, _) | (Tiff, ComponentType::F16 | ComponentType::F32) => ComponentType::F32,
        (Png | Tiff, ComponentType::U16 | ComponentType::F16 | ComponentType::F32) => {
            ComponentType::U16
        }
        _ => ComponentType::U8,
    };
    let alpha = shape.has_alpha() && !matches!(format, Jpeg | Hdr);
    let grey =
        shape.channels <= 2 && !component.is_float() && format != Gif && !(format == Tiff && alpha);
    let channels = if grey { 1 } else { 3 } + usize::from(alpha);

    let name = format.extensions_str()[0].to_uppercase();
    let mut notices = Vec::new();
    if shape.has_alpha() && !alpha {
        notices.push(Notice(format!(
            "{name} has no alpha channel, so alpha is dropped"
        )));
    }
    if component != shape.component && component != ComponentType::F32 {
        notices.push(Notice(format!(
            "{name} cannot hold {}, so it is written as {component}",
            shape.component
        )));
    }
    (
        Shape {
            component,
            channels,
            ..shape
        },
        notices,
    )
}

/// Between integers and floats, colours change their encoding unless the image's mode fixes it.
fn convert(image: &Image, shape: Shape) -> Result<Image> {
    let (source, view) = (image.shape, image.view());
    let recode = |color: f64| match (source.color, source.is_srgb(), shape.is_srgb()) {
        (Color::Auto, true, false) => srgb::to_linear(color as f32).into(),
        (Color::Auto, false, true) => srgb::from_linear(color as f32).into(),
        _ => color,
    };
    Image::from_rows(shape, |y, row| {
        for (x, texel) in row.chunks_exact_mut(shape.texel_bytes()).enumerate() {
            let numbers = view
                .numbers(x as u32, y)
                .map(|number| number / source.component.white());
            for (channel, bytes) in texel.chunks_exact_mut(shape.component.bytes()).enumerate() {
                let value = match channel < shape.color_channels() {
                    true => recode(numbers[channel.min(source.color_channels() - 1)]),
                    false => numbers[source.channels - 1],
                };
                shape
                    .component
                    .write(value * shape.component.white(), bytes);
            }
        }
    })
}

fn color_type(shape: &Shape) -> ColorType {
    use ColorType::*;
    let by_channels = match shape.component {
        ComponentType::U8 => [L8, La8, Rgb8, Rgba8],
        ComponentType::U16 => [L16, La16, Rgb16, Rgba16],
        _ => [Rgb32F, Rgba32F, Rgb32F, Rgba32F],
    };
    by_channels[shape.channels - 1]
}
