//! The first page of a TIFF, a row at a time.

use std::fs::File;
use std::io::{BufReader, Read};
use std::rc::Rc;

use image::metadata::Orientation;
use tiff::TiffError;
use tiff::decoder::{ChunkType, Limits};
use tiff::tags::{ByteOrder, Tag};

use super::chunks::{REMEDY, Scheme, Section};
use super::colors::Model;
use super::{Decoder, meaning};
use crate::decode::{Codec, Opened};
use crate::profile::Metadata;
use crate::raster::{self, Raster, Rows, bits_of};
use crate::{cannot, damaged, unsupported};
use texwarp_core::encoding::swap_bytes;
use texwarp_core::{Alpha, Color, ComponentType, Error, Notice, NumberType, Result};

const MOST_SAMPLES: usize = 1024;
/// Each has a decoder while its rows are read.
const MOST_OPEN_CHUNKS: usize = 1 << 14;
const T4_OPTIONS: Tag = Tag::Unknown(292);

fn refused(error: TiffError) -> Error {
    match error {
        TiffError::UnsupportedError(_) => unsupported(
            "a TIFF whose samples differ in type, or have no known colour model,",
            REMEDY,
        ),
        other => damaged(other),
    }
}

/// Where the samples lie, and how they are packed.
struct Layout {
    size: [u32; 2],
    chunk_size: [u32; 2],
    is_tiled: bool,
    /// Each chunk's offset and length.
    places: Vec<(u64, u64)>,
    samples: usize,
    planes: usize,
    bits: usize,
    number: NumberType,
    predictor: u16,
    is_swapped: bool,
    is_reversed: bool,
}

