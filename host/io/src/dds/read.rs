//! DDS files to textures.

use std::array;
use std::borrow::Cow;

use ddsfile::{Caps2, D3D10ResourceDimension, FourCC, Header, Header10, MiscFlag};
use texwarp_core::encoding::Encoding;
use texwarp_core::{Color, Layout, Result, Shape, TextureKind};

use super::formats::Meaning;
use super::hints::{Hints, MAGIC};
use crate::codec::Contents;
use crate::errors::{damaged, unsupported};
use crate::stored_texture::StoredTexture;

const HEADER_BYTES: usize = 128;
const DX10_HEADER_BYTES: usize = 20;
// Where fields start in a file.
const MIP_COUNT: usize = 28;
const PIXEL_FORMAT_SIZE: usize = 76;
const BIT_COUNT: usize = 88;
const MASKS: usize = 92;

/// Of level 0, from the start of a file.
pub fn shape(start: &[u8]) -> Result<Shape> {
    let (_, meaning, layout, _) = parts(start)?;
    meaning.encoding.shape(layout)
}

/// The header, what it says, and the texels that follow it.
fn parts(file: &[u8]) -> Result<([u8; HEADER_BYTES], Meaning, Layout, &[u8])> {
    let (mut head, rest) = split::<HEADER_BYTES>(file)?;
    // Some writers give 24 or 0 for this size, which can only be 32.
    head[PIXEL_FORMAT_SIZE..][..4].copy_from_slice(&32u32.to_le_bytes());
    let header = Header::read(&head[MAGIC.len()..]).map_err(damaged)?;

    let (meaning, header10, data) = match header.spf.fourcc {
        Some(FourCC(FourCC::DX10)) => {
            let (extension, data) = split::<DX10_HEADER_BYTES>(rest)?;
            let header10 = Header10::read(&extension[..]).map_err(damaged)?;
            (Meaning::of_dx10(&header10)?, Some(header10), data)
        }
        Some(FourCC(code)) => (Meaning::of_four_cc(code)?, None, rest),
        None => {
            let masks = array::from_fn(|c| word(&head, MASKS + 4 * c));
            (
                Meaning::of_masks(&header.spf, word(&head, BIT_COUNT), masks)?,
                None,
                rest,
            )
        }
    };
    Ok((head, meaning, layout(&header, header10.as_ref())?, data))
}

fn word(head: &[u8; HEADER_BYTES], offset: usize) -> u32 {
    u32::from_le_bytes(array::from_fn(|i| head[offset + i]))
}

pub fn read(file: &[u8], most_levels: usize) -> Result<Contents> {
    let (head, meaning, layout, data) = parts(file)?;
    let encoding = meaning.encoding;
    encoding.shape(layout)?;
    let count = level_count(layout, encoding, word(&head, MIP_COUNT), data.len())?;

    let hints = Hints::read(&head);
    let letters: &[u8] = match (
        encoding.channels(),
        hints.grey,
        meaning.opaque || hints.opaque,
    ) {
        (4, true, true) => b"r",
        (4, true, false) => b"ra",
        (4, false, true) => b"rgb",
        (channels, ..) => &b"rgba"[..channels],
    };
    let color = match hints {
        Hints { srgb: true, .. } => Color::Srgb,
        Hints { linear: true, .. } => Color::Data,
        _ => meaning.color,
    };

    // A volume is stored level by level. Each layer or face has a whole chain of its own.
    let slice_bytes = |level| encoding.slice_bytes(layout.level(level)) as usize;
    let chain_bytes = |levels| (0..levels).map(slice_bytes).sum::<usize>();
    let slice = |level: usize, z: usize| {
        let (start, step) = match layout.kind {
            TextureKind::D3 => (
                total_bytes(layout, encoding, level) as usize,
                slice_bytes(level),
            ),
            _ => (chain_bytes(level), chain_bytes(count)),
        };
        &data[start + z * step..][..slice_bytes(level)]
    };
    let texture = StoredTexture {
        encoding,
        layout,
        color,
        alpha: meaning.alpha,
        letters: letters.into(),
        reversed: [false; 3],
    };
    texture.contents(count.min(most_levels), &mut |level| {
        Ok(match layout.level(level).slices as usize {
            1 => Cow::Borrowed(slice(level, 0)),
            slices => Vec::from_iter((0..slices).map(|z| slice(level, z)))
                .concat()
                .into(),
        })
    })
}

fn split<const N: usize>(bytes: &[u8]) -> Result<([u8; N], &[u8])> {
    let parts = bytes.split_first_chunk();
    let (header, rest) = parts.ok_or_else(|| damaged("it ends within its header"))?;
    Ok((*header, rest))
}

fn layout(header: &Header, header10: Option<&Header10>) -> Result<Layout> {
    let is = |dimension| header10.is_some_and(|header| header.resource_dimension == dimension);
    let layers = header10.map_or(1, |header| header.array_size.max(1));
    let is_cube = header.caps2.contains(Caps2::CUBEMAP)
        || header10.is_some_and(|header| header.misc_flag.contains(MiscFlag::TEXTURECUBE));
    if is_cube && header10.is_none() && !header.caps2.contains(Caps2::CUBEMAP_ALLFACES) {
        return Err(unsupported("a cube with missing faces", "store all six"));
    }
    let is_row = is(D3D10ResourceDimension::Texture1D);
    let (kind, slices) = match (is_cube, layers) {
        _ if is(D3D10ResourceDimension::Texture3D) || header.caps2.contains(Caps2::VOLUME) => {
            (TextureKind::D3, header.depth.unwrap_or(1).max(1))
        }
        (true, 1) => (TextureKind::Cube, 6),
        (true, cubes) => (TextureKind::Array, cubes.saturating_mul(6)),
        (false, 1) if is_row => (TextureKind::D1, 1),
        (false, 1) => (TextureKind::D2, 1),
        (false, layers) => (TextureKind::Array, layers),
    };
    let height = header.height.max(is_row.into());
    Layout::new(kind, [header.width, height], slices)
}

fn total_bytes(layout: Layout, encoding: Encoding, levels: usize) -> u64 {
    (0..levels)
        .map(|level| encoding.level_bytes(layout.level(level)))
        .sum()
}

/// Writers often get the count wrong, so a count that explains the file's length exactly wins.
fn level_count(layout: Layout, encoding: Encoding, declared: u32, length: usize) -> Result<usize> {
    let declared = (declared as usize).clamp(1, layout.most_levels());
    // Several chains that were cut short could pass for shorter ones, and be misread.
    let is_one_chain = layout.slices == 1 || layout.kind == TextureKind::D3;
    let fewest = if is_one_chain { 1 } else { declared };
    let count = (fewest..=layout.most_levels())
        .find(|&count| total_bytes(layout, encoding, count) == length as u64)
        .unwrap_or(declared);
    let needed = total_bytes(layout, encoding, count);
    if needed > length as u64 {
        return Err(damaged(format_args!(
            "its texels take {needed} bytes, and there are {length}"
        )));
    }
    Ok(count)
}
