//! KTX 2 files.

mod formats;
mod inflate;
mod read;
mod write;

pub use read::read;
pub use read::shape;
pub use write::{write, write_blocks};

const ORIENTATION_KEY: &str = "KTXorientation";
const SWIZZLE_KEY: &str = "KTXswizzle";
