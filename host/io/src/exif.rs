//! EXIF and XMP, as they go from one file to another.

use ::exif::{Exif, In, Reader, Tag, Value};
use image::metadata::Orientation;

use crate::tags::{self, Tags};
use crate::xmp;

pub const JPEG_EXIF: &[u8] = b"Exif\0\0";
pub const JPEG_XMP: &[u8] = b"http://ns.adobe.com/xap/1.0/\0";

const SHORT: usize = 3;
const LONG: usize = 4;
const RATIONAL: usize = 5;

/// As much as can be read of it.
pub fn parse(exif: &[u8]) -> Option<Exif> {
    let outcome = Reader::new().continue_on_error(true).read_raw(exif.into());
    outcome
        .or_else(|error| error.distill_partial_result(drop))
        .ok()
}

impl Tags {
    /// Takes both with their orientation reset, and gives that of the EXIF, or else of the XMP.
    pub(super) fn describe(&mut self, exif: Option<Vec<u8>>, xmp: Option<Vec<u8>>) -> Orientation {
        self.xmp = xmp;
        self.exif = exif.map(|exif| exif.strip_prefix(JPEG_EXIF).map(Vec::from).unwrap_or(exif));
        self.resolution = self
            .resolution
            .or_else(|| resolution(&parse(self.exif.as_ref()?)?));
        let of_xmp = self.xmp.as_mut().and_then(xmp::take_orientation);
        let of_exif =
            (self.exif.as_mut()).and_then(|exif| Orientation::remove_from_exif_chunk(exif));
        (of_exif.or(of_xmp.and_then(Orientation::from_exif))).unwrap_or(Orientation::NoTransforms)
    }

    /// Cameras embed no profile, and say by this field that they wrote Adobe RGB.
    pub(super) fn says_adobe_rgb(&self) -> bool {
        let exif = self.exif.as_deref().and_then(parse);
        let index = (exif.as_ref())
            .and_then(|exif| exif.get_field(Tag::InteroperabilityIndex, In::PRIMARY));
        let is_srgb = (exif.as_ref()).and_then(|exif| {
            exif.get_field(Tag::ColorSpace, In::PRIMARY)?
                .value
                .get_uint(0)
        }) == Some(1);
        !is_srgb
            && index.is_some_and(
                |index| matches!(&index.value, Value::Ascii(texts) if texts == &[b"R03"]),
            )
    }

    /// The EXIF, with the size and the resolution that the picture now has, and no thumbnail. It is
    /// changed in place, since a maker's notes hold offsets.
    pub(super) fn current_exif(&self, size: [u32; 2]) -> Option<Vec<u8>> {
        let mut block = Block(self.exif.clone()?);
        block.update(size, self.resolution);
        block.remove_thumbnail();
        Some(block.0)
    }

    pub(super) fn current_xmp(&self, size: [u32; 2]) -> Option<Vec<u8>> {
        Some(xmp::current(self.xmp.as_ref()?, size))
    }
}

fn units_per_inch(exif: &Exif) -> Option<f64> {
    match exif
        .get_field(Tag::ResolutionUnit, In::PRIMARY)
        .map_or(Some(2), |unit| unit.value.get_uint(0))?
    {
        2 => Some(1.0),
        3 => Some(2.54),
        _ => None,
    }
}

fn resolution(exif: &Exif) -> Option<[f64; 2]> {
    let along = |tag| match &exif.get_field(tag, In::PRIMARY)?.value {
        Value::Rational(values) => Some(values.first()?.to_f64() * units_per_inch(exif)?),
        _ => None,
    };
    tags::resolution(along(Tag::XResolution)?, along(Tag::YResolution)?)
}

/// Directories in TIFF's layout, from their byte order mark on. An entry is a tag, a type, a count, and
/// four bytes that hold the values or their offset.
pub struct Block(pub Vec<u8>);

impl Block {
    pub fn number(&self, at: usize, bytes: usize) -> Option<usize> {
        let digits = self.0.get(at..at.checked_add(bytes)?)?.iter();
        let push = |sum: usize, &byte: &u8| sum << 8 | usize::from(byte);
        Some(match self.0.starts_with(b"II") {
            true => digits.rfold(0, push),
            false => digits.fold(0, push),
        })
    }

