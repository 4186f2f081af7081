//! Options that flags, job lists and bindings all spell the same way.

/// Declares a public enum with `ALL`, `name`, `Display` and `FromStr`. A value may have a second name. Those `for
/// labels` are left out of `ALL`, which programs go through with any image.
#[macro_export]
macro_rules! named_enum {
    (
        $(#[$note:meta])*
        $type:ident as $noun:literal {
            $($(#[$variant_note:meta])* $variant:ident = $name:literal $(| $alias:literal)?,)*
        } $(for labels { $(#[$label_note:meta])* $for_labels:ident = $label_name:literal, })?
    ) => {
        $(#[$note])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $type {
            $($(#[$variant_note])* $variant,)*
            $($(#[$label_note])* $for_labels,)?
        }

        impl $type {
            /// Every value.
            $(#[doc = concat!("Only `", stringify!($for_labels), "` is left out, since it takes labels alone.")])?
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// All that `parse` accepts.
            #[doc(hidden)]
            pub const NAMES: &[&str] = &[$($name, $($alias,)?)* $($label_name)?];

            /// The name that `parse` accepts, in any letter case.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                    $(Self::$for_labels => $label_name,)?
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
                const NAMED: &[$type] = &[$($type::$variant, $(($alias, $type::$variant).1,)?)* $($type::$for_labels)?];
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
