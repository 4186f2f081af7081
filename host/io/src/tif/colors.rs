//! A TIFF's samples to grey or RGB.

use texwarp_core::{ComponentType, Notice, NumberType, Result};

use super::{BY_LIBTIFF, BY_TIFFFILE};
use crate::color::cmyk::Inks;
use crate::color::lab::Lab;
use crate::container::CAMERA_RAW;
use crate::errors::unsupported;
use crate::file::Reading;
use crate::numbers::{bits_of, store};
use crate::palette::Palette;

/// What `PhotometricInterpretation` says.
pub enum Model {
    Grey,
    /// Zero is white.
    Inverted,
    Rgb,
    /// With the alphas of a palette that has any, and else what follows the index.
    Palette(Palette),
    /// Whether a and b are signed, and not offset.
    Lab(Lab, bool),
    Inks(Inks),
    /// As JFIF has it.
    YCbCr,
}

impl Model {
    /// `map` holds all reds, then all greens and all blues. Inks use up the profile.
    pub fn new(
        code: u16,
        number: NumberType,
        map: &[u16],
        icc: &mut Option<Vec<u8>>,
        reading: &Reading,
        notices: &mut Vec<Notice>,
    ) -> Result<Self> {
        let refused =
            |what: &str, remedy| Err(unsupported(format_args!("a TIFF of {what}"), remedy));
        Ok(match (code, number) {
            (0, _) => Self::Inverted,
            (1 | 4, _) => Self::Grey,
            (2, _) => Self::Rgb,
            (3, NumberType::U8 | NumberType::U16) => {
                // Some writers store bytes there.
                let count = map.len() / 3;
                let scale = if map.iter().all(|&entry| entry < 256) {
                    257
                } else {
                    1
                };
                let colors = (0..count).map(|i| [0, 1, 2].map(|c| map[c * count + i] * scale));
                Self::Palette(Palette {
                    colors: colors.collect(),
                    alphas: Vec::new(),
                })
            }
            (5, NumberType::U8) => Self::Inks(Inks::new(
                reading.ink_profile(icc),
                ComponentType::U8,
                notices,
            )),
            (5, NumberType::U16) => Self::Inks(Inks::new(
                reading.ink_profile(icc),
                ComponentType::U16,
                notices,
            )),
            (6, NumberType::U8) => Self::YCbCr,
            (8 | 9, NumberType::U8 | NumberType::U16) => {
                // A profile there says no more than that the colours are these.
                *icc = None;
                Self::Lab(Lab::new(), code == 8)
            }
            (32803 | 34892, _) => return Err(CAMERA_RAW.refusal()),
            (3 | 5 | 6 | 8 | 9, _) => {
                return refused(
                    &format!("{number} palette entries, inks, YCbCr or L*a*b*"),
                    BY_TIFFFILE,
                );
            }
            (other, _) => return refused(&format!("colour model {other}"), BY_LIBTIFF),
        })
    }

    /// How many samples a colour has as it is stored, and as it is read.
    pub fn colors(&self) -> [usize; 2] {
        match self {
            Self::Grey | Self::Inverted => [1, 1],
            Self::Rgb | Self::YCbCr | Self::Lab(..) => [3, 3],
            Self::Palette(palette) => [1, 3 + usize::from(!palette.alphas.is_empty())],
            Self::Inks(_) => [4, 3],
        }
    }

    /// Converts a row whose pixels have so many `samples`. What follows the colours is kept. `white` has
    /// the bits of an integer's set.
    pub fn convert(
        &self,
        stored: &[u8],
        number: NumberType,
        samples: usize,
        white: u64,
        row: &mut [u8],
    ) {
        let size = number.bytes();
        let pixels = stored.chunks_exact(samples * number.bytes());
        let outputs = row.chunks_exact_mut(row.len() / pixels.len());
        match self {
            Self::Grey | Self::Rgb => row.copy_from_slice(stored),
            Self::Inverted => pixels.zip(outputs).for_each(|(from, to)| {
                to.copy_from_slice(from);
                let bits = bits_of(&from[..size]);
                let inverse = match number.is_float() {
                    true => number.bits_of(1.0 - number.value_of(bits)),
                    false => bits ^ white,
                };
                store(inverse, &mut to[..size]);
            }),
            Self::Palette(palette) => pixels.zip(outputs).for_each(|(from, to)| {
                let mut numbers = from.chunks_exact(size).map(bits_of);
                let index = numbers.next().unwrap_or(0) as usize;
                let color = palette.colors.get(index).unwrap_or(&[0; 3]);
                to[..3].copy_from_slice(&color.map(|own| (own >> 8) as u8));
                let alpha = (!palette.alphas.is_empty())
                    .then(|| *palette.alphas.get(index).unwrap_or(&u8::MAX));
                let extras = alpha
                    .into_iter()
                    .chain(numbers.map(|extra| (extra >> (8 * size - 8)) as u8));
                to[3..]
                    .iter_mut()
                    .zip(extras)
                    .for_each(|(to, extra)| *to = extra);
            }),
            Self::Lab(lab, is_signed) => pixels.zip(outputs).for_each(|(from, to)| {
                let ([lightness, a, b], count) = (
                    [0, 1, 2].map(|c| number.read(&from[c * size..])),
                    number.white() + 1.0,
                );
                let offset = if *is_signed { count / 2.0 } else { 0.0 };
                let [a, b] = [a, b].map(|own| (own + offset) % count * 256.0 / count - 128.0);
                // ICC's 16 bits are its 8 with a byte of zeros.
                let white = if *is_signed {
                    number.white()
                } else {
                    255.0 * count / 256.0
                };
                to.copy_from_slice(from);
                for (to, color) in
                    to.chunks_exact_mut(size)
                        .zip(lab.to_srgb([100.0 * lightness / white, a, b]))
                {
                    number.write(color * number.white(), to);
                }
            }),
            Self::YCbCr => pixels.zip(outputs).for_each(|(from, to)| {
                to.copy_from_slice(from);
                to[..3].copy_from_slice(&crate::color::cmyk::rgb_of_ycbcr([
                    from[0], from[1], from[2],
                ]));
            }),
            Self::Inks(inks) => inks.to_srgb_before_extras(stored, samples, row),
        }
    }
}
