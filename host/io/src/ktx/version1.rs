//! KTX 1 files to textures. They name their formats as OpenGL does.

use std::borrow::Cow;

use texwarp_core::BlockCoding::*;
use texwarp_core::Color::{self, Auto, Data, Srgb};
use texwarp_core::ComponentType::{F16, F32, U8, U16};
use texwarp_core::encoding::Encoding::{self, Blocks, Plain};
use texwarp_core::encoding::{REMEDY, swap_bytes};
use texwarp_core::{Alpha, BlockCoding, Result, TextureKind};

use super::formats::{ORIENTATION_KEY, SWIZZLE_KEY, fate, refusal_of_pvrtc2};
use crate::astc;
use crate::codec::Contents;
use crate::errors::{damaged, unsupported};
use crate::fate::Losses;
use crate::stored_texture::{StoredTexture, layout, take, take_words};

pub const MAGIC: &[u8] = b"\xABKTX 11\xBB\r\n\x1a\n";
const HEADER_BYTES: u64 = 64;
const BYTE_ORDER: u32 = 0x0403_0201;
const LUMINANCE_ALPHA: u32 = 0x190a;

/// By internal format, with the channels that count. Formats that are older than their sRGB variants hold
/// ordinary pictures.
#[rustfmt::skip]
const COMPRESSED: &[(u32, BlockCoding, usize, Color)] = &[
    (0x83f0, Bc1, 3, Auto), (0x83f1, Bc1, 4, Auto), (0x83f2, Bc2, 4, Auto), (0x83f3, Bc3, 4, Auto),
    (0x8c4c, Bc1, 3, Srgb), (0x8c4d, Bc1, 4, Srgb), (0x8c4e, Bc2, 4, Srgb), (0x8c4f, Bc3, 4, Srgb),
    (0x8dbb, Bc4, 1, Data), (0x8dbc, SignedBc4, 1, Data), (0x8dbd, Bc5, 2, Data), (0x8dbe, SignedBc5, 2, Data),
    (0x8e8c, Bc7, 4, Data), (0x8e8d, Bc7, 4, Srgb), (0x8e8e, SignedBc6h, 3, Auto), (0x8e8f, Bc6h, 3, Auto),
    (0x8d64, Etc2, 3, Auto), (0x9274, Etc2, 3, Data), (0x9275, Etc2, 3, Srgb),
    (0x9276, Etc2PunchThrough, 4, Data), (0x9277, Etc2PunchThrough, 4, Srgb),
    (0x9278, Etc2Alpha, 4, Data), (0x9279, Etc2Alpha, 4, Srgb),
    (0x9270, EacR, 1, Data), (0x9271, SignedEacR, 1, Data), (0x9272, EacRg, 2, Data), (0x9273, SignedEacRg, 2, Data),
    (0x8c00, Pvrtc4Bit, 3, Auto), (0x8c01, Pvrtc2Bit, 3, Auto), (0x8c02, Pvrtc4Bit, 4, Auto), (0x8c03, Pvrtc2Bit, 4, Auto),
    (0x8a54, Pvrtc2Bit, 3, Srgb), (0x8a55, Pvrtc4Bit, 3, Srgb), (0x8a56, Pvrtc2Bit, 4, Srgb), (0x8a57, Pvrtc4Bit, 4, Srgb),
];

pub struct Header {
    pub texture: StoredTexture,
    pub losses: Losses,
    levels: usize,
    metadata_bytes: u32,
    is_big_endian: bool,
}

fn words<const N: usize>(rest: &mut &[u8], is_big_endian: bool) -> Result<[u32; N]> {
    Ok(take_words(rest)?.map(|word| {
        if is_big_endian {
            word.swap_bytes()
        } else {
            word
        }
    }))
}

pub fn header(mut rest: &[u8]) -> Result<Header> {
    let [.., order] = take_words::<4>(&mut rest)?;
    let is_big_endian = order.swap_bytes() == BYTE_ORDER;
    if order != BYTE_ORDER && !is_big_endian {
        return Err(damaged("it names no byte order"));
    }
    let [number, _, format, internal, _, width, height] = words(&mut rest, is_big_endian)?;
    let [depth, layers, faces, levels, metadata_bytes] = words(&mut rest, is_big_endian)?;
    let (encoding, channels, color) = match number {
        0 => compressed(internal)?,
        _ => plain(number, format, internal)?,
    };
    let mut texture = StoredTexture::new(
        encoding,
        layout([width, height, depth], layers, faces)?,
        color,
    )?;
    texture.letters.truncate(channels);
    if format == LUMINANCE_ALPHA {
        texture.alpha = Alpha::Straight;
    }

    let mut losses = Losses::default();
    let mut metadata = &rest[..rest.len().min(metadata_bytes as usize)];
    while let Ok([length]) = words(&mut metadata, is_big_endian) {
        let pair = take(&mut metadata, length.into()).unwrap_or_default();
        metadata = (metadata.get(pair.len().wrapping_neg() % 4..)).unwrap_or_default();
        let pair = String::from_utf8_lossy(pair);
        match pair.split_once('\0') {
            // Early writers spelt it with a capital O.
            Some((key, value)) if key.eq_ignore_ascii_case(ORIENTATION_KEY) => {
                texture.reversed = ["S=l", "T=u", "R=o"].map(|axis| value.contains(axis));
            }
            // Only version 2 defines it.
            Some((SWIZZLE_KEY, _)) => losses.drops("swizzle"),
            Some((key, _)) => {
                losses.record(fate(key), format_args!("key {}", key.escape_default()))
            }
            None => {}
        }
    }
    // A count of 0 asks the reader to make the smaller levels.
    Ok(Header {
        texture,
        losses,
        levels: levels.max(1) as usize,
        metadata_bytes,
        is_big_endian,
    })
}

