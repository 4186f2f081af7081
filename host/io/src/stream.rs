//! A picture that is read a few rows at a time.

use std::path::Path;

use super::decode::Picture;
use super::file::{Reading, files_fault};
use super::profile::Metadata;
use texwarp_core::Shape;
use texwarp_core::{Notice, Pixels, Result};

/// Rows are linearised about this many bytes at a time.
const CHUNK_BYTES: usize = 4 << 20;

/// Errors name the file.
pub struct Stream<'a> {
    path: &'a Path,
    reading: Reading,
    picture: Picture,
    /// Of the whole image, as it is filtered.
    pub shape: Shape,
}

impl<'a> Stream<'a> {
    /// Of a file whose [header](super::file::Header) says that it streams.
    pub fn open(reading: Reading, path: &'a Path) -> Result<Self> {
        files_fault(path, || {
            let mut picture = Picture::open(path, 0, reading.indices)?;
            picture.metadata.tags.stays_premultiplied =
                reading.says_premultiplied(picture.shape.alpha);
            Ok(Self {
                path,
                reading,
                shape: reading.filtered_shape(picture.shape, &picture.metadata)?,
                picture,
            })
        })
    }

    pub fn metadata(&self) -> &Metadata {
        &self.picture.metadata
    }

    /// Fills whole rows with the next.
    pub fn read(&mut self, bytes: &mut [u8]) -> Result<()> {
        let (raster, stored, length) = (
            self.picture.raster,
            self.picture.shape,
            self.shape.row_bytes(),
        );
        let read = |picture: &mut Picture, bytes: &mut [u8]| {
            raster.read_image_rows(
                picture
                    .rows()
                    .ok_or_else(|| super::damaged("it changed as it was read"))?,
                bytes,
            )
        };
        files_fault(self.path, || {
            if self.shape.component() == stored.component() {
                return read(&mut self.picture, bytes);
            }
            for chunk in bytes.chunks_mut(CHUNK_BYTES.next_multiple_of(length)) {
                let shape = stored.resized([stored.size[0], (chunk.len() / length) as u32])?;
                let rows = Pixels::filled(shape, |bytes| read(&mut self.picture, bytes))?;
                chunk.copy_from_slice(
                    self.reading
                        .interpret(rows, &mut self.picture.metadata)?
                        .as_bytes(),
                );
            }
            Ok(())
        })
    }

    /// After the last row: what the file says, and what was dropped.
    pub fn finish(mut self) -> Result<(Metadata, Vec<Notice>)> {
        let mut metadata = std::mem::take(&mut self.picture.metadata);
        files_fault(self.path, || {
            if let Some(rows) = self.picture.rows() {
                rows.finish(&mut metadata.tags);
            }
            Ok((metadata, self.picture.notices))
        })
    }
}
