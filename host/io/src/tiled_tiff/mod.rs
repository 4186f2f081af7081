//! Tiled pyramidal TIFF: a directory for each level, the largest first.

mod read;
mod write;

pub use read::TiledFile;
pub use write::{Sink, TILE_SIDE, write, write_rows};
