//! What the pixel formats of DDS mean.

use ddsfile::{AlphaMode, DxgiFormat, FourCC, Header10, PixelFormat, PixelFormatFlags};

use crate::errors::{damaged, unsupported};
use texwarp_core::BlockCoding::*;
use texwarp_core::Color::{self, Auto, Data, Srgb};
use texwarp_core::ComponentType::{F16, F32, U8, U16};
use texwarp_core::encoding::Encoding::{self, Blocks, Packed, Plain};
use texwarp_core::encoding::REMEDY;
use texwarp_core::{Alpha, Result};

/// Where several formats mean the same, the first is the one that is written.
const DXGI: &[(DxgiFormat, Encoding, Color)] = {
    use DxgiFormat::*;
    &[
        (R8_UNorm, Plain(U8, 1), Data),
        (A8_UNorm, Plain(U8, 1), Data),
        (R8G8_UNorm, Plain(U8, 2), Data),
        (R8G8B8A8_UNorm, Plain(U8, 4), Data),
        (R8G8B8A8_UNorm_sRGB, Plain(U8, 4), Srgb),
        (R8G8B8A8_Typeless, Plain(U8, 4), Auto),
        (R16_UNorm, Plain(U16, 1), Data),
        (R16G16_UNorm, Plain(U16, 2), Data),
        (R16G16B16A16_UNorm, Plain(U16, 4), Data),
        (R16_Float, Plain(F16, 1), Data),
        (R16G16_Float, Plain(F16, 2), Data),
        (R16G16B16A16_Float, Plain(F16, 4), Data),
        (R32_Float, Plain(F32, 1), Data),
        (R32G32_Float, Plain(F32, 2), Data),
        (R32G32B32_Float, Plain(F32, 3), Data),
        (R32G32B32A32_Float, Plain(F32, 4), Data),
        (B8G8R8A8_UNorm, Encoding::BGRA8, Data),
        (B8G8R8A8_UNorm_sRGB, Encoding::BGRA8, Srgb),
        (B8G8R8A8_Typeless, Encoding::BGRA8, Auto),
        (B8G8R8X8_UNorm, Encoding::BGRX8, Data),
        (B8G8R8X8_UNorm_sRGB, Encoding::BGRX8, Srgb),
        (B8G8R8X8_Typeless, Encoding::BGRX8, Auto),
        (B5G6R5_UNorm, Encoding::R5G6B5, Data),
        (B5G5R5A1_UNorm, Encoding::A1R5G5B5, Data),
        (B4G4R4A4_UNorm, Packed(2, [0xf00, 0xf0, 0xf, 0xf000]), Data),
        (R10G10B10A2_UNorm, Encoding::A2B10G10R10, Data),
        (BC1_UNorm, Blocks(Bc1), Data),
        (BC1_UNorm_sRGB, Blocks(Bc1), Srgb),
        (BC1_Typeless, Blocks(Bc1), Auto),
        (BC2_UNorm, Blocks(Bc2), Data),
        (BC2_UNorm_sRGB, Blocks(Bc2), Srgb),
        (BC2_Typeless, Blocks(Bc2), Auto),
        (BC3_UNorm, Blocks(Bc3), Data),
        (BC3_UNorm_sRGB, Blocks(Bc3), Srgb),
        (BC3_Typeless, Blocks(Bc3), Auto),
        (BC4_UNorm, Blocks(Bc4), Data),
        (BC4_Typeless, Blocks(Bc4), Data),
        (BC5_UNorm, Blocks(Bc5), Data),
        (BC5_Typeless, Blocks(Bc5), Data),
        (BC4_SNorm, Blocks(SignedBc4), Data),
        (BC5_SNorm, Blocks(SignedBc5), Data),
        (BC6H_UF16, Blocks(Bc6h), Auto),
        (BC6H_Typeless, Blocks(Bc6h), Auto),
        (BC6H_SF16, Blocks(SignedBc6h), Auto),
        (BC7_UNorm, Blocks(Bc7), Data),
        (BC7_UNorm_sRGB, Blocks(Bc7), Srgb),
        (BC7_Typeless, Blocks(Bc7), Auto),
    ]
};

pub fn dxgi_format(encoding: Encoding, color: Color) -> Option<DxgiFormat> {
    let found = DXGI.iter().find(|row| (row.1, row.2) == (encoding, color));
    found.map(|row| row.0)
}

/// How a file's texels are stored, and what they mean.
pub struct Meaning {
    pub encoding: Encoding,
    pub color: Color,
    pub alpha: Alpha,
    /// A fourth channel is only padding.
    pub opaque: bool,
}

impl Meaning {
    /// Two channels are red and green, unless the header says otherwise.
    fn new(encoding: Encoding, color: Color) -> Self {
        let alpha = match encoding.channels() {
            2 => Alpha::Separate,
            _ => Alpha::Straight,
        };
        Self {
            encoding,
            color,
            alpha,
            opaque: false,
        }
    }

