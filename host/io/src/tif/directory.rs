//! One picture of a TIFF: where its samples lie, how they are packed, and what they mean.

use std::sync::{Arc, Mutex};

use texwarp_core::encoding::swap_bytes;
use texwarp_core::{Alpha, Color, ComponentType, Error, NumberType, Result, Shape};
use tiff::decoder::ChunkType;
use tiff::tags::{ByteOrder, Tag};
use tiff::{TiffError, TiffFormatError, TiffUnsupportedError};

use super::chunks::{Scheme, Section};
use super::colors::Model;
use super::meaning::meaning;
use super::tags::{Directories, is_georeferenced, nodata};
use super::{BY_GDAL, BY_LIBTIFF, BY_TIFFFILE};
use crate::codec::MOST_CHANNELS;
use crate::errors::{damaged, unsupported};
use crate::fate::Losses;
use crate::file::{File, Reading};
use crate::numbers::{bits_of, store};
use crate::palette::Palette;

const T4_OPTIONS: Tag = Tag::Unknown(292);

pub fn refused(error: TiffError) -> Error {
    match error {
        TiffError::UnsupportedError(TiffUnsupportedError::UnknownInterpretation) => {
            unsupported("a TIFF of LogLuv, or of no known colour model,", BY_LIBTIFF)
        }
        TiffError::UnsupportedError(_) => {
            unsupported("a TIFF whose samples differ in type", BY_TIFFFILE)
        }
        TiffError::FormatError(TiffFormatError::UnknownPredictor(code)) => {
            unsupported(format_args!("a TIFF with predictor {code}"), BY_TIFFFILE)
        }
        other => damaged(other),
    }
}

pub struct Directory {
    /// Of the rows that it gives.
    pub shape: Shape,
    /// How many of the first channels make a picture.
    pub shown: usize,
    pub is_banded: bool,
    pub orientation: u16,
    pub icc: Option<Vec<u8>>,
    pub losses: Losses,
    /// That of a picture which is read as indices.
    pub(super) palette: Option<Palette>,
    /// As the rows have it.
    pub(super) nodata: Option<f64>,
    /// Numbers of few bits are stretched to the whole range of their type.
    pub(super) stretches: bool,
    pub chunk_size: [u32; 2],
    pub(super) is_tiled: bool,
    pub(super) samples: usize,
    pub(super) planes: usize,
    pub(super) bits: usize,
    /// That of the samples, once they are unpacked.
    pub(super) number: NumberType,
    pub(super) scheme: Scheme,
    pub(super) model: Model,
    /// The bits of each number of a chunk that a sparse file leaves out.
    pub(super) blank: u64,
    file: Arc<Mutex<File>>,
    /// Each chunk's offset and length.
    places: Vec<(u64, u64)>,
    predictor: u16,
    is_swapped: bool,
    is_reversed: bool,
}

