//! A blur of one radius. Integers are summed exactly over whole boxes. Any order of adding gives the
//! same sums, so running sums and a table give the same bytes.

use super::address::Wrap;
use super::format::{Component, Format};
use super::srgb::TABLE_WHITE;
use super::texel::{Texel, each};
use crate::lanes::{Lanes, closure};

/// The widest [margin](Boxes::margin) that leaves a GPU's block enough columns for running sums.
pub const WIDEST_MARGIN: u32 = 80;

#[derive(Clone, Copy, Debug)]
#[repr(C, align(16))]
pub struct Boxes {
    pub border: Texel<f32>,
    pub size: [u32; 2],
    /// The whole part of the radius, and the rest.
    pub reach: u32,
    pub fraction: f32,
    pub format: Format,
    pub wrap: [Wrap; 2],
    /// The boxes are sums of integers, and else [means of floats](super::box_means).
    pub is_exact: bool,
    /// A sum may need more than 31 bits. Each of its two parts does not.
    pub is_wide: bool,
    /// How many bits the lower part has.
    pub low_bits: u8,
}

impl Boxes {
    /// `None` if only a table of `f64` serves.
    pub fn new(
        format: Format,
        size: [u32; 2],
        wrap: [Wrap; 2],
        border: Texel<f32>,
        radius: f32,
    ) -> Option<Self> {
        let floats = Self {
            border,
            size,
            reach: radius as u32,
            fraction: radius - (radius as u32) as f32,
            format,
            wrap,
            is_exact: false,
            is_wide: false,
            low_bits: 0,
        };
        // A running mean would make NaN of an infinite border.
        let has_means =
            radius <= WIDEST_MARGIN as f32 && !border.iter().any(|number| number.is_infinite());
        (floats.exact(radius)).or(has_means.then_some(floats))
    }

    /// `None` if the decoded texels are not integers, or their sums are too large.
    fn exact(self, radius: f32) -> Option<Self> {
        let (format, scale) = (self.format, self.format.component.full_scale());
        let largest = match (format.component, format.srgb, format.straight_alpha) {
            (Component::U8, srgb, straight_alpha) => {
                (if srgb { TABLE_WHITE } else { scale }) * if straight_alpha { scale } else { 1.0 }
            }
            (Component::U16, false, false) => scale,
            _ => return None,
        };
        let side = 2.0 * f64::from(radius) + 3.0;
        let (greatest, most) = (f64::from(largest) * side * side, f64::from(i32::MAX));
        // The low parts of one row or column of a box are added up before they are carried.
        let low_bits = (12..24).find(|bits: &u8| {
            let unit = f64::from(1u32 << bits);
            greatest / unit + side < most && unit * side < most
        })?;
        Some(Self {
            is_exact: true,
            is_wide: greatest >= most,
            low_bits,
            ..self
        })
    }

    /// The boxes along each axis: the one within the radius, and with a fraction the next too.
    #[inline(always)]
    pub fn count(&self) -> u32 {
        1 + u32::from(self.fraction > 0.0)
    }

    /// How far the last of them reaches.
    #[inline(always)]
    pub fn margin(&self) -> u32 {
        self.reach + self.count() - 1
    }

    /// The share of the first or of the second.
    #[inline(always)]
    pub fn share(&self, number: u32) -> f32 {
        if number == 0 {
            1.0 - self.fraction
        } else {
            self.fraction
        }
    }

    #[inline(always)]
    pub fn low_mask(&self) -> i32 {
        (1 << self.low_bits) - 1
    }

    #[inline(always)]
    pub fn widen<F: Lanes>(&self, high: F::Int, low: F::Int) -> F {
        F::from_int(high).fma(F::splat((1 << self.low_bits) as f32), F::from_int(low))
    }

    /// The mean around a pixel. `sum` has had each box in turn, row by row, times both its shares.
    #[inline(always)]
    pub fn mean<F: Lanes>(&self, at: [F; 2], sum: Texel<F>) -> Texel<F> {
        let radius = self.reach as f32 + self.fraction;
        let side = radius + radius + 1.0;
        let (area, per_area) = (side * side, 1.0 / (side * side));
        if self.wrap[0] != Wrap::Border && self.wrap[1] != Wrap::Border {
            return each!(|c| sum[c] * per_area);
        }
        let inside = closure!(|axis: usize| match self.wrap[axis] {
            Wrap::Border => {
                let beyond = F::splat((self.size[axis] - 1) as f32) - at[axis];
                at[axis].min(F::splat(radius)) + beyond.min(F::splat(radius)) + 1.0
            }
            _ => F::splat(side),
        });
        let outside = F::splat(area) - inside(0) * inside(1);
        each!(|c| outside.fma(F::splat(self.border[c]), sum[c]) * per_area)
    }
}
