//! EXIF and XMP, as they go from one file to another.

use ::exif::{Exif, In, Reader, Tag, Value};
use image::metadata::Orientation;

use super::tags::{self, Tags};

pub const JPEG_EXIF: &[u8] = b"Exif\0\0";
pub const JPEG_XMP: &[u8] = b"http://ns.adobe.com/xap/1.0/\0";

/// As much as can be read of it.
pub fn parse(exif: &[u8]) -> Option<Exif> {
    let outcome = Reader::new().continue_on_error(true).read_raw(exif.into());
    outcome
        .or_else(|error| error.distill_partial_result(drop))
        .ok()
}

impl Tags {
    /// Takes both with their orientation reset, and gives that of the EXIF.
    pub(super) fn describe(&mut self, exif: Option<Vec<u8>>, xmp: Option<Vec<u8>>) -> Orientation {
        self.xmp = xmp.map(upright_xmp);
        self.exif = exif.map(|exif| exif.strip_prefix(JPEG_EXIF).map(Vec::from).unwrap_or(exif));
        self.resolution = self
            .resolution
            .or_else(|| resolution(&parse(self.exif.as_ref()?)?));
        let orientation = self
            .exif
            .as_mut()
            .and_then(|exif| Orientation::remove_from_exif_chunk(exif));
        orientation.unwrap_or(Orientation::NoTransforms)
    }

    /// The EXIF, with the resolution that the picture now has. It is changed in place, since a maker's
    /// notes hold offsets.
    pub(super) fn current_exif(&self) -> Option<Vec<u8>> {
        let mut exif = self.exif.clone()?;
        if let Some(resolution) = self.resolution {
            set_resolution(&mut exif, resolution);
        }
        Some(exif)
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

fn set_resolution(exif: &mut [u8], resolution: [f64; 2]) -> Option<()> {
    const RATIONAL: usize = 5;
    let (parsed, mut places) = (parse(exif)?, Vec::new());
    let number = |at: usize, bytes: usize| {
        let (digits, push) = (
            exif.get(at..at + bytes)?.iter(),
            |sum: usize, &byte: &u8| sum << 8 | usize::from(byte),
        );
        Some(if parsed.little_endian() {
            digits.rfold(0, push)
        } else {
            digits.fold(0, push)
        })
    };
    let directory = number(4, 4)?;
    for entry in (0..number(directory, 2)?).map(|index| directory + 2 + 12 * index) {
        let axis = number(entry, 2)?.wrapping_sub(Tag::XResolution.number().into());
        if axis < 2 && number(entry + 2, 2)? == RATIONAL {
            places.push((
                number(entry + 8, 4)?,
                resolution[axis] / units_per_inch(&parsed)?,
            ));
        }
    }
    for (place, value) in places {
        let words = fraction(value).map(if parsed.little_endian() {
            u32::to_le_bytes
        } else {
            u32::to_be_bytes
        });
        exif.get_mut(place..place + 8)?
            .copy_from_slice(words.as_flattened());
    }
    Some(())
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

fn upright_xmp(mut xmp: Vec<u8>) -> Vec<u8> {
    for prefix in [
        &b"tiff:Orientation=\""[..],
        b"tiff:Orientation='",
        b"<tiff:Orientation>",
    ] {
        let found = xmp
            .windows(prefix.len())
            .position(|window| window == prefix);
        if let Some(digit @ b'2'..=b'8') = found.and_then(|at| xmp.get_mut(at + prefix.len())) {
            *digit = b'1';
        }
    }
    xmp
}
