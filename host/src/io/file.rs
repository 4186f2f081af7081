//! A file as a job reads it, and the result as a job writes it.

use std::path::Path;

use super::Notice;
use crate::pixels::Shape;
use crate::{Alpha, Color, Image, Result, TextureData};

/// How a file is to be read.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Reading {
    /// `Auto` goes by the file.
    pub color: Color,
    pub alpha: Option<Alpha>,
    /// All stored levels, and not only the first.
    pub levels: bool,
    /// The stored numbers, never converted for filtering.
    pub verbatim: bool,
}

/// What a file's header says.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Header {
    /// Of the image that decoding gives: upright, with its slices stacked.
    pub shape: Shape,
    /// The most memory that decoding takes, its result included.
    pub decoding_bytes: usize,
}

/// What goes from a file to the files that are made of it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Metadata {}

pub(crate) struct Decoded {
    pub data: TextureData,
    pub metadata: Metadata,
    /// What was dropped or changed.
    pub notices: Vec<Notice>,
}

impl Reading {
    /// Errors name the file.
    pub fn header(&self, path: &Path) -> Result<Header> {
        let shape = self.decode(path)?.data.levels[0].shape;
        Ok(Header {
            shape,
            decoding_bytes: 2 * shape.bytes(),
        })
    }

    /// Errors name the file.
    pub fn decode(&self, path: &Path) -> Result<Decoded> {
        let mut data = super::naming(path, |path| {
            super::read(path, if self.levels { usize::MAX } else { 1 })
        })?;
        if self.color != Color::Auto {
            data = data.with_color(self.color);
        }
        let data = self.alpha.into_iter().fold(data, TextureData::with_alpha);
        Ok(Decoded {
            data,
            metadata: Metadata::default(),
            notices: Vec::new(),
        })
    }
}

/// How a result is to be written.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Writing {
    /// One of [`Writing::EXTENSIONS`], which overrules the path's own.
    pub format: Option<&'static str>,
    /// 1 to 100, for a lossy format.
    pub quality: Option<u8>,
}

impl Writing {
    /// Of every format that is read and written, in lower case.
    pub const EXTENSIONS: &[&str] = &[
        "png", "jpg", "jpeg", "webp", "tif", "tiff", "bmp", "tga", "gif", "pnm", "ppm", "pgm",
        "pbm", "pam", "exr", "hdr", "dds", "ktx2", "npy",
    ];

    /// Errors name the file, which appears whole or not at all.
    pub fn image(&self, image: &Image, _metadata: &Metadata, path: &Path) -> Result<Vec<Notice>> {
        image.save(path)
    }

    /// As [`Writing::image`], to a DDS or KTX2 file.
    pub fn texture(
        &self,
        data: &TextureData,
        _metadata: &Metadata,
        path: &Path,
    ) -> Result<Vec<Notice>> {
        data.save(path)
    }
}
