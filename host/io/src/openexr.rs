//! OpenEXR, with any channels. Its colours are premultiplied.

use std::io::{BufReader, Cursor, Seek};

use exr::block::reader::ChunksReader;
use exr::meta::MetaData;
use exr::meta::attribute::SampleType;
use exr::meta::header::Header;
use exr::prelude::{
    AnyChannel, AnyChannels, Encoding, FlatSamples, ImageAttributes, IntegerBounds, Layer,
    LayerAttributes, Text, WritableImage, f16,
};
use texwarp_core::{Alpha, Color, Error, NumberType, Result, Shape, interrupt};

use crate::codec::{Codec, Opened, check_channels};
use crate::color::profile::Metadata;
use crate::compression::Compression;
use crate::errors::{cannot, damaged, unencodable, unsupported};
use crate::fate::{Fate, Losses};
use crate::file::File;
use crate::numbers::bits_of;
use crate::tags::Tags;

fn refused(error: exr::error::Error) -> Error {
    match error {
        exr::error::Error::NotSupported(what) => {
            unsupported(format_args!("this EXR ({what})"), REMEDY)
        }
        other => damaged(other),
    }
}

const REMEDY: &str = "convert it with `oiiotool IN --flatten --compression zip -o OUT.exr`";

/// The channels' numbers, colours first and then alpha, with how many colours there are and whether
/// there is alpha. A picture in no layer is preferred, and then a renderer's finished one.
fn order(names: &[String]) -> (Vec<usize>, usize, bool) {
    let mut layers: Vec<_> = names
        .iter()
        .map(|name| &name[..name.rfind('.').map_or(0, |dot| dot + 1)])
        .collect();
    layers.sort_by_key(|layer| (!layer.is_empty(), !layer.ends_with("Combined.")));
    let find = |layer: &str, letter: &str| {
        names.iter().position(|name| {
            name.strip_prefix(layer)
                .is_some_and(|rest| rest.eq_ignore_ascii_case(letter))
        })
    };
    let picture = [&["R", "G", "B"][..], &["Y"]]
        .into_iter()
        .find_map(|letters| {
            layers.iter().find_map(|layer| {
                let colors: Vec<_> = letters
                    .iter()
                    .map(|letter| find(layer, letter))
                    .collect::<Option<_>>()?;
                Some((colors, find(layer, "A")))
            })
        });
    let (mut order, alpha) = picture.unwrap_or_default();
    let colors = order.len();
    order.extend(alpha);
    let others: Vec<_> = (0..names.len())
        .filter(|index| !order.contains(index))
        .collect();
    ([order, others].concat(), colors, alpha.is_some())
}

