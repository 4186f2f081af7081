//! One page of a TIFF: its directory, and its rows in strips.

use std::io::{BufWriter, Seek, Write};
use std::path::Path;

use flate2::write::ZlibEncoder;
use texwarp_core::{Alpha, Color, Error, Result, Shape, interrupt};
use tiff::encoder::{DirectoryEncoder, TiffEncoder, TiffKind, TiffKindBig, TiffKindStandard};
use tiff::tags::{Tag, Type};
use tiff::{TiffError, TiffResult};

use super::meaning::{EXTRA_SAMPLES, MEANING_TAG, MEANING_VERSION};
use super::{mask, tags};
use crate::atomic;
use crate::compression::Compression;
use crate::errors::{cannot, unencodable};
use crate::numbers::{bits_of, store};
use crate::tags::{Shown, Tags};

const STRIP_BYTES: usize = 256 << 10;

/// Whether 32-bit offsets might not do for so many bytes of pixels.
pub fn is_large(bytes: usize) -> bool {
    bytes >= 0xf000_0000
}

pub fn failed(error: TiffError) -> Error {
    match error {
        TiffError::IoError(cause) => cannot("write it")(cause),
        other => unencodable(other),
    }
}

pub fn deflate(bytes: &[u8], compression: Compression) -> std::io::Result<Vec<u8>> {
    let level = match compression {
        Compression::None => return Ok(bytes.into()),
        Compression::Fast => 2,
        Compression::Normal => 6,
        Compression::Best => 9,
    };
    let mut encoder = ZlibEncoder::new(Vec::new(), flate2::Compression::new(level));
    encoder.write_all(bytes)?;
    encoder.finish()
}

#[derive(Clone, Copy)]
pub struct Page<'a> {
    pub shape: Shape,
    pub icc: Option<&'a [u8]>,
    pub tags: &'a Tags,
    pub compression: Compression,
    pub may_predict: bool,
}

