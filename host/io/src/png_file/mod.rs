//! PNG.

mod chunks;
mod read;
mod write;

pub use read::open;
pub use write::encode;

const XMP_KEYWORD: &str = "XML:com.adobe.xmp";

/// ImageMagick and ExifTool store other formats' metadata in hex, under keywords that begin so.
const RAW_PROFILE: &str = "Raw profile type ";