pub fn open(mut file: BufReader<File>) -> Result<Opened> {
    let headers = MetaData::read_from_buffered(&mut file, false)
        .map_err(refused)?
        .headers;
    let part = headers.iter().position(|header| !header.deep);
    let part = part.ok_or_else(|| unsupported("a deep EXR", REMEDY))?;
    let (header, mut losses) = (headers[part].clone(), Losses::default());
    let channels = &header.channels.list;
    let names: Vec<_> = channels
        .iter()
        .map(|channel| channel.name.to_string())
        .collect();
    let (order, colors, has_alpha) = order(&names);
    let all_are = |kind| channels.iter().all(|channel| channel.sample_type == kind);
    let number = match (all_are(SampleType::F16), all_are(SampleType::U32)) {
        (true, _) => NumberType::F16,
        (_, true) => NumberType::U32,
        _ => NumberType::F32,
    };
    let display = header.shared_attributes.display_window;
    let pictured = colors + usize::from(has_alpha);
    // An image has no place for a band beside alpha, or for a second beside its colours.
    let shown = match names.len() {
        count @ ..=4 if colors == 0 || count <= colors + 1 => count,
        _ if colors == 0 => 1,
        _ => pictured,
    };
    let shape = Shape {
        size: [display.size.0, display.size.1].map(|side| side.try_into().unwrap_or(u32::MAX)),
        channels: names.len(),
        number,
        color: if colors == 0 {
            Color::Data
        } else {
            Color::Auto
        },
        alpha: if has_alpha {
            Alpha::Premultiplied
        } else {
            Alpha::Separate
        },
    };
    check_channels(&shape)?;
    let mut metadata = Metadata::new(None, None, None);
    metadata.tags = Tags {
        chromaticities: header.shared_attributes.chromaticities,
        channel_names: order.iter().map(|&index| names[index].clone()).collect(),
        has_extra_band: shown > pictured && shown.is_multiple_of(2),
        ..Tags::default()
    };
    let has_integers = number != NumberType::U32
        && channels
            .iter()
            .any(|channel| channel.sample_type == SampleType::U32);
    metadata
        .tags
        .set_aspect(header.shared_attributes.pixel_aspect.into());
    losses.has_more(headers.len() > 1);
    if has_integers {
        losses.note("the EXR's integer channels are read as f32, which is exact up to 16,777,216");
    }
    record_attributes(&header, &mut losses);
    // Its data may be far larger than what is displayed. A block is held as it is stored, inflated and unpacked.
    let data = header.layer_size;
    shape.resized([data.0, data.1].map(|side| side.try_into().unwrap_or(u32::MAX)))?;
    let held_bytes = header.max_block_byte_size().saturating_mul(4) + 16 * header.chunk_count;
    let codec = Codec::whole(move |bytes, _| {
        file.rewind().map_err(cannot("read it"))?;
        decode(file, part, &header, shape, &order, bytes)
    });
    Ok(Opened {
        shown,
        losses,
        held_bytes,
        ..Opened::new(shape, codec, metadata)
    })
}

fn record_attributes(header: &Header, losses: &mut Losses) {
    let (shared, own) = (&header.shared_attributes, &header.own_attributes);
    if !shared.display_window.contains(header.data_window()) {
        losses.note("what lies outside the EXR's display window is dropped");
    }
    let usual = LayerAttributes {
        layer_name: own.layer_name.clone(),
        layer_position: own.layer_position,
        // A thumbnail, and the window that a picture of this size has anyway.
        preview: own.preview.clone(),
        screen_window_center: own.screen_window_center,
        screen_window_width: own.screen_window_width,
        ..LayerAttributes::default()
    };
    let mut names = (shared.other.keys().chain(own.other.keys())).map(Text::to_string);
    let names_space =
        names.any(|name| ["colorInteropID", "oiio:ColorSpace"].contains(&name.as_str()));
    for (is_there, what) in [
        (
            shared.display_window.position != exr::math::Vec2(0, 0),
            "origin of its display window",
        ),
        (
            own.environment_map.is_some(),
            "layout as an environment map",
        ),
        (own.multi_view_names.is_some(), "list of views"),
        (
            own.white_luminance.is_some() || own.adopted_neutral.is_some(),
            "luminance or neutral of white",
        ),
        (own.horizontal_density.is_some(), "resolution"),
        (
            own.world_to_camera.is_some() || own.world_to_normalized_device.is_some(),
            "camera",
        ),
        (names_space, "name of its colour space"),
    ] {
        losses.drops_if(is_there, what);
    }
    if *own != usual || shared.time_code.is_some() || !shared.other.is_empty() {
        losses.record(Fate::Unread, "further attributes");
    }
}

