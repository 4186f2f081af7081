//! The number types that an array can have.

use half::{bf16, f16};

use super::component::ComponentType;
use crate::named_enum;

/// A row has the variant, numpy's name and letter for it, and its Rust type.
macro_rules! number_types {
    ($($(#[$note:meta])* $variant:ident = $name:literal, $letter:literal, $type:ty;)*) => {
        named_enum! {
            /// The number type of an array. Those that hold labels are only copied, by `nearest` and `majority`.
            NumberType as "number type" { $($(#[$note])* $variant = $name,)* }
        }

        impl NumberType {
            /// The size of one number.
            #[inline]
            pub fn bytes(self) -> usize {
                match self {
                    $(Self::$variant => size_of::<$type>(),)*
                }
            }

            /// As in numpy's codes: `b`, `u`, `i` or `f`.
            #[doc(hidden)]
            pub fn letter(self) -> char {
                match self {
                    $(Self::$variant => $letter,)*
                }
            }
        }

        $(
            impl sealed::Sealed for $type {}

            impl Number for $type {
                const TYPE: NumberType = NumberType::$variant;
            }
        )*
    };
}

number_types! {
    /// Labels.
    Bool = "bool", 'b', bool;
    /// As in an image.
    U8 = "uint8", 'u', u8;
    /// Labels.
    I8 = "int8", 'i', i8;
    /// As in an image.
    U16 = "uint16", 'u', u16;
    /// Data, with no sRGB and no alpha.
    I16 = "int16", 'i', i16;
    /// Labels.
    U32 = "uint32", 'u', u32;
    /// Labels.
    I32 = "int32", 'i', i32;
    /// Labels.
    U64 = "uint64", 'u', u64;
    /// Labels.
    I64 = "int64", 'i', i64;
    /// As in an image.
    F16 = "float16", 'f', f16;
    /// As in an image.
    F32 = "float32", 'f', f32;
    /// Filtered as `f32`, and copied exactly by `nearest`.
    F64 = "float64", 'f', f64;
    /// Filtered as `f32`. NumPy lacks it, and so does every file format.
    BF16 = "bfloat16", 'f', bf16;
}

impl NumberType {
    /// The one with numpy's letter and this size.
    #[doc(hidden)]
    pub fn of_code(letter: char, bytes: usize) -> Option<Self> {
        let is_it = |number: &Self| (number.letter(), number.bytes()) == (letter, bytes);
        Self::ALL.iter().copied().find(is_it)
    }

    #[doc(hidden)]
    pub fn is_float(self) -> bool {
        self.letter() == 'f'
    }

    /// Whether its greatest number is white, as in an 8-bit or a 16-bit picture.
    #[doc(hidden)]
    pub fn is_code(self) -> bool {
        matches!(self, Self::U8 | Self::U16)
    }

    /// The type that it is filtered as, unless it holds labels.
    #[inline]
    #[doc(hidden)]
    pub fn filtered_as(self) -> Option<ComponentType> {
        match self {
            Self::U8 => Some(ComponentType::U8),
            Self::U16 => Some(ComponentType::U16),
            Self::F16 => Some(ComponentType::F16),
            Self::I16 | Self::BF16 | Self::F32 | Self::F64 => Some(ComponentType::F32),
            _ => None,
        }
    }

    /// Whether its numbers name things, and so may be copied but never mixed.
    #[doc(hidden)]
    #[inline]
    pub fn holds_labels(self) -> bool {
        self.filtered_as().is_none()
    }

    /// The number that `bytes` starts with.
    #[doc(hidden)]
    #[inline]
    pub fn read(self, bytes: &[u8]) -> f64 {
        if let Some(component) = self.as_component() {
            return component.read(bytes);
        }
        let mut bits = [0; 8];
        bits[..self.bytes()].copy_from_slice(&bytes[..self.bytes()]);
        self.value_of(u64::from_le_bytes(bits))
    }

    /// Starts `bytes` with the nearest number of this type, ties to even.
    #[doc(hidden)]
    #[inline]
    pub fn write(self, value: f64, bytes: &mut [u8]) {
        match self.as_component() {
            Some(component) => component.write(value, bytes),
            None => bytes[..self.bytes()]
                .copy_from_slice(&self.bits_of(value).to_le_bytes()[..self.bytes()]),
        }
    }

    /// The nearest number of this type.
    #[doc(hidden)]
    #[inline]
    pub fn round(self, value: f64) -> f64 {
        let mut bytes = [0; 8];
        self.write(value, &mut bytes);
        self.read(&bytes)
    }

    #[inline]
    fn as_component(self) -> Option<ComponentType> {
        self.filtered_as()
            .filter(|&component| self == component.into())
    }

    /// The least and the greatest integer. Floats have none.
    fn range(self) -> Option<[f64; 2]> {
        let count = (8.0 * self.bytes() as f64).exp2();
        match self.letter() {
            'b' => Some([0.0, 1.0]),
            'u' => Some([0.0, count - 1.0]),
            'i' => Some([-count / 2.0, count / 2.0 - 1.0]),
            _ => None,
        }
    }

    /// The number that a conversion takes for 1.
    #[doc(hidden)]
    pub fn white(self) -> f64 {
        self.range().map_or(1.0, |[_, most]| most)
    }

    /// Whether it has this number, or else is a float.
    #[doc(hidden)]
    pub fn holds(self, value: f64) -> bool {
        let has = |[least, most]: [f64; 2]| value.fract() == 0.0 && (least..=most).contains(&value);
        self.range().is_none_or(has)
    }

    /// The number with these low bits.
    #[doc(hidden)]
    pub fn value_of(self, bits: u64) -> f64 {
        let unused = 64 - 8 * self.bytes();
        match (self, self.letter()) {
            (Self::F16, _) => f16::from_bits(bits as u16).into(),
            (Self::BF16, _) => bf16::from_bits(bits as u16).into(),
            (Self::F32, _) => f32::from_bits(bits as u32).into(),
            (Self::F64, _) => f64::from_bits(bits),
            (_, 'i') => (((bits << unused) as i64) >> unused) as f64,
            _ => ((bits << unused) >> unused) as f64,
        }
    }

    /// The nearest number, ties to even, in the low bits.
    #[doc(hidden)]
    pub fn bits_of(self, value: f64) -> u64 {
        match (self, self.range()) {
            (Self::F16, _) => f16::from_f64(value).to_bits().into(),
            (Self::BF16, _) => bf16::from_f32(value as f32).to_bits().into(),
            (Self::F32, _) => (value as f32).to_bits().into(),
            (_, None) => value.to_bits(),
            // The greatest of 64 bits is no `f64`, so these saturate as they are cast.
            (Self::U64, _) => value.round_ties_even() as u64,
            (Self::I64, _) => value.round_ties_even() as i64 as u64,
            (_, Some([least, most])) => value.round_ties_even().clamp(least, most) as i64 as u64,
        }
    }
}

impl From<ComponentType> for NumberType {
    #[inline]
    fn from(component: ComponentType) -> Self {
        match component {
            ComponentType::U8 => Self::U8,
            ComponentType::U16 => Self::U16,
            ComponentType::F16 => Self::F16,
            ComponentType::F32 => Self::F32,
        }
    }
}

/// A number type that an array can have: `bool`, an integer of up to 64 bits, `half::f16`, `half::bf16`, `f32` or `f64`.
pub trait Number: sealed::Sealed {
    /// This type, as a value.
    const TYPE: NumberType;
}

mod sealed {
    pub trait Sealed: Copy + Send + Sync {}
}
