//! Textures to DDS files.

use std::path::Path;

use ddsfile::{
    AlphaMode, Caps, Caps2, D3D10ResourceDimension, DxgiFormat, FourCC, Header, Header10,
    PixelFormat, PixelFormatFlags,
};
use texwarp_core::encoding::{self, Encoding};
use texwarp_core::{
    Alpha, BlockCoding, BlockLevels, Color, ComponentType, Error, Layout, Notice, Pixels, Result,
    Shape, TextureKind,
};

use super::formats::dxgi_format;
use super::hints::{Hints, MAGIC};
use crate::atomic;
use crate::errors::unencodable;

pub fn write(path: &Path, layout: Layout, levels: &[Pixels]) -> Result<Vec<Notice>> {
    let shape = levels[0].shape;
    let storage = StoredFormat::choose(layout.kind, &shape)?;
    let encode = |level| encoding::encode(level, storage.channels);
    let levels = levels.iter().map(encode).collect::<Result<Vec<_>>>()?;
    write_levels(path, layout, &shape, &storage, &levels)?;
    let is_mistagged = storage.hints.srgb && storage.legacy.is_none();
    let notice = is_mistagged.then(|| {
        Notice(format!(
            "DDS has no sRGB format for {}, so other programs will take the colours as linear",
            shape.component()
        ))
    });
    Ok(Vec::from_iter(notice))
}

pub fn write_blocks(path: &Path, data: &BlockLevels) -> Result<()> {
    let (shape, encoding) = (&data.shape, Encoding::Blocks(data.coding));
    let srgb_format = dxgi_format(encoding, Color::Srgb).filter(|_| shape.is_srgb());
    let format = srgb_format
        .or(dxgi_format(encoding, Color::Data))
        .ok_or_else(|| Error::invalid("DDS cannot hold ETC2 or EAC: use ktx2"))?;
    // More programs read these than the sRGB formats, and they are taken as sRGB.
    let code = match data.coding {
        BlockCoding::Bc1 => Some(FourCC::DXT1),
        BlockCoding::Bc2 => Some(FourCC::DXT3),
        BlockCoding::Bc3 => Some(FourCC::DXT5),
        _ => None,
    };
    let is_legacy = code.is_some()
        && srgb_format.is_some()
        && shape.alpha == Alpha::Straight
        && !matches!(data.layout.kind, TextureKind::D1 | TextureKind::Array);
    let hints = Hints {
        opaque: is_legacy && !shape.has_alpha(),
        ..Hints::default()
    };
    let storage = StoredFormat {
        channels: shape.channels,
        format,
        legacy: code.filter(|_| is_legacy).map(four_cc),
        hints,
    };
    write_levels(path, data.layout, shape, &storage, &data.levels)
}

fn write_levels(
    path: &Path,
    layout: Layout,
    shape: &Shape,
    storage: &StoredFormat,
    levels: &[impl AsRef<[u8]>],
) -> Result<()> {
    let header = header(layout, levels.len(), shape, storage).map_err(unencodable)?;

    // A volume is stored level by level. Each layer or face has a whole chain of its own.
    let chains = match layout.kind {
        TextureKind::D3 => 1,
        _ => layout.slices as usize,
    };
    let mut parts = vec![&header[..]];
    for chain in 0..chains {
        parts.extend(levels.iter().map(AsRef::as_ref).map(|level| {
            let length = level.len() / chains;
            &level[chain * length..][..length]
        }));
    }
    atomic::write_parts(path, &parts)
}

/// How an image goes into a file.
struct StoredFormat {
    channels: usize,
    /// Of the same texels, if the header is a legacy one.
    format: DxgiFormat,
    /// In place of a DX10 header, which cannot say that texels are grey and not red.
    legacy: Option<PixelFormat>,
    hints: Hints,
}