/// The display window of one part, which is zero where there is no data.
fn decode(
    file: BufReader<File>,
    part: usize,
    header: &Header,
    shape: Shape,
    order: &[usize],
    bytes: &mut [u8],
) -> Result<()> {
    let (display, data) = (
        header.shared_attributes.display_window,
        header.data_window(),
    );
    let [left, top] = [
        (data.position.0, display.position.0),
        (data.position.1, display.position.1),
    ]
    .map(|(own, origin)| i64::from(own) - i64::from(origin));
    let (size, [width, height]) = (shape.number.bytes(), shape.size.map(i64::from));
    let chunks = exr::block::read(file, false)
        .and_then(|reader| {
            reader.filter_chunks(false, |_, _, block| {
                block.layer == part && block.level == exr::math::Vec2(0, 0)
            })
        })
        .map_err(refused)?;
    for block in chunks.sequential_decompressor(false) {
        interrupt::check();
        let block = block.map_err(refused)?;
        for line in block.lines(&header.channels) {
            let (at, kind) = (
                line.location,
                header.channels.list[line.location.channel].sample_type,
            );
            let (left, y) = (left + at.position.0 as i64, top + at.position.1 as i64);
            let channel = order
                .iter()
                .position(|&stored| stored == at.channel)
                .unwrap_or(0);
            if !(0..height).contains(&y) {
                continue;
            }
            let row = &mut bytes[y as usize * shape.row_bytes()..][..shape.row_bytes()];
            let samples = (left..width).zip(line.value.chunks_exact(kind.bytes_per_sample()));
            for (x, sample) in samples.filter(|&(x, _)| x >= 0) {
                let target = &mut row[(x as usize * order.len() + channel) * size..][..size];
                match (kind, shape.number) {
                    (SampleType::F16, NumberType::F32) => {
                        shape.number.write(NumberType::F16.read(sample), target)
                    }
                    (SampleType::U32, NumberType::F32) => {
                        shape.number.write(NumberType::U32.read(sample), target)
                    }
                    _ => target.copy_from_slice(sample),
                }
            }
        }
    }
    Ok(())
}

/// Halves and 32-bit labels stay so, and other numbers become `f32`.
pub fn encode(
    shape: &Shape,
    bytes: &[u8],
    tags: &Tags,
    compression: Compression,
) -> Result<Vec<u8>> {
    let (size, count) = (shape.number.bytes(), shape.channels);
    let name = |channel: usize| match (tags.channel_names.len() == count, count) {
        (true, _) => tags.channel_names[channel].clone(),
        (_, 1 | 2) => ["Y", "A"][channel].into(),
        (_, 3 | 4) => ["R", "G", "B", "A"][channel].into(),
        _ => format!("channel{channel:04}"),
    };
    let channels = (0..count).map(|channel| {
        let bits = bytes
            .chunks_exact(size)
            .skip(channel)
            .step_by(count)
            .map(bits_of);
        let samples = match shape.number {
            NumberType::F16 => {
                FlatSamples::F16(bits.map(|bits| f16::from_bits(bits as u16)).collect())
            }
            NumberType::U32 => FlatSamples::U32(bits.map(|bits| bits as u32).collect()),
            number => FlatSamples::F32(bits.map(|bits| number.value_of(bits) as f32).collect()),
        };
        Ok(AnyChannel::new(
            Text::new_or_none(name(channel)).ok_or_else(|| unencodable("a channel's name"))?,
            samples,
        ))
    });
    let encoding = match compression {
        Compression::None => Encoding::UNCOMPRESSED,
        Compression::Fast => Encoding::FAST_LOSSLESS,
        Compression::Normal | Compression::Best => Encoding::SMALL_LOSSLESS,
    };
    let size = (shape.size[0] as usize, shape.size[1] as usize);
    let layer = Layer::new(
        size,
        LayerAttributes::default(),
        encoding,
        AnyChannels::sort(channels.collect::<Result<_>>()?),
    );
    let attributes = ImageAttributes {
        chromaticities: tags.chromaticities,
        pixel_aspect: tags
            .aspect
            .map_or(1.0, |aspect| aspect.clamp(1e-6, 1e6) as f32),
        ..ImageAttributes::new(IntegerBounds::from_dimensions(size))
    };
    let mut file = Cursor::new(Vec::new());
    exr::image::Image::new(attributes, layer)
        .write()
        .non_parallel()
        .to_buffered(&mut file)
        .map_err(unencodable)?;
    Ok(file.into_inner())
}
