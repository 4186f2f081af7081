//! [`Tags`] to and from a TIFF's directories, where EXIF is not one block but tags among the others.

use std::io::{Cursor, Seek, Write};

use bytemuck::{cast, cast_slice, pod_collect_to_vec};
use exif::{Context, Field, In, Rational, SRational, Value};
use tiff::TiffResult;
use tiff::decoder::IfdDecoder;
use tiff::encoder::{DirectoryEncoder, TiffEncoder, TiffKind};
use tiff::tags::{ByteOrder, Tag, Type, ValueBuffer};

use super::fates::describes_layout;
use super::gdal;
use crate::color::{chromaticities, is_srgb_gamut};
use crate::exif::{fraction, parse};
use crate::fate::Losses;
use crate::geo::{self, Position};
use crate::photoshop;
use crate::tags::Tags;

/// The `tiff` crate's reader, of which only the directories are used.
pub type Directories = tiff::decoder::Decoder<std::io::BufReader<crate::file::File>>;

const WHITE_POINT: u16 = 318;
const PRIMARIES: u16 = 319;
const XMP: u16 = 700;
const IPTC: u16 = 33723;
const PHOTOSHOP: u16 = 34377;
const GDAL_METADATA: u16 = 42112;
/// The tags of the main directory that describe the picture: document, description, make, model,
/// software, date, artist and copyright.
const DESCRIPTIVE: [u16; 8] = [269, 270, 271, 272, 305, 306, 315, 33432];
const DIRECTORIES: [(Tag, Context); 2] = [
    (Tag::ExifDirectory, Context::Exif),
    (Tag::GpsDirectory, Context::Gps),
];
/// The pointer to a directory of interoperability, which is not followed.
const INTEROPERABILITY: u16 = 40965;

fn numbered(number: u16) -> Tag {
    Tag::from_u16_exhaustive(number)
}

/// The values of a tag of any type of number, or none.
pub fn floats(tiff: &mut Directories, number: u16) -> Vec<f64> {
    match value(&mut tiff.image_ifd(), numbered(number)) {
        Some(Value::Rational(values)) => values.iter().map(Rational::to_f64).collect(),
        Some(Value::SRational(values)) => values.iter().map(SRational::to_f64).collect(),
        Some(whole) => whole
            .iter_uint()
            .into_iter()
            .flatten()
            .map(f64::from)
            .collect(),
        None => tiff.get_tag_f64_vec(numbered(number)).unwrap_or_default(),
    }
}

/// As they lie in the file, whatever the tag's type.
fn bytes(tiff: &mut Directories, number: u16) -> Option<Vec<u8>> {
    let mut buffer = ValueBuffer::empty(Type::BYTE);
    tiff.image_ifd()
        .find_tag_buf(numbered(number), &mut buffer)
        .ok()??;
    Some(buffer.as_bytes().into())
}

/// The format asks for ASCII, and writers store UTF-8.
pub fn text(tiff: &mut Directories, number: u16) -> Option<String> {
    Some(
        String::from_utf8_lossy(&bytes(tiff, number)?)
            .trim_end_matches('\0')
            .into(),
    )
}

pub fn is_georeferenced(tiff: &mut Directories) -> bool {
    let tags = [
        geo::PIXEL_SCALE,
        geo::TIE_POINTS,
        geo::TRANSFORMATION,
        geo::KEYS,
        geo::RPC,
    ];
    tags.into_iter()
        .any(|number| tiff.image_ifd().find_entry(numbered(number)).is_some())
}

pub fn read(tiff: &mut Directories, losses: &mut Losses) -> Tags {
    let position = is_georeferenced(tiff).then(|| Position {
        pixel_scale: floats(tiff, geo::PIXEL_SCALE),
        tie_points: floats(tiff, geo::TIE_POINTS),
        transformation: floats(tiff, geo::TRANSFORMATION),
        key_numbers: floats(tiff, geo::KEY_NUMBERS),
        rpc: floats(tiff, geo::RPC),
        keys: tiff
            .get_tag_u16_vec(numbered(geo::KEYS))
            .unwrap_or_default(),
        key_text: text(tiff, geo::KEY_TEXT).unwrap_or_default(),
    });
    let gamut = [floats(tiff, PRIMARIES), floats(tiff, WHITE_POINT)]
        .concat()
        .try_into()
        .ok();
    let among_resources = bytes(tiff, PHOTOSHOP).and_then(|own| photoshop::iptc_of(&own, losses));
    let mut tags = Tags {
        position,
        primaries: gamut.map(chromaticities).filter(|own| !is_srgb_gamut(own)),
        band_metadata: text(tiff, GDAL_METADATA).and_then(|xml| gdal::lasting_items(&xml)),
        iptc: bytes(tiff, IPTC)
            .and_then(|own| photoshop::iptc_of(&own, losses))
            .or(among_resources),
        ..Tags::default()
    };
    let units_per_inch = match tiff.find_tag_unsigned::<u16>(Tag::ResolutionUnit) {
        Ok(None | Some(2)) => Some(1.0),
        Ok(Some(3)) => Some(2.54),
        _ => None,
    };
    if let Ok(density) = [Tag::XResolution, Tag::YResolution]
        .map(|tag| floats(tiff, tag.to_u16()))
        .concat()
        .try_into()
    {
        tags.set_density(density, units_per_inch);
    }
    tags.describe(exif_of(tiff), bytes(tiff, XMP));
    tags
}

