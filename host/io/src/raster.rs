//! A picture's numbers as its file stores them: of any type, and with any number of channels.

use texwarp_core::{Alpha, Color, ComponentType, NumberType, Pixels, Result};
use texwarp_core::{Shape, check_size};

#[derive(Clone, Copy, Debug)]
pub struct Raster {
    pub size: [u32; 2],
    pub channels: usize,
    pub number: NumberType,
    /// How many of the channels an image takes, and what they mean there.
    pub shown: usize,
    pub color: Color,
    pub alpha: Alpha,
}

/// Gives the rows of a [`Raster`] in order, in the machine's byte order.
pub trait Rows {
    fn read(&mut self, row: &mut [u8]) -> Result<()>;

    /// Adds what follows the last row.
    fn finish(&mut self, _tags: &mut super::tags::Tags) {}
}

impl Raster {
    pub fn of(shape: &Shape) -> Self {
        Self {
            size: shape.size,
            channels: shape.channels,
            number: shape.component().into(),
            shown: shape.channels,
            color: shape.color,
            alpha: shape.alpha,
        }
    }

    pub fn row_bytes(&self) -> usize {
        self.size[0] as usize * self.channels * self.number.bytes()
    }

    /// Whether an image holds all of it, as it is.
    pub fn is_image(&self) -> bool {
        self.shown == self.channels && self.component().is_some()
    }

    fn component(&self) -> Option<ComponentType> {
        ComponentType::ALL
            .iter()
            .copied()
            .find(|&component| self.number == component.into())
    }

    /// That of the image which stands for it. Numbers that no image has become `f32`.
    pub fn shape(&self) -> Result<Shape> {
        check_size(self.size)?;
        let shape = Shape::new(
            self.size,
            self.shown,
            self.component().unwrap_or(ComponentType::F32),
        )?;
        Ok(Shape {
            color: self.color,
            alpha: self.alpha,
            ..shape
        })
    }

    /// Fills whole rows of that image with the next.
    pub fn read_image_rows(&self, rows: &mut dyn Rows, bytes: &mut [u8]) -> Result<()> {
        let (shape, size) = (self.shape()?, self.number.bytes());
        let mut stored = vec![0; if self.is_image() { 0 } else { self.row_bytes() }];
        for row in bytes.chunks_exact_mut(shape.row_bytes()) {
            if self.is_image() {
                rows.read(row)?;
                continue;
            }
            rows.read(&mut stored)?;
            for (from, to) in stored
                .chunks_exact(self.channels * size)
                .zip(row.chunks_exact_mut(shape.texel_bytes()))
            {
                for (from, to) in from
                    .chunks_exact(size)
                    .zip(to.chunks_exact_mut(shape.component().bytes()))
                {
                    shape.component().write(
                        shape
                            .component()
                            .saturate(self.number.value_of(bits_of(from))),
                        to,
                    );
                }
            }
        }
        Ok(())
    }

    pub fn read_image(&self, rows: &mut dyn Rows) -> Result<Pixels> {
        Pixels::filled(self.shape()?, |bytes| self.read_image_rows(rows, bytes))
    }
}

/// A number of up to eight bytes, in the machine's order.
pub(super) fn bits_of(number: &[u8]) -> u64 {
    let push = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
    match cfg!(target_endian = "little") {
        true => number.iter().rfold(0, push),
        false => number.iter().fold(0, push),
    }
}

/// The rows of a picture that is decoded whole, when the first is asked for.
pub(super) struct Deferred<F> {
    decode: Option<F>,
    bytes: Vec<u8>,
    next: usize,
}

impl<F: FnOnce() -> Result<Vec<u8>>> Deferred<F> {
    pub fn new(decode: F) -> Self {
        Self {
            decode: Some(decode),
            bytes: Vec::new(),
            next: 0,
        }
    }
}

impl<F: FnOnce() -> Result<Vec<u8>>> Rows for Deferred<F> {
    fn read(&mut self, row: &mut [u8]) -> Result<()> {
        if let Some(decode) = self.decode.take() {
            self.bytes = decode()?;
        }
        let next = self.bytes.get(self.next..self.next + row.len());
        row.copy_from_slice(next.ok_or_else(|| super::damaged("its picture ends early"))?);
        self.next += row.len();
        Ok(())
    }
}

/// Zeros, or an error where there is no room for them.
pub(super) fn zeros(length: usize) -> Result<Vec<u8>> {
    let buffer = texwarp_core::Buffer::zeroed(length.max(1), 1)?;
    // SAFETY: every byte is zero.
    Ok(unsafe { buffer.into_vec() })
}
