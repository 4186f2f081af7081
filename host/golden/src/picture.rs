//! Stored numbers to the values that the model filters, and back.

use std::sync::LazyLock;

use glam::DVec4;
use texwarp_core::{ComponentType, Outside, PixelView, Pixels, Result, Shape, Wrap};

use crate::estimate::Estimate;

#[cfg(test)]
mod tests;

/// What an image's numbers mean. Values keep the scale of their codes, so that ties stay exact.
#[derive(Clone, Copy)]
pub struct Coding(pub Shape);

impl Coding {
    /// The value of sRGB white. It is the kernels' too, so that unrounded levels mean the same.
    fn linear_white(&self) -> f64 {
        if self.0.component() == ComponentType::U8 {
            65535.0
        } else {
            1.0
        }
    }

    /// The values of an opaque white texel.
    pub fn white(&self) -> DVec4 {
        self.decode([self.0.component().white(); 4]).value
    }

    /// The alpha that a texel's colours are multiplied by.
    fn multiplier(&self, texel: DVec4) -> f64 {
        self.straight_alpha().map_or(1.0, |channel| texel[channel])
    }

    /// Whether the kernels read its colours through their table of 8-bit sRGB.
    pub fn is_tabulated(&self) -> bool {
        self.0.component() == ComponentType::U8 && self.0.is_srgb()
    }

    /// Allows for what negative weights add to that table's rounding. It is half a part in 65535,
    /// which is what a peak of white allows, and the weights' magnitudes add up to less than 2.5.
    pub fn with_negative_weights(&self, mut estimate: Estimate) -> Estimate {
        if self.is_tabulated() {
            let alpha = self.multiplier(estimate.peak);
            for channel in 0..self.0.color_channels() {
                estimate.peak[channel] += 1.5 * self.linear_white() * alpha;
            }
        }
        estimate
    }

    /// The channel that colours are multiplied by.
    pub fn straight_alpha(&self) -> Option<usize> {
        self.0.has_straight_alpha().then(|| self.0.channels - 1)
    }

    pub fn decode(&self, mut numbers: [f64; 4]) -> Estimate {
        static LINEAR_OF_BYTE: LazyLock<[f64; 256]> =
            LazyLock::new(|| std::array::from_fn(|code| srgb_to_linear(code as f64 / 255.0)));
        let alpha = self.multiplier(numbers.into());
        for color in &mut numbers[..self.0.color_channels()] {
            *color = alpha
                * match self.0.component() {
                    _ if !self.0.is_srgb() => *color,
                    ComponentType::U8 => LINEAR_OF_BYTE[*color as usize] * self.linear_white(),
                    component => srgb_to_linear(*color / component.white()),
                };
        }
        let mut texel = Estimate::exact(numbers.into());
        // Labels are copied, so no rounding is allowed for.
        texel.peak *= f64::from(!self.0.number.holds_labels());
        texel
    }

    /// The number for a colour that is no longer premultiplied, before rounding.
    pub fn encode_color(&self, color: f64) -> f64 {
        if self.0.is_srgb() {
            linear_to_srgb(color / self.linear_white()) * self.0.component().white()
        } else {
            color
        }
    }

    /// Whether this alpha is stored as more than nothing.
    pub fn is_visible(&self, alpha: f64) -> bool {
        self.0.component().round(alpha) > f32::MIN_POSITIVE.into()
    }

    /// The numbers to store, before rounding. What cannot be seen is black.
    pub fn encode(&self, mut value: DVec4) -> DVec4 {
        let alpha = self.multiplier(value);
        for channel in 0..self.0.color_channels() {
            value[channel] = if self.is_visible(alpha) {
                self.encode_color(value[channel] / alpha)
            } else {
                0.0
            };
        }
        value
    }

    /// Rounds `value(x)` into each texel of a row.
    pub fn store_row(&self, row: &mut [u8], value: impl Fn(u32) -> DVec4) {
        let (kind, component) = (self.0.number, self.0.component());
        for (x, texel) in (0..).zip(row.chunks_exact_mut(self.0.texel_bytes())) {
            let numbers = self.encode(value(x)).to_array();
            for (bytes, number) in texel.chunks_mut(kind.bytes()).zip(numbers) {
                kind.write(component.saturate(number), bytes);
            }
        }
    }

    /// The image of this shape whose texels are the nearest to `value(x, y)`.
    pub fn round(&self, value: impl Fn(u32, u32) -> DVec4) -> Result<Pixels> {
        Pixels::from_rows(self.0, |y, row| self.store_row(row, |x| value(x, y)))
    }
}

// IEC 61966-2-1.
fn srgb_to_linear(encoded: f64) -> f64 {
    if encoded <= 0.04045 {
        encoded / 12.92
    } else {
        ((encoded + 0.055) / 1.055).powf(2.4)
    }
}

fn linear_to_srgb(linear: f64) -> f64 {
    if linear <= 0.04045 / 12.92 {
        linear * 12.92
    } else {
        1.055 * linear.powf(1.0 / 2.4) - 0.055
    }
}

/// An image, continued without end by its wrap modes.
#[derive(Clone, Copy)]
pub struct Picture<'a> {
    pub view: PixelView<'a>,
    pub coding: Coding,
    pub outside: Outside,
}

impl Picture<'_> {
    pub fn texel(&self, x: i64, y: i64) -> Estimate {
        self.texel_from(|x, y| self.view.numbers(x, y), x, y)
    }

    pub fn texel_from(&self, numbers: impl Fn(u32, u32) -> [f64; 4], x: i64, y: i64) -> Estimate {
        let ([wrap_x, wrap_y], [width, height]) = (self.outside.wrap, self.view.shape.size);
        match (wrapped(wrap_x, x, width), wrapped(wrap_y, y, height)) {
            (Some(x), Some(y)) => self.coding.decode(numbers(x, y)),
            _ => self.border(),
        }
    }

    pub fn border(&self) -> Estimate {
        self.coding.decode(self.outside.border)
    }
}

/// The texel that holds a coordinate, with room left to step from it.
pub fn index(coordinate: f64) -> i64 {
    const FARTHEST: f64 = (1u64 << 60) as f64;
    coordinate.floor().clamp(-FARTHEST, FARTHEST) as i64
}

/// The Vulkan specification's wrapping operation, and OpenCV's usual reflection. `None` is the border.
pub fn wrapped(wrap: Wrap, index: i64, size: u32) -> Option<u32> {
    let size = i64::from(size);
    let mirror = |n: i64| if n >= 0 { n } else { -(1 + n) };
    let index = match wrap {
        Wrap::Border => index,
        Wrap::Clamp => index.clamp(0, size - 1),
        Wrap::Repeat => index.rem_euclid(size),
        Wrap::Mirror => size - 1 - mirror(index.rem_euclid(2 * size) - size),
        Wrap::MirrorOnce => mirror(index).min(size - 1),
        Wrap::Reflect101 => size - 1 - (index.rem_euclid((2 * size - 2).max(1)) - (size - 1)).abs(),
        _ => not_modelled(wrap),
    };
    (0..size).contains(&index).then_some(index as u32)
}

/// The public enums are open, so the compiler cannot ask for a new variant's twin. The random tests do.
pub fn not_modelled(option: impl std::fmt::Display) -> ! {
    unreachable!("the golden model has no twin of {option}")
}
