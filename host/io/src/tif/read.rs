//! A TIFF's pictures, a row at a time.

use std::io::{BufReader, ErrorKind, Read};
use std::ops::Range;
use std::sync::{Arc, Mutex};

use image::metadata::Orientation;
use texwarp_core::{Alpha, Result};
use tiff::decoder::Limits;

use super::colors::Model;
use super::directory::{Directory, refused};
use super::tags::{self, Directories};
use super::{fates, mask};
use crate::codec::{Codec, Opened, RowDecoder};
use crate::color::profile::Metadata;
use crate::errors::{damaged, unsupported};
use crate::fate::Losses;
use crate::file::{File, Reading, Source};
use crate::numbers::{store, zeros};

/// Each has a decoder while its rows are read.
const MOST_OPEN_CHUNKS: usize = 1 << 14;

/// The file at its first directory, and the same file for its chunks.
pub fn directories(source: Source) -> Result<(Directories, Arc<Mutex<File>>)> {
    let mut limits = Limits::default();
    limits.ifd_value_size = 64 << 20;
    let tiff = Directories::new(BufReader::new(source.open()?)).map_err(refused)?;
    Ok((
        tiff.with_limits(limits),
        Arc::new(Mutex::new(source.open()?)),
    ))
}

/// What the directory that `tiff` is at says beside its pixels.
pub fn describe(
    tiff: &mut Directories,
    directory: &mut Directory,
    source: Source,
) -> (Metadata, Losses) {
    let mut metadata = Metadata::new(directory.icc.take(), None, None);
    let mut losses = std::mem::take(&mut directory.losses);
    fates::record(tiff, source, &mut losses);
    metadata.tags = tags::read(tiff, &mut losses);
    metadata.tags.nodata = directory.nodata;
    metadata.tags.primaries.take_if(|_| metadata.icc.is_some());
    (metadata, losses)
}

/// For a first picture of this size. It accounts for the other directories too.
pub fn has_mask(source: Source, size: [u32; 2], losses: &mut Losses) -> Result<bool> {
    let (mut tiff, file) = directories(source)?;
    Ok(mask::find(&mut tiff, &file, size, losses).is_some())
}

/// Its first picture.
pub fn open(source: Source, reading: &Reading) -> Result<Opened> {
    let (mut tiff, file) = directories(source)?;
    let mut directory = Directory::read(&mut tiff, &file, reading)?;
    let (shape, shown, across) = (directory.shape, directory.shown, directory.across());
    if across * directory.planes > MOST_OPEN_CHUNKS {
        return Err(unsupported(
            format_args!("a TIFF of more than {MOST_OPEN_CHUNKS} tiles side by side"),
            "use larger ones",
        ));
    }
    let (mut metadata, mut losses) = describe(&mut tiff, &mut directory, source);
    let mask = mask::find(&mut tiff, &file, shape.size, &mut losses).map(mask::decoder);
    metadata.tags.is_bilevel = directory.bits == 1 && directory.stretches && shape.channels == 1;
    metadata.tags.is_banded = directory.is_banded;
    metadata.tags.has_extra_band = shown.is_multiple_of(2) && shape.alpha == Alpha::Separate;

    // A strip's decoder holds little. Those of a row of tiles, or what is decoded whole, may hold it all.
    let held_rows = match directory.scheme.streams() && across == 1 {
        true => 8,
        false => directory.chunk_size[1].min(shape.size[1]),
    };
    let orientation = (directory.orientation.try_into().ok()).and_then(Orientation::from_exif);
    let (palette, white) = (directory.palette.take(), directory.white() as f64);
    let is_few_bits = white < shape.number.white()
        && shape.number.is_code()
        && !matches!(directory.model, Model::Palette(_));
    let rows = TiffRows::new(Arc::new(directory), 0..across, 0);
    let mut opened = Opened {
        shown,
        orientation: orientation.unwrap_or(Orientation::NoTransforms),
        mask,
        held_bytes: shape.row_bytes().saturating_mul(held_rows as usize),
        losses,
        ..Opened::new(shape, Codec::Rows(Box::new(rows)), metadata)
    };
    match palette {
        Some(palette) => opened.holds_indices(palette),
        None if is_few_bits => opened.keeps_few_bits(white),
        None => {}
    }
    Ok(opened)
}

/// The rows of some columns of chunks.
pub struct TiffRows {
    directory: Arc<Directory>,
    columns: Range<usize>,
    y: u32,
    /// Those that the next row crosses, plane by plane.
    chunks: Vec<Option<Box<dyn Read>>>,
    /// A chunk's row as it is packed and unpacked, and the whole row.
    buffers: [Vec<u8>; 3],
}

impl TiffRows {
    /// Row `y` is the first of its chunks.
    pub fn new(directory: Arc<Directory>, columns: Range<usize>, y: u32) -> Self {
        Self {
            directory,
            columns,
            y,
            chunks: Vec::new(),
            buffers: Default::default(),
        }
    }

    /// For rows of so many `pixels`.
    fn open_chunks(&mut self, pixels: usize) -> Result<()> {
        let (directory, [width, height]) = (&*self.directory, self.directory.chunk_size);
        let (samples, size) = (directory.chunk_samples(), directory.number.bytes());
        if self.chunks.is_empty() {
            let count = width as usize * samples;
            self.buffers = [
                zeros((count * directory.bits).div_ceil(8))?,
                zeros(count * size)?,
                zeros(pixels * directory.samples * size)?,
            ];
        }
        let rows = match directory.is_tiled {
            true => height,
            false => height.min(directory.shape.size[1] - self.y),
        };
        self.chunks.clear();
        for plane in 0..directory.planes {
            for column in self.columns.clone() {
                let section = directory.section(plane, column, self.y)?;
                let open = |section| directory.scheme.open(section, [width, rows], samples);
                self.chunks.push(section.map(open).transpose()?);
            }
        }
        Ok(())
    }
}

impl RowDecoder for TiffRows {
    fn read(&mut self, row: &mut [u8]) -> Result<()> {
        if self.y.is_multiple_of(self.directory.chunk_size[1]) {
            self.open_chunks(row.len() / self.directory.shape.texel_bytes())?;
        }
        let (directory, [packed, numbers, stored]) = (&*self.directory, &mut self.buffers);
        let (size, across) = (directory.number.bytes(), self.columns.len());
        let pixel_bytes = directory.samples * size;
        for (index, chunk) in self.chunks.iter_mut().enumerate() {
            match chunk.as_mut().map(|chunk| chunk.read_exact(packed)) {
                Some(Ok(())) => directory.unpack(packed, numbers),
                Some(Err(cause)) if cause.kind() == ErrorKind::UnexpectedEof => {
                    return Err(damaged(format_args!("its picture ends at row {}", self.y)));
                }
                Some(Err(_)) => return Err(damaged(format_args!("its row {} is garbled", self.y))),
                None => (numbers.chunks_exact_mut(size))
                    .for_each(|number| store(directory.blank, number)),
            }
            let rest =
                &mut stored[index % across * directory.chunk_size[0] as usize * pixel_bytes..];
            if directory.planes == 1 {
                let length = rest.len().min(numbers.len());
                rest[..length].copy_from_slice(&numbers[..length]);
            } else {
                let pixels = rest.chunks_exact_mut(pixel_bytes);
                for (pixel, number) in pixels.zip(numbers.chunks_exact(size)) {
                    pixel[index / across * size..][..size].copy_from_slice(number);
                }
            }
        }
        self.y += 1;
        (directory.model).convert(
            stored,
            directory.number,
            directory.samples,
            directory.white(),
            row,
        );
        Ok(())
    }
}
