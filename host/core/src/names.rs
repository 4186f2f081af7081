//! Options that flags, job lists and bindings all spell the same way.

/// Declares a public enum with `ALL`, `name`, `Display` and `FromStr`.
#[macro_export]
macro_rules! named_enum {
    (
        $(#[$note:meta])*
        $type:ident as $noun:literal { $($(#[$variant_note:meta])* $variant:ident = $name:literal,)* }
    ) => {
        $(#[$note])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $type {
            $($(#[$variant_note])* $variant,)*
        }

        impl $type {
            /// Every value.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// The name that `parse` accepts, in any letter case.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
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
                $crate::names::position($noun, &[$($name),*], text).map(|index| Self::ALL[index])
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
