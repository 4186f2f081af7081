//! BC7, by Intel's ISPC encoder at its `basic` settings.

use texwarp_core::Result;
use texwarp_core::blocks::TEXELS;

type Block = [[u8; 4]; TEXELS];

/// The encoder gives each of its vector's lanes a block, so it takes a whole row.
#[allow(
    unreachable_code,
    unused_variables,
    reason = "which half is compiled depends on the target"
)]
pub fn encode(blocks: &[Block], has_alpha: bool) -> Result<Vec<u8>> {
    #[cfg(all(
        feature = "block-codecs",
        any(target_arch = "x86_64", target_arch = "aarch64"),
        any(target_os = "linux", target_os = "macos", target_env = "msvc")
    ))]
    {
        use ctt_intel_texture_compressor::{RgbaSurface, bc7};
        use texwarp_core::blocks::SIDE;

        let usual = match has_alpha {
            true => bc7::alpha_basic_settings(),
            false => bc7::opaque_basic_settings(),
        };
        // Only modes 4 and 5, unrotated, keep alpha apart from colour. In the others a block that should be
        // clear may come out with an alpha of 1, which shows as a haze.
        let separate_alpha = bc7::EncodeSettings {
            mode_selection: [false, false, true, false],
            mode45_channel0: 3,
            ..usual
        };
        let mut encoded = vec![[0; 16]; blocks.len()];
        for (is_clear, settings) in [(false, usual), (true, separate_alpha)] {
            let belongs = |&i: &usize| blocks[i].iter().all(|texel| texel[3] == 0) == is_clear;
            let chosen = Vec::from_iter((0..blocks.len()).filter(belongs));
            if chosen.is_empty() {
                continue;
            }
            let row = |y: usize| {
                chosen
                    .iter()
                    .flat_map(move |&i| &blocks[i][y * SIDE..][..SIDE])
            };
            let texels: Vec<[u8; 4]> = (0..SIDE).flat_map(row).copied().collect();
            let width = (chosen.len() * SIDE) as u32;
            let surface = RgbaSurface::new(texels.as_flattened(), width, SIDE as u32, 4 * width);
            let bytes = bc7::compress_blocks(&settings, &surface);
            (chosen.iter().zip(bytes.as_chunks().0)).for_each(|(&i, &block)| encoded[i] = block);
        }
        return Ok(encoded.into_flattened());
    }
    Err(texwarp_core::Error::invalid(
        "bc7 is written on x86-64 and AArch64, under Linux, macOS and Windows: use bc3 here",
    ))
}
