//! TIFF of any layout. The `tiff` crate reads and writes the directories. Its decoder knows too few
//! kinds of pixels, so the chunks are unpacked here.

mod chunks;
mod colors;
mod directory;
mod fates;
mod gdal;
mod mask;
mod meaning;
mod read;
mod tags;
mod write;

pub use directory::Directory;
pub use mask::write as write_masks;
pub use meaning::meaning;
pub use read::{TiffRows, describe, directories, has_mask, open};
pub use write::{Page, deflate, failed, is_large};

/// The bits of `NewSubfileType`.
const REDUCED: u32 = 1;
const MASK: u32 = 4;

const BY_GDAL: &str = "convert it with `gdal_translate -co COMPRESS=DEFLATE IN OUT.tif`";
const BY_LIBTIFF: &str = "convert it with `tiff2rgba IN OUT.tif`";
const BY_TIFFFILE: &str = "with imagecodecs installed, convert it with `python3 -c \"import tifffile as t; t.imwrite('OUT.tif', t.imread('IN'))\"`";