pub fn open(file: BufReader<File>) -> Result<Opened> {
    let mut limits = Limits::default();
    limits.ifd_value_size = 64 << 20;
    let mut tiff = Decoder::new(file).map_err(refused)?.with_limits(limits);
    let mut tag = |tag, usual: u16| {
        let values = tiff.find_tag_unsigned_vec::<u16>(tag).map_err(refused)?;
        Ok::<_, Error>(
            values
                .and_then(|values| values.first().copied())
                .unwrap_or(usual),
        )
    };
    let (samples, bits) = (
        usize::from(tag(Tag::SamplesPerPixel, 1)?),
        usize::from(tag(Tag::BitsPerSample, 1)?),
    );
    let (letter, photometric) = (
        tag(Tag::SampleFormat, 1)?,
        tag(Tag::PhotometricInterpretation, 1)?,
    );
    let (compression, fax_options, predictor) = (
        tag(Tag::Compression, 1)?,
        tag(T4_OPTIONS, 0)?,
        tag(Tag::Predictor, 1)?,
    );
    let planes = if tag(Tag::PlanarConfiguration, 1)? == 2 {
        samples
    } else {
        1
    };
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
    let number = number
        .ok_or_else(|| unsupported(format_args!("a TIFF of {bits}-bit {kind} numbers"), REMEDY))?;

    let scheme = Scheme::new(
        compression,
        fax_options,
        tiff.get_tag_u8_vec(Tag::JPEGTables).unwrap_or_default(),
    )?;
    let icc = tiff.get_tag_u8_vec(Tag::IccProfile).ok();
    let model = Model::new(
        photometric,
        number,
        &tiff.get_tag_u16_vec(Tag::ColorMap).unwrap_or_default(),
        icc.as_deref(),
    )?;
    let is_subsampled = tiff
        .get_tag_u16_vec(Tag::ChromaSubsampling)
        .map_or(true, |steps| steps != [1, 1]);
    if matches!(model, Model::YCbCr)
        && is_subsampled
        && (planes > 1 || !matches!(scheme, Scheme::Jpeg(_)))
    {
        return Err(unsupported(
            "a TIFF of subsampled YCbCr that is no JPEG",
            "convert it with `tiff2rgba`",
        ));
    }
    let [stored_colors, colors] = model.colors();
    if !(stored_colors..=MOST_SAMPLES).contains(&samples) {
        return Err(damaged(format_args!("its pixels have {samples} samples")));
    }
    let is_tiled = tiff.get_chunk_type() == ChunkType::Tile;
    let lists = if is_tiled {
        [Tag::TileOffsets, Tag::TileByteCounts]
    } else {
        [Tag::StripOffsets, Tag::StripByteCounts]
    };
    let [offsets, lengths] = lists.map(|list| tiff.get_tag_u64_vec(list).map_err(refused));
    let layout = Layout {
        size: tiff.dimensions().map_err(refused)?.into(),
        chunk_size: tiff.chunk_dimensions().into(),
        is_tiled,
        places: offsets?.into_iter().zip(lengths?).collect(),
        samples,
        planes,
        bits,
        number,
        predictor,
        is_swapped: tiff.byte_order() != ByteOrder::native(),
        is_reversed: is_reversed && scheme.streams(),
    };
    texwarp_core::check_size([layout.chunk_size[0], 1])?;
    if layout.across() * planes > MOST_OPEN_CHUNKS {
        return Err(unsupported(
            format_args!("a TIFF of more than {MOST_OPEN_CHUNKS} tiles side by side"),
            "use larger ones",
        ));
    }

    // With no tag to say otherwise, one more sample is straight alpha.
    let ((color, extra), channels) = (meaning(&mut tiff), samples - stored_colors + colors);
    let has_alpha =
        channels > colors && extra.map_or(channels == colors + 1, |extra| extra != Alpha::Separate);
    let is_banded = colors == 1 && channels > 1 && !(has_alpha && channels == 2);
    let usual = Alpha::usual(
        channels,
        number.filtered_as().unwrap_or(ComponentType::F32).into(),
    );
    let raster = Raster {
        size: layout.size,
        channels,
        number: if matches!(model, Model::Palette(_)) {
            NumberType::U8
        } else {
            number
        },
        shown: if channels <= 4 {
            channels
        } else {
            colors + usize::from(has_alpha)
        },
        color: color.unwrap_or(if is_banded { Color::Data } else { Color::Auto }),
        alpha: if channels > colors && (is_banded || !has_alpha) {
            Alpha::Separate
        } else {
            extra.unwrap_or(usual)
        },
    };
    let has_unfit_inks =
        matches!(&model, Model::Inks(inks) if icc.is_some() && !inks.has_profile());
    let mut metadata = Metadata::new(icc.filter(|_| !matches!(model, Model::Inks(_))), None, None);
    metadata.tags = super::read_tags(&mut tiff);
    (metadata.tags.is_bilevel, metadata.tags.is_banded) = (bits == 1 && channels == 1, is_banded);
    metadata.tags.has_extra_band =
        raster.shown.is_multiple_of(2) && raster.alpha == Alpha::Separate;

    let has_more = tiff.more_images();
    // A strip's decoder holds little. Those of a row of tiles, or what is decoded whole, may hold it all.
    let is_light = scheme.streams() && layout.chunk_size[0] >= layout.size[0];
    let held_rows = Some(if is_light {
        8
    } else {
        layout.chunk_size[1].min(layout.size[1])
    });
    let rows = TiffRows {
        file: Rc::new(
            tiff.inner()
                .get_ref()
                .try_clone()
                .map_err(cannot("read it"))?,
        ),
        blank: metadata
            .tags
            .nodata
            .filter(|&value| number.holds(value))
            .unwrap_or(0.0),
        layout,
        scheme,
        model,
        y: 0,
        chunks: Vec::new(),
        buffers: Default::default(),
    };
    Ok(Opened {
        orientation: (orientation.try_into().ok().and_then(Orientation::from_exif))
            .unwrap_or(Orientation::NoTransforms),
        has_more,
        held_rows,
        notices: Vec::from_iter(
            has_unfit_inks.then(|| Notice(crate::decode::UNFIT_PROFILE.into())),
        ),
        ..Opened::new(raster, Codec::Rows(Box::new(rows)), metadata)
    })
}

impl Layout {
    fn across(&self) -> usize {
        self.size[0].div_ceil(self.chunk_size[0]) as usize
    }

    /// In one chunk's pixel.
    fn chunk_samples(&self) -> usize {
        self.samples / self.planes
    }

