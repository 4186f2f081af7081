//! Textures to KTX 2 files.

use std::borrow::Cow;
use std::path::Path;

use ktx2::dfd::{Basic, Block};
use ktx2::{Format, Header, Index, LevelIndex, SupercompressionScheme, TransferFunction};
use texwarp_core::encoding::{self, Encoding};
use texwarp_core::{
    Alpha, BlockCoding, BlockLevels, Error, Layout, Pixels, Result, Shape, TextureKind,
};

use super::formats::{self, ORIENTATION_KEY, SWIZZLE_KEY};
use super::supercompression::deflate;
use crate::atomic;
use crate::compression::Compression;
use crate::errors::unencodable;

const WRITER: &str = concat!("texwarp ", env!("CARGO_PKG_VERSION"));
/// Enough to align the widest texel.
const PADDING: [u8; 16] = [0; 16];

pub fn write(
    path: &Path,
    layout: Layout,
    levels: &[Pixels],
    compression: Compression,
) -> Result<()> {
    let shape = levels[0].shape;
    let (channels, swizzle) = storage(&shape);
    let format = formats::format(
        Encoding::Plain(shape.component(), channels),
        shape.is_srgb(),
    )
    .ok_or_else(|| Error::invalid(format_args!("KTX2 cannot hold {}", shape.component())))?;
    let levels = levels
        .iter()
        .map(|level| encoding::encode(level, channels))
        .collect::<Result<Vec<_>>>()?;
    let texel = (format, channels * shape.component().bytes());
    write_levels(
        path,
        layout,
        &shape,
        texel,
        swizzle,
        &Vec::from_iter(levels.iter().map(|level| &**level)),
        compression,
    )
}

pub fn write_blocks(path: &Path, data: &BlockLevels, compression: Compression) -> Result<()> {
    let (shape, is_opaque) = (&data.shape, data.shape.channels == 3);
    let format = match formats::format(Encoding::Blocks(data.coding), shape.is_srgb())
        .expect("each block format has one")
    {
        Format::BC1_RGBA_UNORM_BLOCK if is_opaque => Format::BC1_RGB_UNORM_BLOCK,
        Format::BC1_RGBA_SRGB_BLOCK if is_opaque => Format::BC1_RGB_SRGB_BLOCK,
        format => format,
    };
    let swizzle = (is_opaque && !matches!(data.coding, BlockCoding::Bc1 | BlockCoding::Etc2))
        .then_some("rgb1");
    let block = (format, data.coding.bytes());
    write_levels(
        path,
        data.layout,
        shape,
        block,
        swizzle,
        &Vec::from_iter(data.levels.iter().map(Vec::as_slice)),
        compression,
    )
}

/// A block counts as one texel of its format.
fn write_levels(
    path: &Path,
    layout: Layout,
    shape: &Shape,
    (format, texel_bytes): (Format, usize),
    swizzle: Option<&str>,
    levels: &[&[u8]],
    compression: Compression,
) -> Result<()> {
    let is_premultiplied = shape.has_alpha() && shape.alpha == Alpha::Premultiplied;
    let transfer = shape.is_srgb().then_some(TransferFunction::SRGB);
    let (basic, type_size) =
        Basic::from_format_with(format, is_premultiplied, transfer, None, None)
            .map_err(unencodable)?;
    let block = Block::Basic(basic).to_vec();
    let descriptor = [&(4 + block.len() as u32).to_le_bytes()[..], &block].concat();
    let metadata = metadata(layout.kind, swizzle);

    let descriptor_offset = Header::LENGTH + levels.len() * LevelIndex::LENGTH;
    let metadata_offset = descriptor_offset + descriptor.len();
    let slices_of = |kind| (layout.kind == kind).then_some(layout.slices);
    let scheme = (compression != Compression::None).then_some(SupercompressionScheme::Zstandard);
    let header = Header {
        format: Some(format),
        type_size,
        pixel_width: layout.size[0],
        pixel_height: if layout.kind == TextureKind::D1 {
            0
        } else {
            layout.size[1]
        },
        pixel_depth: slices_of(TextureKind::D3).unwrap_or(0),
        layer_count: slices_of(TextureKind::Array).unwrap_or(0),
        face_count: slices_of(TextureKind::Cube).unwrap_or(1),
        level_count: levels.len() as u32,
        supercompression_scheme: scheme,
        index: Index {
            dfd_byte_offset: descriptor_offset as u32,
            dfd_byte_length: descriptor.len() as u32,
            kvd_byte_offset: metadata_offset as u32,
            kvd_byte_length: metadata.len() as u32,
            sgd_byte_offset: 0,
            sgd_byte_length: 0,
        },
    };

    // The smallest level comes first. Unless it is supercompressed, each starts at a multiple of 4 and of
    // the texel's size.
    let (alignment, stored): (_, Vec<Cow<[u8]>>) = match scheme {
        Some(_) => (
            1,
            levels.iter().map(|level| deflate(level).into()).collect(),
        ),
        None => (
            texel_bytes << 2u32.saturating_sub(texel_bytes.trailing_zeros()),
            levels.iter().map(|&level| level.into()).collect(),
        ),
    };
    let (mut entries, mut data) = (Vec::new(), Vec::new());
    let mut end = metadata_offset + metadata.len();
    for (level, stored) in levels.iter().zip(&stored).rev() {
        let start = end.next_multiple_of(alignment);
        data.extend([&PADDING[..start - end], stored]);
        end = start + stored.len();
        let entry = LevelIndex {
            byte_offset: start as u64,
            byte_length: stored.len() as u64,
            uncompressed_byte_length: level.len() as u64,
        };
        entries.insert(0, entry.as_bytes());
    }
    let head = [
        &header.as_bytes(),
        entries.as_flattened(),
        &descriptor,
        &metadata,
    ]
    .concat();
    data.insert(0, &head);
    atomic::write_parts(path, &data)
}

/// The number of channels to store, and the swizzle that shows them as grey.
fn storage(shape: &Shape) -> (usize, Option<&'static str>) {
    match shape.channels {
        1 => (1, Some("rrr1")),
        // A GPU would decode alpha as sRGB too, if it were stored as green.
        2 if shape.is_srgb() => (4, Some("rrra")),
        2 if shape.alpha != Alpha::Separate => (2, Some("rrrg")),
        channels => (channels, None),
    }
}

fn metadata(kind: TextureKind, swizzle: Option<&str>) -> Vec<u8> {
    let orientation = match kind {
        TextureKind::D1 => "r",
        TextureKind::D3 => "rdi",
        _ => "rd",
    };
    let sorted_by_key = [
        Some((ORIENTATION_KEY, orientation)),
        swizzle.map(|swizzle| (SWIZZLE_KEY, swizzle)),
        Some(("KTXwriter", WRITER)),
    ];
    let mut bytes = Vec::new();
    for (key, value) in sorted_by_key.into_iter().flatten() {
        let pair = format!("{key}\0{value}\0");
        bytes.extend((pair.len() as u32).to_le_bytes());
        bytes.extend(pair.bytes());
        bytes.resize(bytes.len().next_multiple_of(4), 0);
    }
    bytes
}