pub fn read(file: &[u8], most_levels: usize) -> Result<Contents> {
    let (header, mut rest) = (header(file)?, file);
    let StoredTexture {
        encoding, layout, ..
    } = header.texture;
    layout.check_level_count(header.levels)?;
    take(&mut rest, HEADER_BYTES + u64::from(header.metadata_bytes))?;
    header
        .texture
        .contents(header.levels.min(most_levels), &mut |number| {
            let (level, [declared]) = (
                layout.level(number),
                words(&mut rest, header.is_big_endian)?,
            );
            let (needed, rows) = (
                encoding.level_bytes(level),
                u64::from(level.stacked_size()[1]),
            );
            // Rows of texels end on a multiple of 4 bytes, though some writers leave the gaps out.
            let padded = match encoding {
                Blocks(_) => needed,
                _ => (needed / rows).next_multiple_of(4) * rows,
            };
            // A cube gives the size of one face.
            let faces = if layout.kind == TextureKind::Cube {
                6
            } else {
                1
            };
            let declared = u64::from(declared);
            let length = ([padded, needed].into_iter())
                .find(|length| [declared, declared * faces].contains(length))
                .ok_or_else(|| {
                    damaged(format_args!(
                        "a level does not have the {padded} bytes that its texels take"
                    ))
                })?;
            let mut bytes = Cow::Borrowed(take(&mut rest, length)?);
            rest = (rest.get(bytes.len().wrapping_neg() % 4..)).unwrap_or_default();
            if length != needed {
                let stored_rows = bytes.chunks((length / rows) as usize);
                bytes = Vec::from_iter(stored_rows.map(|row| &row[..(needed / rows) as usize]))
                    .concat()
                    .into();
            }
            match encoding {
                Plain(component, _) if header.is_big_endian => {
                    swap_bytes(bytes.to_mut(), component.bytes())
                }
                Encoding::Packed(2, _) if header.is_big_endian => swap_bytes(bytes.to_mut(), 2),
                _ => {}
            }
            Ok(bytes)
        })
}

fn compressed(internal: u32) -> Result<(Encoding, usize, Color)> {
    match internal {
        0x93b0..=0x93bd => Ok((astc::numbered(internal & 15), 4, Data)),
        0x93d0..=0x93dd => Ok((astc::numbered(internal & 15), 4, Srgb)),
        0x93c0..=0x93c9 | 0x93e0..=0x93e9 => Err(astc::refusal_of_3d_blocks()),
        0x9137 | 0x9138 | 0x93f0 | 0x93f1 => Err(refusal_of_pvrtc2()),
        _ => (COMPRESSED.iter().find(|row| row.0 == internal))
            .map(|&(_, coding, channels, color)| (Blocks(coding), channels, color))
            .ok_or_else(|| unsupported(format_args!("the OpenGL format {internal:#06x}"), REMEDY)),
    }
}

/// By OpenGL's type, format and internal format.
fn plain(number: u32, format: u32, internal: u32) -> Result<(Encoding, usize, Color)> {
    let component = match number {
        0x1401 => Some(U8),
        0x1403 => Some(U16),
        0x140b | 0x8d61 => Some(F16),
        0x1406 => Some(F32),
        _ => None,
    };
    let encoding = match (format, component, number) {
        (0x1903 | 0x1906 | 0x1909, Some(component), _) => Plain(component, 1),
        (0x8227 | LUMINANCE_ALPHA, Some(component), _) => Plain(component, 2),
        (0x1907, Some(component), _) => Plain(component, 3),
        (0x1908, Some(component), _) => Plain(component, 4),
        (0x80e0, Some(U8), _) => Encoding::BGR8,
        (0x80e1, Some(U8), _) => Encoding::BGRA8,
        (0x1907, _, 0x8363) => Encoding::R5G6B5,
        (0x1908, _, 0x8033) => Encoding::R4G4B4A4,
        _ => {
            let what = format_args!("the OpenGL format {format:#06x} of type {number:#06x}");
            return Err(unsupported(what, REMEDY));
        }
    };
    let color = match internal {
        0x8c40..=0x8c47 | 0x8fbd => Srgb,
        _ if internal == format && encoding.channels() != 2 => Auto,
        LUMINANCE_ALPHA => Auto,
        _ => Data,
    };
    Ok((encoding, encoding.channels(), color))
}
