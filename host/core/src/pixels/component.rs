//! The number types that a channel can have.

use bytemuck::pod_read_unaligned;
use half::f16;
use texwarp_kernels::filter::format;

use crate::named_enum;

/// A row has the variant, its name, its Rust type, and the nearest such number to an `f64`.
macro_rules! component_types {
    ($($(#[$note:meta])* $variant:ident = $name:literal, $type:ty, $nearest:expr;)*) => {
        named_enum! {
            /// The number type of an image's channels.
            ComponentType as "component type" { $($(#[$note])* $variant = $name,)* }
        }

        impl ComponentType {
            #[doc(hidden)]
            #[inline]
            pub fn for_kernels(self) -> format::Component {
                match self {
                    $(Self::$variant => format::Component::$variant,)*
                }
            }

            /// The number that `bytes` starts with.
            #[doc(hidden)]
            #[inline]
            pub fn read(self, bytes: &[u8]) -> f64 {
                match self {
                    $(Self::$variant => pod_read_unaligned::<$type>(&bytes[..size_of::<$type>()]).into(),)*
                }
            }

            /// Starts `bytes` with the nearest number of this type, ties to even.
            #[doc(hidden)]
            #[inline]
            pub fn write(self, value: f64, bytes: &mut [u8]) {
                match self {
                    $(Self::$variant => {
                        let nearest: fn(f64) -> $type = $nearest;
                        bytes[..size_of::<$type>()].copy_from_slice(&nearest(value).to_ne_bytes());
                    })*
                }
            }
        }

        $(
            const _: () = assert!(format::Component::$variant.bytes() as usize == size_of::<$type>());

            impl sealed::Sealed for $type {}

            impl Component for $type {
                const TYPE: ComponentType = ComponentType::$variant;
            }
        )*
    };
}

component_types! {
    /// White is 255.
    U8 = "u8", u8, |value| value.round_ties_even() as u8;
    /// White is 65535.
    U16 = "u16", u16, |value| value.round_ties_even() as u16;
    /// White is 1, and values may lie on either side of 0 to 1.
    F16 = "f16", f16, f16::from_f64;
    /// As [`ComponentType::F16`].
    F32 = "f32", f32, |value| value as f32;
}

impl ComponentType {
    /// The size of one component.
    #[inline]
    pub fn bytes(self) -> usize {
        self.for_kernels().bytes() as usize
    }

    #[doc(hidden)]
    #[inline]
    pub fn is_float(self) -> bool {
        self.for_kernels().is_float()
    }

    /// The stored number of white, and of full opacity.
    #[inline]
    pub fn white(self) -> f64 {
        self.for_kernels().full_scale().into()
    }

    /// A finite value, as one that rounds to a finite number of this type.
    #[doc(hidden)]
    pub fn saturate(self, value: f64) -> f64 {
        let largest = match self {
            Self::F16 => f16::MAX.into(),
            _ => f64::from(f32::MAX),
        };
        match value.is_finite() {
            true => value.clamp(-largest, largest),
            false => value,
        }
    }

    /// The nearest number of this type.
    #[doc(hidden)]
    pub fn round(self, value: f64) -> f64 {
        let mut bytes = [0; 4];
        self.write(value, &mut bytes);
        self.read(&bytes)
    }
}

/// A number type that a channel can have: `u8`, `u16`, `half::f16` or `f32`.
pub trait Component: sealed::Sealed {
    /// This type, as a value.
    const TYPE: ComponentType;
}

mod sealed {
    pub trait Sealed: bytemuck::Pod + Send + Sync {}
}
