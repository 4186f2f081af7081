//! Pixels that own their memory on the host.

use std::fmt;

use super::{Buffer, Component, PixelView, Shape};
use crate::{Result, require, shape_accessors};

/// Pixels of any shape, in rows from the top, with their channels interleaved and no padding.
pub struct Pixels {
    pub shape: Shape,
    /// Wholly written, and aligned for the component type.
    buffer: Buffer,
}

impl Pixels {
    /// Takes over `width * height * channels` components, without a copy.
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

    shape_accessors!(shape);

    /// Borrows the pixels.
    pub fn view(&self) -> PixelView<'_> {
        PixelView::from_bytes(self.shape, self.as_bytes(), self.shape.row_bytes())
    }

    /// The pixels, in the machine's byte order.
    pub fn as_bytes(&self) -> &[u8] {
        // SAFETY: an image's buffer is wholly written, and only through `&mut self` again.
        unsafe { self.buffer.bytes() }
    }

    /// The pixels.
    pub fn components<T: Component>(&self) -> Result<&[T]> {
        self.expect_component::<T>()?;
        Ok(bytemuck::cast_slice(self.as_bytes()))
    }

    /// Gives the pixels up without a copy.
    pub fn into_vec<T: Component>(self) -> Result<Vec<T>> {
        self.expect_component::<T>()?;
        Ok(self.into_numbers())
    }

    /// As [`Pixels::into_vec`], for any type as large as its numbers.
    pub fn into_numbers<T: bytemuck::Pod>(self) -> Vec<T> {
        // SAFETY: the buffer is wholly written.
        unsafe { self.buffer.into_vec() }
    }

    fn expect_component<T: Component>(&self) -> Result<()> {
        let (held, asked) = (self.shape.component(), T::TYPE);
        require!(
            self.shape.number == asked.into(),
            "the image holds {held}, not {asked}"
        );
        Ok(())
    }

    /// An image whose rows `fill` is given, zeroed, in order.
    pub fn from_rows(shape: Shape, mut fill: impl FnMut(u32, &mut [u8])) -> Result<Self> {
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
    pub fn filled(shape: Shape, fill: impl FnOnce(&mut [u8]) -> Result<()>) -> Result<Self> {
        let buffer = Buffer::zeroed(shape.bytes(), shape.number.bytes())?;
        // SAFETY: the buffer has these bytes, and nothing else refers to it.
        fill(unsafe { std::slice::from_raw_parts_mut(buffer.start(), shape.bytes()) })?;
        Ok(Self { shape, buffer })
    }

    pub fn allocate(shape: &Shape) -> Result<Buffer> {
        Buffer::uninitialized(shape.bytes(), shape.number.bytes())
    }

    /// # Safety
    /// `buffer` is as [`Pixels::allocate`] makes it for `shape`, and wholly written.
    pub unsafe fn from_buffer(shape: Shape, buffer: Buffer) -> Self {
        Self { shape, buffer }
    }
}

impl PixelView<'_> {
    /// Copies the pixels.
    pub fn to_pixels(&self) -> Result<Pixels> {
        Pixels::from_rows(self.shape, |y, row| row.copy_from_slice(self.row(y)))
    }
}

impl<'a> From<&'a Pixels> for PixelView<'a> {
    fn from(image: &'a Pixels) -> Self {
        image.view()
    }
}

impl Clone for Pixels {
    fn clone(&self) -> Self {
        self.view()
            .to_pixels()
            .unwrap_or_else(|error| panic!("{error}"))
    }
}

/// Images are equal when their bytes and their meaning are.
impl PartialEq for Pixels {
    fn eq(&self, other: &Self) -> bool {
        self.shape == other.shape && self.as_bytes() == other.as_bytes()
    }
}

impl fmt::Debug for Pixels {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .debug_tuple("Image")
            .field(&self.shape)
            .finish_non_exhaustive()
    }
}
