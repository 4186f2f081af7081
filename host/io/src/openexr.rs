//! OpenEXR, with any channels. Its colours are premultiplied.

use std::fs::File;
use std::io::{BufReader, Cursor, Seek};

use exr::meta::MetaData;
use exr::meta::attribute::SampleType;
use exr::meta::header::Header;
use exr::prelude::{
    AnyChannel, AnyChannels, Encoding, FlatSamples, ImageAttributes, IntegerBounds, Layer,
    LayerAttributes, ReadChannels, ReadLayers, Text, WritableImage, f16,
};
use texwarp_core::{Alpha, Color, Error, Notice, NumberType, Result, Shape};

use crate::codec::{Codec, Opened};
use crate::compression::Compression;
use crate::errors::{cannot, damaged, unencodable, unsupported};
use crate::numbers::bits_of;
use crate::profile::Metadata;
use crate::tags::Tags;

fn refused(error: exr::error::Error) -> Error {
    match error {
        exr::error::Error::NotSupported(what) => {
            unsupported(format_args!("this EXR ({what})"), REMEDY)
        }
        other => damaged(other),
    }
}

const REMEDY: &str =
    "save it as flat RGB with ZIP compression, as `oiiotool --compression zip` does";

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
    let header = headers
        .iter()
        .find(|header| !header.deep)
        .ok_or_else(|| unsupported("a deep EXR", REMEDY))?
        .clone();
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
    let mut metadata = Metadata::default();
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
    let notices = [
        (!display.contains(header.data_window()))
            .then_some("what lies outside the EXR's display window is dropped"),
        has_integers.then_some(
            "the EXR's integer channels are read as f32, which is exact up to 16,777,216",
        ),
    ];
    let codec = Codec::whole(move |bytes, _| {
        file.rewind().map_err(cannot("read it"))?;
        decode(file, &header, shape, &order, bytes)
    });
    Ok(Opened {
        shown,
        has_more: headers.len() > 1,
        notices: notices
            .into_iter()
            .flatten()
            .map(|text| Notice(text.into()))
            .collect(),
        ..Opened::new(shape, codec, metadata)
    })
}

/// The display window, which is zero where there is no data.
fn decode(
    file: BufReader<File>,
    header: &Header,
    shape: Shape,
    order: &[usize],
    bytes: &mut [u8],
) -> Result<()> {
    let display = header.shared_attributes.display_window;
    let data = header.data_window();
    let size = shape.number.bytes();
    shape.resized([data.size.0, data.size.1].map(|side| side.try_into().unwrap_or(u32::MAX)))?;
    let reader = exr::prelude::read()
        .no_deep_data()
        .largest_resolution_level()
        .all_channels()
        .first_valid_layer();
    let image = reader
        .all_attributes()
        .non_parallel()
        .from_buffered(file)
        .map_err(refused)?;
    let shift = [data.position.0, data.position.1].map(i64::from);
    let shift = [
        shift[0] - i64::from(display.position.0),
        shift[1] - i64::from(display.position.1),
    ];
    for (channel, &stored) in order.iter().enumerate() {
        let samples = &image.layer_data.channel_data.list[stored].sample_data;
        for (y, x) in (0..data.size.1).flat_map(|y| (0..data.size.0).map(move |x| (y, x))) {
            let [column, row] = [x as i64 + shift[0], y as i64 + shift[1]].map(|at| at as usize);
            if column < display.size.0 && row < display.size.1 {
                let target = &mut bytes
                    [((row * display.size.0 + column) * order.len() + channel) * size..][..size];
                let sample = samples.value_by_flat_index(y * data.size.0 + x);
                match shape.number {
                    NumberType::F16 => target.copy_from_slice(&sample.to_f16().to_ne_bytes()),
                    NumberType::U32 => target.copy_from_slice(&sample.to_u32().to_ne_bytes()),
                    _ => target.copy_from_slice(&sample.to_f32().to_ne_bytes()),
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
