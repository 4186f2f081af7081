//! Every filter and every kernel, from the one table in `rows.rs`.

#[macro_use]
mod rows;
#[cfg(target_arch = "nvptx64")]
#[macro_use]
mod entry_points;
#[cfg(not(target_arch = "nvptx64"))]
#[macro_use]
mod host;
#[cfg(not(target_arch = "nvptx64"))]
pub mod ptx_text;

#[cfg(not(target_arch = "nvptx64"))]
pub use self::host::{Cost, Family, Kernel, kernels};
use crate::filter::policy::FilterPolicy;
use crate::filter::state::{Interpolation, Minification};

/// What a filter is, whichever code serves it.
#[derive(Clone, Copy, Debug)]
pub struct FilterRow {
    pub minification: Minification,
    pub interpolation: Interpolation,
    /// Its own code, or else [`Method::General`].
    pub method: Method,
}

/// A filter policy that has a row.
pub trait Listed {
    const METHOD: Method;
    /// Its minification is [`Minification::Footprint`].
    const HAS_FOOTPRINT: bool;
}

/// Code that is generic over the filter, for [`Method::visit`] to choose at run time.
pub trait Visitor {
    type Output;

    fn visit<M: FilterPolicy>(self) -> Self::Output;
}

macro_rules! filters {
    (
        $(
            $(#[$note:meta])*
            $variant:ident = $name:literal, $minification:ident, $interpolation:ident
            $(like $shared:ident)?
            $(=> $module:ident::$policy:ident as $word:literal $code:tt)?;
        )*
        _ => $($general:tt)*
    ) => {
        /// In the order of [`crate::filter_rows`].
        pub const FILTERS: &[FilterRow] = &[$(FilterRow {
            minification: Minification::$minification,
            interpolation: Interpolation::$interpolation,
            method: [$(Method::$policy,)? $(Method::$shared,)? Method::General][0],
        }),*];

        methods! { $($($minification $module::$policy as $word $code;)?)* Base $($general)* }
    };
}

macro_rules! methods {
    ($($minification:ident $module:ident::$policy:ident as $word:literal $code:tt;)*) => {
        /// A [`FilterPolicy`], as a value.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[repr(u8)]
        pub enum Method {
            $($policy,)*
        }

        impl Method {
            #[inline(always)]
            pub const fn is(self, other: Self) -> bool {
                self as u8 == other as u8
            }

            #[inline(always)]
            pub fn visit<V: Visitor>(self, visitor: V) -> V::Output {
                match self {
                    $(Self::$policy => visitor.visit::<crate::filter::$module::$policy>(),)*
                }
            }
        }

        $(impl Listed for crate::filter::$module::$policy {
            const METHOD: Method = Method::$policy;
            const HAS_FOOTPRINT: bool = matches!(Minification::$minification, Minification::Footprint);
        })*

        filter_kernels! { $(crate::filter::$module::$policy, $word, $code)* }
    };
}

filter_rows!(filters);
