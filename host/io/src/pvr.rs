//! PowerVR's .pvr files: version 3, and the compressed textures of version 2, which Apple's tools write.

use texwarp_core::BlockCoding::*;
use texwarp_core::ComponentType::{F16, F32, U8, U16};
use texwarp_core::blocks::hdr_refusal;
use texwarp_core::encoding::Encoding::{self, Blocks, Plain};
use texwarp_core::encoding::REMEDY;
use texwarp_core::{Alpha, Color, Result};

use crate::astc;
use crate::codec::Contents;
use crate::errors::unsupported;
use crate::fate::{Fate, Losses};
use crate::ktx::{refusal_of_basis, refusal_of_pvrtc2};
use crate::stored_texture::{StoredTexture, layout, take, take_words};

const MAGIC: &[u8; 4] = b"PVR\x03";
const HEADER_BYTES: usize = 52;
const PREMULTIPLIED: u32 = 2;
const ORIENTATION_KEY: u32 = 3;

pub fn starts(start: &[u8]) -> bool {
    start.starts_with(MAGIC)
        || (start.starts_with(&[52, 0, 0, 0]) && start.get(44..48) == Some(b"PVR!"))
}

pub struct Header {
    pub texture: StoredTexture,
    pub losses: Losses,
    levels: usize,
    metadata_bytes: u32,
}

pub fn read(file: &[u8], most_levels: usize) -> Result<Contents> {
    let (header, mut data) = (header(file)?, file);
    take(
        &mut data,
        HEADER_BYTES as u64 + u64::from(header.metadata_bytes),
    )?;
    header.texture.layout.check_level_count(header.levels)?;
    (header.texture).contents_in_order(header.levels.min(most_levels), data)
}

pub fn header(start: &[u8]) -> Result<Header> {
    let mut rest = start;
    let words = take_words::<13>(&mut rest)?;
    if !start.starts_with(MAGIC) {
        return legacy_header(words);
    }
    let [_, flags, format, bits, space, number, height, width, ..] = words;
    let [.., depth, surfaces, faces, levels, metadata_bytes] = words;
    texwarp_core::check_size([width, height])?;
    let several = |count: u32| if count > 1 { count } else { 0 };
    let mut texture = StoredTexture::new(
        if bits == 0 {
            compressed(format, number)?
        } else {
            plain(format, bits, number)?
        },
        layout(
            [width, height, several(depth)],
            several(surfaces),
            faces.max(1),
        )?,
        if space == 1 { Color::Srgb } else { Color::Data },
    )?;
    match (format, bits) {
        // PVRTC without alpha.
        (0 | 2, 0) => texture.letters.truncate(3),
        // DXT2 and DXT4.
        (8 | 10, 0) => texture.alpha = Alpha::Premultiplied,
        _ if format.to_le_bytes() == *b"la\0\0" => texture.alpha = Alpha::Straight,
        _ => {}
    }
    if flags & PREMULTIPLIED != 0 && texture.alpha == Alpha::Straight {
        texture.alpha = Alpha::Premultiplied;
    }

    let mut losses = Losses::default();
    losses.drops_if(space > 1, "colour space, which is not sRGB's,");
    let mut metadata = &rest[..rest.len().min(metadata_bytes as usize)];
    while let Ok([maker, key, length]) = take_words(&mut metadata) {
        let value = take(&mut metadata, length.into()).unwrap_or_default();
        let key = (maker.to_le_bytes() == *MAGIC).then_some(key);
        if let (Some(ORIENTATION_KEY), &[x, y, z]) = (key, value) {
            texture.reversed = [x, y, z].map(|axis| axis != 0);
        }
        let fate = match key {
            Some(2) if value != b"XxYyZz" => Fate::Dropped("order of its cube's faces"),
            Some(4) => Fate::Dropped("width of its border"),
            // With padding, and each channel's type.
            Some(2 | ORIENTATION_KEY | 5 | 6) => Fate::Settled,
            _ => Fate::Unread,
        };
        losses.record(fate, "PVR metadata");
    }
    Ok(Header {
        texture,
        losses,
        levels: levels.max(1) as usize,
        metadata_bytes,
    })
}