impl Directory {
    /// The one that `tiff` is at. `file` is the same file, for its chunks.
    pub fn read(
        tiff: &mut Directories,
        file: &Arc<Mutex<File>>,
        reading: &Reading,
    ) -> Result<Self> {
        const DNG_VERSION: Tag = Tag::Unknown(50706);
        if tiff.image_ifd().find_entry(DNG_VERSION).is_some() {
            return Err(crate::container::CAMERA_RAW.refusal());
        }
        let mut tag = |tag, usual: u16| match tiff.find_tag_unsigned_vec::<u16>(tag) {
            Ok(values) => Ok(values
                .and_then(|values| values.first().copied())
                .unwrap_or(usual)),
            Err(error) => Err(refused(error)),
        };
        let samples = usize::from(tag(Tag::SamplesPerPixel, 1)?);
        let bits = usize::from(tag(Tag::BitsPerSample, 1)?);
        let letter = tag(Tag::SampleFormat, 1)?;
        let photometric = tag(Tag::PhotometricInterpretation, 1)?;
        let (compression, fax_options) = (tag(Tag::Compression, 1)?, tag(T4_OPTIONS, 0)?);
        let predictor = tag(Tag::Predictor, 1)?;
        let is_planar = tag(Tag::PlanarConfiguration, 1)? == 2;
        let planes = if is_planar { samples } else { 1 };
        let (is_reversed, orientation) = (tag(Tag::FillOrder, 1)? == 2, tag(Tag::Orientation, 1)?);
        let number = match (letter, bits) {
            (1 | 4, 1..=16) => NumberType::of_code('u', bits.div_ceil(8)),
            (1..=4, 8 | 16 | 32 | 64) => {
                NumberType::of_code(['u', 'i', 'f', 'u'][usize::from(letter) - 1], bits / 8)
            }
            _ => None,
        };
        let kind = ["unsigned", "signed", "float"]
            .get(usize::from(letter).wrapping_sub(1))
            .unwrap_or(&"complex");
        let number = number.ok_or_else(|| {
            const REAL_PART: &str =
                "take their real part with `gdal_translate -ot Float32 IN OUT.tif`";
            let remedy = match letter {
                1 | 2 => "convert it with `gdal_translate -co NBITS=32 IN OUT.tif`",
                3 => BY_TIFFFILE,
                _ => REAL_PART,
            };
            unsupported(format_args!("a TIFF of {bits}-bit {kind} numbers"), remedy)
        })?;

        let tables = tiff.get_tag_u8_vec(Tag::JPEGTables).unwrap_or_default();
        let scheme = Scheme::new(compression, fax_options, tables)?;
        if matches!(scheme, Scheme::Jpeg(_)) && bits != 8 {
            return Err(unsupported(
                format_args!("a TIFF compressed by JPEG of {bits} bits"),
                BY_GDAL,
            ));
        }
        let (mut icc, mut losses) = (tiff.get_tag_u8_vec(Tag::IccProfile).ok(), Losses::default());
        let map = tiff.get_tag_u16_vec(Tag::ColorMap).unwrap_or_default();
        let mut model = Model::new(
            photometric,
            number,
            &map,
            &mut icc,
            reading,
            &mut losses.notices,
        )?;
        let (mut nodata, mut palette) = (nodata(tiff), None);
        let blank = nodata.filter(|&value| number.holds(value));
        // A mask's bits are a picture of black and white, unless both its place and the user say otherwise.
        let is_measured = match (is_georeferenced(tiff), reading.is_data) {
            _ if nodata.is_some() || reading.has_nodata => true,
            (is_placed, is_data) if bits == 1 => is_placed && is_data,
            (is_placed, is_data) => is_placed || is_data,
        };
        let is_plain = matches!(model, Model::Grey | Model::Inverted | Model::Rgb);
        let is_indexed = matches!(model, Model::Palette(_));
        let has_alpha = meaning(tiff)
            .1
            .is_some_and(|extra| extra != Alpha::Separate);
        let stretches = !(is_indexed || (is_plain && is_measured && !has_alpha));
        match &mut model {
            Model::Palette(own) if samples == 1 && reading.keeps_indices(own, &mut losses) => {
                (palette, model) = (Some(own.clone()), Model::Grey);
            }
            // It names an index, and not a colour.
            Model::Palette(own) => {
                let clear = nodata
                    .take()
                    .and(blank)
                    .filter(|_| samples == 1)
                    .map(|index| index as usize);
                own.alphas = Palette::alphas_with(clear);
            }
            Model::Inverted if number.is_code() && !stretches => {
                nodata = blank.map(|own| f64::from((1u32 << bits) - 1) - own)
            }
            _ if stretches && bits != 8 * number.bytes() => {
                nodata =
                    blank.map(|own| (own * number.white() / f64::from((1u32 << bits) - 1)).round());
            }
            _ => {}
        }
        let is_subsampled = tiff
            .get_tag_u16_vec(Tag::ChromaSubsampling)
            .map_or(true, |steps| steps != [1, 1]);
        if matches!(model, Model::YCbCr)
            && is_subsampled
            && (planes > 1 || !matches!(scheme, Scheme::Jpeg(_)))
        {
            return Err(unsupported(
                "a TIFF of subsampled YCbCr that is no JPEG",
                BY_LIBTIFF,
            ));
        }
        let [stored_colors, colors] = model.colors();
        if !(stored_colors..=MOST_CHANNELS).contains(&samples) {
            return Err(damaged(format_args!("its pixels have {samples} samples")));
        }
        let is_tiled = tiff.get_chunk_type() == ChunkType::Tile;
        let lists = if is_tiled {
            [Tag::TileOffsets, Tag::TileByteCounts]
        } else {
            [Tag::StripOffsets, Tag::StripByteCounts]
        };
        let [offsets, lengths] = lists.map(|list| tiff.get_tag_u64_vec(list).map_err(refused));
        let chunk_size: [u32; 2] = tiff.chunk_dimensions().into();
        texwarp_core::check_size([chunk_size[0], 1])?;

        // With no tag to say otherwise, one more sample is straight alpha.
        let ((color, extra), channels) = (meaning(tiff), samples - stored_colors + colors);
        let has_alpha = channels > colors
            && extra.map_or(channels == colors + 1, |extra| extra != Alpha::Separate);
        let is_banded = colors == 1 && channels > 1 && !(has_alpha && channels == 2);
        let usual = Alpha::usual(
            channels,
            number.filtered_as().unwrap_or(ComponentType::F32).into(),
        );
        let shape = Shape {
            size: tiff.dimensions().map_err(refused)?.into(),
            channels,
            number: match model {
                Model::Palette(_) => NumberType::U8,
                _ => number,
            },
            color: color.unwrap_or(if is_banded { Color::Data } else { Color::Auto }),
            alpha: match channels > colors && (is_banded || !has_alpha) {
                true => Alpha::Separate,
                false => extra.unwrap_or(usual),
            },
        };
        let later_extras = tiff.get_tag_u16_vec(Tag::ExtraSamples).unwrap_or_default();
        if later_extras.iter().skip(1).any(|&extra| extra != 0) {
            losses.note("the input's alpha follows other bands, so it is filtered as one of them");
        }
        Ok(Self {
            shape,
            shown: match channels {
                ..=4 => channels,
                _ => colors + usize::from(has_alpha),
            },
            is_banded,
            orientation,
            icc,
            losses,
            palette,
            nodata,
            stretches,
            chunk_size,
            is_tiled,
            samples,
            planes,
            bits,
            number,
            is_reversed: is_reversed && scheme.streams(),
            scheme,
            model,
            blank: number.bits_of(blank.unwrap_or(0.0)),
            file: file.clone(),
            places: offsets?.into_iter().zip(lengths?).collect(),
            predictor,
            is_swapped: tiff.byte_order() != ByteOrder::native(),
        })
    }

