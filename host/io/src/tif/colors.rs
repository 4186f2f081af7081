//! A TIFF's samples to grey or RGB.

use texwarp_core::{ComponentType, Notice, NumberType, Result};

use super::chunks::REMEDY;
use crate::cmyk::Inks;
use crate::errors::unsupported;
use crate::numbers::{bits_of, store};

/// What `PhotometricInterpretation` says.
pub enum Model {
    Grey,
    /// Zero is white.
    Inverted,
    Rgb,
    Palette(Vec<[u8; 3]>),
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
        notices: &mut Vec<Notice>,
    ) -> Result<Self> {
        let refused = |what: &str| Err(unsupported(format_args!("a TIFF of {what}"), REMEDY));
        Ok(match (code, number) {
            (0, _) => Self::Inverted,
            (1 | 4, _) => Self::Grey,
            (2, _) => Self::Rgb,
            (3, NumberType::U8 | NumberType::U16) => {
                // Some writers store bytes there.
                let count = map.len() / 3;
                let shift = if map.iter().all(|&entry| entry < 256) {
                    0
                } else {
                    8
                };
                Self::Palette(
                    (0..count)
                        .map(|i| [0, 1, 2].map(|c| (map[c * count + i] >> shift) as u8))
                        .collect(),
                )
            }
            (5, NumberType::U8) => Self::Inks(Inks::new(icc.take(), ComponentType::U8, notices)),
            (5, NumberType::U16) => Self::Inks(Inks::new(icc.take(), ComponentType::U16, notices)),
            (6, NumberType::U8) => Self::YCbCr,
            (3 | 5 | 6, _) => return refused(&format!("{number} palette entries, inks or YCbCr")),
            (8..=10, _) => return refused("L*a*b* colours"),
            (32803 | 34892, _) => {
                return Err(unsupported("camera raw", "develop it to a TIFF or a JPEG"));
            }
            (other, _) => return refused(&format!("colour model {other}")),
        })
    }

    /// How many samples a colour has as it is stored, and as it is read.
    pub fn colors(&self) -> [usize; 2] {
        match self {
            Self::Grey | Self::Inverted => [1, 1],
            Self::Rgb | Self::YCbCr => [3, 3],
            Self::Palette(_) => [1, 3],
            Self::Inks(_) => [4, 3],
        }
    }

    /// Converts a row whose pixels have so many `samples`. What follows the colours is kept.
    pub fn convert(&self, stored: &[u8], number: NumberType, samples: usize, row: &mut [u8]) {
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
                    false => !bits,
                };
                store(inverse, &mut to[..size]);
            }),
            Self::Palette(colors) => pixels.zip(outputs).for_each(|(from, to)| {
                let mut numbers = from.chunks_exact(size).map(bits_of);
                let color = numbers.next().and_then(|index| colors.get(index as usize));
                to[..3].copy_from_slice(color.unwrap_or(&[0; 3]));
                to[3..]
                    .iter_mut()
                    .zip(numbers)
                    .for_each(|(to, extra)| *to = (extra >> (8 * size - 8)) as u8);
            }),
            Self::YCbCr => pixels.zip(outputs).for_each(|(from, to)| {
                to.copy_from_slice(from);
                to[..3].copy_from_slice(&crate::cmyk::rgb_of_ycbcr([from[0], from[1], from[2]]));
            }),
            Self::Inks(inks) => {
                // Words, so that either type of number is aligned.
                let mut dense = vec![0u16; 2 * size * pixels.len()];
                let mut colors = vec![0u16; 2 * size * pixels.len()];
                let dense: &mut [u8] = bytemuck::cast_slice_mut(&mut dense);
                let colors = &mut bytemuck::cast_slice_mut(&mut colors)[..3 * size * pixels.len()];
                dense
                    .chunks_exact_mut(4 * size)
                    .zip(pixels.clone())
                    .for_each(|(to, from)| to.copy_from_slice(&from[..4 * size]));
                inks.to_srgb(dense, colors);
                for ((from, to), color) in pixels.zip(outputs).zip(colors.chunks_exact(3 * size)) {
                    to[..3 * size].copy_from_slice(color);
                    to[3 * size..].copy_from_slice(&from[4 * size..]);
                }
            }
        }
    }
}
