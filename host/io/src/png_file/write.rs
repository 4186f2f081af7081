//! Pixels to a PNG.

use std::borrow::Cow;

use png::{BitDepth, ColorType, Compression as Effort, Info, PixelDimensions, Unit};
use texwarp_core::encoding::swap_bytes;
use texwarp_core::{ComponentType, Pixels, Result};

use super::{RAW_PROFILE, XMP_KEYWORD};
use crate::color::profile::Metadata;
use crate::compression::Compression;
use crate::errors::unencodable;
use crate::{photoshop, tags};

/// The signature and the IHDR chunk.
const HEADER_BYTES: usize = 33;

/// `icc` fits the image.
pub fn encode(
    image: &Pixels,
    metadata: &Metadata,
    icc: Option<&[u8]>,
    compression: Compression,
) -> Result<Vec<u8>> {
    let tags = &metadata.tags;
    let mut info = Info::with_size(image.width(), image.height());
    let mut file = Vec::new();
    let bits = crate::convert::bilevel(image, tags);
    info.color_type = [
        ColorType::Grayscale,
        ColorType::GrayscaleAlpha,
        ColorType::Rgb,
        ColorType::Rgba,
    ][image.channels() - 1];
    info.bit_depth = match (&bits, image.component_type()) {
        (Some(_), _) => BitDepth::One,
        (_, ComponentType::U16) => BitDepth::Sixteen,
        _ => BitDepth::Eight,
    };
    if let Some(palette) = &tags.palette {
        let colors = palette.bytes_for(image).into_flattened();
        (info.color_type, info.palette) = (ColorType::Indexed, Some(colors.into()));
        info.trns = (!palette.alphas.is_empty()).then(|| (&palette.alphas).into());
    }
    (info.icc_profile, info.exif_metadata) = (
        icc.map(Cow::from),
        tags.current_exif(image.shape.size).map(Cow::from),
    );
    info.pixel_dims = tags.density().map(|(both, is_per_inch)| {
        let ([xppu, yppu], unit) = match is_per_inch {
            true => (both.map(tags::per_metre), Unit::Meter),
            false => (both.map(|own| own as u32), Unit::Unspecified),
        };
        PixelDimensions { xppu, yppu, unit }
    });
    let mut encoder = png::Encoder::with_info(&mut file, info).map_err(unencodable)?;
    encoder.set_compression(match compression {
        Compression::None => Effort::NoCompression,
        Compression::Fast => Effort::Fast,
        Compression::Normal => Effort::Balanced,
        Compression::Best => Effort::High,
    });
    if bits.is_some() || tags.palette.is_some() {
        encoder.set_filter(png::Filter::NoFilter);
    }
    let xmp = tags.current_xmp(image.shape.size).map(|xmp| {
        [
            XMP_KEYWORD.into(),
            String::from_utf8_lossy(&xmp).into_owned(),
        ]
    });
    for [keyword, text] in tags.texts.iter().cloned().chain(xmp) {
        encoder.add_itxt_chunk(keyword, text).map_err(unencodable)?;
    }
    if let Some([keyword, text]) = tags.iptc.as_deref().map(iptc_text) {
        encoder.add_ztxt_chunk(keyword, text).map_err(unencodable)?;
    }
    let mut writer = encoder.write_header().map_err(unencodable)?;
    let mut bytes = bits.map_or(Cow::from(image.as_bytes()), Cow::from);
    if image.component_type() == ComponentType::U16 && cfg!(target_endian = "little") {
        swap_bytes(bytes.to_mut(), 2);
    }
    writer
        .write_image_data(&bytes)
        .and_then(|()| writer.finish())
        .map_err(unencodable)?;
    // These must come before a palette, which the encoder writes with its header.
    let chunks = [
        metadata
            .gamma
            .map(|gamma| chunk(b"gAMA", &((gamma * 1e5).round() as u32).to_be_bytes())),
        metadata.srgb_intent.map(|intent| chunk(b"sRGB", &[intent])),
        tags.primaries.map(|own| {
            let points = [own.white, own.red, own.green, own.blue];
            let words = points.map(|point| {
                [point.0, point.1].map(|own| ((own * 1e5).round() as u32).to_be_bytes())
            });
            chunk(b"cHRM", words.as_flattened().as_flattened())
        }),
        tags.cicp.map(|points| chunk(b"cICP", &points)),
    ];
    file.splice(
        HEADER_BYTES..HEADER_BYTES,
        chunks.into_iter().flatten().flatten(),
    );
    Ok(file)
}

fn chunk(name: &[u8; 4], data: &[u8]) -> Vec<u8> {
    let mut crc = flate2::Crc::new();
    crc.update(name);
    crc.update(data);
    let length = (data.len() as u32).to_be_bytes();
    [&length, name, data, &crc.sum().to_be_bytes()].concat()
}

/// The keyword and the text under which ImageMagick and ExifTool look for IPTC.
fn iptc_text(iptc: &[u8]) -> [String; 2] {
    let resources = photoshop::resources_of(iptc);
    let line =
        |bytes: &[u8]| String::from_iter(bytes.iter().map(|byte| format!("{byte:02x}"))) + "\n";
    let hex: String = resources.chunks(36).map(line).collect();
    [
        format!("{RAW_PROFILE}iptc"),
        format!("\niptc\n{:8}\n{hex}", resources.len()),
    ]
}
