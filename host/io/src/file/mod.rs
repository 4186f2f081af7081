//! A file as a job reads it, and the result as a job writes it.

mod formats;
mod input;
mod reading;
mod source;
mod writing;

pub use input::{Decoded, Description, Input};
pub use reading::{Keeps, Reading};
pub(crate) use source::File;
pub use source::{Encoded, Source};

pub use crate::compression::Compression;
pub use crate::encode::Writing;
pub use crate::errors::{files_fault, is_decoding};
pub use crate::jpeg::Subsampling;
pub use crate::mode::Mode;
