//! The sizes of an array, and the order of its numbers.

use texwarp_core::{NumberType, Shape};

/// Where each number of a stack of images lies. One image is a stack of one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ArrayLayout {
    /// Images, rows, columns and channels.
    pub(super) sizes: [usize; 4],
    /// In numbers.
    pub(super) strides: [usize; 4],
}

impl ArrayLayout {
    /// The channels of each pixel lie together.
    pub fn nhwc(images: usize, height: usize, width: usize, channels: usize) -> Self {
        let row = width.saturating_mul(channels);
        let strides = [height.saturating_mul(row), row, channels, 1];
        Self::strided([images, height, width, channels], strides)
    }

    /// Each channel is a plane of its own.
    pub fn nchw(images: usize, channels: usize, height: usize, width: usize) -> Self {
        let plane = width.saturating_mul(height);
        let strides = [channels.saturating_mul(plane), width, 1, plane];
        Self::strided([images, height, width, channels], strides)
    }

    /// Both are for the images, the rows, the columns and the channels, in that order. Strides count numbers.
    pub fn strided(sizes: [usize; 4], strides: [usize; 4]) -> Self {
        Self { sizes, strides }
    }
}

/// The size and the type of one result, for its array to be made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ArrayShape {
    /// 1 for the results of points.
    pub height: usize,
    /// For the results of points, their number.
    pub width: usize,
    /// The numbers of one pixel.
    pub channels: usize,
    /// The type that it has unless it is converted.
    pub number: NumberType,
}

impl ArrayShape {
    pub(crate) fn of(shape: Shape) -> Self {
        let [width, height] = shape.size.map(|side| side as usize);
        Self {
            height,
            width,
            channels: shape.channels,
            number: shape.number,
        }
    }
}