pub fn nodata(tiff: &mut Directories) -> Option<f64> {
    let text = tiff.get_tag_ascii_string(Tag::GdalNodata).ok()?;
    text.trim().parse().ok()
}

fn exif_of(tiff: &mut Directories) -> Option<Vec<u8>> {
    let field = |directory: &mut IfdDecoder, context, number| {
        Some(Field {
            tag: exif::Tag(context, number),
            ifd_num: In::PRIMARY,
            value: value(directory, numbered(number))?,
        })
    };
    let mut fields: Vec<_> = DESCRIPTIVE
        .iter()
        .filter_map(|&number| field(&mut tiff.image_ifd(), Context::Tiff, number))
        .filter(|own| !matches!(&own.value, Value::Ascii(texts) if texts.iter().any(|text| describes_layout(text))))
        .collect();
    for (pointer, context) in DIRECTORIES {
        if let Ok(directory) = tiff
            .get_tag(pointer)
            .and_then(|value| tiff.read_directory(value.into_ifd_pointer()?))
        {
            let numbers = directory
                .iter()
                .map(|(tag, _)| tag.to_u16())
                .filter(|&number| number != INTEROPERABILITY);
            fields.extend(numbers.filter_map(|number| {
                field(&mut tiff.read_directory_tags(&directory), context, number)
            }));
        }
    }
    let (mut writer, mut block) = (exif::experimental::Writer::new(), Cursor::new(Vec::new()));
    fields.iter().for_each(|field| writer.push_field(field));
    (!fields.is_empty() && writer.write(&mut block, true).is_ok()).then(|| block.into_inner())
}

/// Of the types that EXIF has.
fn value(directory: &mut IfdDecoder, tag: Tag) -> Option<Value> {
    let mut buffer = ValueBuffer::empty(Type::BYTE);
    directory.find_tag_buf(tag, &mut buffer).ok()??;
    buffer.set_byte_order(ByteOrder::native());
    let bytes = buffer.as_bytes();
    let pairs = || bytes.as_chunks::<8>().0.iter();
    Some(match buffer.data_type() {
        Type::BYTE => Value::Byte(bytes.into()),
        Type::UNDEFINED => Value::Undefined(bytes.into(), 0),
        Type::ASCII => {
            let texts = bytes.strip_suffix(&[0]).unwrap_or(bytes);
            Value::Ascii(texts.split(|&byte| byte == 0).map(Vec::from).collect())
        }
        Type::SHORT => Value::Short(pod_collect_to_vec(bytes)),
        Type::LONG => Value::Long(pod_collect_to_vec(bytes)),
        Type::SLONG => Value::SLong(pod_collect_to_vec(bytes)),
        Type::RATIONAL => {
            let pairs = pairs().map(|&pair| cast(pair));
            Value::Rational(
                pairs
                    .map(|[num, denom]: [u32; 2]| Rational { num, denom })
                    .collect(),
            )
        }
        Type::SRATIONAL => {
            let pairs = pairs().map(|&pair| cast(pair));
            Value::SRational(
                pairs
                    .map(|[num, denom]: [i32; 2]| SRational { num, denom })
                    .collect(),
            )
        }
        _ => return None,
    })
}

/// The opposite of [`value`].
fn stored(value: &Value) -> Option<(Type, Vec<u8>)> {
    Some(match value {
        Value::Byte(bytes) => (Type::BYTE, bytes.clone()),
        Value::Undefined(bytes, _) => (Type::UNDEFINED, bytes.clone()),
        Value::Ascii(texts) => {
            let bytes = texts.iter().flat_map(|text| text.iter().chain(&[0]));
            (Type::ASCII, bytes.copied().collect())
        }
        Value::Short(numbers) => (Type::SHORT, cast_slice(numbers).into()),
        Value::Long(numbers) => (Type::LONG, cast_slice(numbers).into()),
        Value::SLong(numbers) => (Type::SLONG, cast_slice(numbers).into()),
        Value::Rational(all) => {
            let words = all.iter().flat_map(|one| [one.num, one.denom]);
            (Type::RATIONAL, words.flat_map(u32::to_ne_bytes).collect())
        }
        Value::SRational(all) => {
            let words = all.iter().flat_map(|one| [one.num, one.denom]);
            (Type::SRATIONAL, words.flat_map(i32::to_ne_bytes).collect())
        }
        _ => return None,
    })
}