impl StoredFormat {
    fn choose(kind: TextureKind, shape: &Shape) -> Result<Self> {
        use ComponentType::{F32, U8, U16};
        let is_srgb = shape.is_srgb();
        let is_luminance = !matches!(kind, TextureKind::D1 | TextureKind::Array)
            && matches!(
                (shape.component(), shape.channels, shape.alpha),
                (U8 | U16, 1, _) | (U8, 2, Alpha::Straight)
            );
        let channels = match (shape.component(), shape.channels) {
            (_, channels) if is_luminance => channels,
            (_, 2) if shape.alpha == Alpha::Separate && !is_srgb => 2,
            (U8, _) => 4,
            (_, 1) => 1,
            (F32, 3) => 3,
            _ => 4,
        };
        let encoding = Encoding::Plain(shape.component(), channels);
        let srgb_format = dxgi_format(encoding, Color::Srgb).filter(|_| is_srgb);
        let format = srgb_format
            .or(dxgi_format(encoding, Color::Data))
            .ok_or_else(|| Error::invalid(format_args!("DDS cannot hold {}", shape.component())))?;
        let hints = Hints {
            grey: shape.channels <= 2 && channels == 4,
            srgb: is_srgb && srgb_format.is_none(),
            linear: !is_srgb && is_luminance,
            opaque: false,
        };
        Ok(Self {
            channels,
            format,
            legacy: is_luminance.then(|| luminance(shape)),
            hints,
        })
    }
}

fn header(
    layout: Layout,
    levels: usize,
    shape: &Shape,
    storage: &StoredFormat,
) -> Result<Vec<u8>, ddsfile::Error> {
    use D3D10ResourceDimension::{Texture1D, Texture2D, Texture3D};
    let (dimension, depth, layers, caps2) = match layout.kind {
        TextureKind::D1 => (Texture1D, None, 1, Caps2::empty()),
        TextureKind::D3 => (Texture3D, Some(layout.slices), 1, Caps2::VOLUME),
        TextureKind::Cube => (Texture2D, None, 1, Caps2::CUBEMAP | Caps2::CUBEMAP_ALLFACES),
        _ => (Texture2D, None, layout.slices, Caps2::empty()),
    };
    let ([width, height], format) = (layout.size, storage.format);
    let levels = Some(levels as u32);
    let mut header = Header::new_dxgi(
        height,
        width,
        depth,
        format,
        levels,
        Some(layers),
        Some(caps2),
    )?;
    let is_cube = layout.kind == TextureKind::Cube;
    if is_cube {
        header.caps |= Caps::COMPLEX;
    }
    header.spf = storage
        .legacy
        .clone()
        .unwrap_or_else(|| four_cc(FourCC::DX10));

    let mut bytes = MAGIC.to_vec();
    header.write(&mut bytes)?;
    storage.hints.write(&mut bytes);
    if storage.legacy.is_none() {
        let alpha_mode = match shape.alpha {
            _ if !shape.has_alpha() => AlphaMode::Opaque,
            Alpha::Straight => AlphaMode::Straight,
            Alpha::Premultiplied => AlphaMode::PreMultiplied,
            _ => AlphaMode::Custom,
        };
        Header10::new(format, is_cube, dimension, layers, alpha_mode).write(&mut bytes)?;
    }
    Ok(bytes)
}

/// `ddsfile` would also set the RGB flag, which makes Pillow look for masks.
fn four_cc(code: u32) -> PixelFormat {
    PixelFormat {
        flags: PixelFormatFlags::FOURCC,
        fourcc: Some(FourCC(code)),
        ..PixelFormat::default()
    }
}

/// L8, A8L8 or L16.
fn luminance(shape: &Shape) -> PixelFormat {
    let mut flags = PixelFormatFlags::LUMINANCE;
    flags.set(PixelFormatFlags::ALPHA_PIXELS, shape.has_alpha());
    PixelFormat {
        flags,
        rgb_bit_count: Some(8 * shape.texel_bytes() as u32),
        r_bit_mask: Some(shape.component().white() as u32),
        a_bit_mask: shape.has_alpha().then_some(0xff00),
        ..PixelFormat::default()
    }
}
