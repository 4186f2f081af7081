//! TIFF of any layout. The `tiff` crate reads and writes the directories. Its decoder knows too few
//! kinds of pixels, so the chunks are unpacked here.

mod chunks;
mod colors;
mod directory;
mod meaning;
mod read;
mod tags;
mod write;

pub use directory::Directory;
pub use meaning::meaning;
pub use read::{TiffRows, directories, open};
pub use tags::read as read_tags;
pub use write::{Page, deflate, failed, is_large};
