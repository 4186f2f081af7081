//! PNG, a row at a time.

use std::io::BufReader;

use image::metadata::Orientation;
use png::{BitDepth, ColorType, Info, Transformations, Unit};
use texwarp_core::encoding::swap_bytes;
use texwarp_core::{ComponentType, Result, Shape};

use super::chunks::Chunks;
use crate::codec::{Codec, Opened, RowDecoder};
use crate::color::profile::{self, Metadata};
use crate::color::{chromaticities, is_srgb_gamut};
use crate::errors::damaged;
use crate::file::{File, Reading};
use crate::numbers::zeros;
use crate::palette::Palette;
use crate::tags::{self, SRGB_CICP, per_inch};

struct PngRows {
    reader: png::Reader<BufReader<File>>,
    /// Of each number as it is stored.
    bits: u8,
}

fn reader(
    file: BufReader<File>,
    transformations: Transformations,
) -> Result<png::Reader<BufReader<File>>> {
    let mut decoder = png::Decoder::new_with_limits(file, png::Limits { bytes: usize::MAX });
    decoder.set_ignore_text_chunk(true);
    let header = decoder.read_header_info().map_err(damaged)?;
    // Before anything is allocated for its rows.
    Shape::new([header.width, header.height], 1, ComponentType::U8)?;
    decoder.set_transformations(transformations);
    decoder.read_info().map_err(damaged)
}

/// `file` opens it, and is called again if a palette's indices are wanted.
pub fn open(file: impl Fn() -> Result<BufReader<File>>, reading: &Reading) -> Result<Opened> {
    let mut first = file()?;
    let mut chunks = Chunks::read(&mut first)?;
    let mut reader = reader(first, Transformations::EXPAND)?;
    let info = reader.info();
    let palette = (info
        .palette
        .as_deref()
        .filter(|_| info.color_type == ColorType::Indexed))
    .map(|colors| Palette::of_bytes(colors, info.trns.as_deref().unwrap_or_default()))
    .filter(|palette| reading.keeps_indices(palette, &mut chunks.losses));
    if palette.is_some() {
        reader = self::reader(file()?, Transformations::IDENTITY)?;
    }
    let (info, (color, depth)) = (reader.info(), reader.output_color_type());
    let component = if depth == BitDepth::Sixteen {
        ComponentType::U16
    } else {
        ComponentType::U8
    };
    let shape = Shape::new([info.width, info.height], color.samples(), component)?;
    let ((metadata, orientation), bits) = (describe(info, &mut chunks), depth as u8);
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
    let mut opened = Opened {
        orientation,
        losses: chunks.losses,
        ..Opened::new(shape, codec, metadata)
    };
    palette
        .into_iter()
        .for_each(|palette| opened.holds_indices(palette));
    Ok(opened)
}

fn describe(info: &Info, chunks: &mut Chunks) -> (Metadata, Orientation) {
    let unscaled = |scaled: png::ScaledFloat| f64::from(scaled.into_scaled()) / 1e5;
    let icc = info
        .icc_profile
        .as_deref()
        .map(Vec::from)
        .or(chunks.icc.take());
    let losses = &mut chunks.losses;
    losses
        .notices
        .extend((chunks.has_profile && icc.is_none()).then(profile::unfit));
    losses.has_more(info.animation_control.is_some());
    let depth = if info.color_type == ColorType::Indexed {
        8
    } else {
        info.bit_depth as u8
    };
    losses.drops_if(
        info.sbit
            .iter()
            .any(|bits| bits.iter().any(|&own| own < depth)),
        "count of significant bits",
    );
    let is_overruled = icc.is_some() || info.srgb.is_some();
    let mut metadata = Metadata::new(
        icc,
        info.srgb.map(|intent| intent as u8),
        info.gama_chunk.map(unscaled),
    );
    let tags = &mut metadata.tags;
    tags.primaries = (info.chrm_chunk.filter(|_| !is_overruled))
        .map(|own| [own.red, own.green, own.blue, own.white].map(|(x, y)| [x, y].map(unscaled)))
        .map(|points| chromaticities(bytemuck::cast(points)))
        .filter(|own| !is_srgb_gamut(own));
    (tags.texts, tags.iptc) = (std::mem::take(&mut chunks.texts), chunks.iptc.take());
    tags.has_color_key = info.trns.is_some() && info.color_type != ColorType::Indexed;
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
    match info.pixel_dims {
        Some(both) if both.unit == Unit::Meter => {
            tags.resolution = tags::resolution(per_inch(both.xppu), per_inch(both.yppu))
        }
        Some(both) => tags.set_density([both.xppu, both.yppu].map(f64::from), None),
        None => {}
    }
    let orientation = match tags.describe(chunks.exif.take(), chunks.xmp.take()) {
        Orientation::NoTransforms => chunks.orientation.and_then(Orientation::from_exif),
        turned => Some(turned),
    };
    (metadata, orientation.unwrap_or(Orientation::NoTransforms))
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
}