pub fn write_bytes<W: Write + Seek, K: TiffKind>(
    directory: &mut DirectoryEncoder<W, K>,
    tag: Tag,
    kind: Type,
    bytes: &[u8],
) -> TiffResult<()> {
    if !bytes.is_empty() {
        let entry = directory.write_entry_bytes(kind, bytes)?;
        directory.extend_from(&[(tag, entry)].into_iter().collect());
    }
    Ok(())
}

/// Begins the main directory with the tags, after any directories that it points to.
pub fn begin<'a, W: Write + Seek, K: TiffKind>(
    tiff: &'a mut TiffEncoder<W, K>,
    tags: &Tags,
    size: [u32; 2],
) -> TiffResult<DirectoryEncoder<'a, W, K>> {
    let exif = tags.current_exif(size).as_deref().and_then(parse);
    let fields = |context: Context| {
        let own = exif
            .iter()
            .flat_map(|exif| exif.fields())
            .filter(move |field| field.ifd_num == In::PRIMARY && field.tag.context() == context);
        own.filter_map(|field| Some((field.tag.number(), stored(&field.value)?)))
    };
    let mut pointers = Vec::new();
    for (pointer, context) in DIRECTORIES
        .into_iter()
        .filter(|&(_, context)| fields(context).next().is_some())
    {
        let mut directory = tiff.extra_directory()?;
        fields(context).try_for_each(|(number, (kind, bytes))| {
            write_bytes(&mut directory, numbered(number), kind, &bytes)
        })?;
        pointers.push((pointer, directory.finish_with_offsets()?.offset));
    }
    let mut directory = tiff.image_directory()?;
    pointers
        .into_iter()
        .try_for_each(|(pointer, offset)| directory.write_tag(pointer, offset))?;
    let mut write = |tag, kind, bytes: &[u8]| write_bytes(&mut directory, tag, kind, bytes);
    for (number, (kind, bytes)) in
        fields(Context::Tiff).filter(|(number, _)| DESCRIPTIVE.contains(number))
    {
        write(numbered(number), kind, &bytes)?;
    }
    write(
        numbered(XMP),
        Type::BYTE,
        &tags.current_xmp(size).unwrap_or_default(),
    )?;
    write(
        numbered(IPTC),
        Type::UNDEFINED,
        tags.iptc.as_deref().unwrap_or_default(),
    )?;
    if let Some(xml) = &tags.band_metadata {
        write(
            numbered(GDAL_METADATA),
            Type::ASCII,
            format!("{xml}\0").as_bytes(),
        )?;
    }
    if let Some(own) = tags.primaries {
        let fractions = [own.white, own.red, own.green, own.blue]
            .map(|point| [point.0, point.1].map(|own| [(own * 1e6).round() as u32, 1_000_000]));
        write(
            numbered(WHITE_POINT),
            Type::RATIONAL,
            cast_slice(&fractions[..1]),
        )?;
        write(
            numbered(PRIMARIES),
            Type::RATIONAL,
            cast_slice(&fractions[1..]),
        )?;
    }
    if let Some((resolution, is_per_inch)) = tags.density() {
        for (tag, value) in [Tag::XResolution, Tag::YResolution]
            .into_iter()
            .zip(resolution)
        {
            write(tag, Type::RATIONAL, cast_slice(&fraction(value)))?;
        }
        write(
            Tag::ResolutionUnit,
            Type::SHORT,
            &(1 + u16::from(is_per_inch)).to_ne_bytes(),
        )?;
    }
    if let Some(nodata) = tags.nodata {
        let text = format!("{nodata:?}\0").replace(".0\0", "\0").to_lowercase();
        write(Tag::GdalNodata, Type::ASCII, text.as_bytes())?;
    }
    if let Some(position) = &tags.position {
        for (number, values) in [
            (geo::PIXEL_SCALE, &position.pixel_scale),
            (geo::TIE_POINTS, &position.tie_points),
            (geo::TRANSFORMATION, &position.transformation),
            (geo::KEY_NUMBERS, &position.key_numbers),
            (geo::RPC, &position.rpc),
        ] {
            write(numbered(number), Type::DOUBLE, cast_slice(values))?;
        }
        write(numbered(geo::KEYS), Type::SHORT, cast_slice(&position.keys))?;
        if !position.key_text.is_empty() {
            let text = format!("{}\0", position.key_text);
            write(numbered(geo::KEY_TEXT), Type::ASCII, text.as_bytes())?;
        }
    }
    Ok(directory)
}
