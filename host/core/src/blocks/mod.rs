//! Block compression: the formats, and their decoders on the host.

mod astc;
pub mod bc;
mod coding;
mod decode;
pub mod eac;
mod format;
mod levels;
mod mobile;

pub use astc::{ASTC_SIZES, hdr_refusal};
pub use coding::BlockCoding;
pub use format::BlockFormat;
pub use levels::BlockLevels;

use crate::{Error, ErrorKind};

/// The side of a block of every [`BlockFormat`], in texels.
pub const SIDE: usize = 4;
pub const TEXELS: usize = SIDE * SIDE;

/// For a format that this build leaves out.
pub fn missing_codec(name: impl std::fmt::Display) -> Error {
    let remedy = "build texwarp with its feature `block-codecs`";
    Error::new(
        ErrorKind::Format,
        format_args!("{name} is not supported: {remedy}"),
    )
}
