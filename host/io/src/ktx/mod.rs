//! KTX files. Both versions are read, and the second is written.

mod formats;
mod read;
mod supercompression;
pub mod version1;
mod write;

pub use formats::{refusal_of_basis, refusal_of_pvrtc2};
pub use read::{losses, read, shape};
pub use write::{write, write_blocks};
