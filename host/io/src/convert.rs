//! An image as the nearest that a format holds.

use image::ImageFormat;
use texwarp_core::{Alpha, Color, ComponentType, Notice, Pixels, Result, Shape};
use texwarp_kernels::filter::srgb;

use super::encode::Writing;
use super::tags::Tags;

/// The closest that a format comes to `shape`, and what is lost on the way.
pub fn nearest_shape(
    format: ImageFormat,
    extension: &str,
    shape: Shape,
    tags: &Tags,
    has_background: bool,
) -> (Shape, Vec<Notice>) {
    use ImageFormat::{Gif, Hdr, OpenExr, Png, Pnm, Tiff, WebP};
    let component = match (format, shape.component()) {
        _ if extension == "pbm" => ComponentType::U8,
        (Tiff, own) | (OpenExr, own @ ComponentType::F16) => own,
        (OpenExr | Hdr, _) => ComponentType::F32,
        (Png | Pnm, ComponentType::U16 | ComponentType::F16 | ComponentType::F32) => {
            ComponentType::U16
        }
        _ => ComponentType::U8,
    };
    let is_band = tags.has_extra_band && shape.alpha == Alpha::Separate;
    let keeps_last =
        matches!(format, Tiff | OpenExr) || !(is_band || Writing::drops_alpha(extension));
    let is_grey = extension == "pbm"
        || tags.palette.is_some()
        || (shape.channels <= 2 && extension == "pfm")
        || (shape.channels <= 2 && !matches!(format, Gif | WebP | Hdr) && extension != "ppm");
    let alpha = match (shape.alpha, format) {
        (Alpha::Straight, OpenExr) => Alpha::Premultiplied,
        (Alpha::Premultiplied, _)
            if !matches!(format, Tiff | OpenExr) && !tags.stays_premultiplied =>
        {
            Alpha::Straight
        }
        (own, _) => own,
    };

    let (name, mut notices) = (extension.to_uppercase(), Vec::new());
    if shape.has_alpha() && !keeps_last && (shape.alpha == Alpha::Separate || !has_background) {
        notices.push(Notice(match is_band {
            true => format!("{name} has no place for the last band, so it is dropped: tif would keep it"),
            false => format!("{name} has no alpha channel, so alpha is dropped: --background gives what shows through"),
        }));
    }
    if component != shape.component() && component != ComponentType::F32 {
        notices.push(Notice(format!(
            "{name} cannot hold {}, so it is written as {component}",
            shape.component()
        )));
    }
    let channels = if is_grey { 1 } else { 3 } + usize::from(shape.has_alpha() && keeps_last);
    let alpha = if shape.has_alpha() {
        alpha
    } else {
        shape.alpha
    };
    (
        Shape {
            number: component.into(),
            channels,
            alpha,
            ..shape
        },
        notices,
    )
}

/// Between integers and floats, colours change their encoding unless the image's mode fixes it. Where
/// alpha is dropped, `background` shows through. It is encoded as the result is.
pub fn convert(image: &Pixels, shape: Shape, background: [f32; 4]) -> Result<Pixels> {
    let (source, view) = (image.shape, image.view());
    let to_linear = |color: f64| srgb::to_linear(color as f32).into();
    let from_linear = |color: f64| srgb::from_linear(color as f32).into();
    let becomes_float = shape.component().is_float() && !source.component().is_float();
    // Integers widen only into EXR, HDR and PFM, which hold linear light.
    let is_srgb =
        !becomes_float && (source.is_srgb() || (source.color == Color::Auto && shape.is_srgb()));
    let recode = |color: f64| match (source.is_srgb(), is_srgb) {
        (true, false) => to_linear(color),
        (false, true) => from_linear(color),
        _ => color,
    };
    let flattens = source.has_alpha() && source.alpha != Alpha::Separate && !shape.has_alpha();
    let backdrop = |channel: usize| f64::from(background[channel] * background[3]);
    let color = |stored: f64, alpha: f64, channel: usize| match (source.alpha, shape.alpha) {
        _ if !source.has_alpha() || alpha == 1.0 => recode(stored),
        (Alpha::Premultiplied, _) if flattens && source.is_srgb() => {
            recode(stored + (1.0 - alpha) * backdrop(channel))
        }
        (Alpha::Premultiplied | Alpha::Straight, _)
            if flattens && (alpha < 1.0 || source.alpha == Alpha::Premultiplied) =>
        {
            let light = if source.is_srgb() {
                to_linear(stored)
            } else {
                stored
            };
            let own = if source.alpha == Alpha::Straight {
                light * alpha
            } else {
                light
            };
            match is_srgb {
                true => from_linear(own + (1.0 - alpha) * to_linear(backdrop(channel))),
                false => own + (1.0 - alpha) * backdrop(channel),
            }
        }
        (Alpha::Premultiplied, Alpha::Straight) => {
            recode(if alpha > 0.0 { stored / alpha } else { 0.0 })
        }
        (Alpha::Premultiplied, _) if source.is_srgb() && !is_srgb && alpha > 0.0 => {
            recode(stored / alpha) * alpha
        }
        (Alpha::Straight, Alpha::Premultiplied) => recode(stored) * alpha,
        _ => recode(stored),
    };
    Pixels::from_rows(shape, |y, row| {
        for (x, texel) in row.chunks_exact_mut(shape.texel_bytes()).enumerate() {
            let numbers = view
                .numbers(x as u32, y)
                .map(|number| number / source.component().white());
            let alpha = numbers[source.channels - 1];
            let own = |channel: usize| {
                color(
                    numbers[channel.min(source.color_channels() - 1)],
                    alpha,
                    channel,
                )
            };
            for (channel, bytes) in texel
                .chunks_exact_mut(shape.component().bytes())
                .enumerate()
            {
                let value = match (
                    channel < shape.color_channels(),
                    shape.color_channels() < source.color_channels(),
                ) {
                    (false, _) => alpha,
                    (_, false) => own(channel),
                    (_, true) => 0.299 * own(0) + 0.587 * own(1) + 0.114 * own(2),
                };
                shape
                    .component()
                    .write(value * shape.component().white(), bytes);
            }
        }
    })
}

/// Rows of whole bytes, with a bit that is set for each pixel of 8-bit grey that is nearer to white.
pub fn to_bits(image: &Pixels) -> Vec<u8> {
    let rows = image.as_bytes().chunks_exact(image.shape.row_bytes());
    let byte = |eight: &[u8]| {
        eight
            .iter()
            .enumerate()
            .fold(0, |byte, (i, code)| byte | (code & 0x80) >> i)
    };
    rows.flat_map(|row| row.chunks(8).map(byte)).collect()
}

pub fn is_black_and_white(image: &Pixels) -> bool {
    (image.channels(), image.component_type()) == (1, ComponentType::U8)
        && image.as_bytes().iter().all(|code| matches!(code, 0 | 255))
}

/// [`to_bits`] of what came from a file of single bits, if that loses nothing.
pub fn bilevel(image: &Pixels, tags: &Tags) -> Option<Vec<u8>> {
    (tags.is_bilevel && is_black_and_white(image)).then(|| to_bits(image))
}
