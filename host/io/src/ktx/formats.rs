//! What Vulkan's formats mean, and the keys that say how texels lie.

use ktx2::Format;

use texwarp_core::BlockCoding::*;
use texwarp_core::ComponentType::{F16, F32, U8, U16};
use texwarp_core::Error;
use texwarp_core::blocks::hdr_refusal;
use texwarp_core::encoding::Encoding::{self, Blocks, Plain};
use texwarp_core::encoding::REMEDY;

use crate::astc;
use crate::errors::unsupported;
use crate::fate::Fate;

pub const ORIENTATION_KEY: &str = "KTXorientation";
pub const SWIZZLE_KEY: &str = "KTXswizzle";

pub fn fate(key: &str) -> Fate {
    match key {
        // With the writer's name and options, and the format's name in other interfaces.
        ORIENTATION_KEY | SWIZZLE_KEY | "KTXwriter" | "KTXwriterScParams" => Fate::Settled,
        "KTXglFormat" | "KTXdxgiFormat__" | "KTXmetalPixelFormat" | "KTXastcDecodeMode" => {
            Fate::Settled
        }
        "KTXanimData" => Fate::Dropped("timing as an animation"),
        "KTXcubemapIncomplete" => Fate::Dropped("list of its cube's faces"),
        _ => Fate::Unread,
    }
}

/// Each encoding with its format, and that format's sRGB variant. Where an encoding has several,
/// the first is the one that is written.
#[rustfmt::skip]
const FORMATS: &[(Encoding, Format, Option<Format>)] = &[
    (Plain(U8, 1), Format::R8_UNORM, Some(Format::R8_SRGB)),
    (Plain(U8, 2), Format::R8G8_UNORM, Some(Format::R8G8_SRGB)),
    (Plain(U8, 3), Format::R8G8B8_UNORM, Some(Format::R8G8B8_SRGB)),
    (Plain(U8, 4), Format::R8G8B8A8_UNORM, Some(Format::R8G8B8A8_SRGB)),
    (Plain(U8, 4), Format::A8B8G8R8_UNORM_PACK32, Some(Format::A8B8G8R8_SRGB_PACK32)),
    (Plain(U16, 1), Format::R16_UNORM, None),
    (Plain(U16, 2), Format::R16G16_UNORM, None),
    (Plain(U16, 3), Format::R16G16B16_UNORM, None),
    (Plain(U16, 4), Format::R16G16B16A16_UNORM, None),
    (Plain(F16, 1), Format::R16_SFLOAT, None),
    (Plain(F16, 2), Format::R16G16_SFLOAT, None),
    (Plain(F16, 3), Format::R16G16B16_SFLOAT, None),
    (Plain(F16, 4), Format::R16G16B16A16_SFLOAT, None),
    (Plain(F32, 1), Format::R32_SFLOAT, None),
    (Plain(F32, 2), Format::R32G32_SFLOAT, None),
    (Plain(F32, 3), Format::R32G32B32_SFLOAT, None),
    (Plain(F32, 4), Format::R32G32B32A32_SFLOAT, None),
    (Encoding::BGR8, Format::B8G8R8_UNORM, Some(Format::B8G8R8_SRGB)),
    (Encoding::BGRA8, Format::B8G8R8A8_UNORM, Some(Format::B8G8R8A8_SRGB)),
    (Encoding::R5G6B5, Format::R5G6B5_UNORM_PACK16, None),
    (Encoding::A1R5G5B5, Format::A1R5G5B5_UNORM_PACK16, None),
    (Encoding::A2B10G10R10, Format::A2B10G10R10_UNORM_PACK32, None),
    (Encoding::R4G4B4A4, Format::R4G4B4A4_UNORM_PACK16, None),
    (Blocks(Bc1), Format::BC1_RGBA_UNORM_BLOCK, Some(Format::BC1_RGBA_SRGB_BLOCK)),
    (Blocks(Bc1), Format::BC1_RGB_UNORM_BLOCK, Some(Format::BC1_RGB_SRGB_BLOCK)),
    (Blocks(Bc2), Format::BC2_UNORM_BLOCK, Some(Format::BC2_SRGB_BLOCK)),
    (Blocks(Bc3), Format::BC3_UNORM_BLOCK, Some(Format::BC3_SRGB_BLOCK)),
    (Blocks(Bc4), Format::BC4_UNORM_BLOCK, None),
    (Blocks(Bc5), Format::BC5_UNORM_BLOCK, None),
    (Blocks(SignedBc4), Format::BC4_SNORM_BLOCK, None),
    (Blocks(SignedBc5), Format::BC5_SNORM_BLOCK, None),
    (Blocks(Bc6h), Format::BC6H_UFLOAT_BLOCK, None),
    (Blocks(SignedBc6h), Format::BC6H_SFLOAT_BLOCK, None),
    (Blocks(Bc7), Format::BC7_UNORM_BLOCK, Some(Format::BC7_SRGB_BLOCK)),
    (Blocks(Etc2), Format::ETC2_R8G8B8_UNORM_BLOCK, Some(Format::ETC2_R8G8B8_SRGB_BLOCK)),
    (Blocks(Etc2PunchThrough), Format::ETC2_R8G8B8A1_UNORM_BLOCK, Some(Format::ETC2_R8G8B8A1_SRGB_BLOCK)),
    (Blocks(Etc2Alpha), Format::ETC2_R8G8B8A8_UNORM_BLOCK, Some(Format::ETC2_R8G8B8A8_SRGB_BLOCK)),
    (Blocks(EacR), Format::EAC_R11_UNORM_BLOCK, None),
    (Blocks(EacRg), Format::EAC_R11G11_UNORM_BLOCK, None),
    (Blocks(SignedEacR), Format::EAC_R11_SNORM_BLOCK, None),
    (Blocks(SignedEacRg), Format::EAC_R11G11_SNORM_BLOCK, None),
    (Blocks(Pvrtc2Bit), Format::PVRTC1_2BPP_UNORM_BLOCK, Some(Format::PVRTC1_2BPP_SRGB_BLOCK)),
    (Blocks(Pvrtc4Bit), Format::PVRTC1_4BPP_UNORM_BLOCK, Some(Format::PVRTC1_4BPP_SRGB_BLOCK)),
];

