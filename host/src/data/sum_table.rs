//! A summed-area table in host memory.

use std::fmt;
use std::path::Path;

use texwarp_core::{NumberType, Pixels, Result, SumType, require};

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
#[derive(PartialEq)]
pub struct SumTable(pub(crate) Pixels);

impl SumTable {
    /// The image's width.
    pub fn width(&self) -> u32 {
        self.0.shape.size[0]
    }

    /// The image's height.
    pub fn height(&self) -> u32 {
        self.0.shape.size[1]
    }

    /// The image's number of channels.
    pub fn channels(&self) -> usize {
        self.0.shape.channels
    }

    /// The number type of the sums.
    pub fn sum_type(&self) -> SumType {
        match self.0.shape.number {
            NumberType::U32 => SumType::U32,
            NumberType::U64 => SumType::U64,
            _ => SumType::F64,
        }
    }

    /// The sums, in the machine's byte order.
    pub fn as_bytes(&self) -> &[u8] {
        self.0.as_bytes()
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
        Ok(self.0.into_numbers())
    }

    /// Writes a .npy file of H x W sums for one channel, and of H x W x C for more. The file
    /// appears whole or not at all.
    ///
    /// # Errors
    /// `InvalidInput` for an extension that cannot hold it, and `Io` or `StorageFull` if it cannot
    /// be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        texwarp_io::write_sums(path.as_ref(), &self.0)
    }
}

impl fmt::Debug for SumTable {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .debug_tuple("SumTable")
            .field(&self.0.shape)
            .finish_non_exhaustive()
    }
}
