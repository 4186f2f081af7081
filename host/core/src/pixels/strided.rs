//! Where the numbers of an array lie. Whoever reads or writes through these must know that they are alive.

use std::ops::Range;

use super::number::NumberType;
use super::region::Region;
use super::shape::Shape;
use crate::{Result, require};

/// Pixels of any shape and strides, on the host or on a device.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Strided {
    pub shape: Shape,
    pub address: u64,
    /// In bytes, along x, y and the channels.
    pub strides: [i64; 3],
    pub is_on_device: bool,
}

impl std::ops::Deref for Strided {
    type Target = Shape;

    fn deref(&self) -> &Shape {
        &self.shape
    }
}

impl Strided {
    /// Rows of interleaved channels on the host, `pitch` bytes apart.
    #[inline]
    pub fn on_host(shape: Shape, start: *const u8, pitch: usize) -> Self {
        let strides = [shape.texel_bytes(), pitch, shape.number.bytes()];
        Self {
            shape,
            address: start as u64,
            strides: strides.map(|stride| stride as i64),
            is_on_device: false,
        }
    }

    /// The same sizes and memory, in rows of interleaved channels.
    #[inline]
    pub fn in_rows(self, address: u64, pitch: usize, number: NumberType) -> Self {
        Self {
            is_on_device: self.is_on_device,
            ..Self::on_host(self.with_number(number), address as *const u8, pitch)
        }
    }

    #[inline]
    pub fn address_of(&self, x: u32, y: u32, channel: usize) -> u64 {
        let [across, down, deep] = self.strides;
        let offset = i64::from(x) * across + i64::from(y) * down + channel as i64 * deep;
        self.address.wrapping_add_signed(offset)
    }

    /// The pixels of a region that lies within it.
    #[inline]
    pub fn part(self, region: Region) -> Self {
        assert!((0..2).all(|axis| {
            region.start[axis] >= 0 && region.range(axis).end as u32 <= self.size[axis]
        }));
        Self {
            address: self.address_of(region.start[0] as u32, region.start[1] as u32, 0),
            shape: self.with_size(region.size),
            ..self
        }
    }

    /// The same numbers, with x and y exchanged.
    pub fn transposed(self) -> Self {
        let [across, down, deep] = self.strides;
        Self {
            shape: self.shape.transposed(),
            strides: [down, across, deep],
            ..self
        }
    }

    #[inline]
    pub fn some_channels(self, channels: Range<usize>) -> Self {
        Self {
            address: self.address_of(0, 0, channels.start),
            shape: self.with_channels(channels.len()),
            ..self
        }
    }

    /// Numbers of 64 bits as pairs of 32, since a lane holds no more. It has one channel.
    pub fn in_halves(self) -> Self {
        assert!(self.number.bytes() == 8 && self.channels == 1);
        let [across, down, _] = self.strides;
        Self {
            shape: self.with_channels(2).with_number(NumberType::U32),
            strides: [across, down, 4],
            ..self
        }
    }

    /// The distance between its rows, if they are those of an image: interleaved and ascending.
    #[inline]
    pub fn pitch(&self) -> Option<u32> {
        let ([width, height], row) = (self.size, self.row_bytes() as i64);
        let packed = self.in_rows(0, 0, self.number).strides;
        let is_packed = (width == 1 || self.strides[0] == packed[0])
            && (self.channels == 1 || self.strides[2] == packed[2]);
        let pitch = if height == 1 { row } else { self.strides[1] };
        (is_packed && pitch >= row).then(|| pitch.try_into().ok())?
    }
}

/// Images of one size, evenly spaced.
#[derive(Clone, Copy, Debug)]
pub struct Stack {
    pub first: Strided,
    pub images: usize,
    pub image_stride: i64,
}

impl Stack {
    /// Both arrays are for the images, the rows, the columns and the channels. Strides count bytes.
    #[inline]
    pub fn new(
        address: u64,
        number: NumberType,
        sizes: [usize; 4],
        strides: [i64; 4],
        is_on_device: bool,
    ) -> Result<Self> {
        let [images, height, width, channels] = sizes;
        require!(
            sizes.iter().all(|&size| size <= 1 << 30),
            "an axis may be at most 2^30 long, and this array's are {sizes:?}"
        );
        // An axis of one item may have any stride.
        let strides: [i64; 4] =
            std::array::from_fn(|axis| strides[axis] * i64::from(sizes[axis] > 1));
        let stack = Self {
            first: Strided {
                address,
                shape: Shape::of_array([width as u32, height as u32], channels, number),
                strides: [strides[2], strides[1], strides[3]],
                is_on_device,
            },
            images,
            image_stride: strides[0],
        };
        if !stack.is_empty() {
            let Range { start, end } = stack.span();
            require!(
                start > 0 && end <= i64::MAX.into(),
                "the array lies at a null address, or runs past the end of memory"
            );
            let bytes = number.bytes() as u64;
            require!(
                strides
                    .iter()
                    .fold(address, |bits, &stride| bits | stride as u64)
                    & (bytes - 1)
                    == 0,
                "the array is not aligned to the {bytes} bytes of {number}"
            );
        }
        Ok(stack)
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.images == 0 || self.first.is_empty()
    }

    #[inline]
    pub fn image(&self, index: usize) -> Strided {
        let offset = (index as i64).wrapping_mul(self.image_stride);
        Strided {
            address: self.first.address.wrapping_add_signed(offset),
            ..self.first
        }
    }

    /// The stride of each axis, and the steps from its first item to its last.
    #[inline]
    fn axes(&self) -> [(i128, i128); 4] {
        let (Shape { size, channels, .. }, [across, down, deep]) =
            (self.first.shape, self.first.strides);
        let axis = |stride: i64, length: usize| (stride.into(), length.saturating_sub(1) as i128);
        [
            axis(deep, channels),
            axis(across, size[0] as usize),
            axis(down, size[1] as usize),
            axis(self.image_stride, self.images),
        ]
    }

    /// The addresses from its lowest byte to its highest, unless it is empty.
    #[inline]
    pub fn span(&self) -> Range<i128> {
        let address = i128::from(self.first.address);
        let first = address..address + self.first.number.bytes() as i128;
        self.axes()
            .into_iter()
            .fold(first, |span, (stride, steps)| {
                span.start + (stride * steps).min(0)..span.end + (stride * steps).max(0)
            })
    }

    /// Whether two of its numbers may be one place, as in a broadcast.
    pub fn may_overlap_itself(&self) -> bool {
        let mut axes = self.axes().map(|(stride, steps)| (stride.abs(), steps));
        let are_nested = |axes: &[(i128, i128); 4]| {
            let mut reach = self.first.number.bytes() as i128;
            axes.iter().all(|&(stride, steps)| {
                let is_clear = steps == 0 || stride >= reach;
                reach += stride * steps;
                is_clear
            })
        };
        // Most arrays have their axes in order already.
        if self.is_empty() || are_nested(&axes) {
            return false;
        }
        axes.sort_unstable();
        !are_nested(&axes)
    }
}

impl From<Strided> for Stack {
    fn from(first: Strided) -> Self {
        Self {
            first,
            images: 1,
            image_stride: 0,
        }
    }
}
