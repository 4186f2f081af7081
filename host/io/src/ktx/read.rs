//! KTX 2 files to textures.
//!
//! This uses the parts of `ktx2` and not its `Reader`, which panics on some damaged descriptors.

use ktx2::dfd::DataFormatFlags;
use ktx2::{ColorModel, Header, KeyValueDataIterator, LevelIndex, TransferFunction};
use texwarp_core::encoding::REMEDY;
use texwarp_core::{Alpha, Color, Error, Layout, Result, Shape};

use super::formats::{self, ORIENTATION_KEY, SWIZZLE_KEY, fate, refusal_of_basis};
use super::supercompression::inflate;
use crate::codec::Contents;
use crate::errors::{damaged, unsupported};
use crate::fate::Losses;
use crate::stored_texture::{self, StoredTexture};

/// In the descriptor, after its length and its first block's header.
const COLOR_MODEL_OFFSET: usize = 12;

/// Of level 0, from the start of a file. A format that reading will refuse counts as 8-bit RGBA.
pub fn shape(start: &[u8]) -> Result<Shape> {
    let header = start
        .first_chunk()
        .ok_or_else(|| damaged("it ends within its header"))?;
    let header = Header::from_bytes(header).map_err(damaged)?;
    match header.format.and_then(formats::meaning) {
        Some((encoding, _)) => encoding.shape(layout(&header)?),
        None => Shape::new(
            layout(&header)?.stacked_size(),
            4,
            texwarp_core::ComponentType::U8,
        ),
    }
}

/// Accounts for the descriptor and the keys, which lie in the `start` of a file.
pub fn losses(start: &[u8]) -> Losses {
    let mut losses = Losses::default();
    let Some(Ok(Header { index, .. })) = start.first_chunk().map(Header::from_bytes) else {
        return losses;
    };
    let descriptor =
        section(start, index.dfd_byte_offset, index.dfd_byte_length).unwrap_or_default();
    if let Some(&[_, primaries, transfer, ..]) = descriptor.get(COLOR_MODEL_OFFSET..) {
        // Unspecified, and BT.709 or else a line and sRGB.
        losses.drops_if(
            primaries > 1 || transfer > 2,
            "colour space, which is not sRGB's,",
        );
    }
    let keys = section(start, index.kvd_byte_offset, index.kvd_byte_length).unwrap_or_default();
    for (key, _) in KeyValueDataIterator::new(keys) {
        losses.record(fate(key), format_args!("key {}", key.escape_default()));
    }
    losses
}

pub fn read(file: &[u8], most_levels: usize) -> Result<Contents> {
    let (header, rest) = file
        .split_first_chunk()
        .ok_or_else(|| damaged("it ends within its header"))?;
    let header = Header::from_bytes(header).map_err(damaged)?;
    let index = header.index;
    let descriptor = section(file, index.dfd_byte_offset, index.dfd_byte_length)?;
    let metadata = section(file, index.kvd_byte_offset, index.kvd_byte_length)?;
    let Some(&[model, _primaries, transfer, flags, ..]) = descriptor.get(COLOR_MODEL_OFFSET..)
    else {
        return Err(damaged("its format descriptor is incomplete"));
    };

    let format = header
        .format
        .ok_or_else(|| formatless(ColorModel::new(model)))?;
    let (encoding, is_srgb) = formats::meaning(format).ok_or_else(|| formats::refusal(format))?;
    let is_srgb = is_srgb || TransferFunction::new(transfer) == Some(TransferFunction::SRGB);
    let swizzle_value = value(metadata, SWIZZLE_KEY);
    let has_alpha = formats::has_alpha(format, encoding);
    let letters = letters(swizzle_value, encoding.channels(), has_alpha, is_srgb)?;
    let alpha = if letters == b"rg" && swizzle_value != Some(b"rrrg") {
        Alpha::Separate
    } else if flags & DataFormatFlags::ALPHA_PREMULTIPLIED.bits() != 0 {
        Alpha::Premultiplied
    } else {
        Alpha::Straight
    };

    let layout = layout(&header)?;
    encoding.shape(layout)?;
    // A count of 0 asks the reader to make the smaller levels.
    let count = header.level_count.max(1) as usize;
    layout.check_level_count(count)?;
    let entries = rest.as_chunks().0.get(..count);
    let entries = entries.ok_or_else(|| damaged("it ends within its index of levels"))?;
    let orientation = value(metadata, ORIENTATION_KEY).unwrap_or_default();
    let texture = StoredTexture {
        encoding,
        layout,
        color: if is_srgb { Color::Srgb } else { Color::Data },
        alpha,
        letters,
        reversed: [0, 1, 2].map(|axis| orientation.get(axis) == Some(&b"luo"[axis])),
    };
    texture.contents(count.min(most_levels), &mut |number| {
        let entry = LevelIndex::from_bytes(&entries[number]);
        inflate(
            header.supercompression_scheme,
            section(file, entry.byte_offset, entry.byte_length)?,
            encoding.level_bytes(layout.level(number)),
        )
    })
}

fn section<N: Into<u64>>(file: &[u8], offset: N, length: N) -> Result<&[u8]> {
    let [offset, length] =
        [offset, length].map(|n| usize::try_from(n.into()).unwrap_or(usize::MAX));
    let section = file.get(offset..).and_then(|rest| rest.get(..length));
    section.ok_or_else(|| damaged("its index points past its end"))
}

/// The text under a key, without its terminator.
fn value<'a>(metadata: &'a [u8], key: &str) -> Option<&'a [u8]> {
    let (_, value) = KeyValueDataIterator::new(metadata).find(|pair| pair.0 == key)?;
    value.split(|&byte| byte == 0).next()
}

fn formatless(model: Option<ColorModel>) -> Error {
    match model {
        Some(model @ (ColorModel::ETC1S | ColorModel::UASTC)) => {
            refusal_of_basis(&format!("{model:?}"))
        }
        _ => unsupported("a KTX2 file with no Vulkan format", REMEDY),
    }
}

fn layout(header: &Header) -> Result<Layout> {
    let sides = [header.pixel_width, header.pixel_height, header.pixel_depth];
    stored_texture::layout(sides, header.layer_count, header.face_count)
}

/// The fewest channels that show what a file's swizzle asks for.
fn letters(
    swizzle: Option<&[u8]>,
    channels: usize,
    has_alpha: bool,
    is_srgb: bool,
) -> Result<Vec<u8>> {
    let is_letter = |letter: &u8| b"rgba01".contains(letter);
    let [red, green, blue, alpha] = match (swizzle, channels) {
        (None | Some(b"rgba" | b"r001"), 1) => *b"rrr1",
        // An image's second channel is never sRGB, so an sRGB pair becomes RGB below.
        (None | Some(b"rgba" | b"rg01"), 2) if !is_srgb => *b"rrrg",
        (None, _) => *b"rgba",
        (Some(text), _) => <[u8; 4]>::try_from(text)
            .ok()
            .filter(|letters| letters.iter().all(is_letter))
            .ok_or_else(|| damaged(format_args!("\"{}\" is no swizzle", text.escape_ascii())))?,
    };
    let mut letters = if red == green && green == blue {
        vec![red]
    } else {
        vec![red, green, blue]
    };
    if alpha != b'1' && (alpha != b'a' || has_alpha) {
        letters.push(alpha);
    }
    Ok(letters)
}
