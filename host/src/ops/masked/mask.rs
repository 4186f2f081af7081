//! An image to its values and their weights, and the two back to an image.

use crate::{Color, PixelView, Pixels, Result};
use texwarp_core::requests::MaskSpec;
use texwarp_core::{Outside, Shape};

/// Exactly half is common, and must not be lost to rounding.
const LEAST_WEIGHT: f32 = 0.5 - 1.0 / 4096.0;

pub struct Mask {
    spec: MaskSpec,
    pub source: Shape,
    /// Of the values and of the weights. If the channels depend on each other they share one weight.
    pub parts: [Shape; 2],
}

impl Mask {
    pub fn new(spec: MaskSpec, source: Shape) -> Result<Self> {
        // A floor under ringing would treat negative values and their weights differently.
        let color = if source.is_srgb() {
            Color::Auto
        } else {
            Color::Data
        };
        let values = Shape {
            color,
            ..source.unrounded()
        }
        .resized(source.size)?;
        let is_shared = source.is_srgb() || source.has_straight_alpha();
        let channels = if is_shared { 1 } else { source.channels };
        Ok(Self {
            spec,
            source,
            parts: [values, Shape { channels, ..values }],
        })
    }

    fn is_nodata(&self, number: f64) -> bool {
        number == self.spec.nodata || (number.is_nan() && self.spec.nodata.is_nan())
    }

    /// For each channel of a stored texel.
    fn missing(&self, texel: &[u8]) -> [bool; 4] {
        let (component, mut missing) = (self.source.component(), [false; 4]);
        for (missing, bytes) in missing.iter_mut().zip(texel.chunks(component.bytes())) {
            *missing = self.is_nodata(component.read(bytes));
        }
        if self.parts[1].channels == self.source.channels {
            return missing;
        }
        // One channel of a colour may well be 0 or 255, but no float is -9999 by chance.
        [match component.is_float() && self.spec.nodata != 0.0 {
            true => missing.contains(&true),
            false => !missing[..self.source.color_channels()].contains(&false),
        }; 4]
    }

    /// A texel's values and their weights.
    fn split_texel(&self, texel: &[u8]) -> [[f32; 4]; 2] {
        let (missing, values) = (self.missing(texel), self.source.decode(texel));
        let kept = |c: usize| if missing[c] { 0.0 } else { values[c] };
        [
            std::array::from_fn(kept),
            missing.map(|missing| f32::from(!missing)),
        ]
    }

    pub fn split_border(&self, outside: &Outside) -> [[f32; 4]; 2] {
        self.split_texel(&outside.stored_border(&self.source)[..self.source.texel_bytes()])
    }

    pub fn split(&self, source: PixelView) -> Result<[Pixels; 2]> {
        let part = |index: usize| {
            let shape = self.parts[index];
            Pixels::from_rows(shape, |y, row| {
                let texels = source.row(y).chunks_exact(self.source.texel_bytes());
                for (texel, bytes) in texels.zip(row.chunks_exact_mut(shape.texel_bytes())) {
                    let numbers = self.split_texel(texel)[index];
                    bytes.copy_from_slice(bytemuck::cast_slice(&numbers[..shape.channels]));
                }
            })
        };
        Ok([part(0)?, part(1)?])
    }

    pub fn join(&self, [values, weights]: [PixelView; 2]) -> Result<Pixels> {
        let shape = self.source.resized(values.shape.size)?;
        let (component, shared) = (shape.component(), weights.channels());
        Pixels::from_rows(shape, |y, row| {
            for (x, texel) in (0..).zip(row.chunks_exact_mut(shape.texel_bytes())) {
                let (values, weights) = (values.numbers(x, y), weights.numbers(x, y));
                let weights: [f32; 4] = std::array::from_fn(|c| weights[c % shared] as f32);
                let means: [f32; 4] =
                    std::array::from_fn(|c| quotient(values[c] as f32, weights[c]));
                shape.encode(&means, texel);
                self.keep_apart(texel, means);
                for (bytes, weight) in texel.chunks_mut(component.bytes()).zip(weights) {
                    if weight < LEAST_WEIGHT {
                        component.write(self.spec.nodata, bytes);
                    }
                }
            }
        })
    }

    /// Moves integers by one if they would read as missing.
    fn keep_apart(&self, texel: &mut [u8], means: [f32; 4]) {
        let (MaskSpec { nodata, number }, component) = (self.spec, self.source.component());
        if number.is_float() {
            return;
        }
        let is_shared = self.parts[1].channels < self.source.channels;
        let (missing, colors) = (self.missing(texel), self.source.color_channels());
        for (c, bytes) in texel.chunks_mut(component.bytes()).enumerate() {
            let would_be_missing = match is_shared {
                true => missing[c] && c + 1 == colors,
                false => number.value_of(number.bits_of(component.read(bytes))) == nodata,
            };
            if would_be_missing {
                let rises = !self.source.is_srgb() && !is_shared && f64::from(means[c]) > nodata;
                let rises = (rises && number.holds(nodata + 1.0)) || !number.holds(nodata - 1.0);
                component.write(nodata + if rises { 1.0 } else { -1.0 }, bytes);
            }
        }
    }
}

/// Both sums were rounded, so beside a hole a plateau of 500 would come out as 499.99997. A quotient
/// that is as near as that to a number of 16 binary digits is that number.
fn quotient(value: f32, weight: f32) -> f32 {
    if !value.is_finite() {
        return value;
    }
    let quotient = (value / weight).clamp(f32::MIN, f32::MAX);
    let short = quotient.to_bits().wrapping_add(0x80) & !0xff;
    let roundings = if weight == 1.0 { 2 } else { 16 };
    match quotient.to_bits().abs_diff(short) <= roundings && f32::from_bits(short).is_finite() {
        true => f32::from_bits(short),
        false => quotient,
    }
}
