//! Options that flags, job lists and bindings all spell the same way.

/// Declares a public enum with `ALL`, `name`, `Display` and `FromStr`. A value may have a second name. Those
/// `apart` are left out of `ALL`, which programs go through with any image and any file; the text documents `ALL`.
#[macro_export]
macro_rules! named_enum {
    (
        $(#[$note:meta])*
        $type:ident as $noun:literal {
            $($(#[$variant_note:meta])* $variant:ident = $name:literal $(| $alias:literal)?,)*
        } $(apart $all_note:literal { $($(#[$apart_note:meta])* $apart:ident = $apart_name:literal,)* })?
    ) => {
        $(#[$note])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $type {
            $($(#[$variant_note])* $variant,)*
            $($($(#[$apart_note])* $apart,)*)?
        }

        impl $type {
            /// The values, for a program to go through.
            $(#[doc = $all_note])?
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// With those that `ALL` leaves out.
            #[doc(hidden)]
            pub const EVERY: &[Self] = &[$(Self::$variant,)* $($(Self::$apart,)*)?];

            /// All that `parse` accepts.
            #[doc(hidden)]
            pub const NAMES: &[&str] = &[$($name, $($alias,)?)* $($($apart_name,)*)?];

            /// The name that `parse` accepts, in any letter case.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                    $($(Self::$apart => $apart_name,)*)?
                }
            }
        }

        impl std::fmt::Display for $type {
            fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
                formatter.pad(self.name())
            }
        }

        impl std::str::FromStr for $type {
            type Err = $crate::Error;

            fn from_str(text: &str) -> $crate::Result<Self> {
                const NAMED: &[$type] = &[$($type::$variant, $(($alias, $type::$variant).1,)?)* $($($type::$apart,)*)?];
                $crate::names::position($noun, Self::NAMES, text).map(|index| NAMED[index])
            }
        }
    };
}

#[inline]
pub fn position(noun: &str, names: &[&str], text: &str) -> crate::Result<usize> {
    // An exact spelling is by far the most usual, and is found with no copy.
    let found = names
        .iter()
        .position(|name| name.len() == text.len() && name.bytes().eq(text.bytes()))
        .or_else(|| {
            let wanted = text.trim().replace('_', "-");
            (names.iter()).position(|name| name.eq_ignore_ascii_case(&wanted))
        });
    found.ok_or_else(|| {
        crate::Error::invalid(format_args!(
            "unknown {noun} {text:?}: choose from {}",
            names.join(", ")
        ))
    })
}