    fn set(&mut self, at: usize, bytes: usize, value: u32) {
        let (is_little, digits) = (self.0.starts_with(b"II"), value.to_le_bytes());
        if let Some(place) = self.0.get_mut(at..at + bytes) {
            place.copy_from_slice(&digits[..bytes]);
            if !is_little {
                place.reverse();
            }
        }
    }

    pub fn first_directory(&self) -> Option<usize> {
        self.number(4, 4)
    }

    /// Where the entry with this tag begins.
    pub fn entry(&self, directory: usize, tag: u16) -> Option<usize> {
        let mut entries = (0..self.number(directory, 2)?).map(|index| directory + 2 + 12 * index);
        entries.find(|&entry| self.number(entry, 2) == Some(tag.into()))
    }

    /// The values of an entry of whole numbers.
    fn values(&self, directory: usize, tag: Tag) -> Option<Vec<usize>> {
        let entry = self.entry(directory, tag.number())?;
        let bytes = if self.number(entry + 2, 2)? == SHORT {
            2
        } else {
            4
        };
        let count = self.number(entry + 4, 4)?;
        let start = if count * bytes <= 4 {
            entry + 8
        } else {
            self.number(entry + 8, 4)?
        };
        (0..count)
            .map(|index| self.number(start + index * bytes, bytes))
            .collect()
    }

    fn update(&mut self, size: [u32; 2], resolution: Option<[f64; 2]>) -> Option<()> {
        let first = self.first_directory()?;
        let private = self
            .values(first, Tag::ExifIFDPointer)
            .and_then(|values| values.first().copied());
        for (directory, tags) in [
            (Some(first), [Tag::ImageWidth, Tag::ImageLength]),
            (private, [Tag::PixelXDimension, Tag::PixelYDimension]),
        ] {
            for (tag, side) in tags.into_iter().zip(size) {
                if let Some(entry) = directory.and_then(|own| self.entry(own, tag.number())) {
                    self.set(entry + 2, 2, LONG as u32);
                    self.set(entry + 4, 4, 1);
                    self.set(entry + 8, 4, side);
                }
            }
        }
        let units = units_per_inch(&parse(&self.0)?)?;
        for (tag, value) in [Tag::XResolution, Tag::YResolution]
            .into_iter()
            .zip(resolution?)
        {
            let entry = self.entry(first, tag.number())?;
            let place = self
                .number(entry + 8, 4)
                .filter(|_| self.number(entry + 2, 2) == Some(RATIONAL))?;
            let [numerator, denominator] = fraction(value / units);
            self.set(place, 4, numerator);
            self.set(place + 4, 4, denominator);
        }
        Some(())
    }

    /// It would show what has been cropped or blurred away, so its bytes go too.
    fn remove_thumbnail(&mut self) -> Option<()> {
        let first = self.first_directory()?;
        let link = first + 2 + 12 * self.number(first, 2)?;
        let second = self.number(link, 4).filter(|&offset| offset != 0)?;
        self.set(link, 4, 0);
        let mut runs = Vec::new();
        for tags in [
            [Tag::JPEGInterchangeFormat, Tag::JPEGInterchangeFormatLength],
            [Tag::StripOffsets, Tag::StripByteCounts],
        ] {
            let [starts, lengths] = tags.map(|tag| self.values(second, tag).unwrap_or_default());
            runs.extend(
                starts
                    .into_iter()
                    .zip(lengths)
                    .filter(|&(start, _)| start > link),
            );
        }
        for (start, length) in runs {
            match self.0.get_mut(start..start + length + 1) {
                Some(run) => run[..length].fill(0),
                None => self.0.truncate(start),
            }
        }
        Some(())
    }
}

/// A resolution's numerator and denominator.
pub fn fraction(value: f64) -> [u32; 2] {
    let denominator = if value.fract() == 0.0 || value > 1e6 {
        1
    } else {
        1000
    };
    [
        ((value * f64::from(denominator)).round() as u32).max(1),
        denominator,
    ]
}
