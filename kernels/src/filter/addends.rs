//! What a summed-area table adds up.
//!
//! One huge `f32`, such as a fill value, takes the digits of every entry below it and to its right.
//! So an image that has such outliers gets two more tables, which serve the boxes that hold none.

use super::format::{Component, Format};
use super::headroom::is_finite;
use crate::lanes::Lanes;

/// An image with no number of this magnitude has no outliers.
pub const LEAST_PEAK: f32 = (1 << 17) as f32;

/// An outlier's magnitude is at least this share of the image's greatest, which is its peak.
const SHARE_OF_PEAK: f32 = 1.0 / 256.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Addends {
    /// The values that filters average. NaN and infinity count as zero, since they would spoil every
    /// box below and to the right.
    Finite,
    /// Those of them that are no outliers.
    Ordinary,
    /// One for each outlier.
    Outliers,
    /// The stored numbers.
    Stored,
}

impl Addends {
    #[inline(always)]
    pub const fn may_have_outliers(format: Format) -> bool {
        matches!(format.component, Component::F32)
    }

    /// Whether its table is made only for an image that has outliers.
    #[inline(always)]
    pub const fn needs_peak(self) -> bool {
        matches!(self, Self::Ordinary | Self::Outliers)
    }

    /// The tables that filters read lie below each other. This is where its own begins.
    #[inline(always)]
    pub const fn first_row(self, height: u32) -> u32 {
        self as u32 * height
    }

    /// The row after those tables. It begins with the peak as an `f32`, or with zero if there are no outliers.
    #[inline(always)]
    pub const fn row_of_peak(height: u32) -> u32 {
        3 * height
    }

    #[inline(always)]
    pub fn of<F: Lanes>(self, value: F, peak: f32) -> F {
        let zero = F::splat(0.0);
        let finite = F::select(is_finite(value), value, zero);
        let is_ordinary = finite.abs().lt(F::splat(peak * SHARE_OF_PEAK));
        match self {
            Self::Finite => finite,
            Self::Ordinary => F::select(is_ordinary, finite, zero),
            Self::Outliers => F::select(is_ordinary, zero, F::splat(1.0)),
            Self::Stored => value,
        }
    }
}
