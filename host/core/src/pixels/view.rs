//! Rows of pixels that are borrowed on the host.

use std::fmt;

use super::{Component, Shape, Strided};
use crate::{Result, require, shape_accessors};

/// Borrowed pixels, in rows from the top with their channels interleaved.
#[derive(Clone, Copy)]
pub struct PixelView<'a> {
    pub shape: Shape,
    pub bytes: &'a [u8],
    /// Bytes from one row to the next.
    pub pitch: u32,
}

impl<'a> PixelView<'a> {
    /// Borrows rows that start `stride` components apart, such as those of a crop.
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
        let needed = u64::from(height - 1) * stride as u64 + row as u64;
        let given = components.len();
        require!(
            given as u64 >= needed,
            "{width}x{height} pixels of {channels} channels need {needed} values, and there are {given}"
        );
        let bytes = bytemuck::cast_slice(components);
        Ok(Self::from_bytes(shape, bytes, stride * size_of::<T>()))
    }

    pub fn from_bytes(shape: Shape, bytes: &'a [u8], pitch: usize) -> Self {
        Self {
            shape,
            bytes,
            pitch: pitch as u32,
        }
    }

    shape_accessors!(shape);

    /// One of `count` images that are stacked in this one.
    pub fn slice(&self, index: u32, count: u32) -> Self {
        let size = [self.width(), self.height() / count];
        Self {
            shape: Shape { size, ..self.shape },
            bytes: &self.bytes[(index * size[1]) as usize * self.pitch as usize..],
            ..*self
        }
    }

    pub fn strided(&self) -> Strided {
        Strided::on_host(self.shape, self.bytes.as_ptr(), self.pitch as usize)
    }

    #[inline]
    pub fn row(&self, y: u32) -> &'a [u8] {
        &self.bytes[y as usize * self.pitch as usize..][..self.shape.row_bytes()]
    }

    /// [`PixelView::numbers`] of each pixel in turn.
    pub fn pixels(self) -> impl Iterator<Item = [f64; 4]> {
        (0..self.height()).flat_map(move |y| (0..self.width()).map(move |x| self.numbers(x, y)))
    }

    /// The stored numbers of one pixel, and zero for the channels that it lacks.
    #[inline]
    pub fn numbers(&self, x: u32, y: u32) -> [f64; 4] {
        let (number, channels) = (self.shape.number, self.shape.channels);
        let texel = &self.row(y)[x as usize * self.shape.texel_bytes()..];
        std::array::from_fn(|c| {
            if c < channels {
                number.read(&texel[c * number.bytes()..])
            } else {
                0.0
            }
        })
    }
}

impl fmt::Debug for PixelView<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .debug_tuple("ImageView")
            .field(&self.shape)
            .finish_non_exhaustive()
    }
}