    /// Takes a chunk's row to whole numbers in the machine's order, and undoes the predictor. Those of
    /// few bits are `stretched` to the whole range.
    fn unpack(&self, packed: &mut [u8], stretched: bool, numbers: &mut [u8]) {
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
                store(
                    if stretched {
                        (code * full + white / 2) / white
                    } else {
                        code
                    }
                    .into(),
                    number,
                );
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

/// The opposite of [`bits_of`].
pub(super) fn store(bits: u64, number: &mut [u8]) {
    let skipped = if cfg!(target_endian = "little") {
        0
    } else {
        8 - number.len()
    };
    number.copy_from_slice(&bits.to_ne_bytes()[skipped..][..number.len()]);
}

struct TiffRows {
    file: Rc<File>,
    layout: Layout,
    scheme: Scheme,
    model: Model,
    /// The number of a chunk that a sparse file leaves out.
    blank: f64,
    y: u32,
    /// Those that the next row crosses, plane by plane.
    chunks: Vec<Option<Box<dyn Read>>>,
    /// A chunk's row as it is packed and unpacked, and the whole row.
    buffers: [Vec<u8>; 3],
}

impl TiffRows {
    fn open_chunks(&mut self) -> Result<()> {
        let (layout, [width, height]) = (&self.layout, self.layout.chunk_size);
        if self.y == 0 {
            let (count, size) = (
                width as usize * layout.chunk_samples(),
                layout.number.bytes(),
            );
            let lengths = [
                (count * layout.bits).div_ceil(8),
                count * size,
                layout.size[0] as usize * layout.samples * size,
            ];
            self.buffers = [
                raster::zeros(lengths[0])?,
                raster::zeros(lengths[1])?,
                raster::zeros(lengths[2])?,
            ];
        }
        let rows = if layout.is_tiled {
            height
        } else {
            height.min(layout.size[1] - self.y)
        };
        let (first, per_plane) = (
            (self.y / height) as usize * layout.across(),
            layout.places.len() / layout.planes,
        );
        self.chunks.clear();
        for index in (0..layout.planes)
            .flat_map(|plane| (0..layout.across()).map(move |x| plane * per_plane + first + x))
        {
            let &(at, length) = layout
                .places
                .get(index)
                .ok_or_else(|| damaged("it lists too few chunks"))?;
            let section = Section {
                file: self.file.clone(),
                at,
                end: at.saturating_add(length),
                is_reversed: layout.is_reversed,
            };
            let chunk = ((at, length) != (0, 0)).then(|| {
                self.scheme
                    .open(section, [width, rows], layout.chunk_samples())
            });
            self.chunks.push(chunk.transpose()?);
        }
        Ok(())
    }
}

impl Rows for TiffRows {
    fn read(&mut self, row: &mut [u8]) -> Result<()> {
        if self.y.is_multiple_of(self.layout.chunk_size[1]) {
            self.open_chunks()?;
        }
        let (layout, [packed, numbers, stored]) = (&self.layout, &mut self.buffers);
        let (size, across) = (layout.number.bytes(), layout.across());
        for (index, chunk) in self.chunks.iter_mut().enumerate() {
            match chunk {
                Some(chunk) => {
                    chunk
                        .read_exact(packed)
                        .map_err(|cause| match cause.kind() {
                            std::io::ErrorKind::UnexpectedEof => {
                                damaged(format_args!("its picture ends at row {}", self.y))
                            }
                            _ => damaged(format_args!("its row {} is garbled", self.y)),
                        })?;
                    layout.unpack(packed, !matches!(self.model, Model::Palette(_)), numbers);
                }
                None => numbers
                    .chunks_exact_mut(size)
                    .for_each(|number| match layout.number {
                        NumberType::F64 => store(self.blank.to_bits(), number),
                        NumberType::F32 => ComponentType::F32.write(self.blank, number),
                        NumberType::F16 => ComponentType::F16.write(self.blank, number),
                        _ => store(self.blank as i64 as u64, number),
                    }),
            }
            let rest = &mut stored
                [index % across * layout.chunk_size[0] as usize * layout.samples * size..];
            if layout.planes == 1 {
                let length = rest.len().min(numbers.len());
                rest[..length].copy_from_slice(&numbers[..length]);
            } else {
                for (pixel, number) in rest
                    .chunks_exact_mut(layout.samples * size)
                    .zip(numbers.chunks_exact(size))
                {
                    pixel[index / across * size..][..size].copy_from_slice(number);
                }
            }
        }
        self.y += 1;
        self.model
            .convert(stored, layout.number, layout.samples, row);
        Ok(())
    }
}
