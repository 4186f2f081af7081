//! A summed-area table in host memory.

use std::fmt;

use crate::Result;
use crate::vocabulary::{Buffer, Shape, named_enum, require};

named_enum! {
    /// The number type of a [`SumTable`].
    SumType as "sum type" {
        /// For an integer image whose sum would fit it even if all were white.
        U32 = "u32",
        /// For any other integer image.
        U64 = "u64",
        /// For a float image.
        F64 = "f64",
    }
}

impl SumType {
    pub(crate) fn of(source: &Shape) -> Self {
        if source.component.is_float() {
            Self::F64
        } else if source.texels() as f64 * source.component.white() <= u32::MAX.into() {
            Self::U32
        } else {
            Self::U64
        }
    }

    /// The bytes of a row of the table of `source`.
    pub(crate) fn row_bytes(self, source: &Shape) -> usize {
        source.size[0] as usize * source.channels * self.bytes()
    }

    pub(crate) fn table_bytes(self, source: &Shape) -> usize {
        self.row_bytes(source) * source.size[1] as usize
    }

    /// The size of one sum.
    pub fn bytes(self) -> usize {
        if self == Self::U32 { 4 } else { 8 }
    }
}

impl From<SumType> for crate::NumberType {
    fn from(sums: SumType) -> Self {
        match sums {
            SumType::U32 => Self::U32,
            SumType::U64 => Self::U64,
            SumType::F64 => Self::F64,
        }
    }
}

/// A number type that a table can have: `u32`, `u64` or `f64`.
pub trait Sum: sealed::Sealed {
    /// This type, as a value.
    const TYPE: SumType;
}

mod sealed {
    pub trait Sealed: bytemuck::Pod {}
}

macro_rules! sums {
    ($($type:ty = $variant:ident),*) => {$(
        impl sealed::Sealed for $type {}

        impl Sum for $type {
            const TYPE: SumType = SumType::$variant;
        }
    )*};
}

sums!(u32 = U32, u64 = U64, f64 = F64);

/// For each pixel and channel, the sum of the rectangle from the image's top left corner to that
/// pixel, inclusive. Integer sums are exact. The layout is that of the image.
pub struct SumTable {
    pub(crate) source: Shape,
    /// Wholly written.
    pub(crate) buffer: Buffer,
}

impl SumTable {
    /// The image's width.
    pub fn width(&self) -> u32 {
        self.source.size[0]
    }

    /// The image's height.
    pub fn height(&self) -> u32 {
        self.source.size[1]
    }

    /// The image's number of channels.
    pub fn channels(&self) -> usize {
        self.source.channels
    }

    /// The number type of the sums.
    pub fn sum_type(&self) -> SumType {
        SumType::of(&self.source)
    }

    /// The sums, in the machine's byte order.
    pub fn as_bytes(&self) -> &[u8] {
        // SAFETY: a table's buffer is wholly written, and never again.
        unsafe { self.buffer.bytes() }
    }

    /// The sums.
    ///
    /// # Errors
    /// `InvalidInput` if they are not of type `T`.
    pub fn sums<T: Sum>(&self) -> Result<&[T]> {
        require!(
            self.sum_type() == T::TYPE,
            "the table holds {}, not {}",
            self.sum_type(),
            T::TYPE
        );
        Ok(bytemuck::cast_slice(self.as_bytes()))
    }

    /// Gives the sums up without a copy.
    ///
    /// # Errors
    /// `InvalidInput` if they are not of type `T`.
    pub fn into_vec<T: Sum>(self) -> Result<Vec<T>> {
        self.sums::<T>()?;
        // SAFETY: a table's buffer is wholly written.
        Ok(unsafe { self.buffer.into_vec() })
    }
}

/// Tables are equal when their layout and their bytes are.
impl PartialEq for SumTable {
    fn eq(&self, other: &Self) -> bool {
        let layout = |table: &Self| (table.source.size, table.channels(), table.sum_type());
        layout(self) == layout(other) && self.as_bytes() == other.as_bytes()
    }
}

impl fmt::Debug for SumTable {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .debug_tuple("SumTable")
            .field(&self.source)
            .finish_non_exhaustive()
    }
}
