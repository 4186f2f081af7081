//! PNG, a row at a time.

use std::borrow::Cow;
use std::fs::File;
use std::io::BufReader;

use png::{
    BitDepth, ColorType, Compression as Effort, Info, PixelDimensions, Transformations, Unit,
};
use texwarp_core::encoding::swap_bytes;
use texwarp_core::{Color, ComponentType, Pixels, Result, Shape};

use crate::codec::{Codec, Opened, RowDecoder};
use crate::compression::Compression;
use crate::errors::{damaged, unencodable};
use crate::numbers::zeros;
use crate::profile::Metadata;
use crate::tags::{self, INCHES_PER_METRE, SRGB_CICP, Tags};

/// The signature and the IHDR chunk.
const HEADER_BYTES: usize = 33;
const XMP_KEYWORD: &str = "XML:com.adobe.xmp";

struct PngRows {
    reader: png::Reader<BufReader<File>>,
    /// Of each number as it is stored.
    bits: u8,
}

/// With `indices`, those of a palette are not looked up.
pub fn open(file: BufReader<File>, indices: bool) -> Result<Opened> {
    let mut decoder = png::Decoder::new_with_limits(file, png::Limits { bytes: usize::MAX });
    let header = decoder.read_header_info().map_err(damaged)?;
    let indices = indices && header.color_type == ColorType::Indexed;
    // Before anything is allocated for its rows.
    Shape::new([header.width, header.height], 1, ComponentType::U8)?;
    decoder.set_transformations(if indices {
        Transformations::IDENTITY
    } else {
        Transformations::EXPAND
    });
    let mut reader = decoder.read_info().map_err(damaged)?;
    let (info, (color, depth)) = (reader.info(), reader.output_color_type());
    let component = if depth == BitDepth::Sixteen {
        ComponentType::U16
    } else {
        ComponentType::U8
    };
    let mut shape = Shape::new([info.width, info.height], color.samples(), component)?;

    let gamma = info
        .gama_chunk
        .map(|gamma| f64::from(gamma.into_scaled()) / 1e5);
    let icc = info.icc_profile.as_deref().map(Vec::from);
    let mut metadata = Metadata::new(icc, info.srgb.map(|intent| intent as u8), gamma);
    let orientation = read_tags(info, &mut metadata.tags);
    if indices {
        shape.color = Color::Data;
        metadata.tags.palette = Some(
            [&info.palette, &info.trns].map(|bytes| bytes.as_deref().unwrap_or_default().into()),
        );
    }
    let (has_more, bits) = (info.animation_control.is_some(), depth as u8);
    let codec = match info.interlaced {
        false => Codec::Rows(Box::new(PngRows { reader, bits })),
        true => Codec::whole(move |bytes, _| {
            let mut stored = zeros(reader.output_buffer_size().unwrap_or(usize::MAX))?;
            let frame = reader.next_frame(&mut stored).map_err(damaged)?;
            let rows = bytes.chunks_exact_mut(shape.row_bytes());
            for (from, to) in stored.chunks(frame.line_size).zip(rows) {
                unpack(from, bits, to);
            }
            Ok(())
        }),
    };
    Ok(Opened {
        orientation,
        has_more,
        ..Opened::new(shape, codec, metadata)
    })
}

fn read_tags(info: &Info, tags: &mut Tags) -> image::metadata::Orientation {
    let mut all = Vec::new();
    for chunk in &info.uncompressed_latin1_text {
        all.push([chunk.keyword.clone(), chunk.text.clone()]);
    }
    for mut chunk in info.compressed_latin1_text.clone() {
        let text = chunk.decompress_text().and_then(|()| chunk.get_text());
        all.extend(text.map(|text| [chunk.keyword, text]));
    }
    for mut chunk in info.utf8_text.clone() {
        let text = chunk.decompress_text().and_then(|()| chunk.get_text());
        all.extend(text.map(|text| [chunk.keyword, text]));
    }
    let (mut xmp, texts): (Vec<_>, _) = all
        .into_iter()
        .partition(|[keyword, _]| keyword == XMP_KEYWORD);
    tags.texts = texts;
    tags.is_bilevel = (info.color_type, info.bit_depth) == (ColorType::Grayscale, BitDepth::One);
    let cicp = info.coding_independent_code_points.map(|points| {
        [
            points.color_primaries,
            points.transfer_function,
            points.matrix_coefficients,
            points.is_video_full_range_image.into(),
        ]
    });
    tags.cicp = cicp.filter(|&points| points != SRGB_CICP);
    let per_metre = info
        .pixel_dims
        .filter(|dimensions| dimensions.unit == Unit::Meter);
    tags.resolution =
        per_metre.and_then(|both| tags::resolution(per_inch(both.xppu), per_inch(both.yppu)));
    tags.describe(
        info.exif_metadata.as_deref().map(Vec::from),
        xmp.pop().map(|[_, text]| text.into_bytes()),
    )
}

/// The whole number that was meant, if there is one.
fn per_inch(per_metre: u32) -> f64 {
    let exact = f64::from(per_metre) / INCHES_PER_METRE;
    if (exact.round() * INCHES_PER_METRE).round() == f64::from(per_metre) {
        exact.round()
    } else {
        exact
    }
}

/// Numbers of so many bits to whole bytes, in the machine's order.
fn unpack(stored: &[u8], bits: u8, row: &mut [u8]) {
    let bits = usize::from(bits);
    if bits < 8 {
        for (x, index) in row.iter_mut().enumerate() {
            *index = stored[x * bits / 8] << (x * bits % 8) >> (8 - bits);
        }
        return;
    }
    row.copy_from_slice(stored);
    if bits == 16 && cfg!(target_endian = "little") {
        swap_bytes(row, 2);
    }
}

impl RowDecoder for PngRows {
    fn read(&mut self, row: &mut [u8]) -> Result<()> {
        let stored = self.reader.next_row().map_err(damaged)?;
        unpack(
            stored
                .ok_or_else(|| damaged("its picture ends early"))?
                .data(),
            self.bits,
            row,
        );
        Ok(())
    }

    fn finish(&mut self, tags: &mut Tags) {
        // The picture is whole, whatever follows it.
        let (_, resolution) = (self.reader.finish(), tags.resolution);
        read_tags(self.reader.info(), tags);
        tags.resolution = resolution;
    }
}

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
    if let Some([colors, alphas]) = &tags.palette {
        (info.color_type, info.palette) = (ColorType::Indexed, Some(colors.into()));
        info.trns = (!alphas.is_empty()).then(|| alphas.into());
    }
    (info.icc_profile, info.exif_metadata) =
        (icc.map(Cow::from), tags.current_exif().map(Cow::from));
    info.pixel_dims = tags.resolution.map(|both| {
        let [xppu, yppu] =
            both.map(|value| ((value * INCHES_PER_METRE).round() as u32).clamp(1, i32::MAX as u32));
        PixelDimensions {
            xppu,
            yppu,
            unit: Unit::Meter,
        }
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
    let xmp = tags.xmp.as_ref().map(|xmp| {
        [
            XMP_KEYWORD.into(),
            String::from_utf8_lossy(xmp).into_owned(),
        ]
    });
    for [keyword, text] in tags.texts.iter().cloned().chain(xmp) {
        encoder.add_itxt_chunk(keyword, text).map_err(unencodable)?;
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
