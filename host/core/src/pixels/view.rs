//! An image that borrows its pixels.

use std::fmt;

use super::shape::shape_accessors;
use super::{Component, Image, Shape};
use crate::Result;
use crate::vocabulary::require;

/// Borrowed pixels, in rows from the top with their channels interleaved.
///
/// ```
/// // The right half of a 4x2 grey image.
/// let pixels = [0u8, 1, 2, 3, 4, 5, 6, 7];
/// let crop = texwarp::ImageView::with_stride(2, 2, 1, &pixels[2..], 4)?;
/// assert_eq!(crop.to_image()?.as_bytes(), [2, 3, 6, 7]);
/// # Ok::<(), texwarp::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct ImageView<'a> {
    pub(crate) shape: Shape,
    pub(crate) bytes: &'a [u8],
    /// Bytes from one row to the next.
    pub(crate) pitch: u32,
}

impl<'a> ImageView<'a> {
    /// Borrows rows that have no padding.
    ///
    /// # Errors
    /// `InvalidInput` for a size or a number of channels out of range, or too few components.
    pub fn new<T: Component>(
        width: u32,
        height: u32,
        channels: usize,
        components: &'a [T],
    ) -> Result<Self> {
        Self::with_stride(
            width,
            height,
            channels,
            components,
            (width as usize).saturating_mul(channels),
        )
    }

    /// Borrows rows that start `stride` components apart, such as those of a crop.
    ///
    /// # Errors
    /// As [`ImageView::new`], and for a stride that is less than a row, or 4 GiB or more.
    pub fn with_stride<T: Component>(
        width: u32,
        height: u32,
        channels: usize,
        components: &'a [T],
        stride: usize,
    ) -> Result<Self> {
        let shape = Shape::new([width, height], channels, T::TYPE)?;
        let row = width as usize * channels;
        require!(
            stride >= row,
            "the stride {stride} is less than a row of {row} values"
        );
        require!(
            stride <= u32::MAX as usize / size_of::<T>(),
            "the stride {stride} is 4 GiB or more"
        );
        let (needed, given) = (
            u64::from(height - 1) * stride as u64 + row as u64,
            components.len(),
        );
        require!(
            given as u64 >= needed,
            "{width}x{height} pixels of {channels} channels need {needed} values, and there are {given}"
        );
        Ok(Self::from_bytes(
            shape,
            bytemuck::cast_slice(components),
            stride * size_of::<T>(),
        ))
    }

    pub(crate) fn from_bytes(shape: Shape, bytes: &'a [u8], pitch: usize) -> Self {
        Self {
            shape,
            bytes,
            pitch: pitch as u32,
        }
    }

    shape_accessors!();

    /// Copies the pixels.
    ///
    /// # Errors
    /// `OutOfMemory` if the result cannot be allocated.
    pub fn to_image(&self) -> Result<Image> {
        Image::from_rows(self.shape, |y, row| row.copy_from_slice(self.row(y)))
    }

    /// One of `count` images that are stacked in this one.
    pub(crate) fn slice(&self, index: u32, count: u32) -> Self {
        let size = [self.width(), self.height() / count];
        Self {
            shape: Shape { size, ..self.shape },
            bytes: &self.bytes[(index * size[1]) as usize * self.pitch as usize..],
            ..*self
        }
    }

    /// Equal for views of the same memory with the same meaning.
    pub(crate) fn identity(&self) -> (usize, u32, Shape) {
        (self.bytes.as_ptr().addr(), self.pitch, self.shape)
    }

    pub(crate) fn row(&self, y: u32) -> &'a [u8] {
        &self.bytes[y as usize * self.pitch as usize..][..self.shape.row_bytes()]
    }

    /// [`ImageView::numbers`] of each pixel in turn.
    pub(crate) fn pixels(self) -> impl Iterator<Item = [f64; 4]> {
        (0..self.height()).flat_map(move |y| (0..self.width()).map(move |x| self.numbers(x, y)))
    }

    /// The stored numbers of one pixel, and zero for the channels that it lacks.
    pub(crate) fn numbers(&self, x: u32, y: u32) -> [f64; 4] {
        let Shape {
            component,
            channels,
            ..
        } = self.shape;
        let texel = &self.row(y)[x as usize * self.shape.texel_bytes()..];
        std::array::from_fn(|c| {
            if c < channels {
                component.read(&texel[c * component.bytes()..])
            } else {
                0.0
            }
        })
    }
}

impl<'a> From<&'a Image> for ImageView<'a> {
    fn from(image: &'a Image) -> Self {
        image.view()
    }
}

impl fmt::Debug for ImageView<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .debug_tuple("ImageView")
            .field(&self.shape)
            .finish_non_exhaustive()
    }
}
