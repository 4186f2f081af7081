//! BC7, by Intel's ISPC encoder at its `basic` settings.

use texwarp_core::Result;
use texwarp_core::blocks::TEXELS;

/// The encoder gives each of its vector's lanes a block, so it takes a whole row.
#[allow(
    unreachable_code,
    unused_variables,
    reason = "which half is compiled depends on the target"
)]
pub fn encode(blocks: &[[[u8; 4]; TEXELS]], has_alpha: bool) -> Result<Vec<u8>> {
    #[cfg(all(
        feature = "block-codecs",
        any(target_arch = "x86_64", target_arch = "aarch64"),
        any(target_os = "linux", target_os = "macos", target_env = "msvc")
    ))]
    {
        use ctt_intel_texture_compressor::{RgbaSurface, bc7};
        use texwarp_core::blocks::SIDE;

        let row = |y: usize| {
            blocks
                .iter()
                .flat_map(move |block| &block[y * SIDE..][..SIDE])
        };
        let texels: Vec<[u8; 4]> = (0..SIDE).flat_map(row).copied().collect();
        let width = (blocks.len() * SIDE) as u32;
        let surface = RgbaSurface::new(texels.as_flattened(), width, SIDE as u32, 4 * width);
        let settings = match has_alpha {
            true => bc7::alpha_basic_settings(),
            false => bc7::opaque_basic_settings(),
        };
        return Ok(bc7::compress_blocks(&settings, &surface));
    }
    Err(texwarp_core::Error::invalid(
        "bc7 is written on x86-64 and AArch64, under Linux, macOS and Windows: use bc3 here",
    ))
}
