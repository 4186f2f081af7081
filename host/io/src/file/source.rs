//! Where a file's bytes are: on a disk, or in memory.

use std::fs;
use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::Arc;

use texwarp_core::Result;

use crate::errors::cannot;

/// The bytes of a whole file, with whatever keeps them alive.
#[derive(Clone)]
pub struct Encoded(pub Arc<dyn AsRef<[u8]> + Send + Sync>);

impl AsRef<[u8]> for Encoded {
    fn as_ref(&self) -> &[u8] {
        (*self.0).as_ref()
    }
}

/// A file that can be opened any number of times.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    /// Its path. With `bytes`, it is only what errors call them, and may have an extension.
    pub name: &'a Path,
    pub bytes: Option<&'a Encoded>,
}

impl<'a> From<&'a Path> for Source<'a> {
    fn from(name: &'a Path) -> Self {
        Self { name, bytes: None }
    }
}

impl Source<'_> {
    pub(crate) fn open(self) -> Result<File> {
        match self.bytes {
            Some(bytes) => Ok(File::InMemory(Cursor::new(bytes.clone()))),
            None => (fs::File::open(self.name).map(File::OnDisk)).map_err(cannot("read it")),
        }
    }

    pub(crate) fn length(self) -> Result<u64> {
        match self.bytes {
            Some(bytes) => Ok(bytes.as_ref().len() as u64),
            None => Ok(self.name.metadata().map_err(cannot("read it"))?.len()),
        }
    }

    pub(crate) fn read_all(self) -> Result<Vec<u8>> {
        match self.bytes {
            Some(bytes) => Ok(bytes.as_ref().into()),
            None => fs::read(self.name).map_err(cannot("read it")),
        }
    }

    /// Up to so many of its first bytes.
    pub(crate) fn start(self, bytes: u64) -> Result<Vec<u8>> {
        let mut start = Vec::new();
        (self.open()?.take(bytes).read_to_end(&mut start)).map_err(cannot("read it"))?;
        Ok(start)
    }
}

/// The one type that every reader is compiled for.
pub enum File {
    OnDisk(fs::File),
    InMemory(Cursor<Encoded>),
}

impl File {
    pub fn length(&self) -> Result<u64> {
        match self {
            Self::OnDisk(file) => Ok(file.metadata().map_err(cannot("read it"))?.len()),
            Self::InMemory(cursor) => Ok(cursor.get_ref().as_ref().len() as u64),
        }
    }
}

impl Read for File {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::OnDisk(file) => file.read(bytes),
            Self::InMemory(cursor) => cursor.read(bytes),
        }
    }
}

impl Seek for File {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        match self {
            Self::OnDisk(file) => file.seek(to),
            Self::InMemory(cursor) => cursor.seek(to),
        }
    }
}
