//! An image that owns its pixels.

use std::fmt;

use super::shape::shape_accessors;
use super::{Buffer, Component, ImageView, Shape};
use crate::Result;
use crate::vocabulary::require;

/// Pixels in rows from the top, with their channels interleaved and no padding.
///
/// ```
/// use texwarp::{Color, Image};
///
/// let depth = Image::from_vec(2, 1, 1, vec![1000u16, 5000])?.with_color(Color::Data);
/// assert_eq!(depth.components::<u16>()?, [1000, 5000]);
/// # Ok::<(), texwarp::Error>(())
/// ```
pub struct Image {
    pub(crate) shape: Shape,
    /// Wholly written, and aligned for the component type.
    buffer: Buffer,
}

impl Image {
    /// Takes over `width * height * channels` components, without a copy.
    ///
    /// # Errors
    /// `InvalidInput` for a size or a number of channels out of range, or another number of
    /// components.
    pub fn from_vec<T: Component>(
        width: u32,
        height: u32,
        channels: usize,
        components: Vec<T>,
    ) -> Result<Self> {
        let shape = Shape::new([width, height], channels, T::TYPE)?;
        let (needed, given) = (shape.texels() * channels, components.len());
        require!(
            given == needed,
            "{width}x{height} pixels of {channels} channels are {needed} values, not {given}"
        );
        Ok(Self {
            shape,
            buffer: Buffer::from_vec(components),
        })
    }

    shape_accessors!();

    /// Borrows the pixels.
    pub fn view(&self) -> ImageView<'_> {
        ImageView::from_bytes(self.shape, self.as_bytes(), self.shape.row_bytes())
    }

    /// The pixels, in the machine's byte order.
    pub fn as_bytes(&self) -> &[u8] {
        // SAFETY: an image's buffer is wholly written, and only through `&mut self` again.
        unsafe { self.buffer.bytes() }
    }

    /// The pixels.
    ///
    /// # Errors
    /// `InvalidInput` if they are not of type `T`.
    pub fn components<T: Component>(&self) -> Result<&[T]> {
        self.shape.expect_component::<T>()?;
        Ok(bytemuck::cast_slice(self.as_bytes()))
    }

    /// Gives the pixels up without a copy.
    ///
    /// # Errors
    /// `InvalidInput` if they are not of type `T`.
    pub fn into_vec<T: Component>(self) -> Result<Vec<T>> {
        self.shape.expect_component::<T>()?;
        // SAFETY: an image's buffer is wholly written.
        Ok(unsafe { self.buffer.into_vec() })
    }

    /// An image whose rows `fill` is given, zeroed, in order.
    pub(crate) fn from_rows(shape: Shape, mut fill: impl FnMut(u32, &mut [u8])) -> Result<Self> {
        let buffer = Self::allocate(&shape)?;
        let length = shape.row_bytes();
        for y in 0..shape.size[1] {
            // SAFETY: the row is within the buffer, and is written before it is borrowed.
            let row = unsafe {
                let start = buffer.start().add(y as usize * length);
                start.write_bytes(0, length);
                std::slice::from_raw_parts_mut(start, length)
            };
            fill(y, row);
        }
        Ok(Self { shape, buffer })
    }

    /// An image whose bytes `fill` is given, zeroed. Pages that it leaves alone take no memory.
    pub(crate) fn filled(shape: Shape, fill: impl FnOnce(&mut [u8]) -> Result<()>) -> Result<Self> {
        let buffer = Buffer::zeroed(shape.bytes(), shape.component.bytes())?;
        // SAFETY: the buffer has these bytes, and nothing else refers to it.
        fill(unsafe { std::slice::from_raw_parts_mut(buffer.start(), shape.bytes()) })?;
        Ok(Self { shape, buffer })
    }

    pub(crate) fn allocate(shape: &Shape) -> Result<Buffer> {
        Buffer::uninitialized(shape.bytes(), shape.component.bytes())
    }

    /// # Safety
    /// `buffer` is as [`Image::allocate`] makes it for `shape`, and wholly written.
    pub(crate) unsafe fn from_buffer(shape: Shape, buffer: Buffer) -> Self {
        Self { shape, buffer }
    }
}

impl Clone for Image {
    fn clone(&self) -> Self {
        self.view()
            .to_image()
            .unwrap_or_else(|error| panic!("{error}"))
    }
}

/// Images are equal when their bytes and their meaning are.
impl PartialEq for Image {
    fn eq(&self, other: &Self) -> bool {
        self.shape == other.shape && self.as_bytes() == other.as_bytes()
    }
}

impl fmt::Debug for Image {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .debug_tuple("Image")
            .field(&self.shape)
            .finish_non_exhaustive()
    }
}
