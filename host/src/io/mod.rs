//! Image files.

mod atomic;
mod decode;
mod encode;

use std::fmt;
use std::path::Path;

use crate::{Error, ErrorKind, Image, Result};

/// Something that a file could not keep, or that was done another way than asked.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Notice(String);

impl fmt::Display for Notice {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl Image {
    /// Reads a file, recognised by its content, and turns it upright.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        decode::read(path.as_ref()).map_err(|error| error.in_file(path.as_ref()))
    }

    /// Writes a file in the format that its extension names, and says what that format could not
    /// keep. The file appears whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<Vec<Notice>> {
        encode::write(self, path.as_ref()).map_err(|error| error.in_file(path.as_ref()))
    }
}

fn cannot(action: &str) -> impl Fn(std::io::Error) -> Error {
    move |cause| Error::new(ErrorKind::Io, format_args!("cannot {action}: {cause}"))
}