    fn with_alpha(self, alpha: Alpha) -> Self {
        Self { alpha, ..self }
    }

    pub fn of_dx10(header: &Header10) -> Result<Self> {
        let format = header.dxgi_format;
        let &(_, encoding, color) = DXGI
            .iter()
            .find(|row| row.0 == format)
            .ok_or_else(|| unsupported(format_args!("the DDS format {format:?}"), REMEDY))?;
        let meaning = Self::new(encoding, color);
        Ok(match header.alpha_mode {
            _ if encoding.channels() < 4 => meaning,
            AlphaMode::Unknown | AlphaMode::Straight => meaning,
            AlphaMode::PreMultiplied => meaning.with_alpha(Alpha::Premultiplied),
            AlphaMode::Custom => meaning.with_alpha(Alpha::Separate),
            AlphaMode::Opaque => Self {
                opaque: true,
                ..meaning
            },
        })
    }

    pub fn of_four_cc(code: u32) -> Result<Self> {
        let untagged = |encoding| Self::new(encoding, Auto);
        Ok(match (&code.to_le_bytes(), code) {
            (b"DXT1", _) => untagged(Blocks(Bc1)),
            (b"DXT2", _) => untagged(Blocks(Bc2)).with_alpha(Alpha::Premultiplied),
            (b"DXT3", _) => untagged(Blocks(Bc2)),
            (b"DXT4", _) => untagged(Blocks(Bc3)).with_alpha(Alpha::Premultiplied),
            (b"DXT5", _) => untagged(Blocks(Bc3)),
            (b"ATI1" | b"BC4U", _) => Self::new(Blocks(Bc4), Data),
            (b"ATI2" | b"BC5U", _) => Self::new(Blocks(Bc5), Data),
            (b"BC4S", _) => Self::new(Blocks(SignedBc4), Data),
            (b"BC5S", _) => Self::new(Blocks(SignedBc5), Data),
            (_, FourCC::A16B16G16R16) => untagged(Plain(U16, 4)),
            (_, FourCC::R16F) => untagged(Plain(F16, 1)),
            (_, FourCC::G16R16F) => untagged(Plain(F16, 2)),
            (_, FourCC::A16B16G16R16F) => untagged(Plain(F16, 4)),
            (_, FourCC::R32F) => untagged(Plain(F32, 1)),
            (_, FourCC::G32R32F) => untagged(Plain(F32, 2)),
            (_, FourCC::A32B32G32R32F) => untagged(Plain(F32, 4)),
            (letters, _) => {
                let name = str::from_utf8(letters)
                    .ok()
                    .filter(|_| letters.iter().all(u8::is_ascii_graphic));
                let name = name.map_or(code.to_string(), String::from);
                return Err(unsupported(format_args!("the DDS format {name}"), REMEDY));
            }
        })
    }

    /// `ddsfile` hides the bit count and the masks of some formats, so they are given as stored.
    pub fn of_masks(
        format: &PixelFormat,
        bits: u32,
        [red, green, blue, _]: [u32; 4],
    ) -> Result<Self> {
        if !matches!(bits, 8 | 16 | 24 | 32) {
            return Err(unsupported(
                format_args!("a DDS texel of {bits} bits"),
                REMEDY,
            ));
        }
        let (word, alpha) = (u32::MAX >> (32 - bits), format.a_bit_mask.unwrap_or(0));
        let has = |flag| format.flags.contains(flag);
        let (masks, color) = if has(PixelFormatFlags::LUMINANCE) {
            // Pillow puts grey or alpha in the top byte of 32 bits, whatever the texel's size.
            let alpha = if alpha & !word == 0 {
                alpha
            } else {
                word & !(word >> 8)
            };
            let grey = if red & word == 0 { word & !alpha } else { red };
            ([grey, alpha, 0, 0], Auto)
        } else if has(PixelFormatFlags::RGB) {
            match (green, blue) {
                (0, 0) => ([red, alpha, 0, 0], Auto),
                (_, 0) => ([red, green, 0, alpha], Data),
                _ => ([red, green, blue, alpha], Auto),
            }
        } else if has(PixelFormatFlags::ALPHA) {
            ([alpha, 0, 0, 0], Data)
        } else {
            return Err(unsupported(
                "a DDS file of palette, YUV or signed texels",
                REMEDY,
            ));
        };

        let encoding = Packed(bits as usize / 8, masks);
        let (used, unused) = masks.split_at(encoding.channels());
        let is_field = |&mask: &u32| {
            mask & !word == 0
                && mask.leading_zeros() + mask.count_ones() + mask.trailing_zeros() == 32
        };
        if used.is_empty() || !used.iter().all(is_field) || unused.iter().any(|&mask| mask != 0) {
            return Err(damaged(format_args!(
                "the masks {masks:x?} are no channels of {bits} bits"
            )));
        }
        let meaning = Self::new(encoding, color);
        Ok(if alpha == 0 {
            meaning
        } else {
            meaning.with_alpha(Alpha::Straight)
        })
    }
}
