//! JPEG XL.

use jxl_oxide::image::BitDepth;
use jxl_oxide::{AllocTracker, AuxBoxData, ExtraChannelType, ImageStream, JxlImage};
use texwarp_core::{Alpha, ComponentType, Result, Shape};

use crate::boxes::boxes;
use crate::codec::{Codec, Opened};
use crate::color::cmyk::Inks;
use crate::color::profile::Metadata;
use crate::errors::damaged;
use crate::fate::{Fate, Losses};
use crate::file::Source;

/// What the decoder holds of each number, as floats in the stages of a frame.
const HELD_BYTES: usize = 12;

fn fate(kind: &[u8]) -> Fate {
    match kind {
        b"JXL " | b"ftyp" | b"jxll" | b"jxlc" | b"jxlp" | b"jxli" | b"jbrd" | b"Exif" | b"xml "
        | b"free" => Fate::Settled,
        b"jhgm" => Fate::Dropped("gain map"),
        _ => Fate::Unread,
    }
}

pub fn open(source: Source) -> Result<Opened> {
    let (file, mut losses) = (source.read_all()?, Losses::default());
    // A bare codestream has no boxes.
    for (kind, contents) in boxes(&file, 0..file.len()).filter(|_| file[0] == 0) {
        // A compressed box begins with the type that it stands for.
        let kind = file[contents]
            .get(..4)
            .filter(|_| &kind == b"brob")
            .unwrap_or(&kind);
        losses.record(fate(kind), format_args!("box {}", kind.escape_ascii()));
    }
    let room = AllocTracker::with_limit(4 * file.len() + (64 << 20));
    let image = JxlImage::builder()
        .alloc_tracker(room.clone())
        .read(&file[..])
        .map_err(damaged)?;
    let (header, format) = (&image.image_header().metadata, image.pixel_format());
    let component = match header.bit_depth {
        BitDepth::IntegerSample {
            bits_per_sample: ..=8,
        } => ComponentType::U8,
        BitDepth::IntegerSample {
            bits_per_sample: ..=16,
        } => ComponentType::U16,
        _ if format.has_black() => ComponentType::U16,
        _ => ComponentType::F32,
    };
    let channels = format.channels() - usize::from(format.has_black());
    let mut shape = Shape::new([image.width(), image.height()], channels, component)?;
    let mut alphas = 0;
    for channel in &header.ec_info {
        match channel.ty {
            ExtraChannelType::Alpha { alpha_associated } if alphas == 0 => {
                shape.alpha = if alpha_associated {
                    Alpha::Premultiplied
                } else {
                    Alpha::Straight
                };
                alphas += 1;
            }
            // The decoder paints spot colours in.
            ExtraChannelType::Black | ExtraChannelType::SpotColour { .. } => {}
            _ => losses.drops("depth or other extra channel"),
        }
    }
    losses.has_more(header.animation.is_some());
    let mut icc = Some(image.rendered_icc());
    let inks = format
        .has_black()
        .then(|| Inks::new(icc.take(), component, &mut losses.notices));
    let mut metadata = Metadata::new(icc, None, None);
    let exif = match image.aux_boxes().first_exif() {
        Ok(AuxBoxData::Data(exif)) => exif
            .payload()
            .get(exif.tiff_header_offset() as usize..)
            .map(Vec::from),
        _ => None,
    };
    let xmp = image
        .aux_boxes()
        .first_xml()
        .map(|xmp| Some(xmp.to_vec()))
        .unwrap_or(None);
    // The decoder turns the picture by the codestream's orientation, which EXIF only repeats.
    metadata.tags.describe(exif, xmp);

    let held_bytes = HELD_BYTES * shape.texels() * (3 + header.ec_info.len());
    // Layers and reference frames take more than a plain picture does.
    room.expand_limit(held_bytes.saturating_mul(4));
    let codec = Codec::whole(move |bytes, _| {
        if image.num_loaded_keyframes() == 0 {
            return Err(damaged("its picture ends early"));
        }
        let frame = image.render_frame(0).map_err(damaged)?;
        match inks {
            None => write(&mut frame.stream(), component, bytes),
            Some(inks) => write_inks(&mut frame.stream(), &inks, shape, bytes),
        }
        Ok(())
    });
    Ok(Opened {
        losses,
        held_bytes,
        fewest_file_bytes: 0,
        ..Opened::new(shape, codec, metadata)
    })
}

/// Fills aligned bytes with the next numbers.
fn write(stream: &mut ImageStream, component: ComponentType, bytes: &mut [u8]) {
    match component {
        ComponentType::U8 => stream.write_to_buffer(bytes),
        ComponentType::U16 => stream.write_to_buffer::<u16>(bytemuck::cast_slice_mut(bytes)),
        _ => stream.write_to_buffer::<f32>(bytemuck::cast_slice_mut(bytes)),
    };
}

fn write_inks(stream: &mut ImageStream, inks: &Inks, shape: Shape, bytes: &mut [u8]) {
    let (samples, size) = (shape.channels + 1, shape.number.bytes());
    let mut stored = vec![0u16; shape.size[0] as usize * samples];
    let stored =
        &mut bytemuck::cast_slice_mut(&mut stored)[..shape.size[0] as usize * samples * size];
    for row in bytes.chunks_exact_mut(shape.row_bytes()) {
        write(stream, shape.component(), stored);
        // Zero is full ink.
        (stored
            .chunks_exact_mut(samples * size)
            .flat_map(|pixel| &mut pixel[..4 * size]))
        .for_each(|ink| *ink = !*ink);
        inks.to_srgb_before_extras(stored, samples, row);
    }
}