/// A format's encoding, and whether it is an sRGB variant.
pub fn meaning(format: Format) -> Option<(Encoding, bool)> {
    // Each of ASTC's block sizes is followed by its sRGB variant.
    let [first, last] =
        [Format::ASTC_4x4_UNORM_BLOCK, Format::ASTC_12x12_SRGB_BLOCK].map(|end| end.value());
    if (first..=last).contains(&format.value()) {
        let number = format.value() - first;
        return Some((astc::numbered(number / 2), number % 2 == 1));
    }
    FORMATS.iter().find_map(|&(encoding, linear, srgb)| {
        let is_srgb = srgb == Some(format);
        (is_srgb || linear == format).then_some((encoding, is_srgb))
    })
}

/// For a format that has no meaning here.
pub fn refusal(format: Format) -> Error {
    match format.value() {
        1_000_066_000..=1_000_066_013 => hdr_refusal(),
        1_000_288_000..=1_000_288_029 => astc::refusal_of_3d_blocks(),
        1_000_054_000..=1_000_054_007 => refusal_of_pvrtc2(),
        _ => unsupported(format_args!("the KTX2 format {format:?}"), REMEDY),
    }
}

pub fn refusal_of_basis(kind: &str) -> Error {
    let remedy = "convert the file with `ktx transcode`";
    unsupported(format_args!("Basis Universal ({kind})"), remedy)
}

pub fn refusal_of_pvrtc2() -> Error {
    unsupported("PVRTC2", REMEDY)
}

/// Whether the fourth channel that a format decodes to is alpha.
pub fn has_alpha(format: Format, encoding: Encoding) -> bool {
    let opaque = [Format::BC1_RGB_UNORM_BLOCK, Format::BC1_RGB_SRGB_BLOCK];
    encoding.channels() == 4 && !opaque.contains(&format)
}

/// Where there is no sRGB variant, the file's descriptor alone says that colours are sRGB.
pub fn format(encoding: Encoding, is_srgb: bool) -> Option<Format> {
    let &(_, linear, srgb) = FORMATS.iter().find(|row| row.0 == encoding)?;
    Some(srgb.filter(|_| is_srgb).unwrap_or(linear))
}