    /// Whether it is upright, interleaved tiles of grey or RGB, in a type that an image has.
    pub fn is_plain_tiles(&self) -> bool {
        let is_plain = match self.model {
            Model::Grey | Model::Inverted => self.samples <= 2,
            Model::Rgb => true,
            _ => false,
        };
        let number: NumberType = self.shape.component().into();
        is_plain
            && self.is_tiled
            && (self.orientation, self.planes) == (1, 1)
            && (self.number, self.bits) == (number, 8 * number.bytes())
    }

    /// The bits of the greatest integer that a row may hold.
    pub(super) fn white(&self) -> u64 {
        u64::MAX
            >> (64
                - if self.stretches {
                    8 * self.number.bytes()
                } else {
                    self.bits
                })
    }

    /// How many chunks lie side by side.
    pub fn across(&self) -> usize {
        self.shape.size[0].div_ceil(self.chunk_size[0]) as usize
    }

    /// In one chunk's pixel.
    pub(super) fn chunk_samples(&self) -> usize {
        self.samples / self.planes
    }

    /// The stored bytes of the chunk in this column that holds row `y`, unless a sparse file leaves it out.
    pub(super) fn section(&self, plane: usize, column: usize, y: u32) -> Result<Option<Section>> {
        let first = plane * (self.places.len() / self.planes);
        let index = first + (y / self.chunk_size[1]) as usize * self.across() + column;
        let &(at, length) =
            (self.places.get(index)).ok_or_else(|| damaged("it lists too few chunks"))?;
        Ok(((at, length) != (0, 0)).then(|| Section {
            file: self.file.clone(),
            at,
            end: at.saturating_add(length),
            is_reversed: self.is_reversed,
        }))
    }

    /// Takes a chunk's row to whole numbers in the machine's order, and undoes the predictor.
    pub(super) fn unpack(&self, packed: &mut [u8], numbers: &mut [u8]) {
        let (size, step) = (self.number.bytes(), self.chunk_samples());
        if self.bits != 8 * size {
            let (white, full) = ((1u32 << self.bits) - 1, self.number.white() as u32);
            for (index, number) in numbers.chunks_exact_mut(size).enumerate() {
                let byte = |next: usize| {
                    packed
                        .get(index * self.bits / 8 + next)
                        .copied()
                        .unwrap_or(0)
                };
                let code = u32::from_be_bytes([byte(0), byte(1), byte(2), 0])
                    << (index * self.bits % 8)
                    >> (32 - self.bits);
                let stretched = match self.stretches {
                    true => (code * full + white / 2) / white,
                    false => code,
                };
                store(stretched.into(), number);
            }
        } else if self.predictor == 3 {
            // The bytes are differences, and lie in planes from the highest down.
            (step..packed.len()).for_each(|i| packed[i] = packed[i].wrapping_add(packed[i - step]));
            let count = packed.len() / size;
            for (index, number) in numbers.chunks_exact_mut(size).enumerate() {
                store(
                    (0..size).fold(0, |bits, plane| {
                        bits << 8 | u64::from(packed[plane * count + index])
                    }),
                    number,
                );
            }
        } else {
            numbers.copy_from_slice(packed);
            if self.is_swapped && size > 1 {
                swap_bytes(numbers, size);
            }
            match (self.predictor, size) {
                (2, 1) => (step..numbers.len())
                    .for_each(|i| numbers[i] = numbers[i].wrapping_add(numbers[i - step])),
                (2, _) => (step * size..numbers.len()).step_by(size).for_each(|i| {
                    let sum = bits_of(&numbers[i..][..size])
                        .wrapping_add(bits_of(&numbers[i - step * size..][..size]));
                    store(sum, &mut numbers[i..][..size]);
                }),
                _ => {}
            }
        }
    }
}
