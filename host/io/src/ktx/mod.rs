//! KTX 2 files.

mod formats;
mod inflate;
mod read;
mod write;

pub use read::{losses, read, shape};
pub use write::{write, write_blocks};