/// `number` is the file's channel type.
fn compressed(format: u32, number: u32) -> Result<Encoding> {
    let (is_signed, is_float) = (matches!(number, 1 | 5 | 9 | 12), number >= 12);
    let by_sign = |unsigned, signed| if is_signed { signed } else { unsigned };
    Ok(Blocks(match format {
        0 | 1 => Pvrtc2Bit,
        2 | 3 => Pvrtc4Bit,
        4 | 5 => return Err(refusal_of_pvrtc2()),
        6 | 22 => Etc2,
        7 => Bc1,
        8 | 9 => Bc2,
        10 | 11 => Bc3,
        12 => by_sign(Bc4, SignedBc4),
        13 => by_sign(Bc5, SignedBc5),
        14 => by_sign(Bc6h, SignedBc6h),
        15 => Bc7,
        23 => Etc2Alpha,
        24 => Etc2PunchThrough,
        25 => by_sign(EacR, SignedEacR),
        26 => by_sign(EacRg, SignedEacRg),
        27..=40 if is_float => return Err(hdr_refusal()),
        27..=40 => return Ok(astc::numbered(format - 27)),
        41..=50 => return Err(astc::refusal_of_3d_blocks()),
        51 => return Err(refusal_of_basis("ETC1S")),
        52 => return Err(refusal_of_basis("UASTC")),
        _ => return Err(unsupported(format_args!("the PVR format {format}"), REMEDY)),
    }))
}

/// From each channel's letter and its bits.
fn plain(letters: u32, bits: u32, number: u32) -> Result<Encoding> {
    let (letters, bits) = (letters.to_le_bytes(), bits.to_le_bytes());
    let channels = letters.iter().take_while(|&&letter| letter != 0).count();
    let (letters, is_even) = (
        &letters[..channels],
        bits[..channels].iter().all(|&own| own == bits[0]),
    );
    let component = match (bits[0], number) {
        (8, 0) => Some(U8),
        (16, 4) => Some(U16),
        (16, 12 | 13) => Some(F16),
        (32, 12 | 13) => Some(F32),
        _ => None,
    };
    Ok(match (letters, component.filter(|_| is_even)) {
        (b"r" | b"l" | b"a" | b"rg" | b"la" | b"rgb" | b"rgba", Some(component)) => {
            Plain(component, channels)
        }
        (b"bgra", Some(U8)) => Encoding::BGRA8,
        (b"rgb", _) if bits == [5, 6, 5, 0] => Encoding::R5G6B5,
        (b"rgba", _) if bits == [4; 4] => Encoding::R4G4B4A4,
        _ => {
            let (letters, bits) = (letters.escape_ascii(), &bits[..channels]);
            let what = format_args!("the PVR format {letters} of {bits:?} bits and type {number}");
            return Err(unsupported(what, REMEDY));
        }
    })
}

fn legacy_header(words: [u32; 13]) -> Result<Header> {
    const HAS_ALPHA: u32 = 0x8000;
    const IS_FLIPPED: u32 = 0x1_0000;
    let [
        _,
        height,
        width,
        later_levels,
        flags,
        ..,
        alpha_mask,
        _,
        surfaces,
    ] = words;
    let coding = match flags & 0xff {
        0x0c | 0x18 if surfaces <= 1 => Pvrtc2Bit,
        0x0d | 0x19 if surfaces <= 1 => Pvrtc4Bit,
        0x36 if surfaces <= 1 => Etc2,
        _ => {
            let what = "a PVR file of version 2 that is not one picture in PVRTC or ETC1";
            return Err(unsupported(what, "save it as version 3"));
        }
    };
    texwarp_core::check_size([width, height])?;
    let mut texture = StoredTexture::new(
        Blocks(coding),
        layout([width, height, 0], 0, 1)?,
        Color::Auto,
    )?;
    if flags & HAS_ALPHA == 0 && alpha_mask == 0 {
        texture.letters.truncate(3);
    }
    texture.reversed[1] = flags & IS_FLIPPED != 0;
    Ok(Header {
        texture,
        losses: Losses::default(),
        levels: later_levels as usize + 1,
        metadata_bytes: 0,
    })
}
