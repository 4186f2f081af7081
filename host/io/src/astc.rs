//! Arm's .astc files: one level of blocks, and nothing on what their colours are.

use texwarp_core::blocks::ASTC_SIZES;
use texwarp_core::encoding::Encoding;
use texwarp_core::{BlockCoding, Color, Error, Result};

use crate::codec::Contents;
use crate::errors::{damaged, unsupported};
use crate::stored_texture::{StoredTexture, layout, take};

pub const MAGIC: &[u8] = b"\x13\xab\xa1\x5c";
const HEADER_BYTES: usize = 16;

pub fn refusal_of_3d_blocks() -> Error {
    unsupported("ASTC with 3D blocks", "encode it with a 2D block size")
}

/// The block size with this number.
pub fn numbered(number: u32) -> Encoding {
    let (width, height) = ASTC_SIZES[number as usize];
    Encoding::Blocks(BlockCoding::Astc(width, height))
}

pub fn header(mut start: &[u8]) -> Result<StoredTexture> {
    let header = &take(&mut start, HEADER_BYTES as u64)?[MAGIC.len()..];
    let (width, height, depth) = (header[0], header[1], header[2]);
    if depth > 1 {
        return Err(refusal_of_3d_blocks());
    }
    if !ASTC_SIZES.contains(&(width, height)) {
        return Err(damaged(format_args!(
            "ASTC has no blocks of {width}x{height}"
        )));
    }
    let [across, down, slices] =
        [3, 6, 9].map(|at| u32::from_le_bytes([header[at], header[at + 1], header[at + 2], 0]));
    texwarp_core::check_size([across, down])?;
    StoredTexture::new(
        Encoding::Blocks(BlockCoding::Astc(width, height)),
        layout([across, down, if slices > 1 { slices } else { 0 }], 0, 1)?,
        Color::Auto,
    )
}

pub fn read(file: &[u8]) -> Result<Contents> {
    header(file)?.contents_in_order(1, &file[HEADER_BYTES..])
}