impl Page<'_> {
    /// Whether each number is stored less the one to its left. Two channels never are, since the
    /// `tiff` crate's decoder, and so many Rust programs, could not undo it.
    fn has_differences(&self) -> bool {
        self.may_predict
            && self.compression != Compression::None
            && !self.shape.number.is_float()
            && self.shape.number.bytes() <= 4
            && self.shape.channels != 2
    }

    /// Replaces a row's numbers by what is stored of them.
    pub fn predict(&self, row: &mut [u8]) {
        let (size, step) = (self.shape.number.bytes(), self.shape.texel_bytes());
        match size {
            _ if !self.has_differences() => {}
            1 => (step..row.len())
                .rev()
                .for_each(|i| row[i] = row[i].wrapping_sub(row[i - step])),
            _ => (step..row.len()).step_by(size).rev().for_each(|i| {
                let difference =
                    bits_of(&row[i..][..size]).wrapping_sub(bits_of(&row[i - step..][..size]));
                store(difference, &mut row[i..][..size]);
            }),
        }
    }

    /// Begins a directory with all but the places of the chunks.
    pub fn begin<'t, W: Write + Seek, K: TiffKind>(
        &self,
        tiff: &'t mut TiffEncoder<W, K>,
    ) -> TiffResult<DirectoryEncoder<'t, W, K>> {
        let mut directory = tags::begin(tiff, self.tags, self.shape.size)?;
        let (size, channels, number) = (self.shape.size, self.shape.channels, self.shape.number);
        let Shown {
            channels: shown,
            color,
            alpha,
        } = self.tags.shown.unwrap_or(Shown {
            channels,
            color: self.shape.color,
            alpha: self.shape.alpha,
        });
        let is_rgb = shown >= 3 && !self.tags.is_banded;
        let (colors, photometric) = match &self.tags.palette {
            None if is_rgb => (3, 2u16),
            None => (1, 1),
            Some(palette) => {
                let entry =
                    |c: usize, index: usize| palette.colors.get(index).map_or(0, |color| color[c]);
                let map = (0..3)
                    .flat_map(|c| (0..1 << (8 * number.bytes())).map(move |index| entry(c, index)));
                directory.write_tag(Tag::ColorMap, &Vec::from_iter(map)[..])?;
                (1, 3)
            }
        };
        let format: u16 = match number.letter() {
            'i' => 2,
            'f' => 3,
            _ => 1,
        };
        let scheme: u16 = match self.compression {
            Compression::None => 1,
            _ => 8,
        };
        let bits = 8 * number.bytes() as u16;
        directory.write_tag(Tag::ImageWidth, size[0])?;
        directory.write_tag(Tag::ImageLength, size[1])?;
        directory.write_tag(Tag::SamplesPerPixel, channels as u16)?;
        directory.write_tag(Tag::BitsPerSample, &vec![bits; channels][..])?;
        directory.write_tag(Tag::SampleFormat, &vec![format; channels][..])?;
        directory.write_tag(Tag::PhotometricInterpretation, photometric)?;
        directory.write_tag(Tag::Compression, scheme)?;
        if self.has_differences() {
            directory.write_tag(Tag::Predictor, 2u16)?;
        }
        let first = if shown == colors + 1 {
            alpha
        } else {
            Alpha::Separate
        };
        let mut extras = vec![0u16; channels - colors];
        if let Some((extra, code)) = extras
            .first_mut()
            .zip(EXTRA_SAMPLES.iter().position(|&known| known == first))
        {
            *extra = code as u16;
            directory.write_tag(Tag::ExtraSamples, &extras[..])?;
        }
        // Only what a reader would not assume is written.
        if let (Color::Srgb, true) | (Color::Data, false) = (color, number.is_float())
            && self.tags.palette.is_none()
        {
            let meaning = [MEANING_VERSION, (color == Color::Srgb).into()];
            directory.write_tag(MEANING_TAG, &meaning[..])?;
        }
        let icc = self.icc.unwrap_or_default();
        tags::write_bytes(&mut directory, Tag::IccProfile, Type::UNDEFINED, icc)?;
        Ok(directory)
    }

    /// Given `bits`, which are set for white, those are written in place of the bytes.
    pub fn write(&self, path: &Path, bytes: &[u8], bits: Option<Vec<u8>>) -> Result<()> {
        let bits = bits.filter(|_| {
            self.shape.size[0] <= u16::MAX.into() && self.compression != Compression::None
        });
        atomic::write_with(path, |file| {
            let mut file = BufWriter::new(file);
            match is_large(bytes.len()) {
                true => self.encode::<TiffKindBig>(&mut file, bytes, bits),
                false => self.encode::<TiffKindStandard>(&mut file, bytes, bits),
            }
            .map_err(failed)?;
            file.flush().map_err(cannot("write it"))
        })
    }

    /// Differences suit photos, and make drawings larger. A few runs of rows decide.
    fn gains_by_prediction(&self, bytes: &[u8]) -> bool {
        let rows = bytes.chunks_exact(self.shape.row_bytes()).enumerate();
        let period = (self.shape.size[1] as usize / 4).max(4);
        let mut sample: Vec<_> = rows
            .filter(|(y, _)| y % period < 4)
            .flat_map(|(_, row)| row)
            .copied()
            .collect();
        let size =
            |sample: &[u8]| deflate(sample, Compression::Fast).map_or(0, |bytes| bytes.len());
        self.has_differences() && {
            let plain = size(&sample);
            sample
                .chunks_exact_mut(self.shape.row_bytes())
                .for_each(|row| self.predict(row));
            size(&sample) < plain
        }
    }

    fn encode<K: TiffKind>(
        &self,
        file: impl Write + Seek,
        bytes: &[u8],
        bits: Option<Vec<u8>>,
    ) -> TiffResult<()> {
        let mut tiff = TiffEncoder::<_, K>::new_generic(file)?;
        let page = Self {
            may_predict: bits.is_none() && self.gains_by_prediction(bytes),
            ..*self
        };
        let (mut directory, length) = (page.begin(&mut tiff)?, self.shape.row_bytes());
        let (mut offsets, mut lengths) = (Vec::new(), Vec::new());
        let mut add = |strip: Vec<u8>| {
            offsets.push(K::convert_offset(directory.write_data(&strip[..])?)?);
            K::convert_offset(strip.len() as u64).map(|length| lengths.push(length))
        };
        let mut rows = (STRIP_BYTES / length).max(1);
        if let Some(bits) = &bits {
            add(group_4(bits, self.shape.size[0] as u16))?;
            rows = self.shape.size[1] as usize;
            for (tag, value) in [
                (Tag::BitsPerSample, 1u16),
                (Tag::Compression, 4),
                (Tag::PhotometricInterpretation, 0),
            ] {
                directory.write_tag(tag, value)?;
            }
        } else {
            for mut strip in bytes.chunks(rows * length).map(Vec::from) {
                interrupt::check();
                strip
                    .chunks_exact_mut(length)
                    .for_each(|row| page.predict(row));
                add(deflate(&strip, self.compression)?)?;
            }
        }
        directory.write_tag(Tag::RowsPerStrip, self.shape.size[1].min(rows as u32))?;
        directory.write_tag(Tag::StripOffsets, K::convert_slice(&offsets))?;
        directory.write_tag(Tag::StripByteCounts, K::convert_slice(&lengths))?;
        directory.finish()?;
        mask::write(&mut tiff, &self.tags.masks)
    }
}

fn group_4(bits: &[u8], width: u16) -> Vec<u8> {
    let mut encoder = fax::encoder::Encoder::new(fax::VecWriter::new());
    for row in bits.chunks_exact(width.div_ceil(8).into()) {
        let colors = fax::slice_bits(row).take(width.into()).map(|is_white| {
            if is_white {
                fax::Color::White
            } else {
                fax::Color::Black
            }
        });
        let Ok(()) = encoder.encode_line(colors, width);
    }
    let Ok(writer) = encoder.finish();
    writer.finish()
}
