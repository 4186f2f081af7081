//! The number types of summed-area tables.

use crate::{Shape, named_enum};

named_enum! {
    /// The number type of a `SumTable`.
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
    #[doc(hidden)]
    pub fn of(source: &Shape) -> Self {
        if source.component().is_float() {
            Self::F64
        } else if source.texels() as f64 * source.component().white() <= u32::MAX.into() {
            Self::U32
        } else {
            Self::U64
        }
    }

    /// The shape of the table of `source`.
    #[doc(hidden)]
    pub fn table_of(self, source: &Shape) -> Shape {
        source.verbatim().with_number(self.into())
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
