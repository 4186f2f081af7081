//! DirectDraw Surface files.

mod formats;
mod hints;
mod read;
mod write;

pub use hints::MAGIC;
pub use read::{read, shape};
pub use write::{write, write_blocks};
