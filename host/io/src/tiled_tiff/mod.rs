//! Tiled pyramidal TIFF: a directory for each level, the largest first.

mod read;
mod write;

pub use read::TiledFile;
pub use write::write;
pub use write::write_rows;

/// Of the tiles that are written, and of the pages of a file whose own tiles will not do as pages.
pub const TILE_SIDE: u32 = 256;
